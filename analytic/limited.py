"""The best age when other objectives have limits: by their roots, by the genetic algorithm, and checked by KKT."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from analytic.genetic import genetic_age
from analytic.kkt import Constraint, KKTCheck
from analytic.lifetimes import Lifetime
from analytic.numerics import Array, quiet
from analytic.objective import Objective
from analytic.optimum import Bounds, local_minima, scan
from analytic.rates import imbalance, rate

SLACK = 1e-9
"""The share by which a rate may pass its limit, for the rounding of an age."""


@dataclass(frozen=True)
class LimitedOptimum:
    """`age` is None to run to failure. If no age keeps the limits, it is the one that comes closest.

    multipliers: by how much the minimised rate rises for each unit by which a limit is lowered.
    """

    age: float | None
    is_feasible: bool
    multipliers: dict[str, float]
    kkt: KKTCheck
    ga_age: float | None = None


@dataclass(frozen=True)
class LimitedProblem:
    """The sum of the objectives' rates at these `prices` is minimised."""

    lifetime: Lifetime
    objectives: Mapping[str, Objective]
    prices: Mapping[str, float]
    limits: Mapping[str, float]
    bounds: Bounds

    def total(self, ages: Array) -> Array:
        return np.sum(
            [price * rate(self.lifetime, self.objectives[name], ages) for name, price in self.prices.items()], 0
        )

    def excess(self, ages: Array) -> Array:
        """A column for each limit, in shares of it."""
        rates = np.column_stack([rate(self.lifetime, self.objectives[name], ages) for name in self.limits])
        limits = np.array(list(self.limits.values()))
        return np.asarray((rates - limits) / np.maximum(np.abs(limits), 1e-300))

    def _slope(self, name: str, age: float) -> float:
        """The derivative of a rate, but for a factor that all share."""
        return float(self.objectives[name].planned * imbalance(self.lifetime, self.objectives[name], age, "exact"))

    @quiet
    def ages(self) -> Array:
        """A grid over the bounds, with every objective's own minima."""
        scans = [
            (objective, scan(self.lifetime, objective, "exact", self.bounds)) for objective in self.objectives.values()
        ]
        minima = [age for objective, found in scans for age in local_minima(self.lifetime, objective, "exact", found)]
        grid = np.concatenate([found.ages for _, found in scans])
        return np.unique([*grid, *np.geomspace(grid.min(), grid.max(), 400), *minima, scans[0][1].high])

    @quiet
    def solve(self) -> LimitedOptimum:
        ages = self.ages()
        found = ages.tolist()

        def falling(age: float) -> float:
            return math.atan(sum(price * self._slope(name, age) for name, price in self.prices.items()))

        for place, column in enumerate(self.excess(ages).T):
            for at in np.flatnonzero((column[:-1] * column[1:] < 0) & np.isfinite(ages[1:])):
                found.append(
                    brentq(lambda age, k=place: self.excess(np.array([age]))[0, k], *ages[at : at + 2], rtol=1e-14)
                )
        best = int(np.argmin(self.total(ages)))
        if len(self.prices) > 1 and 0 < best < len(ages) - 2 and falling(ages[best - 1]) < 0 < falling(ages[best + 1]):
            found.append(brentq(falling, ages[best - 1], ages[best + 1]))
        ages = np.array(found)
        worst = np.nan_to_num(self.excess(ages).max(axis=1), nan=np.inf)
        totals = np.where(worst <= SLACK / 1000, self.total(ages), np.inf)
        is_feasible = bool(np.isfinite(totals).any())
        age = float(ages[np.argmin(totals if is_feasible else worst)])
        age = (
            math.inf
            if is_feasible and ages.max() == math.inf and totals[ages.argmax()] <= totals.min() * (1 + SLACK)
            else age
        )
        kkt = self.check(age)
        multipliers = {constraint.name: constraint.multiplier for constraint in kkt.constraints}
        return LimitedOptimum(age if age < math.inf else None, is_feasible, multipliers, kkt)

    @quiet
    def check(self, age: float, tolerance: float = 1e-6) -> KKTCheck:
        """The Lagrangian is level at this age, with multipliers of 0 or more on the limits that bind."""
        scale = sum(price * self.objectives[name].planned for name, price in self.prices.items())
        slope = sum(price * self._slope(name, age) for name, price in self.prices.items()) if age < math.inf else 0.0
        constraints, (low, high) = [], self.bounds.ages(self.lifetime)
        for (name, limit), excess in zip(self.limits.items(), self.excess(np.array([age]))[0].tolist(), strict=True):
            active, multiplier = abs(excess) <= SLACK, 0.0
            if (
                active
                and age < math.inf
                and abs(slope) > tolerance * scale
                and slope * (own := self._slope(name, age)) < 0
            ):
                multiplier, slope = -slope / own, 0.0
            constraints.append(Constraint(name, limit, -excess, active, multiplier, -multiplier * excess * limit))
        is_bounded = (slope > 0 and age <= low * (1 + tolerance)) or (slope < 0 and age >= high * (1 - tolerance))
        residual = 0.0 if is_bounded else abs(slope) / scale
        broken = [constraint.name for constraint in constraints if constraint.slack < -SLACK]
        reason = (
            f"the age exceeds the limit on {broken[0]}"
            if broken
            else ("the rate still falls" if residual > tolerance else "")
        )
        return KKTCheck(not reason, residual, tuple(constraints), reason)

    def searched(self, seed: int) -> LimitedOptimum:
        """With the genetic algorithm's own answer, which sees only the rates and the limits."""
        ages = self.ages()
        ages = ages[np.isfinite(ages)]
        ends = np.clip(self.lifetime.quantile(np.array([1e-6, 1 - 1e-6])), ages[0], ages[-1])
        found = self.solve()
        bracket = min(ends[0], 0.5 * (found.age or math.inf), ages[-1]), ends[1]
        return replace(found, ga_age=genetic_age(self.total, self.excess, (max(bracket[0], ages[0]), bracket[1]), seed))

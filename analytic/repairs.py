"""Repairing failures, and replacing at a set age: Z(T) = (r + m M(T) + ∫₀ᵀ u) / T, or its discounted form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np
import scipy

from analytic.errors import require_number
from analytic.kijima import mean_number_of_whole_ages
from analytic.lifetimes import Lifetime, as_lifetime
from analytic.numerics import Array, Numbers, RunningIntegral, quiet
from analytic.objective import Objective
from analytic.optimum import NEGLIGIBLE, UNBOUNDED, Bounds

_STEPS = 512
_MOST_PARTIAL_REPAIRS = 50
"""Between replacements. Beyond them, a step of the grid is no longer short beside the time between failures."""


@dataclass(frozen=True)
class Process:
    """A part's failures, when a repair leaves the share `q` of the age gained since the last (Kijima's first model).

    With `of_whole_age`, it leaves that share of the whole virtual age (his second).
    """

    lifetime: Lifetime
    q: float = 1.0
    of_whole_age: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "lifetime", as_lifetime(self.lifetime))
        require_number("q", self.q, at_least=0, below=1 + 1e-12)

    @quiet
    def mean_number(self, ages: Array, now: Numbers = 0.0, virtual: Numbers = 0.0) -> Array:
        """M, on evenly spaced ages from 0. Columns of `now` and `virtual` give a row for each part that is not new.

        It is H under minimal repair. Otherwise, a part that has failed by x has a last failure, and has outlived it:
        F(x) = ∫₀ˣ R(x − y + q y) / R(q y) dM(y), which the midpoint rule makes a triangular system.
        """
        hazard = self.lifetime.cumulative_hazard
        exposure = hazard(virtual + np.maximum(ages - now, 0)) - hazard(virtual)
        if self.q == 1:
            return exposure
        if self.of_whole_age:
            return mean_number_of_whole_ages(self.lifetime, self.q, ages)
        middles = (ages[1:] + ages[:-1]) / 2
        reached = np.maximum(ages[1:, None] - middles, 0) + self.q * middles
        outlived = np.maximum(np.nan_to_num(np.exp(hazard(self.q * middles) - hazard(reached))), 1e-12)
        failures = scipy.linalg.solve_triangular(
            outlived, -np.expm1(-exposure[..., 1:].T), lower=True, check_finite=False
        ).T
        failures[..., np.minimum.accumulate(np.diag(outlived)) < 0.3] = (
            np.inf
        )  # they come faster than the grid can tell
        return np.concatenate([exposure[..., :1], np.cumsum(failures, axis=-1)], axis=-1)

    @quiet
    def rates(self, objective: Objective, ages: Array) -> Array:
        """At each of evenly spaced ages from 0."""
        repairs = np.diff(self.mean_number(ages)) * objective.worth((ages[1:] + ages[:-1]) / 2)
        return rate_with(objective, ages, np.append(0.0, np.cumsum(repairs)))

    @quiet
    def rate(self, objective: Objective, age: Numbers) -> Numbers:
        require_number("age", float(np.min(age)), above=0)
        if self.q == 1:
            return _minimal_rate(self.lifetime, objective, age)
        coarse, fine = (
            np.array([self.rates(objective, np.linspace(0, end, steps + 1))[-1] for end in np.ravel(age)])
            for steps in (_STEPS // 2, _STEPS)
        )
        return (fine + (fine - coarse) / 3).reshape(np.shape(age))[()]  # Richardson


def rate_with(objective: Objective, age: Numbers, repairs: Numbers) -> Numbers:
    """Given the mean number of repairs by this age, each weighted by its worth."""
    price = objective.unplanned(is_repaired=True)
    charges = objective.planned * objective.worth(age) + (price and price * repairs) + objective.use_until(age)
    return charges / objective.annuity(age)


@quiet
def repair_rate(lifetime: Lifetime, objective: Objective, age: Numbers, q: float = 1.0) -> Numbers:
    """The long-run rate when failures are repaired and the part is replaced at `age`."""
    return Process(lifetime, q).rate(objective, age)


def _minimal_rate(lifetime: Lifetime, objective: Objective, age: Numbers) -> Numbers:
    hazard, discount = lifetime.cumulative_hazard, objective.discount
    if not discount:
        return rate_with(objective, age, hazard(age))
    age = np.minimum(age, 600 / discount)
    knots = np.concatenate([[0.0], np.max(age) * 0.5 ** np.arange(0, 60, 0.5), lifetime.corners])
    by_parts = RunningIntegral(lambda x: hazard(x) * objective.worth(x), knots[knots <= np.max(age)])(age)
    return rate_with(objective, age, hazard(age) * objective.worth(age) + discount * by_parts)


@dataclass(frozen=True)
class BestRepair:
    """`age` is None when it never pays to replace, as far as the search reaches; `rate` is then the one at its end."""

    age: float | None
    rate: float


@quiet
def optimal_repair(lifetime: Lifetime, objective: Objective, q: float = 1.0, bounds: Bounds = UNBOUNDED) -> BestRepair:
    """The best age at which to replace a part whose failures are repaired."""
    return best_repair(Process(lifetime, q), [(1.0, objective)], bounds)


@quiet
def best_repair(process: Process, priced: Sequence[tuple[float, Objective]], bounds: Bounds = UNBOUNDED) -> BestRepair:
    """For a sum of objectives, each with its weight."""
    lifetime = process.lifetime
    low, high = bounds.ages(lifetime)

    def total(age: Numbers) -> Numbers:
        return sum(weight * process.rate(objective, age) for weight, objective in priced)

    if process.q == 1:
        far = min(1e9 * float(lifetime.quantile(0.5)), float(lifetime.age_at(1e12)))
        ages = np.union1d(lifetime.age_at(np.geomspace(1e-9, 1e6, 300)), far * np.geomspace(1e-12, 1, 200))
        ages = np.unique(np.clip(ages[(ages > 0) & (ages <= far)], low, high))
        rates = total(ages)
    else:
        ages, rates = _scan(process, priced, low, high)
    best = int(np.argmin(np.where(np.isnan(rates), np.inf, rates)))
    if high == math.inf and rates[best] >= rates[-1] * (1 - NEGLIGIBLE):
        return BestRepair(None, float(rates[-1]))
    near = ages[max(best - 1, 0)], ages[min(best + 1, len(ages) - 1)]
    tolerance = {"xatol": 1e-10 if process.q == 1 else 1e-5}
    found = scipy.optimize.minimize_scalar(
        lambda x: total(x * near[1]), bounds=(near[0] / near[1], 1), options=tolerance
    )
    rate, age = min((float(total(age)), float(age)) for age in (ages[best], found.x * near[1]))
    return BestRepair(age, rate)


def _scan(process: Process, priced: Sequence[tuple[float, Objective]], low: float, high: float) -> tuple[Array, Array]:
    """On a grid that grows until it holds the lowest rate."""
    reach = max(2 * low, float(process.lifetime.quantile(0.5)) / 4)
    while True:
        ages = np.linspace(0, reach := min(1.5 * reach, high), _STEPS + 1)
        rates = sum(weight * process.rates(objective, ages) for weight, objective in priced)
        ages, rates = np.maximum(ages, low), np.where(ages < low, np.inf, rates)
        is_full = process.mean_number(np.linspace(0, reach, _STEPS + 1))[-1] > _MOST_PARTIAL_REPAIRS / 1.5
        if reach == high or is_full or reach > 1e6 * process.lifetime.mean or np.nanargmin(rates) < 0.8 * _STEPS:
            return ages[1:], rates[1:]


@dataclass(frozen=True, eq=False)
class RepairProspects:
    """For each of several processes: its best age (infinite if that is far off), the rate there, and at a kept age."""

    ages: Array
    lowest: Array
    kept: Array

    @classmethod
    @quiet
    def of(
        cls,
        processes: Sequence[Process],
        objective: Objective | Sequence[Objective],
        age: float,
        reach: float,
        bounds: Bounds,
    ) -> "RepairProspects":
        """Looks up to six times the age. Never replacing stands for twice `reach`. Each may have its own objective."""
        steps = 180 if any(process.q < 1 for process in processes) else 1200
        ages, place = (
            (np.linspace(0, 6 * age, steps + 1), steps // 6)
            if age < math.inf
            else (np.linspace(0, 2 * reach, steps + 1), steps)
        )
        charged = zip(processes, repeat(objective) if isinstance(objective, Objective) else objective, strict=False)
        rates = np.nan_to_num([process.rates(own, ages) for process, own in charged], nan=np.inf, posinf=np.inf)
        low = bounds.min_age or 0.0
        high = np.array([max(replace(bounds, min_age=None).ages(process.lifetime)[1], low) for process in processes])
        allowed = np.where((ages >= low) & (ages <= high[:, None]), rates, np.inf)
        best, rows = allowed.argmin(axis=1).clip(1), np.arange(len(rates))
        left, middle, right = (allowed[rows, np.minimum(best + step, steps)] for step in (-1, 0, 1))
        foot = (best + (left - right) / (left - 2 * middle + right) / 2) * ages[1]  # of the parabola
        foot = np.where(
            np.isfinite(foot), foot, np.clip(ages[best] + np.where(left < right, 1, -1) * ages[1], low, high)
        )
        return cls(np.where(best == steps, high, foot), np.minimum(middle, rates[:, place]), rates[:, place])

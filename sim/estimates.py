"""Estimates and intervals from independent replications, in memory that does not grow with them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from analytic.numerics import Array
from sim.fleet import HOURS_A_DAY
from sim.ledger import DETAILED_COUNTS, Outcome
from sim.world import World

_FEW_FAILURES = 30


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval. One replication gives no interval, and the limits are infinite."""

    estimate: float
    low: float
    high: float
    standard_error: float

    @classmethod
    def of(cls, estimate: float, standard_error: float, replications: int) -> "Estimate":
        if replications < 2:
            return cls(float(estimate), -math.inf, math.inf, math.inf)
        reach = t_quantile(0.05, replications) * standard_error
        return cls(float(estimate), float(estimate - reach), float(estimate + reach), float(standard_error))

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    @property
    def sign(self) -> int:
        """1 or −1 when the interval excludes zero, and 0 when it does not."""
        return (self.low > 0) - (self.high < 0)

    def times(self, factor: float, plus: float = 0.0) -> "Estimate":
        low, high = sorted(plus + factor * limit for limit in (self.low, self.high))
        return Estimate(plus + factor * self.estimate, low, high, abs(factor) * self.standard_error)


def t_quantile(level: float, replications: int) -> float:
    """How many standard errors a two-sided test at this level allows."""
    return float(stdtrit(max(replications - 1, 1), 1 - level / 2))


@dataclass(frozen=True)
class Spread:
    """Of one year's figure, over all whole years of all replications."""

    mean: float
    deviation: float
    lowest: float
    highest: float


class _Moments:
    """Welford's running means, and sums of squares or of cross products."""

    def __init__(self, crossed: bool = False) -> None:
        self._multiply = np.multiply.outer if crossed else np.multiply
        self.count = 0
        self.means = self.squares = np.zeros(())

    def add(self, values: Array) -> None:
        self.count += 1
        deviation = values - self.means
        self.means = self.means + deviation / self.count
        self.squares = self.squares + self._multiply(deviation, deviation) * (1 - 1 / self.count)

    def estimate(self, *index: int) -> Estimate:
        variance = self.squares[index] / max(self.count - 1, 1) / self.count
        return Estimate.of(self.means[index], math.sqrt(variance), self.count)


class Tally:
    """Several policies in one world, on common random numbers. Policies are given by their place.

    Replications must be added in order; the result is then the same to the last bit however they were run.
    """

    def __init__(self, world: World) -> None:
        self._objectives = world.objectives
        self._fleet_hours = world.fleet.days * HOURS_A_DAY * world.fleet.vehicles
        self._names = list(world.objectives)
        self._discounted, self._present = world.discounted, _Moments()
        self._weights = np.array([kind.count for kind in world.fleet.kinds]) / world.fleet.parts_per_vehicle
        self._measured = _Moments(crossed=True)
        self._counts, self._totals, self._budgets = _Moments(), _Moments(), _Moments()
        self._lowest, self._highest = np.array(np.inf), np.array(-np.inf)

    @property
    def replications(self) -> int:
        return self._counts.count

    def add(self, outcomes: Sequence[Outcome]) -> None:
        self._measured.add(np.ravel([outcome.measured for outcome in outcomes]))
        self._counts.add(np.array([outcome.counts for outcome in outcomes]))
        self._totals.add(np.array([outcome.totals for outcome in outcomes]))
        if self._discounted:
            self._present.add(np.array([outcome.present for outcome in outcomes]))
        budgets = np.array([outcome.budgets for outcome in outcomes])
        self._budgets.add(budgets)
        self._lowest, self._highest = np.minimum(self._lowest, budgets), np.maximum(self._highest, budgets)

    def rate(self, policy: int, objective: str) -> Estimate:
        """The long-run rate: a ratio of totals for each kind of position, with a delta-method interval."""
        return self._estimate(*self._linearised(policy, objective))

    def difference(self, policy: int, baseline: int, objective: str) -> Estimate:
        """The policy's rate less the baseline's, paired by replication."""
        if policy == baseline:
            return Estimate(0.0, 0.0, 0.0, 0.0)
        first, second = self._linearised(policy, objective), self._linearised(baseline, objective)
        return self._estimate(first[0] - second[0], first[1] - second[1], first[2] + second[2])

    def count(self, policy: int, name: str) -> Estimate:
        """The mean over replications of one of the ledger's counts."""
        return self._counts.estimate(policy, DETAILED_COUNTS.index(name))

    def availability(self, policy: int) -> Estimate:
        """The share of the horizon for which a vehicle is in service."""
        return self.count(policy, "hours_down").times(-1 / self._fleet_hours, plus=1)

    def count_in_all(self, policy: int, name: str) -> int:
        return round(self._counts.means[policy, DETAILED_COUNTS.index(name)] * self.replications)

    def total(self, policy: int, objective: str) -> Estimate:
        return self._totals.estimate(policy, self._names.index(objective))

    def present_value(self, policy: int, objective: str) -> Estimate:
        """Of the horizon's charges, in a discounted objective."""
        return self._present.estimate(policy, self._discounted.index(objective), 0)

    def budget(self, policy: int, objective: str) -> Spread | None:
        """None when the horizon holds no whole year."""
        index = (policy, slice(None), self._names.index(objective))
        means = self._budgets.means[index]
        if not len(means):
            return None
        squares = self._budgets.squares[index].sum() + self.replications * ((means - np.average(means)) ** 2).sum()
        deviation = math.sqrt(squares / max(self.replications * len(means) - 1, 1))
        lowest, highest = self._lowest[index].min(), self._highest[index].max()
        return Spread(float(np.average(means)), deviation, float(lowest), float(highest))

    def _linearised(self, policy: int, objective: str) -> tuple[float, Array, float]:
        """The rate, its gradient in the mean totals, and a variance for failures too rare to have shown."""
        means = self._measured.means.reshape(-1, len(self._weights), 1 + len(self._names) + len(self._discounted))
        column = 1 + self._names.index(objective)
        per = 1 + len(self._names) + self._discounted.index(objective) if objective in self._discounted else 0
        usage = np.where(means[policy, :, per] > 0, means[policy, :, per], np.nan)
        ratios = means[policy, :, column] / usage
        gradient = np.zeros_like(means)
        gradient[policy, :, column] = self._weights / usage
        gradient[policy, :, per] = -self._weights * ratios / usage
        unseen = 0.0
        if self.count_in_all(policy, "lives_failed") < _FEW_FAILURES:
            # With hardly a failure the replications agree, but by luck. Allow for two more either way.
            charges = self._objectives[objective]
            unseen = (
                2 * (max(charges.failure, charges.repair_price) + charges.planned) / (usage.sum() * self.replications)
            ) ** 2
        return float((self._weights * ratios).sum()), gradient.ravel(), unseen

    def _estimate(self, value: float, gradient: Array, unseen: float) -> Estimate:
        squares = max(float(np.einsum("i,ij,j->", gradient, self._measured.squares, gradient)), 0.0)
        variance = squares / max(self.replications - 1, 1) / self.replications + unseen
        return Estimate.of(value, math.sqrt(variance), self.replications)

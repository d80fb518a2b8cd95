"""The rate of age replacement on recorded lives, weighted by their product-limit estimate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from analytic.casings import retreads, retreads_slopes
from analytic.fitting.lives import Lives
from analytic.fitting.nonparametric import survival_curve
from analytic.fitting.vehicles import Vehicles
from analytic.lifetimes import Empirical
from analytic.numerics import Array
from analytic.objective import Objective

_FEW_FAILURES = 10


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% limits."""

    estimate: float
    low: float
    high: float


class RecordPricer:
    """Prices ages on one record. An infinite age stands for running to failure.

    Intervals come from the delta method on Greenwood's variances, or from resampling when failures
    are known only to intervals. They are widened to a jackknife over `vehicles` where that is wider.
    """

    def __init__(self, lives: Lives, seed: int = 1, vehicles: Vehicles | None = None, stretch: float = 1.0) -> None:
        """`stretch` is a retread's life against the recorded ones."""
        self._reach = min(stretch, 1.0)
        self._lives, self._seed, self._vehicles = lives, seed, vehicles
        self._curve = survival_curve(lives).trusted(lives.units)
        self.empirical, self._step = self._curve.empirical(), lives.rounding

    def knows(self, age: float) -> bool:
        return age <= self.empirical.known_until * self._reach * (1 + 1e-12)

    def rate(self, objective: Objective, age: float) -> Interval:
        estimate, gradient = _price(self.empirical, objective, age)
        low, high = self._limits(objective, estimate, gradient, age, None)
        if not self._lives.has_intervals:
            # What can vary is the part above the lowest use rate, and that part cannot be negative.
            floor = float(np.min(objective.use_phase.at(np.linspace(0, min(age, self._lives.last_age), 50))))
            stretch = math.exp(min((high - estimate) / (estimate - floor), 20))
            low, high = floor + (estimate - floor) / stretch, floor + (estimate - floor) * stretch
        return Interval(estimate, low, max(high, estimate + self._unseen_failures(objective, age)))

    def of_rule(self, objective: Objective, rates: Callable[[list[Empirical]], Array]) -> tuple[Interval, Interval]:
        """Any rule, given its rate on each of several curves: that on the record, and its saving over failure."""
        curves, count = [self.empirical, *self._resamples, *self._without_each_group], 1 + len(self._resamples)
        own = rates(curves)

        def interval(values: Array) -> Interval:
            low, high = np.quantile(values[1:count], [0.025, 0.975]).tolist()
            estimate, reach = float(values[0]), _jackknife(values[count:].tolist())
            return Interval(estimate, min(low, estimate - reach), max(high, estimate + reach))

        return interval(own), interval([_price(curve, objective, math.inf)[0] for curve in curves] - own)

    def between_ties(self, age: float) -> float:
        """On rounded lives, the nearest age halfway between two recorded ones; only there is the curve unbiased."""
        step = self._step
        if not step or not step < age < self.empirical.last_age:
            return age
        first = float(self.empirical.ages[0])
        return first + step * (math.floor((age - first) / step) + 0.5)

    def best_age(self, objective: Objective) -> float | None:
        """Just before some failure, after at least a few others; None if there are not that many."""
        ages = self.empirical.ages[np.searchsorted(np.cumsum(self._curve.failures), 2) :] * (1 - 1e-9)
        ages = ages[np.unique(np.linspace(0, len(ages) - 1, min(len(ages), 60)).astype(int))].tolist()
        return min(
            map(self.between_ties, ages),
            key=lambda age: _price(self.empirical, objective, age)[0],
            default=None,
        )

    def saving(self, objective: Objective, age: float, over: float = math.inf) -> Interval:
        """Another age, by default running to failure, less this one, paired on the same lives."""
        (kept, first), (failing, second) = (_price(self.empirical, objective, value) for value in (age, over))
        low, high = self._limits(objective, failing - kept, second - first, over, age)
        return Interval(failing - kept, min(low, failing - kept - self._unseen_failures(objective, age)), high)

    def bounds(self, objective: Objective, age: float) -> tuple[float, float]:
        """The lowest and highest rate that the last survivors could bring, whenever they fail.

        A rate is a ratio of two linear functions of their distribution, so its extremes come when
        they all end at one age. These bounds leave sampling error out.
        """
        known = self.empirical
        ends = np.geomspace(known.last_age, min(age, known.last_age * 1e12), 400)
        fates = [(end, age) for end in ends] + ([(2 * age, age)] if age < math.inf else [])
        charge, life = _totals(known, objective, known.last_age)
        left, last, rates = float(known.survival(known.last_age)), known.last_age, []
        for end, limit in fates:
            reached = min(end, limit)
            longer = objective.annuity(reached) - objective.annuity(last)
            more = max(objective.use_until(reached) - objective.use_until(last), 0.0)
            more += objective.failure * objective.worth(reached) * (end <= limit)
            more -= objective.discount * objective.planned * longer
            rates.append(float((charge + left * more) / (life + left * longer)))
        unbounded = age == math.inf and rates[-1] > 2 * rates[-40]
        return min(rates), math.inf if unbounded else max(rates)

    def _limits(
        self, objective: Objective, estimate: float, gradient: Array, age: float, less: float | None
    ) -> tuple[float, float]:
        def values(curves: list[Empirical]) -> list[float]:
            return [
                _price(curve, objective, age)[0] - (_price(curve, objective, less)[0] if less else 0)
                for curve in curves
            ]

        reach = _jackknife(values(self._without_each_group))
        if self._lives.has_intervals:
            low, high = np.quantile(values(self._resamples), [0.025, 0.975])
            return min(float(low), estimate - reach), max(float(high), estimate + reach)
        deviation = math.sqrt((gradient**2 * self._curve.greenwood).sum())
        reach = max(reach, float(scipy.special.stdtrit(max(self._lives.units - 1, 1), 0.975)) * deviation)
        return estimate - reach, estimate + reach

    def _unseen_failures(self, objective: Objective, age: float) -> float:
        """With few failures before the age, an exact binomial limit says how many more are credible."""
        lives, surviving = self._lives, float(self.empirical.survival(age))
        if not surviving or lives.count[lives.upper <= age].sum() >= _FEW_FAILURES:
            return 0.0
        watched = lives.count[(lives.entry < age) & (lives.lower >= age * (1 - 1e-9))].sum()
        failed = max(watched, 1) * (1 - surviving) / surviving
        more = float(scipy.special.betaincinv(failed + 1, max(watched, 1), 0.975)) - (1 - surviving)
        return more * objective.failure / _totals(self.empirical, objective, age)[1]

    @cached_property
    def _without_each_group(self) -> list[Empirical]:
        if self._vehicles is None:
            return []
        groups = self._vehicles.codes % 20
        return [
            survival_curve(self._vehicles.lives.take(groups != left_out)).empirical() for left_out in np.unique(groups)
        ]

    @cached_property
    def _resamples(self) -> list[Empirical]:
        rng = np.random.default_rng(self._seed)
        count = 200 if len(self._lives.count) < 100 else 100
        return [survival_curve(self._lives.resampled(rng), roughly=True).empirical() for _ in range(count)]


def _jackknife(values: list[float]) -> float:
    """The 95% half-width, from the values without each group in turn."""
    return (
        float(scipy.special.stdtrit(len(values) - 1, 0.975) * np.std(values) * math.sqrt(len(values) - 1))
        if values
        else 0.0
    )


def _steps(empirical: Empirical, objective: Objective, age: float) -> tuple[Array, Array, Array]:
    """Survival, length and use charge of each level stretch of the curve up to the age."""
    # A life that ends exactly at the age is a failure; the tolerance absorbs a conversion of units.
    count = int(np.searchsorted(empirical.ages, age * (1 + 1e-12), side="right"))
    edges = np.concatenate([[0.0], empirical.ages[:count], [age if age < math.inf else empirical.last_age]])
    levels = np.concatenate([[1.0], empirical.surviving[:count]])
    return levels, np.diff(objective.annuity(edges)), np.diff(objective.use_until(edges))


def _totals(empirical: Empirical, objective: Objective, age: float) -> tuple[float, float]:
    """The mean charge and the mean length of a life."""
    charge, life = _gradients(empirical, objective, age)[:2, 0].tolist()
    return charge - objective.discount * objective.planned * life, life


def _gradients(empirical: Empirical, objective: Objective, age: float) -> Array:
    """Rows for a life's charge (with the part paid for at its start), its length, and the chances that it fails and
    that it is pulled: each value, then its derivatives as in `_price`."""
    levels, lengths, uses = _steps(empirical, objective, age)
    found, steps = np.zeros((4, len(empirical.ages) + 1)), len(levels)
    found[:2, :steps] = np.cumsum((levels * [uses, lengths])[:, ::-1], axis=1)[:, ::-1]
    found[3, :steps] = levels[-1] * objective.worth(age)
    found[2] = -found[3] - objective.discount * found[1]
    found[2, 0] += 1
    found[0] += objective.failure * found[2]
    found[0, 0] += objective.planned
    return found


def _price(empirical: Empirical, objective: Objective, age: float) -> tuple[float, Array]:
    """The rate, and its derivative in the logarithm of each step's share of survivors."""
    new = _gradients(empirical, objective, age)
    charge, life = new[:2]
    if casing := objective.casing:
        factor = casing.life_factor
        worn = _gradients(
            Empirical(empirical.ages * factor, empirical.surviving, empirical.last_age * factor),
            objective.of_a_retread,
            age,
        )
        worn[0, 0] += objective.retread_price - objective.replacement
        ends = (new[2, 0], new[3, 0]), (worn[2, 0], worn[3, 0])
        by_new, by_retread = retreads_slopes(casing, age, *ends)
        change = np.array([casing.after_failure, casing.after_pull(age)]) @ (by_new * new[2:] + by_retread * worn[2:])
        change[0] = 0.0
        charge, life = new[:2] + retreads(casing, age, *ends) * worn[:2] + worn[:2, :1] * change
    level = float(charge[0] / life[0])
    return level - objective.discount * objective.planned, (charge[1:] - level * life[1:]) / life[0]

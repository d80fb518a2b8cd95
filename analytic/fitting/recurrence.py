"""Successive lives at one place: do they shorten, and how do their failures add up?"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from analytic.fitting.product_limit import Interval
from analytic.numerics import Array, Numbers

_FEWEST_STEPS = 5


@dataclass(frozen=True, eq=False)
class Sequences:
    """Lives, place by place and in order of time. `rows` says where each stands in its record.

    follows: whether it began where the one before it ended. failures: how many ended it. removed: it came off unfailed.
    prior: the age of a machine whose first life in the record begins in mid-life.
    """

    rows: Array
    vehicle: Array
    follows: Array
    age: Array
    entry: Array
    failures: Array
    removed: Array
    prior: Array | float = 0.0

    @cached_property
    def failed(self) -> Array:
        return self.failures > 0

    @cached_property
    def follows_a_failure(self) -> Array:
        return self.follows & np.roll(self.failed, 1)

    def age_before(self, overhauls_renew: bool) -> Array:
        """When each life began, counted from the first at its place, or else from the last planned replacement."""
        opens = ~(self.follows_a_failure if overhauls_renew else self.follows)
        total = np.cumsum(self.age) - self.age
        return total - (total - self.prior * ~self.follows)[opens][np.cumsum(opens) - 1]

    def virtual_ages(self, q: float, of_whole_age: bool = False) -> Array:
        """When each life began, by Kijima's first or second model."""
        if not of_whole_age:
            return q * self.age_before(overhauls_renew=True)
        # Repairs before the record began are unknown, and have left as much as those within it do.
        usual = q * float(self.age[self.failed].mean()) / max(1 - q, 1e-9)
        virtual = np.minimum(q * self.prior * ~self.follows, usual)
        for lives in self._by_turn:
            virtual[lives] = q * (virtual[lives - 1] + self.age[lives - 1])
        return np.asarray(virtual)

    @cached_property
    def _by_turn(self) -> list[Array]:
        """The lives that follow a first failure, then a second, and so on."""
        index = np.arange(len(self.age))
        turns = index - np.maximum.accumulate(np.where(self.follows_a_failure, 0, index))
        return np.split(np.argsort(turns, kind="stable"), np.cumsum(np.bincount(turns))[:-1])[1:]


@dataclass(frozen=True)
class Trend:
    """`ratio` is the rate of failure of later lives over that of earlier ones, at the same age.

    steps: how many lives could be compared with an earlier one. With too few, the rest is None.
    """

    p_value: float | None
    ratio: float | None
    steps: int

    @property
    def rejected(self) -> bool:
        return self.p_value is not None and self.p_value <= 0.05

    @property
    def matters(self) -> bool:
        """Whether it is both too clear and too large to decide on a model of renewals."""
        return self.p_value is not None and self.p_value <= 0.01 and not 0.8 < (self.ratio or 0) < 1.25


def trend_test(lives: Sequences) -> Trend:
    """Under renewal, lives at a place could have come in any order, however regular they are and whatever the vehicle.

    So log-rank scores are set against their order, with the variance that shuffling within each place gives. A planned
    replacement may follow the calendar, so two things are shuffled apart: the failures within each spell between
    planned replacements, and the first lives of whole spells. If both can be tested, the lower p is doubled.
    """
    ended = (lives.failed | lives.removed) & (lives.entry == 0)
    ages, place, counts = np.unique(lives.age[ended], return_inverse=True, return_counts=True)
    expected = np.zeros(len(ended))
    expected[ended] = np.cumsum(np.bincount(place, lives.failed[ended], len(ages)) / counts[::-1].cumsum()[::-1])[place]
    spell = np.cumsum(~lives.follows_a_failure)
    opens_a_whole_spell = ~lives.follows_a_failure & np.isin(spell, spell[lives.removed])
    samples = (ended & lives.failed, lives.follows_a_failure), (ended & opens_a_whole_spell, lives.follows)
    tests = [_in_order(np.cumsum(~follows)[kept], lives.failed[kept], expected[kept]) for kept, follows in samples]
    made = sorted((trend.p_value, trend.ratio) for trend in tests if trend.p_value is not None)
    steps = sum(trend.steps for trend in tests)
    return Trend(min(made[0][0] * len(made), 1.0), made[0][1], steps) if made else Trend(None, None, steps)


def _in_order(places: Array, failed: Array, expected: Array) -> Trend:
    _, firsts, place, sizes = np.unique(places, return_index=True, return_inverse=True, return_counts=True)
    order, scores = np.arange(len(place)) - (firsts + (sizes - 1) / 2)[place], failed - expected
    scores = scores - (np.bincount(place, scores) / sizes)[place]
    variance = float(np.sum(np.bincount(place, order**2) * np.bincount(place, scores**2) / np.maximum(sizes - 1, 1)))
    steps = len(place) - len(sizes)
    if steps < _FEWEST_STEPS or variance < 1e-12:
        return Trend(None, None, steps)
    later, earlier = ((failed[half].sum() + 0.5) / (expected[half].sum() + 0.5) for half in (order > 0, order < 0))
    return Trend(
        float(2 * scipy.special.ndtr(-abs(order @ scores) / math.sqrt(variance))), float(later / earlier), steps
    )


class MeanNumber:
    """Nelson's mean cumulative number of failures, with Lawless and Nadeau's variance over vehicles."""

    def __init__(self, lives: Sequences, overhauls_renew: bool) -> None:
        before = lives.age_before(overhauls_renew)
        # Sums of lives differ in their last digits, which would part what happened at one age.
        digits = 10 - math.ceil(math.log10((before + lives.age).max()))
        self._from, self._to = np.round(before + lives.entry, digits), np.round(before + lives.age, digits)
        self._failures, self._vehicle = lives.failures, np.unique(lives.vehicle, return_inverse=True)[1]
        self._starts, self._ends = np.sort(self._from), np.sort(self._to)
        self.ages, place = np.unique(self._to[lives.failed], return_inverse=True)
        self._steps = np.bincount(place, lives.failures[lives.failed]) / self.watched(self.ages)
        self._watched = self.watched(self.ages), self.watched(self._to)
        self._spans = [np.searchsorted(self.ages, values, side="right") for values in (self._from, self._to)]

    def watched(self, age: Numbers) -> Numbers:
        return np.maximum(np.searchsorted(self._starts, age) - np.searchsorted(self._ends, age), 1)

    @cached_property
    def known_until(self) -> float:
        """The last age at which five parts were watched, or half as many as ever were."""
        watched = self.watched(self._ends)
        return float(self._ends[watched >= min(5, watched.max() / 2)].max())

    def covers(self, age: float) -> bool:
        """Whether some part was watched at nearly every age up to this."""
        gaps = np.minimum(self._starts, age) - np.minimum(np.append(0.0, self._ends[:-1]), age)
        return age <= self.known_until * (1 + 1e-12) and gaps[gaps > 0].sum() <= 0.02 * age

    def at(self, age: float, discount: float = 0.0) -> tuple[float, float]:
        """The mean number, each weighted by its worth, and its standard error."""
        within = age * (1 + 1e-12)
        steps = self._steps * np.exp(-discount * self.ages) * (self.ages <= within)
        due = np.append(0.0, np.cumsum(steps / self._watched[0]))
        own = self._failures * np.exp(-discount * self._to) * (self._to <= within) / self._watched[1]
        first, last = (due[places] for places in self._spans)
        excess = np.bincount(self._vehicle, own - (last - first))
        return float(steps.sum()), math.sqrt(excess @ excess if len(excess) > 2 else due[-1])

    def interval(self, age: float, discount: float = 0.0) -> Interval:
        """On the logarithm, with Student's t over the vehicles, and never as if failures that did not come cannot."""
        (number, error), vehicles = self.at(age, discount), int(self._vehicle.max()) + 1
        error *= (
            float(scipy.special.stdtrit(vehicles - 1, 0.975)) * math.sqrt(vehicles / (vehicles - 1))
            if vehicles > 2
            else 1.96
        )
        stretch = math.exp(min(error / number, 20)) if number else 1.0
        return Interval(
            number, number / stretch, max(number * stretch, number + 3.69 / self.watched(age) * (not error))
        )

"""Today's practice as a rule, and any rule with an age limit added."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.numerics import Array, Numbers
from sim.policies import Part, Policy


@dataclass(frozen=True)
class Habit(Policy):
    """These `shares` of the parts are meant to come off at these rising `ages`, and all by `limit`."""

    ages: tuple[float, ...]
    shares: tuple[float, ...]
    limit: float = math.inf

    vectorized = True

    @cached_property
    def limited(self) -> Array:
        return np.minimum(self.ages, self.limit)

    @cached_property
    def _below(self) -> Array:
        return np.cumsum(self.shares)[:-1]

    def age_at(self, share: Numbers, past: Numbers = 0.0) -> Numbers:
        """That quantile of the planned ages, among the parts that were left on `past` an age."""
        gone = np.append(0.0, self._below)[np.minimum(np.searchsorted(self.ages, past), len(self._below))]
        return self.limited[np.searchsorted(self._below, gone + share * (1 - gone))]

    def due(self, part: Part) -> Numbers:
        return part.fitted + self.limited[self._below.searchsorted(part.chance)]

    @property
    def label(self) -> str:
        return _label(self.limit)

    @property
    def renews(self) -> bool:
        return True

    @property
    def planned_age(self) -> float:
        return float(self.age_at(0.5))


@dataclass(frozen=True)
class Capped(Habit):
    """One whose `limit` is the part of it that is chosen."""

    @property
    def planned_age(self) -> float:
        return self.limit


@dataclass(frozen=True)
class Limited(Policy):
    """Today's `rule`, and also a replacement at the age `limit`."""

    rule: Policy
    limit: float

    vectorized = True

    def due(self, part: Part) -> Numbers:
        return np.minimum(self.rule.due(part), part.fitted + self.limit)

    def joins_stop(self, part: Part, odometer: Numbers) -> Numbers:
        return self.rule.joins_stop(part, odometer)

    @property
    def label(self) -> str:
        return _label(self.limit)

    @property
    def period(self) -> float | None:
        return self.rule.period

    @property
    def inspection_interval(self) -> float | None:
        return self.rule.inspection_interval

    @property
    def planned_age(self) -> float:
        return min(self.rule.planned_age, self.limit)


def _label(limit: float) -> str:
    return "today" if limit == math.inf else f"today:{limit:.12g}"

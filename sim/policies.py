"""When parts are replaced before they fail. Each rule is written once, for floats, arrays and the compiler."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import scipy

from analytic.errors import InputError, require_number
from analytic.numerics import Array, Numbers
from sim.fleet import Wear

POLICIES: dict[str, type["Policy"]] = {}

_ROOT_HALF = math.sqrt(0.5)
_ROUNDING = 1e-9
"""The share of an interval within which an odometer reading counts as on a multiple of it."""


class Part:
    """What a policy may know of a part when it is fitted.

    fitted: the vehicle's odometer at fitting; negative for a part that is already old at the start.
    position: its place on the vehicle, from 0.
    wear_life: the age at which wear would end it. A rule should use it only to model a measurement.
    chance: a uniform random number of this part's own, for a rule that involves luck.
    """

    __slots__ = ("chance", "fitted", "position", "wear_life")

    def __init__(self, fitted: Numbers, position: Numbers, wear_life: Numbers = None, chance: Numbers = None) -> None:
        self.fitted, self.position, self.wear_life, self.chance = fitted, position, wear_life, chance


class Policy(ABC):
    """A replacement rule. A subclass needs only `due`; a failed part is always replaced at once."""

    vectorized: ClassVar[bool] = False
    """True if the methods also work when the part's fields are arrays, so the array engine can run them."""
    reads_wear: ClassVar[bool] = True
    """False spares the engines from supplying `wear_life` and `chance`."""

    def __init_subclass__(cls, keyword: str = "", **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if keyword:
            POLICIES[keyword] = cls

    @abstractmethod
    def due(self, part: Part) -> Numbers:
        """The odometer reading at which this part is to be replaced; infinity for never."""

    def joins_stop(self, part: Part, odometer: Numbers) -> Numbers:
        """Whether a part that is not yet due is replaced as well when its vehicle stops for another."""
        return False

    @property
    def label(self) -> str:
        return type(self).__name__

    @property
    def renews(self) -> bool:
        """True if lives, or whole periods, are independent and alike, so that no warm-up is needed."""
        return False

    @property
    def period(self) -> float | None:
        """The odometer interval with which the rule repeats, if it follows the odometer."""
        return None

    @property
    def inspection_interval(self) -> float | None:
        """The odometer interval of inspections, each of which is charged."""
        return None

    @property
    def planned_age(self) -> float:
        """About the greatest age that a part is allowed to reach, which a staggered start respects."""
        return math.inf


class _BuiltIn(Policy):
    vectorized = True
    reads_wear = False

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in ("early_age", "error"):
                require_number(name, value, at_least=0)
            elif value != math.inf or name == "interval":
                require_number(name, value, above=0)

    @property
    def label(self) -> str:
        keyword = next((word for word, kind in POLICIES.items() if kind is type(self)), None)
        if keyword is None:
            return super().label
        values = [f"{value:.12g}" for name, value in vars(self).items() if value != getattr(type(self), name, None)]
        return f"{keyword}:{','.join(values)}" if values else keyword


def _multiple_after(odometer: Numbers, interval: float) -> Numbers:
    """The count of the first multiple of the interval that lies beyond this reading, and beyond 0."""
    return _floor(odometer * (odometer > 0) / interval + _ROUNDING) + 1


def _multiple_from(odometer: Numbers, interval: float) -> Numbers:
    """The count of the first multiple of the interval at or beyond this reading."""
    return -_floor(_ROUNDING - odometer / interval)


def _larger(first: Numbers, second: Numbers) -> Numbers:
    """np.maximum for whole numbers, at a tenth of its cost on floats."""
    return first + (second - first) * (second > first)


def _floor(value: Numbers) -> Numbers:
    return value // 1 if type(value) is float else np.floor(value)


def _normal_below(deviations: Numbers, wanted: Numbers) -> Numbers:
    """Only where it is wanted, as it is slow."""
    if not isinstance(deviations, np.ndarray):
        return math.erfc(-deviations * _ROOT_HALF) / 2
    if wanted is True:
        return scipy.special.ndtr(deviations)
    chances, places = np.zeros(deviations.size), np.flatnonzero(wanted)
    chances[places] = scipy.special.ndtr(deviations.take(places))
    return chances.reshape(deviations.shape)


def _any(flags: Numbers) -> Numbers:
    return flags if type(flags) is bool else np.count_nonzero(flags)


@dataclass(frozen=True)
class RunToFailure(_BuiltIn, keyword="failure"):
    """`failure`: replace only what has failed."""

    def due(self, part: Part) -> Numbers:
        return math.inf

    @property
    def renews(self) -> bool:
        return True


@dataclass(frozen=True)
class Age(_BuiltIn, keyword="age"):
    """`age:T`: replace each part when it reaches `age`."""

    age: float

    def due(self, part: Part) -> Numbers:
        return part.fitted + self.age

    @property
    def renews(self) -> bool:
        return True

    @property
    def planned_age(self) -> float:
        return self.age


@dataclass(frozen=True)
class Repair(Age, keyword="repair"):
    """`repair:T`: repair each failure, and replace the part when it reaches `age`."""


@dataclass(frozen=True)
class Ages(Policy, keyword="ages"):
    """`ages:T1,T2,…`: an age for each kind of position; inf runs one to failure."""

    ages: tuple[float, ...]
    counts: tuple[int, ...] = ()
    """How many positions each age is for, once the fleet is known."""

    vectorized = True
    reads_wear = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "ages", tuple(map(float, self.ages)))
        for age in (age for age in self.ages if age != math.inf):
            require_number("each age", age, above=0)

    @classmethod
    def of(cls, values: Sequence[float]) -> "Ages":
        """From the numbers in its text."""
        return cls(tuple(values))

    def over(self, kinds: Sequence[int]) -> "Ages":
        """For a vehicle with so many positions of each kind."""
        if len(self.ages) != len(kinds):
            raise InputError(
                f"policy {self.label} has {len(self.ages)} ages, and a vehicle {len(kinds)} kinds of position; "
                "name them under fleet.positions, and give an age for each in that order"
            )
        return Ages(self.ages, tuple(kinds))

    @cached_property
    def by_position(self) -> Array:
        return np.repeat(self.ages, self.counts or 1)

    def due(self, part: Part) -> Numbers:
        return part.fitted + self.by_position[part.position]

    @property
    def label(self) -> str:
        return f"ages:{','.join(f'{age:.12g}' for age in self.ages)}"

    @property
    def renews(self) -> bool:
        return True

    @property
    def planned_age(self) -> float:
        return max(self.ages)


@dataclass(frozen=True)
class Block(_BuiltIn, keyword="block"):
    """`block:T`: replace every part at each multiple of `interval` on the odometer, whatever its age."""

    interval: float

    def due(self, part: Part) -> Numbers:
        return _multiple_after(part.fitted, self.interval) * self.interval

    @property
    def renews(self) -> bool:
        return True

    @property
    def period(self) -> float:
        return self.interval

    @property
    def planned_age(self) -> float:
        return self.interval


@dataclass(frozen=True)
class Opportunistic(_BuiltIn, keyword="opportunistic"):
    """`opportunistic:T,t`: replace at `age`, and at any stop also every part that has reached `early_age`."""

    age: float
    early_age: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.early_age > self.age:
            raise InputError("early_age must not be above age; the order is opportunistic:AGE,EARLY_AGE")

    def due(self, part: Part) -> Numbers:
        return part.fitted + self.age

    def joins_stop(self, part: Part, odometer: Numbers) -> Numbers:
        return part.fitted + self.early_age <= odometer

    @property
    def renews(self) -> bool:
        return self.early_age == self.age

    @property
    def planned_age(self) -> float:
        return self.age


@dataclass(frozen=True)
class _Inspected(_BuiltIn):
    interval: float

    @property
    def period(self) -> float:
        return self.interval

    @property
    def inspection_interval(self) -> float:
        return self.interval


@dataclass(frozen=True)
class Inspect(_Inspected, keyword="inspect"):
    """`inspect:I,T`: at each inspection, every `interval` on the odometer, replace what has reached `age`."""

    age: float

    def due(self, part: Part) -> Numbers:
        if self.age == math.inf:
            return math.inf
        old_enough = _multiple_from(part.fitted + self.age, self.interval)
        return _larger(old_enough, _multiple_after(part.fitted, self.interval)) * self.interval

    @property
    def planned_age(self) -> float:
        return self.age


@dataclass(frozen=True)
class Condition(_Inspected, keyword="condition"):
    """`condition:I,w[,error]`: at each inspection, read the share of wear life used; replace above `worn`.

    Readings have independent normal errors with deviation `error`. Its default is an assumption.
    """

    worn: float
    error: float = 0.03

    reads_wear = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("worn (a share of the wear life, such as 0.85)", self.worn, below=10)
        require_number("error (a share of the wear life, such as 0.03)", self.error, below=1)

    def due(self, part: Part) -> Numbers:
        # Six deviations below the limit, no reading can exceed it.
        safe = self.worn - 6 * self.error
        inspection = _multiple_after(part.fitted + safe * part.wear_life if safe > 0 else part.fitted, self.interval)
        # The part's one random number stands for all its readings: it is caught when the chance of
        # having passed every inspection so far falls to that number.
        passed_all, passes = 1.0, True
        while self.error:
            used = (inspection * self.interval - part.fitted) / part.wear_life
            passed_all = passed_all * _normal_below((self.worn - used) / self.error, passes)
            passes = passed_all > part.chance
            if not _any(passes):
                break
            inspection = inspection + passes
        return inspection * self.interval


@dataclass(frozen=True)
class Depth(_Inspected, keyword="depth"):
    """`depth:I,D`: at each inspection, every `interval` on the odometer, pull what reads `depth` or beyond."""

    depth: float

    reads_wear = True

    def __post_init__(self) -> None:
        require_number("interval", self.interval, above=0)
        require_number("depth", self.depth)

    def read_with(self, wear: Wear | None) -> "Gauged":
        """The same rule, which now knows how the measure runs and how well it is read."""
        if wear is None or not wear.span:
            raise InputError(
                f"policy {self.label} needs wear readings: give a record of them, or [wear] with new and limit"
            )
        if not 0 < (share := wear.share_at(self.depth)) < 2:
            raise InputError(
                f"policy {self.label}: parts go from {wear.new:g} when new to {wear.limit:g}; pull them in between"
            )
        return Gauged(self.interval, self.depth, Condition(self.interval, share, min(wear.error_at(share), 0.9)))

    def due(self, part: Part) -> Numbers:
        raise InputError(f"policy {self.label} needs wear readings")


@dataclass(frozen=True)
class Gauged(Depth):
    """A depth rule that knows its gauge."""

    condition: Condition

    def due(self, part: Part) -> Numbers:
        return self.condition.due(part)

    @property
    def label(self) -> str:
        return Depth(self.interval, self.depth).label

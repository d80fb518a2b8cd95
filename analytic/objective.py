"""What a part is charged: at replacement, at failure, and per unit of use."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self, TypeAlias

import numpy as np
from scipy.special import gammainc

from analytic.errors import InputError, require_count, require_number
from analytic.numerics import Array, Numbers, RunningIntegral


@dataclass(frozen=True)
class LinearUse:
    """u(x) = when_new + slope × x."""

    when_new: float
    slope: float
    corners = ()

    def at(self, age: Numbers) -> Numbers:
        return self.when_new + self.slope * age

    def total(self, age: Numbers) -> Numbers:
        return age * (self.when_new + self.slope / 2 * age)


@dataclass(frozen=True)
class TableUse:
    """Straight lines between (age, rate) points, and level before the first and after the last."""

    corners: tuple[float, ...]
    rates: tuple[float, ...]

    def at(self, age: Numbers) -> Numbers:
        return np.interp(age, self.corners, self.rates)

    def total(self, age: Numbers) -> Numbers:
        ages, rates = np.array((0, *self.corners)), np.array((self.rates[0], *self.rates))
        areas = np.concatenate([[0], np.cumsum(np.diff(ages) * (rates[1:] + rates[:-1]) / 2)])
        last = np.searchsorted(ages, age, side="right") - 1
        return areas[last] + (age - ages[last]) * (rates[last] + self.at(age)) / 2


@dataclass(frozen=True)
class FunctionUse:
    """A user's function of age, which need not accept arrays."""

    function: Callable[[Numbers], Numbers]
    corners = ()

    def at(self, age: Numbers) -> Numbers:
        ages = np.asarray(age, dtype=float)
        try:
            rates = np.broadcast_to(np.asarray(self.function(ages), dtype=float), ages.shape)
        except (TypeError, ValueError):
            rates = np.vectorize(self.function, otypes=[float])(ages)
        if np.isnan(rates).any():
            raise InputError(f"use returns NaN at age {ages[np.isnan(rates)].flat[0]:g}")
        return rates[()]

    def total(self, age: Numbers) -> Numbers:
        return _integrated(self, 0.0, age)


UsePhase: TypeAlias = LinearUse | TableUse | FunctionUse


def _integrated(use: UsePhase, discount: float, age: Numbers) -> Numbers:
    return _integral_of(use, discount, math.frexp(np.max(age, initial=0.0))[1])(age)


@lru_cache(maxsize=64)
def _integral_of(use: UsePhase, discount: float, doublings: int) -> RunningIntegral:
    knots = np.concatenate([[0.0], 2.0 ** np.arange(doublings - 50, doublings + 0.1, 0.25), use.corners])
    return RunningIntegral(lambda age: use.at(age) * np.exp(-discount * age), knots)


MOST_RETREADS = 20
ASSUMED_ACCEPTANCE = (0.85, 0.2)


@dataclass(frozen=True)
class Retreading:
    """A casing, or any core, gets up to `most` further lives, each `life_factor` times a new part's.

    accepted: the share that is fit for another after a planned pull, or (age, share) points.
    accepted_after_failure: that share after a failure. Left out, they are assumed to be 0.85 and 0.2.
    days: that a casing spends at the retreader.
    """

    most: int
    accepted: float | Sequence[Sequence[float]] | None = None
    accepted_after_failure: float | None = None
    life_factor: float = 1.0
    days: float = 0.0

    def __post_init__(self) -> None:
        require_count("most", self.most, at_least=0)
        require_number("most", self.most, below=MOST_RETREADS + 1)
        require_number("life_factor", self.life_factor, above=0)
        require_number("days", self.days, at_least=0)
        if isinstance(self.accepted, list | tuple | np.ndarray):
            object.__setattr__(self, "accepted", _checked_points(self.accepted, "accepted", "[[0, 0.9], [20000, 0.5]]"))
        elif self.accepted is not None:
            require_number("accepted", self.accepted, at_least=0)
        require_number("accepted_after_failure", self.after_failure, at_least=0)
        for name, share in (("accepted", max(self.points[1])), ("accepted_after_failure", self.after_failure)):
            if share > 1:
                raise InputError(f"{name} must be a share of at most 1, not {share:g}")

    @cached_property
    def points(self) -> tuple[tuple[float, ...], ...]:
        """The ages, and the shares that are accepted after a pull at each."""
        if isinstance(self.accepted, Sequence):
            return tuple(zip(*self.accepted, strict=True))
        return (0.0,), (ASSUMED_ACCEPTANCE[0] if self.accepted is None else self.accepted,)

    @property
    def corners(self) -> tuple[float, ...]:
        return tuple(age for age in self.points[0] if age)

    @property
    def after_failure(self) -> float:
        return ASSUMED_ACCEPTANCE[1] if self.accepted_after_failure is None else self.accepted_after_failure

    def after_pull(self, age: Numbers) -> Numbers:
        ages, shares = self.points
        return shares[0] if len(ages) == 1 else np.interp(age, ages, shares)

    def after_pull_slope(self, age: Numbers) -> Numbers:
        ages, shares = self.points
        return np.concatenate([[0], np.diff(shares) / np.diff(ages), [0]])[np.searchsorted(ages, age)]

    def goes_on(self, tread: Numbers, age: Numbers, failed: Numbers, luck: Numbers) -> Numbers:
        """Whether a casing that comes off gets another life; `luck` is uniform between 0 and 1."""
        pulled = self.after_pull(age)
        return (tread < self.most) & (luck < pulled + failed * (self.after_failure - pulled))

    def with_acceptance(self, factor: float) -> Self:
        ages, shares = self.points
        scaled = [min(factor * share, 1.0) for share in shares]
        return replace(self, accepted=list(zip(ages, scaled, strict=True)) if len(ages) > 1 else scaled[0])


@dataclass(frozen=True)
class Objective:
    """One thing to minimise per unit of use: money, GWP, or any other impact category.

    replacement: charged at every replacement (the paper's c_r and d_r).
    failure: charged on top when the part failed (c_f).
    use: charged per unit of use: a number (b), a table of (age, rate) points, or a function of age.
    use_slope: the change of a numeric `use` per unit of age (a), of either sign.
    visit: charged per stop at which anything is replaced.
    downtime: charged per hour that a vehicle is out of service.
    inspection: charged per inspection of a vehicle.
    retread: charged in place of `replacement` when the part is a retread; by default the same.
    retreading: makes the formulas follow a casing through its lives. A scenario sets it from its own table.
    repair: all that is charged for a failure that is repaired, with no new part; by default `failure`.
    discount_rate: effective, a year.
    usage_a_year: the age that a part gains in a year. A scenario works it out; without one, ages are in years.
    """

    replacement: float
    failure: float = 0.0
    use: float | Sequence[Sequence[float]] | Callable[[Numbers], Numbers] = 0.0
    use_slope: float = 0.0
    visit: float = field(default=0.0, kw_only=True)
    downtime: float = field(default=0.0, kw_only=True)
    inspection: float = field(default=0.0, kw_only=True)
    unit: str = field(default="", kw_only=True)
    retread: float | None = field(default=None, kw_only=True)
    retreading: Retreading | None = field(default=None, kw_only=True, metadata={"in_tables": False})
    repair: float | None = field(default=None, kw_only=True)
    discount_rate: float = field(default=0.0, kw_only=True)
    usage_a_year: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("replacement", "failure", "visit", "downtime", "inspection"):
            require_number(name, getattr(self, name), at_least=0)
        require_number("use_slope", self.use_slope)
        require_number("retread", self.retread_price, at_least=0)
        require_number("repair", self.repair_price, at_least=0)
        require_number("discount_rate (a share, such as 0.08)", self.discount_rate, at_least=0, below=1)
        require_number("usage_a_year", 1.0 if self.usage_a_year is None else self.usage_a_year, above=0)
        if not isinstance(self.unit, str):
            raise InputError(f"unit must be text, not {self.unit!r}")
        if not self.replacement + self.visit + self.downtime:
            raise InputError("replacement must be above 0: a free replacement would be made without pause")
        if isinstance(self.use, list | tuple | np.ndarray):
            object.__setattr__(self, "use", _checked_points(self.use))
        elif not callable(self.use):
            require_number("use", self.use, at_least=0)
            return
        if self.use_slope:
            raise InputError("use_slope goes with a single number for use; put the slope in the curve itself")

    @cached_property
    def use_phase(self) -> UsePhase:
        if callable(self.use):
            return FunctionUse(self.use)
        if isinstance(self.use, Sequence):
            return TableUse(*zip(*self.use, strict=True))
        return LinearUse(self.use, self.use_slope)

    @property
    def planned(self) -> float:
        """What a planned replacement costs when the part has a stop to itself, as the formulas assume."""
        return self.replacement + self.visit

    @property
    def retread_price(self) -> float:
        return self.replacement if self.retread is None else self.retread

    @property
    def repair_price(self) -> float:
        return self.failure if self.repair is None else self.repair

    @cached_property
    def discount(self) -> float:
        """δ, per unit of age."""
        return math.log1p(self.discount_rate) / (self.usage_a_year or 1.0)

    def worth(self, age: Numbers) -> Numbers:
        """Of a charge of 1 at this age, when the part is new."""
        return np.exp(-self.discount * age) if self.discount else 1.0

    def annuity(self, age: Numbers) -> Numbers:
        """The worth of a charge of 1 for each unit of use up to this age."""
        return -np.expm1(-self.discount * age) / self.discount if self.discount else age

    def use_until(self, age: Numbers) -> Numbers:
        """The worth of the use phase up to this age."""
        use, discount = self.use_phase, self.discount
        if not discount:
            return use.total(age)
        if not isinstance(use, LinearUse):
            return _integrated(use, discount, np.minimum(age, 700 / discount))
        drift = use.slope and use.slope * gammainc(2, discount * age) / discount**2
        return use.when_new * self.annuity(age) + drift

    @property
    def casing(self) -> Retreading | None:
        """None unless a part can be retreaded at all."""
        return self.retreading if self.retreading and self.retreading.most else None

    @property
    def drifts(self) -> bool:
        """Whether use may change with age. If it does not, the exact and the published model are the same."""
        return not isinstance(self.use_phase, LinearUse) or bool(self.use_slope)

    def with_hours(self, planned: float, failure: float) -> Self:
        """These charges with the downtime of stops of known mean length folded in."""
        return replace(
            self,
            visit=self.visit + self.downtime * planned,
            failure=max(self.failure + self.downtime * (failure - planned), 0.0),
            repair=max(self.repair_price + self.downtime * (failure - planned), 0.0)
            if self.repair is not None
            else None,
            downtime=0.0,
        )

    def with_use(self, factor: float, offset: float = 0.0) -> Self:
        """These charges with the use phase u(x) replaced by factor × u(x) + offset."""
        use = self.use_phase
        if isinstance(use, LinearUse):
            return replace(self, use=factor * use.when_new + offset, use_slope=factor * use.slope)
        if isinstance(use, TableUse):
            return replace(self, use=[(age, factor * use.at(age) + offset) for age in use.corners])
        return replace(self, use=lambda age: factor * use.at(age) + offset)


def _checked_points(
    points: Sequence[Sequence[float]] | Array, name: str = "use", example: str = "[[0, 1.5], [20000, 1.7]]"
) -> tuple[tuple[float, float], ...]:
    if not len(points) or any(np.shape(point) != (2,) for point in points):
        raise InputError(f"{name} must be a number or a table of points such as {example}")
    previous = None
    for number, (age, rate) in enumerate(points, start=1):
        require_number(f"the age of {name} point {number}", age, at_least=0, above=previous)
        require_number(f"the rate of {name} point {number}", rate, at_least=0)
        previous = age
    return tuple((float(age), float(rate)) for age, rate in points)

"""What a part is charged: at replacement, at failure, and per unit of use."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import scipy

from analytic.errors import InputError, require_number
from analytic.numerics import Numbers
from analytic.retreading import Retreading
from analytic.uses import FunctionUse, LinearUse, TableUse, UsePhase, checked_points, integrated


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
    _least_extra: ClassVar[float | None] = 0.0

    def __post_init__(self) -> None:
        for name in ("replacement", "visit", "downtime", "inspection"):
            require_number(name, getattr(self, name), at_least=0)
        require_number("failure", self.failure, at_least=self._least_extra)
        require_number("use_slope", self.use_slope)
        require_number("retread", self.retread_price, at_least=0)
        require_number("repair", self.repair_price, at_least=self._least_extra)
        require_number("discount_rate (a share, such as 0.08)", self.discount_rate, at_least=0, below=1)
        require_number("usage_a_year", 1.0 if self.usage_a_year is None else self.usage_a_year, above=0)
        if not isinstance(self.unit, str):
            raise InputError(f"unit must be text, not {self.unit!r}")
        if not self.replacement + self.visit + self.downtime:
            raise InputError("replacement must be above 0: a free replacement would be made without pause")
        if isinstance(self.use, list | tuple | np.ndarray):
            object.__setattr__(self, "use", checked_points(self.use))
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

    def unplanned(self, is_repaired: bool) -> float:
        """All that a failure costs when the part has a stop to itself, whether it is repaired or replaced."""
        return self.repair_price + self.visit if is_repaired else self.planned + self.failure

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
            return integrated(use, discount, np.minimum(age, 700 / discount))
        drift = use.slope and use.slope * scipy.special.gammainc(2, discount * age) / discount**2
        return use.when_new * self.annuity(age) + drift

    @property
    def casing(self) -> Retreading | None:
        """None unless a part can be retreaded at all."""
        return self.retreading if self.retreading and self.retreading.most else None

    @cached_property
    def of_a_retread(self) -> Self:
        """With a retread's use phase."""
        return self.with_use(casing.use_factor) if (casing := self.casing) and casing.use_factor != 1 else self

    @property
    def drifts(self) -> bool:
        """Whether use may change with age. If it does not, the exact and the published model are the same."""
        return not isinstance(self.use_phase, LinearUse) or bool(self.use_slope)

    def with_hours(self, planned: float, failure: float) -> "Objective":
        """These charges with the downtime of stops of known mean length folded in."""
        extra = self.downtime * (failure - planned)
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        values.update(visit=self.visit + self.downtime * planned, failure=self.failure + extra, downtime=0.0)
        values.update(repair=None if self.repair is None else self.repair + extra)
        return _Timed(**values)

    def with_use(self, factor: float, offset: float = 0.0) -> Self:
        """These charges with the use phase u(x) replaced by factor × u(x) + offset."""
        use = self.use_phase
        if isinstance(use, LinearUse):
            return replace(self, use=factor * use.when_new + offset, use_slope=factor * use.slope)
        if isinstance(use, TableUse):
            return replace(self, use=[(age, factor * use.at(age) + offset) for age in use.corners])
        return replace(self, use=lambda age: factor * use.at(age) + offset)


@dataclass(frozen=True)
class _Timed(Objective):
    """`visit` holds a planned stop. A stop for a failure may be shorter, and then adds less than nothing."""

    _least_extra = None

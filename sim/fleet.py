"""Descriptions of a fleet and its depot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.errors import InputError, require_count, require_number, unknown
from analytic.lifetimes import Lifetime, as_lifetime, is_scipy
from analytic.numerics import Array, Numbers

DAYS_A_YEAR = 365
HOURS_A_DAY = 24


@dataclass(frozen=True)
class Position:
    """`count` alike places on each vehicle. Their lives are `life_factor` times those of `lifetime`,
    which defaults to the fleet's. With `new_only`, they never get a retread."""

    name: str
    count: int = 1
    life_factor: float = 1.0
    lifetime: Lifetime | None = None
    new_only: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"name must be text, not {self.name!r}")
        require_count("count", self.count)
        if not isinstance(self.new_only, bool):
            raise InputError(f"new_only must be true or false, not {self.new_only!r}")
        require_number("life_factor", self.life_factor, above=0)
        if self.lifetime is not None:
            object.__setattr__(self, "lifetime", as_lifetime(self.lifetime))


@dataclass(frozen=True)
class Fleet:
    """Vehicles that each carry a part at every position.

    daily_usage: accrues evenly while a vehicle is in service; parts do not age while it stands.
    duty_spread, wear_spread: coefficients of variation between vehicles, of daily usage and of a factor
        on the lives of all their parts. Both are lognormal with mean 1, drawn anew in each replication.
    start: "new", "staggered" (each part at a random point of its life), or the parts' ages,
        which are dealt to the positions in order and repeated if there are too few.
        A study replaces "history" by the ages of the parts that its record shows as running.
    """

    vehicles: int
    daily_usage: float
    positions: int | Sequence[Position] = 1
    days: float = 1825
    duty_spread: float = 0.0
    wear_spread: float = 0.0
    start: str | Sequence[float] = "new"

    def __post_init__(self) -> None:
        require_count("vehicles", self.vehicles)
        require_number("daily_usage", self.daily_usage, above=0)
        require_number("days", self.days, above=0)
        require_number("duty_spread", self.duty_spread, at_least=0, below=2)
        require_number("wear_spread", self.wear_spread, at_least=0, below=2)
        if isinstance(self.positions, list | tuple):
            object.__setattr__(self, "positions", tuple(self.positions))
            if not self.positions or not all(isinstance(place, Position) for place in self.positions):
                raise InputError("positions must be a number, or a list of at least one named position")
            if len({place.name for place in self.positions}) < len(self.positions):
                raise InputError("positions must have different names")
        else:
            require_count("positions", self.positions)
        if isinstance(self.start, str):
            if self.start not in ("new", "staggered", "history"):
                raise unknown("start", self.start, ("new", "staggered", "history"))
            return
        if np.ndim(self.start) != 1 or not len(self.start):
            raise InputError('start must be "new", "staggered", "history" or a list of ages')
        for age in self.start:
            require_number("each age in start", age, at_least=0)
        object.__setattr__(self, "start", tuple(map(float, self.start)))

    @cached_property
    def kinds(self) -> tuple[Position, ...]:
        """The positions as named kinds, however they were given."""
        return tuple(self.positions) if isinstance(self.positions, Sequence) else (Position("", self.positions),)

    @cached_property
    def parts_per_vehicle(self) -> int:
        return sum(kind.count for kind in self.kinds)

    @cached_property
    def kind_of(self) -> Array:
        """For each position, its place in `kinds`."""
        return np.arange(len(self.kinds)).repeat([kind.count for kind in self.kinds])

    @property
    def has_unlike_positions(self) -> bool:
        return any(kind.life_factor != 1 or kind.lifetime for kind in self.kinds)

    @property
    def yearly_usage(self) -> float:
        """Of all its parts together."""
        return self.parts * self.daily_usage * DAYS_A_YEAR

    @property
    def parts(self) -> int:
        return self.vehicles * self.parts_per_vehicle

    @property
    def position_names(self) -> list[str]:
        return [
            kind.name if kind.name and kind.count == 1 else f"{kind.name} {number}".strip()
            for kind in self.kinds
            for number in range(1, kind.count + 1)
        ]


@dataclass(frozen=True)
class Wear:
    """A measure that runs from `new` to `limit`, where the part is worn out and counts as failed.

    The share `break_in` of that goes at once, and the rest follows age to a `power`.
    A reading has a normal `error`, and is then rounded to `step`. `damage` ends lives with no warning.
    A record of wear readings sets all but that.
    """

    new: float | None = None
    limit: float | None = None
    error: float = 0.0
    step: float = 0.0
    unit: str = ""
    damage: Lifetime | None = None
    break_in: float = 0.0
    power: float = 1.0

    def __post_init__(self) -> None:
        if self.new is not None or self.limit is not None:
            require_number("new", self.new)
            require_number("limit", self.limit)
            if self.new == self.limit:
                raise InputError("limit must differ from new")
        require_number("error", self.error, at_least=0)
        require_number("step", self.step, at_least=0)
        require_number("break_in", self.break_in, above=-1, below=1)
        require_number("power", self.power, above=0)
        if not isinstance(self.unit, str):
            raise InputError(f"unit must be text, not {self.unit!r}")
        if self.damage is not None:
            object.__setattr__(self, "damage", as_lifetime(self.damage))

    @property
    def span(self) -> float:
        """Negative for a measure that falls; 0 if it is not known."""
        return 0.0 if self.new is None or self.limit is None else self.limit - self.new

    def share_at(self, reading: float) -> float:
        """The share of the wear life from which a part reads this or beyond, but for the error."""
        if self.step:
            step = math.copysign(self.step, self.span)
            reading = (math.ceil(reading / step - 0.02) - 0.5) * step
        return float(self.on_the_path((reading - (self.new or 0.0)) / self.span))

    def on_the_path(self, worn: Numbers) -> Numbers:
        """The share of the wear life at which this share of the span is gone."""
        rest = (worn - self.break_in) / (1 - self.break_in)
        return np.sign(rest) * np.abs(rest) ** (1 / self.power)

    def error_at(self, share: float) -> float:
        """Of a reading, in shares of the wear life."""
        return float(self.error / abs(self.span) / (1 - self.break_in) * share ** (1 - self.power) / self.power)


@dataclass(frozen=True)
class Spares:
    """A shelf that starts with `stock` parts, by default `reorder_point + order_quantity`.

    Whenever the parts on hand and on order, less those owed to waiting vehicles, fall to
    `reorder_point`, `order_quantity` more are ordered. They arrive after `lead_days`, a number or
    a distribution. An order quantity of 0 means that nothing is ever ordered.
    """

    reorder_point: int
    order_quantity: int
    lead_days: float | Lifetime
    stock: int | None = None

    def __post_init__(self) -> None:
        require_count("reorder_point", self.reorder_point, at_least=-1)
        require_count("order_quantity", self.order_quantity, at_least=0)
        if self.stock is not None:
            require_count("stock", self.stock, at_least=0)
        _check_duration(self, "lead_days")

    @property
    def opening_stock(self) -> int:
        return max(self.reorder_point + self.order_quantity, 0) if self.stock is None else self.stock


@dataclass(frozen=True)
class Depot:
    """Where parts are replaced. `bays` and `spares` are unlimited when left out.

    A stop takes `failure_hours` if any part failed, and `planned_hours` otherwise, however many
    parts it replaces. Each is a number or a distribution.
    """

    bays: int | None = None
    planned_hours: float | Lifetime = 0.0
    failure_hours: float | Lifetime = 0.0
    spares: Spares | None = None

    def __post_init__(self) -> None:
        if self.bays is not None:
            require_count("bays", self.bays)
        _check_duration(self, "planned_hours")
        _check_duration(self, "failure_hours")
        if not isinstance(self.spares, Spares | None):
            raise InputError("spares must be a table with reorder_point, order_quantity and lead_days")


def _check_duration(owner: object, name: str) -> None:
    value = getattr(owner, name)
    if isinstance(value, Lifetime) or is_scipy(value):
        object.__setattr__(owner, name, as_lifetime(value))
    else:
        require_number(name, value, at_least=0)

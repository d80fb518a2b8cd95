"""What an engine reports: lives that ended, with no price on them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from analytic.numerics import Array
from analytic.objective import Objective
from sim.streams import Vehicles

SHELF_COUNTS = ("stockouts", "put_off", "spares_issued", "spares_delivered", "spares_on_hand")


@dataclass(frozen=True, eq=False)
class StopTimes:
    """The days on which the vehicle stopped, had its spares, entered a bay, and drove off."""

    arrived: Array
    supplied: Array
    started: Array
    left: Array


@dataclass(frozen=True, eq=False)
class Details:
    """tread: 0 for a new part. counted: its casing was bought within the window. scrapped: that casing ends here.

    retreaded: the next part at this position is a retread. worn_out: it failed by wear, not by damage.
    before: the casing's use in its earlier lives.
    """

    tread: Array
    before: Array
    counted: Array
    scrapped: Array
    retreaded: Array
    worn_out: Array


@dataclass(frozen=True, eq=False)
class Record:
    """A batch of ended lives of one group, with an element for each life.

    `vehicle` (within the group) and `position` broadcast against the other arrays. `fitted` and
    `removed` are odometer readings. `share` is one over the number of parts replaced at the same stop.
    A repair has an element too, though the part stays on.
    """

    group: Vehicles
    vehicle: Array
    position: Array
    fitted: Array
    removed: Array
    failed: Array
    share: Array | None = None
    stop: StopTimes | None = None
    details: Details | None = None

    @cached_property
    def repaired(self) -> Array | None:
        plan = self.group.plan
        return self.failed & plan.repairs(self.fitted, self.removed) if plan.repairs_until else None

    @cached_property
    def age(self) -> Array:
        """0 for a repair, since a part's use is counted when it comes off."""
        age = self.removed - self.fitted
        return age if self.repaired is None else age * ~self.repaired

    @cached_property
    def counted(self) -> Array:
        """Whether it belongs to the long-run rate."""
        if self.details and self.group.plan.world.counts_casings:
            return self.details.counted
        return (self.fitted >= self.group.plan.begin) & (self.fitted < self.group.end[self.vehicle])

    @cached_property
    def ages_in_horizon(self) -> tuple[Array, Array]:
        """The age that each part reaches within the horizon, and the ages of those that were old on its first day."""
        reached = self.group.horizon[self.vehicle] - self.fitted
        np.maximum(np.minimum(reached, self.age, out=reached), 0, out=reached)
        is_new = self.group.plan.world.fleet.start == "new"
        return reached, np.zeros(0) if is_new else -self.fitted[(self.fitted < 0) & (self.age > 0)]


Sink: TypeAlias = Callable[[Record], None]


def prices_of(objective: Objective) -> list[float]:
    """Of a replacement, a failure that ends in one, a stop, an hour down, a retread for a new part, and a repair."""
    return [
        objective.replacement,
        objective.failure,
        objective.visit,
        objective.downtime,
        objective.retread_price - objective.replacement,
        objective.repair_price,
    ]

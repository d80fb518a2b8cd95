"""All that the compiled engine knows, in arrays, so that it can stop for more random numbers and go on."""

from typing import Any, NamedTuple

import numpy as np

from analytic.numerics import Array
from sim.compiled.rules import Rule


def _record(floats: str = "", counts: str = "", flags: str = "") -> np.dtype:
    kinds = ((floats, "f8"), (counts, "i8"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


SLOT = _record("fitted fails wear_life chance luck overdue", "position drawn filled")
"""A position and its part. It has used `drawn` of the `filled` lives that were put in its column."""

CASING = _record("used back", "tread", "counted")
"""`back` is the day on which it returns from the retreader."""

VEHICLE = _record(
    "daily_usage odometer goal end arrived supplied started",
    "parts early ticket last_ticket open",
    "has_failure is_past_horizon is_done",
)
"""parts: how many this stop replaces. early: those fitted before the goal. open: counted casings not yet scrapped.

`ticket` to `last_ticket` are its places in the queue for spares.
"""

EVENT = _record("day", "order kind subject")
"""Events of one day come in the `order` in which SimPy would have put them on its calendar."""

RUN = _record(
    "now",
    "step scheduled driving events orders logged unfinished open free_bays first_casing casings "
    "on_hand position demanded issued stockouts put_off delivered",
    "has_begun needs_supplies has_taken_stock",
)
"""The clock, how full each list is, and the shelf, whose `position` is on hand and on order, less what is owed."""

PLANNED, FAILURE, LEAD = range(3)
"""The rows of `durations`; the first two are also those of `queues`."""


class Setup(NamedTuple):
    width: int
    days: float
    begin: float
    joins_stops: bool
    repairs_until: float
    has_depot: bool
    has_shelf: bool
    reorder_point: int
    order_quantity: int
    is_detailed: bool
    counts_casings: bool
    most_retreads: int
    life_factor: float
    retreader_days: float
    after_failure: float


class State(NamedTuple):
    """Slot s is position s % width of vehicle s // width, and so are the places in `ends`, `casings` and `taken`."""

    setup: Setup
    rule: Rule
    run: Any
    vehicles: Any
    horizons: Array
    slots: Any
    ends: Array
    """The odometer at which each slot next needs a stop."""
    taken: Array
    """The slots that each vehicle's present stop deals with."""
    lives: Array
    """(layer, row, slot) as in `Group.tile`. The rows are used round and round."""
    durations: Array
    durations_used: Array
    on_the_road: Any
    """Each driving vehicle's next stop. The other events come and go quickly, and keep to a short calendar."""
    calendar: Any
    deliveries: Any
    queues: Array
    queue_ends: Array
    """For each queue for a bay, how many have left it and how many have joined it."""
    waiting: Array
    """By ticket, the vehicle to wake when that spare is issued, or −1."""
    shelf_counts: Array
    takes_retreads: Array
    acceptance: Array
    """Rows of ages and of the shares accepted after a pull."""
    casings: Any
    spares: Any
    """The retread that a slot is about to get; none if its tread is 0."""
    stock: Any
    log: Array
    """Rows: fitted, removed, share; arrived, supplied, started, left; before."""
    log_places: Array
    """Rows: vehicle, position, tread."""
    log_flags: Array
    """Rows: failed; counted, scrapped, retreaded, worn out."""

"""The rows of a log as entries, checked and in order."""

from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from analytic.numerics import Array, quiet
from experiments.records.cells.dates import day_of
from experiments.records.layout.layout import passing
from experiments.records.lives.identity import keys_of, opens, saying
from experiments.records.lives.rows import Rows
from experiments.records.lives.slots import NOWHERE, slots_of
from experiments.records.vocabulary import FAILING, State
from experiments.report.formatting import counted


class Kind(IntEnum):
    FAILED = 0
    REMOVED = 1
    FITTED = 2
    READING = 3
    OTHER = 4
    """A row about something else, which only shows where the vehicle was."""


_KINDS = dict.fromkeys(FAILING, Kind.FAILED) | {
    State.REMOVED: Kind.REMOVED,
    State.UNFAILED: Kind.REMOVED,
    State.FITTED: Kind.FITTED,
    State.RUNNING: Kind.READING,
    State.READING: Kind.READING,
}


@dataclass(frozen=True, eq=False)
class Entries:
    """By vehicle, each vehicle's in order. `vehicle` and `position` are codes, and `index` the row of the table.

    clock: the odometer, or else the day. refits: whether the wording ("replaced") says that a new part went on.
    merged: the rows that were taken as part of the job in the rows `merged_into`.
    repeated: a failure's row, once for each further failure that was listed at its very clock.
    """

    index: Array
    vehicle: Array
    position: Array
    clock: Array
    day: Array
    kind: Array
    refits: Array
    mode: Array
    merged: Array = field(default_factory=lambda: np.arange(0))
    merged_into: Array = field(default_factory=lambda: np.arange(0))
    repeated: Array = field(default_factory=lambda: np.arange(0))

    def take(self, chosen: Array) -> "Entries":
        return replace(self, **{entry.name: getattr(self, entry.name)[chosen] for entry in fields(self)[:8]})

    def joined(self, more: "Entries") -> "Entries":
        both = {
            entry.name: np.append(getattr(self, entry.name), getattr(more, entry.name)) for entry in fields(self)[:8]
        }
        return replace(self, **both)

    @cached_property
    def _ends(self) -> Array:
        order = np.lexsort([self.clock, self.vehicle]).astype(np.int32)
        starts = np.flatnonzero(opens(self.vehicle[order]))
        return order[np.array([starts, np.append(starts[1:], len(order)) - 1])]

    @property
    def first(self) -> Array:
        """Each vehicle's entry with the lowest clock."""
        return self._ends[0]

    @property
    def last(self) -> Array:
        return self._ends[1]

    @cached_property
    def place(self) -> Array:
        """A code for each position of each vehicle, in the order in which they first come up."""
        keys = self.vehicle.astype(np.int64) * (self.position.max(initial=0) + 2) + self.position
        return pd.factorize(keys)[0].astype(np.int32)

    @cached_property
    def work(self) -> Array:
        """The removals and fittings, place by place. At one stop the old part comes off first."""
        work = np.flatnonzero(self.kind <= Kind.FITTED).astype(np.int32)
        return work[np.lexsort([self.kind[work] == Kind.FITTED, self.clock[work], self.place[work]])]


def marked(rows: Rows, index: Array) -> Array:
    return np.bincount(index, minlength=len(rows.kept)) > 0


@quiet
def read_entries(rows: Rows) -> Entries:
    size, present = len(rows.kept), passing(rows.table, rows.layout.filters, "vehicles") & ~rows.table.overlong
    day = rows.days("date") if rows.has("date") else np.full(size, np.nan)
    clock = rows.ages("odometer") if rows.has("odometer") else day
    if rows.has("odometer"):
        rows.reject(np.isinf(clock) | (clock < 0), "must be finite and not negative", "odometer")
    else:
        rows.unit = "days"
    kind, refits, closes = _kinds(rows)
    vehicles, position = rows.labels("vehicle"), slots_of(rows).codes
    nameless, nowhere = vehicles.holds("") & rows.has("vehicle"), position == NOWHERE
    rows.reject(nameless, "has no value", "vehicle")
    if not nowhere.all():
        rows.reject(nowhere & (kind <= Kind.FITTED), "has no value", "position")
    vehicle = pd.factorize(vehicles.values, sort=True)[0].astype(np.int32)[vehicles.codes]
    usable = (
        present
        & ~nameless
        & np.isfinite(clock)
        & ((clock >= 0) & (np.isfinite(day) | (not rows.has("date"))) if rows.has("odometer") else True)
    )
    entries = Entries(
        np.arange(size, dtype=np.int32), vehicle, position, clock, day, kind, refits, rows.labels("mode").cells
    )
    entries = _in_order(rows, entries.take(usable & ~rows.bad))
    _close_watches(rows, entries, closes[entries.index])
    if rows.has("serial"):
        entries = _with_moves(rows, entries)
    return _with_register(rows, entries, vehicle) if rows.has("in_service") or rows.has("current") else entries


def _with_moves(rows: Rows, entries: Entries) -> Entries:
    """A rotation that names a part's new place is a fitting there."""
    work, serial = entries.work, keys_of(rows, "serial")[entries.index]
    work = work[np.lexsort([entries.kind[work], entries.clock[work], entries.place[work]])]
    is_new_here = opens(entries.place[work]) | opens(serial[work]) | (np.roll(entries.kind[work], 1) == Kind.FAILED)
    moved = work[is_new_here & saying(rows, "moved")[entries.index[work]]]
    entries.kind[moved], entries.refits[moved] = Kind.FITTED, True
    return replace(entries)  # without the order of work, which has changed


def _with_register(rows: Rows, entries: Entries, vehicle: Array) -> Entries:
    """With each vehicle's first fitting, if the log was kept from then on, and with its current odometer."""
    index = np.unique(vehicle, return_index=True)[1].astype(np.int32)
    index = index[passing(rows.table, rows.layout.filters, "vehicles")[index]]
    opened, found = rows.settings.watched_from, []
    if rows.has("in_service") and not rows.has("odometer"):
        day = rows.days("in_service", required=False)[index]
        day[day < (-np.inf if opened in (None, "start") else day_of(opened or "", "--watched-from"))] = np.nan
        found.append((Kind.FITTED, day, day))
    if rows.has("current") and rows.has("odometer"):
        found.append(
            (
                Kind.OTHER,
                rows.ages("current", required=False)[index],
                np.full(len(index), entries.day.max(initial=-np.inf)),
            )
        )
    places = np.unique(entries.position[entries.position != NOWHERE])
    for (kind, clock, day), place in product(found, places if len(places) else [NOWHERE]):
        like = (
            np.full(len(index), value, dtype=own.dtype)
            for value, own in ((kind, entries.kind), (False, entries.refits), ("", entries.mode))
        )
        more = Entries(index, vehicle[index], np.full(len(index), place), clock, day, *like)
        entries = entries.joined(more.take(np.isfinite(clock)))
    return entries.take(np.lexsort([entries.clock, entries.vehicle]))


def _kinds(rows: Rows) -> tuple[Array, Array, Array]:
    actions = rows.states("action")
    rows.skip(actions.holds(State.SKIPPED), "their action is to be left out")
    if rows.has("action"):
        rows.reject(actions.holds(None), "has no value", "action")
    kinds = _KINDS | {State.REPLACED: _KINDS[rows.layout.replaced_means]}
    kind = np.array([kinds.get(state, Kind.OTHER) for state in actions.values], dtype=np.int8)[actions.codes]
    if rows.has("event"):  # a second column says why the part came off
        why, came_off = rows.states("event"), actions.holds(State.REPLACED, State.REMOVED) | (not rows.has("action"))
        kind[came_off & ~why.holds(None)] = Kind.REMOVED
        kind[came_off & why.holds(*FAILING)] = Kind.FAILED
    kind[~rows.kept & (kind != Kind.READING)] = Kind.OTHER
    return kind, actions.holds(State.REPLACED), actions.holds(State.UNFAILED) & rows.kept


def _in_order(rows: Rows, entries: Entries) -> Entries:
    """By date, or else as in the file. The odometer must then not go backwards."""
    dated = rows.has("date") and rows.settings.ages != "cumulative"
    if dated or rows.settings.ages == "cumulative":
        entries = entries.take(np.lexsort([entries.clock, *([entries.day] if dated else []), entries.vehicle]))
    else:
        entries = entries.take(np.argsort(entries.vehicle, kind="stable"))
        own = entries.take(rows.kept[entries.index])
        steps = np.diff(own.clock)[np.diff(own.vehicle) == 0]
        if (steps < 0).sum() > 1 and not (steps > 0).any():  # newest first
            entries = entries.take(np.lexsort([-entries.index, entries.vehicle]))
    kept = np.flatnonzero(rows.kept[entries.index])
    groups = entries.vehicle if dated else entries.place
    kept = kept[np.argsort(groups[kept], kind="stable")]
    back = np.flatnonzero((np.diff(entries.clock[kept]) < 0) & (np.diff(groups[kept]) == 0))
    if len(back):
        first = back[np.argmin(entries.index[kept[back + 1]])]
        before, after = kept[first], kept[first + 1]
        where = f", to {entries.clock[after]:,.10g} from {entries.clock[before]:,.10g}"
        where += f" in row {rows.table.rows[entries.index[before]]}"
        where += "" if dated else " (with no date column, rows must be in order)"
        cause = "the odometer goes backwards" + ("" if rows.settings.skip_bad_rows else where)
        rows.reject(marked(rows, entries.index[kept[back + 1]]), cause)
    return _without_stray_readings(rows, entries) if dated and len(kept) < len(entries.index) else entries


def _without_stray_readings(rows: Rows, entries: Entries) -> Entries:
    """A row about other work is no evidence if its odometer does not lie between its neighbours'."""
    clock, kept = pd.Series(entries.clock), rows.kept[entries.index]
    below = clock.where(kept, 0).groupby(entries.vehicle).cummax()
    plausible = clock.where(kept | (clock >= below), np.inf)
    above = plausible[::-1].groupby(entries.vehicle[::-1]).cummin()[::-1]
    stray = ~kept & ((clock < below) | (clock > above)).to_numpy()
    if stray.any():
        rows.notes.append(
            f"The odometer of {counted(int(stray.sum()), 'row')} about other work is out of line (the first is row "
            f"{rows.table.rows[entries.index[stray].min()]}), so it was not used."
        )
    return entries.take(~stray)


def _close_watches(rows: Rows, entries: Entries, unfailed: Array) -> None:
    """A status of 0 or "censored" in the last row of a place ends the watch there; no part comes off."""
    if not unfailed.any():
        return
    order = np.lexsort([unfailed, entries.clock, entries.place])
    order = order[entries.kind[order] <= Kind.FITTED]
    is_last = np.zeros(len(unfailed), dtype=bool)
    is_last[order[opens(entries.place[order][::-1])[::-1]]] = True
    if rows.settings.ages == "cumulative" or is_last[unfailed].all():
        entries.kind[unfailed & is_last] = Kind.READING

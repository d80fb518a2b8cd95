"""A workshop log: a row for each thing done to a vehicle, from which the lives are rebuilt."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analytic.numerics import Array, quiet
from experiments.records.cells.dates import day_of
from experiments.records.layout.layout import Basis, passing
from experiments.records.lives.entries import Entries, Kind, marked
from experiments.records.lives.identity import keys_of, opens, saying, whole_lives
from experiments.records.lives.jobs import at_every_position, read_jobs
from experiments.records.lives.rows import COLUMNS, NO_PART, Rows, named_states
from experiments.records.lives.slots import NOWHERE, slots_of
from experiments.records.lives.traits import TOLD_BY
from experiments.records.vocabulary import State, suggests
from experiments.report.formatting import counted


@dataclass(frozen=True, eq=False)
class Rebuilt:
    """A value for each life, place by place. `at`, `began` and `ended` are entries: at its place, and at each end.

    fitted: the clock when it went on. is_first: whether it was on before the log began.
    unknown: how many such parts were left out. orphans: the removals of parts that were never fitted.
    """

    at: Array
    began: Array
    ended: Array
    fitted: Array
    entry: Array
    age: Array
    watched_on: Array
    running: Array
    is_first: Array
    unknown: int
    orphans: Array


@quiet
def rebuild(entries: Entries, first_part: str | None, cumulative: bool = False, by_serial: bool = False) -> Rebuilt:
    work, place, clock = entries.work, entries.place, entries.clock
    vehicle = np.cumsum(opens(entries.vehicle), dtype=np.int32) - 1
    is_fitting, is_opening = entries.kind[work] == Kind.FITTED, opens(place[work])
    # A place that logs a fitting after a removal is taken to log them all.
    logs_refits = (
        np.bincount(place[work][is_fitting & ~is_opening & ~entries.refits[work]], minlength=place.max() + 1) > 0
    )
    starts = is_fitting | ((entries.refits[work] | ~logs_refits[place[work]]) & (not by_serial))
    is_closing = np.roll(is_opening, -1)
    following = np.where(is_closing, entries.last[vehicle[work]], np.roll(work, -1))
    lasted = is_closing | (clock[following] > clock[work])
    has_part = np.roll(starts & lasted, 1)

    # Each place of a vehicle had a part before its first row, unless that row is a fitting.
    at = np.unique(place, return_index=True)[1].astype(np.int32)
    has_positions = np.bincount(vehicle[entries.position != NOWHERE], minlength=len(entries.first)) > 0
    at = at[(entries.position[at] != NOWHERE) | ~has_positions[vehicle[at]]]
    opening = np.full(place.max() + 1, -1, dtype=np.int32)
    opening[place[work[is_opening]]] = work[is_opening]
    at = at[(opening[place[at]] < 0) | (entries.kind[opening[place[at]]] != Kind.FITTED)]
    untouched = opening[place[at]] < 0
    first_end = np.where(untouched, entries.last[vehicle[at]], opening[place[at]])
    first = entries.first[vehicle[at]]
    by_date = np.array_equal(clock, entries.day)
    seen_from = np.ones(len(at), dtype=bool) if by_date else _opens_watch(entries)[vehicle[at]] & (not cumulative)
    if not by_date and np.isfinite(entries.day).all() and not cumulative:
        seen_from |= _is_seen_late(entries)[vehicle[at]]
    watched = np.where(seen_from, clock[first], 0.0)
    is_from_new = seen_from & (watched == 0) & (not by_date)  # a reading of 0 shows it
    known = ((first_part == "new") | is_from_new) & (untouched | (clock[first_end] > watched))

    own = starts & lasted
    began, ended = np.append(first[known], work[own]), np.append(first_end[known], following[own])
    fitted = np.append(clock[first[known]] * by_date, clock[work[own]])
    watched_on = np.append(np.where(seen_from, entries.day[first], np.nan)[known], entries.day[work[own]])
    at = np.append(at[known], work[own])
    order = np.argsort(place[at], kind="stable")
    return Rebuilt(
        at=at[order],
        began=began[order],
        ended=ended[order],
        fitted=fitted[order],
        entry=(np.append(watched[known], clock[work[own]]) - fitted)[order],
        age=(clock[ended] - fitted)[order],
        watched_on=watched_on[order],
        running=np.append(untouched[known], is_closing[own])[order],
        is_first=order < known.sum(),
        unknown=int((~known).sum()),
        orphans=work[~is_fitting & ~is_opening & ~has_part],
    )


def _is_seen_late(entries: Entries) -> Array:
    """For each vehicle, whether its odometer was far from 0 on the day on which readings open the log."""
    first, last = entries.first, entries.last
    opened, days = entries.day[first].min(), (entries.day[last] - entries.day[first]).sum()
    if not days or np.count_nonzero((entries.day[first] == opened) & (entries.kind[first] == Kind.READING)) < 2:
        return np.zeros(len(first), dtype=bool)
    pace = (entries.clock[last] - entries.clock[first]).sum() / days
    is_late = entries.clock[first] > 2 * pace * (entries.day[first] - opened + 7)
    at_a_job = entries.kind[first] != Kind.READING
    return is_late | (2 * is_late[at_a_job].sum() > at_a_job.sum())


def _opens_watch(entries: Entries) -> Array:
    """For each vehicle, whether its first row is a reading from which it was watched.

    A vehicle's only row is where its watch ends, unless the others show that the log opens with readings.
    """
    is_reading, alone = (
        entries.kind[entries.first] == Kind.READING,
        entries.clock[entries.first] == entries.clock[entries.last],
    )
    return is_reading & (~alone | (is_reading[~alone].sum() * 2 > (~alone).sum()))


def read_workshop_log(rows: Rows) -> pd.DataFrame:
    entries, settings = read_jobs(rows), rows.settings
    if not len(entries.index):
        return pd.DataFrame(columns=COLUMNS)
    entries = at_every_position(entries) if settings.positions == "all" else entries
    by_serial = rows.has("serial") and rows.layout.columns["serial"] == rows.layout.columns.get("position")
    lives = rebuild(entries, settings.first_part, settings.ages == "cumulative", by_serial)
    rows.reject(marked(rows, entries.index[lives.orphans]), "a part is removed before any is fitted there")
    if settings.first_part == "new" and rows.has("odometer"):
        at_once = (entries.clock == 0) & (entries.kind <= Kind.REMOVED)
        rows.reject(marked(rows, entries.index[at_once]), "a part comes off at age 0")
    age, ended_on = _to_the_end(rows, entries, lives)
    told_by, slots = _told_by(rows, entries, lives), slots_of(rows)
    filters = [condition for condition in rows.layout.filters if condition.picks == "lives"]
    chosen = passing(rows.table, tuple(filters))[told_by] & ((told_by >= 0) | (not filters))
    wanted = _of_sound_vehicles(rows, entries)[lives.at] & chosen
    wanted &= (entries.position[lives.at] != NOWHERE) | (slots.parts is None)
    _account(rows, entries, lives, wanted)
    if other := np.count_nonzero(~chosen):
        rows.notes.append(
            f"{other:,} lives were left out because {' or '.join(condition.others for condition in filters)}."
        )
    at, ended, running = lives.at[wanted], lives.ended[wanted], lives.running[wanted]
    failed = (entries.kind[ended] == Kind.FAILED) & ~running
    state = named_states(failed, State.REMOVED)
    state[running] = str(State.RUNNING)
    positions = np.append(slots.positions, "").astype(object)
    table: dict[str, Any] = {
        "row": rows.table.rows[entries.index[ended]],
        "vehicle": rows.labels("vehicle").cells[entries.index[at]],
        "position": positions[entries.position[at]],
        "age": age[wanted],
        "upper": np.where(failed, age[wanted], np.inf),
        "entry": lives.entry[wanted],
        "count": 1.0,
        "state": state,
        "mode": np.where(failed, entries.mode[ended], ""),
        "watched_on": lives.watched_on[wanted],
        "ended_on": ended_on[wanted],
        TOLD_BY: told_by[wanted],
    }
    if (looked_worn := saying(rows, "worn")[entries.index[ended]] & ~failed & ~running).any():
        table["looked_worn"] = looked_worn
    if len(entries.repeated):
        table["repeats"] = np.bincount(entries.repeated, minlength=len(rows.kept))[entries.index[ended]]
    table |= {} if slots.parts is None else {"group": slots.parts[entries.position[at]]}
    if rows.has("odometer"):
        table["fitted"] = lives.fitted[wanted]
        if lives.unknown:
            is_repaired = ~lives.is_first & opens(entries.place[lives.at]) & (entries.kind[lives.began] == Kind.FAILED)
            table["prior"] = np.where(is_repaired, lives.fitted, 0.0)[wanted]
    found = pd.DataFrame(table, copy=False)
    if by_serial:
        found["position"] = ""
    if not rows.has("serial") or found.empty:
        return found
    serials, began = keys_of(rows, "serial")[entries.index], lives.began[wanted]
    is_told_by_start = (
        (entries.kind[began] == Kind.FITTED) | suggests(rows.column("serial").header, "serial_on")
    ) & ~lives.is_first[wanted]
    is_told_by_end = ~running & (entries.kind[ended] != Kind.FITTED)
    serial = np.where(is_told_by_start, serials[began], np.where(is_told_by_end, serials[ended], -1))
    return whole_lives(rows, found, entries.index[ended], serial)


@quiet
def _to_the_end(rows: Rows, entries: Entries, lives: Rebuilt) -> tuple[Array, Array]:
    """The ages and last days, with running parts carried on to the end of the watch."""
    ended_on = entries.day[lives.ended]
    if rows.settings.watched_until != "end":
        return lives.age, ended_on
    end = max(entries.day.max(), day_of(rows.settings.as_of, "--as-of") if rows.settings.as_of else -np.inf)
    used, days = (values[entries.last] - values[entries.first] for values in (entries.clock, entries.day))
    # A vehicle whose rows span under a month has no pace of its own to go by.
    pace = np.where(
        days >= 30, used / days, used.sum() / days.sum() if days.sum() > 0 else float(not rows.has("odometer"))
    )
    more = (end - ended_on) * pace[np.cumsum(opens(entries.vehicle))[lives.at] - 1]
    return np.where(lives.running, lives.age + more, lives.age), np.where(lives.running, end, ended_on)


def _of_sound_vehicles(rows: Rows, entries: Entries) -> Array:
    """Dropping one row of a log would join two lives into one, so the whole vehicle goes."""
    vehicles = rows.labels("vehicle").codes
    unsound = np.isin(vehicles, vehicles[rows.bad & passing(rows.table, rows.layout.filters, "rows", "vehicles")])
    rows.skip(unsound, "their vehicle has a bad row")
    return ~unsound[entries.index]


def _told_by(rows: Rows, entries: Entries, lives: Rebuilt) -> Array:
    """The row that describes each part: the one that fitted it, or else the one that took it off or last saw it."""
    if rows.settings.labels == "fitted":
        return np.where(lives.is_first, -1, entries.index[lives.began])
    told_by_start = ~lives.is_first & ((entries.kind[lives.began] == Kind.FITTED) | lives.running)
    telling = np.where(told_by_start, lives.began, lives.ended)
    if rows.settings.labels == "removed":
        is_told = entries.kind == Kind.READING
        for place in rows.layout.describing:
            is_told &= ~rows.column(place).labels.holds("")[entries.index]
        seen, readings = np.full(entries.place.max() + 1, -1), np.flatnonzero(is_told)
        seen[entries.place[readings]] = readings
        last = seen[entries.place[lives.at]]
        is_seen = lives.running & (last > lives.began) & (entries.kind[lives.began] != Kind.FITTED)
        is_elsewhere = lives.running & lives.is_first & (last < 0)
        return np.where(is_elsewhere, -1, entries.index[np.where(is_seen, last, telling)])
    return entries.index[telling]


def _account(rows: Rows, entries: Entries, lives: Rebuilt, wanted: Array) -> None:
    if len(entries.merged):
        later, earlier = (rows.table.rows[values[0]] for values in (entries.merged, entries.merged_into))
        rows.skip(marked(rows, entries.merged), "the same job as an earlier row")
        rows.notes.append(
            f"{counted(len(entries.merged), 'row')} repeated a job at the same place and time (such as row {later}, "
            f"after row {earlier}), and each job counts once. If those were different parts, add a column of positions."
        )
    if rows.layout.has_several_parts and rows.has("action"):
        came_off = rows.states("action").holds(State.FAILED, State.REMOVED, State.REPLACED)
        if unnamed := int(np.count_nonzero(came_off & rows.skipped.get(NO_PART, False))):
            rows.notes.append(
                f"{counted(unnamed, 'replacement')} named no part. Each that was of one of these parts joins two lives "
                "into one; name its part, or leave it out with --where."
            )
            if unnamed > 0.01 * came_off.sum():
                rows.concerns.append(f"{unnamed:,} replacements name no part")
    if fitted_over := np.count_nonzero(wanted & ~lives.running & (entries.kind[lives.ended] == Kind.FITTED)):
        rows.notes.append(
            f"{fitted_over:,} parts were fitted over with no removal, and were taken as removed unfailed."
        )
    if lives.unknown:
        rows.unknown_starts = lives.unknown
        rows.notes.append(f"{lives.unknown:,} parts were on before the log began, and were left out as of unknown age.")
    assumed = np.count_nonzero(wanted & lives.is_first)
    if assumed and rows.layout.basis.get("first_part") is Basis.PROVED and rows.settings.ages != "cumulative":
        rows.notes.append(
            f"{assumed:,} first parts have no fitting in the log. They do not clearly outlast the others, so "
            "they were taken as fitted at odometer 0, and watched from their vehicle's first reading; "
            "--first-part skip leaves them out."
        )

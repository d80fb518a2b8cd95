"""A workshop log: a row for each thing done to a vehicle, from which the lives are rebuilt."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.inputs.history.dates import read_dates
from experiments.inputs.history.numbers import NumberReader
from experiments.inputs.history.sheet import Sheet
from experiments.inputs.history.states import State, read_states, settle_replacements

_ORDER_AT_A_STOP = {State.FAILED: 0, State.REMOVED: 0, State.FITTED: 1, State.READING: 2}


class Entry(NamedTuple):
    vehicle: str
    position: str
    odometer: float
    day: float
    action: State
    refits: bool
    """Whether the wording ("replaced") says that a new part went on."""
    mode: str
    place: int


class Life(NamedTuple):
    fitted: float
    watched: Entry
    ended: Entry
    position: str
    state: State
    assumed_new: bool


class LogFault(Exception):
    def __init__(self, entry: Entry, cause: str) -> None:
        self.entry, self.cause = entry, cause


def read_workshop_log(sheet: Sheet, numbers: NumberReader) -> pd.DataFrame:
    entries = _entries(sheet, numbers)
    rebuilder = _Rebuilder(sheet, entries)
    lives: list[Life] = []
    for _, group in groupby(entries, attrgetter("vehicle")):
        own = list(group)
        try:
            if sheet.bad_rows and any(sheet.rows[entry.place] in sheet.bad_rows for entry in own):
                raise LogFault(own[0], "")
            lives += list(rebuilder.lives_of_vehicle(own))
        except LogFault as fault:
            if not sheet.options.skip_bad_rows:
                cause = f"{fault.cause}. Correct it, or leave the vehicle out with --skip-bad-rows"
                raise sheet.error(cause, fault.entry.place) from None
            # Dropping one row of a log would join two lives into one, so the whole vehicle goes.
            rows = [row for entry in own if (row := int(sheet.rows[entry.place])) not in sheet.bad_rows]
            sheet.skipped.setdefault("their vehicle has a bad row", []).extend(rows)
    table = pd.DataFrame(
        {
            "row": sheet.rows[[life.ended.place for life in lives]],
            "vehicle": [life.ended.vehicle for life in lives],
            "position": [life.position for life in lives],
            "age": [life.ended.odometer - life.fitted for life in lives],
            "entry": [life.watched.odometer - life.fitted for life in lives],
            "count": 1.0,
            "state": np.array([life.state for life in lives], dtype=object),
            "mode": [life.ended.mode if life.state is State.FAILED else "" for life in lives],
            "watched_on": [life.watched.day for life in lives],
            "ended_on": [life.ended.day for life in lives],
        }
    )
    table.insert(4, "upper", np.where(table["state"] == State.FAILED, table["age"], np.inf))
    _account_for_first_parts(sheet, table, np.array([life.assumed_new for life in lives], dtype=bool))
    sheet.notes.extend(rebuilder.notes())
    return table


def _entries(sheet: Sheet, numbers: NumberReader) -> list[Entry]:
    """The rows by vehicle, each vehicle's in the order of its dates, or of the file if there are none."""
    size, dated = len(sheet.rows), "date" in sheet.roles
    days = read_dates(sheet, "date", required=True) if dated else np.full(size, np.nan)
    if "odometer" in sheet.roles:
        odometer = numbers.ages("odometer")
        sheet.reject(np.isinf(odometer) | (odometer < 0), "must be finite and not negative", "odometer")
    else:
        odometer, numbers.unit = days, "days"
    actions = read_states(sheet, "action")
    sheet.reject(pd.isna(actions), "has no value", "action")
    refits = actions == State.REPLACED
    if "event" in sheet.roles:  # a second column says why the part came off
        why, came_off = read_states(sheet, "event"), refits | (actions == State.REMOVED)
        actions[came_off & pd.notna(why)] = State.REMOVED
        actions[came_off & (why == State.FAILED)] = State.FAILED
    actions = settle_replacements(sheet, actions)
    actions[actions == State.UNFAILED] = State.REMOVED
    actions[(actions == State.RUNNING) | pd.isna(actions)] = State.READING
    vehicles, positions = sheet.labels("vehicle"), sheet.labels("position")
    sheet.reject(vehicles == "", "has no value", "vehicle")
    if (positions != "").any():
        sheet.reject((positions == "") & (actions != State.READING), "has no value", "position")

    vehicle_codes = pd.factorize(vehicles, sort=True)[0]
    if dated:
        order = np.lexsort([odometer, days, vehicle_codes])
    else:
        order = np.argsort(vehicle_codes, kind="stable")
        steps = np.diff(odometer[order])[np.diff(vehicle_codes[order]) == 0]
        if (steps < 0).sum() > 1 and not (steps > 0).any():  # newest first
            order = np.lexsort([-np.arange(size), vehicle_codes])
    columns = (vehicles, positions, odometer, days, actions, refits, sheet.labels("mode"), np.arange(size))
    return list(map(Entry, *(column[order].tolist() for column in columns)))


class _Rebuilder:
    def __init__(self, sheet: Sheet, entries: list[Entry]) -> None:
        self._sheet, self._dated = sheet, "date" in sheet.roles
        self._first_part = sheet.options.first_part or (None if "odometer" in sheet.roles else "skip")
        self._has_fittings = any(entry.action is State.FITTED for entry in entries)
        self._unexplained = self._unknown_starts = 0

    def notes(self) -> Iterator[str]:
        if self._unexplained:
            yield f"{self._unexplained:,} parts were fitted over with no removal, and were taken as removed unfailed."
        if self._unknown_starts:
            yield f"{self._unknown_starts:,} parts were on before the log began, and were left out as of unknown age."

    def lives_of_vehicle(self, entries: list[Entry]) -> Iterator[Life]:
        by_position: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            by_position[entry.position].append(entry)
        for sequence in [entries] if self._dated else by_position.values():
            for before, after in pairwise(sequence):
                if after.odometer < before.odometer:
                    raise LogFault(
                        after,
                        f"the odometer goes backwards, to {after.odometer:,.10g} from {before.odometer:,.10g} "
                        f"in row {self._sheet.rows[before.place]}"
                        + ("" if self._dated else " (with no date column, rows must be in order)"),
                    )
        first, last = min(entries, key=attrgetter("odometer")), max(reversed(entries), key=attrgetter("odometer"))
        for position, own in by_position.items():
            if position or len(by_position) == 1:
                own.sort(key=lambda entry: (entry.odometer, _ORDER_AT_A_STOP[entry.action]))
                yield from self._lives_at(
                    position, [each for each in own if each.action is not State.READING], first, last
                )

    def _lives_at(self, position: str, work: list[Entry], first: Entry, last: Entry) -> Iterator[Life]:
        for before, after in pairwise(work):
            if before.odometer == after.odometer and State.FITTED not in {before.action} ^ {after.action}:
                raise LogFault(after, f"it duplicates or contradicts row {self._sheet.rows[before.place]}")
        # A log that records a fitting after a removal is taken to record them all.
        logs_refits = any(after.action is State.FITTED for after in work[1:])
        part = self._first_part_at(work, first)
        for entry in work:
            is_fitting = entry.action is State.FITTED
            if part and entry.odometer > part[1].odometer:
                self._unexplained += is_fitting
                yield Life(*part[:2], entry, position, State.REMOVED if is_fitting else entry.action, part[2])
            elif not is_fitting and entry is not work[0]:
                raise LogFault(entry, "a part is removed before any is fitted there")
            part = (entry.odometer, entry, False) if is_fitting or entry.refits or not logs_refits else None
        if part:
            yield Life(*part[:2], last, position, State.RUNNING, part[2])

    def _first_part_at(self, work: list[Entry], first: Entry) -> tuple[float, Entry, bool] | None:
        """The part that was on when the log began: its odometer at fitting, and where the watch starts."""
        if work and work[0].action is State.FITTED:
            return None
        if self._first_part is None and self._has_fittings and work:
            raise LogFault(
                work[0],
                "a part is removed before any is fitted there; if it was on when the log began, give "
                "--first-part skip, or --first-part new if it was fitted at odometer 0",
            )
        if self._first_part == "skip" or (self._first_part is None and self._has_fittings):
            self._unknown_starts += 1
            return None
        if work and not work[0].odometer:
            raise LogFault(work[0], "a part comes off at age 0")
        return 0.0, first if first.action is State.READING else first._replace(odometer=0.0, day=math.nan), True


def _account_for_first_parts(sheet: Sheet, table: pd.DataFrame, assumed: np.ndarray) -> None:
    if not assumed.any() or sheet.options.first_part:
        return
    others = table["age"][~assumed & (table["state"] != State.RUNNING)]
    firsts = table["age"][assumed]
    if len(others) and firsts.median() > max(others.max(), 2 * others.median()):
        raise sheet.error(
            f"the log does not say when each first part was fitted. Counted from odometer 0 they would last "
            f"{firsts.median():,.6g}, far longer than any later part. Give --first-part skip to leave them "
            "out, or --first-part new if they really were original"
        )
    sheet.notes.append(
        f"{assumed.sum():,} first parts have no fitting in the log. They were taken as fitted at odometer 0, and "
        "watched from their vehicle's first reading; --first-part skip leaves them out."
    )

"""From a log's entries to its jobs: the failure list is applied, and the rows of one job become one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.records.layout.layout import Failures
from experiments.records.lives.entries import Entries, Kind, read_entries
from experiments.records.lives.identity import opens
from experiments.records.lives.rows import Rows
from experiments.records.lives.slots import NOWHERE, slots_of
from experiments.records.vocabulary import folded
from experiments.report.formatting import counted


def read_jobs(rows: Rows) -> Entries:
    entries, window = read_entries(rows), None if rows.settings.merge_within == "none" else rows.settings.merge_within
    if rows.layout.failures:
        entries = _with_failures(rows, entries, rows.layout.failures, window or 0.0)
    return _merged(entries, window, rows.has("date"))


def at_every_position(entries: Entries) -> Entries:
    """With an entry for each position at the end of each vehicle's rows, so that a part that lasted is seen too."""
    positions = np.unique(entries.position[entries.position != NOWHERE])
    ends = entries.take(np.repeat(entries.last, len(positions)))
    kinds = np.full(len(ends.kind), Kind.OTHER, dtype=np.int8)
    joined = entries.joined(replace(ends, position=np.tile(positions, len(entries.last)), kind=kinds))
    return joined.take(np.argsort(joined.vehicle, kind="stable"))


def _codes(names: Array, known: Array, codes: Array) -> Array:
    """The log's code for each name of the list, or NOWHERE."""
    coded = dict(zip(map(folded, known), codes, strict=True)) | ({"": NOWHERE} if len(known) > 1 else {})
    return np.array([coded.get(folded(name), NOWHERE) for name in names], dtype=int)


def _with_failures(rows: Rows, entries: Entries, listed: Failures, window: float) -> Entries:
    """A listed failure marks the replacement of its vehicle and day. If there is none, it is one of its own."""
    vehicles, slots, by_day = rows.labels("vehicle").values, slots_of(rows), listed.day is not None
    has_positions = bool((entries.position != NOWHERE).any())
    sought = pd.DataFrame(
        {
            "vehicle": _codes(listed.vehicle, vehicles, pd.factorize(vehicles, sort=True)[0]),
            "position": NOWHERE,
            "when": listed.odometer if listed.day is None else np.floor(listed.day),
            "listed": np.arange(len(listed.vehicle)),
        }
    )
    keys = ["vehicle"]
    named, known = (
        np.full(len(sought), "", dtype=object) if listed.position is None else listed.position,
        slots.positions,
    )
    if slots.parts is not None and listed.part is not None:
        named, known = listed.part + " " + named, slots.parts + " " + known
        sought["part"] = list(map(folded, listed.part))
        keys.append("part")
    if has_positions and (listed.position is not None or "part" in keys):
        sought["position"] = _codes(named, known, np.arange(len(known)))
        if listed.position is not None:
            keys.append("position")
    removals = np.flatnonzero(entries.kind <= Kind.REMOVED)
    jobs = pd.DataFrame(
        {
            "vehicle": entries.vehicle[removals].astype(int),
            "position": entries.position[removals].astype(int),
            "when": (np.floor(entries.day) if by_day else entries.clock)[removals],
            "entry": removals,
        }
    )
    if slots.parts is not None:
        jobs["part"] = pd.Series(list(map(folded, slots.parts)), dtype=sought["part"].dtype)[jobs["position"]].array
    jobs["rivals"] = jobs.groupby([*keys, "when"])["position"].transform("nunique")
    found = pd.merge_asof(
        sought.sort_values("when"),
        jobs.sort_values("when")[[*keys, "when", "entry", "rivals"]],
        on="when",
        by=keys,
        direction="nearest",
        tolerance=max(window, 1e-9),
    )
    matched, rest = found.dropna(subset="entry"), found[found["entry"].isna()]
    if matched.empty:
        same = "day" if by_day else "odometer"
        raise rows.table.error(f"no failure in {listed.source} has a replacement here, on the same vehicle and {same}")
    if (matched["rivals"] > 1).any():
        raise rows.table.error(
            f"several positions were replaced at a failure in {listed.source}; add a column of positions to that list"
        )
    entry, modes = matched["entry"].to_numpy(int), listed.mode[matched["listed"]]
    entries.kind[entry] = Kind.FAILED
    entries.mode[entry] = np.where(modes == "", entries.mode[entry], modes)
    rows.notes.append(
        f"{listed.source} marks {counted(len(np.unique(entry)), 'replacement')} as failures; the others were planned."
    )
    return _with_unmatched(rows, entries, listed, rest, (rest["position"] != NOWHERE) | (not has_positions))


def _with_unmatched(
    rows: Rows, entries: Entries, listed: Failures, rest: pd.DataFrame, has_place: pd.Series
) -> Entries:
    clocks, known = listed.odometer if rows.has("odometer") else listed.day, rest["vehicle"].isin(entries.vehicle)
    complete = listed.certain and clocks is not None and (listed.day is not None or not rows.has("date"))
    added = rest[known & has_place & complete]
    concerned = known.sum() if any(condition.picks == "vehicles" for condition in rows.layout.filters) else len(rest)
    if concerned > len(added):
        rows.notes.append(
            f"{counted(concerned - len(added), 'listed failure')} matched no replacement, and could not be used. "
            "If they are this part's, lives look longer than they are."
        )
    if added.empty or clocks is None:
        return entries
    own, size = added["listed"].to_numpy(), len(added)
    rows.notes.append(f"{counted(size, 'listed failure')} had no replacement in the record, and count as one.")
    # Each stands in the row of its vehicle's first entry, having none of its own.
    beside = np.flatnonzero(opens(entries.vehicle))
    more = Entries(
        entries.index[beside[np.searchsorted(entries.vehicle[beside], added["vehicle"])]],
        added["vehicle"].to_numpy(np.int32),
        added["position"].to_numpy(),
        clocks[own],
        np.full(size, np.nan) if listed.day is None else listed.day[own],
        np.full(size, Kind.FAILED, dtype=np.int8),
        np.ones(size, dtype=bool),
        listed.mode[own],
    )
    joined = entries.joined(more)
    return joined.take(np.lexsort([joined.clock, joined.vehicle]))


def _merged(entries: Entries, window: float | None, dated: bool) -> Entries:
    """Removals at one place are one job if they have the same clock, or each follows the last within the window.

    The job is a failure if any of them is. Fittings between them go, and so does the second of two at one clock.
    """
    work = entries.work
    is_removal = entries.kind[work] <= Kind.REMOVED
    removals, fittings = work[is_removal], work[~is_removal]
    joins = ~opens(entries.place[removals])
    close = np.diff(entries.clock[removals], prepend=np.nan) == 0
    if window is not None:
        close |= (
            np.diff(np.floor(entries.day[removals]) if dated else entries.clock[removals], prepend=np.nan) <= window
        )
    joins &= close
    again = ~opens(entries.place[fittings]) & (np.diff(entries.clock[fittings], prepend=np.nan) == 0)
    if not joins.any() and not again.any():
        return entries
    heads = removals[~joins][np.cumsum(~joins) - 1]
    failures = entries.kind[removals] == Kind.FAILED
    repeated = entries.index[heads[failures][~opens(heads[failures]) & (window is None)]]
    entries.mode[heads[failures][::-1]] = entries.mode[removals[failures][::-1]]
    entries.kind[heads[failures]] = Kind.FAILED
    entries.refits[heads[entries.refits[removals]]] = True
    between = fittings[np.append(joins, False)[np.cumsum(is_removal)[~is_removal]]]
    # The rows stay as evidence of where the vehicle was.
    entries.kind[np.concatenate([removals[joins], fittings[again], between])] = Kind.OTHER
    later = np.append(removals[joins], fittings[again])
    earlier = np.append(heads[joins], fittings[np.flatnonzero(again) - 1])
    return replace(entries, merged=entries.index[later], merged_into=entries.index[earlier], repeated=repeated)

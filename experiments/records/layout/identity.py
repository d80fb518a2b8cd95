"""What names a part or a machine, and whether several rows are of one."""

import numpy as np
import pandas as pd

from experiments.records.cells.column import Column
from experiments.records.labels import as_one
from experiments.records.layout.draft import Draft
from experiments.records.layout.events import places_of, values_of
from experiments.records.layout.layout import Choice, Shape
from experiments.records.layout.meanings import looks_failed, looks_unfailed
from experiments.records.layout.roles import groupings
from experiments.records.lives.identity import in_order
from experiments.records.vocabulary import State, is_value, ranks, state_of, suggests, word_of

_MOST_TAGS = 100_000


def ask_about_snapshots(draft: Draft) -> None:
    """Rows of one part show in ages that rise until a failure, and no further."""
    if (
        draft.settings.ages not in (None, "snapshots")
        or not draft.has_any("event", "action")
        or draft.has_any("count", "lower")
    ):
        return
    ages, unfailed = draft.numbers(draft.column("age")), looks_unfailed(draft)
    days = draft.days(draft.column("date")) if draft.has("date") else ages * np.nan
    named = [
        *draft.roles.get("serial", ()),
        *(place for place, _ in draft.spare("serial", "part") if draft.is_open("serial")),
    ]
    for place in [*named, *draft.roles.get("vehicle", ()), *groupings(draft)[:3]] if unfailed.mean() > 0.4 else ():
        is_vehicle = (place,) == draft.roles.get("vehicle")
        key = (places_of(draft) if is_vehicle else draft.table.columns[place].labels.codes)[draft.kept]
        order = in_order(key, days, ages)
        is_step, steps, went_on = np.diff(key[order]) == 0, np.diff(ages[order]), unfailed[order][:-1]
        rises, ends = steps[is_step & went_on] > 0, steps[is_step & ~went_on] <= 0
        if len(rises) < 10 or rises.mean() < 0.85 or ends.sum() < 0.9 * len(ends) or unfailed.all():
            continue
        options = {"ages": "snapshots"} | ({} if is_vehicle else {"columns": {"serial": draft.table.name(place)}})
        entries = draft.numbers(draft.column("entry"))[order][1:] if draft.has("entry") else np.nan
        if draft.settings.ages or np.isclose(entries, ages[order][:-1])[is_step & went_on].mean() > 0.9:
            draft.prove(**options)
        else:
            draft.guess(
                f"The ages of each {draft.table.columns[place].header!r} rise from row to row until it fails. "
                "What is a row?",
                Choice("a look at one part, with its age so far", options),
                Choice("a life of its own", {"ages": "own"}),
            )
        return


def find_serial(draft: Draft) -> None:
    """A serial matters where one comes back. A size or a brand comes back too, but far more often."""
    if draft.shape not in (Shape.TABLE, Shape.LOG, Shape.WEAR) or draft.settings.ages in ("cumulative", "snapshots"):
        return
    rows, vehicles = (
        np.count_nonzero(draft.kept),
        len(draft.labels("vehicle").among(draft.kept)) if draft.has("vehicle") else 0,
    )
    is_sought = draft.is_open("serial") and not draft.has_any("count", "lower")
    for place, column in sorted(
        draft.spare() if is_sought else (), key=lambda pair: not suggests(pair[1].header, "serial_on", "serial")
    ):
        is_named = suggests(column.header, "serial", "serial_on") and bool(vehicles or word_of(column.header) != "id")
        if (
            not (is_named or _may_name_parts(draft, column))
            or not max(vehicles + 1, rows / 60, 3) <= len(column.labels.among(draft.kept)) < rows
        ):
            continue
        if is_named:
            draft.assign("serial", place)
        elif _follows_parts(draft, column):
            draft.guess(
                f"The values of {column.header!r} come back at other places and times. What does it name?",
                Choice("each part, as a serial does", {"columns": {"serial": draft.table.name(place)}}),
                Choice("something else", {"columns": {"serial": "none"}}),
            )
        if draft.has("serial"):
            break
    if draft.shape is Shape.LOG and draft.has("serial", "vehicle", "action") and draft.is_open("position"):
        fittings = draft.column("action").words.holds(
            *(value for value in draft.column("action").words.values[:100] if state_of(value) is State.FITTED)
        )
        stops = pd.DataFrame(
            {
                "vehicle": draft.labels("vehicle").codes,
                "when": values_of(draft, "odometer" if draft.has("odometer") else "date"),
            }
        )
        if stops[fittings & draft.kept].duplicated().any():  # several are on at once, so each is a place of its own
            draft.roles["position"] = draft.roles["serial"]


def _may_name_parts(draft: Draft, column: Column) -> bool:
    """By a sample, since most columns that do not are large."""
    is_code = all(len(str(cell)) < 30 and not (isinstance(cell, float) and cell % 1) for cell in column.sample)
    is_other = (
        column.holds_dates or ranks(column.header) or suggests(column.header, "text", "wear", "price", "attribute")
    )
    return bool(
        draft.has("vehicle")
        and draft.has_any("position", "fitted")
        and is_code
        and not (is_other or column.decimal_marks)
    )


def _follows_parts(draft: Draft, column: Column) -> bool:
    """Whether its values move between places, are at one place at a time, and fail no more than once."""
    clock = next((role for role in ("odometer", "fitted", "date", "fitted_on") if draft.has(role)), "")
    rows = pd.DataFrame({"value": column.labels.codes, "place": places_of(draft), "clock": values_of(draft, clock)})
    rows = rows[draft.kept].assign(failed=looks_failed(draft))[~column.labels.holds("")[draft.kept]]
    by_value = rows.groupby("value").agg(
        places=("place", "nunique"), clocks=("clock", "nunique"), failures=("failed", "sum")
    )
    moved = by_value[by_value["places"] > 1]
    is_single = (moved["failures"] <= 1).mean() > 0.9 and (moved["clocks"] >= moved["places"]).mean() > 0.8
    return bool(
        len(moved) >= max(5, 0.15 * len(by_value)) and is_single and (rows["failed"].any() or draft.shape is Shape.WEAR)
    )


def ask_about_periods(draft: Draft) -> None:
    """One position holds one running part, so many running rows there are periods of it."""
    if draft.settings.ages or not draft.has("age", "vehicle", "position", "event") or draft.has_any("count", "entry"):
        return
    words = draft.column("event").words
    is_running = words.holds(*(word for word in words.values[:100] if state_of(word) is State.RUNNING)) & draft.kept
    places = places_of(draft)[is_running]
    if not any(draft.spare("serial")) and not draft.has("serial") and len(places) > 3 * len(np.unique(places)) > 0:
        draft.guess(
            f"Each position has many running rows. What does {draft.header('age')!r} hold?",
            Choice("the use in a period, which adds up to the part's age", {"ages": "periods"}),
            Choice("each row is a part of its own", {"ages": "own"}),
        )


def ask_about_refits(draft: Draft) -> None:
    """A serial that comes back may have been moved, or overhauled."""
    if (
        not draft.has("serial")
        or draft.shape is Shape.WEAR
        or draft.settings.refitted
        or draft.settings.ages == "snapshots"
    ):
        return
    roles = [role for role in ("event", "action", "reason") if draft.has(role)]
    words = {word for role in roles for word in draft.column(role).words.among(draft.kept)[:100]}
    choices = [
        Choice("the same part, which runs on", {"refitted": "same"}),
        Choice("as good as new, after an overhaul or a retread", {"refitted": "new"}),
    ]
    is_renewed = any(is_value(word, "renewed") for word in words) or not roles
    text = f"Some serials in {draft.header('serial')!r} are fitted again after a removal. What are they then?"
    draft.guess(
        text, *(choices[::-1] if is_renewed and not (draft.has("life") or _go_straight_back(draft)) else choices)
    )


def _go_straight_back(draft: Draft) -> bool:
    """Whether many go on again at the reading at which they came off, which leaves no time for an overhaul."""
    if not draft.has("fitted", "removed"):
        return False
    serials = draft.labels("serial").codes[draft.kept]
    on, off = (
        pd.MultiIndex.from_arrays([serials, draft.numbers(draft.column(role))]) for role in ("fitted", "removed")
    )
    return bool(on.isin(off).sum() > 0.5 * (len(serials) - len(np.unique(serials))))


def ask_about_spellings(draft: Draft) -> None:
    for role in ("vehicle", "serial", "position") if draft.settings.spellings is None else ():
        labels = draft.column(role).labels if draft.has(role) else None
        if labels and len(labels.values) < _MOST_TAGS and len((merged := as_one(labels)).values) < len(labels.values):
            row = int(np.argmax(labels.cells != merged.cells))
            draft.guess(
                f"Column {draft.header(role)!r} has {merged.cells[row]!r} and, in row {draft.table.rows[row]}, "
                f"{labels.cells[row]!r}. Are such spellings one {role}?",
                Choice(f"yes, there are {len(merged.values):,}", {"spellings": "same"}),
                Choice(f"no, there are {len(labels.values):,}", {"spellings": "apart"}),
            )
            return


def claim_numbered_lives(draft: Draft) -> None:
    """A row for each casing, with the number of the life that it is on and a column for the distance of each."""
    numbered: dict[str, list[int]] = {}
    for place, column in draft.table.occupied:
        stem, _, last = word_of(column.header).rpartition(" ")
        if last.isdecimal() and column.holds_numbers:
            numbered.setdefault(stem, []).append(place)
    lives = next((places for places in numbered.values() if len(places) > 1), None)
    if lives is None or draft.has("life") or not draft.is_open("life") or draft.has("event"):
        return
    begun = sum(np.nan_to_num(draft.numbers(draft.table.columns[place])) > 0 for place in lives)
    for place, column in draft.spare():
        if place not in lives and column.holds_numbers and np.mean(draft.numbers(column) == begun) > 0.9:
            names = {number: draft.table.name(number) for number in (place, *lives)}
            choices = (
                Choice(
                    f"those in {draft.table.columns[life].header!r}",
                    {"columns": {"age": names[life], "life": names[place]}},
                )
                for life in lives[:4]
            )
            draft.guess(f"{column.header!r} counts the lives of each part. Which lives are to be fitted?", *choices)
            return

"""What names a part or a machine, and whether several rows are of one."""

import numpy as np
import pandas as pd

from experiments.records.labels import as_one
from experiments.records.layout.draft import Draft
from experiments.records.layout.events import places_of
from experiments.records.layout.layout import Choice, Shape
from experiments.records.layout.meanings import looks_unfailed
from experiments.records.layout.roles import groupings
from experiments.records.lives.identity import in_order
from experiments.records.vocabulary import is_value, word_of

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
    named = [*draft.roles.get("serial", ()), *(place for place, _ in draft.spare("serial") if draft.is_open("serial"))]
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
    if (
        draft.shape not in (Shape.TABLE, Shape.LOG)
        or draft.settings.ages == "cumulative"
        or draft.has_any("count", "lower")
    ):
        return
    rows = np.count_nonzero(draft.kept)
    for place, column in draft.spare("serial") if draft.is_open("serial") else ():
        count = len(column.labels.among(draft.kept))
        vehicles = len(draft.labels("vehicle").among(draft.kept)) if draft.has("vehicle") else 0
        if max(vehicles + 1, rows / 30, 3) <= count < rows and (draft.has("vehicle") or word_of(column.header) != "id"):
            draft.assign("serial", place)
            break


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
    if any(is_value(word, "moved") for word in words):  # then the file would have said so
        draft.prove(refitted="new")
        return
    choices = [
        Choice("the same part, which runs on", {"refitted": "same"}),
        Choice("as good as new, after an overhaul or a retread", {"refitted": "new"}),
    ]
    is_renewed = any(is_value(word, "renewed") for word in words) or not roles
    text = f"Some serials in {draft.header('serial')!r} are fitted again after a removal. What are they then?"
    draft.guess(text, *(choices[::-1] if is_renewed and not _go_straight_back(draft) else choices))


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
            names = {each: draft.table.name(each) for each in (place, *lives)}
            choices = (
                Choice(
                    f"those in {draft.table.columns[each].header!r}",
                    {"columns": {"age": names[each], "life": names[place]}},
                )
                for each in lives[:4]
            )
            draft.guess(f"{column.header!r} counts the lives of each part. Which lives are to be fitted?", *choices)
            return

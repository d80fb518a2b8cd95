"""Tables that keep failures and survivors in columns of their own, as counts or as lists of ages."""

import numpy as np

from analytic.numerics import Array
from experiments.records.cells.column import Column
from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Choice
from experiments.records.vocabulary import ranks, suggests

COUNTED = ("failures", "survivors", "inspected")
LISTED = ("failure_ages", "survivor_ages")


def claim_columns(draft: Draft) -> None:
    """Comes before the other roles, which would take `failed` for a status and `failure times` for all the ages."""
    if draft.has_any("event", "action", "shipped", *LISTED):
        return
    hinted = {role: [place for place, column in draft.spare(role) if column.holds_numbers] for role in COUNTED}
    claimed = {place for places in hinted.values() for place in places}
    others = [ranks(column.header) for place, column in draft.spare() if place not in claimed]
    if not draft.has_any(*COUNTED) and any("event" in other or "action" in other for other in others):
        return
    values = {place: draft.numbers(draft.table.columns[place]) for place in claimed}
    coded = {place for place in claimed if _is_code(values[place])}
    if draft.has_any("age", "upper", *COUNTED) or any("age" in other or "upper" in other for other in others):
        counts = {role: places[0] for role, places in hinted.items() if len(places) == 1 and draft.is_open(role)}
        are_counts = all(_is_whole(values[place]) for place in counts.values())
        # Columns of 0 and 1 are a status, unless they show a row that is not just one part.
        both = [values[counts[role]] for role in ("failures", "survivors") if role in counts]
        several = bool(set(counts.values()) - coded) or (len(both) == 2 and bool((np.add(*both) > 1).any()))
        if draft.has("failures") or ("failures" in counts and are_counts and several):
            for role, place in counts.items():
                draft.assign(role, place)
    elif hinted["failures"] and hinted["survivors"] and not coded.issuperset(claimed):
        draft.assign("failure_ages", *hinted["failures"])
        draft.assign("survivor_ages", *hinted["survivors"])


def _is_whole(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return bool(((known >= 0) & (known == known.round())).all())


def _is_code(values: Array) -> bool:
    distinct = np.unique(values[~np.isnan(values)])
    return (len(distinct) <= 2 and bool(np.isin(distinct, (-1, 0, 1, 2)).all())) or set(distinct) == {0, 1, 2}


def _in_order(draft: Draft, role: str) -> Array:
    ages = draft.numbers(draft.column("age" if draft.has("age") else "lower"))
    order = np.argsort(ages, kind="stable")
    for place in draft.freeze().describing:  # the largest group stands for all
        codes = draft.table.columns[place].labels.codes[draft.kept][order]
        order = order[codes == np.bincount(codes).argmax()]
    return draft.numbers(draft.column(role))[order]


def _ask_about_survivors(draft: Draft, is_total: bool) -> None:
    """A count that falls by the failures of each row is of the parts that are left, not of those that leave."""
    if not draft.has("survivors") or draft.is_stated("survivors"):
        return
    survivors, failures = (_in_order(draft, role) for role in ("survivors", "failures"))
    lost = survivors[:-1] - survivors[1:] - (np.diff(failures) if is_total else failures[1:])
    if len(lost) and (lost >= 0).all() and survivors[0] > 0:
        choices = [
            Choice(
                "the parts still working then, which go on to the next row",
                {"columns": {"remaining": draft.name("survivors")}},
            ),
            Choice("parts whose watch ended at that age", {"columns": {"survivors": draft.name("survivors")}}),
        ]
        draft.guess(
            f"What does column {draft.header('survivors')!r} count?", *(choices if (lost == 0).any() else choices[::-1])
        )


def settle_timing(draft: Draft) -> None:
    """When the failures of a row happened."""
    if (
        draft.has("vehicle")
        and not draft.has_any("survivors", "inspected", "remaining", "lower")
        and not draft.settings.ages
    ):
        is_repeated = len(draft.labels("vehicle").among(draft.kept)) < np.count_nonzero(draft.kept)
        choices = [
            Choice("failures of one machine, since its row before", {"ages": "cumulative"}),
            Choice("parts that failed at that age", {"ages": "own"}),
        ]
        if is_repeated and (draft.numbers(draft.column("failures")) == 0).any():
            draft.guess(f"What does column {draft.header('failures')!r} count?", *choices)
    if draft.settings.ages == "cumulative":
        return
    rises = bool((np.diff(_in_order(draft, "failures")) >= 0).all())
    if not draft.settings.timing and rises and suggests(draft.header("failures"), "total_age"):
        draft.prove(timing="total")
    _ask_about_survivors(draft, draft.settings.timing == "total")
    if draft.settings.timing:
        return
    if draft.has("lower", "upper"):
        draft.prove(timing="interval")
        return
    exact = Choice("they failed at that age", {"timing": "exact"})
    interval = Choice("they failed since the age of the row before", {"timing": "interval"})
    before = Choice("each row has its own parts, inspected once at that age", {"timing": "before"})
    text = f"Column {draft.header('failures')!r} counts failures. When did those of a row happen?"
    if not draft.has("inspected"):
        draft.guess(
            text,
            *((interval, exact) if draft.has("remaining") else (exact, interval)),
            *([before] if draft.has("survivors") else []),
        )
        return
    seen, failed = (_in_order(draft, role) for role in ("inspected", "failures"))
    left = seen[:-1] - failed[:-1]
    if not len(left) or (seen[1:] > left).any():  # more than were left, so they are other parts
        draft.prove(timing="before")
    elif suggests(draft.header("inspected"), "at_risk"):
        draft.guess(text, exact, interval)
    else:
        draft.guess(text, *((interval, before) if (seen[1:] == left).all() else (before, interval)))


def ask_about_more_lives(draft: Draft) -> None:
    """An unused column of numbers beside the ages may hold further lives."""
    if not draft.has("age") or draft.has_any("entry", "count", "weight") or any(map(draft.is_stated, LISTED)):
        return
    ages, name = draft.numbers(draft.column("age")), draft.name("age")
    numeric = [(place, column) for place, column in draft.spare() if column.holds_numbers]
    survivors = [
        place
        for place, column in numeric
        if suggests(column.header, "survivors") and not _is_code(draft.numbers(column))
    ]
    only_numbers = len(numeric) == len(list(draft.spare())) and not draft.has_any("vehicle", "date")
    alike = [
        place for place, column in numeric if place not in survivors and _is_like(draft, column, ages, only_numbers)
    ]
    if draft.has("event") or not (survivors or alike):
        return
    more, unfailed = ([draft.table.name(place) for place in places] for places in (alike, survivors))
    listed = {"failure_ages": [name, *more]} | ({"survivor_ages": unfailed} if unfailed else {})
    headers = ", ".join(repr(draft.table.columns[place].header) for place in [*alike, *survivors])
    choices = [
        Choice("the ages of " + ("parts that had not failed" if unfailed else "more failures"), {"columns": listed}),
        Choice("something else", {"columns": {"survivor_ages": "none"}}),
    ]
    if not unfailed:
        choices.insert(
            1,
            Choice("the ages of parts that had not failed", {"columns": {"failure_ages": name, "survivor_ages": more}}),
        )
        is_ragged = any(
            (np.isnan(draft.numbers(draft.table.columns[place])) != np.isnan(ages)).any() for place in alike
        )
        choices = choices if is_ragged else [choices[-1], *choices[:-1]]
    draft.guess(f"Beside the ages in {draft.header('age')!r} there are numbers in {headers}. What are they?", *choices)


def _is_like(draft: Draft, column: Column, ages: Array, only_numbers: bool) -> bool:
    """Whether its numbers are of the size of the ages, without following them row by row."""
    named = "age" in ranks(column.header) or suggests(column.header, "failures", "own_age")
    if not named and (not only_numbers or suggests(column.header, "attribute", "weight", "entry", "identity")):
        return False
    values = draft.numbers(column)
    if not np.isfinite(values).any() or not np.isfinite(ages).any() or _is_code(values):
        return False
    own, other = (np.median(array[np.isfinite(array)]) for array in (values, ages))
    return bool(other / 3 < own < 3 * other) and not moves_with(values, ages)


def moves_with(values: Array, ages: Array) -> bool:
    """Whether the values are only the ages in other terms, such as another unit."""
    both = np.isfinite(values) & np.isfinite(ages)
    order = np.argsort(ages[both], kind="stable")
    return bool(both.sum() > 3 and (np.diff(values[both][order]) >= 0).all())

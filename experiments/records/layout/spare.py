"""Unused columns of a life table that may count parts, or say from what age they were watched."""

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.records.cells.column import Column
from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Choice, Shape
from experiments.records.layout.tallies import moves_with
from experiments.records.vocabulary import is_value, name_and_unit, ranks, suggests, word_of


def check_counts(draft: Draft) -> None:
    """`N` may number the rows, and a `frequency` may be in hertz."""
    if draft.has("count") and not draft.has("weight"):
        values = draft.numbers(draft.column("count"))
        is_usual = draft.is_stated("count") or _is_tabulated(draft)
        if not is_usual and _numbers_rows(values):
            draft.prove(columns={"count": "none"})
        elif not draft.is_stated("count") and _numbers_rows(values) and values[0] == 1:
            _ask_if_counts(draft, draft.roles["count"][0], likely=True)
        elif not is_usual and _has_other_unit(draft.column("count")):
            _ask_if_counts(draft, draft.roles["count"][0], likely=False)
        elif _is_fractional(values) and not draft.settings.skip_bad_rows:
            row = draft.table.rows[draft.kept][np.argmax(np.nan_to_num(values, posinf=0, neginf=0) % 1 > 0)]
            weights = {"columns": {"count": "none", "weight": draft.name("count")}}
            draft.guess(
                f"In row {row}, column {draft.header('count')!r} is not a whole number, as a count must be. "
                "Are these weights?",
                Choice("yes, a row may stand for part of a part", weights),
                blocks=True,
            )


def ask_about_counts(draft: Draft) -> None:
    if not (draft.is_open("count") and draft.is_open("weight")):
        return
    tabulated = _is_tabulated(draft)
    for place, column in _measures(draft):
        values = draft.numbers(column)
        known = values[np.isfinite(values)]
        if (
            len(known) < 0.9 * len(values)
            or (known < 0).any()
            or (known == 1).all()
            or (_numbers_rows(known) and not tabulated)
        ):
            continue
        named, whole = suggests(column.header, "weight") and not _has_other_unit(column), not _is_fractional(known)
        if named or (tabulated and whole and known.max() > 2 and not suggests(column.header, "identity")):
            _ask_if_counts(draft, place, likely=tabulated or (whole and bool(known.min() <= 0.5 * known.max())))
            return


def _ask_if_counts(draft: Draft, place: int, likely: bool) -> None:
    column = draft.table.columns[place]
    named = {"weight": draft.table.name(place), "count": "none"} if _is_fractional(draft.numbers(column)) else {}
    choices = [
        Choice("how many parts each row stands for", {"columns": named or {"count": draft.table.name(place)}}),
        Choice("something else; each row is one part", {"columns": {"count": "none"}}),
    ]
    draft.guess(f"What does column {column.header!r} hold?", *(choices if likely else choices[::-1]))


def ask_about_entry(draft: Draft) -> None:
    if not draft.is_open("entry") or not draft.has("age") or draft.has("lower"):
        return
    ages = draft.numbers(draft.column("age"))
    for place, column in _measures(draft):
        values = np.nan_to_num(draft.numbers(column), posinf=np.inf)
        if not (values > 0).any() or (values < 0).any() or (values > ages).any():
            continue
        named = suggests(column.header, "entry") and bool(values.max() > 0.05 * np.nanmax(ages, initial=0))
        if suggests(column.header, "last_good") and draft.is_open("lower"):
            ends = {"lower": draft.table.name(place), "upper": draft.name("age")}
            draft.guess(
                f"Is {column.header!r} the last age at which a failed part was known to work?",
                Choice(f"yes, it failed between that and {draft.header('age')!r}", {"columns": ends}),
                Choice(
                    f"no matter; it failed just at {draft.header('age')!r}",
                    {"columns": {"lower": "none", "entry": "none"}},
                ),
            )
            return
        if named or _stays_below_for_a_reason(values, ages):
            choices = [
                Choice("the age at which the part was first watched", {"columns": {"entry": draft.table.name(place)}}),
                Choice("something else; every part was watched from new", {"columns": {"entry": "none"}}),
            ]
            text = f"Column {column.header!r} never exceeds the age in {draft.header('age')!r}. What does it hold?"
            draft.guess(text, *(choices if named else choices[::-1]))
            return


def find_truncation(draft: Draft) -> None:
    for place, column in draft.spare("until") if draft.is_open("until") and draft.has("age") else ():
        if column.holds_numbers and not (draft.numbers(column) < draft.numbers(draft.column("age"))).any():
            draft.guess(
                f"Column {column.header!r} is never below the age. What does it hold?",
                Choice(
                    "the age by which a part had to fail to be listed", {"columns": {"until": draft.table.name(place)}}
                ),
                Choice("something else", {"columns": {"until": "none"}}),
            )
            break


def find_treads(draft: Draft) -> None:
    for place, column in draft.spare("life_number", "retread") if draft.is_open("life") else ():
        words = column.words.among(draft.kept)
        is_count = column.holds_numbers and all(word in ("", *"012345678") for word in words)
        if len(words) <= 9 and (is_count or any(is_value(word, "spent") or is_value(word, "yes") for word in words)):
            draft.assign("life", place)
            break
    has_ages = draft.has("age") or draft.shape is Shape.WEAR
    for place, column in draft.spare() if draft.is_open("life") and has_ages else ():
        kinds = set(map(word_of, column.sample))
        if len(kinds) == 2 and all(any(is_value(word, kind) for word in kinds) for kind in ("unused", "retreaded")):
            draft.assign("life", place)
            break


def find_date_of_fitting(draft: Draft) -> None:
    """Whatever its header, a date is that of the fitting if the latest parts have had no time to age."""
    if (
        not draft.has("age", "event")
        or not draft.is_open("fitted_on")
        or draft.has_any("removed_on", "lower", "serial")
    ):
        return
    ages = draft.numbers(draft.column("age"))
    dated = [(draft.roles["date"][0], draft.column("date"))] if draft.has("date") and not draft.settings.ages else []
    for place, column in [*dated, *draft.spare()]:
        if column.holds_dates and len(ages) >= 40:
            days = column.days(draft.settings.dates or ("mdy" if "mdy" in column.date_orders else "dmy"))[draft.kept]
            is_late = days >= np.nanquantile(days, 0.95)
            is_spread = np.isfinite(days).all() and len(np.unique(days[is_late])) > max(is_late.sum() / 20, 1)
            if is_spread and np.nanmax(ages[is_late]) < 0.8 * np.nanmedian(ages):
                draft.drop(*(["date"] if (place, column) in dated else []))
                draft.assign("fitted_on", place)
                return


def _measures(draft: Draft) -> list[tuple[int, Column]]:
    return [
        (place, column)
        for place, column in draft.spare()
        if column.holds_numbers
        and (suggests(column.header, "weight") or not suggests(column.header, "attribute", "brand", "part"))
        and (suggests(column.header, "entry") or not ranks(column.header).keys() & {"position", "vehicle", "odometer"})
    ]


def _has_other_unit(column: Column) -> bool:
    """Such as `weight (kg)`."""
    return bool(name_and_unit(column.header)[1]) or "(" in column.header or "[" in column.header


def _is_fractional(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return bool((known != known.round()).any())


def _numbers_rows(values: Array) -> bool:
    """Whether they are serial numbers: a run without gaps, or a long one that only rises."""
    steps = np.diff(np.sort(values) if len(values) > 8 else values)
    return len(values) > 4 and bool((steps == 1).all() or (len(values) > 8 and (np.diff(values) > 0).all()))


def _is_tabulated(draft: Draft) -> bool:
    """Whether each kind of life has just one row, although the ages lie on a grid where many parts would tie."""
    roles = [role for role in ("age", "lower", "upper") if draft.has(role)]
    if not roles:
        return False
    rows = pd.DataFrame({role: draft.numbers(draft.column(role)) for role in roles})
    ages = np.unique(rows[roles[0]].dropna())
    kinds = {role: draft.column(role).words.codes[draft.kept] for role in ("event", "mode") if draft.has(role)}
    if len(ages) < 3 or rows.assign(**kinds).duplicated().any():
        return False
    if draft.has("lower"):
        return bool(rows["upper"].isin(ages).mean() > 0.5)
    return len(ages) <= 0.8 * len(rows) or (len(ages) > 4 and len(np.unique(np.diff(ages).round(9))) == 1)


def _stays_below_for_a_reason(values: Array, ages: Array) -> bool:
    """Whether so many of the values exceed other rows' ages that chance would have put one above its own."""
    known = np.sort(ages[np.isfinite(ages)])
    fits = 1 - np.searchsorted(known, values) / max(len(known), 1)
    if moves_with(values, ages) or np.log(np.maximum(fits, 1e-9)).sum() > np.log(0.01):
        return False
    # A share of the age, such as the hours under load, keeps close to it. Ages at entry do not.
    shares = values[ages > 0] / ages[ages > 0]
    return bool(np.std(shares) > 0.15)

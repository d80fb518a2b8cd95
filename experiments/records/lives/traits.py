"""What other columns say of each life: its group, its covariates, and whatever else might split the lives."""

import re
from typing import Any

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.records.cells.column import Column, Numbers
from experiments.records.layout.layout import Shape
from experiments.records.lives.rows import Rows
from experiments.records.vocabulary import BLANK, State, folded, suggests

TOLD_BY = "told_by"
"""A column of a log's lives: the index of the row that describes each part, or −1."""
_MOST_LEVELS, _MOST_CANDIDATES = 12, 20


def described(rows: Rows, lives: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lives, with their `group` if there is one, and their covariates."""
    layout, traits = rows.layout, pd.DataFrame(index=lives.index)
    known = np.ones(len(lives), dtype=bool)
    if layout.by is not None and "group" not in lives:
        column = rows.column(layout.by)
        index = telling(rows, lives, column)
        _require(rows, index, column.spoilt, "cannot be read", layout.by)
        role = next((value for value in ("vehicle", "position") if (layout.by,) == layout.columns.get(value)), None)
        labels = rows.labels(role) if role else column.labels
        names = np.where(labels.values == "", BLANK, labels.values)
        lives, known = lives.assign(group=names[labels.codes[index]]), (index >= 0) & ~column.spoilt[index]
    for place in layout.covariates:
        column = rows.column(place)
        index, numbers = (
            telling(rows, lives, column),
            column.numbers(layout.decimals.get(place) or mark_of(rows, column)),
        )
        missing = column.labels.holds("") | column.spoilt
        _require(rows, index, missing, "has no value, which a covariate needs", place)
        if column.holds_dates:
            years = (
                1970 + column.days(rows.settings.dates or ("mdy" if "mdy" in column.date_orders else "dmy")) / 365.25
            )
            numbers = Numbers(years, np.isinf(years))
            rows.notes.append(f"The dates in {column.header!r} count as years, such as 2024.5.")
        is_measure = column.holds_numbers or column.holds_dates
        if is_measure:
            missing = missing | ~np.isfinite(numbers.values)
            _require(rows, index, missing, "is not a number, as the rest of this covariate is", place)
            if numbers.units and len(set(numbers.units.among(rows.kept)) - {""}) > 1:
                raise rows.table.error(f"column {column.header!r} mixes units; give a covariate in one")
        traits[column.header] = numbers.values[index] if is_measure else column.labels.cells[index]
        known &= (index >= 0) & ~missing[index]
    if untold := np.count_nonzero(~known & ~rows.bad[own_rows(rows, lives)]):
        rows.notes.append(f"{untold:,} lives were left out, because no row says what kind of part they were.")
    if layout.by is not None:
        _check_names(rows, lives[known], rows.column(layout.by))
    return (lives, traits) if known.all() else (lives[known], traits[known])


def until_retired(rows: Rows, lives: pd.DataFrame) -> pd.DataFrame:
    """What was running on an asset that was sold or abandoned came off then, unfailed."""
    day = rows.days("retired", required=False)[own_rows(rows, lives)]
    is_gone = np.isfinite(day) & (lives["state"] == State.RUNNING)
    if is_gone.any():
        rows.notes.append(f"{is_gone.sum():,} parts end, unfailed, at their date in {rows.column('retired').header!r}.")
    ended = np.clip(day, lives["watched_on"], lives["ended_on"])
    age = lives["age"] - (0 if "fitted" in lives else (lives["ended_on"] - ended).where(is_gone, 0).fillna(0))
    return lives.assign(
        age=age, ended_on=lives["ended_on"].mask(is_gone, ended), state=lives["state"].mask(is_gone, str(State.REMOVED))
    )


def with_serials(rows: Rows, lives: pd.DataFrame) -> pd.DataFrame:
    """Only to name each part in a due list."""
    spare = (place for place, column in rows.table.occupied if suggests(column.header, "serial"))
    place = next(iter(rows.layout.columns.get("serial") or spare), None)
    if place is None or not lives["state"].isin([State.RUNNING, State.UNFAILED]).any():
        return lives
    return lives.assign(serial=rows.column(place).labels.cells[own_rows(rows, lives)])


def _check_names(rows: Rows, lives: pd.DataFrame, column: Column) -> None:
    """Says what makes the groups other than they seem."""
    names, stems = sorted(lives["group"].unique()), dict[str, str]()
    for name in names:
        if (other := stems.setdefault(re.sub(r"(?<=[^\W\d]{3})(s\.?|\.)$", "", folded(name)), name)) != name:
            rows.concerns.append(f"{other!r} and {name!r} look like one name")
            rows.notes.append(f"{other!r} and {name!r} were taken as two groups. If they are one, spell them alike.")
    if len(names) > _MOST_LEVELS and column.holds_numbers:
        rows.notes.append(f"If {column.header!r} is a measure, --covariate uses it far better than so many groups do.")
    is_blank, failed = lives["group"] == BLANK, np.isfinite(lives["upper"])
    if not is_blank.any():
        return
    shares = is_blank.groupby(failed).mean().reindex([True, False])
    rows.notes.append(f"{is_blank.sum():,} lives have no {column.header} (an empty cell, NA or none), and are {BLANK}.")
    error = np.sqrt(is_blank.var() * (1 / failed.value_counts()).sum())
    if abs(shares.iloc[0] - shares.iloc[1]) > max(0.1, 3 * error):
        rows.concerns.append(f"whether a life has a {column.header} depends on how it ended")
        rows.notes.append(
            f"The {column.header} is missing for {shares.iloc[0]:.0%} of failed parts and {shares.iloc[1]:.0%} of the "
            "others, so every group's lives are biased. Fill it in, or leave out --by."
        )


def candidates(rows: Rows, lives: pd.DataFrame) -> pd.DataFrame:
    """The unused columns that hold a few kinds of value, or a measure of the conditions."""
    used = {
        place for role, places in rows.layout.columns.items() if role not in ("part", "life") for place in places
    } | {rows.layout.by}
    found: dict[str, Any] = {}
    for place, column in rows.table.occupied if rows.table.has_header else ():
        if place in used or column.holds_dates or not column.header or len(found) == _MOST_CANDIDATES:
            continue
        if column.holds_numbers and suggests(column.header, "conditions"):
            index = telling(rows, lives, column)
            found[column.header] = np.where(index < 0, np.nan, column.numbers(mark_of(rows, column)).values[index])
        elif 1 < len(set(column.sample)) <= _MOST_LEVELS:
            index, labels = telling(rows, lives, column), column.labels
            codes = np.where((index < 0) | labels.holds("")[index], -1, labels.codes[index])
            found[column.header] = pd.Categorical.from_codes(codes, labels.values)
    return pd.DataFrame(found, index=lives.index)


def mark_of(rows: Rows, column: Column) -> str:
    shown = column.decimal_marks
    return next(iter(shown)) if len(shown) == 1 else rows.settings.decimal or "."


def _require(rows: Rows, index: Array, wrong: Array, cause: str, place: int) -> None:
    is_used = np.bincount(index[index >= 0], minlength=len(wrong)) > 0
    rows.reject(wrong & is_used, cause, place)


def own_rows(rows: Rows, lives: pd.DataFrame) -> Array:
    return np.searchsorted(rows.table.rows, lives["row"].to_numpy())


def telling(rows: Rows, lives: pd.DataFrame, column: Column) -> Array:
    """The index of the row that holds each life's value. In a log, that may be any row of its vehicle or position."""
    if rows.layout.shape is not Shape.LOG:
        return own_rows(rows, lives)
    said = np.flatnonzero(~column.labels.holds("") & (rows.kept | (not rows.has("position"))))
    for roles in (["vehicle"], ["position"], ["vehicle", "position"]):
        if not all(map(rows.has, roles)):
            continue
        told = pd.DataFrame({role: rows.labels(role).codes[said] for role in roles}, index=said)
        first = told.assign(value=column.labels.codes[said]).drop_duplicates()
        # One row to a place says nothing of the parts before or after it.
        if first.duplicated(roles).any() or (suggests(column.header, "brand") and len(said) < 1.5 * len(first)):
            continue
        own = pd.DataFrame({role: pd.Index(rows.labels(role).values).get_indexer(lives[role]) for role in roles})
        return own.merge(first.reset_index(), "left", roles)["index"].fillna(-1).to_numpy(int)
    return lives[TOLD_BY].to_numpy()

"""A warranty chart: a row for each period's shipments, and a column for each period's returns."""

import re
from typing import Any

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.inputs.units import unit_in
from experiments.records.cells.dates import date_orders, is_date, parse_date
from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Choice
from experiments.records.vocabulary import folded, month_of, ranks

_MONTH_DAYS = 365.25 / 12


def claim_chart(draft: Draft) -> None:
    columns = draft.table.columns
    shipped = draft.roles.get("shipped") or [place for place, column in draft.spare("shipped") if column.holds_numbers]
    if not shipped or not (draft.has("shipped") or (draft.is_open("shipped") and not draft.roles)):
        return
    labelled = [(place, _period(column.header)) for place, column in enumerate(columns) if place != shipped[0]]
    returns = [place for place, period in labelled if period is not None and not ranks(columns[place].header)]
    labels = [place for place, column in draft.spare() if place not in (shipped[0], *returns)]
    periods = np.array([period[1] for place, period in labelled if period and place in returns])
    returns = returns[::-1] if _runs_backwards(periods) else returns
    ages = _ages(draft, returns, labels) if len(returns) > 1 else None
    if ages is None:
        if draft.has("shipped"):
            raise draft.table.error(
                "a warranty chart needs a column of the periods of shipment, and a column of returns under each later "
                "period (such as Jan, 2024-01 or 1)"
            )
        return
    if not draft.has("shipped"):
        draft.assign("shipped", shipped[0])
    draft.assign("returns", *returns)
    draft.ages = ages
    if not draft.settings.timing:
        draft.guess(
            "This is a chart of shipments and returns. When did the returns of a period fail?",
            Choice("at some time within that period", {"timing": "interval"}),
            Choice("at its end, at a whole number of periods", {"timing": "exact"}),
            Choice("each figure is a total so far, so only the rise is that period's", {"timing": "total"}),
        )


def _period(label: Any, order: str = "dmy") -> tuple[str, float] | None:
    """Its kind, and its place among its kind."""
    text = folded(label).rstrip(".")
    if month := month_of(text):
        return "month", month
    if (short := re.fullmatch(r"([^\W\d]+)\W*(\d\d)", text)) and month_of(short[1]):
        text = f"1 {short[1]} {short[2]}"
    if is_date(text):
        return "date", parse_date(text, order)
    numbered = re.fullmatch(r"[^\W\d]* ?(\d{1,4})( ?[^\W\d]+)?", text)
    return ("number", float(numbered[1])) if numbered else None


def _ages(draft: Draft, returns: list[int], labels: list[int]) -> Array | None:
    """Of each row in each column; 0 or less before its shipment, and NaN after the chart's end."""
    table = draft.table
    headers = [table.columns[place].header for place in returns]
    counts = np.column_stack([table.columns[place].numbers(".").values for place in returns])
    # With groups, the periods of shipment begin again for each.
    keys = [table.columns[place].labels.codes for place in draft.aside] or [np.zeros(len(counts))]
    groups = pd.Series(np.arange(len(counts))).groupby(keys)
    for cells in [table.columns[place].cells.tolist() for place in labels] if len(table.rows) < 10_000 else ():
        order = draft.settings.dates or ("mdy" if "mdy" in date_orders([*headers, *cells]) else "dmy")
        across, down = ([_period(label, order) for label in labels] for labels in (headers, cells))
        if None in across or len({period and period[0] for period in across}) > 1:
            return None
        (kind, _), *_ = filter(None, across)
        later = np.array([period[1] for period in across if period])
        if kind == "number" and not np.isnan(counts[:, 0]).any() and np.isnan(counts[:, -1]).any():
            # The columns count periods in service, so the latest shipments have the shortest rows.
            reached = np.maximum.accumulate(~np.isnan(counts)[:, ::-1], axis=1)[:, ::-1]
            draft.unit = unit_in(headers[0]) or unit_in(table.columns[labels[0]].header)
            return np.where(reached, later + (later[0] == 0), np.nan)
        if kind == "number" and not np.isnan(counts).any() and all(period and period[0] != kind for period in down):
            # With zeros for the periods still to come, each shipment has served one period less than the one above.
            newer = groups.cumcount(ascending=False).to_numpy()[:, None]
            latest = max(int(((np.arange(len(later)) + 1 - newer) * (counts > 0)).max()), 1)
            draft.unit = "months" if down[0] and down[0][0] == "month" else unit_in(table.columns[labels[0]].header)
            draft.notes.append(f"Zeros were taken as periods to come, with the last shipment in service for {latest}.")
            return np.where(np.arange(len(later)) < latest + newer, later + (later[0] == 0), np.nan)
        if any(period is None or period[0] != kind for period in down):
            continue
        earlier = np.array([period[1] for period in down if period])
        if kind == "month":
            first = None
            for rows in sorted(groups.indices.values(), key=len, reverse=True):
                rows = rows[::-1] if _runs_backwards(earlier[rows]) else rows
                first = earlier[rows[0]] if first is None else first
                earlier[rows] = _unwrapped(earlier[rows], first)
            later = _unwrapped(later, earlier.min())
        ages = later[None, :] - earlier[:, None]
        if not np.isfinite(ages).all() or (np.diff(later) <= 0).any():
            return None
        draft.unit = (
            "months" if kind == "month" else "days" if kind == "date" else unit_in(table.columns[labels[0]].header)
        )
        if kind == "date" and np.diff(later).min() >= 28:
            ages, draft.unit = (ages / _MONTH_DAYS).round(), "months"
        if (np.nan_to_num(counts[ages == 0]) > 0).any():
            draft.notes.append("Some parts came back in the period of their shipment, so that counts as their first.")
            ages = ages + np.diff(ages[0]).min()
        return ages
    # Whatever the rows are called, a staircase of empty cells shows when each was shipped.
    steps = np.arange(len(returns)) - groups.cumcount().to_numpy()[:, None] + 1.0
    return steps if len(counts) > 1 and (np.isnan(counts) == (steps <= 0)).all() else None


def _runs_backwards(periods: Array) -> bool:
    steps = np.diff(periods)
    return len(steps) > 0 and bool(((steps < 0) | (steps == 11)).all() and (steps != -11).any())


def _unwrapped(months: Array, first: float) -> Array:
    """Months of the year as a running count, from the first that is no earlier than `first`."""
    return first + np.cumsum(np.diff(months, prepend=first) % 12)

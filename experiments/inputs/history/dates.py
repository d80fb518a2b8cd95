"""Dates in their usual spellings, as days since 1970."""

import datetime
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.numerics import Array
from experiments.inputs.history.columns import folded
from experiments.inputs.history.sheet import MISSING, Sheet

_EPOCH = datetime.datetime(1970, 1, 1)
_EXCEL_EPOCH = -25_569
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})[-/. ] ?(\d{1,4})\.?(?:[t ,]+(\d{1,2}:\d\d.*))?")
_MONTH = re.compile(r"(\d{4})[-/.](\d\d?)|(\d\d?)[-/.](\d{4})")
_MONTH_NAME = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")
_DATE_ROLES = ("date", "fitted_on", "removed_on")


def looks_like_dates(cells: Array) -> bool:
    filled = [cell for cell in cells[:500] if cell != ""]
    dated = sum(
        isinstance(cell, datetime.date) or any(form.search(folded(cell)) for form in (_NUMERIC, _MONTH_NAME))
        for cell in filled
        if not re.fullmatch(r"\d{1,3}([. ]\d{3})+(,\d+)?", str(cell))
    )
    return dated > len(filled) / 2


def day_of(text: str | datetime.date, option: str) -> float:
    try:
        return _days(datetime.datetime.fromisoformat(str(text)))
    except ValueError:
        raise InputError(f"{option} must be a date such as 2026-01-31, not {text!r}") from None


def date_of(day: float) -> str:
    return (_EPOCH + datetime.timedelta(days=day)).date().isoformat()


def read_dates(sheet: Sheet, role: str, required: bool = False) -> Array:
    """NaN where a cell is empty."""
    codes, cells = pd.factorize(sheet.column(role))
    order = sheet.options.dates or _order(sheet, role, cells)
    days = np.array([_parse(cell, order) for cell in cells], dtype=float)[codes]
    sheet.reject(np.isinf(days), "is not a date", role)
    if required:
        sheet.reject(np.isnan(days), "has no date", role)
    return np.where(np.isinf(days), np.nan, days)


def _order(sheet: Sheet, role: str, cells: Array) -> str:
    """Whether day or month comes first, from any date of the sheet that can be read one way only."""

    def year_last(values: Array) -> list[re.Match[str]]:
        matches = (_NUMERIC.fullmatch(folded(value)) for value in values if isinstance(value, str))
        return [match for match in matches if match and len(match[1]) <= 2]

    unclear = [match for match in year_last(cells) if int(match[1]) != int(match[3])]
    if not unclear:
        return "dmy"
    columns = [sheet.roles[each] for each in _DATE_ROLES if each in sheet.roles]
    shown = {}
    for match in year_last(pd.unique(sheet.cells[:, columns].ravel())):
        first, second, year = int(match[1]), int(match[3]), match[4]
        if (first > 12) != (second > 12):
            shown["dmy" if first > 12 else "mdy"] = match[0]
        if len(year) <= 2 and int(year) <= 31 and second <= 12 and match[2] == "-":
            shown["ymd"] = match[0]
    if len(shown) == 1 and "ymd" not in shown:
        return next(iter(shown))
    if not shown and unclear[0][2] == ".":  # nobody puts the month first between dots
        return "dmy"
    examples = " and ".join(map(repr, dict.fromkeys(shown.values()))) or repr(unclear[0][0])
    raise sheet.error(
        f"{sheet.name(role)} is ambiguous: {examples} does not settle the order of day, month and year; "
        "give --dates dmy, --dates mdy or --dates ymd"
    )


def _days(moment: datetime.datetime) -> float:
    if moment.tzinfo:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return (moment - _EPOCH) / datetime.timedelta(days=1)


def _parse(cell: Any, order: str) -> float:
    """NaN for an empty cell, and infinity for one that is not a date."""
    if isinstance(cell, datetime.date):
        cell = cell.isoformat()
    text = folded(cell)
    if text in MISSING:
        return np.nan
    try:
        if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # a spreadsheet's own count of days
            return float(text.replace(",", ".")) + _EXCEL_EPOCH
        if re.match(r"\d{4}-\d\d-\d\d($|[t ]\d\d:[^ap]*$)|\d{8}$", text):
            return _days(datetime.datetime.fromisoformat(text.upper().removesuffix(" UTC")))
        if match := _MONTH.fullmatch(text):
            return _days(datetime.datetime(int(match[1] or match[4]), int(match[2] or match[3]), 1))
        if match := _NUMERIC.fullmatch(text):
            parts = dict(zip("ymd" if len(match[1]) > 2 else order, map(int, match.group(1, 3, 4)), strict=True))
            year = parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] < 69 else 1900)
            date = datetime.datetime(year, parts["m"], parts["d"])
            if not match[5]:
                return _days(date)
            text = f"{date:%Y-%m-%d} {match[5]}"
        elif not (_MONTH_NAME.search(text) and re.search(r"\d{4}|\d.*[a-z].*\d|\d\D+\d", text)):
            return np.inf
        with warnings.catch_warnings(action="ignore"):
            return _days(pd.Timestamp(text.upper()).to_pydatetime())
    except (ValueError, OverflowError):
        return np.inf

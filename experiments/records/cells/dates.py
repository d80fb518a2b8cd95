"""Dates in their usual spellings, as days since 1970."""

import datetime
import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from experiments.records.vocabulary import MISSING, folded, month_of

_EPOCH = datetime.datetime(1970, 1, 1)
_EXCEL_EPOCH = -25_569
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})[-/. ] ?(\d{1,4})\.?(?:[t ,]+(\d{1,2}:\d\d.*))?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d($|[t ]\d\d:[^ap]*$)|\d{8}$")
_MONTH = re.compile(r"(\d{4})[-/.](\d\d?)|(\d\d?)[-/.](\d{4})")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_ENGLISH = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NAME = re.compile("|".join(_ENGLISH))
_LONGEST = 60


def day_of(text: str | datetime.date, option: str) -> float:
    try:
        return _days(datetime.datetime.fromisoformat(str(text)))
    except (ValueError, OverflowError):
        raise InputError(f"{option} must be a date such as 2026-01-31, not {text!r}") from None


def date_of(day: float) -> str:
    return str(np.datetime64(int(np.floor(day)), "D"))


def is_date(cell: Any) -> bool:
    """Whether a cell is a date by its looks alone, and so could not be a number."""
    if isinstance(cell, datetime.date):
        return True
    if not isinstance(cell, str) or re.fullmatch(r"\d+([.,]\d+)?|\d{1,3}([. ]\d{3})+(,\d+)?", cell):
        return False
    return any(np.isfinite(parse_date(cell, order)) for order in ("dmy", "mdy"))


def date_orders(cells: Iterable[Any]) -> dict[str, str]:
    """For each order of day, month and year, a date that calls for it. Under "?", one whose meaning depends on it."""
    shown: dict[str, str] = {}
    for cell in cells:
        match = isinstance(cell, str) and not cell[:4].isdigit() and _NUMERIC.fullmatch(folded(cell))
        if not match or len(match[1]) > 2:
            continue
        first, second, year = int(match[1]), int(match[3]), match[4]
        if first != second:
            shown.setdefault("?", match[0])
        if (first > 12) != (second > 12):
            shown.setdefault("dmy" if first > 12 else "mdy", match[0])
        if len(year) <= 2 and int(year) <= 31 and second <= 12 and match[2] == "-":
            shown.setdefault("ymd", match[0])
    return shown


def _days(moment: datetime.datetime) -> float:
    if moment.tzinfo:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return (moment - _EPOCH) / datetime.timedelta(days=1)


def _in_english(text: str) -> str:
    def translated(word: re.Match[str]) -> str:
        month = month_of(word[1])
        return _ENGLISH[month - 1] if month else "" if word[1] == "de" else word[0]

    return re.sub(r"([^\W\d_]+)\.?", translated, text)


def parse_date(cell: Any, order: str) -> float:
    """NaN for an empty cell, and infinity for one that is not a date."""
    text = folded(cell.isoformat() if isinstance(cell, datetime.date) else cell)
    if text in MISSING:
        return np.nan
    try:
        if _ISO.match(text):
            return _days(datetime.datetime.fromisoformat(text.upper().removesuffix(" UTC")))
        if _SERIAL.fullmatch(text):  # a spreadsheet's own count of days
            return float(text.replace(",", ".")) + _EXCEL_EPOCH
        if match := _MONTH.fullmatch(text):
            return _days(datetime.datetime(int(match[1] or match[4]), int(match[2] or match[3]), 1))
        if match := _NUMERIC.fullmatch(text):
            parts = dict(zip("ymd" if len(match[1]) > 2 else order, map(int, match.group(1, 3, 4)), strict=True))
            year = parts["y"] + (0 if parts["y"] > 99 else 2000 if parts["y"] < 69 else 1900)
            date = datetime.datetime(year, parts["m"], parts["d"])
            if not match[5]:
                return _days(date)
            text = f"{date:%Y-%m-%d} {match[5]}"
        else:
            text = _in_english(text) if len(text) < _LONGEST else ""
            if not (_MONTH_NAME.search(text) and re.search(r"\d{4}|\d.*[a-z].*\d|\d\D+\d", text)):
                return np.inf
        with warnings.catch_warnings(action="ignore"):
            return _days(pd.Timestamp(text.upper()).to_pydatetime())
    except (ValueError, OverflowError, NotImplementedError):
        return np.inf

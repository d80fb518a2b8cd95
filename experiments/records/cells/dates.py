"""Dates in their usual spellings, as days since 1970."""

import datetime
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from analytic.errors import InputError
from experiments.records.vocabulary import MISSING, folded, month_of

DAY_ZERO = datetime.datetime(1899, 12, 30)
"""From which a spreadsheet counts its days, unless it says otherwise."""
DAY_ZERO_1904 = datetime.datetime(1904, 1, 1)

_EPOCH = datetime.datetime(1970, 1, 1)
_DAY = datetime.timedelta(days=1)
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})[-/. ] ?(\d{1,4})\.?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d($|[T ]\d\d:[^apAP]*$)|\d{8}$")
_MONTH = re.compile(r"(\d{4})[-/.](\d\d?)|(\d\d?)[-/.](\d{4})")
_YEAR = re.compile(r"(18|19|20)\d\d")
_DAY_NUMBER = re.compile(r"-?\d{1,7}([.,]\d+)?")
_MILLISECONDS = re.compile(r"(\d{13})|/date\((-?\d+)(?:[-+]\d{4})?\)/")
_TIME = re.compile(
    r"(?<=\d)(?:t|[.,]?[ :_](?:- |at |um |a las |[aà]s? )?)"
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m\b))"
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?)?(?: ?[a-z]{1,5}\b\.?)?"
    r"(?: ?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?(?: \(?[a-z ]+\)?)?)?"
)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_FILLERS = {"de", "del", "of", "st", "nd", "rd", "th", "er"}
_NO_DATE = re.compile(r"(0+([-/. :t]0+)*|9999(9999)?|99\D99\D(99)?99|9999\D99\D99|0?[01]\D0?0\D1900|00?\D0?1\D1900)")
# The first and last days that spreadsheets, .NET, Windows and SQL Server can hold.
_ENDS = {(1, 1, 1), (1601, 1, 1), (1753, 1, 1), (1899, 12, 30), (1899, 12, 31), (1900, 1, 1), (2079, 6, 6)}
_LONGEST = 80


def day_of(text: str | datetime.date, option: str) -> float:
    try:
        return _days(datetime.datetime.fromisoformat(str(text)))
    except (ValueError, OverflowError):
        raise InputError(f"{option} must be a date such as 2026-01-31, not {text!r}") from None


def date_of(day: float) -> str:
    return str(np.datetime64(int(np.floor(day)), "D"))


@lru_cache(maxsize=4096)
def is_date(cell: Any) -> bool:
    """Whether a cell is a date by its looks alone, and so could not be a number."""
    if isinstance(cell, datetime.date):
        return True
    if not isinstance(cell, str) or re.fullmatch(r"-?\d+([.,]\d+)?|\d{1,3}([. ]\d{3})+(,\d+)?|[\d:]+", cell):
        return False
    return folded(cell) not in MISSING and not all(np.isinf(parse_date(cell, order)) for order in ("dmy", "mdy"))


def date_orders(cells: Iterable[Any]) -> dict[str, str]:
    """For each order of day, month and year, a date that calls for it. Under "?", one whose meaning depends on it."""
    shown: dict[str, str] = {}
    for cell in cells:
        if not isinstance(cell, str) or cell[:4].isdigit():
            continue
        match = _NUMERIC.fullmatch(_date_and_time(text := folded(cell))[0])
        if not match or len(match[1]) > 2:
            continue
        first, second, year = int(match[1]), int(match[3]), match[4]
        if not (first and second):
            continue
        if first != second:
            shown.setdefault("?", text)
        if (first > 12) != (second > 12):
            shown.setdefault("dmy" if first > 12 else "mdy", text)
        if len(year) <= 2 and int(year) <= 31 and second <= 12 and match[2] == "-":
            shown.setdefault("ymd", text)
    return shown


def parse_date(cell: Any, order: str, day_zero: datetime.datetime = DAY_ZERO) -> float:
    """NaN for an empty cell or a placeholder such as 31/12/9999, and infinity for one that is not a date."""
    text = cell.isoformat() if isinstance(cell, datetime.date) else cell if isinstance(cell, str) else folded(cell)
    if _ISO.match(text):
        try:
            moment = datetime.datetime.fromisoformat(text)
            return np.nan if _is_placeholder(moment) else _days(moment)
        except (ValueError, OverflowError):
            pass  # such as 0000-00-00, or a time with the name of its zone
    text = folded(text)
    if text in MISSING or _NO_DATE.fullmatch(text):
        return np.nan
    # A placeholder is often written by a system whose order is not the file's.
    for name in (order, "mdy" if order == "dmy" else "dmy"):
        try:
            moment = _moment(text, name, day_zero)
            if _is_placeholder(moment):
                return np.nan
            return _days(moment) if name == order else np.inf
        except (ValueError, OverflowError):
            continue
    return np.inf


def _days(moment: datetime.datetime) -> float:
    if moment.tzinfo:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    return (moment - _EPOCH) / _DAY


def _is_placeholder(moment: datetime.datetime) -> bool:
    """Any other far date may be a slip of the pen, which must be seen."""
    if 1900 < moment.year < 2079:
        return False
    is_turn_of_year = moment.year >= 2099 and (moment.month, moment.day) in ((12, 31), (1, 1))
    is_round = moment.year % 100 in (0, 99) or moment.year == 4712  # Oracle ends there
    return moment.year >= 9998 or (is_turn_of_year and is_round) or (moment.year, moment.month, moment.day) in _ENDS


def _moment(text: str, order: str, day_zero: datetime.datetime) -> datetime.datetime:
    """Raises ValueError for what is no date."""
    if _YEAR.fullmatch(text):
        return datetime.datetime(int(text), 7, 2)
    if (match := _MONTH.fullmatch(text)) and int(match[1] or match[4]) > 999:
        return datetime.datetime(int(match[1] or match[4]), int(match[2] or match[3]), 1)
    if _DAY_NUMBER.fullmatch(text):
        number = float(text.replace(",", "."))
        moment = day_zero + number * _DAY
        if 10_000 <= number < 100_000 or _is_placeholder(moment):
            return moment
        raise ValueError(text)
    if match := _MILLISECONDS.fullmatch(text):  # as JSON writers count time
        return _EPOCH + datetime.timedelta(milliseconds=int(match[1] or match[2]))
    date, time = _date_and_time(text)
    year, month, day = _fields(date, order)
    start = datetime.datetime(int(year) + (2000 if len(year) <= 2 else 0), month, day)
    # A day's grace, since it is already tomorrow further east.
    if len(year) <= 2 and start > datetime.datetime.now() + _DAY:
        start = start.replace(year=start.year - 100)
    return start + _since_midnight(time) if time and not _is_placeholder(start) else start


def _date_and_time(text: str) -> tuple[str, re.Match[str] | None]:
    if len(text) > _LONGEST:
        return "", None
    time = _TIME.search(text, len("1/1/24"))
    date = text[: time.start()] + text[time.end() :] if time else text
    weekday = _WEEKDAY.match(date)
    return date[weekday.end() :] if weekday else date, time


def _fields(date: str, order: str) -> tuple[str, int, int]:
    """The year as it is written, the month and the day."""
    if match := _NUMERIC.fullmatch(date):
        parts = dict(zip("ymd" if len(match[1]) > 2 else order, match.group(1, 3, 4), strict=True))
        return parts["y"], int(parts["m"]), int(parts["d"])
    words = [word for word in re.findall(r"[^\W\d_]+", date) if word not in _FILLERS]
    month = month_of(words[0]) if len(words) == 1 else None
    numbers = re.findall(r"\d+", date)
    if month and [len(number) for number in numbers] == [4]:
        return numbers[0], month, 1
    if month and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4) else numbers[::-1]
        if len(year) in (2, 4):
            return year, month, int(day)
    raise ValueError(date)


def _since_midnight(time: re.Match[str]) -> datetime.timedelta:
    """An offset leads to UTC. The name of a zone is passed over, since CST or IST each stand for several."""
    hour, minute, second = int(time["hour"]), int(time["minute"] or 0), float((time["second"] or "0").replace(",", "."))
    if hour > 24 or minute > 59 or second >= 61:
        raise ValueError(time[0])
    if time["half"] and hour <= 12:
        hour = hour % 12 + (12 if time["half"] == "p" else 0)
    offset = 60 * int(time["hours"] or 0) + int(time["minutes"] or 0)
    return datetime.timedelta(hours=hour, minutes=minute + (offset if time["sign"] == "-" else -offset), seconds=second)

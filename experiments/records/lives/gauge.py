"""The numbers in columns of wear, in one unit."""

import re

import numpy as np

from analytic.numerics import Array
from experiments.records.cells.dates import date_of, is_date, parse_date
from experiments.records.cells.numbers import parse_number
from experiments.records.cells.shown import FRACTION, Shown
from experiments.records.lives.rows import Rows
from experiments.records.vocabulary import folded, month_of

_MILLIMETRES = {"mm": 1.0, "32nds": 25.4 / 32, "in": 25.4}
_SPELLINGS = {
    "32nds": r'/\s*32("|\s*in\b|nds?)?|32\s?(nds?|avos)',
    "mm": r"(?<![a-z])mm\b",
    "in": r'\binch(es)?|\bin$|\(in\)|"',
    "%": "%",
}


def _split(text: str) -> tuple[str, str]:
    for unit, spelling in _SPELLINGS.items():
        if re.search(spelling, text):
            return re.sub(spelling, "", text).strip(), unit
    return text, ""


def _unit_of_header(header: str) -> str:
    """A share in a header, as in `pull depth (25%)`, is a remark and no unit."""
    return _split(re.sub(r"\d ?%", "", folded(header)))[1]


def _unit_of_cell(cell: object) -> str:
    return "32nds" if isinstance(cell, Shown) and cell.unit == FRACTION else _split(folded(cell))[1]


def _reading(label: str, decimal: str, own: str) -> tuple[float, str]:
    """Infinity if it is none. `own` is the unit of its column."""
    if isinstance(label, Shown) and label.unit == FRACTION:
        return label.value, "mm" if own == "mm" else "in"
    text, unit = _split(folded(label))
    parsed = parse_number(label if isinstance(label, Shown) else text, decimal)
    return parsed[0] if parsed and not parsed[1] else np.inf, unit or own


def _typed_as(label: str) -> str | None:
    """The 32nds that a spreadsheet took for a month of 1932 or 2032."""
    if (short := re.fullmatch(r"([^\W\d]+)\W*32", folded(label))) and (month := month_of(short[1])):
        return f"{month}/32"
    for order in ("dmy", "mdy") if is_date(label) else ():
        if np.isfinite(day := parse_date(label, order)) and (date := re.search(r"32-(..)-01", date_of(day))):
            return f"{int(date[1])}/32"
    return None


class Gauge:
    """`unit` is the first that the readings name, or else the other columns of wear."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        places = [place for role in ("wear", "wear_new", "limit") for place in rows.layout.columns.get(role, ())]
        units = (
            unit
            for column in map(rows.column, places)
            for unit in (_unit_of_header(column.header), *map(_unit_of_cell, column.sample[:20]))
        )
        self.unit = next(filter(None, units), "")

    def values(self, place: int) -> Array:
        """NaN where a cell is empty."""
        rows, column = self._rows, self._rows.column(place)
        own, values, typed = _unit_of_header(column.header), [], []
        for label in column.labels.values:
            value, unit = _reading(label, rows.layout.decimals[place], own)
            factor = 1.0 if unit in ("", self.unit) else _MILLIMETRES.get(unit, np.inf) / _MILLIMETRES.get(self.unit, 1)
            values.append(value * factor)
            typed.append(_typed_as(label) if np.isinf(value) else None)
        codes = column.labels.codes
        if (dated := np.array(typed, dtype=bool)[codes] & rows.kept).any():
            # Only 12/32 and less become dates, so skipping them would drop the most worn parts.
            cause = f"has a date that Excel made of {typed[codes[dated.argmax()]]}"
            rows.reject(dated, f"{cause} (format the column as text, and type it again)", place, skippable=False)
        found = np.array(values, dtype=float)[codes]
        rows.reject(np.isinf(found) | column.spoilt, "is not a reading of wear", place)
        return np.where(np.isinf(found), np.nan, found)


def step_of(values: Array) -> float:
    """The coarsest step to which nearly all were rounded; 0 if they are as good as exact."""
    values = values[np.isfinite(values)]
    steps = (1.0, 25.4 / 32, 0.5, 0.25, 0.2, 0.1, 0.05, 1 / 32, 0.01)
    return next((step for step in steps if is_on_grid(values, step)), 0.0)


def is_on_grid(values: Array, step: float) -> bool:
    return bool(len(values) and np.mean(np.abs(values / step - (values / step).round()) < 1e-6) > 0.95)

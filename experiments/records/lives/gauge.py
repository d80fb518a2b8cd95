"""The numbers in columns of wear, in one unit."""

import re

import numpy as np

from analytic.numerics import Array
from experiments.records.cells.numbers import parse_number
from experiments.records.lives.rows import Rows
from experiments.records.vocabulary import folded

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


class Gauge:
    """`unit` is the first that the readings name, or else the other columns of wear."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        places = [place for role in ("wear", "wear_new", "limit") for place in rows.layout.columns.get(role, ())]
        texts = (text for column in map(rows.column, places) for text in (column.header, *column.sample[:20]))
        self.unit = next(filter(None, (_split(folded(text))[1] for text in texts)), "")

    def values(self, place: int) -> Array:
        """NaN where a cell is empty."""
        rows, column = self._rows, self._rows.column(place)
        own, values = _split(folded(column.header))[1], []
        for label in column.labels.values:
            text, unit = _split(folded(label))
            parsed, unit = parse_number(text, rows.layout.decimals[place]) if text else (np.nan, ""), unit or own
            factor = 1.0 if unit in ("", self.unit) else _MILLIMETRES.get(unit, np.inf) / _MILLIMETRES.get(self.unit, 1)
            values.append(parsed[0] * factor if parsed and not parsed[1] else np.inf)
        found = np.array(values, dtype=float)[column.labels.codes]
        rows.reject(np.isinf(found) | column.spoilt, "is not a reading of wear", place)
        return np.where(np.isinf(found), np.nan, found)


def step_of(values: Array) -> float:
    """The coarsest step to which nearly all were rounded; 0 if they are as good as exact."""
    values = values[np.isfinite(values)]
    steps = (1.0, 25.4 / 32, 0.5, 0.25, 0.2, 0.1, 0.05, 1 / 32, 0.01)
    return next((step for step in steps if is_on_grid(values, step)), 0.0)


def is_on_grid(values: Array, step: float) -> bool:
    return bool(len(values) and np.mean(np.abs(values / step - (values / step).round()) < 1e-6) > 0.95)

"""A rectangle of cells, before anything is known about a header."""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.numerics import Array
from experiments.records.cells.dates import DAY_ZERO
from experiments.records.cells.shown import Shown

MOST_ROWS = 5_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 100_000_000
MOST_MEGABYTES = 1_000
HEADER_ROWS = 50
"""The header is looked for in this many rows from the top."""
SPACES = " \t\r\n\xa0\u202f\u200b\ufeff\u3000"


class Spoilt(str):
    """A cell of a workbook that holds an error, or a formula with no value. Its text says which, and where."""


@dataclass(frozen=True, eq=False)
class Grid:
    """`rows` are the numbers by which the user knows the rows, and `first_column` that of the first column."""

    source: str
    columns: list[Array]
    rows: Array
    delimiter: str | None = None
    has_header: bool = False
    notes: tuple[str, ...] = ()
    first_column: int = 1
    day_zero: datetime.datetime = DAY_ZERO

    def row(self, index: int) -> list[Any]:
        return [column[index] for column in self.columns]

    @cached_property
    def filled(self) -> Array:
        """How many cells of each row hold something."""
        return sum((column != "" for column in self.columns), np.zeros(len(self.rows), dtype=np.int32))


def require_size(source: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_CELLS or (columns > MOST_COLUMNS):
        raise InputError(
            f"{source}: the limit is {MOST_ROWS:,} rows, {MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells; "
            "drop unused columns, or merge equal rows with a count column"
        )


def as_cells(values: Any) -> Array:
    """Python objects as a column: text trimmed, and what cannot be compared, such as a list, made text."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return value if isinstance(value, (Spoilt, Shown)) else value.strip(SPACES)
        if isinstance(value, np.timedelta64 | np.datetime64):
            return pd.Series([value]).iloc[0]
        return value if isinstance(value, Hashable) and not isinstance(value, tuple) else str(value)

    return np.fromiter(map(cell, values), dtype=object)


def grid_of_frame(frame: pd.DataFrame) -> Grid:
    require_size("the DataFrame", *frame.shape)
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for place, name in enumerate(frame.columns):
        series = frame.iloc[:, place]
        cells = series.astype(object).where(series.notna(), "").to_numpy()
        header = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        body = cells if pd.api.types.is_numeric_dtype(series.dtype) else as_cells(cells)
        columns.append(np.concatenate([np.array([header.strip()], dtype=object), body]))
    return Grid("the DataFrame", columns, np.arange(len(frame) + 1), has_header=True)

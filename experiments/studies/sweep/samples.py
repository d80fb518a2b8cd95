"""The user's own draws: a column for each key, and a row for each point."""

import os
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.source import open_source

Samples: TypeAlias = pd.DataFrame | str | os.PathLike[str]


def columns_of(samples: Samples) -> dict[str, list[Any]]:
    """A file is read as a record is. A column with no name, as pandas writes its index, is left out."""
    options = ReadingOptions(header_row=None if isinstance(samples, pd.DataFrame) else 1)
    table, found = open_source(samples, options).table(options), dict[str, list[Any]]()
    if table.overlong.any():
        raise table.error(f"row {table.rows[table.overlong.argmax()]} has more cells than the header")
    if isinstance(samples, pd.DataFrame) and len(samples) != len(table.rows):
        raise table.error("a row of it is empty")
    if len(gaps := np.flatnonzero(np.diff(table.rows) > 1)):
        raise table.error(f"row {table.rows[gaps[0]] + 1} is empty")
    marks = {mark: cell for column in table.columns for mark, cell in column.decimal_marks.items()}
    if "." in marks and "," in marks:
        raise table.error(f"its numbers have both decimal marks, as in {marks['.']!r} and {marks[',']!r}; use one")
    mark = "," if "," in marks or ("." not in marks and "," in marks.get("?", "") and table.delimiter == ";") else "."
    for column in (column for column in table.columns if column.header and not column.header.startswith("Unnamed: ")):
        if column.header in found:
            raise table.error(f"two columns are called {column.header!r}")
        is_text = not column.holds_numbers
        values = column.cells if is_text else column.numbers(mark).values
        if (wrong := values == "" if is_text else ~np.isfinite(values)).any():
            raise table.error(
                f"row {table.rows[wrong.argmax()]} has no {'value' if is_text else 'number'} for {column.header}"
            )
        is_whole = not is_text and bool((values == values.round()).all() and np.abs(values).max() < 1e15)
        found[column.header] = (values.astype(int) if is_whole else values).tolist()
    return found

"""A file, a DataFrame or a list, opened once however many ways it is then read."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from analytic.errors import InputError
from experiments.inputs.settings import ReadingOptions
from experiments.inputs.text import read_bytes
from experiments.records.cells.grid import MOST_MEGABYTES, Grid, grid_of_frame
from experiments.records.cells.header import Header, find_header
from experiments.records.cells.kinds import grids_of_file
from experiments.records.cells.table import Table, table_of

SourceLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series | np.ndarray | Sequence[float]


@dataclass(frozen=True, eq=False)
class Source:
    """`sheets` are those that could be the record. A text file has one, with no name."""

    name: str
    sheets: dict[str, Grid]
    sha256: str | None = None
    _tables: dict[tuple[Grid, Header], Table] = field(default_factory=dict)

    def table(self, options: ReadingOptions) -> Table:
        grid = self.sheets.get(options.sheet or "") or next(iter(self.sheets.values()))
        key = grid, find_header(grid, options)
        if key not in self._tables:
            self._tables[key] = table_of(*key)
        return self._tables[key]


def open_source(source: SourceLike, options: ReadingOptions) -> Source:
    if isinstance(source, str | os.PathLike):
        name, data = str(Path(source)), read_bytes(Path(source), MOST_MEGABYTES)
        return Source(name, grids_of_file(name, data, options), hashlib.sha256(data).hexdigest())
    if not isinstance(source, pd.DataFrame):
        if np.asarray(source, dtype=object).ndim != 1:
            raise InputError(f"a history must be a file, a DataFrame or a list of lives, not {type(source).__name__}")
        source = pd.DataFrame({"age": list(source)})
    grid = grid_of_frame(source)
    return Source(grid.source, {"": grid})

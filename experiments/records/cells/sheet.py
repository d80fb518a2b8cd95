"""A sheet of any format: its cells by place, the grid that they make, and which sheets could be the record."""

import datetime
from array import array
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytic.errors import InputError, unknown
from analytic.numerics import Array
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.dates import DAY_ZERO
from experiments.records.cells.grid import HEADER_ROWS, Grid, Spoilt, as_cells, require_size
from experiments.records.cells.header import header_score

Place = tuple[int, int]
"""A row and a column, from 0."""
UNCOMPUTED = "a formula that no spreadsheet program has computed and saved"
_MOST_EMPTY_CELLS = 3_000_000


@dataclass(frozen=True)
class Sheet:
    """It is read only if it is wanted. `read` takes the name by which messages know it."""

    read: Callable[[str], Grid]
    is_hidden: bool = False
    notes: tuple[str, ...] = ()


def chosen_grids(file: str, sheets: dict[str, Sheet], options: ReadingOptions) -> dict[str, Grid]:
    """The sheet that was named, or else each that could be the record. Hidden ones count only if no other could."""

    def read(name: str, *notes: str) -> Grid:
        grid = sheets[name].read(f"{file}, sheet {name!r}" if name else file)
        return replace(grid, notes=(*notes, *sheets[name].notes, *grid.notes))

    names = list(sheets)
    if names == [""]:
        if options.sheet is not None:
            raise InputError(f"{file}: a text file has no sheets; leave out --sheet")
        return {"": read("")}
    if options.sheet is not None:
        if options.sheet not in names and options.sheet not in map(str, range(1, len(names) + 1)):
            raise InputError(f"{file}: {unknown('sheet', options.sheet, names)}")
        name = options.sheet if options.sheet in names else names[int(options.sheet) - 1]
        return {name: read(name)}
    hidden = [name for name in names if sheets[name].is_hidden]
    unread = [f"The hidden sheet {name!r} was not read; --sheet reads it." for name in hidden]
    grids = {name: read(name, *unread) for name in names if name not in hidden}
    if not any(map(_has_numbers, grids.values())):
        grids |= {name: read(name, "The sheet that was read is hidden.") for name in hidden}
    filled = {name: grid for name, grid in grids.items() if grid.filled.any()}
    numeric = {name: grid for name, grid in filled.items() if _has_numbers(grid)} or filled
    if not numeric:
        raise InputError(f"{file}: it is empty")
    return {name: grid for name, grid in numeric.items() if _has_header(grid, options)} or numeric


def _has_numbers(grid: Grid) -> bool:
    return any(not isinstance(cell, str) or cell[:1].isdigit() for column in grid.columns for cell in column[:200])


def _has_header(grid: Grid, options: ReadingOptions) -> bool:
    return any(header_score(grid.row(index), options) for index in range(min(HEADER_ROWS, len(grid.rows))))


def cell_name(place: Place) -> str:
    letters, column = "", place[1] + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{place[0] + 1}"


def spoilt(what: str, place: Place) -> Spoilt:
    return Spoilt(f"{what} in cell {cell_name(place)}")


def require_compact(source: str, rows: Array, columns: Array) -> None:
    """Memory is set aside for every cell of the box round these places, empty or not."""
    height, width = int(np.ptp(rows)) + 1, int(np.ptp(columns)) + 1
    if height * width > max(_MOST_EMPTY_CELLS, 20 * len(rows)):
        far = np.argmax((rows + 1.0) * (columns + 1.0))
        raise InputError(
            f"{source}: cell {cell_name((int(rows[far]), int(columns[far])))} lies far from the rest, so "
            f"{len(rows):,} values span {height:,} rows and {width:,} columns; clear the stray cells, or copy the "
            "table to a new sheet"
        )
    require_size(source, height - HEADER_ROWS, width)


def grid_of_box(source: str, cells: Array, corner: Place, merged: Iterable[tuple[Place, int]], hidden: int) -> Grid:
    """merged: the first cell and the last row of each. hidden: the number of hidden rows."""
    top, left = corner
    for (first, column), last in merged:
        if 0 <= first - top < cells.shape[0] and 0 <= column - left < cells.shape[1]:
            merge = cells[first - top : last - top + 1, column - left]
            merge[:] = merge[:1]  # as an array, since numpy would make plain text of a Shown or a Spoilt
    notes = (f"The sheet has hidden rows ({hidden:,}), and they were read like the others.",) if hidden else ()
    return Grid(source, list(cells.T), np.arange(len(cells)) + top + 1, notes=notes, first_column=left + 1)


class Cells:
    """Gathers a sheet a cell at a time. Empty cells cost nothing, and repeated ones nothing until they are checked."""

    def __init__(self, day_zero: datetime.datetime = DAY_ZERO) -> None:
        self.day_zero, self.hidden_rows = day_zero, 0
        self._rows, self._columns, self._values = array("q"), array("q"), list[Any]()
        self._merged: list[tuple[Place, int]] = []
        self._repeated: list[tuple[int, Place]] = []

    def add(self, place: Place, value: Any, rows_merged: int = 1, repeats: tuple[int, int] = (1, 1)) -> None:
        if value == "":
            return
        if rows_merged > 1:
            self._merged.append((place, place[0] + rows_merged - 1))
        self._rows.append(place[0])
        self._columns.append(place[1])
        self._values.append(value)
        if repeats != (1, 1):
            self._repeated.append((len(self._values), place))
            self.add((place[0] + repeats[0] - 1, place[1] + repeats[1] - 1), value)

    def grid(self, source: str) -> Grid:
        if not self._values:
            return Grid(source, [], np.arange(0))
        rows, columns = np.asarray(self._rows), np.asarray(self._columns)
        require_compact(source, rows, columns)
        top, left = int(rows.min()), int(columns.min())
        rows, columns, values = rows - top, columns - left, as_cells(self._values)
        cells = np.full((rows.max() + 1, columns.max() + 1), "", dtype=object)
        cells[rows, columns] = values
        for last, (row, column) in self._repeated:
            cells[row - top : rows[last] + 1, column - left : columns[last] + 1] = values[last : last + 1]
        return replace(grid_of_box(source, cells, (top, left), self._merged, self.hidden_rows), day_zero=self.day_zero)

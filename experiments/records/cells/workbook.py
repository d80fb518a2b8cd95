"""The sheets of a workbook as grids."""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from analytic.errors import InputError, unknown
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.grid import HEADER_ROWS, Grid, Spoilt, as_cells, require_size
from experiments.records.cells.header import header_score
from experiments.records.cells.survey import DAMAGE, Survey, cell_name, survey

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_EMPTY_CELLS = 3_000_000


def grids_of_workbook(source: str, data: bytes, options: ReadingOptions) -> dict[str, Grid]:
    """The sheet that was named, or else each that could be the record. Hidden ones count only if no other could."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _readable(source):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if options.sheet is not None:
            if options.sheet not in names and options.sheet not in map(str, range(1, len(names) + 1)):
                raise InputError(f"{source}: {unknown('sheet', options.sheet, names)}")
            name = options.sheet if options.sheet in names else names[int(options.sheet) - 1]
            return {name: _grid(source, data, book, name, [])}
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        shown = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
        hidden = [each.name for each in sheets if each.name not in shown]
        unread = [f"The hidden sheet {name!r} was not read; --sheet reads it." for name in hidden]
        grids = {name: _grid(source, data, book, name, unread) for name in shown}
        if not any(map(_has_numbers, grids.values())):
            grids |= {name: _grid(source, data, book, name, ["The sheet that was read is hidden."]) for name in hidden}
    filled = {name: grid for name, grid in grids.items() if grid.filled.any()}
    numeric = {name: grid for name, grid in filled.items() if _has_numbers(grid)} or filled
    if not numeric:
        raise InputError(f"{source}: it is empty")
    return {name: grid for name, grid in numeric.items() if _has_header(grid, options)} or numeric


@contextmanager
def _readable(source: str) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine arrives as a class that cannot be imported.
        known = isinstance(error, (CalamineError, zlib.error, OSError, OverflowError, LookupError, *DAMAGE))
        if not known and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{source}: not a workbook that can be read ({error}); save it as .xlsx or CSV") from None


def _has_numbers(grid: Grid) -> bool:
    return any(not isinstance(cell, str) or cell[:1].isdigit() for column in grid.columns for cell in column[:200])


def _has_header(grid: Grid, options: ReadingOptions) -> bool:
    return any(header_score(grid.row(index), options) for index in range(min(HEADER_ROWS, len(grid.rows))))


def _grid(file: str, data: bytes, book: "CalamineWorkbook", name: str, notes: list[str]) -> Grid:
    source, found = f"{file}, sheet {name!r}", survey(file, data, name)
    if found is None:
        notes = [
            *notes,
            "In this format a cell with an error may read as empty; save it as .xlsx to have that checked.",
        ]
    elif found.filled:
        _require_compact(source, found)
        if found.hidden_rows:
            notes = [*notes, f"The sheet has hidden rows ({found.hidden_rows:,}), and they were read like the others."]
    sheet = book.get_sheet_by_name(name)
    require_size(source, sheet.height - HEADER_ROWS, sheet.width)
    spoilt = found.spoilt if found else {}
    corners = [corner for corner in (sheet.start, sheet.end, *spoilt) if corner]
    if not corners:
        return Grid(source, [], np.arange(0))
    (top, left), (bottom, right) = np.min(corners, axis=0), np.max(corners, axis=0)
    cells = np.full((bottom - top + 1, right - left + 1), "", dtype=object)
    for row, values in enumerate(sheet.to_python(), sheet.start[0] - top) if sheet.start else ():
        cells[row, sheet.start[1] - left :][: len(values)] = as_cells(values)  # type: ignore[index]
    for (row, column), what in spoilt.items():
        cells[row - top, column - left] = Spoilt(f"{what} in cell {cell_name((row, column))}")
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        if top <= first <= bottom and left <= column <= right:
            cells[first - top : last - top + 1, column - left] = cells[first - top, column - left]
    return Grid(source, list(cells.T), np.arange(top, bottom + 1) + 1, notes=tuple(notes), first_column=int(left) + 1)


def _require_compact(source: str, found: Survey) -> None:
    """Calamine sets memory aside for every cell of the box, empty or not."""
    height, width = (last - first + 1 for first, last in zip(found.first, found.last, strict=True))
    if height * width > max(_MOST_EMPTY_CELLS, 20 * found.filled):
        raise InputError(
            f"{source}: cell {cell_name(found.farthest)} lies far from the rest, so {found.filled:,} values "
            f"span {height:,} rows and {width:,} columns; clear the stray cells, or copy the table to a new sheet"
        )
    require_size(source, height - HEADER_ROWS, width)

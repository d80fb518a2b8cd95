"""The sheets of an Excel workbook, as calamine reads them."""

import io
import zipfile
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from experiments.records.cells.grid import HEADER_ROWS, Grid, as_cells, require_size
from experiments.records.cells.sheet import Sheet, grid_of_box, require_compact, spoilt
from experiments.records.cells.survey import Survey

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

XLS_MARK = b"\xd0\xcf\x11\xe0"
_UNSURVEYED = (
    "In this format a cell with an error may read as empty, and 63% reads as 0.63; save it as .xlsx to have "
    "those checked."
)


def sheets_of_workbook(data: bytes, archive: zipfile.ZipFile | None = None) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    xlsx = archive if archive and "xl/workbook.xml" in archive.namelist() else None
    return {
        sheet.name: Sheet(partial(_grid, book, xlsx, sheet.name), sheet.visible != SheetVisibleEnum.Visible)
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }


def _grid(book: "CalamineWorkbook", xlsx: zipfile.ZipFile | None, name: str, source: str) -> Grid:
    found = Survey(xlsx, name) if xlsx else None
    if found and found.rows:
        require_compact(source, np.asarray(found.rows), np.asarray(found.columns))
    sheet = book.get_sheet_by_name(name)
    require_size(source, sheet.height - HEADER_ROWS, sheet.width)
    corners = [corner for corner in (sheet.start, sheet.end, *(found.spoilt if found else ())) if corner]
    if not corners:
        return Grid(source, [], np.arange(0))
    (top, left), (bottom, right) = np.min(corners, axis=0).tolist(), np.max(corners, axis=0).tolist()
    cells = np.full((bottom - top + 1, right - left + 1), "", dtype=object)
    for row, values in enumerate(sheet.to_python(), sheet.start[0] - top) if sheet.start else ():
        cells[row, sheet.start[1] - left :][: len(values)] = as_cells(values)  # type: ignore[index]
    merged = [(first, last[0]) for first, last in sheet.merged_cell_ranges or ()]
    if found is None:
        return replace(grid_of_box(source, cells, (top, left), merged, 0), notes=(_UNSURVEYED,))
    for shown_as, indexes in found.formatted.items():
        show = lru_cache(maxsize=10_000, typed=True)(shown_as.show)
        for index in indexes:
            row, column = found.rows[index] - top, found.columns[index] - left
            if 0 <= row < cells.shape[0] and 0 <= column < cells.shape[1]:
                cells[row, column] = show(cells[row, column])
    for (row, column), what in found.spoilt.items():
        cells[row - top, column - left] = spoilt(what, (row, column))
    return replace(grid_of_box(source, cells, (top, left), merged, found.hidden_rows), day_zero=found.day_zero)

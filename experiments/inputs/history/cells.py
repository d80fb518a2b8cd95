"""A text file, a workbook or a DataFrame as a grid of cells."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError, unknown
from analytic.numerics import Array
from experiments.inputs.history.columns import HEADER_ROWS, header_score
from experiments.inputs.settings import ReadingOptions
from experiments.inputs.text import decode, guess_code_page, unicode_encoding

MOST_ROWS = 5_000_000
MOST_CELLS = 100_000_000
MOST_MEGABYTES = 1_000

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NONE = "\0"  # as a delimiter, it leaves each line whole


@dataclass
class Grid:
    """Trimmed text, or a workbook's own numbers and dates. An empty cell is ""."""

    source: str
    cells: Array
    rows: Array
    """The number by which the user knows each row."""
    delimiter: str | None = None
    has_header: bool = False
    notes: list[str] = field(default_factory=list)


def grid_of_file(path: Path, data: bytes, options: ReadingOptions) -> Grid:
    if data.startswith(_WORKBOOK_MARKS):
        return _workbook(str(path), data, options)
    if options.sheet is not None:
        raise InputError(f"{path}: a text file has no sheets; leave out --sheet")
    _require_size(str(path), max(data.count(b"\n"), data.count(b"\r")) - HEADER_ROWS, 1)
    encoding, notes = options.encoding or unicode_encoding(data), []
    if encoding is None:
        encoding = guess_code_page(data)
        notes.append(f"The file is not Unicode and was read as {encoding}; if names look wrong, give --encoding.")
    text = decode(data, encoding, path)
    delimiter = _delimiter(text[:100_000], options)
    cells = _table(str(path), _rows(str(path), text, delimiter))
    return Grid(str(path), cells, np.arange(1, len(cells) + 1), delimiter, notes=notes)


def grid_of_frame(frame: pd.DataFrame) -> Grid:
    _require_size("the DataFrame", *frame.shape)
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    body = frame.astype(object).where(frame.notna(), "").to_numpy(copy=True)
    for column, kind in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            body[:, column] = [_trimmed(cell) for cell in body[:, column]]
    header = np.array([[str(name).strip() for name in frame.columns]], dtype=object)
    return Grid("the DataFrame", np.vstack([header, body]), np.arange(len(frame) + 1), has_header=True)


def _trimmed(cell: Any) -> Any:
    return cell.strip(" \t\r\n\xa0\u202f\u200b\ufeff\u3000") if isinstance(cell, str) else cell


def _require_size(source: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise InputError(
            f"{source}: the limit is {MOST_ROWS:,} rows and {MOST_CELLS:,} cells; "
            "drop unused columns, or merge equal rows with a count column"
        )


def _rows(source: str, text: str, delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    begins = 1
    try:
        for row in reader:
            # A quote that is never closed swallows the rows below it.
            if reader.line_num > begins and _swallows_rows(row, delimiter):
                raise csv.Error("a quotation mark is not closed")
            begins = reader.line_num + 1
            yield row
    except csv.Error as error:
        raise InputError(f"{source}, line {begins}: {error}; check the quotation marks there") from None


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether the later lines of a cell look like rows of the table, and not like a remark."""
    pieces = [line.split(delimiter) for cell in row for line in cell.splitlines()[1:]]
    return any(len(line) >= len(row) and any(re.fullmatch(r"[\d.,]+", cell) for cell in line) for line in pieces)


def _table(source: str, rows: Iterator[list[Any]]) -> Array:
    chunks, count, width = [], 0, 1
    while chunk := list(islice(rows, 2_000)):
        count, width = count + len(chunk), max(width, *map(len, chunk))
        _require_size(source, count - HEADER_ROWS, width)
        flat = [_trimmed(cell) for row in chunk for cell in row + [""] * (width - len(row))]
        chunks.append(np.array(flat, dtype=object).reshape(-1, width))
    padded = [np.hstack([chunk, np.full((len(chunk), width - chunk.shape[1]), "", dtype=object)]) for chunk in chunks]
    return np.vstack(padded) if padded else np.empty((0, 1), dtype=object)


def _delimiter(start: str, options: ReadingOptions) -> str:
    """The one under which the header makes most sense. Without any, each line is one cell."""
    if declared := re.match(r'"?sep=(.)"?\s', start):
        return declared[1]
    lines = start.splitlines()[: 2 * HEADER_ROWS]

    def merit(delimiter: str) -> tuple[int, bool]:
        rows = [row for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True) if row]
        score, width = max(((header_score(row, options), len(row)) for row in rows[:HEADER_ROWS]), default=(0, 0))
        splits = sum(len(row) > 1 for row in rows) > len(rows) / 2
        if score and (delimiter == _NONE or width > 1) and (delimiter != " " or (score > 1 and splits)):
            return score, width > 1
        # With no header to go by, a comma or a space between digits is taken as part of a number.
        inside_numbers = delimiter == " " or (delimiter == "," and not re.search(r"\D,|,\D|\.\d+,", start))
        return 0, splits and not inside_numbers

    # Spaces also occur inside names, where they can make a header seem to hold more of them.
    best = max((_NONE, "\t", ";", ",", "|"), key=merit)
    return best if all(merit(best)) else max((best, " "), key=merit)


def _workbook(source: str, data: bytes, options: ReadingOptions) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names
        if options.sheet is None:
            chosen = names
        elif options.sheet in names:
            chosen = [options.sheet]
        elif options.sheet.isdecimal() and 1 <= int(options.sheet) <= len(names):
            chosen = [names[int(options.sheet) - 1]]
        else:
            raise InputError(f"{source}: {unknown('sheet', options.sheet, names)}")
        sheets = [sheet for sheet in map(book.get_sheet_by_name, chosen) if sheet.height]
        if len(sheets) > 1:
            tops = [sheet.to_python(nrows=HEADER_ROWS) for sheet in sheets]
            scores = [max(header_score(row, options) for row in top) for top in tops]
            sheets = [sheet for sheet, score in zip(sheets, scores, strict=True) if score] or sheets
        if len(sheets) != 1:
            found = ", ".join(repr(sheet.name) for sheet in sheets)
            raise InputError(
                f"{source}: " + (f"choose one of the sheets {found} with --sheet" if found else "it is empty")
            )
        _require_size(source, sheets[0].height, sheets[0].width)
        cells = _table(source, iter(sheets[0].to_python(skip_empty_area=False)))
    except CalamineError as error:
        raise InputError(f"{source}: not a workbook that can be read ({error}); save it as .xlsx or CSV") from None
    return Grid(f"{source}, sheet {sheets[0].name!r}", cells, np.arange(1, len(cells) + 1))

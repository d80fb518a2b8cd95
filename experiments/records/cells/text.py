"""A text file as a grid: its delimiter and its quotation marks."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice, zip_longest

import numpy as np
from numpy.dtypes import StringDType

from analytic.errors import InputError
from analytic.numerics import Array
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.grid import HEADER_ROWS, MOST_COLUMNS, SPACES, Grid, require_size
from experiments.records.cells.header import header_score

_NONE = "\0"  # as a delimiter, it leaves each line whole
_BLOCK = 200_000
# Few enough that their lists die young, before the collector has to sweep them.
_ROWS_AT_ONCE = 500
_LINE_END = re.compile(r"\r\n|\r|\n|$")
_GUARD = re.compile(r"'\s*[-=+@]")


def grid_of_text(text: str, options: ReadingOptions, source: str) -> Grid:
    delimiter, stray_quotes = _delimiter(text[:100_000], options), list[int]()
    columns = _columns(source, _rows(source, _lines(text, delimiter), delimiter, stray_quotes))
    if _GUARD.search(text):
        columns = list(map(_unguarded, columns))
    notes = []
    if stray_quotes:
        more = f" and {len(stray_quotes) - 1:,} more" if len(stray_quotes) > 1 else ""
        notes.append(f"A quotation mark in line {stray_quotes[0]}{more} is not closed, so it was read as plain text.")
    size = len(columns[0]) if columns else 0
    return Grid(source, columns, np.arange(1, size + 1), delimiter, notes=tuple(notes))


def _unguarded(column: Array) -> Array:
    """Without the apostrophe that keeps a spreadsheet from taking `-5 ply` for a formula."""
    marked = np.flatnonzero(np.strings.startswith(column, "'"))
    column[marked] = [cell[1:].lstrip() if _GUARD.match(cell) else cell for cell in column[marked].tolist()]
    return column


def _lines(text: str, delimiter: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        found = _LINE_END.search(text, start + _BLOCK)
        end = found.end() if found else len(text)
        for line in io.StringIO(text[start:end], newline=""):
            yield line if len(line) < MOST_COLUMNS else line.rstrip(f"{delimiter}\r\n") + "\n"
        start = end


def _rows(source: str, lines: Iterator[str], delimiter: str, stray_quotes: list[int]) -> Iterator[list[str]]:
    """A quote that is never closed would swallow the rows below it, so its line is read again alone."""
    waiting, taken, line = deque[str](), list[str](), 1
    lines = chain(lines, [""])  # so that an open quote in the last line also reaches past its line

    def feed() -> Iterator[str]:
        while (line := waiting.popleft() if waiting else next(lines, None)) is not None:
            taken.append(line)
            yield line

    def parsed(some: Iterator[str] | list[str], strict: bool = False) -> Iterator[list[str]]:
        return csv.reader(some, delimiter=delimiter, skipinitialspace=True, strict=strict)

    def is_well_formed() -> bool:
        try:
            return bool(list(parsed(taken, strict=True)))
        except csv.Error:
            return False

    reader = parsed(feed())
    while True:
        try:
            row, overflows = next(reader), False
        except StopIteration:
            return
        except csv.Error as error:
            if len(taken) == 1:
                raise InputError(f"{source}, line {line}: {error}; check the quotation marks there") from None
            row, overflows = [], True
        if len(taken) > 1 and (overflows or not taken[-1] or _swallows_rows(row, delimiter)):
            if is_well_formed():
                raise InputError(
                    f"{source}, line {line}: a quotation mark takes in the rows down to line {line + len(taken) - 1}; "
                    "remove it, or put the remark on one line"
                )
            *closed, opened = next(parsed([taken[0].rstrip("\r\n")]))
            row = [*closed, *opened.split(delimiter)]
            stray_quotes.append(line)
            waiting.extendleft(reversed(taken[1:]))
            del taken[1:]
            reader = parsed(feed())
        if taken != [""]:
            yield row
        line += len(taken)
        taken.clear()


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether the later lines of a cell look like rows of the table, and not like a remark."""
    for cell in row:
        later = [line.split(delimiter) for line in cell.splitlines()[1:]]
        as_wide = cell.count(delimiter) == len(later) * (len(row) - 1) or any(len(line) >= len(row) for line in later)
        if as_wide and any(re.fullmatch(r"\d[\d.,:/ -]*", piece) for line in later for piece in line):
            return True
    return False


def _columns(source: str, rows: Iterator[list[str]]) -> list[Array]:
    chunks: list[list[Array]] = []
    count = 0
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        if not count and len(chunk) == 1 and len(chunk[0]) > MOST_COLUMNS:  # a long list written along one line
            chunk = [[cell] for cell in chunk[0]]
        require_size(source, count + len(chunk) - HEADER_ROWS, max(len(chunks), *map(len, chunk)))
        cells = list(zip_longest(*chunk, fillvalue="")) or [("",) * len(chunk)]
        chunks += [[np.zeros(count, StringDType())] for _ in range(len(cells) - len(chunks))]
        for column, more in zip_longest(chunks, cells, fillvalue=("",) * len(chunk)):
            column.append(np.array([cell.strip(SPACES) for cell in more], StringDType()))  # type: ignore[union-attr]
        count += len(chunk)
        if count % (100 * _ROWS_AT_ONCE) == 0:  # many small arrays would leave the memory in shreds
            for column in chunks:
                column[-100:] = [np.concatenate(column[-100:])]
    return [np.concatenate(chunks.pop(0)) for _ in range(len(chunks))]


def _delimiter(start: str, options: ReadingOptions) -> str:
    """The one under which the header makes most sense. Without any, each line is one cell."""
    if declared := re.match(r'"?sep=([^"\r\n])"?\s', start):
        return declared[1]
    lines = start.splitlines()[: 2 * HEADER_ROWS]

    def merit(delimiter: str) -> tuple[int, bool]:
        rows = [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines if line]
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

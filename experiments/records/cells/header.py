"""Where the header is, and what it calls each column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.errors import InputError
from analytic.numerics import Array
from experiments.inputs.settings import ReadingOptions
from experiments.inputs.units import is_unit, unit_in
from experiments.records.cells.dates import is_date
from experiments.records.cells.grid import HEADER_ROWS, Grid, Spoilt
from experiments.records.cells.shown import Shown
from experiments.records.vocabulary import MISSING, folded, name_and_unit, ranks, suggests

_LIKE_A_NUMBER = re.compile(r"[-+<>]?[.,]?\d[\d.,:'’\s]*(e[-+]?\d+)?\s*([^\W\d]+\.?|\+)?", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"\s*\d[\d.,]*\s*")
_BESIDE_UNITS = re.compile(r"[(\[]\D*[)\]]|([dmyajt]{2,4}[-/.]){2}[dmyajt]{2,4}|[$€£]|usd|eur", re.IGNORECASE)
_TELLING = ("failures", "survivors", "inspected", "shipped", "start", "end")


@dataclass(frozen=True)
class Header:
    """It takes the grid's rows from `top` to just before `body`. `names` is None if there is no header."""

    top: int
    body: int
    names: tuple[str, ...] | None


def header_score(row: Sequence[Any], options: ReadingOptions) -> int:
    """How many different cells of this row are column names, usual ones or the user's."""
    texts = {cell.strip() for cell in row if isinstance(cell, str) and 0 < len(cell.strip()) < 200}
    named = {folded(name) for names in options.columns_by_role.values() for name in names if not name.isdecimal()}
    named |= {folded(name) for name in options.where if not name.isdecimal()}
    score = sum(bool(ranks(text)) or suggests(text, *_TELLING) or folded(text) in named - {"none"} for text in texts)
    numbers = [folded(cell) for cell in row if isinstance(cell, int | float) or _PLAIN_NUMBER.fullmatch(str(cell))]
    if numbers[:2] == ["1", "2"] and any(suggests(text, "shipped") for text in texts):  # periods in service
        return score + 1
    return 0 if numbers and score < 2 else score


def is_spoilt_value(cell: object) -> bool:
    """Such as `n/a`, `#DIV/0!` or `about 300`."""
    text = folded(cell)
    spoilt = re.fullmatch(r"#\w.*[!?]|-?inf(inity)?|(\S+ |[~<>≈])\d[\d.,]*", text)
    return isinstance(cell, Spoilt) or text in MISSING - {""} or bool(spoilt)


def find_header(grid: Grid, options: ReadingOptions) -> Header:
    if not grid.filled.any():
        raise InputError(f"{grid.source}: the file is empty")
    top: int | None = 0
    if options.header_row is not None and not grid.has_header:
        top = _stated_row(grid, options.header_row)
    elif not grid.has_header:
        top = _likeliest_row(grid, options)
    if top is None:
        start = int(np.argmax(grid.filled > 0)) if options.header_row == 0 else _first_numbers(grid)
        while start and any(map(is_spoilt_value, grid.row(start - 1))):
            start -= 1
        return Header(start, start, None)
    header = Header(top, top + 1, _names(grid.row(top)))
    if not grid.has_header:
        pairs = filter(None, (_two_rows(grid, first) for first in (top - 1, top)))
        header = max([header, *pairs], key=lambda candidate: _merit(candidate, options))
    if header.body < len(grid.rows) and _is_units(units := grid.row(header.body)):
        named = zip(header.names or (), units, strict=True)
        place = f"{grid.source}, row {grid.rows[header.body]}"
        return Header(header.top, header.body + 1, tuple(_with_unit(name, unit, place) for name, unit in named))
    return header


def _with_unit(name: str, unit: str, place: str) -> str:
    own, joined = name_and_unit(name)[1], f"{name} ({unit})"
    if unit in ("", "-") or (own and own == unit_in(unit)):
        return name
    if own and not name_and_unit(joined)[1]:
        raise InputError(f"{place}: column {name!r} is in {own}, but this row says {unit}; correct one of them")
    return joined


def _stated_row(grid: Grid, number: int) -> int | None:
    if not number:
        return None
    places = np.flatnonzero((grid.rows == number) & (grid.filled > 0))
    if not len(places):
        raise InputError(f"{grid.source}: row {number} is empty, so it is no header; correct --header-row")
    return int(places[0])


def _names(row: Sequence[Any]) -> tuple[str, ...]:
    return tuple(cell if isinstance(cell, str) else folded(cell) for cell in row)


def _merit(header: Header, options: ReadingOptions) -> tuple[int, int, int]:
    """Whether the names tell the columns apart, then how many are known, then how many there are."""
    names = [name for name in header.names or () if name]
    return len(set(names)) - len(names), header_score(names, options), len(names)


def _two_rows(grid: Grid, first: int) -> Header | None:
    """Such as `Fitted` over `Date` and `Odometer`. A name in the upper row holds until the next one."""
    if first < 0 or first + 2 >= len(grid.rows):
        return None
    upper, lower = grid.row(first), grid.row(first + 1)
    if not any(upper[1:]) or not any(lower) or _is_units(lower) or any(map(_is_number, [*upper, *lower])):
        return None
    if any(map(is_date, [*upper, *lower])):
        return None
    names, group = [], ""
    for above, below in zip(_names(upper), _names(lower), strict=True):
        group = above or (group if below else "")
        names.append(below if group == below else f"{group} {below}".strip())
        group = "" if above and below in ("", above) else group
    return Header(first, first + 2, usual_names(names, _names(lower)))


def usual_names(joined: Sequence[str], alone: Sequence[str]) -> tuple[str, ...]:
    """A column beyond the groups, or under one that adds nothing, keeps the name by which it is known."""
    return tuple(
        own if ranks(own) and not ranks(name) and alone.count(own) == 1 else name
        for name, own in zip(joined, alone, strict=True)
    )


def _likeliest_row(grid: Grid, options: ReadingOptions) -> int | None:
    """The row with most column names; failing that, the last row of words above the data."""
    top = [grid.row(index) for index in range(min(HEADER_ROWS, len(grid.rows)))]
    scores = [header_score(row, options) for row in top]
    numbers = _first_numbers(grid)
    widest = grid.filled[:numbers].max(initial=0)
    for row in range(numbers, len(top)):  # under a full row of words, values such as N and D are not names
        if grid.filled[row] <= widest and any(_is_number(cell) or is_date(cell) for cell in top[row]):
            scores[row] = 0
    if max(scores) > 1:
        return int(np.argmax(scores))
    width = grid.filled[numbers] if numbers < len(grid.rows) else 1
    if width == 2 and numbers and grid.columns[0][numbers - 1] == "" and are_row_numbers(grid.columns[0][numbers:]):
        width = 1
    above = [row for row in range(min(numbers, len(top))) if grid.filled[row] >= min(width, 2)]
    if width == 1:  # above a bare list, a spoilt first value must not pass for its name
        above = [row for row in above if scores[row] or not any(map(is_spoilt_value, top[row]))]
    return max(above, key=lambda row: (scores[row] > 0 and not _is_units(top[row]), row), default=None)


def are_row_numbers(cells: Array) -> bool:
    """Whether these cells number the rows as R and pandas do, perhaps after a sort or a filter."""
    try:
        numbers = cells[cells != ""].astype(float)
    except (ValueError, TypeError, OverflowError):
        return False
    are_small = (numbers >= 0) & (numbers <= 10 * len(numbers)) & (numbers == numbers.round())
    return bool(are_small.all()) and 0 < len(numbers) == len(np.unique(numbers))


def _is_number(cell: object) -> bool:
    if isinstance(cell, int | float | Shown):
        return True
    return len(text := folded(cell)) < 60 and bool(_LIKE_A_NUMBER.fullmatch(text))


def _first_numbers(grid: Grid) -> int:
    """The first row of data. A stray number above a wider row of words is not one."""
    rows = [grid.row(index) for index in range(min(HEADER_ROWS + 1, len(grid.rows)))]
    numeric = [any(_is_number(cell) or is_date(cell) for cell in row) for row in rows]
    usual = np.median(grid.filled[: len(rows)][numeric]) if any(numeric) else 0

    def is_stray(index: int) -> bool:
        named_below = any(not numeric[row] and grid.filled[row] >= usual for row in range(index + 1, len(rows) - 1))
        return bool(grid.filled[index] < usual and named_below)

    return next((index for index in range(len(rows)) if numeric[index] and not is_stray(index)), len(grid.rows))


def _is_units(row: Sequence[Any]) -> bool:
    cells = [str(cell) for cell in row if cell not in ("", "-")]
    return any(is_unit(cell.strip("()[]")) for cell in cells) and all(
        is_unit(cell.strip("()[]")) or _BESIDE_UNITS.fullmatch(cell) for cell in cells
    )

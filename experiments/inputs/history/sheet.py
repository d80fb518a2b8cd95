"""The body of a table under its header, with a running account of how it was read."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.numerics import Array
from experiments.inputs.history.cells import Grid
from experiments.inputs.history.columns import (
    HEADER_ROWS,
    assign_roles,
    find_column,
    folded,
    header_score,
)
from experiments.inputs.settings import ReadingOptions
from experiments.inputs.units import unit_in

MISSING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "nat", "?"}
_TOTALS = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt|average|avg|mean|median|count)\b")
_LIKE_A_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?\s*([^\W\d]+\.?)?", re.IGNORECASE)


@dataclass
class Sheet:
    source: str
    headers: list[str]
    cells: Array
    rows: Array
    options: ReadingOptions
    delimiter: str | None
    roles: dict[str, int] = field(default_factory=dict)
    used: dict[str, str] = field(default_factory=dict)
    """The header of each column that was read, by role."""
    meanings: dict[str, str] = field(default_factory=dict)
    skipped: dict[str, list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    bad_rows: set[int] = field(default_factory=set)

    def column(self, role: str) -> Array:
        self.used[role] = self.headers[self.roles[role]]
        return self.cells[:, self.roles[role]]

    def name(self, role: str) -> str:
        return f"column {self.headers[self.roles[role]]!r}"

    def labels(self, role: str) -> Array:
        """Names, with spellings that differ only in case or spacing made one. "" where there is none."""
        if role not in self.roles:
            return np.full(len(self.rows), "", dtype=object)
        codes, values = pd.factorize(self.column(role))
        spelling = dict.fromkeys(MISSING, "")
        texts = [value if isinstance(value, str) else folded(value) for value in values]
        return np.array([spelling.setdefault(folded(text), text) for text in texts], dtype=object)[codes]

    def error(self, cause: str, index: int | None = None) -> InputError:
        if index is None:
            return InputError(f"{self.source}: {cause}")
        vehicle = self.cells[index, self.roles["vehicle"]] if "vehicle" in self.roles else ""
        owner = f", vehicle {vehicle if isinstance(vehicle, str) else folded(vehicle)}" if vehicle != "" else ""
        return InputError(f"{self.source}, row {self.rows[index]}{owner}: {cause}")

    def reject(self, wrong: Array, cause: str, role: str | None = None) -> None:
        """Stops at the first of these rows, unless the user asked for bad rows to be skipped."""
        indices = [index for index in np.flatnonzero(wrong).tolist() if self.rows[index] not in self.bad_rows]
        if not indices:
            return
        if self.options.skip_bad_rows:
            self.skipped.setdefault(f"{self.name(role)} {cause}" if role else cause, []).extend(
                self.rows[indices].tolist()
            )
            self.bad_rows.update(self.rows[indices].tolist())
            return
        if role:
            cell = self.cells[indices[0], self.roles[role]]
            cause = f"{self.name(role)} {cause}" + (f": {str(cell)[:60]!r}" if cell != "" else "")
        others = f" (and {len(indices) - 1:,} more rows)" if len(indices) > 1 else ""
        raise self.error(f"{cause}{others}. Correct it, or leave it out with --skip-bad-rows", indices[0])

    def skip(self, unwanted: Array, reason: str) -> None:
        if unwanted.any():
            self.skipped.setdefault(reason, []).extend(self.rows[unwanted].tolist())
            self.cells, self.rows = self.cells[~unwanted], self.rows[~unwanted]


def sheet_of(grid: Grid, options: ReadingOptions) -> Sheet:
    filled = (grid.cells != "").any(axis=1)
    if not filled.any():
        raise InputError(f"{grid.source}: the file is empty")
    top = 0 if grid.has_header else _header_row(grid, options)
    start = top + 1 if top is not None else _first_numbers(grid)
    while top is None and start and any(map(_is_spoilt_value, grid.cells[start - 1])):
        start -= 1
    width = grid.cells.shape[1]
    headers = (
        [""] * width if top is None else [cell if isinstance(cell, str) else folded(cell) for cell in grid.cells[top]]
    )
    sheet = Sheet(
        grid.source, headers, grid.cells[start:], grid.rows[start:], options, grid.delimiter, notes=grid.notes
    )
    titles = np.flatnonzero(filled[: start if top is None else top])
    if len(titles):
        sheet.skipped["above the table"] = grid.rows[titles].tolist()
    if "synthetic" in " ".join(map(str, grid.cells[: start + 1].ravel())).lower():
        sheet.notes.append("The record is marked as synthetic: it was not observed in a fleet.")
    sheet.skip(~filled[start:], "empty")
    _skip_non_data(sheet)
    if top is None:
        _name_bare_columns(sheet)
    elif grid.delimiter:
        named = max((column for column, header in enumerate(headers) if header), default=0) + 1
        too_long = (sheet.cells[:, named:] != "").any(axis=1)
        sheet.reject(too_long, f"it has more cells than the header; a {grid.delimiter!r} inside a value needs quotes")
    try:
        sheet.roles = assign_roles(sheet.headers, options)
        filters = [(name, find_column(name, sheet.headers), values) for name, values in options.where.items()]
    except InputError as error:
        raise sheet.error(str(error)) from None
    for name, column, wanted in filters:
        codes, values = pd.factorize(sheet.cells[:, column])
        kept = np.isin([folded(value) for value in values], [folded(value) for value in wanted])
        if not kept.any():
            present = ", ".join(repr(value) for value in values[:10])
            raise sheet.error(f"no row has {name} = {' or '.join(wanted)}; that column holds {present}")
        sheet.skip(~kept[codes], f"{name} is not {' or '.join(wanted)}")
    if not len(sheet.rows):
        raise sheet.error("there are no rows of data")
    return sheet


def _header_row(grid: Grid, options: ReadingOptions) -> int | None:
    """The row with most column names; failing that, the last row of words above the first number."""
    top = grid.cells[:HEADER_ROWS]
    scores = [header_score(row.tolist(), options) for row in top]
    numbers = _first_numbers(grid)
    if max(scores) > 1:
        return int(np.argmax(scores))
    width = np.count_nonzero(grid.cells[numbers] != "") if numbers < len(grid.cells) else 1
    above = [row for row in range(min(numbers, len(top))) if np.count_nonzero(top[row] != "") >= min(width, 2)]
    if width == 1:  # above a bare list, a spoilt first value must not pass for its name
        above = [row for row in above if scores[row] or not any(map(_is_spoilt_value, top[row]))]
    return max(above, key=lambda row: (scores[row] > 0 and not _is_units(top[row]), row), default=None)


def _first_numbers(grid: Grid) -> int:
    def is_number(cell: object) -> bool:
        return isinstance(cell, int | float) or bool(_LIKE_A_NUMBER.fullmatch(folded(cell)))

    top = grid.cells[: HEADER_ROWS + 1]
    return next((index for index, row in enumerate(top) if any(map(is_number, row))), len(grid.cells))


def _is_spoilt_value(cell: object) -> bool:
    """Such as `n/a`, `#DIV/0!` or `about 300`."""
    text = folded(cell)
    return text in MISSING - {""} or bool(re.fullmatch(r"#\w.*[!?]|-?inf(inity)?|(\S+ |[~<>≈])\d[\d.,]*", text))


def _is_units(row: Array) -> bool:
    cells = [cell for cell in row if cell != ""]
    units = [cell for cell in cells if len(cells) == 1 or cell != "-"]
    return bool(cells) and all(re.fullmatch(r"[(\[]?[^\W\d]+[)\]]?", str(cell)) and unit_in(cell) for cell in units)


def _skip_non_data(sheet: Sheet) -> None:
    if len(sheet.rows) and _is_units(sheet.cells[0]):
        sheet.headers = [
            f"{name} ({unit})" if unit not in ("", "-") else name
            for name, unit in zip(sheet.headers, sheet.cells[0], strict=True)
        ]
        sheet.skip(np.arange(len(sheet.rows)) == 0, "units of the columns")
    sheet.skip((sheet.cells == np.array(sheet.headers, dtype=object)).all(axis=1), "the header again")

    filled = sheet.cells != ""
    codes, leads = pd.factorize(sheet.cells[np.arange(len(filled)), filled.argmax(axis=1)])
    words = {index: lead.lower() for index, lead in enumerate(leads) if isinstance(lead, str) and not lead[0].isdigit()}
    totals = np.isin(codes, [index for index, word in words.items() if _TOTALS.match(word)])
    comments = np.isin(codes, [index for index, word in words.items() if re.match(r"# |#$|//|[-=_`]{3,}", word)])
    sentences = (index for index, word in words.items() if re.search(r"[^\W\d]{3}.* \S", word))
    prose = np.isin(codes, [index for index in sentences if not _is_spoilt_value(words[index])])
    remarks = comments | (prose & ~totals & (filled.sum(axis=1) == 1))
    sheet.skip(remarks, "a remark")
    sheet.skip(totals[~remarks], "a total or an average")


def _name_bare_columns(sheet: Sheet) -> None:
    """Without a header, only a plain list of lives can be understood unaided."""
    occupied = (sheet.cells != "").any(axis=0)
    sheet.headers = [str(number) for number in range(1, len(occupied) + 1)]
    if sheet.options.columns:
        return
    if len(sheet.rows) == 1 and occupied.sum() > 2:  # a list written along one line
        sheet.cells = sheet.cells[:, occupied].T
        sheet.rows, occupied = np.repeat(sheet.rows, len(sheet.cells)), np.array([True])
    if occupied.sum() > 1:
        raise sheet.error(
            "there is no header that says what the columns are; add one such as age,event, "
            "or name them by number: --column age=1 --column event=2"
        )
    if sheet.delimiter and all(re.fullmatch(r"\d+,[01]", cell) for cell in sheet.cells[:, 0]):
        raise sheet.error("rows such as 12,1 could be an age and an event, or one decimal number; add a header row")
    sheet.headers = ["age" if is_used else "" for is_used in occupied]

"""The body of a table under its header, without the titles, remarks and totals around it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.errors import InputError, unknown
from analytic.numerics import Array
from experiments.records.cells.column import Column
from experiments.records.cells.grid import Grid
from experiments.records.cells.header import Header, are_row_numbers, is_spoilt_value
from experiments.records.vocabulary import folded, is_value, state_of, suggests, word_of

_COMMENT = re.compile(r"# |#$|//|[-=_`]{3,}")
_SENTENCE = re.compile(r"[^\W\d]{3}.* \S")
_FOOTER = re.compile(
    r"(report )?(printed|generated|exported|created|prepared|approved|run|impres+o|gene?rado|gerado|gedruckt|erstellt"
    r"|imprimé|généré)( (by|on|at|por|el|em|von|am|par|le)\b| ?:)|(page|página|seite) \d",
    re.IGNORECASE,
)
_UNNAMED = ("", "Unnamed: 0", "...1")
_FIRST_WORDS = re.compile(r"((?:grand|sub) ?)?[^\W\d_]{3,}\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """`skipped` holds the numbers of the rows that are no data, under each reason.

    overlong: the rows with cells beyond the last name of the header.
    """

    source: str
    columns: list[Column]
    rows: Array
    has_header: bool
    delimiter: str | None
    skipped: Mapping[str, list[int]]
    overlong: Array
    notes: tuple[str, ...]
    first_column: int

    @cached_property
    def occupied(self) -> list[tuple[int, Column]]:
        """The columns that hold something, with their places."""
        return [(place, column) for place, column in enumerate(self.columns) if column.sample]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {cause}")

    def find(self, name: str) -> int:
        """A column by its header, or by its number from 1."""
        matches = [place for place, column in enumerate(self.columns) if folded(column.header) == folded(name)]
        if len(matches) > 1:
            raise self.error(f"several columns are called {name!r}; give the number of the one you mean")
        if matches:
            return matches[0]
        if name.isdecimal() and len(name) < 9 and 0 <= int(name) - self.first_column < len(self.columns):
            return int(name) - self.first_column
        raise self.error(str(unknown("column", name, (column.header for column in self.columns if column.header))))

    def name(self, place: int) -> str:
        """What `find` takes for this column."""
        header = self.columns[place].header
        alike = sum(folded(column.header) == folded(header) for column in self.columns)
        is_usable = alike == 1 and folded(header) not in ("", "none") and header.isprintable()
        return header if is_usable and not re.search("[=~]|!$", header) else str(place + self.first_column)


def table_of(grid: Grid, header: Header) -> Table:
    notes, cells, rows = list(grid.notes), [column[header.body :] for column in grid.columns], grid.rows[header.body :]
    above = (grid.row(index) for index in range(min(header.body + 1, len(grid.rows), 100)))
    if any("synthetic" in str(cell).lower() for row in above for cell in row):
        notes.append("The record is marked as synthetic: it was not observed in a fleet.")
    skipped = {"above the table": grid.rows[: header.top][grid.filled[: header.top] > 0].tolist()}
    if header.body - header.top > 1:
        skipped["the rest of the header"] = grid.rows[header.top + 1 : header.body].tolist()
    data = np.ones(len(rows), dtype=bool)
    for reason, unwanted in _not_data(grid, header, cells).items():
        skipped[reason] = rows[unwanted & data].tolist()
        data &= ~unwanted
    if not data.any():
        raise InputError(f"{grid.source}: there are no rows of data")
    if not data.all():
        cells, rows = [column[data] for column in cells], rows[data]
    overlong = np.zeros(len(rows), dtype=bool)
    if header.names is None and len(rows) == 1 and grid.filled[header.body :][data][0] > 2:  # a list along one line
        along = np.concatenate(cells)
        cells = [along[along != ""]]
        rows, overlong = np.repeat(rows, len(cells[0])), np.repeat(overlong, len(cells[0]))
    elif header.names and grid.delimiter:
        for column in cells[max((place for place, name in enumerate(header.names) if name), default=0) + 1 :]:
            overlong |= column != ""
    names = header.names or tuple(str(grid.first_column + place) for place in range(len(cells)))
    # The corner of a warranty chart may be empty too, over periods 1, 2, 3.
    is_unnamed = names[0] in _UNNAMED and any(names[1:]) and not any(suggests(name, "shipped") for name in names)
    if is_unnamed and are_row_numbers(cells[0]):
        names, cells = ("", *names[1:]), [np.full_like(cells[0], ""), *cells[1:]]
        notes.append("The first column has no name and only numbers the rows, so it was not read; name it to use it.")
    columns = [Column(name, column, grid.day_zero) for name, column in zip(names, cells, strict=True)]
    columns += _sections(grid, rows)
    found = {reason: numbers for reason, numbers in skipped.items() if numbers}
    return Table(
        grid.source,
        columns,
        rows,
        header.names is not None,
        grid.delimiter,
        found,
        overlong,
        tuple(notes),
        grid.first_column,
    )


def _not_data(grid: Grid, header: Header, cells: list[Array]) -> dict[str, Array]:
    filled = grid.filled[header.body :]
    again = np.full(len(filled), header.names is not None)
    for column, name in zip(cells, grid.row(header.top), strict=True) if header.names else ():
        again &= column == name
    remark, total, unseen = np.zeros_like(again), np.zeros_like(again), filled > 0
    usual = np.median(filled[unseen]) if unseen.any() else 0
    for column in cells:
        leading = np.flatnonzero(unseen & (column != ""))
        unseen[leading] = False
        for index, lead in zip(leading, Column("", column[leading]), strict=True):
            if not isinstance(lead, str) or lead[0].isdigit():
                continue
            if (word := _FIRST_WORDS.match(lead)) and is_value(word[0].lower(), "total"):
                # "Total loss of pressure" in a full row is a work order.
                total[index] = filled[index] < usual or len(lead.split()) <= len(word[0].split()) + 1
            elif word and _FOOTER.match(lead):
                remark[index] = filled[index] < max(usual, 2) or index == len(filled) - 1
            elif _COMMENT.match(lead) or (
                filled[index] == 1 and _SENTENCE.search(lead[:500]) and not is_spoilt_value(lead)
            ):
                remark[index] = True
    return {"empty": filled == 0, "the header again": again, "a remark": remark, "a total or an average": total}


def _sections(grid: Grid, rows: Array) -> list[Column]:
    """Titles such as "Failed" and "Still running" over blocks of rows are a status, and become a column."""
    lone = np.flatnonzero((grid.filled == 1) & ~np.isin(grid.rows, rows))[:200]
    titles = {grid.rows[index]: "".join(map(str, grid.row(index))) for index in lone}
    titles = {row: title for row, title in titles.items() if state_of(word_of(title))}
    above = np.searchsorted(list(titles), rows)
    if len({state_of(word_of(title)) for title in titles.values()}) < 2 or above[0] == above[-1]:
        return []
    return [Column("Title above", np.array(["", *titles.values()], dtype=object)[above])]

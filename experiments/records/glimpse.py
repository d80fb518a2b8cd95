"""A record's first rows with each column's role, for a person to check. There is one even if no life can be read."""

import datetime
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from analytic.errors import InputError
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.table import Table
from experiments.records.history import History
from experiments.records.joining import ROWS_APART
from experiments.records.layout.groups import MOST_GROUPS
from experiments.records.layout.inference import infer_layout
from experiments.records.layout.layout import Layout
from experiments.records.sorting import part_words, text_column
from experiments.records.tables import Tables, with_rows_named
from experiments.records.vocabulary import ranks

_FIRST_ROWS, _MOST_DOUBTED, _MOST_COLUMNS, _FEW_NUMBERS, _LONGEST = 10, 20, 60, 12, 80


@dataclass(frozen=True)
class ShownColumn:
    """`name` is what an option takes for it. `values` lists them, if they are few."""

    header: str
    name: str
    role: str
    values: list[str]


@dataclass(frozen=True)
class ShownRow:
    """`doubts` holds the audit's reason, by the place of the cell. `skipped` is why the row was left out."""

    number: str
    cells: list[str]
    doubts: dict[int, str]
    skipped: str


@dataclass(frozen=True)
class Glimpse:
    """The first rows, and then those in doubt. `part_words` are the commonest in any free text."""

    source: str
    size: int
    columns: list[ShownColumn]
    rows: list[ShownRow]
    has_text: bool
    part_words: list[str]


def glimpse(tables: Tables, options: ReadingOptions, history: History | None) -> Glimpse:
    """`history` is the record as these options read it, if they do."""
    options, layout = tables.on_its_sheet(options), None
    for question in history.questions if history else ():
        options = options.with_answer(question.readings[0].options)
    with suppress(InputError):
        layout = infer_layout(tables, options)
    try:
        table = tables.table(layout.settings if layout else options)
    except InputError:  # the others cannot be joined to it
        table = tables.source.table(options)
    places = [place for place, column in enumerate(table.columns) if column.sample][:_MOST_COLUMNS]
    roles, doubted = _roles(table, layout, options), dict(layout.doubted) if layout else {}
    skipped = {row: why for why, rows in history.reading.skipped.items() for row in rows[:200]} if history else {}
    indices = {*range(min(len(table.rows), _FIRST_ROWS)), *(index for index, _ in list(doubted)[:_MOST_DOUBTED])}
    rows = [
        ShownRow(
            str(table.rows[index] % ROWS_APART),
            [_shown(table.columns[place].cells[index]) for place in places],
            {
                at: with_rows_named(why, table)
                for at, place in enumerate(places)
                if (why := doubted.get((index, place)))
            },
            skipped.get(int(table.rows[index]), ""),
        )
        for index in sorted(indices)
    ]
    columns, prices = [], history.reading.prices if history else None
    for place in places:
        column = table.columns[place]
        values = [] if column.holds_dates else [str(value) for value in column.labels.values if value != ""]
        is_few = len(values) <= (
            _FEW_NUMBERS if column.holds_numbers else min(MOST_GROUPS, max(len(table.rows) // 2, 12))
        )
        role = "price" if prices and prices.column == column.header else ""
        columns.append(
            ShownColumn(column.header, table.name(place), roles.get(place, role), sorted(values) if is_few else [])
        )
    text = text_column(table)
    words = [] if text is None else list(part_words(table.columns[text]))
    return Glimpse(table.source, len(table.rows), columns, rows, text is not None, words)


def _roles(table: Table, layout: Layout | None, options: ReadingOptions) -> dict[int, str]:
    """With no layout, only those that were stated, or that a header clearly names."""
    if layout:
        return {place: role for role, places in layout.columns.items() for place in places}
    found: dict[str, list[int]] = {}
    for place, column in reversed(table.occupied):
        found |= {role: [place] for role, rank in ranks(column.header).items() if rank == 0}
    for role, names in options.columns_by_role.items():
        found.pop(role, None)
        with suppress(InputError):
            found[role] = [table.find(name) for name in names]
    return {place: role for role, places in found.items() for place in places}


def _shown(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "minutes").removesuffix(" 00:00")
    text = f"{cell:.12g}" if isinstance(cell, float | np.floating) else str(cell)
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}…"

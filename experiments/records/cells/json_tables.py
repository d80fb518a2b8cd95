"""The tables in JSON or JSON lines."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from analytic.errors import InputError
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.grid import Grid, as_cells, require_size
from experiments.records.cells.header import header_score, usual_names
from experiments.records.cells.sheet import Sheet

# A header such as `[km]` or a title such as `[2024]` begins with a bracket too.
JSON = re.compile(r'\s*(\{\s*["}]|\[\s*([\[{"\]]|-?\d[\d.]*\s*,))')
_SPACE = re.compile(r"\s*")


def sheets_of_json(source: str, text: str) -> dict[str, Sheet]:
    values = list(_values(source, text))
    tables = dict(_tables("", values[0] if len(values) == 1 else values))
    if not tables:
        raise InputError(f'{source}: this JSON holds no table; give a list of records, as [{{"age": 5, "event": 1}}]')
    return {name: Sheet(partial(_grid, rows)) for name, rows in tables.items()}


def _values(source: str, text: str) -> Iterator[Any]:
    decoder, end = json.JSONDecoder(parse_constant=lambda name: None if name == "NaN" else name), 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        try:
            value, end = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            place = f"{source}, line {error.lineno}, column {error.colno}"
            raise InputError(f"{place}: the JSON is broken ({error.msg}); correct it, or export it again") from None
        yield value


def _are(kind: type, values: Any) -> bool:
    return isinstance(values, list) and bool(values) and all(isinstance(value, kind) for value in values)


def _is_flat(values: list[Any] | dict[str, Any]) -> bool:
    return not any(isinstance(cell, list | dict) for cell in (values.values() if isinstance(values, dict) else values))


def _tables(path: str, value: Any) -> Iterator[tuple[str, list[Any]]]:
    """Each as a list of rows, under the keys that lead to it."""
    if isinstance(value, list) and value and (not path or not _is_flat(value)):
        yield path, value
    if not isinstance(value, dict):
        return
    inner = list(value.values())
    lists = {key: cells for key, cells in value.items() if isinstance(cells, list) and cells and _is_flat(cells)}
    rows = next((item for item in inner if _are(list, item)), None)
    if rows and "columns" in lists:
        yield path, [lists["columns"], *rows]
    elif _are(dict, inner) and all(map(_is_flat, inner)):
        # The outer keys name either the rows or, as pandas writes them, the columns.
        keys = list(dict.fromkeys(key for item in inner for key in item))
        outer, within = (header_score(names[:1000], ReadingOptions()) for names in (list(value), keys))
        if (outer, len(keys)) < (within, len(value)):
            yield path, [{"id": key} | item for key, item in value.items()]
        else:
            require_size("the JSON", len(keys), len(value))
            yield path, [{name: column.get(key) for name, column in value.items()} for key in keys]
    elif found := [table for key, item in value.items() for table in _tables(f"{path}.{key}".lstrip("."), item)]:
        yield from found
    elif lists:
        longest = max(map(len, lists.values()))
        yield path, [{key: cells[row] for key, cells in lists.items() if row < len(cells)} for row in range(longest)]


def _flattened(record: dict[str, Any], nested: str | None) -> Iterator[dict[tuple[str, str], Any]]:
    """A row for the record, or for each of the records that it lists under `nested`."""
    for child in record[nested] if nested and _are(dict, record.get(nested)) else [record.get(nested or "") or {}]:
        row: dict[tuple[str, str], Any] = {}
        for key, value in (record | {nested: child} if nested else record).items():
            if isinstance(value, dict):
                row |= {(key, name): cell for name, cell in value.items()}
            else:
                row["", key] = value
        yield row


def _grid(rows: list[Any], source: str) -> Grid:
    has_header = any(isinstance(row, dict) for row in rows)
    if has_header:
        records = [row if isinstance(row, dict) else {} if row is None else {"": row} for row in rows]
        listed = {key for record in records for key, value in record.items() if _are(dict, value)}
        if len(listed) > 1:
            raise InputError(f"{source}: its records hold the lists {sorted(listed)}; export one of them as a table")
        flat = [row for record in records for row in _flattened(record, min(listed, default=None))]
        keys = list(dict.fromkeys(key for row in flat for key in row))
        require_size(source, len(flat), len(keys))
        names = usual_names([".".join(filter(None, key)) for key in keys], [own for _, own in keys])
        columns = [[name, *(row.get(key) for row in flat)] for name, key in zip(names, keys, strict=True)]
    else:
        lists = [row if isinstance(row, list) else [row] for row in rows]
        require_size(source, len(lists), width := max(map(len, lists)))
        columns = [[row[place] if place < len(row) else None for row in lists] for place in range(width)]
    cells = [as_cells("" if cell is None else cell for cell in column) for column in columns]
    return Grid(source, cells, np.arange(len(cells[0]) if cells else 0) + (not has_header), has_header=has_header)

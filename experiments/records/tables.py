"""The table that a reading works on: a sheet, with whatever is joined to it and its orders sorted into parts."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

from analytic.errors import InputError
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.source import Source, open_source
from experiments.records.cells.table import Table
from experiments.records.joining import ROWS_APART, Joined, joined, shared_key
from experiments.records.layout.layout import Choice, Doubt
from experiments.records.sorting import with_parts
from experiments.records.vocabulary import ranks

_MOST_JOINS = 3


@dataclass(frozen=True, eq=False)
class Tables:
    """Each file is opened, and each join made, once however many readings are tried."""

    source: Source
    _known: dict[Any, Any] = field(default_factory=dict)

    def _once(self, key: Any, make: Callable[[], Any]) -> Any:
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def opened(self, path: str, options: ReadingOptions, sheet: str | None = None) -> Source:
        plain = ReadingOptions(encoding=options.encoding, sheet=sheet)
        source: Source = self._once((path, sheet), lambda: open_source(path, plain))
        return source

    def table(self, options: ReadingOptions) -> Table:
        table = self.source.table(options)
        for other in self._further(options):
            key = table, other, options.dates, options.decimal, str(options.columns)
            table = self._once(key, lambda: joined(table, other, options))  # noqa: B023
        if options.parts:
            table = self._once((table, str(options.parts)), lambda: with_parts(table, options.parts))
        return table

    def files(self, options: ReadingOptions) -> dict[str, Source]:
        paths = {"failure_list": options.failure_list} | {f"join {at}": path for at, path in enumerate(options.join, 1)}
        return {"file": self.source} | {key: self.opened(path, options) for key, path in paths.items() if path}

    def is_a_register(self, options: ReadingOptions) -> bool:
        """Whether it only says when each part went on, so that a list of failures is what it lacks."""
        roles = [ranks(column.header).keys() for _, column in self.source.table(options).occupied]
        return any(role & {"fitted", "fitted_on"} for role in roles) and not any(
            role & {"date", "odometer", "removed_on", "action"} for role in roles
        )

    def _further(self, options: ReadingOptions) -> list[Table]:
        """A sheet is sought in the joined files, and then in the record's own."""
        paths = list(options.join)
        if options.failure_list and self.is_a_register(options):
            paths.append(options.failure_list)
        sheets, found = list(options.join_sheet), list[Source]()
        for path in paths:
            source = self.opened(path, options)
            named = [sheet for sheet in sheets if sheet in source.sheets]
            if len(source.sheets) > 1 and not named:
                raise InputError(
                    f"{path}: name one of its sheets {', '.join(map(repr, source.sheets))} with --join-sheet"
                )
            found += [self.opened(path, options, sheet) for sheet in named] or [source]
            sheets = [sheet for sheet in sheets if sheet not in named]
        if sheets and not self.source.sha256:
            raise InputError("--join-sheet needs a workbook; give one with --join")
        found += [self.opened(self.source.name, options, sheet) for sheet in sheets]
        return [source.table(ReadingOptions(columns=options.columns)) for source in found]

    def choice_of_sheet(self, options: ReadingOptions) -> Doubt | None:
        names = [name for name in self.source.sheets if name not in options.join_sheet]
        if options.sheet is not None or len(self.source.sheets) < 2 or not names:
            return None
        doubt: Doubt = self._once(("sheets", *names), lambda: self._sheets(names, options))
        return doubt

    def on_its_sheet(self, options: ReadingOptions) -> ReadingOptions:
        sheets = self.choice_of_sheet(options)
        return options.with_answer(sheets.choices[0].options) if sheets else options

    def _sheets(self, names: list[str], options: ReadingOptions) -> Doubt:
        choices = [Choice(f"sheet {name!r}", {"sheet": name}) for name in names]
        joins = []
        for pair in combinations(names[:8], 2) if not options.join_sheet else ():
            with suppress(InputError):
                first, second = (self.source.table(ReadingOptions(sheet=name)) for name in pair)
                are_alike = {column.header for column in first.columns} == {column.header for column in second.columns}
                if not are_alike and (key := shared_key(first, second, options)):
                    meaning = f"{pair[0]!r} and {pair[1]!r}, joined by {first.columns[key[0]].header!r}"
                    joins.append(Choice(meaning, {"sheet": pair[0], "join_sheet": [pair[1]]}))
        text = f"Which sheet is the record? Choose one of the sheets {', '.join(map(repr, names))} with --sheet."
        return Doubt(text, (*joins[:_MOST_JOINS], *choices), blocks=len(names) > 1)


def with_rows_named(text: str, table: Table) -> str:
    """With each row of a joined table under its own number."""

    def named(found: re.Match[str]) -> str:
        number, row = divmod(int(found[2]), ROWS_APART)
        return f"{found[1]}{row} of {table.sources[number]}" if isinstance(table, Joined) else found[0]

    return re.sub(r"\b([Rr]ow )([1-9]\d{7})\b", named, text)

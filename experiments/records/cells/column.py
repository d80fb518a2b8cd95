"""One column of cells, and each way in which it can be read. Every way is worked out once."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.records.cells.dates import DAY_ZERO, date_orders, is_date, parse_date
from experiments.records.cells.grid import Spoilt
from experiments.records.cells.numbers import decimal_marks, parse_number, without_sign
from experiments.records.vocabulary import BLANK, MISSING, folded, unaccented, word_of

_SAMPLE = 400
_CHUNK = 20_000
_STRETCH = 200_000


@dataclass(frozen=True, eq=False)
class Coded:
    """Row i holds `values[codes[i]]`."""

    codes: Array
    values: Array

    @classmethod
    def of(cls, cells: Array) -> "Coded":
        """A stretch at a time, so that text which repeats is never all held as Python objects."""
        parts = [pd.factorize(part.astype(object)) for part in np.array_split(cells, len(cells) // _STRETCH + 1)]
        merged, values = pd.factorize(np.concatenate([own for _, own in parts]))
        offsets = np.cumsum([0, *(len(own) for _, own in parts)])
        codes = [merged[offset + own].astype(np.int32) for offset, (own, _) in zip(offsets, parts, strict=False)]
        return cls(np.concatenate(codes), values)

    def renamed(self, names: list[Any]) -> "Coded":
        """With a new name for each value; those that get the same name become one."""
        merged = Coded.of(np.array(names, dtype=object))
        return Coded(merged.codes[self.codes], merged.values)

    def among(self, rows: Array) -> list[Any]:
        """The values that these rows hold."""
        return self.values[pd.unique(self.codes[rows])].tolist()

    def holds(self, *wanted: Any) -> Array:
        return np.array([value in wanted for value in self.values], dtype=bool)[self.codes]

    def filled_down(self) -> "Coded":
        """With each empty cell taking the value above it."""
        above = np.maximum.accumulate(np.where(self.holds(""), 0, np.arange(len(self.codes))))
        return Coded(self.codes[above], self.values)

    @property
    def cells(self) -> Array:
        return self.values[self.codes]


@dataclass(frozen=True, eq=False)
class Numbers:
    """NaN where a cell is empty or `unreadable`. `units` is None if no cell names one.

    signs: 1 where a cell is a lower limit, as `714+` or `>714`, and -1 where it is an upper one; None if none is.
    """

    values: Array
    unreadable: Array
    units: Coded | None = None
    signs: Array | None = None


class Column:
    """`cells` are trimmed text, or a workbook's own numbers and dates. An empty cell is ""."""

    def __init__(self, header: str, cells: Array, day_zero: datetime.datetime = DAY_ZERO) -> None:
        self.header, self.cells, self._day_zero = header, cells, day_zero
        self._numbers: dict[str, Numbers] = {}
        self._days: dict[str, Array] = {}
        self._matches: dict[tuple[str, ...], Array] = {}

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, len(self.cells), _CHUNK):
            yield from self.cells[start : start + _CHUNK].tolist()

    @cached_property
    def sample(self) -> list[Any]:
        """Cells that hold something, from all over the column."""
        filled = np.flatnonzero(self.cells != "")
        if not len(filled):
            return []
        places = np.unique(np.linspace(0, len(filled) - 1, min(len(filled), _SAMPLE)).astype(int))
        return [
            cell
            for cell in self.cells[filled[places]].tolist()
            if not isinstance(cell, Spoilt) and folded(cell) not in MISSING
        ]

    @cached_property
    def holds_dates(self) -> bool:
        others = [cell for cell in self.sample if not is_date(cell)]
        dates = len(self.sample) - len(others)
        # A 0 that stands for "no date" does not count against it.
        return dates > 0 and dates > sum(not np.isnan(parse_date(cell, "dmy", self._day_zero)) for cell in others)

    @cached_property
    def _stated(self) -> Array:
        """The cells, with "" for each placeholder among dates."""
        if not self.holds_dates:
            return self.cells
        undated = np.isnan(self.days(next(iter(self._days), "dmy")))
        return np.where(undated, "", self.cells) if (self.cells[undated] != "").any() else self.cells

    @cached_property
    def holds_numbers(self) -> bool:
        bare = (without_sign(cell)[0] for cell in self.sample)
        numbers = sum(bool(parse_number(cell, ".") or parse_number(cell, ",")) for cell in bare)
        return numbers > len(self.sample) / 2

    @cached_property
    def spoilt(self) -> Array:
        if self.cells.dtype != object:
            return np.zeros(len(self.cells), dtype=bool)
        return np.array([isinstance(cell, Spoilt) for cell in self], dtype=bool)

    @cached_property
    def labels(self) -> Coded:
        """Names, with spellings that differ only in case or spacing made one. "" where there is none."""
        distinct, spelling = Coded.of(self._stated), dict.fromkeys(MISSING, "")
        texts = (value if isinstance(value, str) else folded(value) for value in distinct.values)
        return distinct.renamed([spelling.setdefault(folded(text), text) for text in texts])

    @cached_property
    def words(self) -> Coded:
        """As a status. In a column of dates, such as those of the failures, all that counts is that there is one."""
        words = map(word_of, self.labels.values)
        return self.labels.renamed([word and "dated" if self.holds_dates else word for word in words])

    @cached_property
    def decimal_marks(self) -> dict[str, str]:
        return decimal_marks(self)

    @cached_property
    def date_orders(self) -> dict[str, str]:
        return date_orders(Coded.of(self.cells).values)

    def numbers(self, decimal: str) -> Numbers:
        if decimal not in self._numbers:
            self._numbers[decimal] = self._plain_numbers(decimal) or self._typed_numbers(decimal)
        return self._numbers[decimal]

    def days(self, order: str) -> Array:
        """NaN where a cell is empty or a placeholder, and infinity where it is not a date. A year is its middle."""
        if order not in self._days:
            distinct = Coded.of(self.cells)
            days = (parse_date(cell, order, self._day_zero) for cell in distinct.values)
            self._days[order] = np.fromiter(days, float)[distinct.codes]
        return self._days[order]

    def matching(self, wanted: tuple[str, ...]) -> Array:
        """The rows that hold one of these values or contain a `~text`, and contain no `!~text`, in any case."""
        if wanted not in self._matches:
            values = {folded(value) for value in wanted if not value.startswith("!~")}
            values |= MISSING if BLANK in wanted else set()
            inside = [unaccented(value[1:]) for value in values if value.startswith("~")]
            barred = [unaccented(folded(value[2:])) for value in wanted if value.startswith("!~") and value[2:]]

            @lru_cache(maxsize=10_000)
            def likeness(cell: Any) -> int:
                text = folded(cell)
                bare = unaccented(text)
                if barred and any(map(bare.__contains__, barred)):
                    return 0
                return 2 if text in values or not values else any(map(bare.__contains__, inside))

            cells = Column("", self._stated) if BLANK in wanted else self
            found = np.fromiter(map(likeness, cells), np.int8, len(self.cells))
            is_literal = len(inside) == len(values) and (found == 2).any()  # the cells themselves begin with ~
            self._matches[wanted] = found > is_literal
        return self._matches[wanted]

    def _plain_numbers(self, decimal: str) -> Numbers | None:
        """The quick way, for text that Python reads as it stands."""
        if self.cells.dtype == object or any(
            (np.strings.find(self.cells, sign) >= 0).any() for sign in "_" + ("." if decimal == "," else "")
        ):
            return None
        values, filled = np.full(len(self.cells), np.nan), self.cells != ""
        with suppress(ValueError), np.errstate(over="ignore"):
            values[filled] = self.cells[filled].astype(float)
            return Numbers(values, np.zeros(len(values), dtype=bool))
        return None

    def _typed_numbers(self, decimal: str) -> Numbers:
        distinct = Coded.of(self.cells)
        values, unreadable = np.full(len(distinct.values), np.nan), np.zeros(len(distinct.values), dtype=bool)
        units, signs = [""] * len(values), np.zeros(len(values), dtype=np.int8)
        for index, cell in enumerate(distinct.values):
            bare, signs[index] = without_sign(cell)
            if parsed := parse_number(bare, decimal):
                values[index], units[index] = parsed
            else:
                unreadable[index] = True
        named, signed = distinct.renamed(units) if any(units) else None, signs[distinct.codes] if signs.any() else None
        return Numbers(values[distinct.codes], unreadable[distinct.codes], named, signed)

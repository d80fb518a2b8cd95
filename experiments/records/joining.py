"""Several tables as one. A register's columns are looked up for each row of the other; two logs are stacked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.numerics import Array
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.column import Column
from experiments.records.cells.table import Table
from experiments.records.labels import bare_tag
from experiments.records.vocabulary import folded, ranks, suggests
from experiments.report.formatting import counted

ROWS_APART = 10**7
"""The rows of each further table are numbered from a multiple of this, which is above the most that a table has."""
_LEAST_SHARED = 0.3


@dataclass(frozen=True, eq=False)
class Joined(Table):
    """sources: of each table, by which its rows are numbered. key: the place of the column that joins them.

    is_own: the rows of the first table. is_unmatched: those of them that the register lacks.
    looked_up: for each column of a register, the row that each cell came from.
    """

    sources: tuple[str, ...] = ()
    key: int = 0
    is_own: Array = field(default_factory=lambda: np.arange(0))
    is_unmatched: Array = field(default_factory=lambda: np.arange(0))
    looked_up: Mapping[int, Array] = field(default_factory=dict)


def row_of(table: Table, index: int, place: int | None) -> int:
    """The number of the row from which a cell came."""
    rows = table.looked_up.get(place, table.rows) if isinstance(table, Joined) and place is not None else table.rows
    return int(rows[index])


@dataclass(frozen=True, eq=False)
class _Side:
    """A table with the column that it shares, and a code for each row that the other table also uses; −1 for none."""

    table: Table
    key: int
    codes: Array
    options: ReadingOptions
    number: int

    def place(self, *roles: str, dated: bool | None = None) -> int | None:
        """The column that is stated or most clearly named for one of these roles."""
        stated = {folded(name) for role in roles for name in self.options.columns_by_role.get(role, ())}
        found = [
            (-1 if folded(column.header) in stated else min(ranks(column.header).get(role, 9) for role in roles), place)
            for place, column in self.table.occupied
            if dated is None or (column.holds_dates if dated else column.holds_numbers)
        ]
        return min(found)[1] if min(found, default=(9, 0))[0] < 9 else None

    @cached_property
    def has_fittings(self) -> bool:
        return self.place("fitted", "fitted_on") is not None

    @property
    def has_installations(self) -> bool:
        """Also by a looser name, which a list of failures may repeat."""
        return self.has_fittings or any(suggests(column.header, "laid") for _, column in self.table.occupied)

    @cached_property
    def is_unique(self) -> bool:
        return bool(np.bincount(self.codes[self.codes >= 0], minlength=1).max() == 1)

    @cached_property
    def has_wear(self) -> bool:
        return any(
            suggests(column.header, "wear") and not suggests(column.header, "at_fitting", "limit")
            for _, column in self.table.occupied
        )

    @property
    def standing(self) -> tuple[bool, ...]:
        """The table with the higher one is the register."""
        return not self.has_wear, self.is_unique, self.has_fittings, self.has_installations

    def values(self, place: int) -> Array:
        column = self.table.columns[place]
        if column.holds_dates:
            return column.days(self.options.dates or ("mdy" if "mdy" in column.date_orders else "dmy"))
        return column.numbers(self.options.decimal or ("," if "," in column.decimal_marks else ".")).values

    @property
    def rows(self) -> Array:
        return self.table.rows + self.number * ROWS_APART


def shared_key(first: Table, second: Table, options: ReadingOptions) -> tuple[int, int] | None:
    """The two columns that name the same things. Of serials and vehicles, the one that tells more apart."""
    stated = {folded(name) for role in ("serial", "vehicle") for name in options.columns_by_role.get(role, ())}

    common = set.intersection(*({folded(column.header) for column in table.columns} for table in (first, second)))

    def keys(table: Table) -> dict[int, set[str]]:
        return {
            place: set(map(bare_tag, column.labels.values)) - {""}
            for place, column in table.occupied
            if suggests(column.header, "serial", "identity", "key")
            or "vehicle" in ranks(column.header)
            or folded(column.header) in stated
            or (folded(column.header) in common and _holds_tags(column))
        }

    found = []
    for (one, own), (other, theirs) in product(keys(first).items(), keys(second).items()):
        headers = first.columns[one].header, second.columns[other].header
        is_alike = folded(headers[0]) == folded(headers[1]) or all("vehicle" in ranks(header) for header in headers)
        if len(own & theirs) >= _LEAST_SHARED * max(min(len(own), len(theirs)), 1):
            are_names = not all(name.isdecimal() for name in own & theirs)  # any two counts from 1 share numbers
            found.append((is_alike or are_names, len(own & theirs), one, other))
    return max(found)[2:] if found else None


def _holds_tags(column: Column) -> bool:
    return not (column.holds_dates or column.holds_numbers or ranks(column.header)) and len(set(column.sample)) > 12


def joined(first: Table, second: Table, options: ReadingOptions) -> Joined:
    if {column.header for column in first.columns} == {column.header for column in second.columns}:
        raise InputError(
            f"{first.source} and {second.source} have the same columns, so neither adds to the other's rows; "
            "use the newer export alone, or put the rows of both into one table"
        )
    if (keys := shared_key(first, second, options)) is None:
        raise InputError(
            f"{first.source} and {second.source} share no column of serials or vehicles; name it in both alike, "
            "and give that with --column serial=NAME or --column vehicle=NAME"
        )
    sources = (*(first.sources if isinstance(first, Joined) else [first.source]), second.source)
    codes = _codes(first.columns[keys[0]], second.columns[keys[1]])
    one, other = (
        _Side(first, keys[0], codes[0], options, 0),
        _Side(second, keys[1], codes[1], options, len(sources) - 1),
    )
    positions = one.place("position"), other.place("position")
    if positions[0] is not None and positions[1] is not None and not suggests(first.columns[keys[0]].header, "serial"):
        places = _codes(first.columns[positions[0]], second.columns[positions[1]])
        width = max(place.max() for place in places) + 2
        one, other = (
            replace(side, codes=np.where(side.codes < 0, -1, side.codes * width + own + 1))
            for side, own in zip((one, other), places, strict=True)
        )
    if not any(side.is_unique or side.has_fittings for side in (one, other)):
        if one.has_wear != other.has_wear and not any(map(_is_of_meters, (one, other))):
            return _merged(*((one, other) if one.has_wear else (other, one)), sources)
        orders, readings = (other, one) if _is_of_meters(one) and not _is_of_meters(other) else (one, other)
        return _stacked(orders, readings, sources)
    one, other = (_latest(side) if _is_of_meters(side) else side for side in (one, other))
    is_register = (one.standing, len(set(one.codes))) > (other.standing, len(set(other.codes)))
    return _looked_up(*((other, one) if is_register else (one, other)), sources)


def _codes(first: Column, second: Column) -> tuple[Array, Array]:
    tags = np.array([bare_tag(name) or None for name in (*first.labels.values, *second.labels.values)], dtype=object)
    codes = pd.factorize(tags)[0]
    return codes[first.labels.codes], codes[len(first.labels.values) + second.labels.codes]


def _is_of_meters(side: _Side) -> bool:
    """Whether it only says how far each vehicle had run."""
    has_more = side.has_fittings or side.has_wear or side.place("position", "action", "event") is not None
    has_more = has_more or any(suggests(column.header, "text", "part") for _, column in side.table.occupied)
    return not has_more and side.place("odometer", "current", "age", dated=False) is not None


def _latest(side: _Side) -> _Side:
    """Each vehicle's highest reading, under the header of a current one."""
    place = side.place("odometer", "current", "age", dated=False) or 0
    order = np.argsort(-np.nan_to_num(side.values(place)), kind="stable")
    is_latest = np.isin(np.arange(len(order)), order[np.unique(side.codes[order], return_index=True)[1]])
    columns = list(side.table.columns)
    if "current" not in ranks(columns[place].header):
        columns[place] = Column(f"Current odometer ({columns[place].header})", columns[place].cells)
    return replace(side, table=replace(side.table, columns=columns), codes=np.where(is_latest, side.codes, -1))


def _matches(base: _Side, register: _Side) -> Array:
    """For each row, the register's, or −1. Of several fittings of one part or place, the last before that row."""
    listed = pd.DataFrame({"code": register.codes, "match": np.arange(len(register.codes))})[register.codes >= 0]
    found = pd.Series(base.codes).map(listed.drop_duplicates("code").set_index("code")["match"])
    for roles, starts, dated in ((["date"], ["fitted_on", "fitted"], True), (["odometer", "age"], ["fitted"], False)):
        when, began = base.place(*roles, dated=dated), register.place(*starts, dated=dated)
        if not register.is_unique and when is not None and began is not None:
            rows = pd.DataFrame({"code": base.codes, "when": base.values(when)}).dropna().sort_values("when")
            fittings = listed.assign(when=register.values(began)[listed["match"]]).dropna().sort_values("when")
            earlier = pd.merge_asof(rows, fittings, on="when", by="code", allow_exact_matches=False)["match"]
            found = earlier.set_axis(rows.index).reindex(found.index).fillna(found)
            break
    return found.fillna(-1).to_numpy(int)


def _cells(column: Column | None, index: Array) -> Array:
    """Empty where there is no column, or the index is −1."""
    return np.full(len(index), "", object) if column is None else np.append(column.cells.astype(object), "")[index]


def _looked_up(base: _Side, register: _Side, sources: tuple[str, ...]) -> Joined:
    match, size = _matches(base, register), len(base.codes)
    alone = np.setdiff1d(np.flatnonzero(register.codes >= 0), match)
    # A part that was never read, or a machine that never failed, belongs to the record too.
    has_lives = base.has_fittings or base.has_wear
    added = alone if (register.has_fittings and not base.has_fittings) or not has_lives else alone[:0]
    own, theirs = np.append(np.arange(size), -np.ones_like(added)), np.append(match, added)
    columns = [Column(column.header, _cells(column, own)) for column in base.table.columns]
    looked_up = {}
    for place, column in register.table.occupied:
        found = Column(column.header, _cells(column, theirs))
        twin = base.key if place == register.key else _twin(found, columns)
        if twin is None:
            is_taken = any(folded(column.header) == folded(found.header) for column in columns)
            looked_up[len(columns)] = np.where(theirs < 0, np.append(base.rows, added), register.rows[theirs])
            columns.append(Column(found.header + (" (joined)" if is_taken else ""), found.cells))
        else:
            cells = columns[twin].cells
            is_theirs = (cells == "") | ((theirs >= 0) & (twin == base.key))
            columns[twin] = Column(columns[twin].header, np.where(is_theirs, found.cells, cells))
    by = repr(columns[base.key].header)
    notes = [f"{register.table.source} was joined by {by}, and matches {counted(int((match >= 0).sum()), 'row')}."]
    notes += _unmatched(base, np.flatnonzero(match < 0), register, "") + _unmatched(
        register, alone, base, " They count too." if len(added) else " They were not used."
    )
    is_unmatched = np.append(match < 0, np.zeros(len(added), dtype=bool))
    return _table(base, register, added, columns, sources, notes, is_unmatched, looked_up)


def _twin(column: Column, columns: list[Column]) -> int | None:
    """The column of the same name or role that says the same."""
    for place, other in enumerate(columns):
        if folded(other.header) == folded(column.header) or ranks(other.header).keys() & ranks(column.header).keys():
            own, theirs = _codes(column, other)
            if not (both := (own >= 0) & (theirs >= 0)).any() or np.mean(own[both] == theirs[both]) >= 0.8:
                return place
    return None


def _stacked(base: _Side, other: _Side, sources: tuple[str, ...]) -> Joined:
    """The other's rows only show where each vehicle was, so it gives just its dates and its meter."""
    size, added = len(base.codes), np.flatnonzero(np.isin(other.codes, base.codes) & (other.codes >= 0))
    dates = [
        side.place("date", dated=True) or next((at for at, column in side.table.occupied if column.holds_dates), None)
        for side in (base, other)
    ]
    meter = other.place("odometer", "current", "age", dated=False)
    if dates[0] is None or dates[1] is None or meter is None:
        raise InputError(
            f"{other.table.source} has several rows for a vehicle or part, and neither its fittings nor dated "
            "odometers; name those with --column, or if it lists failures give it with --failure-list"
        )
    like = dict(zip(other.codes[added], range(size, size + len(added)), strict=True)) | dict(
        zip(base.codes, range(size), strict=True)
    )
    beside, columns = np.array([like[code] for code in other.codes[added]], dtype=int), list[Column]()
    taken = {dates[0]: dates[1], base.place("odometer", dated=False): meter}
    for place, column in enumerate(base.table.columns):
        is_of_the_vehicle = pd.Series(column.labels.codes).groupby(base.codes).nunique().max() == 1
        more = _cells(column if is_of_the_vehicle else None, beside)
        more = _cells(other.table.columns[taken[place]], added) if place in taken else more
        columns.append(Column(column.header, np.append(column.cells.astype(object), more)))
    if None in taken:
        column = other.table.columns[meter]
        header = column.header if "odometer" in ranks(column.header) else f"Odometer ({column.header})"
        columns.append(Column(header, _cells(column, np.append(np.full(size, -1), added))))
    notes = [f"{other.table.source} gives the odometers, and each job's was worked out from those around its date."]
    notes += _unmatched(base, np.flatnonzero(~np.isin(base.codes, other.codes)), other, "")
    notes += _unmatched(other, np.setdiff1d(np.arange(len(other.codes)), added), base, " They were not used.")
    is_unmatched = np.append(~np.isin(base.codes, other.codes), np.zeros(len(added), dtype=bool))
    return _table(base, other, added, columns, sources, notes, is_unmatched & (None in taken), {})


def _merged(readings: _Side, log: _Side, sources: tuple[str, ...]) -> Joined:
    """Readings of wear, and a log with a row for each fitting and removal: all are events, under common columns."""
    size, added = len(readings.codes), np.flatnonzero(log.codes >= 0)
    own, theirs = np.append(np.arange(size), -np.ones_like(added)), np.append(np.full(size, -1), added)
    columns = [Column(column.header, _cells(column, own)) for column in readings.table.columns]
    for place, column in log.table.occupied:
        found = Column(column.header, _cells(column, theirs))
        if (twin := readings.key if place == log.key else _twin(found, columns)) is None:
            columns.append(found)
        else:
            columns[twin] = Column(columns[twin].header, np.where(theirs < 0, columns[twin].cells, found.cells))
    notes = _unmatched(readings, np.flatnonzero(~np.isin(readings.codes, log.codes)), log, "")
    return _table(readings, log, added, columns, sources, notes, np.zeros(len(own), dtype=bool), {})


def _unmatched(side: _Side, index: Array, other: _Side, then: str) -> list[str]:
    names = side.table.columns[side.key].labels.cells[index]
    shown = ", ".join(
        f"{name or 'empty'} in row {row}" for name, row in zip(names[:3], side.table.rows[index], strict=False)
    )
    said = f"{counted(len(index), 'row')} of {side.table.source} had no match in {other.table.source}"
    return [f"{said} ({shown}{', …' if len(index) > 3 else ''}).{then}"] if len(index) else []


def _table(
    base: _Side,
    other: _Side,
    added: Array,
    columns: list[Column],
    sources: tuple[str, ...],
    notes: list[str],
    is_unmatched: Array,
    looked_up: dict[int, Array],
) -> Joined:
    """With the rows in the order of their numbers."""
    table, rows = base.table, np.append(base.rows, other.rows[added])
    order, is_own = np.argsort(rows, kind="stable"), np.arange(len(rows)) < len(base.codes)
    if isinstance(table, Joined):
        is_own[is_own], is_unmatched[: len(table.rows)] = table.is_own, is_unmatched[: len(table.rows)] & table.is_own
        looked_up |= {place: np.append(own, other.rows[added]) for place, own in table.looked_up.items()}
    skipped: dict[str, list[int]] = {}
    for side in (base, other):
        for reason, numbers in side.table.skipped.items():
            skipped.setdefault(reason, []).extend(number + side.number * ROWS_APART for number in numbers)
    values: dict[str, Any] = {entry.name: getattr(table, entry.name) for entry in fields(Table)}
    return replace(
        Joined(**values),
        source=sources[0],
        columns=[Column(column.header, column.cells[order]) for column in columns],
        rows=rows[order],
        overlong=np.append(table.overlong, other.table.overlong[added])[order],
        skipped=skipped,
        notes=tuple(dict.fromkeys([*table.notes, *other.table.notes, *notes])),
        sources=sources,
        key=base.key,
        is_own=is_own[order],
        is_unmatched=is_unmatched[order],
        looked_up={place: own[order] for place, own in looked_up.items()},
    )

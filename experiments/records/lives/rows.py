"""The cells of a table by role, as a layout says to read them, with an account of the rows that were left out."""

from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.lives import faults
from analytic.numerics import Array
from experiments.inputs.units import conversion, known_unit, require_conversion
from experiments.records.cells.column import Coded, Column
from experiments.records.cells.table import Table
from experiments.records.history import WearRecord
from experiments.records.joining import Joined, row_of
from experiments.records.labels import tidied
from experiments.records.layout.layout import Layout, Shape, are_beside, passing
from experiments.records.vocabulary import State, name_and_unit

NO_PART = "they name no part"
_LIKE_THE_REST = "which biases the answer unless such rows are like the rest"
_WHOLE_VEHICLES = "which makes lives look longer, since the vehicles that fail most have most rows to go wrong"


class Rows:
    """Everything is read for every row, but only those that the filters keep can be `bad`.

    A `tolerant` reading marks bad rows and goes on, whatever the options say.
    """

    def __init__(self, table: Table, layout: Layout, tolerant: bool = False) -> None:
        self.table, self.layout, self.settings = table, layout, layout.settings
        self.unit = layout.settings.unit or layout.unit
        self.notes: list[str] = []
        self.concerns: list[str] = []
        self.unknown_starts = 0
        self.copied: tuple[str, ...] = ()
        self.wear: WearRecord | None = None
        self.skipped: dict[str, Array] = {}
        self._tolerant = tolerant or layout.settings.skip_bad_rows
        self.bad, self.kept = np.zeros(len(table.rows), dtype=bool), np.ones(len(table.rows), dtype=bool)
        self.reject(
            table.overlong, f"it has more cells than the header; a {table.delimiter!r} inside a value needs quotes"
        )
        for condition in layout.filters:
            self.reject(table.columns[condition.column].spoilt, "cannot be read", condition.column)
            if condition.picks != "lives":
                self.skip(~passing(table, (condition,)), condition.others)
        self.skip(are_beside(table, layout.shape), "they only show where the vehicle was")
        if isinstance(table, Joined) and (layout.shape is not Shape.LOG or self.has("odometer")):
            needed = [self._place(role) for role in ("fitted", "fitted_on", "odometer") if self.has(role)]
            if any(place in table.looked_up for place in needed) or not table.looked_up:
                self.skip(table.is_unmatched, "the joined table has no match for them")
        for _, index, values in layout.mended:
            if np.isnan(values).all():
                self.skip(np.isin(np.arange(len(self.kept)), index), "a value is out of line")
        if layout.has_several_parts and layout.by is not None:
            reason = "they hold no word of --part" if self.settings.parts else NO_PART
            self.skip(self._checked(layout.by).labels.holds(""), reason)

    def has(self, role: str) -> bool:
        return role in self.layout.columns

    def column(self, role: str | int) -> Column:
        return self.table.columns[self._place(role)]

    def error(self, cause: str, index: int, role: str | int | None = None) -> InputError:
        vehicle = self.labels("vehicle", check=False).cells[index]
        row = row_of(self.table, index, None if role is None else self._place(role))
        return InputError(f"{self.table.source}, row {row}{f', vehicle {vehicle}' if vehicle else ''}: {cause}")

    def skip(self, unwanted: Array, reason: str) -> None:
        """Leaves out rows that are not at fault."""
        if (unwanted := unwanted & self.kept & ~self.bad).any():
            self.skipped[reason] = self.skipped.get(reason, False) | unwanted
            self.kept = self.kept & ~unwanted

    def reject(
        self, wrong: Array, cause: str, role: str | int | None = None, bias: str = "", skippable: bool = True
    ) -> None:
        """Stops at the first of these rows, unless the user asked for bad rows to be skipped."""
        if not (wrong := wrong & self.kept & ~self.bad).any():
            return
        cause = cause if role is None else f"column {self.column(role).header!r} {cause}"
        if self._tolerant and skippable:
            self.skipped[cause] = self.skipped.get(cause, False) | wrong
            self.bad |= wrong
            return
        first, count = int(wrong.argmax()), int(wrong.sum())
        if role is not None and (cell := self.column(role).cells[first]) != "":
            cause += f": {cell}" if self.column(role).spoilt[first] else f": {str(cell)[:60]!r}"
        cause += (f" (and {count - 1:,} more rows)" if count > 1 else "") + ". Correct it"
        if skippable and self.layout.shape is Shape.LOG:
            cause += f", or leave the vehicle out with --skip-bad-rows, {_WHOLE_VEHICLES}"
        elif skippable:
            cause += f", or leave it out with --skip-bad-rows, {bias or _LIKE_THE_REST}"
        raise self.error(cause, first, role)

    def labels(self, role: str, check: bool = True) -> Coded:
        if not self.has(role):
            return Coded(np.zeros(len(self.kept), dtype=np.int32), np.array([""], dtype=object))
        labels = (self._checked(role) if check else self.column(role)).labels
        return tidied(labels, role, self.layout.fills_down, self.settings.spellings)

    def states(self, role: str) -> Coded:
        """None where a cell is empty and that has no meaning."""
        words = self._checked(role).words if self.has(role) else self.labels(role)
        meanings = self.layout.meanings[role]
        self.reject(~words.holds("", *meanings), "has an unknown value", role if self.has(role) else None)
        return Coded(words.codes, np.array([meanings.get(word) for word in words.values], dtype=object))

    def days(self, role: str, required: bool = True, skippable: bool = True) -> Array:
        """NaN where there is none."""
        days = self._checked(role).days(self.settings.dates or "dmy")
        self.reject(np.isinf(days), "is not a date", role, skippable=skippable)
        self.reject(np.isnan(days) & required, "has no date", role, skippable=skippable)
        return self._mended(role, np.where(np.isinf(days), np.nan, days))

    def counts(self, role: str | int, required: bool = True) -> Array:
        values, units = self._numbers(role, required, True)
        if units:
            self.reject(~units.holds(""), "is not a count", role)
        return values

    def unit_of(self, role: str | int) -> str | None:
        """The unit that the column itself names, in its header or else in its cells."""
        units = self.column(role).numbers(self.layout.decimals.get(self._place(role), ".")).units or self._row_units()
        named = [unit for unit in units.among(self.kept) if unit] if units else []
        return name_and_unit(self.column(role).header)[1] or next(iter(named), None)

    def ages(self, role: str | int, required: bool = True, skippable: bool = True) -> Array:
        """NaN where a cell is empty. All are in one unit: the first that the user or the file names."""
        values, units = self._numbers(role, required, skippable)
        name, own = f"column {self.column(role).header!r}", self.unit_of(role)
        if own and self.settings.unit and conversion(own, self.settings.unit) is None:
            raise self.table.error(f"{name} is in {own}, but --unit says {self.settings.unit}; drop or correct --unit")
        self.unit = self.unit or own
        units = units or self._row_units()
        named = [unit for unit in units.among(self.kept) if unit]
        if len(named) > 1 and not name_and_unit(self.column(role).header)[1]:
            self.reject(units.holds("") & ~np.isnan(values), f"mixes {' and '.join(named)}, and has no unit in", role)
        for unit in units.values:
            if not (source := unit or own) or not self.unit or (factor := conversion(source, self.unit)) == 1:
                continue
            if (units.holds(unit) & self.kept).any():
                require_conversion(
                    source,
                    self.unit,
                    f"{self.table.source}: {name}",
                    "give every age in one kind of unit, or keep the rows of one with --where",
                )
                self.notes.append(f"Values of {name} in {source} were converted to {self.unit}.")
            with np.errstate(over="ignore"):
                values[units.holds(unit)] *= factor or np.nan
        return values

    def lives(self, index: Array, age: Array, upper: Array, state: Array, **more: Array) -> pd.DataFrame:
        """The table of a History, from lives that stand in these rows. Those of bad or unwanted rows are left out."""
        defaults: dict[str, Any] = {"vehicle": "", "position": "", "entry": 0.0, "count": 1.0, "mode": ""}
        given = defaults | {"watched_on": np.nan, "ended_on": np.nan} | more
        given |= {"row": self.table.rows[index], "age": age, "upper": upper, "state": state}
        entry, count = (np.broadcast_to(given[name], age.shape) for name in ("entry", "count"))
        whole = np.ceil(count) if self.has("weight") else count
        may_be_empty = (age == entry) & (self.settings.ages == "snapshots")
        for wrong, cause in faults(age, upper, entry, whole):
            self.reject(np.bincount(index[wrong & (count != 0) & ~may_be_empty], minlength=len(self.kept)) > 0, cause)
        wanted = self.kept[index] & ~self.bad[index] & (count != 0)
        return pd.DataFrame(
            {name: np.broadcast_to(given[name], age.shape)[wanted] for name in dict.fromkeys([*COLUMNS, *more])},
            copy=False,
        )

    def signs(self, role: str) -> Array:
        """1 where a cell is a lower limit, such as `714+`, and -1 where it is an upper one."""
        signs = self.column(role).numbers(self.layout.decimals[self._place(role)]).signs
        return np.zeros(len(self.kept), dtype=np.int8) if signs is None else signs

    def _row_units(self) -> Coded:
        labels = self.labels("unit")
        units = [known_unit(label) if label else "" for label in labels.values]
        self.reject(np.array([unit is None for unit in units])[labels.codes], "is not a known unit", "unit")
        return labels.renamed([unit or "" for unit in units])

    def _place(self, role: str | int) -> int:
        return role if isinstance(role, int) else self.layout.columns[role][0]

    def _checked(self, role: str | int) -> Column:
        bias = "which may drop the very parts that failed"
        self.reject(self.column(role).spoilt, "cannot be read", role, bias)
        return self.column(role)

    def _numbers(self, role: str | int, required: bool, skippable: bool) -> tuple[Array, Coded | None]:
        numbers = self._checked(role).numbers(self.layout.decimals[self._place(role)])
        self.reject(numbers.unreadable, "is not a number", role, skippable=skippable)
        if numbers.signs is not None and (role != "age" or self.layout.shape not in (Shape.LIST, Shape.TABLE)):
            self.reject(numbers.signs != 0, "is a limit, not a number", role, skippable=skippable)
        values = self._mended(role, numbers.values.copy())
        self.reject(np.isnan(values) & required, "has no value", role, skippable=skippable)
        return values, numbers.units

    def _mended(self, role: str | int, values: Array) -> Array:
        for place, index, likely in self.layout.mended:
            if place == self._place(role):
                values[index] = likely
        return values


COLUMNS = ("row", "vehicle", "position", "age", "upper", "entry", "count", "state", "mode", "watched_on", "ended_on")


def named_states(failed: Array, otherwise: State | Array = State.UNFAILED) -> Array:
    """As the text that a History holds."""
    names = np.empty(len(failed), dtype=object)
    names[:] = str(otherwise) if isinstance(otherwise, State) else otherwise
    names[failed] = str(State.FAILED)
    return names

"""Numbers as people type them: decimal commas, thousands separators, and units in the cell."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.inputs.history.columns import folded, name_and_unit
from experiments.inputs.history.sheet import MISSING, Sheet
from experiments.inputs.units import conversion, known_unit, require_conversion

_CELL = re.compile(r"'?([-+]?[\d.,][\d.,'’ ]*?(?:e[-+]?\d+)?) ?([^\W\d_]+\.?)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    decimal: re.compile(
        rf"[-+]?(\d*|\d{{1,3}}([{other}'’ ]\d{{3}})+|\d{{1,2}}({other}\d\d)+{other}\d{{3}})({decimal}\d*)?(e[-+]?\d+)?"
    )
    for decimal, other in ((r"\.", ","), (",", r"\."))
}
_POINT, _COMMA = _FORMS.values()


def _split(cell: str) -> tuple[str, str] | None:
    """The digits of a cell and the unit after them."""
    match = _CELL.fullmatch(folded(cell).replace("−", "-"))
    return (match[1], match[2] or "") if match else None


def _decimal_shown(cells: Iterable[Any]) -> dict[str, str]:
    """For each decimal mark, a cell that can be read with that mark alone."""
    shown: dict[str, str] = {}
    for cell in cells:
        # Once a point is known to be decimal, another lone point can add nothing.
        telling = isinstance(cell, str) and ("," in cell or cell.count(".") > ("." in shown))
        if telling and (parts := _split(cell)):
            as_point, as_comma = bool(_POINT.fullmatch(parts[0])), bool(_COMMA.fullmatch(parts[0]))
            if as_point != as_comma or (as_point and not _EITHER.fullmatch(parts[0])):
                shown.setdefault("." if as_point and (not as_comma or "." in parts[0]) else ",", cell)
    return shown


class NumberReader:
    """Reads the numeric columns of one sheet, all in one unit: the first that the file or the user names."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self.unit: str | None = None

    def ages(self, role: str, required: bool = True) -> Array:
        """NaN where a cell is empty."""
        sheet = self._sheet
        values, units = self._read(role, required)
        header = name_and_unit(sheet.headers[sheet.roles[role]])[1]
        named = [unit for unit in pd.unique(units) if unit]
        stated = sheet.options.unit
        own = header or (named[0] if named else None)
        if own and stated and conversion(own, stated) is None:
            raise sheet.error(f"{sheet.name(role)} is in {own}, but --unit says {stated}; drop or correct --unit")
        self.unit = self.unit or stated or own
        if len(named) > 1 and not header:
            sheet.reject((units == "") & ~np.isnan(values), f"mixes {' and '.join(named)}, and has no unit in", role)
        for unit in pd.unique(units):
            if (source := unit or own) and self.unit:
                place = f"{sheet.source}: {sheet.name(role)}"
                factor = require_conversion(source, self.unit, place, "give every age in one kind of unit")
                if factor != 1:
                    values[units == unit] *= factor
                    sheet.notes.append(f"Values of {sheet.name(role)} in {source} were converted to {self.unit}.")
        return values

    def counts(self, role: str) -> Array:
        values, units = self._read(role, required=True)
        self._sheet.reject(units != "", "is not a count", role)
        return values

    def _read(self, role: str, required: bool) -> tuple[Array, Array]:
        sheet = self._sheet
        codes, cells = pd.factorize(sheet.column(role))
        decimal = self._decimal(role, cells)
        values, units = np.full(len(cells), np.nan), np.full(len(cells), "", dtype=object)
        unreadable = np.zeros(len(cells), dtype=bool)
        for index, cell in enumerate(cells):
            parsed = _parse(cell, decimal)
            if parsed is None:
                unreadable[index] = True
            else:
                values[index], units[index] = parsed
        sheet.reject(unreadable[codes], "is not a number", role)
        if required:
            sheet.reject(np.isnan(values)[codes], "has no value", role)
        return values[codes], units[codes]

    def _decimal(self, role: str, cells: Array) -> str:
        sheet = self._sheet
        if sheet.options.decimal:
            return sheet.options.decimal
        shown = _decimal_shown(cells)
        if len(shown) > 1:
            raise sheet.error(
                f"{sheet.name(role)} holds both {shown['.']!r} and {shown[',']!r}; "
                "make the decimal marks agree, or choose one with --decimal"
            )
        if shown:
            return next(iter(shown))
        unclear = next(
            (cell for cell in cells if isinstance(cell, str) and _EITHER.fullmatch((_split(cell) or "?")[0])), None
        )
        if unclear is None:
            return "."
        elsewhere = _decimal_shown(sheet.cells[:2000, list(sheet.roles.values())].ravel().tolist())
        if len(elsewhere) == 1:
            decimal = next(iter(elsewhere))
        elif "." in unclear and sheet.delimiter not in (";", None):
            decimal = "."
        else:
            mark = "," if "," in unclear else "."
            raise sheet.error(
                f"{sheet.name(role)} is ambiguous: in {unclear!r} the {mark!r} may mark thousands or decimals; "
                "name the decimal mark with --decimal . or --decimal ,"
            )
        value = _parse(unclear, decimal) or (np.nan,)
        sheet.notes.append(f"{unclear!r} in {sheet.name(role)} was read as {value[0]:g}; --decimal changes that.")
        return decimal


def _parse(cell: Any, decimal: str) -> tuple[float, str] | None:
    """The value and its unit; NaN for an empty cell, and None for one that is not a number."""
    if not isinstance(cell, str):
        return (float(cell), "") if isinstance(cell, int | float | np.number) and not isinstance(cell, bool) else None
    if "_" not in cell and (decimal == "." or "." not in cell):
        with suppress(ValueError):
            return float(cell), ""
    if folded(cell) in MISSING:
        return np.nan, ""
    digits, suffix = _split(cell) or ("?", "")
    unit = known_unit(suffix) if suffix else ""
    if unit is None or not (_POINT if decimal == "." else _COMMA).fullmatch(digits) or not re.search(r"\d", digits):
        return None
    return float(re.sub(rf"[^-+\de{decimal}]", "", digits).replace(",", ".")), unit

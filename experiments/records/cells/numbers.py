"""Numbers as people type them: decimal commas, thousands separators, durations, and units in the cell."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from experiments.inputs.units import known_unit, unit_in
from experiments.records.cells.shown import Shown
from experiments.records.vocabulary import MISSING, folded

_CELL = re.compile(r"'?([-+]?[\d.,][\d.,'’ ]*?(?:e[-+]?\d+)?) ?([^\W\d_]+\.?)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    decimal: re.compile(
        rf"[-+]?(\d*|\d{{1,3}}([{other}'’ ]\d{{3}})+|\d{{1,2}}({other}\d\d)+{other}\d{{3}})({decimal}\d*)?(e[-+]?\d+)?"
    )
    for decimal, other in ((r"\.", ","), (",", r"\."))
}
_POINT, _COMMA = _FORMS.values()
_DURATION = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_LONGEST = 60


def _split(cell: str) -> tuple[str, str] | None:
    """The digits of a cell and the unit after them."""
    match = len(cell) < _LONGEST and _CELL.fullmatch(folded(cell).replace("−", "-"))
    return (match[1], match[2] or "") if match else None


def without_sign(cell: Any) -> tuple[Any, int]:
    """`714+` and `>714` give `714` and 1, and `<714` gives -1."""
    if isinstance(cell, str) and (cell[:1] in ">≥<≤" or cell[-1:] == "+") and re.search(r"\d", cell):
        return cell.strip(">≥<≤=+ "), -1 if cell[0] in "<≤" else 1
    return cell, 0


def decimal_marks(cells: Iterable[Any]) -> dict[str, str]:
    """For each decimal mark, a cell that can be read with that mark alone. Under "?", one that could have either."""
    shown: dict[str, str] = {}
    for cell in cells:
        if not isinstance(cell, str) or isinstance(cell, Shown):
            continue
        # Once a mark is known to be decimal, another lone one can add nothing.
        telling = cell.count(",") > ("," in shown) or cell.count(".") > ("." in shown) or ("," in cell and "." in cell)
        if telling and (parts := _split(without_sign(cell)[0])):
            as_point, as_comma = bool(_POINT.fullmatch(parts[0])), bool(_COMMA.fullmatch(parts[0]))
            if _EITHER.fullmatch(parts[0]):
                shown.setdefault("?", cell)
            elif as_point or as_comma:
                shown.setdefault("." if as_point and (not as_comma or "." in parts[0]) else ",", cell)
    return shown


def parse_number(cell: Any, decimal: str) -> tuple[float, str] | None:
    """The value and its unit; NaN for an empty cell, and None for one that is not a number."""
    if isinstance(cell, Shown):
        return cell.value, unit_in(cell.unit) or ""
    if isinstance(cell, datetime.time):  # a spreadsheet's duration of less than a day
        cell = cell.isoformat()
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 3600, "hours"
    if not isinstance(cell, str):
        with suppress(OverflowError, ValueError):
            return (float(cell), "") if isinstance(cell, Real | Decimal) and not isinstance(cell, bool) else None
        return None
    if "_" not in cell and (decimal == "." or "." not in cell):
        with suppress(ValueError):
            return float(cell), ""
    if folded(cell) in MISSING:
        return np.nan, ""
    if clock := _DURATION.fullmatch(cell):
        days, hours, minutes, seconds = map(float, clock.groups("0"))
        return 24 * days + hours + minutes / 60 + seconds / 3600, "hours"
    digits, suffix = _split(cell) or ("?", "")
    unit = known_unit(suffix) if suffix else ""
    if unit is None or not (_POINT if decimal == "." else _COMMA).fullmatch(digits):
        return None
    try:
        return float(re.sub(rf"[^-+\de{decimal}]", "", digits).replace(",", ".")), unit
    except ValueError:
        return None

"""What a spreadsheet's number format adds to a number: per cent, a fraction or a unit."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from experiments.inputs.units import gauge_unit, unit_in

FRACTION = "fraction"
"""In place of the unit of a cell such as 3/8."""
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].')


class Shown(str):
    """A number as a sheet shows it, such as `63%`. Its `value` is in its `unit`, and is not rounded."""

    __slots__ = ("unit", "value")
    unit: str
    value: float


@dataclass(frozen=True)
class NumberFormat:
    unit: str
    factor: int = 1

    def show(self, cell: Any) -> Any:
        if type(cell) not in (int, float) or not math.isfinite(value := float(f"{cell * self.factor:.15g}")):
            return cell
        if self.unit == FRACTION:
            shown = Shown(Fraction(value).limit_denominator(1000))
        else:
            shown = Shown(f"{value:.15g}" + {"%": "%", "32nds": "/32"}.get(self.unit, f" {self.unit}"))
        shown.value, shown.unit = value, self.unit
        return shown


def number_format(code: str) -> NumberFormat | None:
    """From a code such as `0%`, `# ??/32` or `#,##0 "km"`. None if it adds nothing, as a currency does."""
    positive = code.partition(";")[0]
    signs = _LITERAL.sub("", positive)
    words = "".join("".join(groups) for groups in _LITERAL.findall(positive)).strip()
    if "%" in signs:
        return NumberFormat("%", 100)
    if fraction := re.search(r"[?#0] */ *([?#\d]+)", signs):
        return NumberFormat("32nds", 32) if fraction[1] == "32" else NumberFormat(FRACTION)
    unit = gauge_unit(words) or (unit_in(words) if re.fullmatch(r"[\w ,.]+", words) else None)
    if unit and re.search(r"[0#],+(?![0#,])", signs):  # shown in thousands, or in millions as "M", but held in ones
        unit = None if unit == "m" else unit.split()[-1]
    return NumberFormat(unit) if unit else None

"""A figure or statement of the paper beside what its own equations give."""

from dataclasses import dataclass
from decimal import Decimal

from sim.estimates import Estimate


@dataclass(frozen=True)
class Claim:
    """`matches` is None where nothing can be compared. `cause` explains a mismatch, as far as it is known."""

    quantity: str
    printed: str
    computed: float | str | None
    matches: bool | None
    cause: str = ""
    simulated: Estimate | None = None


def prints_as(value: float, printed: str) -> bool:
    """Whether the value, rounded or cut off at the last printed digit, gives the printed figure."""
    figure = Decimal(printed.replace(",", ""))
    last_digit = 10.0 ** int(figure.as_tuple().exponent)
    return -0.5 <= (value - float(figure)) / last_digit < 1


def compared(
    quantity: str,
    printed: str,
    computed: float,
    cause: str = "",
    *,
    reproduced_by: float | None = None,
    rounding: float = 0.0,
    simulated: Estimate | None = None,
) -> Claim:
    """A cause that comes with `reproduced_by` is claimed in full only if that value gives the printed figure.

    `rounding` is how far the figure may be off because of digits that the paper had already dropped.
    """
    matches = prints_as(computed, printed)
    if not matches and abs(computed - float(printed.replace(",", ""))) <= rounding:
        return Claim(quantity, printed, float(computed), True, cause, simulated)
    if not matches and reproduced_by is not None:
        verb = "gives" if prints_as(reproduced_by, printed) else "explains only part of the gap, giving"
        cause = f"{cause}; that {verb} {reproduced_by:.5g}"
    return Claim(quantity, printed, float(computed), matches, "" if matches else cause or "not known", simulated)

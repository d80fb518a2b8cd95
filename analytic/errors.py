"""The one error that bad input raises, and the checks shared by every value object."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """Input that wearout cannot use. The message names the place, the cause and the remedy."""


def require_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
) -> None:
    if not isinstance(value, float) and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}")
    if above is not None and number <= above:
        raise InputError(f"{name} must be above {above:g}, not {number:g}")
    if at_least is not None and number < at_least:
        raise InputError(f"{name} must be {at_least:g} or more, not {number:g}")
    if below is not None and number >= below:
        raise InputError(f"{name} must be below {below:g}, not {number:g}")


def require_count(name: str, value: object, at_least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    require_number(name, value, at_least=at_least)


class OutOfReach(InputError):
    """No rule keeps the limits."""


def unknown(kind: str, word: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"use one of: {', '.join(choices)}"
    return InputError(f"unknown {kind} {word!r}; {hint}")

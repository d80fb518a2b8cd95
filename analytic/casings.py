"""One casing as one renewal: a new tread, and the retreads that follow it."""

from typing import TypeAlias

from analytic.numerics import Numbers
from analytic.retreading import Retreading

Ends: TypeAlias = tuple[Numbers, Numbers]
"""The chances that a tread fails, and that it is pulled. With discounting, each is weighted by its worth."""


def retreads(retreading: Retreading, age: Numbers, new: Ends, retread: Ends) -> Numbers:
    """The mean number that a casing gets."""
    first, later = (_goes_on(retreading, age, *ends) for ends in (new, retread))
    number = first if retreading.most else 0 * first
    for _ in range(retreading.most - 1):
        number = first + number * later
    return number


def retreads_slopes(retreading: Retreading, age: Numbers, new: Ends, retread: Ends) -> tuple[Numbers, Numbers]:
    """The derivatives of that number in the chance that a new tread, and a retread, is followed by another."""
    first, later = (_goes_on(retreading, age, *ends) for ends in (new, retread))
    by_first = sum(later**power for power in range(retreading.most))
    return by_first, first * sum(power * later ** (power - 1) for power in range(1, retreading.most))


def _goes_on(retreading: Retreading, age: Numbers, failed: Numbers, pulled: Numbers) -> Numbers:
    return retreading.after_pull(age) * pulled + retreading.after_failure * failed

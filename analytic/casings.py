"""One casing as one renewal: a new tread, and the retreads that follow it."""

import numpy as np

from analytic.numerics import Numbers
from analytic.objective import Retreading


def retreads(retreading: Retreading, age: Numbers, new_failed: Numbers, retread_failed: Numbers) -> Numbers:
    """The mean number that a casing gets, given the chance that each kind of tread fails before the age."""
    first, later = (_goes_on(retreading, age, failed) for failed in (new_failed, retread_failed))
    return first * sum(later**power for power in range(retreading.most))


def retreads_slopes(
    retreading: Retreading, age: Numbers, new_failed: Numbers, retread_failed: Numbers
) -> tuple[Numbers, Numbers]:
    """The derivatives of that number in the chance that a new tread, and a retread, is followed by another."""
    first, later = (_goes_on(retreading, age, failed) for failed in (new_failed, retread_failed))
    by_first = sum(later**power for power in range(retreading.most))
    return by_first, first * sum(power * later ** (power - 1) for power in range(1, retreading.most))


def _goes_on(retreading: Retreading, age: Numbers, failed: Numbers) -> Numbers:
    return retreading.after_pull(age) * (1 - failed) + retreading.after_failure * np.asarray(failed)

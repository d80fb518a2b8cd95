"""Block replacement: every part at each multiple of an interval, and failures in between."""

import math

import numpy as np
import scipy

from analytic.errors import InputError, require_number
from analytic.lifetimes import Lifetime, as_lifetime
from analytic.numerics import Array, deconvolved
from analytic.objective import Objective
from analytic.optimum import Optimum
from analytic.rates import expected_failures, expected_length, expected_use, rate, require_well_posed

_MOST_STEPS = 8192
_NO_CASINGS = "block replacement has no formula with retreading; simulate it"


def block_rate(lifetime: Lifetime, objective: Objective, interval: float, positions: int = 1) -> float:
    """The long-run rate under block replacement. The `positions` of a vehicle share the planned visit."""
    require_number("interval", interval, above=0)
    if objective.casing:
        raise InputError(_NO_CASINGS)
    lifetime = as_lifetime(lifetime)
    steps = _steps(lifetime, interval)
    coarse, fine = (_rates(lifetime, objective, interval, count, positions)[-1] for count in (steps // 2, steps))
    return float(fine + (fine - coarse) / 3)  # Richardson: the error is of second order in the step


def optimal_block(lifetime: Lifetime, objective: Objective, positions: int = 1) -> Optimum:
    """The best interval up to four mean lives, in `age`; None if running to failure does as well."""
    lifetime = as_lifetime(lifetime)
    require_well_posed(lifetime, objective)
    run_to_failure = float(rate(lifetime, objective))
    if objective.casing:
        return Optimum(None, run_to_failure, run_to_failure, _NO_CASINGS)
    reach, steps = 4 * lifetime.mean, 1024
    best = int(np.argmin(_rates(lifetime, objective, reach, steps, positions))) + 1
    while best < 8:  # the optimum is finer than the grid
        reach /= 32
        best = int(np.argmin(_rates(lifetime, objective, reach, steps, positions))) + 1
    found = scipy.optimize.minimize_scalar(
        lambda step: block_rate(lifetime, objective, step * reach / steps, positions),
        bounds=(best - 1, best + 1),
        method="bounded",
        options={"xatol": 1e-4},
    )
    if found.fun < run_to_failure * (1 - 1e-7):
        return Optimum(float(found.x * reach / steps), float(found.fun), run_to_failure)
    return Optimum(None, run_to_failure, run_to_failure, "no block interval beats running to failure")


def _steps(lifetime: Lifetime, interval: float) -> int:
    """An even number of steps that resolves the scatter of lives."""
    early, late = lifetime.quantile(np.array([0.25, 0.75]))
    return 2 * min(max(math.ceil(20 * interval / (late - early)), 256), _MOST_STEPS // 2)


def _rates(lifetime: Lifetime, objective: Objective, reach: float, steps: int, positions: int) -> Array:
    """The rate at each of `steps` evenly spaced intervals up to `reach`.

    Any charge K(t) that builds up over a block obeys the renewal equation K = G + K ∗ F, where G is
    the first part's share; with G = F it gives the renewal function. K is taken as linear within a
    step, and F is integrated exactly through L, so that an infinite density at age 0 does no harm.
    """
    ages = np.linspace(0, reach, steps + 1)
    length = expected_length(lifetime, objective, ages)
    first = (objective.planned + objective.failure) * expected_failures(lifetime, objective, ages, length)
    first += expected_use(lifetime, objective, ages, length)
    surviving = np.diff(lifetime.limited_moment(1, ages)) / ages[1]  # the mean of R over each step
    total = deconvolved(first[1:], np.diff(surviving, prepend=0) * objective.worth(ages[:-1]))
    planned = (objective.replacement + objective.visit / positions) * objective.worth(ages[1:])
    return (planned + total) / objective.annuity(ages[1:])

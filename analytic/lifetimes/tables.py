"""A smooth lifetime's inverse, read from a table where computing it is slow."""

from functools import lru_cache

import numpy as np

from analytic.lifetimes.base import Lifetime
from analytic.numerics import Array, quiet

_LOG_HAZARDS, _STEP = np.linspace(-14, 3, 1024, retstep=True)


@quiet
def tabulated_ages(lifetime: Lifetime, cumulative_hazards: Array) -> Array:
    place = (np.log(cumulative_hazards) - _LOG_HAZARDS[0]) / _STEP
    rare = (place < 0) | (place >= len(_LOG_HAZARDS) - 1)
    place[rare] = 0
    row = place.astype(np.intp)
    (cubic, square, line, level), share = _cubics(lifetime).take(row, axis=1), place - row
    ages = np.exp(((cubic * share + square) * share + line) * share + level)
    if rare.any():
        ages[rare] = lifetime.age_at(cumulative_hazards[rare])
    return ages


@lru_cache(maxsize=16)
def _cubics(lifetime: Lifetime) -> Array:
    """Hermite's, for log age between each two of the table's points."""
    ages = lifetime.age_at(np.exp(_LOG_HAZARDS))
    slopes, rises = np.exp(_LOG_HAZARDS) / (ages * lifetime.hazard(ages)) * _STEP, np.diff(np.log(ages))
    first, last = slopes[:-1], slopes[1:]
    return np.array([first + last - 2 * rises, 3 * rises - 2 * first - last, first, np.log(ages[:-1])])

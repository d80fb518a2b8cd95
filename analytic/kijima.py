"""Kijima's second model: a repair leaves the share q of the whole virtual age, so the rate of failure levels off."""

from functools import lru_cache

import numpy as np
import scipy

from analytic.lifetimes import Lifetime
from analytic.numerics import Array, quiet

_CELLS, _MOST_STEPS = 96, 4000


def mean_number_of_whole_ages(lifetime: Lifetime, q: float, ages: Array) -> Array:
    """From new. It goes on in a straight line once the rate has settled."""
    candidates = lifetime.age_at(np.geomspace(1, 1e5, 60))
    is_unreached = lifetime.cumulative_hazard(candidates) - lifetime.cumulative_hazard(q * candidates) > 14
    oldest = float(candidates[is_unreached][0]) if is_unreached.any() else np.inf
    times, numbers = _curve(lifetime, q, min(oldest, float(ages[-1])), float(ages[-1]) > oldest)
    slope = (numbers[-1] - numbers[-2]) / (times[-1] - times[-2])
    return np.asarray(np.interp(ages, times, numbers) + slope * np.maximum(ages - times[-1], 0))


@lru_cache(maxsize=2048)
@quiet
def _curve(lifetime: Lifetime, q: float, oldest: float, goes_on: bool) -> tuple[Array, Array]:
    """The virtual age is a Markov process. Each step on its grid is half the jumps, the ageing, and the other half."""
    step, cells = oldest / _CELLS, np.arange(_CELLS + 1)
    edges = np.maximum(np.append(cells - 0.5, _CELLS + 0.5), 0) * step
    hazard = np.minimum(np.diff(lifetime.cumulative_hazard(edges)) / np.diff(edges), 1e4 / step)
    lands = np.maximum(1 - np.abs(q * cells[:, None] - cells), 0)
    half = scipy.linalg.expm(step / 2 * hazard[:, None] * (lands - np.eye(len(cells))))
    moves = half[:, :-1] @ half[1:] + np.outer(half[:, -1], half[-1])
    shares, rates = np.eye(len(cells))[0], [hazard[0]]
    for count in range(_MOST_STEPS if goes_on else _CELLS):
        shares, before = shares @ moves, shares
        rates.append(shares @ hazard)
        if count >= _CELLS and np.abs(shares - before).sum() < 1e-7:
            break
    means = (np.array(rates[1:]) + rates[:-1]) / 2
    means[0] = lifetime.cumulative_hazard(step) / step
    return step * np.arange(len(rates)), np.append(0.0, np.cumsum(means) * step)

"""How sure is a decision that rests on a fit? The optimum of each of many resampled records."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from analytic.errors import InputError
from analytic.fitting.fit import Fit, ModeFits
from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.lives import Lives
from analytic.lifetimes import Lifetime
from analytic.numerics import Array
from analytic.objective import Objective
from analytic.optimum import UNBOUNDED, Bounds, optimal_age
from analytic.rates import rate

MOST_ROWS = 5_000
"""Beyond this many distinct rows, parameters are drawn from the fit's normal approximation instead."""


@dataclass(frozen=True)
class OptimumUncertainty:
    """95% intervals; an infinite age means run to failure.

    saving: of the best age in each resample. kept_saving: of the recommended age, which can be negative.
    pays: the share of resamples in which some age beats running to failure.
    kept_pays: the share in which the recommended age does.
    """

    age: tuple[float, float]
    saving: tuple[float, float]
    kept_saving: tuple[float, float]
    pays: float
    kept_pays: float
    resamples: int


def resampled_lifetimes(
    lives: Lives, fit: Fit | ModeFits, resamples: int, seed: int = 1, tick: Callable[[], None] = lambda: None
) -> list[Lifetime]:
    """The fits of resampled records. A resample with no finite estimate is left out."""
    rng = np.random.default_rng(seed)
    # A record with a handful of failures has too few distinct resamples to show its uncertainty.
    by_approximation = len(lives.count) > MOST_ROWS or lives.failures < 5
    lifetimes: list[Lifetime] = []
    for _ in range(resamples):
        tick()
        try:
            lifetimes.append(fit.draw(rng) if by_approximation else fit.refit(lives.resampled(rng)))
        except NoEstimate:
            continue
    return lifetimes


def optimum_uncertainty(
    fitted: Lifetime,
    resampled: Sequence[Lifetime],
    objective: Objective,
    kept_age: float | None,
    bounds: Bounds = UNBOUNDED,
) -> OptimumUncertainty | None:
    """None when too few resamples give a well-posed problem."""

    def outcome(lifetime: Lifetime) -> tuple[float, float, float]:
        best = optimal_age(lifetime, objective, "exact", bounds)
        kept = best.run_to_failure_rate - float(rate(lifetime, objective, kept_age)) if kept_age else 0.0
        return best.age or math.inf, best.saving, kept

    outcomes = []
    for lifetime in resampled:
        try:
            outcomes.append(outcome(lifetime))
        except InputError:
            continue
    if len(outcomes) < 20:
        return None
    columns = np.array(outcomes).T
    age, saving, kept = (_interval(*pair) for pair in zip(columns, outcome(fitted), strict=True))
    pays, kept_pays = (columns[1:] > 0).mean(axis=1).tolist()
    return OptimumUncertainty(age, saving, kept, pays, kept_pays, len(outcomes))


def _interval(values: Array, estimate: float) -> tuple[float, float]:
    """Efron's bias-corrected percentile interval."""
    tied = np.isclose(values, estimate, rtol=1e-9, atol=0)
    # Ties, as when many resamples run to failure, leave the estimate's rank open; take the most central.
    below = np.clip(0.5, np.mean((values < estimate) & ~tied), np.mean((values < estimate) | tied))
    bias = ndtri(np.clip(below, 0.1, 0.9))
    low, high = np.quantile(values, ndtr(2 * bias + ndtri([0.025, 0.975])), method="inverted_cdf")
    return float(low), float(high)

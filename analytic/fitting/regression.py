"""Rank regression for the Weibull, the method behind the paper's Table 1."""

import math
from dataclasses import dataclass

import numpy as np

from analytic.errors import InputError
from analytic.fitting.lives import Lives
from analytic.lifetimes import Weibull


@dataclass(frozen=True)
class RankRegression:
    lifetime: Weibull
    correlation: float


def rank_regression(lives: Lives) -> RankRegression:
    """Least squares of log age on Benard's median ranks, with Johnson's adjustment for survivors."""
    if lives.has_intervals or lives.entry.any():
        raise InputError("rank regression needs exact failure ages of parts watched from new")
    if not lives.is_whole:
        raise InputError("rank regression needs whole numbers of parts")
    if len(np.unique(lives.lower[lives.failed])) < 2:
        raise InputError("rank regression needs failures at two different ages")
    if lives.failures > 10_000_000:
        raise InputError("rank regression takes at most 10,000,000 failures")
    lives = lives.take(np.lexsort([~lives.failed, lives.lower]))
    units = lives.units
    before = (np.cumsum(lives.count) - lives.count)[lives.failed]
    repeats = lives.count[lives.failed].astype(int)
    within = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    remaining = units - np.repeat(before, repeats) - within
    ranks = (units + 1) * (1 - np.cumprod(remaining / (remaining + 1)))
    log_hazard = np.log(-np.log1p(-(ranks - 0.3) / (units + 0.4)))
    log_age = np.log(np.repeat(lives.lower[lives.failed], repeats))
    slope, intercept = np.polyfit(log_hazard, log_age, 1)
    lifetime = Weibull(float(1 / slope), math.exp(intercept))
    return RankRegression(lifetime, float(np.corrcoef(log_hazard, log_age)[0, 1]))

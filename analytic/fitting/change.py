"""Two kinds of part with one Weibull shape; and the date, if any, from which parts last differently."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.special import xlogy

from analytic.fitting.fit import fit_lifetime
from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.lives import Lives
from analytic.fitting.nonparametric import count_below
from analytic.numerics import Array, quiet

_CLEAR, _LEAST_FAILURES, _LEAST_CHANGE = 12.5, 3, 0.04
"""The first is a deviance, which the best of all dates reaches by chance in about 1% of records."""


@dataclass(frozen=True)
class Change:
    """The later parts' life is `ratio` times the earlier ones', under a common `shape`."""

    shape: float
    ratio: float
    log_likelihood: float
    day: float = math.nan
    shapes_differ: bool = False


@quiet
def two_scales(lives: Lives, is_later: Array) -> Change:
    """For lives without intervals. A kind with no failure counts as having had half of one."""
    unit, failed = lives.last_age, lives.count * lives.failed
    failures = np.maximum(np.bincount(is_later, failed, 2), 0.5)
    logs = float(failed[lives.failed] @ np.log(lives.lower[lives.failed] / unit))

    def exposures(shape: float) -> Array:
        return np.bincount(is_later, lives.count * ((lives.lower / unit) ** shape - (lives.entry / unit) ** shape), 2)

    def loss(log_shape: float) -> float:
        shape = math.exp(log_shape)
        own = failed.sum() * (log_shape - math.log(unit) - 1) + (shape - 1) * logs
        return float(np.nan_to_num(-own - xlogy(failures, failures / exposures(shape)).sum(), nan=1e300, neginf=1e300))

    best = scipy.optimize.minimize_scalar(loss, bounds=(-2, 4.5))
    means = exposures(shape := math.exp(best.x)) / failures
    return Change(shape, float((means[1] / means[0]) ** (1 / shape)), -float(best.fun))


@quiet
def last_change(lives: Lives, days: Array, vehicles: Array | None = None) -> Change | None:
    """Failures are held against what each part's own age leads one to expect, so young survivors count rightly."""
    found, rows = None, np.arange(len(days))
    for _ in range(3):
        if (change := _change(lives.take(rows), days[rows], None if vehicles is None else vehicles[rows])) is None:
            break
        found, rows = change, rows[days[rows] >= change.day]
    return found


def _change(lives: Lives, days: Array, vehicles: Array | None) -> Change | None:
    failed = lives.count * lives.failed
    ages, step = np.unique(lives.lower[lives.failed], return_inverse=True)
    at_risk = count_below(lives.entry, lives.count, ages) - count_below(lives.lower, lives.count, ages)
    hazard = np.append(0, np.cumsum(np.bincount(step, failed[lives.failed], len(ages)) / np.maximum(at_risk, 1e-9)))
    expected = lives.count * (
        hazard[np.searchsorted(ages, lives.lower, "right")] - hazard[np.searchsorted(ages, lives.entry, "right")]
    )
    deviance, day = _best_cut(days, failed, expected)
    if deviance > _CLEAR and vehicles is not None:  # vehicles that joined late may differ among themselves
        scores = ((days >= day) - np.average(days >= day, weights=expected)) * (failed - expected)
        shared = np.bincount(np.unique(vehicles, return_inverse=True)[1], scores)
        deviance /= max(len(shared) * shared.var() / (len(scores) * scores.var()), 1)
    if not deviance > _CLEAR:
        return None
    shape = two_scales(lives, days >= day).shape
    exposure = lives.count * ((lives.lower / lives.last_age) ** shape - (lives.entry / lives.last_age) ** shape)
    day = _best_cut(days, failed, exposure * failed.sum() / exposure.sum())[1] or day
    change = two_scales(lives, days >= day)
    try:
        apart = sum(fit_lifetime(lives.take(rows)).log_likelihood for rows in (days >= day, days < day))
    except NoEstimate:
        apart = change.log_likelihood
    is_large = abs(math.log(change.ratio)) > _LEAST_CHANGE
    return replace(change, day=day, shapes_differ=apart > change.log_likelihood + 3) if is_large else None


def _best_cut(days: Array, failed: Array, expected: Array) -> tuple[float, float]:
    """The highest Poisson deviance of the parts from one day on against the rest, and that day."""
    cuts, place = np.unique(days, return_inverse=True)
    seen, due = (np.cumsum(np.bincount(place, values))[:-1] for values in (failed, expected))
    sides = (seen, due), (failed.sum() - seen, expected.sum() - due)
    deviances = 2 * np.sum([xlogy(own, own / np.maximum(usual, 1e-9)) for own, usual in sides], axis=0)
    is_allowed = np.all([np.maximum(*side) >= _LEAST_FAILURES for side in sides], axis=0)
    if not is_allowed.any():
        return 0.0, 0.0
    best = int(np.argmax(np.where(is_allowed, deviances, -1)))
    return float(deviances[best]), float(cuts[best + 1])

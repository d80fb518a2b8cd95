"""Fits whose likelihood has several peaks, or none: a location, a mixture, and a share that never fails."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from analytic.fitting.likelihood import Coordinates, NoEstimate, derivatives, log_likelihood_of, weibull_maximum
from analytic.fitting.lives import Lives
from analytic.lifetimes import Family, Limited, Mixture, Weibull, Weibull3
from analytic.numerics import Array, quiet

_STEEPEST = 50
_FEWEST_IN_A_POPULATION = 3


def search(lives: Lives, family: type[Family]) -> Family:
    """The best proper peak that is reached from several starts."""
    if lives.failures < 2 * len(family.parameter_names()):
        raise NoEstimate(f"the {family.name} distribution needs at least {2 * len(family.parameter_names())} failures")
    sample = lives.thinned()
    sample = sample.resampled(np.random.default_rng(0), 2_000) if len(sample.count) > 4_000 else sample
    sample, peaks = sample if sample.failures >= 10 else lives, []
    with suppress(NoEstimate):
        for start in _STARTS[family](sample.at_midpoints()):
            with suppress(NoEstimate):
                peaks.append(climb(sample, start))
    if not peaks:
        raise NoEstimate(
            f"the {family.name} likelihood has no proper maximum; a simpler distribution describes these lives"
        )
    best = max(peaks, key=log_likelihood_of(sample))
    return best if sample is lives else climb(lives, best)


def climb(lives: Lives, start: Family) -> Family:
    """The peak nearest to a start."""
    if isinstance(start, Weibull3):
        start = replace(start, location=min(start.location, 0.999 * float(lives.upper.min())))
    coordinates = Coordinates.around(start, False, lives)
    losses = coordinates.loss(log_likelihood_of(lives))
    found = _peak(losses, len(coordinates.names))
    if found is None and isinstance(start, Weibull3):
        # With a shape near 1 or below, the likelihood only grows towards the first failure. The chance of the gap
        # before that failure then counts as well, as in the maximum product of spacings.
        found = _peak(lambda steps: losses(steps) - coordinates.log_room(steps, "location"), 3)
    if found is None or not _is_proper(lifetime := coordinates.lifetime(found), lives):
        raise NoEstimate(f"the {start.name} likelihood has no proper maximum")
    if isinstance(lifetime, Mixture) and lifetime.scale > lifetime.scale2:
        return Mixture(1 - lifetime.share, lifetime.shape2, lifetime.scale2, lifetime.shape, lifetime.scale)
    return lifetime


def with_early_location(lives: Lives, fitted: Weibull3) -> Weibull3:
    """The likeliest location lies too late, and a part that is kept past the true one fails at a steep rate.

    This fit counts the chance of the gap before the first failure twice: once to remove the bias, once for that risk.
    """
    coordinates = Coordinates.around(fitted, False, lives)
    losses = coordinates.loss(log_likelihood_of(lives))
    found = _peak(lambda steps: losses(steps) - 2 * coordinates.log_room(steps, "location"), 3)
    return fitted if found is None else replace(fitted, **coordinates.lifetime(found).parameters)


@quiet
def _peak(losses: Callable[[Array], Array], size: int) -> Array | None:
    """Newton's method, turned downhill where the surface bends the wrong way. None if it runs off or finds no peak."""
    at = np.zeros(size)
    for _ in range(40):
        value, gradient, hessian = derivatives(losses, at)
        if not np.isfinite(hessian).all() or np.abs(at).max() > 9:
            return None
        step, is_peak = _newton_step(gradient, hessian), np.linalg.eigvalsh(hessian)[0] > 1e-2
        if gradient @ step < 1e-6:
            return at - step if is_peak else None
        if (lower := _downhill(losses, at, value, gradient, hessian)) is None:
            return at if is_peak and gradient @ step < 1e-3 else None
        at = lower
    return None


@quiet
def descend(losses: Callable[[Array], Array], size: int, most: int) -> Array:
    """Where so many steps downhill lead."""
    reached = np.zeros(size)
    for _ in range(most):
        value, gradient, hessian = derivatives(losses, reached)
        if not np.isfinite(hessian).all() or (at := _downhill(losses, reached, value, gradient, hessian)) is None:
            break
        at, reached = reached, at
        if np.abs(at - reached).max() < 1e-3:
            break
    return reached


def step_down(losses: Callable[[Array], Array], value: float, gradient: Array, hessian: Array) -> Array | None:
    """A step from the origin, with as few trials as will do, for a loss that is slow to compute."""
    step = -_newton_step(gradient, hessian)
    step /= max(np.abs(step).max(), 1)
    if np.abs(step).max() < 0.05 and -gradient @ step < 25 and np.linalg.eigvalsh(hessian)[0] > 0:
        return step
    for share in (1, 0.5, 0.2, 0.05, 0.005):
        if (lower := losses(share * step[None])[0]) < value:
            is_short = share == 1 and value - lower > -0.6 * gradient @ step
            return 2 * step if is_short and losses(2 * step[None])[0] < lower else share * step
    return None


def _newton_step(gradient: Array, hessian: Array) -> Array:
    bends, axes = np.linalg.eigh(hessian)
    return axes @ (axes.T @ gradient / np.maximum(np.abs(bends), 1e-3))


def _downhill(
    losses: Callable[[Array], Array], at: Array, value: float, gradient: Array, hessian: Array
) -> Array | None:
    step = _newton_step(gradient, hessian)
    trials = at - np.outer([2, 1, 0.5, 0.2, 0.05, 0.005], step / max(np.abs(step).max(), 1))
    return None if (values := losses(trials)).min() >= value else trials[values.argmin()]


def _is_proper(lifetime: Family, lives: Lives) -> bool:
    """A population that is a spike on a few tied failures has a high likelihood and no meaning."""
    if not isinstance(lifetime, Mixture):
        return True
    parts = ((lifetime.share, lifetime.shape, lifetime.scale), (1 - lifetime.share, lifetime.shape2, lifetime.scale2))
    failed = [share * Weibull(shape, scale).failure_probability(lives.last_age) for share, shape, scale in parts]
    resolution = max(lives.rounding, float(np.median((lives.upper - lives.lower)[lives.failed])))
    is_wide = all(shape < _STEEPEST and scale / shape > resolution / 2 for _, shape, scale in parts)
    return is_wide and lives.failures * min(failed) >= _FEWEST_IN_A_POPULATION * sum(failed)


def _located(lives: Lives) -> Iterator[Family]:
    for share in (0.5, 0.9):
        location = share * float(lives.upper.min())
        later = lives.take(lives.lower > location)
        shifted = Lives(
            later.lower - location, later.upper - location, np.maximum(later.entry - location, 0), later.count
        )
        rough = weibull_maximum(shifted)
        yield Weibull3(rough.shape, rough.scale, location)


def _mixed(lives: Lives) -> Iterator[Family]:
    failed = lives.take(lives.failed)
    for share in (0.1, 0.25, 0.5, 0.8):
        split = np.quantile(failed.lower, share, weights=failed.count, method="inverted_cdf")
        early = lives.failed & (lives.lower <= split)
        with suppress(NoEstimate):
            first, second = (weibull_maximum(lives.take(rows)) for rows in (early, ~early))
            shapes = (min(max(weibull.shape, 0.5), 15) for weibull in (first, second))
            yield Mixture(
                lives.count[early].sum() / lives.count.sum(), next(shapes), first.scale, next(shapes), second.scale
            )


def _limited(lives: Lives) -> Iterator[Family]:
    if not lives.failed.all():
        rough = weibull_maximum(replace(lives.take(lives.failed), entry=np.zeros(np.count_nonzero(lives.failed))))
        yield Limited(min(math.sqrt(lives.failures / lives.units), 0.95), rough.shape, rough.scale)


_STARTS: dict[type[Family], Callable[[Lives], Iterator[Family]]] = {
    Weibull3: _located,
    Mixture: _mixed,
    Limited: _limited,
}

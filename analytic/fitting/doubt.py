"""The one source of doubt: lifetimes drawn in proportion to how well they explain the record.

The weight is the likelihood, flat in the logarithm of each parameter. For complete Weibull lives that gives the
pivotal limits of Thoman, Bain and Antle, and it carries over to censoring, late entry and intervals. Where most parts
outlive the watch, the record measures the hazard so far and not the scale, and the weight is flat in its logarithm.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, ndtri

from analytic.fitting.fit import Fit, ModeFits, fit_lifetime
from analytic.fitting.likelihood import log_likelihood_of, row_log_likelihoods
from analytic.fitting.lives import Lives
from analytic.fitting.vehicles import Sharing, Vehicles, sharing_of
from analytic.lifetimes import Competing, Family, Lifetime, Weibull
from analytic.numerics import Array, quiet

PRIOR_ODDS = {"weibull": 1.0, "lognormal": 0.4, "weibull3": 0.25, "mixture": 0.05, "limited": 0.02}
"""Of the families that are weighed beside the one in use. Between them they span light and heavy tails at both ends."""
MANY_FAILURES = 1_000
_WALKERS = 128


def plausible_lifetimes(
    lives: Lives,
    fit: Fit | ModeFits,
    count: int,
    seed: int = 1,
    rivals: Sequence[Fit] = (),
    vehicles: Vehicles | None = None,
) -> list[Lifetime]:
    """Equally likely lifetimes. Each of `rivals` gets its Akaike weight of them, after PRIOR_ODDS."""
    rng = np.random.default_rng(seed)
    if isinstance(fit, ModeFits):
        drawn = {
            mode: _draws(
                lives.of_mode(mode),
                fitted,
                count,
                rng,
                vehicles and replace(vehicles, lives=vehicles.lives.of_mode(mode)),
            )
            for mode, fitted in fit.fits.items()
        }
        return [Competing(dict(zip(drawn, modes, strict=True))) for modes in zip(*drawn.values(), strict=True)]
    fits = [fit, *(rival for rival in rivals if rival.lifetime.name in PRIOR_ODDS.keys() - {fit.lifetime.name})]
    fits = [fit for fit in fits if math.isfinite(fit.aicc)] if math.isfinite(fit.aicc) else [fit]
    weights = np.ones(1)
    if len(fits) > 1:
        odds = np.log([PRIOR_ODDS.get(fit.lifetime.name, 0.4) for fit in fits])
        odds -= np.array([fit.aicc for fit in fits]) / 2 / design_effect(fit, vehicles)
        weights = np.exp(odds - logsumexp(odds))
    counts = np.diff(np.round(np.cumsum(weights) * count), prepend=0).astype(int)
    lifetimes = [
        draw for fit, own in zip(fits, counts, strict=True) if own for draw in _draws(lives, fit, own, rng, vehicles)
    ]
    return [lifetimes[place] for place in rng.permutation(len(lifetimes))]


def lifetimes_of_shapes(
    lives: Lives, shapes: Sequence[float], count: int, seed: int = 1, vehicles: Vehicles | None = None
) -> list[Lifetime]:
    """Equally likely Weibulls, given equally likely shapes."""
    rng, a_shape = np.random.default_rng(seed), math.ceil(count / len(shapes))
    fits = (fit_lifetime(lives, "weibull", shape) for shape in shapes)
    drawn = [draw for fit in fits for draw in _draws(lives, fit, a_shape, rng, vehicles)]
    return [drawn[place] for place in rng.permutation(len(drawn))[:count]]


def stated_lifetimes(
    lifetime: Family, limits: Mapping[str, Sequence[float]], count: int, seed: int = 1
) -> list[Lifetime]:
    """With independent parameters that spread as these 95% limits do, on the logarithm unless they are signed."""
    rng, values, drawn = np.random.default_rng(seed), lifetime.parameters, {}
    for name, (low, high) in sorted(limits.items()):
        widths = ndtri((rng.permutation(count) + 0.5) / count) / (2 * ndtri(0.975))
        drawn[name] = (
            values[name] + (high - low) * widths if name in lifetime.signed else values[name] * (high / low) ** widths
        )
    return [
        lifetime.with_parameters(**{name: float(draw[place]) for name, draw in drawn.items()}) for place in range(count)
    ]


def design_effect(fit: Fit, vehicles: Vehicles | None) -> float:
    """By how much parts that wear alike on one vehicle overstate the evidence; 1 if they do not."""
    sharing = _sharing(fit, vehicles)
    return 1.0 if sharing is None else float(np.maximum(sharing.effects, 1).mean())


def _draws(lives: Lives, fit: Fit, count: int, rng: np.random.Generator, vehicles: Vehicles | None) -> list[Lifetime]:
    coordinates = fit.coordinates
    if type(fit.lifetime) is Weibull and not lives.has_intervals and lives.failures <= MANY_FAILURES:
        steps = _weibull_steps(lives.thinned(), fit, fit.lifetime, count, rng)
    elif lives.failures > MANY_FAILURES:  # the likelihood is then normal
        steps = rng.standard_normal((count, len(fit.covariance))) @ np.linalg.cholesky(fit.covariance).T
    else:
        likelihood, cut, end = log_likelihood_of(lives.thinned()), _cut_short(lives, fit), np.array([lives.last_age])

        @quiet
        def weight(lifetime: Lifetime) -> Array:
            steepness = (lifetime.log_hazard(end) - np.log(lifetime.cumulative_hazard(end)))[..., 0]
            return likelihood(lifetime) + cut * np.nan_to_num(steepness, nan=-1e9, posinf=-1e9, neginf=-1e9)

        losses = coordinates.loss(weight if cut else likelihood)
        steps = walk(lambda at: coordinates.log_prior(at) - losses(at), fit.covariance, count, rng)
    if sharing := _sharing(fit, vehicles):
        steps = sharing.widened(steps, rng)
    return [coordinates.lifetime(step) for step in np.clip(steps, -150, 150)]


def _cut_short(lives: Lives, fit: Fit) -> float:
    """The share of parts that outlive a watch that ended at a set age, and not at a failure.

    The weight gains the slope of log H in log age to this power. For a Weibull that slope is the shape, and at a share
    of 1 the limits are then the exact ones of a power-law process that is watched for a set time.
    """
    if fit.lifetime.shares or lives.upper[lives.failed].max(initial=0) >= lives.last_age:
        return 0.0
    return float(fit.lifetime.survival(lives.last_age))


@quiet
def _weibull_steps(lives: Lives, fit: Fit, best: Weibull, count: int, rng: np.random.Generator) -> Array:
    """Exact draws: the shape from its own distribution, and then scale ** -shape from a gamma."""
    failures, unit = float(lives.count[lives.failed].sum()), lives.last_age
    log_failures = float(lives.count[lives.failed] @ np.log(lives.lower[lives.failed] / unit))

    def exposure(shapes: Array) -> Array:
        return ((lives.lower / unit) ** shapes[:, None] - (lives.entry / unit) ** shapes[:, None]) @ lives.count

    steps = np.zeros(count)
    if not fit.fixed_shape:
        grid = np.linspace(-7, 5, 400) * min(math.sqrt(fit.covariance[0, 0]), 0.7)
        shapes = best.shape * np.exp(grid)
        weights = np.nan_to_num(
            (failures - 1 + _cut_short(lives, fit)) * grid
            + shapes * log_failures
            - failures * np.log(exposure(shapes)),
            nan=-np.inf,
            posinf=-np.inf,
        )
        weights = np.exp(weights - weights.max())
        shares = (np.cumsum(weights) - weights / 2) / weights.sum()
        steps = np.interp((rng.permutation(count) + 0.5) / count, shares, grid)
    shapes = best.shape * np.exp(steps)
    rates = rng.standard_gamma(failures or 1.0, count)
    if not failures:  # the record bounds the rate from above only
        rates = np.where(rates < math.log(2), 1e-300, rates)
    scales = np.log(unit / best.scale) + np.log(exposure(shapes) / rates) / shapes
    return np.column_stack([scales] if fit.fixed_shape else [steps, scales])


@quiet
def walk(log_weight: Callable[[Array], Array], covariance: Array, count: int, rng: np.random.Generator) -> Array:
    """Ter Braak's differential evolution: each walker steps by the difference of two others, along any ridge."""
    size, half = len(covariance), _WALKERS // 2
    spread = np.linalg.cholesky(np.linalg.inv(np.linalg.inv(covariance) + np.eye(size)))
    walkers = rng.standard_normal((_WALKERS, size)) @ spread.T
    weights, kept = log_weight(walkers), []
    settling, apart = 12 * size, 2 * size
    for step in range(settling + apart * (math.ceil(count / _WALKERS) - 1) + 1):
        for moving, others in ((slice(half), walkers[half:]), (slice(half, None), walkers[:half])):
            reach = 1.7 / math.sqrt(size) * np.exp(rng.normal(-0.2, 0.5, (half, 1)))
            trial = walkers[moving] + reach * (rng.permutation(others) - rng.permutation(others))
            tried = log_weight(trial)
            better = np.log(rng.random(half)) < tried - weights[moving]
            walkers[moving][better], weights[moving][better] = trial[better], tried[better]
        if step >= settling and (step - settling) % apart == 0:
            kept.append(np.where(np.isfinite(weights)[:, None], walkers, 0.0))
    return np.vstack(kept)[-count:]


@quiet
def _sharing(fit: Fit, vehicles: Vehicles | None) -> Sharing | None:
    if vehicles is None or not fit.failures:
        return None
    lives, size = vehicles.lives, len(fit.coordinates.names)
    terms = [
        row_log_likelihoods(lives, fit.coordinates.lifetime(step))
        for step in 1e-5 * np.vstack([np.eye(size), -np.eye(size)])
    ]
    scores = np.nan_to_num(np.subtract(terms[:size], terms[size:]), posinf=0, neginf=0) / 2e-5
    return sharing_of(scores, vehicles, covariance=fit.covariance if vehicles.are_repaired else None)

"""The likelihood of censored and truncated lives, and its maximum."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from analytic.errors import InputError
from analytic.fitting.lives import Lives
from analytic.lifetimes import Family, Lifetime, Weibull
from analytic.numerics import Array, Numbers, quiet

STEP = 1e-4


class NoEstimate(InputError):
    """The likelihood has no maximum at finite parameters."""


def log_likelihood_of(lives: Lives) -> Callable[[Lifetime], Any]:
    """The log-likelihood as a function of the lifetime, or of many at once, with the rows sorted by kind once."""
    exact, late, between = lives.exact, lives.entry > 0, lives.failed & ~lives.exact
    exact_ages, exact_counts = lives.lower[exact], lives.count[exact]
    entries, entry_counts = lives.entry[late], lives.count[late]
    uppers, between_counts = lives.upper[between], lives.count[between]

    @quiet
    def log_likelihood(lifetime: Lifetime) -> Any:
        hazard = lifetime.cumulative_hazard(lives.lower)
        total = (exact_counts * lifetime.log_hazard(exact_ages)).sum(axis=-1) - (lives.count * hazard).sum(axis=-1)
        if len(entries):
            total += (entry_counts * lifetime.cumulative_hazard(entries)).sum(axis=-1)
        if len(uppers):
            inside = -np.expm1(hazard[..., between] - lifetime.cumulative_hazard(uppers))
            total += (between_counts * np.log(inside)).sum(axis=-1)
        total = np.where(np.isfinite(total), total, -math.inf)
        return total if total.ndim else float(total)

    return log_likelihood


@quiet
def row_log_likelihoods(lives: Lives, lifetime: Lifetime) -> Array:
    """What one part of each row adds."""
    lower, upper, entry = map(lifetime.cumulative_hazard, (lives.lower, lives.upper, lives.entry))
    inside = np.where(lives.failed, np.log(-np.expm1(lower - upper)), 0.0)
    return entry - lower + np.where(lives.exact, lifetime.log_hazard(lives.lower), inside)


@dataclass(frozen=True)
class Coordinates:
    """The fitted parameters as unbounded steps away from `origin`, free of the unit of age.

    A step is in the logarithm, or for a parameter with one of `ceilings`, in the log odds of its share of that.
    """

    origin: Family
    names: tuple[str, ...]
    ceilings: tuple[tuple[str, float], ...] = ()

    @classmethod
    def around(cls, origin: Family, fixed_shape: bool, lives: Lives | None = None) -> "Coordinates":
        held = (*origin.may_be_zero, *(["shape"] if fixed_shape else []))
        names = tuple(name for name in origin.parameters if name not in held)
        ceilings = [(name, 1.0) for name in origin.shares]
        ceilings += [("location", float(lives.upper.min()))] if lives and "location" in names else []
        return cls(origin, names, tuple(ceilings))

    def value(self, name: str, step: Numbers) -> Numbers:
        start = getattr(self.origin, name)
        if name in self.origin.signed:
            return start + step * self.origin.parameters["sigma"]
        if ceiling := dict(self.ceilings).get(name):
            return ceiling * scipy.special.expit(np.clip(scipy.special.logit(start / ceiling) + step, -30, 30))
        return start * np.exp(np.minimum(step, 600))

    def lifetime(self, steps: Array) -> Family:
        values = {name: float(self.value(name, step)) for name, step in zip(self.names, steps, strict=True)}
        return self.origin.with_parameters(**values)

    def log_room(self, steps: Array, name: str) -> Array:
        """For each row of steps, the logarithm of the share of its ceiling that a parameter leaves."""
        return np.log1p(-self.value(name, steps[:, self.names.index(name)]) / dict(self.ceilings)[name])

    def log_prior(self, steps: Array) -> Array:
        """Flat in the steps, within wide limits, but even between 0 and the ceiling for a parameter that has one."""
        prior = np.where(np.abs(steps).max(axis=1) < 40, 0.0, -np.inf)
        for name, _ in self.ceilings:
            prior += self.log_room(steps, name) + np.log(self.value(name, steps[:, self.names.index(name)]))
        # A population of a mixture that no part belongs to could be anything at all.
        return prior - (steps**2).sum(axis=1) / 8 if self.origin.shares else prior

    def loss(self, log_likelihood: Callable[[Lifetime], Any]) -> Callable[[Array], Array]:
        """The negative log-likelihood of each row of steps."""

        def of_one(steps: Array) -> float:
            try:
                return -log_likelihood(self.lifetime(steps))
            except ValueError:  # a trial point outside the family
                return math.inf

        @quiet
        def of_many(steps: Array) -> Array:
            values = {name: self.value(name, steps[:, [place]]) for place, name in enumerate(self.names)}
            return -log_likelihood(self.origin.many(**self.origin.parameters | values))

        # A user's subclass may have changed the formulas.
        is_ours = type(self.origin).__module__.startswith("analytic.")
        return of_many if self.origin.broadcasts and is_ours else lambda steps: np.array(list(map(of_one, steps)))


@quiet
def derivatives(loss: Callable[[Array], Array], at: Array) -> tuple[float, Array, Array]:
    """The value, gradient and Hessian, by central differences. `loss` gets the point, then each axis up, then down."""
    size = len(at)
    steps, (i, j) = np.eye(size) * STEP, np.triu_indices(size, 1)
    values = loss(at + np.vstack([np.zeros(size), steps, -steps, steps[i] + steps[j], -steps[i] - steps[j]]))
    centre, (up, down), both = values[0], values[1 : 1 + 2 * size].reshape(2, -1), values[1 + 2 * size :].reshape(2, -1)
    hessian = np.diag(up + down - 2 * centre)
    hessian[i, j] = hessian[j, i] = (both.sum(axis=0) - 2 * centre - hessian[i, i] - hessian[j, j]) / 2
    return float(centre), (up - down) / (2 * STEP), hessian / STEP**2


def maximise(lives: Lives, start: Family, fixed_shape: bool = False) -> Family:
    """The maximum-likelihood member of `start`'s family."""
    if type(start) is Weibull and not lives.has_intervals:
        return weibull_maximum(lives, start.shape if fixed_shape else None)
    coordinates = Coordinates.around(start, fixed_shape)
    loss = coordinates.loss(log_likelihood_of(lives))
    origin = np.zeros(len(coordinates.names))
    found = _newton(loss, origin)
    if found is None:
        simplex = np.vstack([origin, 0.3 * np.eye(len(origin))])
        options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": 1e-8, "maxfev": 600}
        with np.errstate(invalid="ignore"):
            rough = scipy.optimize.minimize(
                lambda steps: loss(steps[None])[0], origin, method="Nelder-Mead", options=options
            )
        found = _newton(loss, rough.x)
    if found is None:
        raise NoEstimate(f"the {start.name} likelihood has no maximum at finite parameters")
    return coordinates.lifetime(found)


def _newton(loss: Callable[[Array], Array], at: Array) -> Array | None:
    """Polishes a point to a strict minimum; None if there is none nearby."""
    for _ in range(25):
        value, gradient, hessian = derivatives(loss, at)
        if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[0] < 1e-3:
            return None
        step = np.linalg.solve(hessian, gradient)
        if gradient @ step < 1e-7:  # within 0.0003 standard errors, before this last step
            return at - step
        for _ in range(12):
            if loss((at - step)[None])[0] < value:
                break
            step /= 2
        else:
            return at if gradient @ np.linalg.solve(hessian, gradient) < 1e-3 else None
        at = at - step
    return None


def weibull_maximum(lives: Lives, shape: float | None = None) -> Weibull:
    """The Weibull fit of exact and right-censored lives, through the profile likelihood of the shape.

    The profile is concave, with or without truncation, so a bracketed root is the maximum.
    """
    if not lives.failed.any():
        raise NoEstimate("no part failed")
    seen, late = lives.lower > 0, lives.entry > 0
    unit = lives.lower.max()
    log_ages = np.log(np.concatenate([lives.lower[seen], lives.entry[late]]) / unit)
    weights = np.concatenate([lives.count[seen], -lives.count[late]])
    failed = lives.count[lives.failed]
    failures = failed.sum()
    mean_log_failure = (failed * np.log(lives.lower[lives.failed] / unit)).sum() / failures

    def score(log_shape: float) -> float:
        power = math.exp(log_shape)
        exposure = weights * np.exp(power * log_ages)
        return 1 + power * (mean_log_failure - (exposure * log_ages).sum() / exposure.sum())

    if shape is None:
        # The score is positive at −1 / mean_log_failure unless lives are truncated.
        guess = -math.log(max(-mean_log_failure, 1e-6))
        low, high = guess, guess + 1.5
        while score(low) <= 0 and low > -6:
            low, high = low - 1, low
        while score(high) > 0 and high < 10:
            low, high = high, high + 1
        if low <= -6 or high >= 10:
            raise NoEstimate("the weibull likelihood has no maximum at a finite shape")
        shape = math.exp(scipy.optimize.brentq(score, low, high, xtol=1e-11))
    log_scale = math.log((weights * np.exp(shape * log_ages)).sum() / failures) / shape
    if abs(log_scale) > 300:
        raise NoEstimate("the weibull likelihood has no maximum at a finite scale")
    return Weibull(shape, float(unit * math.exp(log_scale)))

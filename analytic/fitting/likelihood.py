"""The likelihood of censored and truncated lives, and its maximum."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import brentq, minimize

from analytic.errors import InputError
from analytic.fitting.lives import Lives
from analytic.lifetimes import Family, Lifetime, Weibull
from analytic.numerics import Array, quiet

_STEP = 1e-4


class NoEstimate(InputError):
    """The likelihood has no maximum at finite parameters."""


def log_likelihood_of(lives: Lives) -> Callable[[Lifetime], float]:
    """The log-likelihood as a function of the lifetime, with the rows sorted by kind once."""
    exact, late, between = lives.exact, lives.entry > 0, lives.failed & ~lives.exact
    exact_ages, exact_counts = lives.lower[exact], lives.count[exact]
    entries, entry_counts = lives.entry[late], lives.count[late]
    uppers, between_counts = lives.upper[between], lives.count[between]

    @quiet
    def log_likelihood(lifetime: Lifetime) -> float:
        hazard = lifetime.cumulative_hazard(lives.lower)
        total = (exact_counts * lifetime.log_hazard(exact_ages)).sum() - (lives.count * hazard).sum()
        if len(entries):
            total += (entry_counts * lifetime.cumulative_hazard(entries)).sum()
        if len(uppers):
            inside = -np.expm1(hazard[between] - lifetime.cumulative_hazard(uppers))
            total += (between_counts * np.log(inside)).sum()
        return float(total) if np.isfinite(total) else -math.inf

    return log_likelihood


@dataclass(frozen=True)
class Coordinates:
    """The fitted parameters as unbounded steps away from `origin`, free of the unit of age."""

    origin: Family
    names: tuple[str, ...]

    @classmethod
    def around(cls, origin: Family, fixed_shape: bool) -> "Coordinates":
        held = (*origin.may_be_zero, *(["shape"] if fixed_shape else []))
        return cls(origin, tuple(name for name in origin.parameters if name not in held))

    def value(self, name: str, step: float) -> float:
        start = self.origin.parameters
        if name in self.origin.signed:
            return start[name] + step * start["sigma"]
        return start[name] * math.exp(min(step, 600))

    def lifetime(self, steps: Array) -> Family:
        values = {name: self.value(name, float(step)) for name, step in zip(self.names, steps, strict=True)}
        return self.origin.with_parameters(**values)

    def loss(self, log_likelihood: Callable[[Lifetime], float]) -> Callable[[Array], float]:
        def negative(steps: Array) -> float:
            try:
                return -log_likelihood(self.lifetime(steps))
            except ValueError:  # a trial point outside the family
                return math.inf

        return negative


@quiet
def derivatives(loss: Callable[[Array], float], at: Array) -> tuple[float, Array, Array]:
    """The value, gradient and Hessian, by central differences."""
    steps = np.eye(len(at)) * _STEP
    centre = loss(at)
    up, down = np.array([loss(at + step) for step in steps]), np.array([loss(at - step) for step in steps])
    hessian = np.diag(up + down - 2 * centre)
    for i, j in combinations(range(len(at)), 2):
        both = loss(at + steps[i] + steps[j]) + loss(at - steps[i] - steps[j]) - 2 * centre
        hessian[i, j] = hessian[j, i] = (both - hessian[i, i] - hessian[j, j]) / 2
    return centre, (up - down) / (2 * _STEP), hessian / _STEP**2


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
            rough = minimize(loss, origin, method="Nelder-Mead", options=options)
        found = _newton(loss, rough.x)
    if found is None:
        raise NoEstimate(f"the {start.name} likelihood has no maximum at finite parameters")
    return coordinates.lifetime(found)


def _newton(loss: Callable[[Array], float], at: Array) -> Array | None:
    """Polishes a point to a strict minimum; None if there is none nearby."""
    for _ in range(25):
        value, gradient, hessian = derivatives(loss, at)
        if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[0] < 1e-3:
            return None
        step = np.linalg.solve(hessian, gradient)
        if gradient @ step < 1e-7:  # within 0.0003 standard errors, before this last step
            return at - step
        for _ in range(12):
            if loss(at - step) < value:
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
        shape = math.exp(brentq(score, low, high, xtol=1e-11))
    log_scale = math.log((weights * np.exp(shape * log_ages)).sum() / failures) / shape
    if abs(log_scale) > 300:
        raise NoEstimate("the weibull likelihood has no maximum at a finite scale")
    return Weibull(shape, float(unit * math.exp(log_scale)))

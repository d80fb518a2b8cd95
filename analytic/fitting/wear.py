"""Lives from wear readings: each part wears along its own path, and is read with an error.

The spread of the paths and the error are fitted together, with each part's life integrated out on a grid of its own.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import scipy

from analytic.fitting.likelihood import STEP, NoEstimate, derivatives
from analytic.fitting.search import step_down
from analytic.lifetimes import Family, Lognormal, Weibull
from analytic.numerics import Array, quiet

CENTRE, SPREAD, ERROR, CUT, DEPTH, POWER, BREAK_IN, SLOPES = range(8)
"""The places of the estimates; those of any covariates begin at SLOPES. All but DEPTH and BREAK_IN are logarithms.

CUT: the share of the allowance at which the fleet takes parts off. DEPTH: the power of the allowance that life follows.
POWER: that of age which wear follows. BREAK_IN: the share of the usual allowance that goes at once.
A straight path holds those two at 0.
"""
_STRAYS, _EDGE, _KEPT_ON = 0.005, 0.03, 0.002
"""Assumed: the share of parts with a wrong reading; the scatter of the cut; the share of parts left on past it."""
_NODES, FEWEST_WORN = 48, 3
_EDGES = np.polynomial.hermite_e.hermegauss(5)
_MOMENTS = {"lognormal": (0.0, 1.0), "weibull": (-np.euler_gamma, math.pi / math.sqrt(6))}
"""The mean and deviation of each family's standard log life."""


@dataclass(frozen=True, eq=False)
class Readings:
    """`part`, `age` and `worn` have an element for each reading, sorted by part and age; `worn` runs towards the limit.

    For each part: its `allowance` from new to the limit, and the age to which it had to last to be `seen` at all.
    """

    part: Array
    age: Array
    worn: Array
    allowance: Array
    seen: Array
    step: float
    covariates: Array | None = None
    """For each part, how far they lie from the values at which the life is wanted."""

    def centres(self, at: Array) -> Array:
        own = 0.0 if self.covariates is None else self.covariates @ at[SLOPES:]
        return np.asarray(at[CENTRE] + at[DEPTH] * self.depths + own)

    def take(self, chosen: Array) -> "Readings":
        return replace(self, part=self.part[chosen], age=self.age[chosen], worn=self.worn[chosen])

    def total(self, values: Array) -> Array:
        """The sum over each part's readings, of a value or of a row of them."""
        totals, (parts, starts) = np.zeros((len(self.allowance), *values.shape[1:])), self._starts
        totals[parts] = values if len(starts) == len(values) else np.add.reduceat(values, starts)
        return totals

    @cached_property
    def _starts(self) -> tuple[Array, Array]:
        return np.unique(self.part, return_index=True)

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.part, minlength=len(self.allowance))

    @cached_property
    def is_last(self) -> Array:
        return np.append(np.diff(self.part) != 0, True)[: len(self.part)]

    @cached_property
    def depths(self) -> Array:
        logs = np.log(self.allowance)
        return logs - logs.mean()

    @cached_property
    def most_worn(self) -> Array:
        worn = np.zeros(len(self.allowance))
        worn[self.part[self.is_last]] = self.worn[self.is_last]
        return worn

    @cached_property
    def is_telling(self) -> Array:
        """The parts whose wear stands clear of the rounding."""
        return self.most_worn > np.maximum(2 * self.step, 0.03 * self.allowance)


class _Grid:
    """Log lives for each part, where its readings and the population both allow them."""

    @quiet
    def __init__(self, readings: Readings, distribution: str, at: Array) -> None:
        self.readings, self.distribution = readings, distribution
        power, error = math.exp(at[POWER]), math.exp(at[ERROR])
        ages = readings.age**power
        squares = readings.total(ages**2)
        at_once = self._at_once(at[BREAK_IN])
        slope = np.nan_to_num(readings.total(ages * (readings.worn - at_once)) / squares)
        reach = (6 * error + readings.step) / np.sqrt(squares)
        low, high = (
            np.log((readings.allowance - at_once) / np.maximum(slope + values, 0)) / power for values in (reach, -reach)
        )
        centre, spread = readings.centres(at), math.exp(at[SPREAD])
        first, last = (centre + spread * value for value in ((-7, 7) if distribution == "lognormal" else (-12, 4)))
        low = np.minimum(np.nan_to_num(low, nan=-np.inf, posinf=np.inf), last - spread)
        high = np.minimum(np.nan_to_num(high, nan=np.inf, posinf=np.inf), last)
        low = np.where(high > first + spread, np.maximum(low, first), np.maximum(low, high - 2))
        self.width = (high - low) / _NODES
        self.logs = low[:, None] + self.width[:, None] * (np.arange(_NODES) + 0.5)
        self.given, self.kept = lru_cache(8)(self._given), lru_cache(4)(self._kept)
        self._populations: dict[bytes, Array] = {}
        self._gaps = lru_cache(3)(self._gap)

    def _at_once(self, share: float) -> float:
        return min(share * float(self.readings.allowance.mean()), 0.9 * float(self.readings.allowance.min()))

    def expected(self, readings: Readings, log_power: float, break_in: float) -> Array:
        shares = np.exp(math.exp(log_power) * (np.log(readings.age)[:, None] - self.logs[readings.part]))
        at_once = self._at_once(break_in)
        return at_once + (readings.allowance[readings.part, None] - at_once) * shares

    def _gap(self, log_power: float, break_in: float) -> Array:
        return np.abs(self.readings.worn[:, None] - self.expected(self.readings, log_power, break_in))

    def _given(self, log_error: float, log_power: float, break_in: float) -> tuple[Array, Array]:
        """The density of each part's readings at each node, as a share of its highest, and the logarithm of that."""
        readings, error = self.readings, math.exp(log_error)
        gap = self._gaps(log_power, break_in)
        if half := readings.step / 2:
            logs = np.log(
                (scipy.special.ndtr((half - gap) / error) - scipy.special.ndtr((-half - gap) / error)) / readings.step
                + 1e-300
            )
        else:
            logs = -((gap / error) ** 2) / 2 - math.log(error * math.sqrt(2 * math.pi))
        logs = readings.total(logs)
        return np.exp(logs - (highest := logs.max(axis=1))[:, None]), highest

    def _kept(self, cut: float) -> Array:
        """The chance that a part of each life was still on when it was first seen."""
        return _KEPT_ON + (1 - _KEPT_ON) * scipy.special.ndtr(
            (cut + self.logs - np.log(self.readings.seen)[:, None]) / _EDGE
        )

    def population(self, at: Array) -> Array:
        z = (self.logs - self.readings.centres(at)[:, None]) / math.exp(at[SPREAD])
        logs = -z * z / 2 - math.log(2 * math.pi) / 2 if self.distribution == "lognormal" else z - np.exp(z)
        return np.exp(logs - at[SPREAD])

    @quiet
    def terms(self, at: Array) -> tuple[Array, Array]:
        """Each part's log-likelihood if its readings are sound, and if they are astray."""
        readings, (given, highest) = self.readings, self.given(at[ERROR], at[POWER], at[BREAK_IN])
        if (key := at[[CENTRE, SPREAD, DEPTH]].tobytes() + at[SLOPES:].tobytes()) not in self._populations:
            self._populations = dict(list(self._populations.items())[-12:]) | {key: self.population(at)}
        factors = given, self.kept(at[CUT]), self._populations[key]
        sound = np.log(np.einsum("ij,ij,ij->i", *factors) * self.width) + highest
        edges, weights = _EDGES
        needed = np.log(readings.seen) - at[CUT] - readings.centres(at)
        z = (needed[:, None] + _EDGE * edges) / math.exp(at[SPREAD])
        lasting = (
            (scipy.special.ndtr(-z) if self.distribution == "lognormal" else np.exp(-np.exp(z)))
            @ weights
            / weights.sum()
        )
        sound += math.log(1 - _STRAYS) - np.log(_KEPT_ON + (1 - _KEPT_ON) * lasting)
        return sound, math.log(_STRAYS) - readings.counts * np.log(readings.allowance)

    def log_likelihoods(self, at: Array) -> Array:
        return np.where(self.readings.counts > 0, np.logaddexp(*self.terms(at)), 0.0)


@dataclass(frozen=True, eq=False)
class WearModel:
    """`covariance` and the rows of `scores`, which has a column for each part, are those of the estimates in `free`."""

    readings: Readings
    distribution: str
    estimates: Array
    free: list[int]
    covariance: Array
    scores: Array
    log_likelihood: float
    strays: int

    @property
    def bend(self) -> int | None:
        return next((number for number in (POWER, BREAK_IN) if number in self.free), None)

    @property
    def error(self) -> float:
        return math.exp(self.estimates[ERROR])

    def pooled(self, at: Array) -> Array:
        """The centre and the log spread of all parts' lives together, whatever their allowance."""
        (mean, deviation), spread = _MOMENTS[self.distribution], math.exp(at[SPREAD])
        wider = math.hypot(spread, at[DEPTH] * self.readings.depths.std() / deviation)
        return np.array([at[CENTRE] + mean * (spread - wider), math.log(wider)])

    def lifetime(self, pooled: Array | None = None) -> Family:
        centre, spread = self.pooled(self.estimates) if pooled is None else np.clip(pooled, [-250, -9], [250, 2])
        if self.distribution == "weibull":
            return Weibull(math.exp(-spread), math.exp(centre))
        return Lognormal(float(centre), math.exp(spread))

    @cached_property
    def to_pooled(self) -> Array:
        steps = 1e-5 * np.eye(len(self.estimates))[self.free]
        return (
            np.array([self.pooled(self.estimates + step) - self.pooled(self.estimates - step) for step in steps]).T
            / 2e-5
        )

    @quiet
    def own_lives(self, readings: Readings | None = None) -> tuple[_Grid, Array]:
        """Each part's chance of each life on its grid, given its readings and the doubt in the population."""
        grid, at = _Grid(readings or self.readings, self.distribution, self.estimates), self.estimates
        others = np.tile(at, (24, 1))
        steps = np.random.default_rng(0).multivariate_normal(np.zeros(len(self.free)), self.covariance, 12)
        others[:, self.free] += np.vstack([steps, -steps])
        weights = (
            grid.given(at[ERROR], at[POWER], at[BREAK_IN])[0] * grid.kept(at[CUT]) * sum(map(grid.population, others))
            + 1e-300
        )
        return grid, weights / weights.sum(axis=1, keepdims=True)

    def life_quantiles(self, shares: Array) -> Array:
        """A row for each part."""
        grid, weights = self.own_lives()
        edges = np.column_stack([np.zeros(len(weights)), np.cumsum(weights, axis=1)])
        places = np.array([np.interp(shares, row, np.arange(_NODES + 1) - 0.5) for row in edges])
        return np.exp(grid.logs[:, :1] + places * grid.width[:, None])


@quiet
def fit_wear(readings: Readings, distribution: str, start: Array | None = None, bend: int | None = None) -> WearModel:
    """`bend` is POWER or BREAK_IN, to fit that too.

    Weak priors keep each estimate finite where the readings cannot tell it from another.
    """
    if np.count_nonzero(readings.is_telling) < FEWEST_WORN:
        raise NoEstimate(
            f"fewer than {FEWEST_WORN} parts show clear wear, so the readings cannot tell how long they last"
        )
    usual = np.array([0, math.log(0.3), math.log(max(readings.step / 3, 0.02 * readings.allowance.mean())), 0, 1, 0, 0])
    looseness = np.array([np.inf, 1.5, 1.5, 0.25, 1, 0.5, 0.15])
    if readings.covariates is not None:
        usual, looseness = (
            np.append(usual, 0 * readings.covariates[0]),
            np.append(looseness, np.ones_like(readings.covariates[0])),
        )
    unit = np.eye(len(usual))
    at = usual + unit[CENTRE] * _rough_centre(readings) if start is None else start.copy()
    free = [CENTRE, SPREAD, ERROR, *([CUT] if readings.seen.any() else [])]
    free += [*([DEPTH] if readings.depths.std() > 0.02 else []), *range(SLOPES, len(usual)), *filter(None, [bend])]

    def losses(steps: Array) -> Array:
        trials = at + steps @ unit[free]
        by_part[:] = map(grid.log_likelihoods, trials)
        values = (((trials - usual) / looseness) ** 2).sum(axis=1) / 2 - np.sum(by_part, axis=1)
        return np.nan_to_num(values, nan=np.inf, posinf=np.inf)

    by_part: list[Array] = []
    for _ in range(36):  # the grid follows the estimates
        grid = _Grid(readings, distribution, at)
        value, gradient, hessian = derivatives(losses, np.zeros(len(free)))
        scores = np.subtract(*np.split(np.array(by_part[1 : 1 + 2 * len(free)]), 2)) / (2 * STEP)
        if not np.isfinite(hessian).all() or (step := step_down(losses, value, gradient, hessian)) is None:
            break
        at = at + step @ unit[free]
        if np.abs(step).max() < 0.004:
            break
    if (
        not np.isfinite(hessian).all()
        or np.linalg.eigvalsh(hessian)[0] <= 0
        or gradient @ np.linalg.solve(hessian, gradient) > 0.5
    ):
        raise NoEstimate("these readings do not determine the rates of wear; check their limit, and their ages")
    strays = int(np.count_nonzero(np.less(*grid.terms(at)) & (readings.counts > 0)))
    total = float(grid.log_likelihoods(at).sum())
    return WearModel(readings, distribution, at, free, np.linalg.inv(hessian), scores, total, strays)


def as_weibull(lognormal: WearModel) -> Array:
    """A start for the Weibull's estimates, with about the same mean log life."""
    (mean, deviation), at = _MOMENTS["weibull"], lognormal.estimates.copy()
    at[CENTRE] -= mean * math.exp(at[SPREAD]) / deviation
    return at


def _rough_centre(readings: Readings) -> float:
    last = readings.take(readings.is_last & readings.is_telling[readings.part])
    lives = last.age * last.allowance[last.part] / last.worn
    return float(np.log(np.quantile(lives, 0.5, weights=last.worn**2, method="inverted_cdf")))

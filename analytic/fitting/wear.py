"""Lives from wear readings: each part wears along its own path, and is read with an error.

The spread of the paths and the error are fitted together.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.search import step_down
from analytic.fitting.wear_likelihood import (
    BREAK_IN,
    CENTRE,
    CUT,
    DEPTH,
    ERROR,
    NODES,
    POWER,
    SLOPES,
    SPREAD,
    Grid,
    Readings,
)
from analytic.lifetimes import Family, Lognormal, Weibull
from analytic.numerics import Array, quiet

FEWEST_WORN = 3
_MOMENTS = {"lognormal": (0.0, 1.0), "weibull": (-np.euler_gamma, math.pi / math.sqrt(6))}
"""The mean and deviation of each family's standard log life."""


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
        centre, spread = self.pooled(self.estimates) if pooled is None else pooled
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
    def own_lives(self, readings: Readings | None = None) -> tuple[Grid, Array]:
        """Each part's chance of each life on its grid, given its readings and the doubt in the population."""
        grid, at = Grid(readings or self.readings, self.distribution, self.estimates), self.estimates
        others = np.tile(at, (24, 1))
        steps = np.random.default_rng(0).multivariate_normal(np.zeros(len(self.free)), self.covariance, 12)
        others[:, self.free] += np.vstack([steps, -steps])
        return grid, grid.posterior(at, others)

    def life_quantiles(self, shares: Array) -> Array:
        """A row for each part."""
        grid, weights = self.own_lives()
        edges = np.column_stack([np.zeros(len(weights)), np.cumsum(weights, axis=1)])
        places = np.array([np.interp(shares, row, np.arange(NODES + 1) - 0.5) for row in edges])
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

    if start is None and readings.counts.max() > 2:
        at[ERROR] = max(at[ERROR], _rough_log_error(readings) - 0.5)

    def losses(steps: Array) -> Array:
        trials = at + steps @ unit[free]
        values = (((trials - usual) / looseness) ** 2).sum(axis=1) / 2
        values -= [Grid(readings, distribution, trial).log_likelihoods(trial)[0].sum() for trial in trials]
        return np.nan_to_num(values, nan=np.inf, posinf=np.inf)

    for _ in range(36):  # the grid follows the estimates
        grid = Grid(readings, distribution, at)
        total, scores, bends = grid.derivatives(at, bend)
        value, scores = (((at - usual) / looseness) ** 2).sum() / 2 - total, scores[free]
        gradient = ((at - usual) / looseness**2)[free] - scores.sum(axis=1)
        hessian = (np.diag(looseness**-2) - bends)[np.ix_(free, free)]
        if not np.isfinite(hessian).all() or (step := step_down(losses, value, gradient, hessian)) is None:
            break
        at = at + step @ unit[free]
        if np.abs(step).max() < 0.004 and abs(gradient @ step) < 0.4:  # many readings make even such a step count
            break
    if (
        not np.isfinite(hessian).all()
        or np.linalg.eigvalsh(hessian)[0] <= 0
        or gradient @ np.linalg.solve(hessian, gradient) > 0.5
    ):
        raise NoEstimate("these readings do not determine the rates of wear; check their limit, and their ages")
    by_part, sound = grid.log_likelihoods(at)
    total, strays = float(by_part.sum()), int(np.count_nonzero((sound < 0.5) & (readings.counts > 0)))
    return WearModel(readings, distribution, at, free, np.linalg.inv(hessian), scores, total, strays)


def as_weibull(lognormal: WearModel) -> Array:
    """A start for the Weibull's estimates, with about the same mean log life."""
    (mean, deviation), at = _MOMENTS["weibull"], lognormal.estimates.copy()
    at[CENTRE] -= mean * math.exp(at[SPREAD]) / deviation
    return at


def _rough_log_error(readings: Readings) -> float:
    """Around each part's own line. From far less, many readings would all look astray, and the search be lost."""
    slopes = readings.total(readings.age * readings.worn) / readings.total(readings.age**2)
    squares = readings.total((readings.worn - slopes[readings.part] * readings.age) ** 2) / (readings.counts - 1)
    return float(np.log(np.median(squares[readings.counts > 2])) / 2)


def _rough_centre(readings: Readings) -> float:
    last = readings.take(readings.is_last & readings.is_telling[readings.part])
    lives = last.age * last.allowance[last.part] / last.worn
    return float(np.log(np.quantile(lives, 0.5, weights=last.worn**2, method="inverted_cdf")))

"""Log life as a linear function of covariates: the accelerated failure time model."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from analytic.fitting.doubt import MANY_FAILURES, walk
from analytic.fitting.fit import fit_lifetime
from analytic.fitting.likelihood import NoEstimate, row_log_likelihoods
from analytic.fitting.lives import Lives
from analytic.fitting.vehicles import Sharing, Vehicles, sharing_of
from analytic.lifetimes import Family, Lognormal, Weibull
from analytic.numerics import Array, Numbers, quiet

REGRESSED = ("weibull", "lognormal")
_STEP = 1e-4
_MOST_TERMS_WALKED = 20_000


def _members(distribution: str, centre: Numbers, log_spread: Numbers) -> Family:
    """Log life is `centre` plus the spread times a standard variable."""
    if distribution == "weibull":
        return Weibull.many(shape=np.exp(-log_spread), scale=np.exp(centre))
    return Lognormal.many(mu=centre, sigma=np.exp(log_spread))


@dataclass(frozen=True, eq=False)
class Regression:
    """`estimates` are the intercept, a coefficient for each column of `design`, and the logarithm of the spread."""

    distribution: str
    lives: Lives
    design: Array
    estimates: Array
    log_likelihood: float
    inverse_information: Array
    sharing: Sharing | None

    @property
    def covariance(self) -> Array:
        """The inverse information, widened to the sandwich over vehicles where that is larger."""
        widening = self.sharing.widening if self.sharing else np.eye(len(self.estimates))
        return widening @ self.inverse_information @ widening.T

    @property
    def reaches(self) -> Array:
        """The half-width of each estimate's 95% interval."""
        quantile = stdtrit(self.sharing.freedom, 0.975) if self.sharing else ndtri(0.975)
        return quantile * np.sqrt(np.diag(self.covariance))

    def lifetime(self, at: Array, estimates: Array | None = None) -> Family:
        values = self.estimates if estimates is None else estimates
        member = _members(self.distribution, np.clip(values[0] + at @ values[1:-1], -250, 250), values[-1])
        return type(member)(**{name: float(value) for name, value in vars(member).items()})

    def plausible(self, count: int, seed: int) -> Array:
        """Rows of equally likely estimates, drawn as in `doubt`."""
        rng, size = np.random.default_rng(seed), len(self.estimates)
        root = np.linalg.cholesky(self.inverse_information)

        def weight(steps: Array) -> Array:
            values = self.estimates + steps @ root.T
            members = _members(self.distribution, values[:, :1] + values[:, 1:-1] @ self.design.T, values[:, -1:])
            return np.nan_to_num(row_log_likelihoods(self.lives, members) @ self.lives.count, nan=-np.inf)

        is_normal = self.lives.failures > MANY_FAILURES or len(self.design) * size > _MOST_TERMS_WALKED
        steps = (rng.standard_normal((count, size)) if is_normal else walk(weight, np.eye(size), count, rng)) @ root.T
        return self.estimates + (self.sharing.widened(steps, rng) if self.sharing else steps)


@quiet
def regress(lives: Lives, design: Array, distribution: str, vehicles: Vehicles | None = None) -> Regression:
    """By Newton's method, with each row's derivatives in its own centre and in the spread."""
    middle, width = design.mean(axis=0), design.std(axis=0)
    terms = np.column_stack([np.ones(len(design)), (design - middle) / width])
    start = fit_lifetime(lives.pooled(), distribution).parameters
    at = np.zeros(terms.shape[1] + 1)
    at[[0, -1]] = (
        (math.log(start["scale"]), -math.log(start["shape"]))
        if distribution == "weibull"
        else (start["mu"], math.log(start["sigma"]))
    )

    def rows(values: Array, along: float = 0.0, across: float = 0.0) -> Array:
        return row_log_likelihoods(lives, _members(distribution, terms @ values[:-1] + along, values[-1] + across))

    def total(values: Array) -> float:
        return float(np.nan_to_num(lives.count @ rows(values), nan=-np.inf, posinf=-np.inf, neginf=-np.inf))

    for _ in range(100):
        units = np.array([math.exp(at[-1]), 1.0])
        near = np.array([[rows(at, *(_STEP * units * (i, j))) for j in (-1, 0, 1)] for i in (-1, 0, 1)])
        scores = np.vstack([terms.T * (near[2, 1] - near[0, 1]), near[1, 2] - near[1, 0]]) / (2 * _STEP)
        along, across = (np.diff(line, 2, axis=0)[0] * lives.count for line in (near[:, 1], near[1]))
        both = terms.T @ ((near[2, 2] - near[2, 0] - near[0, 2] + near[0, 0]) * lives.count / 4)[:, None]
        information = -np.block([[terms.T * along @ terms, both], [both.T, across.sum()]]) / _STEP**2
        if not np.isfinite(information).all():
            break
        bends, axes = np.linalg.eigh(information)
        gradient = scores @ lives.count
        step = axes @ (axes.T @ gradient / np.maximum(np.abs(bends), 1e-6))
        scale = np.append(np.full(terms.shape[1], units[0]), 1.0)
        if gradient @ step < 1e-9 * max(lives.failures / 1000, 1):
            if bends[0] < 1e-3:
                break
            back = np.diag([1.0, *(1 / width), 1.0])
            back[0, 1:-1] = -middle / width
            at, stretch = at + step * scale, back * scale
            sharing = vehicles and sharing_of(np.linalg.solve(stretch.T, scores), vehicles, terms.shape[1])
            covariance = stretch @ np.linalg.inv(information) @ stretch.T
            return Regression(distribution, lives, design, back @ at, total(at), covariance, sharing or None)
        step *= scale / max(np.abs(step).max() / 2, 1)
        at = max((at + share * step for share in (1, 0.5, 0.1, 0.01)), key=total)
    raise NoEstimate(
        "the regression has no finite estimate: the covariates part the failures from the survivors, or explain the "
        "lives exactly. Use fewer covariates, and none that follows from how a life ended"
    )

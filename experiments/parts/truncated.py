"""Lives that could be listed only if they failed by some age: right truncation."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analytic.fitting.doubt import walk
from analytic.fitting.fit import Fit, fit_lifetime
from analytic.fitting.likelihood import Coordinates, NoEstimate, derivatives, log_likelihood_of
from analytic.fitting.search import descend
from analytic.lifetimes import Lifetime
from analytic.numerics import Array, quiet
from experiments.inputs.settings import FitSettings
from experiments.parts.renewal import GivenFit
from experiments.records.history import History
from experiments.records.vocabulary import State

_LOOSENESS = 1.5
"""Assumed, in the logarithm of each parameter: such a record may set no upper limit to the lives."""


@dataclass(frozen=True, eq=False, repr=False)
class TruncatedFit(GivenFit):
    """`history` also has the parts that the fit takes to have outlived their listing, and `unlisted` counts them."""

    unlisted: float


@quiet
def fit_truncated(history: History, settings: FitSettings, seed: int, among: int = 1) -> TruncatedFit:
    table = history.table
    limited = table[np.isfinite(table["until"])]
    until, entry, count = (limited[name].to_numpy(float) for name in ("until", "entry", "count"))
    named = "weibull" if settings.distribution in (None, "best") else str(settings.distribution).lower()
    plain, likelihood = fit_lifetime(history.lives, named, settings.shape), log_likelihood_of(history.lives)

    def listed(lifetime: Lifetime) -> Array:
        return np.asarray(-np.expm1(lifetime.cumulative_hazard(entry) - lifetime.cumulative_hazard(until)))

    def losses(steps: Array) -> Array:
        own = plain.coordinates.loss(lambda life: likelihood(life) - (count * np.log(listed(life))).sum(axis=-1))(steps)
        return np.asarray(
            np.nan_to_num(own, nan=math.inf, neginf=math.inf)
            + ((np.maximum(np.abs(steps) - 0.7, 0) / _LOOSENESS) ** 2).sum(axis=1) / 2
        )

    best = descend(losses, len(plain.coordinates.names), 50)
    loss, _, hessian = derivatives(losses, best)
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[0] <= 0:
        raise NoEstimate(f"{history.reading.source}: these truncated lives do not determine the {named} parameters")
    lifetime, covariance = plain.coordinates.lifetime(best), np.linalg.inv(hessian)
    steps = walk(lambda at: -losses(best + at), covariance, settings.resamples, np.random.default_rng(seed))
    drawn: list[Lifetime] = [plain.coordinates.lifetime(best + step) for step in steps]
    unlisted = count * (1 / listed(lifetime) - 1)
    others = limited.assign(age=until, upper=np.inf, count=unlisted, state=str(State.UNFAILED), mode="")[
        unlisted > 1e-9
    ]
    completed = replace(history, table=pd.concat([table, others], ignore_index=True), traits=pd.DataFrame())
    fit = Fit(lifetime, -loss, plain.units, plain.failures, Coordinates.around(lifetime, plain.fixed_shape), covariance)
    return TruncatedFit(completed, settings, seed, fit, drawn, float(unlisted.sum()), among=among, whole=history)

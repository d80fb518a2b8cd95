"""A fit with covariates: a regression, and the record as it would have been at the stated values."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.covariates import REGRESSED, Regression, regress
from analytic.fitting.fit import Fit, fit_lifetime
from analytic.fitting.likelihood import NoEstimate
from analytic.lifetimes import Lifetime
from analytic.numerics import Array
from experiments.inputs.settings import FitSettings
from experiments.parts.design import Design, design_of
from experiments.parts.renewal import CLEAR_LEAD, SoleFit
from experiments.records.history import History
from experiments.report.brief import flat_table


@dataclass(frozen=True)
class Effects:
    """On log life. The intercept is the logarithm of the Weibull scale, or the lognormal's mu, with all terms at 0."""

    intercept: float
    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    log_likelihood: float
    reference: dict[str, str]
    at: dict[str, float | str]


@dataclass(frozen=True, eq=False, repr=False)
class CovariateFit(SoleFit):
    """`history` has each life stretched to the values `at`, so that every later step sees one population."""

    as_recorded: History
    design: Design
    model: Regression
    at: dict[str, float | str]

    @property
    def recorded(self) -> History:
        return self.as_recorded

    @cached_property
    def point(self) -> Array:
        return self.design.matrix(self.at)

    @cached_property
    def chosen(self) -> Fit:
        model = self.model
        lifetime = model.lifetime(self.point)
        terms: Array = np.zeros((2, len(model.estimates)))
        terms[0, :-1], terms[1, -1] = np.append(1, self.point), 1
        # To the coordinates of the family: log shape and log scale, or mu in steps of sigma and log sigma.
        terms = (
            terms[::-1] * [[-1], [1]] if lifetime.name == "weibull" else terms / [[lifetime.parameters["sigma"]], [1]]
        )
        plain = fit_lifetime(self.history.lives, lifetime.name)
        return replace(plain, log_likelihood=model.log_likelihood, covariance=terms @ model.covariance @ terms.T)

    @cached_property
    def draws(self) -> Array:
        return self.model.plausible(self.settings.resamples, self.seed)

    @cached_property
    def plausible(self) -> list[Lifetime]:
        return [self.model.lifetime(self.point, draw) for draw in self.draws]

    def conditions(self, parts: pd.Index) -> tuple[Array, Array]:
        offsets = self.design.matrix(self.design.values.loc[parts]) - self.point
        return offsets, np.vstack([self.model.estimates, self.draws])[:, 1:-1]

    @cached_property
    def regression(self) -> Effects:
        model, names = self.model, self.design.names
        slopes, reaches = model.estimates[1:-1], model.reaches[1:-1]
        return Effects(
            float(model.estimates[0]),
            dict(zip(names, slopes.tolist(), strict=True)),
            dict(zip(names, np.sqrt(np.diag(model.covariance))[1:-1].tolist(), strict=True)),
            dict(zip(names, zip((slopes - reaches).tolist(), (slopes + reaches).tolist(), strict=True), strict=True)),
            model.log_likelihood,
            {name: levels[0] for name, levels in self.design.levels.items()},
            self.at,
        )

    @property
    def outside(self) -> list[str]:
        """The covariates whose stated value lies outside the recorded range."""
        return [name for name, beyond in self.design.outside(self.at, slice(None)).items() if beyond]

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"regression": self.regression}

    def tables(self) -> dict[str, pd.DataFrame]:
        found = self.regression
        rows = [
            {"term": name, "coefficient": value, "standard_error": found.standard_errors[name]}
            | dict(zip(("low", "high"), found.intervals[name], strict=True))
            for name, value in found.coefficients.items()
        ]
        return super().tables() | {"coefficients": flat_table(rows)}


def fit_covariates(history: History, settings: FitSettings, seed: int, among: int = 1) -> CovariateFit:
    """The Weibull is kept unless the record clearly prefers the lognormal."""
    named = None if settings.distribution in (None, "best") else str(settings.distribution).lower()
    if named not in (None, *REGRESSED):
        raise InputError("--covariate fits one weibull or lognormal, so it takes no other --distribution")
    if not history.lives.failures:
        raise NoEstimate(f"{history.reading.source}: no part failed, so no covariate can explain the lives")
    design = design_of(history)
    at, matrix = design.point(settings.at, history.table["count"]), design.matrix(design.values)
    try:
        model = regress(history.by_row, matrix, named or "weibull", history.vehicles)
    except NoEstimate as error:
        raise NoEstimate(f"{history.reading.source}: {error}") from None
    with suppress(NoEstimate):
        rival = model if named else regress(history.by_row, matrix, "lognormal", history.vehicles)
        model = rival if 2 * (rival.log_likelihood - model.log_likelihood) > CLEAR_LEAD else model
    stretch = (design.matrix(at) - matrix) @ model.estimates[1:-1]
    if np.abs(stretch).max() > math.log(1e12):
        raise InputError("--at lies so far outside the record that lives would change a trillionfold; check its units")
    table = history.table.assign(**{name: history.table[name] * np.exp(stretch) for name in ("age", "upper", "entry")})
    return CovariateFit(replace(history, table=table), settings, seed, history, design, model, at, among=among)

"""The fit in use, and its comparisons with the others."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from analytic.errors import InputError
from analytic.fitting.bootstrap import resampled_lifetimes
from analytic.fitting.fit import Fit, ModeFits, fit_lifetime, fit_modes, rank_families
from analytic.fitting.goodness import GoodnessOfFit, goodness_of_fit
from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.nonparametric import survival_curve
from analytic.fitting.regression import RankRegression, rank_regression
from analytic.lifetimes import Competing, Lifetime
from experiments.inputs.settings import FitSettings
from experiments.records.history import History
from experiments.report.result import Result, flat_table
from experiments.running import progress


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Result):
    """`lifetime` is the fit in use. The comparisons with other fits are made when first asked for."""

    history: History
    settings: FitSettings
    seed: int
    command = "fit"

    @cached_property
    def chosen(self) -> Fit | ModeFits:
        lives, settings = self.history.lives, self.settings
        if settings.distribution == "best" and not settings.by_mode and self.ranking[0]:
            return self.ranking[0][0]
        name = "weibull" if settings.distribution in (None, "best") else str(settings.distribution).lower()
        try:
            return fit_modes(lives, name) if settings.by_mode else fit_lifetime(lives, name, settings.shape)
        except NoEstimate as error:
            raise NoEstimate(f"{self.history.reading.source}: {error}") from None

    @cached_property
    def lifetime(self) -> Lifetime:
        fitted = self.chosen.lifetime
        return replace(fitted, sudden=self.settings.sudden) if isinstance(fitted, Competing) else fitted

    @property
    def distribution(self) -> str:
        return getattr(self.lifetime, "name", "competing")

    @cached_property
    def ranking(self) -> tuple[list[Fit], dict[str, str]]:
        with progress.task("Fitting"):
            fits, failed = rank_families(self.history.lives, self.settings.shape)
        # The exponential would be all that is left, and its constant hazard is an assumption, not a finding.
        if "weibull" in failed:
            return [
                fit for fit in fits if len(fit.parameters) > 1 or self.settings.distribution == "exponential"
            ], failed
        return fits, failed

    @cached_property
    def tests(self) -> dict[str, GoodnessOfFit]:
        """Anderson-Darling for the fit in use and for the Weibull."""
        tested = [fit for fit in self.ranking[0] if fit.lifetime.name in (self.distribution, "weibull")]
        with progress.task("Testing the fit"):
            return {fit.lifetime.name: goodness_of_fit(self.history.lives, fit, seed=self.seed) for fit in tested}

    @cached_property
    def modes(self) -> ModeFits | None:
        if isinstance(self.chosen, ModeFits):
            return self.chosen
        try:
            return fit_modes(self.history.lives) if len(self.history.lives.modes) <= 20 else None
        except InputError:
            return None

    @cached_property
    def regression(self) -> RankRegression | None:
        try:
            return rank_regression(self.history.lives)
        except InputError:
            return None

    @cached_property
    def resampled(self) -> list[Lifetime]:
        with progress.task("Resampling the record", self.settings.resamples) as advance:
            return resampled_lifetimes(self.history.lives, self.chosen, self.settings.resamples, self.seed, advance)

    @property
    def is_rejected(self) -> bool:
        return self.distribution in self.tests and self.tests[self.distribution].rejected

    def summary(self) -> dict[str, Any]:
        """The fields that name the fit in use."""
        lives = self.history.lives
        if isinstance(self.chosen, Fit):
            described = _described(self.chosen)
        else:
            fits = self.chosen.fits
            described = {
                "distribution": "competing",
                "parameters": {mode: fit.parameters for mode, fit in fits.items()},
                "log_likelihood": sum(fit.log_likelihood for fit in fits.values()),
            }
        return described | {"units": lives.units, "failures": lives.failures}

    def _held(self) -> list[Any]:
        return [self, self.history]

    def _fields(self) -> dict[str, Any]:
        def with_test(fields: dict[str, Any]) -> dict[str, Any]:
            test = self.tests.get(fields["distribution"])
            return fields | {"goodness_of_fit": test and {**vars(test), "rejected": test.rejected}}

        fits, failed = self.ranking
        line = self.regression
        return with_test(self.summary()) | {
            "ranking": [with_test(_described(fit)) for fit in fits],
            "not_fitted": failed,
            "modes": self.modes and {mode: _described(fit) for mode, fit in self.modes.fits.items()},
            "rank_regression": line
            and {"shape": line.lifetime.shape, "scale": line.lifetime.scale, "correlation": line.correlation},
            "history": self.history.to_dict(),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        curve = survival_curve(self.history.lives)
        low, high = curve.band()
        fits = [("", fit) for fit in self.ranking[0]] + list(self.modes.fits.items() if self.modes else [])
        rows = [
            {"mode": mode, "distribution": fit.lifetime.name, "aicc": fit.aicc, "log_likelihood": fit.log_likelihood}
            | {"parameter": name, "estimate": value}
            | dict(zip(("low", "high"), fit.intervals.get(name, (None, None)), strict=True))
            for mode, fit in fits
            for name, value in fit.parameters.items()
        ]
        survival = {"age": curve.ages, "survival": curve.survival, "low": low, "high": high}
        return {
            "fits": flat_table(rows),
            "survival": pd.DataFrame(survival | {"fitted": self.lifetime.survival(curve.ages)}),
        }


def _described(fit: Fit) -> dict[str, Any]:
    return {
        "distribution": fit.lifetime.name,
        "parameters": fit.parameters,
        "log_likelihood": fit.log_likelihood,
        "intervals": fit.intervals,
        "aicc": fit.aicc,
    }

"""Which lifetime does the record support?"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from analytic.errors import InputError, require_count
from analytic.fitting.bootstrap import resampled_lifetimes
from analytic.fitting.fit import Fit, ModeFits, fit_lifetime, fit_modes, rank_families
from analytic.fitting.goodness import GoodnessOfFit, goodness_of_fit
from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.nonparametric import survival_curve
from analytic.fitting.regression import RankRegression, rank_regression
from analytic.lifetimes import Competing, Lifetime
from experiments import progress
from experiments.formatting import counted, number, percent
from experiments.inputs.settings import FitSettings
from experiments.records.history import History
from experiments.records.reader import HistoryLike, read_history
from experiments.studies.result import Result, flat_table

_CLEARLY_BETTER_AICC = 4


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

    @property
    def notes(self) -> tuple[str, ...]:
        lives, notes = self.history.lives, list(self.history.reading.notes)
        if not lives.failures:
            notes.append("No part failed, so the scale is only a lower limit: the one if a part were about to fail.")
        elif lives.failures < 10:
            notes.append(f"The fit rests on only {counted(lives.failures, 'failure')}.")
        if (seen := float(self.lifetime.failure_probability(lives.last_age))) < 0.2:
            notes.append(
                f"Only {percent(seen)} of parts fail by {number(lives.last_age)}, where the record ends: "
                "any optimum, and the cost of running to failure, is an extrapolation."
            )
        for name, test in self.tests.items():
            if test.rejected:
                notes.append(f"The {name} distribution is rejected by Anderson–Darling (p = {test.p_value:.3f}).")
        fits = self.ranking[0]
        if isinstance(self.chosen, Fit) and fits and fits[0].aicc + _CLEARLY_BETTER_AICC < self.chosen.aicc < math.inf:
            best = fits[0].lifetime.name
            notes.append(
                f"The {best} distribution fits better than the {self.distribution} (by "
                f"{self.chosen.aicc - fits[0].aicc:.1f} in AICc); see if --distribution {best} changes the answer."
            )
        return tuple(notes)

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


def fit_history(history: History, settings: FitSettings, seed: int) -> FitResult:
    if settings.by_mode and settings.shape is not None:
        raise InputError("a fixed shape applies to one distribution, not to a fit by mode; give only one of them")
    if settings.sudden and not settings.by_mode:
        raise InputError("fit.sudden names failure modes, so it needs a fit by mode; add --by-mode")
    result = FitResult(history, settings, seed)
    _ = result.lifetime  # a record that cannot be fitted is refused now, not when the result is read
    return result


def fit(
    history: HistoryLike,
    distribution: str = "best",
    *,
    shape: float | None = None,
    by_mode: bool = False,
    seed: int = 1,
) -> FitResult:
    """Fits and ranks lifetimes by maximum likelihood, and tests the best one or the one named."""
    require_count("seed", seed, at_least=0)
    if shape is not None and distribution == "best":
        distribution = "weibull"  # a shape means something else in each family
    return fit_history(
        read_history(history), FitSettings(distribution=distribution, shape=shape, by_mode=by_mode), seed
    )

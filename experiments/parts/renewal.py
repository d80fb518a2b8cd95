"""A part whose lives are renewals: the fit in use, and its rivals. The other part models refine this one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.doubt import design_effect, plausible_lifetimes
from analytic.fitting.fit import Fit, ModeFits, fit_lifetime, fit_modes, rank_families
from analytic.fitting.goodness import GoodnessOfFit, goodness_of_fit
from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.lives import Lives
from analytic.fitting.nonparametric import survival_curve
from analytic.fitting.product_limit import Interval
from analytic.fitting.recurrence import MeanNumber, Sequences, Trend, trend_test
from analytic.fitting.regression import RankRegression, rank_regression
from analytic.fitting.search import with_early_location
from analytic.lifetimes import Competing, Lifetime, Limited, Weibull3
from analytic.numerics import Array
from analytic.prospects import limits
from analytic.repairs import Process
from experiments.inputs.scenario import Scenario
from experiments.inputs.settings import FitSettings
from experiments.parts.splits import Split, splits_of
from experiments.records.history import History
from experiments.records.vocabulary import State
from experiments.report.brief import flat_table
from experiments.report.result import Result
from experiments.running import progress

LONGEST_END = 100
CLEAR_LEAD, _CLEAR_LEAD_OF_A_LOCATION = 8.0, 3.0
"""In AICc. A location only adds to the Weibull, and a lead of 3 is then a likelihood-ratio test at about 1%."""


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Result):
    """`lifetime` is the fit in use. The comparisons with other fits are made when first asked for."""

    history: History
    settings: FitSettings
    seed: int
    among: int = field(default=1, kw_only=True)
    """The number of groups that are fitted side by side, any of which might prefer another family by chance."""
    whole: History | None = field(default=None, kw_only=True)
    """The record, where `history` is only the part or the form of it that is fitted."""
    command = "fit"

    @property
    def recorded(self) -> History:
        """The lives as they were, where `history` holds them adjusted."""
        return self.whole or self.history

    @property
    def _successive(self) -> Sequences | None:
        return (self.history if self.whole else self.recorded).sequences

    @cached_property
    def splits(self) -> list[Split]:
        return splits_of(self.history)

    @cached_property
    def trend(self) -> Trend | None:
        """None unless the record has successive lives at one place."""
        return trend_test(lives) if (lives := self._successive) else None

    @cached_property
    def mean_number(self) -> MeanNumber | None:
        lives = self._successive
        return MeanNumber(lives, overhauls_renew=False) if lives and lives.failed.any() else None

    @cached_property
    def mean_numbers(self) -> list[dict[str, float]]:
        """At each age of failure, or at an even choice of them."""
        if (curve := self.mean_number) is None:
            return []
        most = int(np.clip(2e6 / len(self.recorded.table), 12, 250))
        ages = curve.ages[np.unique(np.linspace(0, len(curve.ages) - 1, most).round().astype(int))].tolist()
        return [
            {"age": age, **vars(curve.interval(age)), "standard_error": curve.at(age)[1], "watched": curve.watched(age)}
            for age in ages
        ]

    @cached_property
    def chosen(self) -> Fit | ModeFits:
        lives, settings = self.history.lives, self.settings
        if (
            settings.distribution in (None, "best")
            and not settings.by_mode
            and (preferred := self._preferred(settings.distribution == "best"))
        ):
            return preferred
        name = "weibull" if settings.distribution in (None, "best") else str(settings.distribution).lower()
        try:
            return fit_modes(lives, name) if settings.by_mode else fit_lifetime(lives, name, settings.shape)
        except NoEstimate as error:
            raise NoEstimate(f"{self.history.reading.source}: {error}") from None

    @property
    def usual_family(self) -> str:
        """The one that the commands with prices take from this record, unless another is named."""
        return (
            (self._preferred(False) or self.chosen).lifetime.name if isinstance(self.chosen, Fit) else self.distribution
        )

    def _preferred(self, is_best: bool) -> Fit | None:
        """A plain family gives way only to one that the record clearly prefers.

        The plain one is the Weibull, or for "best" the best of those with one or two parameters.
        """
        fits = self.ranking[0]
        plain = [
            fit for fit in fits if (not fit.lifetime.fitted_by_search if is_best else fit.lifetime.name == "weibull")
        ]
        if not plain or (self.settings.shape is not None and not is_best):
            return None
        lead = plain[0].aicc - fits[0].aicc
        needed = _CLEAR_LEAD_OF_A_LOCATION if fits[0].lifetime.name == "weibull3" else CLEAR_LEAD
        needed = needed if self.among == 1 else CLEAR_LEAD + 2 * math.log(self.among)
        is_clear = needed < lead < math.inf and lead > needed * design_effect(plain[0], self.history.vehicles)
        return fits[0] if is_clear else plain[0]

    @cached_property
    def lifetime(self) -> Lifetime:
        fitted = self.chosen.lifetime
        return replace(fitted, sudden=self.settings.sudden) if isinstance(fitted, Competing) else fitted

    def for_decisions(self, fitted: Lifetime, lives: Lives) -> Lifetime:
        """A lifetime that was fitted to these lives, as decisions use it."""
        return with_early_location(lives, fitted) if isinstance(fitted, Weibull3) else self._ending(fitted)

    @cached_property
    def decisive(self) -> Lifetime:
        """The fit as decisions use it."""
        return self.for_decisions(self.lifetime, self.history.lives)

    def sections_in(self, scenario: Scenario) -> dict[str, Any]:
        """The sections of a scenario that this fit settles."""
        return {"lifetime": self.decisive}

    def processes_in(self, scenario: Scenario) -> list[Process]:
        """The plausible lifetimes as this scenario sees them, each with what its repairs do."""
        return list(map(scenario.repair.process, self.plausible))

    def refitted(self, part: History) -> dict[str, Any]:
        """The sections that the same model settles, given only this part of `to_hold_out`."""
        return {"lifetime": self.for_decisions(self.chosen.refit(part.lives), part.lives)}

    @property
    def to_hold_out(self) -> History:
        return self.history

    @property
    def since_new(self) -> pd.DataFrame:
        """The recorded lives, with ages counted from the new part. `undone` is what repairs have taken back."""
        return self.recorded.table.assign(undone=0.0)

    @property
    def telling(self) -> int:
        """How many parts the fit really rests on."""
        return self.history.lives.failures

    def own_lives(self, parts: pd.Index, shares: Array) -> Array | None:
        """These quantiles of each part's wear life, if its own readings tell that."""
        return None

    def conditions(self, parts: pd.Index) -> tuple[Array, Array]:
        """A part's life is stretched by exp(its row of offsets · slopes): the estimate's, then each plausible one's."""
        return np.zeros((len(parts), 0)), np.zeros((2, 0))

    def _ending(self, lifetime: Lifetime, further: float = LONGEST_END) -> Lifetime:
        """With an end for parts that never fail, after so many times the record's last age."""
        last = self.history.lives.last_age
        return lifetime.ending(last, further * last) if isinstance(lifetime, Limited) else lifetime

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
        """Anderson-Darling for the fit in use and for the Weibull. By mode, the worst counts, times their number."""
        lives = self.history.lives

        def test(lives: Lives, fit: Fit) -> GoodnessOfFit:
            is_quick = not lives.has_intervals and not fit.lifetime.fitted_by_search
            slow = 199 if self.distribution in (fit.lifetime.name, "competing") else 59
            return goodness_of_fit(lives, fit, 499 if is_quick else slow, self.seed, enough=20)

        with progress.task("Testing the fit"):
            tests = {
                fit.lifetime.name: test(lives, fit)
                for fit in self.ranking[0]
                if fit.lifetime.name in (self.distribution, "weibull")
            }
            if isinstance(self.chosen, ModeFits):
                by_mode = [test(lives.of_mode(mode), fit) for mode, fit in self.chosen.fits.items()]
                worst = min(by_mode, key=lambda found: found.p_value or 2)
                tests["competing"] = replace(worst, p_value=worst.p_value and min(worst.p_value * len(by_mode), 1.0))
        return tests

    @cached_property
    def modes(self) -> ModeFits | None:
        if isinstance(self.chosen, ModeFits):
            return self.chosen
        try:
            return fit_modes(self.history.lives) if len(self.history.lives.modes) <= 20 else None
        except InputError:
            return None

    @cached_property
    def rank_regression(self) -> RankRegression | None:
        try:
            return rank_regression(self.history.lives)
        except InputError:
            return None

    @cached_property
    def plausible(self) -> list[Lifetime]:
        """The lifetimes behind every interval. Other families are weighed too, unless the user named one."""
        settings, history = self.settings, self.history
        rivals = self.ranking[0] if settings.distribution in (None, "best") and settings.shape is None else []
        with progress.task("Weighing the doubt"):
            drawn = plausible_lifetimes(
                history.lives, self.chosen, settings.resamples, self.seed, rivals, history.vehicles
            )
        return list(map(self._ending, drawn, np.geomspace(0.3, LONGEST_END, len(drawn)).tolist()))

    @cached_property
    def _shares_failed(self) -> tuple[Array, Array]:
        """A grid of ages, and the share that has failed by each under each plausible lifetime."""
        body = self.lifetime.quantile(np.linspace(0.001, 0.9, 100))
        ages = np.union1d(np.geomspace(1e-4, 1e4, 300) * self.history.lives.last_age, body[np.isfinite(body)])
        return ages, np.array([lifetime.failure_probability(ages) for lifetime in self.plausible], dtype=np.float32)

    def b_life(self, share: float) -> Interval:
        """The age by which this share of the parts has failed."""
        (ages, failed), estimate = self._shares_failed, float(self.lifetime.quantile(share))
        return Interval(
            estimate, *limits(np.array([np.interp(share, row, ages, right=math.inf) for row in failed]), estimate)
        )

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
        return described | {
            "units": lives.units - self.history.count(State.CONTINUED),
            "failures": lives.failures,
            "trend": self.trend,
        }

    def _held(self) -> list[Any]:
        return [self, self.history]

    def _fields(self) -> dict[str, Any]:
        def with_test(fields: dict[str, Any]) -> dict[str, Any]:
            test = self.tests.get(fields["distribution"])
            return fields | {"goodness_of_fit": test and {**vars(test), "rejected": test.rejected}}

        fits, failed = self.ranking
        line = self.rank_regression
        return with_test(self.summary()) | {
            "ranking": [with_test(_described(fit)) for fit in fits],
            "b10": self.b_life(0.1),
            "splits": self.splits,
            "mean_number": self.mean_numbers,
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
        } | ({"mean_number": flat_table(self.mean_numbers)} if self.mean_numbers else {})


@dataclass(frozen=True, eq=False, repr=False)
class SoleFit(FitResult):
    """A fit whose family is settled beforehand, so that no other is ranked beside it."""

    @cached_property
    def ranking(self) -> tuple[list[Fit], dict[str, str]]:
        return [self.chosen] if isinstance(self.chosen, Fit) else [], {}


@dataclass(frozen=True, eq=False, repr=False)
class GivenFit(SoleFit):
    """One that was made by a likelihood of its own. `history` then rests on it in part, and cannot test it."""

    given: Fit
    drawn: Sequence[Lifetime]

    @cached_property
    def chosen(self) -> Fit:
        return self.given

    @cached_property
    def plausible(self) -> list[Lifetime]:
        return list(self.drawn)

    @cached_property
    def tests(self) -> dict[str, GoodnessOfFit]:
        return {}

    @cached_property
    def rank_regression(self) -> None:
        return None


def _described(fit: Fit) -> dict[str, Any]:
    return {
        "distribution": fit.lifetime.name,
        "parameters": fit.parameters,
        "log_likelihood": fit.log_likelihood,
        "intervals": fit.intervals,
        "aicc": fit.aicc,
    }


def checked(fit: FitResult) -> FitResult:
    """A record that cannot be fitted is refused now, not when the result is read."""
    settings = fit.settings
    if settings.by_mode and settings.shape is not None:
        raise InputError("a fixed shape applies to one distribution, not to a fit by mode; give only one of them")
    if settings.sudden and not settings.by_mode:
        raise InputError("fit.sudden names failure modes, so it needs a fit by mode; add --by-mode")
    if settings.at and fit.history.covariates is None:
        raise InputError("--at gives the value of a covariate, so it needs --covariate")
    _ = fit.lifetime
    return fit

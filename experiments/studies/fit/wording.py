"""A fit in words."""

import math
from collections.abc import Mapping

from analytic.fitting.fit import Fit
from analytic.lifetimes import Limited, Weibull3
from experiments.parts.covariates import CovariateFit
from experiments.parts.renewal import LONGEST_END, FitResult
from experiments.parts.repairs import MODELS, RepairFit
from experiments.records.vocabulary import folded
from experiments.report.formatting import counted, listed, number, percent
from experiments.report.result import notes_for
from experiments.studies.fit.renewal_sections import renewal_notes, support_text
from experiments.studies.groups.wording import split_note

_CLEARLY_BETTER_AICC = 4


def parameters_text(fit: Fit, intervals: bool = True) -> str:
    def one(name: str, value: float) -> str:
        if name not in fit.intervals:
            return f"{name} {number(value, 5)} (fixed)"
        low, high = fit.intervals[name]
        digits = 5 if name in fit.lifetime.signed else 3
        return f"{name} {number(value, 5)}" + (
            f" ({number(low, digits)} to {number(high, digits)})" if intervals else ""
        )

    return ", ".join(one(*pair) for pair in fit.parameters.items())


def values_text(values: Mapping[str, float | str]) -> str:
    return listed([f"{name} {value if isinstance(value, str) else f'{value:,.4g}'}" for name, value in values.items()])


def _of_covariates(fit: CovariateFit) -> list[str]:
    stated = set(map(folded, fit.settings.at))
    said = [
        f"The figures are for {values_text(fit.at)}, and the recorded lives were stretched to that by the regression."
        + (" --at NAME=VALUE replaces the mean or the commonest value." if len(stated) < len(fit.at) else "")
    ]
    return said + [
        f"{values_text({name: fit.at[name]})} lies outside the recorded range "
        f"({fit.design.range_text(name, slice(None))}), so this is an extrapolation."
        for name in fit.outside
    ]


def fitted_text(fit: FitResult) -> str:
    if isinstance(fit, RepairFit):
        found = fit.summary()
        ranges = {name: " to ".join(number(end, 3) for end in ends) for name, ends in found["intervals"].items()}
        values = (
            f"{name} {number(value, 3 if name == 'q' else 5)} ({ranges[name]})"
            for name, value in found["parameters"].items()
        )
        return f"weibull, {', '.join(values)}, with {MODELS[str(fit.settings.repair)]}"
    if isinstance(fit.chosen, Fit):
        return f"{fit.distribution}, {parameters_text(fit.chosen)}" + (
            f", at {values_text(fit.at)}" if isinstance(fit, CovariateFit) else ""
        )
    return "; ".join(
        f"{mode}: {fitted.lifetime.name}, {parameters_text(fitted)}" for mode, fitted in fit.chosen.fits.items()
    )


@notes_for.register
def notes(result: FitResult) -> tuple[str, ...]:
    lives, said = result.history.lives, list(result.history.reading.notes)
    said += _of_covariates(result) if isinstance(result, CovariateFit) else []
    said += [split_note(result.splits)] if result.splits else []
    said += renewal_notes(result)
    if not lives.failures:
        said.append("No part failed, so the scale is only a lower limit: the one if a part were about to fail.")
    elif lives.failures < 10:
        said.append(f"The fit rests on only {counted(lives.failures, 'failure')}.")
    if (seen := float(result.lifetime.failure_probability(lives.last_age))) < 0.2:
        said.append(
            f"Only {percent(seen)} of parts fail by {number(lives.last_age)}, where the record ends: "
            "any optimum, and the cost of running to failure, is an extrapolation."
        )
    for name, test in result.tests.items():
        if test.rejected:
            said.append(f"The {name} distribution is rejected by Anderson–Darling (p = {test.p_value:.3f}).")
    fits = result.ranking[0]
    weibull = next((fit for fit in fits if fit.lifetime.name == "weibull"), None)
    if (
        weibull
        and isinstance(result.chosen, Fit)
        and result.settings.distribution is None
        and result.chosen is not weibull
    ):
        said.append(
            f"The record clearly prefers the {result.distribution} distribution to the weibull (by "
            f"{weibull.aicc - result.chosen.aicc:.1f} in AICc), so that one is used; "
            "--distribution weibull overrides it."
        )
    if result.settings.distribution == "best" and (usual := result.usual_family) != result.distribution:
        said.append(
            f"The {result.distribution} distribution fits best, but not clearly, so the other commands keep to the "
            f"{usual}; --distribution {result.distribution} makes them use it."
        )
    if isinstance(used := result.decisive, Weibull3):
        early = used.location
        said.append(f"A fitted location tends to lie too late, so decisions use an earlier one, {number(early, 4)}.")
    if isinstance(result.lifetime, Limited):
        said.append(
            f"Only {percent(result.lifetime.share)} of the parts seem to fail at all. For decisions, the others are "
            f"assumed to last {LONGEST_END} times the oldest age in the record, and the intervals allow for less."
        )
    if isinstance(result.chosen, Fit) and fits and fits[0].aicc + _CLEARLY_BETTER_AICC < result.chosen.aicc < math.inf:
        best = fits[0].lifetime.name
        said.append(
            f"The {best} distribution fits better than the {result.distribution} (by "
            f"{result.chosen.aicc - fits[0].aicc:.1f} in AICc); see if --distribution {best} changes the answer."
        )
    return tuple(said)


def opening(fit: FitResult) -> tuple[str, str]:
    """The headline and the lead."""
    name, text = fit.distribution.capitalize(), fitted_text(fit).removeprefix(f"{fit.distribution}, ")
    headline = f"{name} lifetime" + (", which the record rejects" if fit.is_rejected else "")
    lead = f"By maximum likelihood, with 95% intervals: {text}."
    if isinstance(fit, RepairFit):
        is_rejected = fit.is_rejected or fit.settings.repair not in fit.supported
        headline = f"Power-law failures with {MODELS[str(fit.settings.repair)]}" + (
            ", which the record rejects" if is_rejected else ""
        )
        lead = f"{lead.rpartition(', with')[0]}. {support_text(fit)}"
    elif fit.trend and fit.trend.matters:
        headline += ", but these failures are not renewals"
    return headline, lead

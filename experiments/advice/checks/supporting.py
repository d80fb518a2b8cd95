"""The checks that only set the trust. One that did not run has not passed."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from experiments.advice.case import Case
from experiments.advice.checked import Checked
from experiments.advice.checks.finding import Finding
from experiments.advice.evidence import Evidence
from experiments.advice.today import came_off, inspection_gaps, todays_policy
from experiments.parts.covariates import CovariateFit
from experiments.parts.fitting import BorrowedFit
from experiments.parts.trend import trend_text
from experiments.parts.wear import SHORT_REACH, WearFit
from experiments.report.formatting import counted, percent, rounded


def inputs(case: Case, evidence: Evidence) -> Iterator[Finding]:
    if case.history and (count := len(case.history.questions)):
        text = f"{counted(count, 'question')} about the record {'is' if count == 1 else 'are'} not answered"
        yield Finding("questions", "weak", text)
    yield from (
        Finding(check.key, check.severity, check.text)
        for check in case.checked
        if check.severity and check.key != "totals"
    )
    if case.has_example_prices:
        yield Finding("prices", "weak", "the prices are the example's")
    if case.fit is None:
        yield Finding("no_record", "fair", "the lifetime is taken as given, with no failure record to test it on")
    elif case.fit.splits and not case.is_by_position:
        yield Finding("pooled", "fair", f"the lives differ by {case.fit.splits[0].column}, and were pooled")


def distribution(case: Case, evidence: Evidence) -> Iterator[Finding]:
    for fit in filter(None, case.by_position.values() or [case.fit]) if case.has_lives else ():
        test = fit.tests.get(fit.distribution)
        if fit.is_rejected:
            yield Finding("distribution", "weak", f"the record rejects the {fit.distribution} distribution")
        elif test is None or test.p_value is None:
            yield Finding("distribution", "fair", "the fit could not be tested")
        if isinstance(fit, CovariateFit):
            yield from (Finding("at", "weak", f"the stated {name} lies outside the record") for name in fit.outside)
            text = "the checks on the record rest on the regression, which stretched its lives"
            yield Finding("regression", "fair", text)
        if isinstance(fit, BorrowedFit):
            yield Finding("borrowed", "fair", "the shape is borrowed from the other lives")


def readings(case: Case, evidence: Evidence) -> Iterator[Finding]:
    if not isinstance(fit := case.fit, WearFit):
        return
    ahead = fit.wear.forecast
    if ahead is None:
        yield Finding("forecast", "fair", "too few parts were read twice to test the forecast")
    else:
        said = f"{ahead.inside:.0%} of last readings were as forecast from the earlier ones"
        yield Finding("forecast", "good" if ahead.holds else "weak", said)
    if fit.wear.reach < SHORT_REACH:
        yield Finding("reach", "weak", f"few parts are over {percent(fit.wear.reach)} worn")


def practice(case: Case, evidence: Evidence) -> Iterator[Finding]:
    """What the record or the scenario shows of the workshop, that the rules leave out."""
    service, unit = case.scenario.service.interval, case.scenario.age_unit
    if service and (today := todays_policy(case)) and today.period and today.period % service:
        text = "today's rule acts between the services, so either it or [service] is not as the fleet works"
        yield Finding("services", "fair", text)
    if not (gaps := inspection_gaps(case.history, [0.1, 0.5, 0.9])) or case.history is None:
        return
    if gaps[2] > 2.2 * gaps[0] and not service:
        shortest, usual, longest = map(rounded, gaps)
        text = f"parts are read every {shortest} to {longest} {unit}, and the advice is for every {usual}"
        yield Finding("uneven_inspections", "weak" if gaps[2] > 1.5 * gaps[1] else "fair", text)
    off = came_off(case.history)
    early = int(
        (
            off["room"] > off["room"].quantile(0.25) + np.maximum(2.5 * off["wear"], 0.2 * off["room"] / off["share"])
        ).sum()
    )
    if early > max(5, 0.1 * len(off)):
        text = f"{early:,} parts came off with much wear left and no reason; if that was damage, all rates are too low"
        yield Finding("unexplained", "weak" if early > 0.25 * len(off) else "fair", text)


def held_out(case: Case, evidence: Evidence) -> Iterator[Finding]:
    is_enough = case.has_lives and case.recorded.lives.failures >= 20 and not evidence.is_extrapolation
    if evidence.held_out is False:
        yield Finding("held_out", "weak", "lives that were held out of the fit cost clearly more than it predicts")
    elif evidence.held_out is None and is_enough:
        yield Finding("held_out", "fair", "it could not be tried on lives held out of the fit")


def of_the_fit(case: Case) -> Iterator[Checked]:
    """The tests that every fit makes of itself, for the list of assumptions."""

    def outcome(is_tested: object, is_rejected: object) -> Literal["passed", "failed", "untestable"]:
        return "untestable" if not is_tested else "failed" if is_rejected else "passed"

    if isinstance(fit := case.fit, WearFit):
        ahead = fit.wear.forecast
        text = f"{ahead.inside:.0%} of last readings were as forecast" if ahead else "too few parts were read twice"
        yield Checked("forecast", "Earlier readings foretell later ones", outcome(ahead, fit.is_rejected), text)
    elif fit:
        p_value = test.p_value if (test := fit.tests.get(fit.distribution)) else None
        text = f"Anderson–Darling gives p = {p_value:.3f}" if p_value else "no test applies to these lives"
        yield Checked("distribution", f"Lives follow the {fit.distribution}", outcome(p_value, fit.is_rejected), text)
        if not case.repair_fit:
            trend = fit.trend if fit.trend and fit.trend.p_value is not None else None
            text = trend_text(trend) if trend else "too few lives follow another at one place"
            yield Checked("trend", "A replacement is as good as new", outcome(trend, trend and trend.matters), text)

"""How far a decision can be trusted, and why. A check that did not run has not passed."""

from dataclasses import dataclass, field
from typing import Literal

from experiments.advice.case import Case
from experiments.advice.evidence import COSTLY, FEWEST_FAILURES, Evidence, is_sure
from experiments.parts.covariates import CovariateFit
from experiments.parts.fitting import BorrowedFit
from experiments.parts.wear import WearFit
from experiments.report.formatting import counted, percent, rounded
from experiments.studies.backtest.result import Backtest
from experiments.studies.fit.renewal_sections import MODELS, trend_text
from experiments.studies.fit.wear_sections import SHORT_REACH
from experiments.studies.run.result import Validation
from experiments.studies.shared.verdicts import Outcome
from experiments.studies.solve.result import Solution

_SAFE = 0.025
"""At this risk or less, the whole 95% interval of what the decision costs extra lies under COSTLY."""


@dataclass
class Grounds:
    """What undermines the decision, what leaves it open, and what supports it."""

    weak: list[str] = field(default_factory=list)
    fair: list[str] = field(default_factory=list)
    good: list[str] = field(default_factory=list)

    @property
    def trust(self) -> Literal["strong", "fair", "weak"]:
        return "weak" if self.weak else "fair" if self.fair else "strong"

    @property
    def reasons(self) -> list[str]:
        return [*self.weak, *self.good, *self.fair]


def of_the_inputs(case: Case) -> Grounds:
    grounds = Grounds()
    if case.history and (count := len(case.history.questions)):
        grounds.weak.append(
            f"{counted(count, 'question')} about the record {'is' if count == 1 else 'are'} not answered"
        )
    grounds.weak += case.history.reading.concerns if case.history else ()
    if case.has_example_prices:
        grounds.weak.append("the prices are the example's")
    return grounds


def grounds_of(case: Case, evidence: Evidence, validation: Validation | None, is_beaten: bool = False) -> Grounds:
    """`is_beaten` says that another rule is clearly cheaper in the simulated fleet."""
    grounds = of_the_inputs(case)
    if is_beaten:
        grounds.weak.append("another rule does better in the simulated fleet")
    elif validation:
        _in_the_simulation(grounds, case, validation, evidence.action != "undecided")
    is_scant = case.history and not case.history.wear and case.history.lives.failures < FEWEST_FAILURES
    if evidence.confidence is not None and not evidence.is_extrapolation and not is_scant and not is_beaten:
        _under_doubt(grounds, evidence)
    if case.fit is None:
        grounds.fair.append("the lifetime is taken as given, with no failure record to test it on")
    elif isinstance(case.fit, WearFit):
        _of_the_readings(grounds, case.fit)
    else:
        _of_the_fit(grounds, case, evidence)
        if (trend := case.fit.trend) and trend.p_value is not None and not case.repair_fit:
            (grounds.weak if trend.matters else grounds.fair if trend.rejected else grounds.good).append(
                trend_text(trend)
            )
        _on_the_record(grounds, case, evidence)
    return grounds


def _in_the_simulation(grounds: Grounds, case: Case, validation: Validation, is_decided: bool) -> None:
    name = case.scenario.main_objective
    saving = next(check for check in validation.checks if check.subject.removeprefix("no ") == f"{name} saving")
    if validation.simulation.overturns_the_formula or saving.verdict == "rejected":
        grounds.weak.append("another age does better in the simulated fleet")
    elif saving.verdict == "inconclusive":
        grounds.fair.append("the simulation cannot tell the policies apart")
    elif validation.checks[0].verdict == "confirmed":
        grounds.good.append("an independent simulation confirms the model" + " and the decision" * is_decided)
    else:
        grounds.fair.append("the simulation does not confirm every predicted rate")


def _under_doubt(grounds: Grounds, evidence: Evidence) -> None:
    risk, confidence = evidence.risk or 0.0, evidence.confidence or 0.0
    if evidence.is_unsure and not evidence.is_contradicted:
        grounds.weak.append(f"the chance that the likeliest choice is right is only {confidence:.0%}")
    elif risk <= _SAFE:
        grounds.good.append(f"the chance that it costs over {COSTLY:.0%} more than the best is {_chance(risk)}")
    else:
        text = f"there is a {risk:.0%} chance that it costs over {COSTLY:.0%} more than the best age"
        (grounds.weak if risk > 0.5 else grounds.fair).append(text)


def _chance(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:.0%}"


def _of_the_fit(grounds: Grounds, case: Case, evidence: Evidence) -> None:
    assert case.fit is not None
    test, failures = case.fit.tests.get(case.fit.distribution), case.fit.history.lives.failures
    if case.fit.is_rejected:
        grounds.weak.append(f"the record rejects the {case.fit.distribution} distribution")
    elif test is None or test.p_value is None:
        grounds.fair.append("the fit could not be tested")
    if isinstance(case.fit, CovariateFit):
        grounds.weak += [f"the stated {name} lies outside the record" for name in case.fit.outside]
        grounds.fair.append("the checks on the record rest on the regression, which stretched its lives")
    if isinstance(case.fit, BorrowedFit):
        grounds.fair.append("the shape is borrowed from the other groups")
    grounds.fair += [f"the lives differ by {each.column}, and were pooled" for each in case.fit.splits[:1]]
    if evidence.is_extrapolation:
        end = f"{rounded(evidence.record_ends or 0)} {case.scenario.age_unit}"
        grounds.weak.append(
            f"the record ends at {end}, with {percent(evidence.outliving)} of parts unfailed, short of the answer"
        )
    if failures < 20:
        text = f"the record has {f'only {failures}' if failures else 'no'} failure{'s' * (failures != 1)}"
        (grounds.weak if failures < FEWEST_FAILURES else grounds.fair).append(text)


def _of_the_readings(grounds: Grounds, fit: WearFit) -> None:
    line, ahead = fit.wear.straightness, fit.wear.forecast
    if ahead is None:
        grounds.fair.append("too few parts were read twice to test the forecast")
    else:
        said = f"{ahead.inside:.0%} of last readings were as forecast from the earlier ones"
        (grounds.good if ahead.holds else grounds.weak).append(said)
    if line is None or line.is_curved:
        said = "the paths of wear are not straight" if line else "the straightness of the paths could not be tested"
        (grounds.weak if line and fit.is_rejected else grounds.fair).append(said)
    if fit.wear.reach < SHORT_REACH:
        grounds.weak.append(f"few parts are over {percent(fit.wear.reach)} worn")
    if (telling := int(fit.history.readings.is_telling.sum())) < 20:
        grounds.fair.append(f"only {counted(telling, 'part')} show clear wear")
    grounds.fair += [f"the lives differ by {each.column}, and were pooled" for each in fit.splits[:1]]


def _on_the_record(grounds: Grounds, case: Case, evidence: Evidence) -> None:
    saving, gain = evidence.saving, evidence.record_gain
    if gain and gain.low > 0 and gain.estimate > COSTLY:
        age = f"{rounded(evidence.record_age or 0)} {case.scenario.age_unit}"
        text = f"on the recorded lives alone, replacing at {age} is {percent(gain.estimate)} cheaper"
        (grounds.weak if evidence.is_contradicted else grounds.fair).append(text)
    if saving and saving.low > 0:
        grounds.good.append("the saving shows on the recorded lives, with no distribution assumed")
    elif saving:
        (grounds.weak if saving.high < 0 else grounds.fair).append(
            "the recorded lives alone do not show a clear saving"
        )
    elif evidence.action == "replace" and not evidence.is_forced:
        grounds.fair.append("the record alone cannot show the saving, as its oldest parts had not failed")
    if evidence.held_out is False:
        grounds.weak.append("lives that were held out of the fit cost clearly more than it predicts")
    elif (
        evidence.held_out is None
        and case.fit
        and case.fit.history.lives.failures >= 20
        and not evidence.is_extrapolation
    ):
        grounds.fair.append("it could not be tried on lives held out of the fit")


def grounds_of_repairs(solution: Solution, simulated: Outcome, backtest: Backtest) -> Grounds:
    case, evidence = solution.case, solution.repair_evidence
    fit = case.repair_fit
    assert fit is not None and evidence is not None
    grounds = grounds_of(case, solution.evidence, None) if solution.stops_repairing else of_the_inputs(case)
    if simulated == "confirmed":
        grounds.good.append("an independent simulation confirms the model")
    else:
        (grounds.weak if simulated == "rejected" else grounds.fair).append("the simulation does not confirm every rate")
    if solution.stops_repairing:
        grounds.fair.append("the record holds repairs, so it cannot show what replacing a failed part is worth")
        return grounds
    if case.replacing_beats_repairs:
        grounds.fair.append("at these prices, replacing what fails would be cheaper")
    is_unsure = not is_sure(evidence.confidence, evidence.age)
    doubt = Evidence(
        evidence.action,
        evidence.confidence,
        evidence.risk,
        is_unsure=is_unsure,
        held_out=backtest.bears_out,
        is_forced=True,
    )
    if evidence.is_extrapolation:
        grounds.weak.append(
            f"the record ends at {rounded(evidence.record_ends)} {case.scenario.age_unit}, short of the answer"
        )
    else:
        _under_doubt(grounds, doubt)
        _on_the_record(grounds, case, doubt)
    _of_the_fit(grounds, case, doubt)
    model = MODELS[str(case.scenario.fit.repair)]
    if evidence.rival_regret is not None:
        extra = percent(evidence.rival_regret, 1)
        text = f"the record prefers {MODELS[fit.supported[0]]}, under which this age costs {extra} more than the best"
        (grounds.weak if evidence.rival_regret > COSTLY else grounds.fair).append(text)
    elif "renewal" in fit.supported:
        grounds.fair.append(f"the record does not tell {model} from renewal")
    else:
        grounds.good.append(f"the record supports {model}")
    return grounds

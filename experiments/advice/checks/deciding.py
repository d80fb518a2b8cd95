"""The checks that can leave the advice undecided. They are quick, since every choice makes them."""

import math
from collections.abc import Iterator

from experiments.advice.case import Case
from experiments.advice.checks.finding import Finding
from experiments.advice.evidence import COSTLY, FEWEST_FAILURES, Evidence
from experiments.parts.repairs import MODELS
from experiments.parts.trend import trend_text
from experiments.report.formatting import counted, percent, rounded

_MANY = 60
"""Failures, on which a record that an age rule cut short still tells the ages that it reaches apart."""
_SAFE = 0.025
"""At this risk or less, the whole 95% interval of what the decision costs extra lies under COSTLY."""


def concerns(case: Case, evidence: Evidence) -> Iterator[Finding]:
    if far_off := case.far_from_totals:
        yield Finding("totals", "weak", far_off.text, "find the rows that set the two apart", True)
    for name in case.history.reading.concerns if case.history else ():
        yield Finding("record", "weak", name, "mend the record as the notes say", True)


def renewal(case: Case, evidence: Evidence) -> Iterator[Finding]:
    if case.fit and not case.repair_fit and (trend := case.fit.trend) and trend.p_value is not None:
        settle = "run with --repair partial if failures are repaired, or else keep only the recent lives"
        if trend.matters:
            yield Finding("trend", "weak", trend_text(trend), settle, True)
        else:
            yield Finding("trend", "fair" if trend.rejected else "good", trend_text(trend))


def process(case: Case, evidence: Evidence) -> Iterator[Finding]:
    if (fit := case.repair_fit) is None:
        return
    model, regret = MODELS[str(fit.settings.repair)], evidence.rival_regret
    if evidence.outliving is not None:
        yield Finding("process", "fair", "the record holds repairs, so it cannot show what a new part is worth")
    elif regret is not None and fit.settings.repair not in fit.supported:
        text = f"the record prefers {MODELS[fit.supported[0]]}, under which this costs {percent(regret, 1)} too much"
        settle = "try the model of repair that the notes name" if regret > COSTLY and not evidence.is_forced else ""
        yield Finding("process", "weak" if regret > COSTLY else "fair", text, settle, bool(settle))
    elif regret is not None and regret > COSTLY / 2:
        text = f"the record allows another model of repair, under which this costs {percent(regret, 1)} too much"
        yield Finding("process", "fair", text)
    elif "renewal" in fit.supported:
        yield Finding("process", "fair", f"the record does not tell {model} from renewal")
    else:
        yield Finding("process", "good", f"the record supports {model}")


def reach(case: Case, evidence: Evidence) -> Iterator[Finding]:
    if evidence.is_extrapolation:
        end = f"{rounded(evidence.record_ends or 0)} {case.scenario.age_unit}"
        unfailed = f", with {percent(evidence.outliving)} of parts unfailed" if evidence.outliving else ""
        settle = f"leave ten or twenty parts on well past {end}, and record how they end"
        yield Finding("extrapolation", "weak", f"the record ends at {end}{unfailed}, short of the answer", settle, True)


def on_the_record(case: Case, evidence: Evidence) -> Iterator[Finding]:
    saving, gain = evidence.saving, evidence.record_gain
    settle = "look for several kinds of part or failure in the record" if evidence.is_contradicted else ""
    if gain and gain.low > 0 and gain.estimate > COSTLY:
        age = f"{rounded(evidence.record_age or 0)} {case.scenario.age_unit}"
        text = f"on the recorded lives alone, replacing at {age} is {percent(gain.estimate)} cheaper than the fit's age"
        yield Finding("better_on_record", "weak" if settle else "fair", text, settle, bool(settle))
    if saving and saving.low > 0:
        yield Finding(
            "saving_on_record", "good", "the saving shows on the recorded lives, with no distribution assumed"
        )
    elif saving:
        text, is_lost = "the recorded lives alone do not show a clear saving", saving.high < 0
        yield Finding("saving_on_record", "weak" if is_lost else "fair", text, settle * is_lost, is_lost)
    elif evidence.outliving and evidence.action == "replace" and not (evidence.is_forced or evidence.is_extrapolation):
        if gain and not (gain.low > 0 and gain.estimate > COSTLY) and case.fit and case.fit.telling >= _MANY:
            yield Finding("saving_on_record", "good", "no age that the record reaches is clearly cheaper on its lives")
        else:
            text = "the record alone cannot show the saving, as its oldest parts had not failed"
            yield Finding("saving_on_record", "fair", text)


def doubt(case: Case, evidence: Evidence) -> Iterator[Finding]:
    count, risk, confidence = case.fit.telling if case.fit else None, evidence.risk or 0.0, evidence.confidence
    settle = f"wait for about {evidence.more_failures or 5:,} more failures" if case.has_lives else "give a record"
    settle = "measure more parts, and older ones" if case.history and case.history.wear else settle
    if case.inputs:
        settle = "narrow the inputs under [doubt]" + (f", or {settle}" if case.history else "")
    if count is not None and count < 20:
        few = f"the record has only {counted(count, 'failure')}" if count else "the record has no failures"
        few = few if case.has_lives else f"only {counted(count, 'part')} show clear wear"
        is_scant = count < FEWEST_FAILURES
        yield Finding("few", "weak" if is_scant else "fair", few, settle * is_scant, is_scant)
    if confidence is None or evidence.is_extrapolation or (count is not None and count < FEWEST_FAILURES):
        return
    if evidence.is_unsure and not evidence.is_contradicted:
        claim = "this beats running to failure" if evidence.action == "replace" else "this is right"
        yield Finding(
            "doubt", "weak", f"the chance that {claim} is only {math.floor(100 * confidence + 1e-9)}%", settle
        )
    else:
        chance = "under 1%" if risk < 0.01 else f"{risk:.0%}"
        text = f"the chance that it costs over {COSTLY:.0%} more than the best is {chance}"
        yield Finding("doubt", "good" if risk <= _SAFE else "weak" if risk > 0.5 else "fair", text)

"""The first screen of a run."""

import math

from analytic.rates import rate
from experiments.advice.evidence import FEWEST_FAILURES
from experiments.records.vocabulary import State
from experiments.report.blocks import KeyFigure
from experiments.report.formatting import (
    counted,
    listed,
    number,
    objective_text,
    percent,
    policy_text,
    rate_unit,
    replacing,
    rounded,
    sentence,
)
from experiments.report.result import notes_for
from experiments.studies.run.alternatives import NEARLY_AS_GOOD
from experiments.studies.run.result import Run
from experiments.studies.solve.result import Solution
from experiments.studies.solve.wording import doubt_figure, headline, lead, saving_figure

_TRIVIAL, _SLIGHT = 0.001, 0.01
_RULES = {
    "block": "replacing all parts together",
    "positions": "an age for each position",
    "repair": "repairing failures",
}


def caveats(solution: Solution, savings: dict[str, float], relative: dict[str, float]) -> list[str]:
    scenario, lifetime, age = solution.case.scenario, solution.case.lifetime, solution.decision.age
    found = []
    for name, objective in scenario.formula_objectives.items() if age else ():
        unit = rate_unit(scenario, name)
        said = []
        if abs(relative[name]) < _TRIVIAL:
            change = "saving" if savings[name] >= 0 else "increase"
            said.append(
                f"The {change} in {objective_text(name)} is trivial: {percent(abs(relative[name]), 1)} of the total."
            )
        no_drift = objective.with_use(0.0)
        rise = float(rate(lifetime, no_drift, age) - rate(lifetime, no_drift))
        if savings[name] > 0 and rise > 0:
            said.append(
                f"{'It' if said else f'The saving in {objective_text(name)}'} rests on an untested assumption, "
                f"that a new part resets the drift in use; if it does not, "
                f"the rate rises by {number(rise, 2)} {unit}."
            )
        found += [" ".join(said)] if said else []
    return found


def opening(run: Run) -> tuple[str, str]:
    """The headline and the lead."""
    advice, solution, unit = run.recommendation, run.solution, run.case.scenario.age_unit
    title, text = headline(solution), lead(solution)
    if advice.cheaper and (first := advice.cheaper[0]).rule in ("age", "today"):
        age, formula = first.ages["age"], f"The formulas say to {title[0].lower()}{title[1:]}"
        if first.rule == "today" and advice.today:
            rule = f" ({replacing(advice.today.policy, unit)})" if advice.today.policy else ""
            title = f"Keep today's rule: it is {percent(first.share)} cheaper than the formula's advice"
            text = f"{formula}, but today's rule{rule} does better in the simulated fleet."
        else:
            rule = f"replacing at {rounded(age)} {unit}" if age else "running to failure"
            title = f"In this fleet, {rule} is {percent(first.share)} cheaper than the formula's advice"
            text = (
                f"{formula}, but the fleet departs from their assumptions. That is only the best of a few ages tried."
            )
        return title, f"{text} `wearout simulate --tune` searches for the best rule in this fleet."
    if advice.action == "undecided":
        return f"{'The record' if run.case.history else 'What is known'} does not decide this", _undecided(run)
    name = run.case.scenario.main_objective
    if (today := advice.today) and today.age and abs(today.savings[name].estimate) < _SLIGHT * today.rates[name]:
        text += f" What you do today is within {_SLIGHT:.0%} of it, so there is little to gain by a change."
    if advice.cheaper:
        title += f"; {_RULES[advice.cheaper[0].rule]} is {percent(advice.cheaper[0].share, 1)} cheaper still"
        text = text.replace(solution.decision.rule, f"{solution.decision.rule} of any one age", 1)
    if run.case.history and run.case.history.wear:
        text += " That is by age alone: `wearout simulate --policy depth` finds the depth to pull at, and its worth."
    for each in advice.cheaper:
        ages = listed(
            [f"{kind} {'at ' + rounded(age) + ' ' + unit if age else 'at failure'}" for kind, age in each.ages.items()]
        )
        how = f"every {rounded(each.ages['interval'] or 0)} {unit}" if each.rule == "block" else f"({ages})"
        how = f"and replacing{ages.removeprefix('age')}" if each.rule == "repair" else how
        text += f" By the formulas, {_RULES[each.rule]} {how} saves a further {percent(each.share)}."
    return title, text


def _undecided(run: Run) -> str:
    advice, evidence, unit = run.recommendation, run.recommendation.evidence, run.case.scenario.age_unit
    likeliest, today = headline(run.solution).removesuffix(", in effect"), advice.today
    meanwhile = "go on as you do today"
    if evidence.interim_age:
        chance = f"{min(evidence.interim_confidence or 0, 0.99):.0%}"
        meanwhile = (
            f"replace at about {rounded(evidence.interim_age)} {unit}, which is {chance} sure to beat today's rule"
        )
    elif today and today.age:
        meanwhile = f"keep replacing at about {rounded(today.age)} {unit}, as you do today"
    elif not today and run.case.history and not run.case.history.count(State.UNFAILED):
        meanwhile = "go on running parts to failure"
    if run.case.history and (concerns := run.case.history.reading.concerns):
        cause, settle = f"but {listed(list(concerns))}", "mend the record as the notes say"
    elif run.case.is_no_renewal:
        cause = "but the failures are not renewals, as that assumes"
        settle = "run with --repair partial if failures are repaired, or else keep only the recent lives"
    elif run.case.history and run.case.history.wear:
        meanwhile, cause = "go on as you do today", "but the readings leave too much doubt"
        settle = "measure more parts, and older ones"
    elif evidence.is_extrapolation:
        end = f"{rounded(evidence.record_ends or 0)} {unit}"
        cause = (
            f"but {percent(evidence.outliving)} of parts outlive the record, which cannot show what happens after {end}"
        )
        settle = f"leave ten or twenty parts on well past {end}, and record how they end"
    elif evidence.is_contradicted:
        cause, settle = (
            "but the recorded lives themselves do not bear that out",
            "look for several kinds of part or failure in the record",
        )
    else:
        cause = f"but the chance that this is right is only {evidence.confidence:.0%}"
        if run.case.history and (failures := run.case.history.lives.failures) < FEWEST_FAILURES:
            cause = f"but that rests on {counted(failures, 'failure') if failures else 'no failure at all'}"
        settle = (
            f"wait for about {evidence.more_failures:,} more failures"
            if evidence.more_failures
            else "give a failure record"
        )
        if (evidence.risk or 0) < 0.05 and advice.relative_savings[run.case.scenario.main_objective] < _SLIGHT:
            cause += f", and under {_SLIGHT:.0%} is at stake"
    return f"The likeliest answer is to {likeliest[0].lower()}{likeliest[1:]}, {cause}. " + (
        f"Meanwhile, {meanwhile}. To settle it, {settle}."
    )


def run_figures(run: Run) -> list[KeyFigure]:
    advice, solution, scenario = run.recommendation, run.solution, run.case.scenario
    figures, usage, is_decided = doubt_figure(solution), advice.yearly_usage, advice.action != "undecided"
    if advice.evidence.is_extrapolation:
        figures = []
    if is_decided and (today := advice.today) and today.policy != "failure":
        rule = f"today's rule ({policy_text(today.policy, scenario.age_unit)})" if today.policy else "today's practice"
        saving, name = today.savings[scenario.main_objective], scenario.main_objective
        figures.append(
            saving_figure(scenario, name, saving.estimate, saving.estimate / today.rates[name], saving, usage, rule)
        )
    if advice.action == "replace":
        figures += [
            saving_figure(
                scenario,
                name,
                saving,
                advice.relative_savings[name],
                advice.saving_intervals[name],
                usage,
                "running to failure",
            )
            for name, saving in advice.savings.items()
        ]
        if scenario.fleet and advice.yearly_failures_avoided is not None:
            size = f"against running to failure, with {scenario.fleet.parts:,} parts"
            size += f", over its first {scenario.fleet.days:,g} days" * (advice.basis == "simulation")
            figures.append(KeyFigure("Failures avoided a year", rounded(advice.yearly_failures_avoided), size))
    elif is_decided:
        figures += [
            KeyFigure(f"Long-run {objective_text(name)}", f"{number(rate)} {rate_unit(scenario, name)}")
            for name, rate in solution.decision.rates.items()
        ]
    if is_decided and (price := advice.failure_price):
        objective = scenario.objectives[scenario.main_objective]
        low, high = rounded(price.low, 2), rounded(price.high, 2)
        span = f"{low} to {high} {objective.unit}" if price.high < math.inf else f"{low} {objective.unit} or more"
        span = " ".join(span.split()) if price.low or price.high < math.inf else "anything"
        detail = f"you gave {number(objective.failure, 3)}; the advice is then within {NEARLY_AS_GOOD:.0%} of the best"
        figures.append(KeyFigure("Holds if a failure costs", span, detail))
    reasons = "; ".join(advice.reasons)
    return [*figures, KeyFigure("Trust", advice.trust, f"{sentence(reasons)}.")]


def simulated_basis(run: Run) -> list[str]:
    if run.recommendation.basis == "model" or not run.recommendation.age:
        return []
    names = listed([objective_text(name) for name in run.case.scenario.objectives])
    return [f"The formula is off for this fleet, so the savings in {names} are the simulated ones."]


@notes_for.register
def notes(result: Run) -> tuple[str, ...]:
    parts = (result.solution, result.simulation, result.backtest, result.audit)
    return tuple(dict.fromkeys(note for part in parts if part for note in part.notes))

"""The first screen of a run."""

import math

from analytic.rates import rate
from experiments.report.blocks import KeyFigure
from experiments.report.formatting import (
    number,
    objective_text,
    percent,
    rate_unit,
    rounded,
)
from experiments.report.result import notes_for
from experiments.studies.run.result import NEARLY_AS_GOOD, Run
from experiments.studies.shared.advice_sections import advice_figures, trust_figure
from experiments.studies.shared.notes import notes_of
from experiments.studies.solve.result import Solution
from experiments.studies.solve.wording import doubt_figure, own_notes

_TRIVIAL = 0.001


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


def run_figures(run: Run) -> list[KeyFigure]:
    advice, scenario, age = run.advice, run.case.scenario, run.of_the_age
    fleet = scenario.fleet
    usage = age.yearly_usage if age else fleet.yearly_usage if fleet else None
    figures = [*doubt_figure(run.solution), *advice_figures(advice, usage)]
    if age and advice.action != "undecided" and advice.rule.is_same(advice.choice.textbook):
        if scenario.fleet and age.yearly_failures_avoided is not None and advice.action == "replace":
            size = f"against running to failure, with {scenario.fleet.parts:,} parts"
            if age.basis == "simulation":
                size += f", over its first {scenario.fleet.days:,g} days"
            figures.append(KeyFigure("Failures avoided a year", rounded(age.yearly_failures_avoided), size))
        if price := age.failure_price:
            objective = scenario.objectives[scenario.main_objective]
            low, high = rounded(price.low, 2), rounded(price.high, 2)
            span = f"{low} to {high} {objective.unit}" if price.high < math.inf else f"{low} {objective.unit} or more"
            span = " ".join(span.split()) if price.low or price.high < math.inf else "anything"
            near = f"the advice is then within {NEARLY_AS_GOOD:.0%} of the best"
            figures.append(
                KeyFigure(
                    "Holds if a failure costs",
                    span,
                    f"{'its mean is' if scenario.doubts else 'you gave'} {number(objective.failure, 3)}; {near}",
                )
            )
    return [*figures, trust_figure(advice)]


@notes_for.register
def notes(result: Run) -> tuple[str, ...]:
    said = [*notes_of(result.case, result.command), *own_notes(result.solution)]
    for part in filter(None, (result.trial or result.simulation, result.backtest, result.audit)):
        said += [note for note in part.notes if note not in part.case_notes]
    return tuple(dict.fromkeys([*said, *(result.plan.plans[""].own_notes if result.plan else ())]))

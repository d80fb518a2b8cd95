"""The first screen of a run."""

from analytic.rates import rate
from experiments.report.blocks import KeyFigure
from experiments.report.formatting import listed, number, percent, rate_unit, rounded
from experiments.report.result import notes_for
from experiments.studies.run.result import Run
from experiments.studies.solve.result import Solution
from experiments.studies.solve.wording import doubt_figure, is_failure_in_effect, saving_figure

_TRIVIAL = 0.001


def caveats(solution: Solution, savings: dict[str, float], relative: dict[str, float]) -> list[str]:
    scenario, lifetime, age = solution.case.scenario, solution.case.lifetime, solution.decision.age
    found = []
    for name, objective in scenario.formula_objectives.items() if age else ():
        unit = rate_unit(scenario, name)
        said = []
        if abs(relative[name]) < _TRIVIAL:
            change = "saving" if savings[name] >= 0 else "increase"
            said.append(f"The {name} {change} is trivial: {percent(abs(relative[name]), 1)} of the total.")
        no_drift = objective.with_use(0.0)
        rise = float(rate(lifetime, no_drift, age) - rate(lifetime, no_drift))
        if savings[name] > 0 and rise > 0:
            said.append(
                f"{'It' if said else f'The {name} saving'} rests on an untested assumption, that a new part resets "
                f"the drift in use; if it does not, {name} rises by {number(rise, 2)} {unit}."
            )
        found += [" ".join(said)] if said else []
    return found


def run_figures(run: Run) -> list[KeyFigure]:
    advice, solution, fleet = run.recommendation, run.solution, run.case.scenario.fleet
    figures = doubt_figure(solution)
    if not is_failure_in_effect(solution):
        yearly = advice.yearly_savings or {}
        figures += [
            saving_figure(solution, name, saving, advice.relative_savings[name], yearly.get(name))
            for name, saving in advice.savings.items()
        ]
        if fleet and advice.yearly_failures_avoided is not None:
            size = f"in a fleet of {fleet.vehicles:,} with {fleet.parts:,} parts"
            figures.append(KeyFigure("Failures avoided a year", rounded(advice.yearly_failures_avoided), size))
    else:
        rates = solution.decision.rates.items()
        figures += [
            KeyFigure(f"Long-run {name}", f"{number(rate)} {rate_unit(run.case.scenario, name)}")
            for name, rate in rates
        ]
    reasons = "; ".join(advice.reasons)
    return [*figures, KeyFigure("Trust", advice.trust, f"{reasons[0].upper()}{reasons[1:]}.")]


def simulated_basis(run: Run) -> list[str]:
    if run.recommendation.basis == "model" or not run.recommendation.age:
        return []
    names = listed(list(run.case.scenario.objectives))
    return [f"The formula is off for this fleet, so the savings in {names} are the simulated ones."]


@notes_for.register
def notes(result: Run) -> tuple[str, ...]:
    parts = (result.solution, result.simulation, result.backtest, result.audit)
    return tuple(dict.fromkeys(note for part in parts if part for note in part.notes))

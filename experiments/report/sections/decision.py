"""The first screen: the decision, what it is worth, and how far it can be trusted."""

import math

from experiments.formatting import age_range, amount, listed, number, percent, rate_unit, rounded
from experiments.report.blocks import KeyFigure
from experiments.studies.run import Run
from experiments.studies.solve import Solution


def _is_failure_in_effect(solution: Solution) -> bool:
    """An age that hardly a part reaches and that saves next to nothing is no advice to act on."""
    decision, (_, highest) = solution.decision, solution.case.scenario.bounds.ages(solution.case.lifetime)
    slight = all(abs(saving) < 1e-4 * decision.rates[name] for name, saving in decision.savings.items())
    return decision.failure_probability > 0.99 and slight and highest == math.inf


def headline(solution: Solution) -> str:
    """Three digits, or as many more as it takes to stay near the optimum and within the bounds."""
    age, scenario = solution.decision.age, solution.case.scenario
    if age is None or _is_failure_in_effect(solution):
        return "Run to failure" + ", in effect" * bool(age)
    low, high = scenario.bounds.ages(solution.case.lifetime)
    if age == solution.main.age and solution.main.near_optimal:
        low, high = solution.main.near_optimal
    digits = next((count for count in (3, 4, 5) if low <= float(f"{age:.{count}g}") <= high), 6)
    return f"Replace at {rounded(age, digits)} {scenario.age_unit}"


def lead(solution: Solution) -> str:
    decision, best, unit = solution.decision, solution.main, solution.case.scenario.age_unit
    is_optimum = decision.age == best.age
    if decision.age is None:
        return f"That gives {decision.rule}" + (f", because {best.reason}." if is_optimum else ".")
    if _is_failure_in_effect(solution):
        return (
            f"Replacing at {rounded(decision.age)} {unit} gives {decision.rule}, but only "
            f"{percent(1 - decision.failure_probability, 1)} of parts last that long, and it saves less than 0.01%."
        )
    text = f"That gives {decision.rule}; {percent(decision.failure_probability)} of parts still fail first."
    if is_optimum and any(each.multiplier for each in best.kkt.constraints):
        text += " The bounds set this age: without them another does better."
    elif is_optimum and best.near_optimal:
        text += f" Any age from {age_range(best.near_optimal, unit)} keeps 99% of the saving."
    return text


def _uncertainty(solution: Solution) -> list[KeyFigure]:
    scenario, doubt = solution.case.scenario, solution.main.uncertainty
    if doubt is None:
        moves = {each.input: abs(each.age) for each in solution.sensitivity[scenario.main_objective] if each.age}
        if solution.case.history or not moves or _is_failure_in_effect(solution):
            return []
        key = max(moves, key=lambda key: moves[key])
        return [KeyFigure("Doubt in the age", "not measured", f"1% in {key} moves it {number(moves[key], 2)}%")]
    label = f"Best age for {scenario.main_objective}"
    return [KeyFigure(label, age_range(doubt.age, scenario.age_unit), "95% interval, from resampling the record")]


def _saving(solution: Solution, name: str, saving: float, share: float, yearly: float | None = None) -> KeyFigure:
    scenario, unit = solution.case.scenario, solution.case.scenario.objectives[name].unit
    label, value = (
        "Saved" if saving >= 0 else "Added",
        f"{number(abs(saving), 3)} {rate_unit(scenario, name)}",
    )
    if yearly is not None:
        label, value = f"{label} a year", amount(abs(yearly), unit, name)
    detail = f"{percent(abs(share))} of {name}, against running to failure"
    if (doubt := solution.optima[name]["exact"].uncertainty) and saving > 0:
        ends = (amount(end * yearly / saving, unit, name) if yearly else number(end, 2) for end in doubt.kept_saving)
        detail = f"{' to '.join(ends)} (95%); {percent(share)} of {name}"
    return KeyFigure(label, value, detail)


def solved_figures(solution: Solution) -> list[KeyFigure]:
    decision = solution.decision
    savings = [
        _saving(solution, name, saving, saving / (saving + decision.rates[name]))
        for name, saving in decision.savings.items()
    ]
    return _uncertainty(solution) + ([] if _is_failure_in_effect(solution) else savings)


def run_figures(run: Run) -> list[KeyFigure]:
    advice, solution, fleet = run.recommendation, run.solution, run.case.scenario.fleet
    figures = _uncertainty(solution)
    if not _is_failure_in_effect(solution):
        yearly = advice.yearly_savings or {}
        figures += [
            _saving(solution, name, saving, advice.relative_savings[name], yearly.get(name))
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

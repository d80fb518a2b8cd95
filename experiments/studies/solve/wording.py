"""The decision in words, and what it is worth."""

import math

from analytic.fitting.product_limit import Interval
from experiments.inputs.scenario import Scenario
from experiments.report.blocks import KeyFigure
from experiments.report.formatting import (
    age_range,
    age_text,
    amount,
    input_text,
    number,
    objective_text,
    percent,
    rate_unit,
    rounded,
)
from experiments.report.result import notes_for
from experiments.studies.solve.result import CheckedOptimum, Solution


def headline(solution: Solution) -> str:
    if solution.retreads is None or len(solution.retread_options) < 2:
        return _when(solution)
    times = {0: "do not retread", 1: "retread once", 2: "retread up to twice"}
    return f"{_when(solution)}, and {times.get(solution.retreads, f'retread up to {solution.retreads} times')}"


def _when(solution: Solution) -> str:
    """Three digits, or as many more as it takes to stay near the optimum and within the bounds."""
    age, scenario = solution.decision.age, solution.case.scenario
    if age is None or solution.is_failure_in_effect:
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
    if solution.is_failure_in_effect:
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


def opening(solution: Solution) -> tuple[str, str]:
    """The headline and the lead."""
    title = headline(solution)
    if solution.evidence.action != "undecided":
        return title, lead(solution)
    return (
        f"{'The record' if solution.case.history else 'What is known'} does not decide this",
        f"The likeliest answer is to {title[0].lower()}{title[1:]}. `wearout run` says why that is in doubt, and what "
        "to do meanwhile.",
    )


def doubt_figure(solution: Solution) -> list[KeyFigure]:
    scenario, doubt = solution.case.scenario, solution.main.uncertainty
    if doubt is None:
        moves = {each.input: abs(each.age) for each in solution.sensitivity[scenario.main_objective] if each.age}
        if solution.case.history or not moves or solution.is_failure_in_effect:
            return []
        key = max(moves, key=lambda key: moves[key])
        return [
            KeyFigure("Doubt in the age", "not measured", f"1% in {input_text(key)} moves it {number(moves[key], 2)}%")
        ]
    label = f"Best age for {objective_text(scenario.main_objective)}"
    return [
        KeyFigure(
            label,
            age_range(doubt.age, scenario.age_unit),
            f"95% interval, from {'the record' if solution.case.history else 'the stated doubt in the lifetime'}",
        )
    ]


def saving_figure(
    scenario: Scenario,
    name: str,
    saving: float,
    share: float,
    interval: Interval | None,
    usage: float | None,
    against: str,
) -> KeyFigure:
    """`usage` is the fleet's in a year, if there is one."""
    unit, sign = scenario.objectives[name].unit, 1 if saving >= 0 else -1

    def shown(value: float) -> str:
        return amount(sign * value * usage, unit, name) if usage else number(sign * value, 3)

    ends = sorted((interval.low, interval.high), key=lambda end: sign * end) if interval else []
    reach = (
        f"{' to '.join(map(shown, ends))} (95%); " if ends and ends[0] != ends[1] and math.isfinite(sum(ends)) else ""
    )
    return KeyFigure(
        ("Saved" if saving >= 0 else "Added") + " a year" * bool(usage),
        shown(saving) + ("" if usage else f" {rate_unit(scenario, name)}"),
        f"{reach}{percent(abs(share))} of {objective_text(name)}, against {against}",
    )


def solved_figures(solution: Solution) -> list[KeyFigure]:
    decision = solution.decision
    savings = []
    for name, saving in decision.savings.items():
        doubt, share = solution.optima[name]["exact"].uncertainty, saving / (saving + decision.rates[name])
        interval = Interval(saving, *doubt.kept_saving) if doubt else None
        savings.append(saving_figure(solution.case.scenario, name, saving, share, interval, None, "running to failure"))
    return doubt_figure(solution) + ([] if solution.is_failure_in_effect else savings)


def remarks(solution: Solution, name: str, best: CheckedOptimum) -> list[str]:
    unit, said = solution.case.scenario.age_unit, []
    if best.age is None:
        said.append(f"running to failure is best, because {best.reason}")
    if best.near_optimal:
        said.append(f"{age_range(best.near_optimal, unit)} keeps 99% of the saving")
    said += [
        f"{each.name} binds (multiplier {number(each.multiplier, 3)}: the fall in the rate for each unit it is relaxed)"
        for each in best.kkt.constraints
        if each.multiplier
    ]
    if doubt := best.uncertainty:
        low, high = (number(value, 3) for value in doubt.saving)
        said.append(
            f"over {doubt.resamples:,} plausible lifetimes the best age is {age_range(doubt.age, unit)} and the saving "
            f"{low} to {high} (95%), and replacing early pays in {doubt.pays:.0%} of them"
        )
    block, (_, highest) = solution.block[name], solution.case.scenario.bounds.ages(solution.case.lifetime)
    if block.age and block.age <= highest:
        said.append(
            f"replacing all parts together is best every {rounded(block.age)} {unit}, at {number(block.rate, 5)}"
        )
    return [f"For {objective_text(name)}: {'; '.join(said)}."] if said else []


@notes_for.register
def notes(result: Solution) -> tuple[str, ...]:
    said, scenario = list(result.case.notes), result.case.scenario
    if scenario.doubt and not scenario.doubt_applies:
        said.append("The limits under [doubt] do not hold this lifetime's parameters, so they were not used.")
    for name, models in () if result.case.repair_fit else result.optima.items():
        age = models["exact"].age
        if result.case.history and not result.case.history.wear and age and age > result.case.history.lives.last_age:
            said.append(
                f"The optimum for {objective_text(name)}, {age_text(age, scenario.age_unit)}, lies beyond the oldest "
                "part in the record, so it is an extrapolation."
            )
        said += [
            f"The KKT check fails for {objective_text(name)} under the {model} model: {optimum.kkt.reason}."
            for model, optimum in models.items()
            if not optimum.kkt.satisfied
        ]
    if not result.pareto_check.satisfied:
        said.append("NSGA-II's front misses part of what a dense grid finds; try another --seed.")
    if not scenario.depot and any(objective.downtime for objective in scenario.objectives.values()):
        said.append("Downtime has a price but there is no [depot], so no time is lost and nothing is charged.")
    return tuple(said)

"""The decision in words, and what it is worth."""

from experiments.advice.advising import Advice
from experiments.advice.rules import REPAIR
from experiments.report.blocks import KeyFigure
from experiments.report.formatting import (
    age_range,
    age_text,
    input_text,
    number,
    objective_text,
    percent,
    rounded,
)
from experiments.report.result import notes_for
from experiments.studies.shared.advice_sections import opening as opening_of
from experiments.studies.solve.result import CheckedOptimum, Solution


def opening(solution: Solution, advice: Advice) -> tuple[str, str]:
    """The headline and the lead."""
    retreads = advice.choice.textbook.text.partition(", and ")[2]
    return opening_of(advice, (_when(solution) + (f", and {retreads}" if retreads else ""), _lead(solution)))


def _when(solution: Solution) -> str:
    """Three digits, or as many more as it takes to stay near the optimum and within the bounds."""
    age, scenario = solution.decision.age, solution.case.scenario
    if age is None or solution.is_failure_in_effect:
        return "Run to failure" + (", in effect" if age else "")
    low, high = scenario.bounds.ages(solution.case.lifetime)
    if age == solution.main.age and solution.main.near_optimal:
        low, high = solution.main.near_optimal
    digits = next((count for count in (3, 4, 5) if low <= float(f"{age:.{count}g}") <= high), 6)
    return f"Replace at {rounded(age, digits)} {scenario.age_unit}"


def _lead(solution: Solution) -> str:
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
    if is_optimum and any(constraint.multiplier for constraint in best.kkt.constraints):
        text += " The bounds set this age: without them another does better."
    elif is_optimum and best.near_optimal:
        text += f" Any age from {age_range(best.near_optimal, unit)} keeps 99% of the saving."
    return text


def doubt_figure(solution: Solution) -> list[KeyFigure]:
    """Of the best age, if the advice is an age."""
    scenario, doubt, rule = solution.case.scenario, solution.main.uncertainty, solution.advice.choice.likeliest
    if rule.family is REPAIR and (ages := solution.repair[scenario.main_objective].age_interval):
        shown = age_range(ages, scenario.age_unit).replace("at failure throughout", "never")
        return [KeyFigure(f"Best age for {objective_text(scenario.main_objective)}", shown, "95% interval")]
    if not rule.is_same(solution.advice.choice.textbook) or solution.evidence.is_extrapolation or solution.limited:
        return []
    if doubt is None:
        moves = {
            elasticity.input: abs(elasticity.age)
            for elasticity in solution.sensitivity[scenario.main_objective]
            if elasticity.age
        }
        if solution.case.history or not moves or solution.is_failure_in_effect:
            return []
        key = max(moves, key=lambda key: moves[key])
        return [
            KeyFigure("Doubt in the age", "not measured", f"1% in {input_text(key)} moves it {number(moves[key], 2)}%")
        ]
    label = f"Best age for {objective_text(scenario.main_objective)}"
    source = (
        "the record"
        if solution.case.history
        else "the stated doubt" + (" in the lifetime" if not scenario.doubts else "")
    )
    if solution.case.history and scenario.doubts:
        source += " and [doubt]"
    return [
        KeyFigure(
            label,
            age_range(doubt.age, scenario.age_unit),
            f"95% interval, from {source}",
        )
    ]


def remarks(solution: Solution, name: str, best: CheckedOptimum) -> list[str]:
    unit, said = solution.case.scenario.age_unit, []
    if best.age is None:
        said.append(f"running to failure is best, because {best.reason}")
    if best.near_optimal:
        said.append(f"{age_range(best.near_optimal, unit)} keeps 99% of the saving")
    said += [
        f"{constraint.name} binds (multiplier {number(constraint.multiplier, 3)}: "
        "the fall in the rate for each unit it is relaxed)"
        for constraint in best.kkt.constraints
        if constraint.multiplier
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
    return result.case_notes + own_notes(result)


def own_notes(result: Solution) -> tuple[str, ...]:
    said, scenario = [], result.case.scenario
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
    return tuple(said)

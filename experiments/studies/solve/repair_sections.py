"""Repairing failures, for a reader."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from analytic.errors import InputError
from analytic.rates import rate
from analytic.repairs import Process, repair_rate
from experiments.advice.evidence import COSTLY, FEWEST_FAILURES
from experiments.report.blocks import Block, Chart, KeyFigure, Paragraph, Section, Table
from experiments.report.formatting import (
    age_range,
    age_text,
    listed,
    number,
    objective_text,
    percent,
    rate_unit,
    rounded,
    sentence,
    with_range,
)
from experiments.report.result import Result, part
from experiments.report.style import axis, chosen, legend, line_style
from experiments.studies.solve.result import Solution
from experiments.studies.solve.wording import opening, solved_figures

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def rule_text(age: float | None, unit: str) -> str:
    return (
        f"repair failures, and replace at {rounded(age)} {unit}"
        if age
        else "repair failures, and replace at no set age"
    )


def against_replacing(solution: Solution) -> str:
    scenario, name = solution.case.scenario, solution.case.scenario.main_objective
    found, objective = solution.repair[name], scenario.objectives[name]
    share, what = percent(abs(found.saving.estimate) / solution.main.rate), objective_text(name)
    if found.is_cheaper is None:
        side = "lower" if found.saving.estimate > 0 else "higher"
        return f"Repairing seems {share} {side} in {what} than replacing what fails, but that is not established."
    if found.is_cheaper:
        return f"Each at its best age, repairing beats replacing what fails, by {share} of the {what}."
    text = f"Replacing what fails beats repairing it, which has {share} more {what}."
    if objective.repair_price >= objective.replacement + objective.failure:
        price = number(objective.replacement + objective.failure, 3)
        text += (
            f" That takes a new part after a failure at {price}, no more than a repair; check the price of `failure`."
        )
    return text


def repair_opening(solution: Solution) -> tuple[str, str]:
    """The headline and the lead, for a record that was fitted as repairs."""
    evidence, scenario = solution.repair_evidence, solution.case.scenario
    assert evidence is not None
    rule = rule_text(evidence.age, scenario.age_unit)
    if solution.stops_repairing:
        title, _ = opening(solution)
        otherwise = f"If failures must be repaired, the likeliest best is to {rule.partition('and ')[2]}."
        return f"Replace what fails instead of repairing it. {title}", f"{against_replacing(solution)} {otherwise}"
    if evidence.action != "undecided":
        why = f"That gives {solution.decision.rule} with repairs"
        if evidence.age is None:
            why = "After a repair, failures come too little faster with age to pay for a new part"
        elif any(
            math.isclose(evidence.age, each, rel_tol=1e-6) for each in scenario.bounds.ages(solution.case.lifetime)
        ):
            why = "The bounds set this age: without them another does better"
        if solution.case.replacing_beats_repairs:
            rule = f"if failures must be repaired, {rule.partition('and ')[2]}"
        return sentence(rule), f"{why}. {against_replacing(solution)}"
    cause = f"the chance that this is right is only {evidence.confidence:.0%}; more failures would settle it"
    if concerns := list(solution.case.recorded.reading.concerns):
        cause = listed(concerns)
    elif (evidence.rival_regret or 0) > COSTLY:
        cause = "the record rejects this model of repair; the notes say which to try"
    elif evidence.is_extrapolation:
        cause = f"the record ends at {rounded(evidence.record_ends)} {scenario.age_unit}; keep a few on well past that"
    elif solution.case.recorded.lives.failures < FEWEST_FAILURES:
        cause = f"that rests on under {FEWEST_FAILURES} failures"
    return (
        "The record does not decide this",
        f"The likeliest answer is to {rule}, but {cause}. Meanwhile, go on as you do today.",
    )


def repair_figures(solution: Solution) -> list[KeyFigure]:
    """Of the rule in the headline."""
    if solution.stops_repairing:
        return solved_figures(solution)
    scenario, age = solution.case.scenario, solution.repair_evidence and solution.repair_evidence.age
    ages, what = solution.repair[scenario.main_objective].age_interval, objective_text(scenario.main_objective)
    shown = age_range(ages, scenario.age_unit).replace("at failure throughout", "never") if ages else ""
    figures = [KeyFigure(f"Best age for {what}", shown, "95% interval, from the record")] * bool(
        ages and ages[0] < ages[1]
    )
    for name, objective in scenario.formula_objectives.items() if age else ():
        level = float(repair_rate(solution.case.lifetime, objective, age, scenario.repair.q))
        figures.append(KeyFigure(f"Long-run {objective_text(name)}", f"{number(level)} {rate_unit(scenario, name)}"))
    return figures


def repair_section(solution: Solution) -> Section:
    scenario, q = solution.case.scenario, solution.case.scenario.repair.q
    if not solution.repair:
        return Section("", [])
    rows = [
        [
            rate_unit(scenario, name),
            age_text(each.age) + " (past the record)" * each.is_extrapolation if each.age else "never",
            number(each.rate),
            number(solution.optima[name]["exact"].rate),
            with_range(each.saving) if each.age_interval else number(each.saving.estimate, 3),
        ]
        for name, each in solution.repair.items()
    ]
    header = ["In", f"Replace at ({scenario.age_unit})", "Repairing", "Replacing", "Saved by repairing"]
    blocks: list[Block] = [Table(header, rows, "Each rule at its own best age")]
    if not solution.case.repair_fit:
        left = "as old as it was" if q == 1 else f"with {percent(q)} of the age gained since the last"
        blocks.append(
            Paragraph(f"{against_replacing(solution)} A repair is assumed to leave a part {left} (repair.q).")
        )
    if unpriced := [objective_text(name) for name, each in scenario.objectives.items() if each.repair is None]:
        blocks.append(Paragraph(f"In {listed(unpriced)}, a repair was charged only its `failure`; give it a `repair`."))
    chart = Chart("repair", "The long-run rate of each rule; lower is better.", partial(repair_curve, solution))
    return Section("Repair or replace", [*blocks, chart])


def repair_curve(result: Result, objective: str | None = None, ax: Axes | None = None) -> Axes:
    """The rate against the age of replacement, when failures are repaired and when they are replaced."""
    solution = part(result, Solution)
    scenario, lifetime = solution.case.scenario, solution.case.lifetime
    if not solution.repair:
        raise InputError("this scenario has no price for a repair")
    name = chosen(scenario, objective)
    best, charges = solution.repair[name], scenario.formula_objectives[name]
    ax = axis(ax, "Repair or replace", f"Replacement age ({scenario.age_unit})", rate_unit(scenario, name))
    ages = np.linspace(0, max(2.5 * (best.age or lifetime.mean), 1.3 * (solution.optima[name]["exact"].age or 0)), 401)
    curves = Process(lifetime, scenario.repair.q).rates(charges, ages)[1:], rate(lifetime, charges, ages[1:])
    for place, (curve, label) in enumerate(zip(curves, ("failures repaired", "failures replaced"), strict=True)):
        ax.plot(ages[1:], curve, label=label, **line_style(place))
    if best.age:
        ax.plot(best.age, best.rate, "o", color=line_style(0)["color"])
    floor, (low, high) = float(charges.use_phase.at(0.0)), sorted(float(np.nanmin(each)) for each in curves)
    ax.set_ylim(low - 0.2 * abs(high - floor), high + 0.8 * abs(high - floor))
    legend(ax)
    return ax

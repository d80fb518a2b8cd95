"""Repairing failures, for a reader."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from analytic.errors import InputError
from analytic.rates import rate
from experiments.report.blocks import Block, Chart, Paragraph, Section, Table
from experiments.report.formatting import (
    age_text,
    listed,
    number,
    objective_text,
    percent,
    rate_unit,
    with_range,
)
from experiments.report.result import Result, part
from experiments.report.style import axis, chosen, legend, line_style
from experiments.studies.solve.result import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


def repair_section(solution: Solution) -> Section:
    scenario, q = solution.case.scenario, solution.case.scenario.repair.q
    if not solution.repair:
        return Section("", [])
    rows = [
        [
            rate_unit(scenario, name),
            age_text(repairing.age) + (" (past the record)" if repairing.is_extrapolation else "")
            if repairing.age
            else "never",
            number(repairing.rate),
            number(solution.optima[name]["exact"].rate),
            with_range(repairing.saving) if repairing.age_interval else number(repairing.saving.estimate, 3),
        ]
        for name, repairing in solution.repair.items()
    ]
    header = ["In", f"Replace at ({scenario.age_unit})", "Repairing", "Replacing", "Saved by repairing"]
    blocks: list[Block] = [Table(header, rows, "Each rule at its own best age"), Paragraph(against_replacing(solution))]
    if not solution.case.repair_fit:
        share = "its age" if scenario.repair.of_whole_age else "the age gained since the last"
        left = "as old as it was" if q == 1 else f"with {percent(q)} of {share}"
        blocks.append(Paragraph(f"A repair is assumed to leave a part {left} (repair.q)."))
    if unpriced := [
        objective_text(name) for name, objective in scenario.objectives.items() if objective.repair is None
    ]:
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
    curves = scenario.repair.process(lifetime).rates(charges, ages)[1:], rate(lifetime, charges, ages[1:])
    for place, (curve, label) in enumerate(zip(curves, ("failures repaired", "failures replaced"), strict=True)):
        ax.plot(ages[1:], curve, label=label, **line_style(place))
    if best.age:
        ax.plot(best.age, best.rate, "o", color=line_style(0)["color"])
    floor, (low, high) = float(charges.use_phase.at(0.0)), sorted(float(np.nanmin(curve)) for curve in curves)
    ax.set_ylim(low - 0.2 * abs(high - floor), high + 0.8 * abs(high - floor))
    legend(ax)
    return ax

"""Figures of a solution."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from analytic.errors import InputError
from analytic.rates import rate
from experiments.report.formatting import age_text, input_text, objective_text, rate_unit, sentence
from experiments.report.result import Result, held, part
from experiments.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SKY,
    axis,
    chosen,
    legend,
    line_style,
    logarithmic,
    reaches,
    rows,
    text,
)
from experiments.studies.solve.result import Solution, Tested, ages_to_simulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def rate_curve(result: Result, objective: str | None = None, ax: Axes | None = None) -> Axes:
    """Both models' rates against age, less the exact rate of running to failure, with a run's simulated ones."""
    solution = part(result, Solution)
    scenario, lifetime = solution.case.scenario, solution.case.lifetime
    name = chosen(scenario, objective)
    best, charges, unit = solution.optima[name]["exact"], scenario.formula_objectives[name], rate_unit(scenario, name)
    zero = best.run_to_failure_rate if math.isfinite(best.run_to_failure_rate) else best.rate
    against = "running to failure" if zero == best.run_to_failure_rate else "the best age"
    title = f"{sentence(objective_text(name))} against {against}"
    ax = axis(ax, title, f"Replacement age ({scenario.age_unit})", f"Difference ({unit})")
    tested = [age for age in ages_to_simulate(solution) if age] or [lifetime.mean]
    last = max(min(float(lifetime.quantile(0.999)), 3 * max(tested)), 1.1 * max(tested))
    ages = np.linspace(0.75 * min(tested), last, 300)
    exact, published = (rate(lifetime, charges, ages, model) - zero for model in ("exact", "published"))
    ax.plot(ages, exact, label="exact model", **line_style(0))
    if charges.drifts:
        ax.plot(ages, published, label="published model", **line_style(1))
    ax.axhline(0, color=GREY, linewidth=1, linestyle=":")
    if best.age:
        ax.axvline(best.age, color=GREEN, linewidth=1, label=text(f"optimum, {age_text(best.age, scenario.age_unit)}"))
    if solution.limited and (age := solution.decision.age) and age != best.age:
        label = text(f"within the limit, {age_text(age, scenario.age_unit)}")
        ax.axvline(age, color=ORANGE, linewidth=1, linestyle="--", label=label)
    lowest, highest = min(exact.min(), published.min(), 0), max(exact[ages >= min(tested)].max(), 0)
    if simulation := held(result, Tested):
        simulated = [outcome.rates[name] for outcome in simulation.policies]
        values = np.array([estimate.estimate for estimate in simulated]) - zero
        places = [last, *tested][: len(values)]
        ax.errorbar(
            places, values, reaches(simulated), fmt="o", color=INK, markersize=3.5, capsize=3, label="simulated, 95%"
        )
        ax.annotate("at failure", (last, values[0]), (2, 7), textcoords="offset points", ha="right", fontsize=8)
        lowest, highest = min(lowest, (values - reaches(simulated)[0]).min()), max(highest, values.max())
    if highest > lowest:
        ax.set_ylim(lowest - 0.08 * (highest - lowest), highest + 0.2 * (highest - lowest))
        ax.set_xlim(left=0.97 * ages[np.argmax(exact <= ax.get_ylim()[1])])
    legend(ax)
    return ax


def pareto_front(result: Result, objective: str | None = None, ax: Axes | None = None) -> Axes:
    """The main objective against another (by default the next), each less its rate when run to failure."""
    solution = part(result, Solution)
    scenario = solution.case.scenario
    others = [name for name in scenario.objectives if name != scenario.main_objective]
    if not others:
        raise InputError("a front needs at least two objectives")
    names = scenario.main_objective, chosen(scenario, objective or others[0])
    zeros = np.array([solution.optima[name]["exact"].run_to_failure_rate for name in names])
    ax = axis(
        ax,
        "The trade-off, against running to failure",
        *(f"Change in {objective_text(name)} ({rate_unit(scenario, name)})" for name in names),
    )

    def place(rates: dict[str, float]) -> np.ndarray:
        return np.array([rates[name] for name in names]) - zeros

    points = np.array([place(point.rates) for point in solution.pareto])
    if bands := [point.differences for point in solution.pareto if point.differences]:
        ends = np.array([[[band[name].low, band[name].high] for name in names] for band in bands])
        ends += place(solution.decision.rates)[:, None]
        ax.fill_between(points[:, 0], *ends[:, 1].T, color="#DCEBF5", linewidth=0, label="95%, from the chosen")
        some = np.linspace(0, len(points) - 1, 4).round().astype(int)
        ax.hlines(points[some, 1], *ends[some, 0].T, color=SKY, linewidth=0.8, zorder=1)
    if names[1] in scenario.decision.limits:
        ax.axhline(
            scenario.decision.limits[names[1]] - zeros[1], color=GREY, linestyle="--", linewidth=1, label="limit"
        )
    ax.plot(*points.T, "o", color=BLUE, markersize=3, label="front (NSGA-II)")
    for decision, marker, colour, word in (
        (solution.decision, "*", ORANGE, "chosen"),
        (solution.knee, "D", GREEN, "knee"),
    ):
        if decision:
            label = text(f"{word}, {age_text(decision.age, scenario.age_unit)}")
            ax.plot(*place(decision.rates), marker, color=colour, markersize=14 if marker == "*" else 7, label=label)
    if simulation := held(result, Tested):
        ages = [point.age or math.inf for point in solution.pareto]
        along = [
            outcome
            for outcome, age in zip(simulation.policies, ages_to_simulate(solution), strict=True)
            if 0.999 * min(ages) <= (age or math.inf) <= 1.001 * max(ages)
        ]
        xs, ys = ([outcome.differences[name] for outcome in along] for name in names)
        across, up = ([estimate.estimate for estimate in values] for values in (xs, ys))
        ax.errorbar(
            across,
            up,
            yerr=reaches(ys),
            xerr=reaches(xs),
            fmt="s",
            color=INK,
            markersize=3,
            capsize=2,
            label="simulated, 95%",
        )
    legend(ax)
    return ax


def ga_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """How far the genetic algorithm's best rate lies above the refined optimum, generation by generation."""
    ax = axis(ax, "The genetic algorithm closes in", "Generation", "Share above the optimal rate")
    for place, (name, models) in enumerate(part(result, Solution).optima.items()):
        excess = np.maximum(np.array(models["exact"].ga.best_rates) / models["exact"].rate - 1, 1e-16)
        ax.plot(
            np.arange(len(excess)) + 1,
            excess,
            drawstyle="steps-post",
            label=text(f" {objective_text(name)}", 24),
            **line_style(place),
        )
    logarithmic(ax, "y")
    legend(ax)
    return ax


def sensitivity_chart(result: Result, objective: str | None = None, ax: Axes | None = None) -> Axes:
    """The elasticities of an objective's optimal age and rate."""
    solution = part(result, Solution)
    name = chosen(solution.case.scenario, objective)
    found = sorted(solution.sensitivity[name], key=lambda elasticity: -abs(elasticity.age or 0) - abs(elasticity.rate))
    ax = axis(ax, f"What moves the {objective_text(name)} optimum", "% change for 1% more of the input")
    places = np.arange(len(found))
    if any(elasticity.age is not None for elasticity in found):
        ax.barh(places - 0.2, [elasticity.age or 0 for elasticity in found], 0.38, color=BLUE, label="optimal age")
    ax.barh(
        places + 0.2,
        [elasticity.rate for elasticity in found],
        0.38,
        color="white",
        edgecolor=ORANGE,
        hatch="////",
        label="its rate",
    )
    ax.axvline(0, color=INK, linewidth=0.8)
    rows(ax, (input_text(elasticity.input).removeprefix("the ") for elasticity in found))
    legend(ax)
    return ax

"""The optima, their checks, the front and the sensitivity."""

from functools import partial

import numpy as np

from experiments.formatting import NO_VALUE, age_range, age_text, number, percent, rate_unit, rounded
from experiments.report.blocks import Block, Chart, Paragraph, Section, Table
from experiments.report.charts import figure
from experiments.studies.run import Run
from experiments.studies.solve import CheckedOptimum, Solution

_FRONT_ROWS = 6


def optima(solution: Solution, shown: Solution | Run) -> Section:
    scenario, brief = solution.case.scenario, isinstance(shown, Run)
    unit = scenario.age_unit
    each = [
        (name, model, best)
        for name, models in solution.optima.items()
        for model, best in models.items()
        if model == "exact" or scenario.objectives[name].drifts
    ]
    rows = [
        [
            name,
            model,
            age_text(best.age),
            age_text(best.ga.age),
            "holds" if best.kkt.satisfied else "FAILS",
            number(best.rate, 7),
            number(best.run_to_failure_rate, 7),
            percent(best.saving / best.run_to_failure_rate),
        ]
        for name, model, best in each
    ]
    header = ["Objective", "Model", f"Age ({unit})", "By GA", "KKT", "Rate", "At failure", "Saving"]
    units = "; ".join(f"{name} in {rate_unit(scenario, name)}" for name in solution.optima)
    blocks: list[Block] = [Table(header, rows, words=(0, 1, 4)), Paragraph(f"Rates: {units}.", not brief)]
    for name, models in solution.optima.items():
        blocks += [Paragraph(text, not brief) for text in _remarks(solution, name, models["exact"])]
    if solution.positions:
        ages = "; ".join(f"{kind}, {age_text(best.age, unit)}" for kind, best in solution.positions.items())
        blocks.append(
            Paragraph(f"The positions differ. Each alone has its lowest {scenario.main_objective} at: {ages}.")
        )
    caption = "The difference from the exact rate of running to failure; lower is better."
    blocks += [Chart(f"rate {name}", caption, figure("rate_curve", shown, name)) for name in solution.optima]
    parts = [
        [
            f"{name}, {model}",
            *(number(value) for value in vars(best.breakdown).values()),
            f"{best.kkt.residual:.0e}" if best.kkt.residual else "0",
        ]
        for name, model, best in each
    ]
    header = ["At the optimum", "Replacement", "Failure", "Use", "KKT residual"]
    blocks.append(Table(header, parts, "Where each rate comes from", in_terminal=not brief))
    return Section("Optima", blocks)


def _remarks(solution: Solution, name: str, best: CheckedOptimum) -> list[str]:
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
            f"in {doubt.resamples:,} resampled records the best age is {age_range(doubt.age, unit)} and the saving "
            f"{low} to {high} (95%), and replacing early pays in {doubt.pays:.0%} of them"
        )
    block, (_, highest) = solution.block[name], solution.case.scenario.bounds.ages(solution.case.lifetime)
    if block.age and block.age <= highest:
        said.append(
            f"replacing all parts together is best every {rounded(block.age)} {unit}, at {number(block.rate, 5)}"
        )
    return [f"For {name}: {'; '.join(said)}."] if said else []


def trade_off(solution: Solution, shown: Solution | Run) -> Section:
    scenario, front = solution.case.scenario, solution.pareto
    names, main = list(scenario.objectives), scenario.main_objective
    if len(front) < 2:
        same = [Paragraph("There is no trade-off: the same policy is best for every objective.")]
        return Section("Trade-off", same * (len(names) > 1))
    priced = scenario.carbon_objective is not None
    rows = [
        [age_text(point.age), *(number(point.rates[name], 7) for name in names)]
        + [rounded(price) if price else NO_VALUE for price in (point.cost_per_tonne, point.marginal_cost_per_tonne)]
        * priced
        for point in (
            front[place] for place in np.unique(np.linspace(0, len(front) - 1, _FRONT_ROWS).round().astype(int))
        )
    ]
    money = scenario.objectives[scenario.cost_objective].unit or scenario.cost_objective
    header = [f"Age ({scenario.age_unit})", *names, *[f"{money} a tonne avoided", "At the margin"] * priced]
    check = solution.pareto_check
    text = (
        f"NSGA-II found {len(front)} ages on the front, "
        f"and a dense grid {'agrees' if check.satisfied else 'DISAGREES'}."
    )
    if solution.knee:
        text += f" The knee is at {age_text(solution.knee.age, scenario.age_unit)}." if solution.knee.age else ""
    caption = "Down and left is better; no point on the front beats another in every objective."
    charts = [Chart(f"front {name}", caption, figure("pareto_front", shown, name)) for name in names if name != main]
    return Section("Trade-off", [Paragraph(text), Table(header, rows), *charts])


def sensitivity(solution: Solution) -> Section:
    def cell(value: float | None) -> str:
        return NO_VALUE if value is None else f"{round(value, 4) + 0.0:.4f}".replace("-", "−")

    found = {name: {each.input: each for each in rows} for name, rows in solution.sensitivity.items()}
    rows = [
        [key, *(cell(getattr(by.get(key), what, None)) for by in found.values() for what in ("age", "rate"))]
        for key in dict.fromkeys(key for by in found.values() for key in by)
    ]
    header = ["Input", *(f"{name} {what}" for name in found for what in ("age", "rate"))]
    draw = partial(figure, "sensitivity_chart", solution)
    charts = [Chart(f"sensitivity {name}", f"Elasticities of the {name} optimum.", draw(name)) for name in found]
    return Section("Sensitivity", [Table(header, rows, "% change in each optimum for 1% more of an input"), *charts])


def convergence(shown: Solution | Run) -> Section:
    charts = [
        Chart(
            "ga convergence",
            "The best rate in each generation, against the refined root.",
            figure("ga_convergence", shown),
        )
    ]
    if isinstance(shown, Run) and shown.convergence:
        caption = "The simulated rate at the recommended age, as replications are added."
        charts.append(Chart("simulation convergence", caption, figure("simulation_convergence", shown)))
    return Section("Convergence", charts)

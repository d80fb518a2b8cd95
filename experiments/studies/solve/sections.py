"""The optima, their checks, the front and the sensitivity."""

from functools import partial

import numpy as np

from experiments.report.blocks import Block, Chart, Document, Paragraph, Section, Table
from experiments.report.formatting import (
    NO_VALUE,
    age_text,
    input_text,
    number,
    objective_text,
    percent,
    rate_unit,
    rounded,
)
from experiments.report.result import Result, document_for
from experiments.studies.shared.sections import case_document, inputs_section, record_sections
from experiments.studies.solve.figures import ga_convergence, pareto_front, rate_curve, sensitivity_chart
from experiments.studies.solve.repair_sections import repair_figures, repair_opening, repair_section
from experiments.studies.solve.result import Solution
from experiments.studies.solve.wording import opening, remarks, solved_figures

_FRONT_ROWS = 6


def optima(solution: Solution, shown: Result) -> Section:
    scenario, brief = solution.case.scenario, shown is not solution
    unit = scenario.age_unit
    each = [
        (name, model, best)
        for name, models in solution.optima.items()
        for model, best in models.items()
        if model == "exact" or scenario.objectives[name].drifts
    ]
    rows = [
        [
            objective_text(name),
            model,
            age_text(best.age),
            age_text(best.ga.age),
            "holds" if best.kkt.satisfied else "FAILS",
            number(best.rate),
            number(best.run_to_failure_rate),
            percent(best.saving / best.run_to_failure_rate),
        ]
        for name, model, best in each
    ]
    header = ["Objective", "Model", f"Age ({unit})", "By GA", "KKT", "Rate", "At failure", "Saving"]
    units = "; ".join(f"{objective_text(name)} in {rate_unit(scenario, name)}" for name in solution.optima)
    blocks: list[Block] = [Table(header, rows, words=(0, 1, 4)), Paragraph(f"Rates: {units}.", not brief)]
    for name, models in solution.optima.items():
        blocks += [Paragraph(text, not brief) for text in remarks(solution, name, models["exact"])]
    if solution.positions:
        ages = "; ".join(f"{kind}, {age_text(best.age, unit)}" for kind, best in solution.positions.items())
        blocks.append(
            Paragraph(
                f"The positions differ. Each alone has its lowest {objective_text(scenario.main_objective)} at: {ages}."
            )
        )
    if len(solution.retread_options) > 1:
        rows = [
            [
                str(each.most),
                *(text for name in each.ages for text in (age_text(each.ages[name]), number(each.rates[name]))),
            ]
            for each in solution.retread_options
        ]
        header = [
            "Most retreads",
            *(text for name in solution.optima for text in (f"Age ({unit})", rate_unit(scenario, name))),
        ]
        blocks.append(Table(header, rows, "Each objective's best age and rate, by the retreads that a casing may get"))
    caption = "The difference from the exact rate of running to failure; lower is better."
    blocks += [Chart(f"rate {name}", caption, partial(rate_curve, shown, name)) for name in solution.optima]
    parts = [
        [
            f"{objective_text(name)}, {model}",
            *(number(value) for value in vars(best.breakdown).values()),
            f"{best.kkt.residual:.0e}" if best.kkt.residual else "0",
        ]
        for name, model, best in each
    ]
    header = ["At the optimum", "Replacement", "Failure", "Use", "KKT residual"]
    blocks.append(Table(header, parts, "Where each rate comes from", in_terminal=not brief))
    return Section("Optima", blocks)


def trade_off(solution: Solution, shown: Result) -> Section:
    scenario, front = solution.case.scenario, solution.pareto
    names, main = list(scenario.objectives), scenario.main_objective
    if len(front) < 2:
        same = [Paragraph("There is no trade-off: the same policy is best for every objective.")]
        return Section("Trade-off", same * (len(names) > 1))
    priced = scenario.carbon_objective is not None
    lowest = {name: min(point.rates[name] for point in front) for name in names}
    rows = [
        [age_text(point.age), *(percent(point.rates[name] / lowest[name] - 1) for name in names)]
        + [rounded(price) if price else NO_VALUE for price in (point.cost_per_tonne, point.marginal_cost_per_tonne)]
        * priced
        for point in (
            front[place] for place in np.unique(np.linspace(0, len(front) - 1, _FRONT_ROWS).round().astype(int))
        )
    ]
    money = scenario.objectives[scenario.cost_objective].unit or scenario.cost_objective
    header = [
        f"Age ({scenario.age_unit})",
        *(f"Extra {objective_text(name)}" for name in names),
        *[f"{money} a tonne avoided", "At the margin"] * priced,
    ]
    check = solution.pareto_check
    text = (
        f"NSGA-II found {len(front)} ages on the front, "
        f"and a dense grid {'agrees' if check.satisfied else 'DISAGREES'}."
    )
    if solution.knee:
        text += f" The knee is at {age_text(solution.knee.age, scenario.age_unit)}." if solution.knee.age else ""
    caption = "Down and left is better; no point on the front beats another in every objective."
    charts = [Chart(f"front {name}", caption, partial(pareto_front, shown, name)) for name in names if name != main]
    return Section("Trade-off", [Paragraph(text), Table(header, rows), *charts])


def sensitivity(solution: Solution) -> Section:
    def cell(value: float | None) -> str:
        return NO_VALUE if value is None else f"{round(value, 4) + 0.0:.4f}".replace("-", "−")

    found = {name: {each.input: each for each in rows} for name, rows in solution.sensitivity.items()}
    rows = [
        [
            input_text(key).removeprefix("the "),
            *(cell(getattr(by.get(key), what, None)) for by in found.values() for what in ("age", "rate")),
        ]
        for key in dict.fromkeys(key for by in found.values() for key in by)
    ]
    header = ["Input", *(f"{objective_text(name)} {what}" for name in found for what in ("age", "rate"))]
    charts = [
        Chart(f"sensitivity {name}", f"Elasticities of the {name} optimum.", partial(sensitivity_chart, solution, name))
        for name in found
    ]
    return Section("Sensitivity", [Table(header, rows, "% change in each optimum for 1% more of an input"), *charts])


def convergence(shown: Result, *more: Chart) -> Section:
    caption = "The best rate in each generation, against the refined root."
    return Section("Convergence", [Chart("ga convergence", caption, partial(ga_convergence, shown)), *more])


@document_for.register
def solve_document(solved: Solution) -> Document:
    if solved.case.repair_fit:
        own = [repair_section(solved), *record_sections(solved.case), inputs_section(solved.case, solved.command)]
        return case_document(solved.case, *repair_opening(solved), repair_figures(solved), own)
    sections = [
        *record_sections(solved.case),
        optima(solved, solved),
        repair_section(solved),
        trade_off(solved, solved),
        sensitivity(solved),
        convergence(solved),
        inputs_section(solved.case, solved.command),
    ]
    figures = solved_figures(solved)
    (title, lead), repair = opening(solved), solved.repair.get(solved.case.scenario.main_objective)
    if repair and repair.is_cheaper and solved.evidence.action != "undecided":
        title += f"; repairing failures is {percent(repair.saving.estimate / solved.main.rate, 1)} cheaper still"
    return case_document(solved.case, title, lead, figures, sections)

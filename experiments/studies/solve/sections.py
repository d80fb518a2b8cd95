"""The optima, their checks, the front and the sensitivity."""

from functools import partial

import numpy as np

from analytic.limited import LimitedOptimum
from experiments.advice.advising import Advice
from experiments.advice.rules import AGE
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
from experiments.studies.shared.advice_sections import advice_figures, front_section, rules_section, trust_figure
from experiments.studies.shared.check_sections import checks_section
from experiments.studies.shared.sections import case_document, inputs_section, record_sections
from experiments.studies.shared.worth_sections import information_section, limits_section
from experiments.studies.solve.figures import ga_convergence, pareto_front, rate_curve, sensitivity_chart
from experiments.studies.solve.repair_sections import repair_section
from experiments.studies.solve.result import Solution
from experiments.studies.solve.wording import doubt_figure, opening, remarks

_FRONT_ROWS = 6


def optima(solution: Solution, shown: Result) -> Section:
    scenario, brief = solution.case.scenario, shown is not solution
    unit = scenario.age_unit
    by_objective = [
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
        for name, model, best in by_objective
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
                str(option.most),
                *(text for name in option.ages for text in (age_text(option.ages[name]), number(option.rates[name]))),
            ]
            for option in solution.retread_options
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
        for name, model, best in by_objective
    ]
    header = ["At the optimum", "Replacement", "Failure", "Use", "KKT residual"]
    blocks.append(Table(header, parts, "Where each rate comes from", in_terminal=not brief))
    return Section("Optima", blocks)


def trade_off(solution: Solution, shown: Result) -> Section:
    scenario, front = solution.case.scenario, solution.pareto
    names, main = list(scenario.objectives), scenario.main_objective
    title = "Trade-off" + (", by age alone" if solution.advice.choice.likeliest.family is not AGE else "")
    if len(front) < 2:
        same = [Paragraph("There is no trade-off: the same policy is best for every objective.")]
        return Section(title, same * (len(names) > 1))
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
        *([f"{money} a tonne avoided", "At the margin"] if priced else []),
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
    return Section(title, [Paragraph(text), Table(header, rows), *charts])


def sensitivity(solution: Solution) -> Section:
    def cell(value: float | None) -> str:
        return NO_VALUE if value is None else f"{round(value, 4) + 0.0:.4f}".replace("-", "−")

    found = {name: {elasticity.input: elasticity for elasticity in rows} for name, rows in solution.sensitivity.items()}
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


def of_the_age(solution: Solution, sections: list[Section], on_screen: bool = False) -> list[Section]:
    """The solver's diagnostics. They are folded below an advice that rests on a record, or that is of another rule."""
    case, advice = solution.case, solution.advice
    is_first = not case.history and advice.rule.is_same(advice.choice.textbook)
    return (
        [] if case.repair_fit else [section if is_first or on_screen else section.page_only() for section in sections]
    )


def around(
    advice: Advice,
    sections: list[Section],
    last: list[Section],
    brief: bool = False,
    limited: LimitedOptimum | None = None,
) -> list[Section]:
    """The paper's case opens with its solver and its simulation, and any other with the rules."""
    rules, case = [rules_section(advice), front_section(advice)], advice.rule.case
    is_papers = not case.history and advice.rule.is_same(advice.choice.textbook)
    first = [limits_section(advice, limited), information_section(advice)]
    if not is_papers:
        return [*first, *rules, checks_section(advice), *record_sections(case), *sections, *last]
    return [
        *first,
        *sections,
        *(section.page_only() if brief and not advice.choice.today else section for section in rules),
        *last,
    ]


@document_for.register
def solve_document(solved: Solution) -> Document:
    advice, is_an_age = solved.advice, solved.advice.choice.likeliest.family is AGE
    sections = [
        *of_the_age(solved, [optima(solved, solved), trade_off(solved, solved)], on_screen=is_an_age),
        repair_section(solved),
    ]
    last = [*of_the_age(solved, [sensitivity(solved), convergence(solved)]), inputs_section(solved.case, "solve")]
    figures = [*doubt_figure(solved), *advice_figures(advice), *([trust_figure(advice)] if solved.case.history else [])]
    return case_document(
        solved.case, *opening(solved, advice), figures, around(advice, sections, last, limited=solved.limited)
    )

"""The document of a plan: the parts that are due, and what they take."""

import math
from dataclasses import replace

import pandas as pd

from analytic.fitting.product_limit import Interval
from experiments.report.blocks import Block, Document, KeyFigure, Paragraph, Section, Table
from experiments.report.formatting import NO_VALUE, amount, counted, number, percent, rounded, with_range
from experiments.report.result import document_for
from experiments.studies.forecast.sections import past_forecasts
from experiments.studies.groups.sections import comparison_chart
from experiments.studies.groups.wording import some
from experiments.studies.plan.budget_sections import budget_figures, coming_years, expected
from experiments.studies.plan.groups import GroupPlans
from experiments.studies.plan.result import Plan, Work
from experiments.studies.plan.wording import opening
from experiments.studies.plan.work_sections import came_true, deferred, services, since_figure
from experiments.studies.shared.groups import cases_document
from experiments.studies.shared.sections import case_document, inputs_section, record_sections

_PARTS_SHOWN = {"terminal": 12, "page": 100}


def running_parts(parts: pd.DataFrame) -> Section:
    named = [
        column for column in ("vehicle", "position", "serial") if column in parts and (parts[column] != "").any()
    ] or ["row"]
    named = (["group"] if "group" in parts and not parts["group"].equals(parts["position"]) else []) + named
    several, is_read = bool((parts["count"] > 1).any()), "remaining" in parts
    header = [*map(str.capitalize, named), *(["Parts"] if several else []), "Age", "Status"]
    header += (
        ["Reading", "Left to the limit (95%)", "Pull on"] if is_read else ["Due in", "Due on", "May fail", "If kept"]
    )

    def day(value: object) -> str:
        return value if isinstance(value, str) else ""

    rows = []
    for part in parts.head(_PARTS_SHOWN["page"]).to_dict("records"):
        row = [
            *(str(part[column]) for column in named),
            *([f"{part['count']:,}"] if several else []),
            number(part["age"], 3),
        ]
        row.append("deferred" if part.get("deferred") else part["status"])
        if is_read:
            left = with_range(Interval(*(part[f"remaining{end}"] for end in ("", "_low", "_high"))))
            row += [number(part["reading"], 2), left, day(part.get("due_on"))]
        else:
            row += [number(part["due_in"], 3) if math.isfinite(part["due_in"]) else NO_VALUE, day(part.get("due_on"))]
            row += [f"{part[key]:.1%}".replace("100.0%", ">99.9%") for key in ("chance_of_failure", "chance_if_kept")]
        rows.append(row)
    first, words = _PARTS_SHOWN["terminal"], (*range(len(named)), header.index("Status"))
    caption = "Most urgent first, with the chance of failing in the period: before its replacement, and if left on."
    caption = "Most urgent first, each by its own readings." if is_read else caption
    blocks: list[Block] = [Table(header, rows[:first], caption, words)]
    if len(rows) > first:
        blocks.append(Table(header, rows[first:], "The next most urgent", words, in_terminal=False))
        blocks.append(Paragraph(f"All {len(parts):,} rows are in results.xlsx and plan.csv, which --out writes."))
    return Section("Running parts", blocks)


def _figures(work: Work) -> list[KeyFigure]:
    scenario, spend = work.scenario, work.coming.of("spend")
    counts = [
        KeyFigure(
            label, number(interval.estimate, 2), f"{interval.low:,.0f} to {interval.high:,.0f} (95%)", interval, "parts"
        )
        for label, interval in (("Spares to expect", work.spares), ("Failures to expect", work.failures))
    ]
    chance, unit = percent(scenario.plan.stock_chance), scenario.objectives[scenario.cost_objective].unit
    stock = KeyFigure("Stock to hold", f"{work.stock:,}", f"for a {chance} chance of not running out in the period")
    reach = f"{rounded(spend.low)} to {rounded(spend.high)} (95%), on parts and failures"
    money = KeyFigure("Spend to expect", amount(spend.estimate, unit or " "), reach, spend, unit)
    return [*since_figure(work), *counts, stock, money, *budget_figures(work.budget, scenario)]


def _of_which(work: Work) -> str:
    return f"; {work.deferral.deferred:,} must wait for the budget" if work.deferral and work.deferral.deferred else ""


def work_sections(work: Work) -> list[Section]:
    first = [
        came_true(work),
        deferred(work),
        services(work),
        coming_years(work, with_one_bar=True),
        running_parts(work.parts),
    ]
    return [*first, past_forecasts(work.past_forecasts, work.scenario.age_unit, is_brief=True)]


@document_for.register
def plan_document(plan: Plan) -> Document:
    sections = [*work_sections(plan), *record_sections(plan.case), inputs_section(plan.case, plan.command)]
    document = case_document(plan.case, *opening(plan), _figures(plan), sections, per_part=True)
    return replace(document, headline=document.headline + _of_which(plan), picture="years" if plan.budget else "")


@document_for.register
def plans_document(result: GroupPlans) -> Document:
    plans = result.plans
    rows = [
        [
            name,
            plan.rule + (" (meanwhile)" if plan.is_for_the_meantime else ""),
            *(f"{plan.count(*statuses):,}" for statuses in (("overdue", "due", "later"), ("overdue",), ("due",))),
            expected(plan.spares),
            f"{plan.stock:,}",
            expected(plan.failures),
        ]
        for name, plan in plans.items()
    ]
    table = Table([result.by, "Rule", "Running", "Overdue", "Due", "Spares", "Stock", "Failures"], rows, words=(0, 1))
    chart = comparison_chart({name: plan.spares for name, plan in plans.items()}, "Spares to expect", "Parts")
    headline = f"{counted(result.count('overdue'), 'part')} overdue, and {result.count('due'):,} more due"
    lead = f"Of {result.count('overdue', 'due', 'later'):,} running parts in {counted(len(plans), 'group')}."
    if undecided := [name for name, plan in plans.items() if plan.is_for_the_meantime]:
        lead += f" The rule is undecided for {some(undecided)}, so that part of the plan is for the meantime."
    if unplanned := [group.group for group in result.groups if not group.result]:
        lead += f" The totals leave out {some(unplanned)}."
    document = cases_document(
        result, headline, lead, [*chart, table], figures=_figures(result), more=work_sections(result)
    )
    return replace(document, headline=headline + _of_which(result), notes=result.since.notes if result.since else ())

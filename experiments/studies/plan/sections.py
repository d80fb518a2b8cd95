"""The parts that are due."""

import math
from dataclasses import replace

import pandas as pd

from analytic.fitting.product_limit import Interval
from experiments.report.blocks import Block, Document, KeyFigure, Paragraph, Section, Table
from experiments.report.formatting import (
    NO_VALUE,
    number,
    with_range,
)
from experiments.report.result import document_for
from experiments.studies.plan.budget_sections import budget_figures, coming_years
from experiments.studies.plan.result import Plan
from experiments.studies.plan.wording import opening
from experiments.studies.shared.sections import case_document, inputs_section, record_sections

_PARTS_SHOWN = {"terminal": 12, "page": 100}


def running_parts(parts: pd.DataFrame) -> Section:
    named = [
        column for column in ("vehicle", "position", "serial") if column in parts and (parts[column] != "").any()
    ] or ["row"]
    named = ["group"] * ("group" in parts and not parts["group"].equals(parts["position"])) + named
    several = bool((parts["count"] > 1).any())
    header = [*map(str.capitalize, named), *["Parts"] * several, "Age", "Status", "Due in", "May fail", "If kept"]
    rows = [
        [
            *(str(part[column]) for column in named),
            *[f"{part['count']:,}"] * several,
            number(part["age"], 3),
            part["status"],
        ]
        + [number(part["due_in"], 3) if math.isfinite(part["due_in"]) else NO_VALUE]
        + [f"{part[chance]:.1%}".replace("100.0%", ">99.9%") for chance in ("chance_of_failure", "chance_if_kept")]
        for part in parts.head(_PARTS_SHOWN["page"]).to_dict("records")
    ]
    if "remaining" in parts:
        header = [*header[:-3], "Left to the limit (95%)", "Pull on", "Earliest"]
        for row, part in zip(rows, parts.to_dict("records"), strict=False):
            left = with_range(Interval(*(part[f"remaining{end}"] for end in ("", "_low", "_high"))))
            row[-3:] = [
                left,
                *(day if isinstance(day := part[key], str) else "" for key in ("pull_date", "pull_date_low")),
            ]
    first, words = _PARTS_SHOWN["terminal"], (*range(len(named)), header.index("Status"))
    caption = "Most urgent first, with the chance of failing in the period: before its replacement, and if left on."
    caption = "Most urgent first, each by its own readings." if "remaining" in parts else caption
    blocks: list[Block] = [Table(header, rows[:first], caption, words)]
    if len(rows) > first:
        blocks.append(Table(header, rows[first:], "The next most urgent", words, in_terminal=False))
        blocks.append(Paragraph(f"All {len(parts):,} rows are in plan.csv, which --out writes."))
    return Section("Running parts", blocks)


def demand_figures(spares: Interval, failures: Interval) -> list[KeyFigure]:
    return [
        KeyFigure(label, number(each.estimate, 2), f"{each.low:,.0f} to {each.high:,.0f} (95%)")
        for label, each in (("Spares to expect", spares), ("Failures to expect", failures))
    ]


@document_for.register
def plan_document(plan: Plan) -> Document:
    sections = [
        coming_years(plan, plan.budget, plan.scenario),
        running_parts(plan.parts),
        *record_sections(plan.case),
        inputs_section(plan.case, plan.command),
    ]
    figures = [*demand_figures(plan.spares, plan.failures), *budget_figures(plan.budget, plan.scenario)]
    document = case_document(plan.case, *opening(plan), figures, sections, per_part=True)
    return replace(document, picture="years" * bool(plan.budget))

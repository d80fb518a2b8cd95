"""A run at a glance: what to do, the rules, the budget and the verdict. A preview has it before any simulation."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from experiments.advice.advising import Advice, advise
from experiments.advice.case import Case
from experiments.advice.examining import case_of
from experiments.inputs.scenario import Scenario
from experiments.parts.usage import Whereabouts
from experiments.records.history import History
from experiments.report.blocks import Block, Chart, Document, Facts, Section, Table
from experiments.report.result import document_of, notes_for
from experiments.studies.groups.wording import without_result
from experiments.studies.plan.budget_sections import coming_years
from experiments.studies.plan.result import Plan, Work
from experiments.studies.plan.study import planned, typical_life
from experiments.studies.plan.work_sections import deferred
from experiments.studies.read.wording import asked
from experiments.studies.run.case import next_work
from experiments.studies.run.groups import GroupRuns, ranked_and_planned
from experiments.studies.run.page import groups_page, one_page
from experiments.studies.run.result import Run
from experiments.studies.run.sections import checks
from experiments.studies.shared.advice_sections import advice_figures, opening, rules_section
from experiments.studies.shared.groups import study_groups
from experiments.studies.shared.notes import CaseResult
from experiments.studies.shared.opening import opened
from experiments.studies.shared.sections import case_document
from experiments.studies.solve.groups import ranking

_MOST_TABLES = 12


@dataclass(frozen=True, eq=False, repr=False)
class Preview(CaseResult):
    """A run's advice and a rough plan, untested."""

    case: Case
    advice: Advice
    plan: Plan | None = None
    unplanned: str = ""
    command = "run"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def _fields(self) -> dict[str, Any]:
        return {"policy": self.advice.policy}


@notes_for.register
def _notes(result: Preview) -> tuple[str, ...]:
    return result.case_notes


def _advised(case: Case, advice: Advice | None, vehicles: Whereabouts | None, life: float | None = None) -> Preview:
    advice = advice or advise(case)
    return Preview(case, advice, *(next_work(case, advice, vehicles, life, is_rough=True) if vehicles else (None, "")))


def preview(scenario: Scenario, history: History | None) -> Document:
    """With the rules that `run` will choose, and no trust, since its tests may lower that.

    Under `experiments.running.memory.remembering`, other prices cost no new fit.
    """
    scenario, history = opened(scenario, history)
    vehicles = Whereabouts.of(history) if history else None
    if history and history.has_groups:
        fields = study_groups(scenario, history, partial(_advised, vehicles=vehicles, life=typical_life(history)))
        groups = ranked_and_planned(scenario, history, fields)
        document = Document(scenario.name, *ranking(groups)[:2], notes=groups.notes, questions=asked(history.questions))
        return _with_sections(groups_page(document, groups, groups.plan, False), _of_groups(groups), groups.plan)
    found = _advised(case_of(scenario, history), None, vehicles)
    work = planned(scenario, {"": found.plan}, {}) if found.plan else None
    usage = scenario.fleet.yearly_usage if scenario.fleet else None
    document = case_document(found.case, *opening(found.advice), advice_figures(found.advice, usage), (), found.notes)
    if history:
        document = one_page(document, found.advice, work, found.unplanned, is_rated=False)
    return _with_sections(document, [rules_section(found.advice)], work)


def glance(result: Run | GroupRuns) -> tuple[Document, Section]:
    """As the preview, and the simulation's verdict."""
    document = document_of(result)
    if isinstance(result, Run):
        rules, verdict = [rules_section(result.advice)], checks(result)
        verdict = replace(verdict, blocks=verdict.blocks[:1])
    else:
        said = [
            (label, f"{group.group}, {text}")
            for group in result.ranked[:_MOST_TABLES]
            for facts in checks(group.result).blocks[:1]
            if isinstance(facts, Facts)
            for label, text in facts.items
        ]
        rules, verdict = _of_groups(result), Section("Simulation", [Facts(said)])
    charts = [block for section in rules[:1] for block in section.blocks if isinstance(block, Chart)]
    if isinstance(result, GroupRuns):
        charts = [block for block in ranking(result)[2] if isinstance(block, Chart)]
    document = _with_sections(document, rules, result.plan)
    return replace(document, sections=[*document.sections, Section("In a picture", charts)]), verdict


def _of_groups(result: GroupRuns) -> list[Section]:
    left_out = [(group.group, without_result(group, result.unit)) for group in result.groups if group.result is None]
    sections = [Section("With no result", [Facts(left_out)])] if left_out else []
    if result.advice:
        return [rules_section(result.advice), *sections]
    tables: list[Block] = [
        replace(block, caption=f"{group.group}. {block.caption}")
        for group in result.ranked[:_MOST_TABLES]
        for block in rules_section(group.result.advice).blocks
        if isinstance(block, Table)
    ]
    return [Section("The rules", tables), *sections]


def _with_sections(document: Document, rules: list[Section], work: Work | None) -> Document:
    """With no charts, which are slow to draw."""
    sections = [*rules, *([deferred(work), coming_years(work)] if work else [])]
    plain = [
        replace(section, blocks=[block for block in section.blocks if not isinstance(block, Chart)])
        for section in sections
    ]
    return replace(document, sections=plain, picture="")

"""The document of a run whose record was fitted as repairs."""

import math
from dataclasses import replace

from experiments.report.blocks import Document, Facts, KeyFigure, Section
from experiments.report.formatting import policy_text, sentence
from experiments.report.result import document_for, notes_for
from experiments.studies.backtest.sections import backtesting
from experiments.studies.run.repair_trial import is_far_off
from experiments.studies.run.repairs import RepairRun
from experiments.studies.shared.sections import case_document, inputs_section, record_sections
from experiments.studies.shared.verdicts import prediction
from experiments.studies.simulate.sections import policies, verdict_tables
from experiments.studies.simulate.wording import size_of
from experiments.studies.solve.repair_sections import repair_figures, repair_opening, repair_section
from experiments.studies.solve.wording import saving_figure
from sim.policy_text import parse_policy


@notes_for.register
def notes(result: RepairRun) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*result.solution.notes, *result.backtest.notes]))


@document_for.register
def repair_run_document(run: RepairRun) -> Document:
    advice, case, scenario = run.recommendation, run.case, run.case.scenario
    figures, name = repair_figures(run.solution), scenario.main_objective
    if advice.saving and advice.action != "undecided":
        usage = scenario.fleet.parts * scenario.require_calendar("a yearly saving") if scenario.fleet else None
        share = advice.saving.estimate / (prediction(scenario, parse_policy(str(advice.today)), name) or math.inf)
        against = f"today's rule ({policy_text(str(advice.today), scenario.age_unit)})"
        figures.append(saving_figure(scenario, name, advice.saving.estimate, share, advice.saving, usage, against))
    figures.append(KeyFigure("Trust", advice.trust, f"{sentence('; '.join(advice.reasons))}."))
    verdicts = Facts([(each.verdict, each.explanation) for each in run.checks])
    simulated = [Section("Simulation", [verdicts])]
    if run.simulation:
        simulated = [Section(f"Simulation: {size_of(run.simulation)}", [verdicts, *verdict_tables(run.simulation)])]
        simulated.append(policies(run.simulation).page_only())
    sections = [
        *record_sections(case),
        repair_section(run.solution),
        *simulated,
        backtesting(run.backtest, brief=True),
        inputs_section(case, run.command),
    ]
    title, lead = repair_opening(run.solution)
    if is_far_off(run.simulation):
        title = "The formulas do not hold for this fleet"
        lead = (
            f"{run.checks[0].explanation} `wearout simulate --policy repair --policy age` searches in the fleet itself."
        )
    return replace(case_document(case, title, lead, figures, sections), picture="repair")

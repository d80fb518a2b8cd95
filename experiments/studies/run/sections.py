"""The document of a run, drawn from those of its parts."""

import re
from dataclasses import replace
from functools import partial

from experiments.report.blocks import Block, Chart, Document, Facts, Section
from experiments.report.formatting import objective_text
from experiments.report.result import document_for
from experiments.studies.assumptions.sections import assumptions
from experiments.studies.backtest.sections import backtesting
from experiments.studies.run.figures import price_chart, simulation_convergence
from experiments.studies.run.page import one_page
from experiments.studies.run.result import Run
from experiments.studies.run.wording import run_figures
from experiments.studies.shared.sections import case_document, inputs_section
from experiments.studies.simulate.sections import fleet, policies, verdict_tables
from experiments.studies.simulate.wording import size_of
from experiments.studies.solve.repair_sections import repair_section
from experiments.studies.solve.sections import around, convergence, of_the_age, optima, sensitivity, trade_off
from experiments.studies.solve.wording import opening


def checks(run: Run) -> Section:
    """If another rule is advised, only its own check is on the first screen."""

    def subject(text: str) -> str:
        return re.sub(r"\w+", lambda word: objective_text(word[0]), text)

    items = [(check.verdict, f"{subject(check.subject)}: {check.explanation}") for check in run.checks]
    is_another = run.tries_another_rule
    first, simulation = len(items) - run.rule_checks if is_another else 0, run.trial if is_another else run.simulation
    blocks: list[Block] = [Facts(items[first:]), *([Facts(items[:first], in_terminal=False)] if first else [])]
    blocks += verdict_tables(run.simulation, of_a_run=bool(run.of_the_age)) if run.simulation else []
    return Section("Simulation" + (f": {size_of(simulation)}" if simulation else ""), blocks)


def _failure_price(run: Run) -> Section:
    caption = "The best age at other prices of a failure. In the shaded range, the advice is within 2% of the best."
    chart = Chart("failure price", caption, partial(price_chart, run))
    return Section(
        "If a failure costs more or less", [chart] if run.of_the_age and run.of_the_age.failure_price else [], False
    )


@document_for.register
def run_document(run: Run) -> Document:
    solved, case = run.solution, run.case
    caption = "The simulated rate at the recommended age, as replications are added."
    settling = Chart("simulation convergence", caption, partial(simulation_convergence, run))
    advice, trial = run.advice, run.trial if run.of_the_age else run.simulation
    is_the_age = advice.rule.is_same(advice.choice.textbook)
    sections = [
        *of_the_age(solved, [optima(solved, run), trade_off(solved, run).page_only(), _failure_price(run)]),
        repair_section(solved),
        checks(run),
        *([policies(trial).page_only()] if trial else []),
        *([fleet(shown).page_only()] if (shown := run.simulation if is_the_age else trial) else []),
    ]
    last = [
        *([backtesting(run.backtest, brief=True)] if run.backtest else []),
        *([assumptions(run.audit)] if run.audit else []),
        *of_the_age(
            solved, [sensitivity(solved).page_only(), convergence(run, *([settling] if run.convergence else []))]
        ),
        inputs_section(case, run.command),
    ]
    notes = run.of_the_age.caveats if run.of_the_age and is_the_age else []
    document = case_document(
        case, *opening(solved, advice), run_figures(run), around(advice, sections, last, True, solved.limited), notes
    )
    if case.history:
        return one_page(document, advice, run.plan, run.unplanned)
    return replace(
        document, picture=f"rate {case.scenario.main_objective}" if is_the_age and run.of_the_age else "rules"
    )

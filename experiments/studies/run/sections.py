"""The document of a run, drawn from those of its parts."""

import re
from dataclasses import replace
from functools import partial

from experiments.report.blocks import Chart, Document, Facts, Section
from experiments.report.formatting import objective_text
from experiments.report.result import document_for
from experiments.studies.assumptions.sections import assumptions
from experiments.studies.backtest.sections import backtesting
from experiments.studies.run.figures import price_chart, simulation_convergence
from experiments.studies.run.result import Run
from experiments.studies.run.wording import opening, run_figures, simulated_basis
from experiments.studies.shared.sections import case_document, inputs_section, record_sections
from experiments.studies.simulate.sections import fleet, verdict_tables
from experiments.studies.simulate.wording import size_of
from experiments.studies.solve.repair_sections import repair_section
from experiments.studies.solve.sections import convergence, optima, sensitivity, trade_off


def checks(run: Run) -> Section:
    def subject(text: str) -> str:
        return re.sub(r"\w+", lambda word: objective_text(word[0]), text)

    items = [(each.verdict, f"{subject(each.subject)}: {each.explanation}") for each in run.checks]
    return Section(
        f"Simulation: {size_of(run.simulation)}", [Facts(items), *verdict_tables(run.simulation, of_a_run=True)]
    )


def _failure_price(run: Run) -> Section:
    caption = "The best age at other prices of a failure. In the shaded range, the advice is within 2% of the best."
    chart = Chart("failure price", caption, partial(price_chart, run))
    return Section("If a failure costs more or less", [chart] if run.recommendation.failure_price else [], False)


@document_for.register
def run_document(run: Run) -> Document:
    solved, case = run.solution, run.case
    caption = "The simulated rate at the recommended age, as replications are added."
    settling = Chart("simulation convergence", caption, partial(simulation_convergence, run))
    sections = [
        *record_sections(case),
        optima(solved, run),
        repair_section(solved),
        trade_off(solved, run).page_only(),
        _failure_price(run),
        checks(run),
        fleet(run.simulation).page_only(),
        *([backtesting(run.backtest, brief=True)] if run.backtest else []),
        *([assumptions(run.audit)] if run.audit else []),
        sensitivity(solved).page_only(),
        convergence(run, *[settling] * bool(run.convergence)),
        inputs_section(case, run.command),
    ]
    notes = [*run.recommendation.caveats, *simulated_basis(run)]
    document = case_document(case, *opening(run), run_figures(run), sections, notes)
    return replace(document, picture=f"rate {case.scenario.main_objective}")

"""A run for each group. With positions, also the whole fleet as it is."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from analytic.errors import InputError
from experiments.inputs.scenario import Scenario, load_scenario
from experiments.parts.usage import Whereabouts
from experiments.records.history import History
from experiments.report.blocks import Document, Facts, Section
from experiments.report.formatting import percent
from experiments.report.result import document_for, document_of
from experiments.running.runner import Runner
from experiments.studies.plan.result import Work
from experiments.studies.plan.study import planned, typical_life
from experiments.studies.run.case import run_case
from experiments.studies.run.page import groups_page
from experiments.studies.run.result import Run
from experiments.studies.shared.groups import case_by_position, cases_document, study_groups
from experiments.studies.shared.opening import simulating
from experiments.studies.simulate.result import Simulation
from experiments.studies.simulate.sections import policies, verdicts
from experiments.studies.simulate.study import simulate_case
from experiments.studies.solve.groups import GroupSolutions, joint_figures, ranking
from experiments.studies.solve.standings import standings

_MOST_ON_SIMPY = 4
_OWN_PRICES = "The simulated fleet has one set of prices, so with [groups] each position was simulated by itself only."


@dataclass(frozen=True, eq=False, repr=False)
class GroupRuns(GroupSolutions):
    """`fleet` prices running to failure, the best common age, and an age for each position."""

    fleet: Simulation | None
    plan: Work | None = None
    command = "run"

    def own_fields(self) -> dict[str, Any]:
        own = {"fleet": self.fleet and self.fleet.own_fields(), "plan": self.plan and self.plan.work_fields()}
        return super().own_fields() | {name: fields for name, fields in own.items() if fields}

    def kept(self) -> dict[str, Any]:
        return self.plan.kept() if self.plan else {}

    def tables(self) -> dict[str, pd.DataFrame]:
        return (
            (self.plan.work_tables() if self.plan else {})
            | super().tables()
            | (self.fleet.tables() if self.fleet else {})
        )


def run_groups(scenario: Scenario, history: History, runner: Runner, assumptions: bool) -> GroupRuns:
    is_many = history.table["group"].nunique() > _MOST_ON_SIMPY
    scenario = load_scenario(scenario, simulating(engine=scenario.simulation.engine or ("auto" if is_many else None)))
    study = partial(
        run_case, runner=Runner(), assumptions=assumptions, vehicles=Whereabouts.of(history), life=typical_life(history)
    )
    fields, fleet = study_groups(scenario, history, study, runner), None
    if history.reading.settings["groups_are"] == "positions" and scenario.groups:
        fields["own_notes"] += (_OWN_PRICES,)
    elif history.reading.settings["groups_are"] == "positions" and not scenario.fit.repair:
        models = {field.group: field.result.case.fit if field.result else InputError() for field in fields["groups"]}
        fleet = simulate_case(case_by_position(scenario, history, models), runner)
        fields["own_notes"] += tuple(note for note in fleet.case.recorded.reading.notes[len(history.reading.notes) :])
        fields["own_notes"] += fleet.own_notes
    return ranked_and_planned(scenario, history, fields, fleet)


def ranked_and_planned(
    scenario: Scenario, history: History, fields: dict[str, Any], fleet: Simulation | None = None
) -> GroupRuns:
    plans = {field.group: field.result.plan for field in fields["groups"] if field.result and field.result.plan}
    plan = planned(scenario, plans, fields | {"own_notes": ()}) if plans else None
    fields["own_notes"] += plan.own_notes if plan else ()
    fields["groups"] = standings(scenario, history, fields["groups"])
    return GroupRuns(**fields, fleet=fleet, plan=plan)


@document_for.register
def runs_document(result: GroupRuns) -> Document:
    return groups_page(_evidence(result), result, result.plan)


def _simulations(result: GroupRuns) -> Section:
    """The check of each group's advised rule. A preview has none."""
    items = []
    for standing in result.ranked:
        if isinstance(run := standing.result, Run) and run.checks:
            check = run.checks[-run.rule_checks if run.tries_another_rule else 0]
            items.append((check.verdict, f"{standing.group}, {check.subject}: {check.explanation}"))
    return Section("Simulation", [Facts(items)] if items else [])


def _evidence(result: GroupRuns) -> Document:
    headline, lead, top = ranking(result)
    audits = {standing.group: document_of(standing.result.audit) for standing in result.ranked if standing.result.audit}
    worst = [(name, f"{document.headline}. {document.lead}") for name, document in audits.items()]
    more = [_simulations(result), Section("Assumptions", [Facts(worst)] if worst else [])]
    if result.fleet is None:
        return cases_document(result, headline, lead, top, more=more, figures=joint_figures(result))
    name, (common, own) = result.scenario.main_objective, result.fleet.policies[-2:]
    if result.group_test.differ and (share := 1 - own.rates[name].estimate / common.rates[name].estimate) > 0:
        lead += f" In the simulated fleet, an age for each position saves {percent(share)} against one for all."
    more = [policies(result.fleet).page_only(), verdicts(result.fleet), *more]
    return cases_document(result, headline, lead, top, more=more, figures=joint_figures(result))

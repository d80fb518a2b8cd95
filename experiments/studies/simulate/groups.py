"""A simulated fleet for each group."""

from dataclasses import dataclass

import pandas as pd

from experiments.inputs.scenario import Scenario
from experiments.report.blocks import Document, Table
from experiments.report.formatting import counted, objective_text, plus_minus, policy_text, rate_unit
from experiments.report.result import document_for
from experiments.studies.groups.result import Group, Grouped
from experiments.studies.shared.groups import cases_document


@dataclass(frozen=True, eq=False, repr=False)
class GroupSimulations(Grouped[Group]):
    scenario: Scenario
    command = "simulate"

    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables() | self.stacked("rates", "policies", "verdicts")


@document_for.register
def simulations_document(result: GroupSimulations) -> Document:
    names, simulated = result.scenario.objectives, [group for group in result.groups if group.result]
    rows = [
        [group.group, policy_text(policy.policy, result.unit), *(plus_minus(policy.rates[name]) for name in names)]
        for group in simulated
        for policy in sorted(group.result.policies, key=lambda outcome: outcome.rank)
    ]
    header = [result.by, "Policy", *(rate_unit(result.scenario, name) for name in names)]
    table = Table(header, rows, f"The lowest {objective_text(result.scenario.main_objective)} first in each", (0, 1))
    lead = "The ± is the simulation's own. It leaves out the doubt in each fit, which `wearout run` holds."
    return cases_document(result, f"A simulated fleet for each of {counted(len(simulated), 'group')}", lead, [table])

"""One due list and one list of spares for all groups."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analytic.fitting.product_limit import Interval
from experiments.inputs.scenario import Scenario
from experiments.report.blocks import Document, Table
from experiments.report.formatting import counted
from experiments.report.result import document_for, flat_table
from experiments.studies.groups.result import Group, Grouped
from experiments.studies.groups.sections import comparison_chart
from experiments.studies.groups.wording import some
from experiments.studies.plan.budget import Budget, added_up, budget_fields, budget_tables
from experiments.studies.plan.budget_sections import budget_figures, coming_years, expected
from experiments.studies.plan.projection import predicted
from experiments.studies.plan.result import Plan, by_urgency
from experiments.studies.plan.sections import demand_figures, running_parts
from experiments.studies.shared.groups import cases_document


@dataclass(frozen=True, eq=False, repr=False)
class GroupPlans(Grouped[Group]):
    """`spares` and `failures` are totals over the groups that have a plan."""

    scenario: Scenario
    command = "plan"

    @property
    def plans(self) -> dict[str, Plan]:
        """Most spares first."""
        planned = sorted((each for each in self.groups if each.result), key=lambda each: -each.result.spares.estimate)
        return {each.group: each.result for each in planned}

    @cached_property
    def parts(self) -> pd.DataFrame:
        parts = pd.concat({name: each.parts for name, each in self.plans.items()}, names=["group"]).reset_index("group")
        return by_urgency(parts)

    @cached_property
    def _totals(self) -> tuple[Interval, Interval]:
        rng = np.random.default_rng(self.scenario.simulation.seed)
        low, high = predicted(np.sum([rng.choice(each.draws, 20_000) for each in self.plans.values()], axis=0))
        spares, failures = np.sum([each.draws.mean(axis=0) for each in self.plans.values()], axis=0).tolist()
        return Interval(spares, low.low, low.high), Interval(failures, high.low, high.high)

    @cached_property
    def budget(self) -> Budget | None:
        budgets = [each.budget for each in self.plans.values() if each.budget]
        return added_up(budgets, self.scenario.simulation.seed) if budgets else None

    @property
    def spares(self) -> Interval:
        return self._totals[0]

    @property
    def failures(self) -> Interval:
        return self._totals[1]

    def count(self, *statuses: str) -> int:
        return sum(each.count(*statuses) for each in self.plans.values())

    def _rows(self) -> list[dict[str, Any]]:
        return [{"group": name} | each.summary() for name, each in self.plans.items()]

    def own_fields(self) -> dict[str, Any]:
        counts = {key: sum(row[key] for row in self._rows()) for key in ("running", "overdue", "due")}
        totals = {"spares": self.spares, "failures": self.failures}
        return (
            counts
            | totals
            | {"demand": self._rows(), "parts": self.parts.to_dict("records")}
            | budget_fields(self.budget)
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables() | {"plan": self.parts, "spares": flat_table(self._rows())} | budget_tables(self.budget)


@document_for.register
def plans_document(result: GroupPlans) -> Document:
    plans = result.plans
    rows = [
        [
            name,
            each.rule + " (meanwhile)" * each.is_for_the_meantime,
            *(f"{each.count(*statuses):,}" for statuses in (("overdue", "due", "later"), ("overdue",), ("due",))),
            expected(each.spares),
            expected(each.failures),
        ]
        for name, each in plans.items()
    ]
    table = Table([result.by, "Rule", "Running", "Overdue", "Due", "Spares", "Failures"], rows, words=(0, 1))
    chart = comparison_chart({name: each.spares for name, each in plans.items()}, "Spares to expect", "Parts")
    headline = f"{counted(result.count('overdue'), 'part')} overdue, and {result.count('due'):,} more due"
    lead = f"Of {result.count('overdue', 'due', 'later'):,} running parts in {counted(len(plans), 'group')}."
    if undecided := [name for name, each in plans.items() if each.is_for_the_meantime]:
        lead += f" The rule is undecided for {some(undecided)}, so that part of the plan is for the meantime."
    if unplanned := [each.group for each in result.groups if not each.result]:
        lead += f" The totals leave out {some(unplanned)}."
    figures, due = demand_figures(result.spares, result.failures), running_parts(result.parts)
    return cases_document(
        result,
        headline,
        lead,
        [*chart, table],
        figures=figures + budget_figures(result.budget, result.scenario),
        more=[coming_years(result, result.budget, result.scenario), due],
    )

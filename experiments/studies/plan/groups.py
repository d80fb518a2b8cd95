"""One due list and one list of spares for all groups."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from experiments.records.history import History
from experiments.report.brief import flat_table
from experiments.studies.forecast.years import Budget, added_up
from experiments.studies.groups.result import Group, Grouped
from experiments.studies.plan.remaining import by_urgency
from experiments.studies.plan.result import Plan, Work


@dataclass(frozen=True, eq=False, repr=False)
class GroupPlans(Work, Grouped[Group]):
    """The totals are over the groups that have a plan."""

    @property
    def plans(self) -> dict[str, Plan]:
        """Most spares first."""
        planned = sorted(
            (group for group in self.groups if group.result), key=lambda group: -group.result.spares.estimate
        )
        return {group.group: group.result for group in planned}

    @property
    def record(self) -> History:
        return self.history

    def _rows(self) -> list[dict[str, Any]]:
        return [{"group": name} | plan.summary() for name, plan in self.plans.items()]

    def own_fields(self) -> dict[str, Any]:
        return self.work_fields() | {"demand": self._rows()}

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.work_tables() | {"spares": flat_table(self._rows())} | Grouped.tables(self)


def together(plans: dict[str, Plan], fields: dict[str, Any]) -> GroupPlans:
    """`fields` are those of a `Grouped`."""
    ranked = dict(sorted(plans.items(), key=lambda pair: -pair[1].spares.estimate))
    first, seed = next(iter(plans.values())), fields["scenario"].simulation.seed
    parts = pd.concat({name: plan.parts for name, plan in ranked.items()}, names=["group"]).reset_index("group")
    if undecided := [name for name, plan in plans.items() if plan.is_for_the_meantime]:
        parts["for_now"] = parts["group"].isin(undecided)
    common = tuple(note for note in first.own_notes if all(note in plan.own_notes for plan in plans.values()))
    budget = None
    if budgets := [plan.budget for plan in plans.values() if plan.budget]:
        todays = [budget.today for budget in budgets if budget.today]
        own = added_up([budget.recommended for budget in budgets], seed)
        budget = Budget(own, added_up(todays, seed) if len(todays) == len(budgets) else None)
    is_a_year = budget and all(
        plan.budget and plan.coming.track is plan.budget.recommended.track for plan in plans.values()
    )
    coming = (
        budget.recommended.first() if budget and is_a_year else added_up([plan.coming for plan in plans.values()], seed)
    )
    groups = [replace(field, result=plans.get(field.group)) for field in fields["groups"]]
    fields = fields | dict[str, Any](groups=groups, own_notes=fields["own_notes"] + common)
    return GroupPlans(
        **fields,
        parts=by_urgency(parts).reset_index(drop=True),
        coming=coming,
        budget=budget,
        window=first.window,
    )

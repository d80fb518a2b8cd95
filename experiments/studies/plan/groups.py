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
        planned = sorted((each for each in self.groups if each.result), key=lambda each: -each.result.spares.estimate)
        return {each.group: each.result for each in planned}

    @property
    def record(self) -> History:
        return self.history

    def _rows(self) -> list[dict[str, Any]]:
        return [{"group": name} | each.summary() for name, each in self.plans.items()]

    def own_fields(self) -> dict[str, Any]:
        return self.work_fields() | {"demand": self._rows()}

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.work_tables() | {"spares": flat_table(self._rows())} | Grouped.tables(self)


def together(plans: dict[str, Plan], fields: dict[str, Any]) -> GroupPlans:
    """`fields` are those of a `Grouped`."""
    ranked = dict(sorted(plans.items(), key=lambda pair: -pair[1].spares.estimate))
    first, seed = next(iter(plans.values())), fields["scenario"].simulation.seed
    parts = pd.concat({name: each.parts for name, each in ranked.items()}, names=["group"]).reset_index("group")
    if undecided := [name for name, each in plans.items() if each.is_for_the_meantime]:
        parts["for_now"] = parts["group"].isin(undecided)
    common = tuple(note for note in first.own_notes if all(note in each.own_notes for each in plans.values()))
    budget = None
    if budgets := [each.budget for each in plans.values() if each.budget]:
        todays = [each.today for each in budgets if each.today]
        own = added_up([each.recommended for each in budgets], seed)
        budget = Budget(own, added_up(todays, seed) if len(todays) == len(budgets) else None)
    is_a_year = budget and all(
        each.budget and each.coming.track is each.budget.recommended.track for each in plans.values()
    )
    coming = (
        budget.recommended.first() if budget and is_a_year else added_up([each.coming for each in plans.values()], seed)
    )
    groups = [replace(each, result=plans.get(each.group)) for each in fields["groups"]]
    fields = fields | dict[str, Any](groups=groups, own_notes=fields["own_notes"] + common)
    return GroupPlans(
        **fields,
        parts=by_urgency(parts).reset_index(drop=True),
        coming=coming,
        budget=budget,
        window=first.window,
    )

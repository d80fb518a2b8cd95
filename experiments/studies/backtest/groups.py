"""A backtest for each group."""

from dataclasses import dataclass

import pandas as pd

from experiments.inputs.scenario import Scenario
from experiments.report.blocks import Document, Section, Table
from experiments.report.formatting import counted, objective_text, policy_text, rate_unit, sentence, with_range
from experiments.report.result import document_for
from experiments.studies.backtest.sections import HOLDOUT_HEADER, holdout_row
from experiments.studies.forecast.sections import held_text, past_forecasts
from experiments.studies.groups.result import Group, Grouped
from experiments.studies.groups.sections import comparison_chart
from experiments.studies.shared.groups import cases_document


@dataclass(frozen=True, eq=False, repr=False)
class GroupBacktests(Grouped[Group]):
    scenario: Scenario
    command = "backtest"

    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables() | self.stacked("backtest", "out_of_sample", "past_forecasts")


@document_for.register
def backtests_document(result: GroupBacktests) -> Document:
    scenario, name = result.scenario, result.scenario.main_objective
    priced = [(group.group, policy) for group in result.groups if group.result for policy in group.result.policies]
    rows = [
        [
            group,
            policy_text(policy.policy, result.unit),
            with_range(policy.rates[name]) if policy.rates[name] else "record too short",
            with_range(policy.savings[name]),
        ]
        for group, policy in priced
    ]
    known = sorted((pair for pair in priced if pair[1].rates[name]), key=lambda pair: pair[1].rates[name].estimate)
    lowest = {group: next(priced.rates[name] for own, priced in known if own == group) for group, _ in known}
    what, unit = objective_text(name), rate_unit(scenario, name)
    table = Table(
        [result.by, "Policy", "On the record", "Saving over failure"], rows, f"{sentence(what)}, in {unit}", (0, 1)
    )
    clear = {group for group, policy in priced if (saving := policy.savings[name]) and saving.low > 0}
    headline = (
        f"On the record, replacing early clearly saves in {len(clear):,} of {counted(len(result.groups), 'group')}"
    )
    chart = comparison_chart(lowest, "Each group's cheapest policy on the record", unit)
    held = [
        [group.group, *holdout_row(held_out)]
        for group in result.groups
        if group.result
        for held_out in group.result.out_of_sample
    ]
    blocks = [
        Table([result.by, *HOLDOUT_HEADER], own, caption, (0, 1), in_terminal=is_dated, folded=not is_dated)
        for is_dated, caption in (
            (True, "Chosen before a date, and priced after it"),
            (False, "Each fold held out in turn"),
        )
        if (own := [row for row in held if row[1].startswith("after") == is_dated])
    ]
    past = [
        {"group": group.group} | vars(own)
        for group in result.groups
        if group.result
        for own in group.result.past_forecasts
    ]
    more = [Section("Out of sample", blocks), past_forecasts(past, result.unit)]
    if not rows:
        return cases_document(result, held_text(past), "", [], more=more)
    return cases_document(result, headline, "No distribution is assumed.", [*chart, table], more=more)

"""What each policy would have cost on the record."""

import math
from functools import partial

from analytic.fitting.product_limit import Interval
from experiments.advice.holdout import Holdout
from experiments.report.blocks import Block, Chart, Document, Paragraph, Section, Table
from experiments.report.formatting import (
    NO_VALUE,
    age_text,
    beside,
    counted,
    number,
    objective_text,
    policy_text,
    rate_unit,
    with_range,
)
from experiments.report.result import document_for
from experiments.studies.backtest.figures import backtest_chart
from experiments.studies.backtest.result import Backtest, PricedPolicy
from experiments.studies.backtest.wording import opening
from experiments.studies.forecast.sections import past_forecasts
from experiments.studies.shared.sections import case_document, inputs_section, record_sections

HOLDOUT_HEADER = ["Priced on", "Age", "Model", "On the record", "Saving"]


def holdout_row(holdout: Holdout) -> list[str]:
    age = age_text(holdout.age, digits=3) if holdout.predicted else NO_VALUE
    return [holdout.split, age, number(holdout.predicted), with_range(holdout.rate), with_range(holdout.saving)]


def _priced(policy: PricedPolicy, name: str, unit: str) -> list[str]:
    rate = with_range(policy.rates[name]) if policy.rates[name] else "unknown"
    if policy.bounds:
        low, high = policy.bounds[name]
        ends = (beside(end, Interval(low, low, high)) for end in (low, high))
        rate = f"unknown: {' to '.join(ends)}" if high < math.inf else f"unknown: {number(low)} or more"
    return [policy_text(policy.policy, unit), rate, number(policy.predicted[name], 5), with_range(policy.savings[name])]


def backtesting(backtest: Backtest, brief: bool = False) -> Section:
    scenario, blocks = backtest.case.scenario, list[Block]()
    main, actual = scenario.main_objective, backtest.actual
    for name in scenario.objectives:
        rows = [_priced(policy, name, scenario.age_unit) for policy in backtest.policies]
        rows += [["paid so far", number(actual.rates[name], 5), NO_VALUE, NO_VALUE]] if actual else []
        header, caption = (
            ["Policy", "On the record", "Model", "Saving over failure"],
            f"{objective_text(name)}, in {rate_unit(scenario, name)}",
        )
        blocks.append(Table(header, rows, caption, in_terminal=not brief or name == main))
    blocks += [
        Paragraph(
            f"Unknown: {reason}."
            + (" The bounds cover every fate of those parts, but not sampling error." if bounded else ""),
            not brief,
        )
        for reason, bounded in {
            priced.reason: bool(priced.bounds) for priced in backtest.policies if priced.reason
        }.items()
    ]
    if actual:
        text = (
            f"Paid so far: {counted(actual.failures, 'failure')} and "
            f"{counted(actual.planned, 'planned replacement')} in "
            f"{number(actual.usage, 3)} {scenario.age_unit}. It flatters the fleet while parts still run uncharged."
        )
        blocks.append(Paragraph(text, not brief or bool(backtest.case.repair_fit)))
    if backtest.out_of_sample:
        rows = list(map(holdout_row, backtest.out_of_sample))
        caption = f"Out of sample: the age is chosen on the rest, and its {objective_text(main)} priced on these lives"
        blocks.append(Table(HOLDOUT_HEADER, rows, caption, in_terminal=not brief))
        reasons = dict.fromkeys(holdout.reason for holdout in backtest.out_of_sample if holdout.reason)
        blocks += [Paragraph(f"Where a figure is missing, {' or '.join(reasons)}.", not brief)] if reasons else []
    caption = "Priced on the recorded lives with no fitted distribution, beside the model's prediction."
    height = 2.6 + 0.2 * len(backtest.policies)
    blocks += [
        Chart(f"backtest {name}", caption, partial(backtest_chart, backtest, name), height)
        for name in scenario.objectives
    ]
    return Section("Backtest", blocks)


@document_for.register
def backtest_document(backtest: Backtest) -> Document:
    past = past_forecasts(list(map(vars, backtest.past_forecasts)), backtest.case.scenario.age_unit)
    sections = [*record_sections(backtest.case), *([backtesting(backtest)] if backtest.policies else []), past]
    sections.append(inputs_section(backtest.case, backtest.command))
    return case_document(backtest.case, *opening(backtest), (), sections)

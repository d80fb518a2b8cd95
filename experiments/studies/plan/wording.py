"""A plan in words."""

import math

import pandas as pd

from experiments.records.vocabulary import State
from experiments.report.formatting import age_range, age_text, counted, number, policy_text
from experiments.report.result import notes_for
from experiments.studies.plan.result import Plan
from experiments.studies.shared.undecided import UNDECIDED

BROUGHT_FORWARD = "Ages are brought forward from each vehicle's last row to the record's last date, at its usual usage."
DEFAULT_PERIOD = "The period is a tenth of the mean life; set your own with --period."


@notes_for.register
def notes(result: Plan) -> tuple[str, ...]:
    history, said = result.case.history, [*result.case.notes, *result.own_notes]
    if history and history.count(State.UNFAILED):
        said.append(
            "The record does not tell running parts from removed ones, so all unfailed parts were taken as running."
        )
    return tuple(said)


def opening(plan: Plan) -> tuple[str, str]:
    """The headline and the lead."""
    scenario = plan.case.scenario
    headline = f"{counted(plan.count('overdue'), 'part')} overdue, and {plan.count('due'):,} more due"
    if plan.policy == "failure" and "remaining" not in plan.parts:
        headline = "No part falls due: each runs to failure"
    if UNDECIDED in plan.own_notes:
        headline = f"At the likeliest age, which the record does not decide: {headline[0].lower()}{headline[1:]}"
    rule = policy_text(plan.policy, scenario.age_unit)
    if "remaining" in plan.parts and not plan.policy.startswith("age"):
        depth = f"{plan.policy.partition(',')[2]} {scenario.wear.unit if scenario.wear else ''}".strip()
        rule = f"when it reaches {'its limit' if plan.policy == 'failure' else depth}, going by its own readings"
        if (oldest := scenario.bounds.ages(plan.case.lifetime)[1]) < math.inf:
            rule += f", or at the bound of {age_text(oldest, scenario.age_unit, 3)}"
    if "planned_age" in plan.parts and (ages := plan.parts["planned_age"]).nunique() > 1:
        rule = f"at its own age ({age_range((ages.min(), ages.max()), scenario.age_unit)})"
    lead = (
        f"Of {plan.count('overdue', 'due', 'later'):,} running parts, "
        f"each replaced {rule}, "
        f"within the next {age_text(plan.period, scenario.age_unit, 3)} of use."
    )
    return headline, lead


def period_in_days(days: float, usage: float, unit: str) -> str:
    return f"The period is {days:g} days at {number(usage, 3)} {unit} a day."


def own_usage(days: float, usage: pd.Series, unit: str) -> str:
    return (
        f"The period is {days:g} days at each vehicle's own usage in the record, from {number(usage.min(), 3)} to "
        f"{number(usage.max(), 3)} {unit} a day."
    )


def set_aside(vehicles: list[str], parts: int) -> str:
    named = ", ".join(vehicles[:10]) + ", …" * (len(vehicles) > 10)
    what = f"{counted(parts, 'part')} on {counted(len(vehicles), 'vehicle')}"
    return f"Set aside, with no row for over a year: {what} ({named})."

"""A plan in words."""

import numpy as np
import pandas as pd

from experiments.advice.case import Case
from experiments.parts.covariates import CovariateFit
from experiments.records.vocabulary import State
from experiments.report.formatting import age_range, age_text, counted, number
from experiments.report.result import notes_for
from experiments.studies.plan.result import Plan

BROUGHT_FORWARD = "Ages are brought forward from each vehicle's last row to the record's last date, at its usual usage."
NO_READINGS = "Parts fall due by their readings, which this record does not hold, so only the totals follow the rule."
NO_ODOMETER = "The record has no odometers, so parts are listed by the age from which they come off at the next stop."
DEFAULT_PERIOD = "The period is a tenth of the mean life; set your own with --period."


@notes_for.register
def notes(result: Plan) -> tuple[str, ...]:
    history, said = result.case.history, [*result.case_notes, *result.own_notes]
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
    if plan.is_for_the_meantime:
        headline = f"For the meantime, as the record does not decide the rule: {headline[0].lower()}{headline[1:]}"
    rule = plan.rule
    if "remaining" in plan.parts and plan.policy == "failure":
        rule = "run each to its limit, going by its own readings"
    if "planned_age" in plan.parts and (ages := plan.parts["planned_age"]).nunique() > 1:
        rule = f"replace each at its own age ({age_range((ages.min(), ages.max()), scenario.age_unit)})"
    lead = (
        f"Of {plan.count('overdue', 'due', 'later'):,} running parts, "
        f"within the next {age_text(plan.period, scenario.age_unit, 3)} of use. The rule is to {rule}."
    )
    lead += " `wearout run` says why it is in doubt." * plan.is_for_the_meantime
    return headline, lead


def own_conditions(case: Case, running: pd.DataFrame) -> list[str]:
    fit = case.fit
    assert isinstance(fit, CovariateFit)
    failed = np.isfinite(fit.recorded.table["upper"]).to_numpy()
    return ["Each part is judged at its own covariates."] + [
        f"For {counted(round(running['count'][beyond].sum()), 'part')}, {name} lies outside the range in which "
        f"failures were recorded ({fit.design.range_text(name, failed)}), so their figures are extrapolations."
        for name, beyond in fit.design.outside(fit.design.values.loc[running.index], failed).items()
        if beyond.any()
    ]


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

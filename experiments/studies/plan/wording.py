"""A plan in words."""

import numpy as np
import pandas as pd

from experiments.parts.covariates import CovariateFit
from experiments.records.vocabulary import State
from experiments.report.formatting import age_range, age_text, counted
from experiments.report.result import notes_for
from experiments.studies.forecast.projection import Projection
from experiments.studies.plan.result import Plan
from sim.policies import Depth


@notes_for.register
def notes(result: Plan) -> tuple[str, ...]:
    history, said = result.case.history, [*result.case_notes, *result.own_notes]
    if history and history.count(State.UNFAILED):
        said.append(
            "The record does not tell running parts from removed ones, so all unfailed parts were taken as running."
        )
    return (*said, *(result.since.notes if result.since else ()))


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
    if plan.is_for_the_meantime:
        lead += " `wearout run` says why it is in doubt."
    return headline, lead


def limits_of(projection: Projection) -> list[str]:
    case, policy, running = projection.case, projection.policy, projection.table
    said = {
        "Parts fall due by their readings, which this record does not hold, so only the totals follow the rule.": (
            isinstance(policy, Depth) and not projection.parts.wear_lives.size
        ),
        "The record has no odometers, so parts are listed by the age from which they come off at the next stop.": (
            policy.period and not policy.reads_wear and running["odometer"].isna().any()
        ),
        "Nothing says which running parts are retreads, so all count as new, and at first too many are retreaded.": (
            case.scenario.casing and "tread" not in running
        ),
    }
    own = _own_conditions(case.fit, running) if isinstance(case.fit, CovariateFit) else []
    return [text for text, holds in said.items() if holds] + own


def _own_conditions(fit: CovariateFit, running: pd.DataFrame) -> list[str]:
    failed = np.isfinite(fit.recorded.table["upper"]).to_numpy()
    return ["Each part is judged at its own covariates."] + [
        f"For {counted(round(running['count'][beyond].sum()), 'part')}, {name} lies outside the range in which "
        f"failures were recorded ({fit.design.range_text(name, failed)}), so their figures are extrapolations."
        for name, beyond in fit.design.outside(fit.design.values.loc[running.index], failed).items()
        if beyond.any()
    ]

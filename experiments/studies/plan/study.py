"""For the parts now running: which are due, which may fail, and what the coming period takes."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError, require_count, require_number
from experiments.advice.advising import Advice, advise, resolved
from experiments.advice.case import Case
from experiments.advice.examining import case_of
from experiments.advice.pricing import text_of
from experiments.advice.today import todays_policy
from experiments.inputs.scenario import Scenario
from experiments.parts.usage import Whereabouts
from experiments.records.history import History
from experiments.records.reader import HistoryLike
from experiments.studies.forecast.hindcasts import hindcasts, verdict_on
from experiments.studies.forecast.projecting import project
from experiments.studies.forecast.projection import Projection
from experiments.studies.forecast.running import daily_use, running_in
from experiments.studies.forecast.years import Budget
from experiments.studies.plan.changes import changes_since
from experiments.studies.plan.deferring import deferral, jobs_of, within
from experiments.studies.plan.groups import GroupPlans, together
from experiments.studies.plan.period import Period, period_of
from experiments.studies.plan.remaining import by_urgency, due_list
from experiments.studies.plan.result import Plan
from experiments.studies.plan.since import earlier_plan, held_against
from experiments.studies.plan.wording import limits_of
from experiments.studies.shared.from_record import Price, is_record
from experiments.studies.shared.groups import study_groups
from experiments.studies.shared.opening import Subject, opened, stated
from sim.fleet import DAYS_A_YEAR
from sim.policies import Policy, Repair

_ROUGHLY = 0.07
_MOST_YEARS = 200


def plan(
    scenario: Subject = None,
    history: HistoryLike | None = None,
    *,
    policy: str | Policy = "optimum",
    period: float | None = None,
    days: float | None = None,
    years: int | None = None,
    budget: float | None = None,
    stock_chance: float | None = None,
    since: str | os.PathLike[str] | None = None,
    by: str | None = None,
    covariates: str | Sequence[str] = (),
    at: Mapping[str, float | str] | None = None,
    repair: str | None = None,
    price: Price = None,
    failure_price: Price = None,
    currency: str | None = None,
) -> Plan | GroupPlans:
    """Plans the coming `period` of use per part, or `days` at each vehicle's usage in the record, or else the fleet's.

    The default is 30 days, or with no usage to go by a tenth of the mean life. `years` adds a budget for each of so
    many years, which with no record starts from the ages in `fleet.start`. `budget` is the most that planned jobs may
    cost in the period, and `since` the results of an earlier plan. The rest is as in `run`, but each part is planned at
    its own covariates.
    """
    values = {"plan.budget": budget, "plan.stock_chance": stock_chance}
    settled, record = opened(
        scenario, history, stated(by, covariates, at, repair, price, failure_price, currency, values)
    )
    since = since or settled.plan.since
    if record is None and (years is None or since):
        raise InputError("a plan needs a failure record that shows the running parts; give one with --history")
    if years is not None:
        require_count("years", years)
        require_number("years", years, below=_MOST_YEARS + 1)
    vehicles, case = Whereabouts.of(record), None if record and record.has_groups else case_of(settled, record)
    is_unpaced = settled.unit == "hours" and vehicles.usage.empty and np.isnan(daily_use(settled, vehicles))
    if years and is_unpaced and (is_record(scenario) or getattr(scenario, "_of_a_record", False)):
        raise InputError("--years needs the hours that a part works in a day; add --set fleet.daily_usage=X")
    life = case.lifetime.mean if case else typical_life(record) if record else 0.0
    window = period_of(settled, period, days, vehicles, life)
    earlier = earlier_plan(Path(since), record, window) if since and record else None
    study = partial(plan_case, policy=policy, window=window, vehicles=vehicles, years=years)
    fields = study_groups(settled, record, study) if record and not case else {}
    plans = (
        {"": study(case, advise(case))}
        if case
        else {field.group: field.result for field in fields["groups"] if field.result}
    )
    found = planned(settled, plans, fields)
    if earlier and record:
        changes = changes_since(earlier, found.plans)
        return replace(found, since=held_against(earlier, record, found.parts, window, changes))
    return found


def typical_life(history: History) -> float:
    lives = history.lives
    return float(lives.count @ lives.lower) / max(lives.units / 2 if history.wear else lives.failures, 1)


def planned(scenario: Scenario, plans: dict[str, Plan], fields: dict[str, Any]) -> Plan | GroupPlans:
    """All within one budget. `fields` are those of the groups, if there are any."""
    put_off = None
    if (budget := scenario.plan.budget) is not None:
        tables = []
        for group_plan in plans.values():
            is_due = due_list(group_plan.projection, np.nan).sort_index()["status"].ne("later").to_numpy()
            jobs = jobs_of(group_plan.projection)
            tables.append(
                group_plan.projection.table.assign(is_due=is_due, **{key: jobs[key].to_numpy() for key in jobs})
            )
        plans = {
            name: _holding(group_plan, table)
            for (name, group_plan), table in zip(plans.items(), within(budget, tables), strict=True)
        }
        put_off = deferral(budget, [group_plan.projection for group_plan in plans.values()])
    return replace(together(plans, fields) if fields else plans[""], deferral=put_off)


def plan_case(
    case: Case,
    advice: Advice | None,
    policy: str | Policy,
    window: Period,
    vehicles: Whereabouts,
    years: int | None,
    is_brief: bool = False,
    is_rough: bool = False,
) -> Plan:
    """A brief one leaves out today's rule, and the simulation's verdict on the years.

    A rough one also makes no forecasts from past dates, and plays the years out far fewer times.
    """
    advice = advice or advise(case)
    past = [] if is_rough else hindcasts(case)
    case, (chosen,) = resolved(case, advice, [policy])
    is_optimum = isinstance(policy, str) and policy.strip().lower().startswith("optimum")
    if type(chosen) is Repair and case.is_no_renewal:
        raise InputError(
            f"{chosen.label} needs each part's age since it was new, and these failures are no renewals; add --repair"
        )
    running, notes = running_in(case, vehicles)
    if years is not None and running["daily"].isna().any():
        running = running.assign(daily=(year := case.scenario.require_calendar("--years")) / DAYS_A_YEAR)
        if case.scenario.unit == "hours":
            notes.append(f"A year is taken as {year:,.0f} hours; if parts stand idle, give [fleet] its daily_usage.")
    running = running.assign(period=window.length or window.days * running["daily"])
    projection = Projection(case, running, chosen, is_optimum)
    return Plan(
        **_projected(projection, window, years, is_brief, _ROUGHLY if is_rough else 1.0),
        scenario=case.scenario,
        window=window,
        case=case,
        policy=chosen.label,
        rule=text_of(case, chosen),
        is_advised=is_optimum,
        advice=advice if is_brief else advice.having(*verdict_on(past)),
        own_notes=(*filter(None, [window.note]), *notes, *limits_of(projection)),
        hindcasts=past,
    )


def _holding(plan: Plan, table: pd.DataFrame) -> Plan:
    projection = Projection(plan.case, table, plan.projection.asked, plan.projection.is_own)
    if not projection.parts.held.any():
        return replace(plan, projection=projection, parts=_parts(projection, plan.window))
    years, today = len(plan.budget.recommended.expected) if plan.budget else None, plan.budget and plan.budget.today
    found = _projected(projection, plan.window, years, is_brief=True)
    return replace(plan, **found | {"budget": found["budget"] and replace(found["budget"], today=today)})


def _parts(projection: Projection, window: Period) -> pd.DataFrame:
    parts, case = due_list(projection, window.today), projection.case
    if case.history and (covariates := case.recorded.covariates) is not None:
        own = covariates.loc[projection.table.index].reset_index(drop=True)
        own = own.rename(columns=lambda name: f"{name} (covariate)" if name in parts else name)
        parts = by_urgency(parts.sort_index().assign(planned_age=projection.planned_ages).join(own))
    return parts.reset_index(drop=True)


def _projected(
    projection: Projection, window: Period, years: int | None, is_brief: bool, effort: float = 1.0
) -> dict[str, Any]:
    pace, budget = projection.table["daily"].to_numpy() * DAYS_A_YEAR, None
    if years:
        own, today = (
            project(projection, pace, years, not is_brief, effort=effort),
            None if is_brief else todays_policy(projection.case),
        )
        budget = Budget(own, own if today and today.label == own.policy else None)
        if today and not budget.today:
            try:
                usual = project(Projection(projection.case, projection.table, today), pace, years, True)
            except InputError:  # one that a budget cannot follow
                usual = None
            budget = Budget(own, usual)
    is_a_year = budget and np.allclose(pace, projection.parts.pace)
    coming = (
        budget.recommended.first()
        if budget and is_a_year
        else project(projection, projection.parts.pace, effort=effort)
    )
    return {"projection": projection, "parts": _parts(projection, window), "coming": coming, "budget": budget}

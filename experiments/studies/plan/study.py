"""For the parts now running: which are due, which may fail, and how many spares the coming period takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from analytic.errors import InputError, require_number
from experiments.advice.advising import Advice, advise, resolved
from experiments.advice.case import Case
from experiments.advice.examining import case_of
from experiments.advice.pricing import text_of
from experiments.inputs.scenario import Scenario, ScenarioLike
from experiments.parts.usage import Whereabouts
from experiments.records.reader import HistoryLike
from experiments.records.vocabulary import State
from experiments.studies.plan.groups import GroupPlans
from experiments.studies.plan.projection import Projection, predicted
from experiments.studies.plan.remaining import by_age, by_readings
from experiments.studies.plan.result import Plan, by_urgency
from experiments.studies.plan.wording import (
    BROUGHT_FORWARD,
    DEFAULT_PERIOD,
    NO_ODOMETER,
    NO_READINGS,
    own_conditions,
    own_usage,
    period_in_days,
    set_aside,
)
from experiments.studies.plan.years import budget, require_budgetable
from experiments.studies.shared.groups import study_groups
from experiments.studies.shared.opening import opened
from sim.fleet import DAYS_A_YEAR, Fleet
from sim.policies import Depth, Policy, Repair


def plan(
    scenario: ScenarioLike = None,
    history: HistoryLike | None = None,
    *,
    policy: str | Policy = "optimum",
    period: float | None = None,
    days: float | None = None,
    years: int | None = None,
    by: str | None = None,
    covariates: str | Sequence[str] = (),
    at: Mapping[str, float | str] | None = None,
    repair: str | None = None,
) -> Plan | GroupPlans:
    """Plans the coming `period` of use per part, or `days` at each vehicle's usage in the record, or else the fleet's.

    The default is 30 days, or with no usage to go by a tenth of the mean life. `by`, `covariates` and `repair`
    are as in `fit`, but each part is planned at its own covariates. `years` adds a budget for each of so many years,
    which with no record starts from the ages in `fleet.start`.
    """
    settled, record = opened(scenario, history, by, covariates, at, repair)
    if record is None and years is None:
        raise InputError("a plan needs a failure record that shows the running parts; give one with --history")
    vehicles = Whereabouts.of(record) if record else Whereabouts(pd.Series(dtype=float), pd.Index([]), np.nan)
    if not (record and record.has_groups):
        case = case_of(settled, record)
        period_of = _period(settled, period, days, vehicles, case.lifetime.mean)
        return plan_case(case, advise(case), policy, period_of, vehicles, years)
    lives = record.lives
    period_of = _period(
        settled,
        period,
        days,
        vehicles,
        float(lives.count @ lives.lower) / max(lives.units / 2 if record.wear else lives.failures, 1),
    )
    fields = study_groups(
        settled, record, partial(plan_case, policy=policy, period=period_of, vehicles=vehicles, years=years)
    )
    common = set.intersection(*(set(each.result.own_notes) for each in fields["groups"] if each.result))
    first = next(each.result for each in fields["groups"] if each.result)
    notes = tuple(note for note in first.own_notes if note in common)
    return GroupPlans(**fields | {"own_notes": fields["own_notes"] + notes})


@dataclass(frozen=True)
class Period:
    """A `length` of use for every part, or else so many `days` at each vehicle's own usage."""

    length: float | None
    days: float
    notes: tuple[str, ...]


def plan_case(
    case: Case, advice: Advice | None, policy: str | Policy, period: Period, vehicles: Whereabouts, years: int | None
) -> Plan:
    assert advice is not None
    if years is not None:
        require_budgetable(case, years)
    case, (chosen,) = resolved(case, advice, [policy])
    is_optimum = isinstance(policy, str) and policy.strip().lower().startswith("optimum")
    if type(chosen) is Repair and case.is_no_renewal:
        raise InputError(
            f"{chosen.label} needs each part's age since it was new, and these failures are no renewals; add --repair"
        )
    running, source, notes = _running(case), case.recorded.reading.source if case.history else "", [*period.notes]
    if len(gone := running[running["vehicle"].isin(vehicles.silent)]):
        running = running.drop(gone.index)
        notes.append(set_aside(sorted(set(gone["vehicle"])), round(gone["count"].sum())))
    if running.empty:
        raise InputError(f"{source} shows no part as running; add them, with their present ages")
    if (running["count"] % 1).any():
        raise InputError(f"{source} weights its running parts, and a plan needs whole ones")
    if (unseen := vehicles.unseen_use(running)).any():
        running = running.assign(age=running["age"] + unseen)
        notes.append(BROUGHT_FORWARD)
    running = running.sort_values(["age", "vehicle", "position"], ascending=[False, True, True])
    usage = running["vehicle"].map(vehicles.usage).astype(float).fillna(vehicles.present_usage.median())
    periods = np.full(len(running), period.length) if period.length else period.days * usage.to_numpy()
    daily = usage
    if "days" in running:  # a sheet of readings dates each part
        own_pace = (running["age"] / running["days"]).where(running["days"] > 0)
        daily = usage.fillna(own_pace).fillna(own_pace.median())
        daily = daily.fillna(case.scenario.fleet.daily_usage if case.scenario.fleet else np.nan)
        since = ((vehicles.last_day - running["ended_on"]) * daily).fillna(0.0) * (unseen[running.index] == 0)
        notes += [BROUGHT_FORWARD] * bool(since.any() and BROUGHT_FORWARD not in notes)
        running = running.assign(age=running["age"] + since)
    running = running.assign(period=periods, odometer=running["fitted"] + running["age"])
    projection, coming = Projection(case, running, chosen, is_optimum), None
    is_read = bool(projection.parts.wear_lives.size)
    parts = (
        by_readings(running, projection, daily.to_numpy(), vehicles.last_day)
        if is_read
        else by_age(running, projection)
    )
    notes += [NO_READINGS] * (isinstance(chosen, Depth) and not is_read)
    notes += [NO_ODOMETER] * bool(chosen.period and not chosen.reads_wear and running["odometer"].isna().any())
    if years is not None:
        pace = usage * DAYS_A_YEAR if usage.notna().all() else case.scenario.require_calendar("--years")
        coming = budget(projection, running, np.broadcast_to(pace, len(running)), years)
    if case.history and (covariates := case.recorded.covariates) is not None:
        own = covariates.loc[parts.index].rename(columns=lambda name: f"{name} (covariate)" if name in parts else name)
        parts = by_urgency(parts.assign(planned_age=projection.planned_ages).join(own))
        notes += own_conditions(case, running)
    draws, length = projection.demand(), period.length or float(periods.mean())
    parts, rule = parts.reset_index(drop=True), text_of(case, chosen)
    return Plan(
        case, chosen.label, length, parts, *predicted(draws), tuple(notes), draws, coming, advice, rule, is_optimum
    )


def _running(case: Case) -> pd.DataFrame:
    """`undone` is how much of each part's age its repairs have taken back."""
    if case.history is None:
        fleet = case.scenario.fleet or Fleet(1, 1.0)
        if fleet.start in ("staggered", "history"):
            raise InputError(
                "--years needs the parts' present ages: list them as fleet.start, or give a record with --history"
            )
        ages = np.resize(0.0 if fleet.start == "new" else fleet.start, fleet.parts)
        ages, counts = np.unique(ages, return_counts=True)
        named = {"vehicle": "", "position": "", "row": np.arange(len(ages)) + 1}
        return pd.DataFrame({"age": ages, "count": counts, "undone": 0.0, "ended_on": np.nan, "fitted": -ages} | named)
    assert case.fit is not None
    table = case.fit.since_new
    table = table if "fitted" in table and not case.repair_fit else table.assign(fitted=np.nan)
    return table[table["state"].isin([State.RUNNING, State.UNFAILED])]


def _period(scenario: Scenario, period: float | None, days: float | None, vehicles: Whereabouts, life: float) -> Period:
    fleet, unit = scenario.fleet, scenario.age_unit
    if period is not None and days is not None:
        raise InputError("give either --period or --days")
    if period is not None:
        require_number("period", period, above=0)
        return Period(period, 0, ())
    if days is not None:
        require_number("days", days, above=0)
    if not vehicles.usage.empty:
        return Period(None, days or 30, (own_usage(days or 30, vehicles.present_usage, unit),))
    if scenario.usage_a_year and (fleet or (days and scenario.unit != "hours")):
        usage = fleet.daily_usage if fleet else scenario.usage_a_year / DAYS_A_YEAR
        return Period((days or 30) * usage, 0, (period_in_days(days or 30, usage, unit),))
    if days:
        raise InputError("--days needs the daily usage of a [fleet]; add one, or give --period in the unit of age")
    return Period(life / 10, 0, (DEFAULT_PERIOD,))

"""For the parts now running: which are due, which may fail, and how many spares the coming period takes."""

import math

import numpy as np
import pandas as pd

from analytic.errors import InputError, require_number
from analytic.fitting.product_limit import Interval
from analytic.lifetimes import Lifetime
from analytic.numerics import Array, quiet
from experiments.inputs.scenario import ScenarioLike
from experiments.records.reader import HistoryLike
from experiments.records.vocabulary import State
from experiments.running import progress
from experiments.studies.plan.result import Plan
from experiments.studies.plan.wording import DEFAULT_PERIOD, period_in_days
from experiments.studies.shared.case import Case, prepare
from experiments.studies.shared.decision import resolve_policy
from sim.policies import Age, Policy, RunToFailure

_MOST_PARTS_DRAWN = 100_000


_MOST_LIVES_A_DRAW = 2_000_000


def plan(
    scenario: ScenarioLike = None,
    history: HistoryLike | None = None,
    *,
    policy: str | Policy = "optimum",
    period: float | None = None,
    days: float | None = None,
) -> Plan:
    """Plans the coming `period` of use per part, or `days` at the fleet's daily usage.

    The default is 30 days, or without a fleet a tenth of the mean life.
    """
    case = prepare(scenario, history)
    if case.history is None or case.fit is None:
        raise InputError("a plan needs a failure record that shows the running parts; give one with --history")
    chosen = resolve_policy(case.scenario, policy)
    if type(chosen) not in (Age, RunToFailure):
        raise InputError(f"a plan follows `failure` or `age:T`, not {chosen.label}")
    length, notes = _period(case, period, days)
    table = case.history.table
    running = table[table["state"].isin([State.RUNNING, State.UNFAILED])]
    if running.empty:
        raise InputError(f"{case.history.reading.source} shows no part as running; add them, with their present ages")
    if (running["count"] % 1).any():
        raise InputError(f"{case.history.reading.source} weights its running parts, and a plan needs whole ones")
    parts = _parts(running, case.lifetime, chosen.planned_age, length)
    spares, failures = _demand(case, case.fit.resampled or [case.lifetime], parts, chosen.planned_age, length)
    return Plan(case, chosen.label, length, parts, spares, failures, tuple(notes))


def _period(case: Case, period: float | None, days: float | None) -> tuple[float, list[str]]:
    fleet = case.scenario.fleet
    if period is not None and days is not None:
        raise InputError("give either --period or --days")
    if period is not None:
        require_number("period", period, above=0)
        return period, []
    if days is not None:
        require_number("days", days, above=0)
    if fleet or (days and case.scenario.unit == "days"):
        usage = fleet.daily_usage if fleet else 1.0
        return (days or 30) * usage, [period_in_days(days or 30, usage, case.scenario.age_unit)]
    if days:
        raise InputError("--days needs the daily usage of a [fleet]; add one, or give --period in the unit of age")
    return case.lifetime.mean / 10, [DEFAULT_PERIOD]


@quiet
def _parts(running: pd.DataFrame, lifetime: Lifetime, planned_age: float, period: float) -> pd.DataFrame:
    ages = running["age"].to_numpy(float)
    left = planned_age - ages

    def chance(further: Array | float) -> Array:
        hazard = lifetime.cumulative_hazard(ages + further) - lifetime.cumulative_hazard(ages)
        return np.nan_to_num(-np.expm1(-hazard), nan=1.0)

    parts = running[["vehicle", "position", "row", "age"]].assign(
        count=running["count"].astype(int),
        status=np.select([left <= 0, left <= period], ["overdue", "due"], "later"),
        due_in=left,
        chance_of_failure=chance(np.clip(left, 0, period)),
        chance_if_kept=chance(period),
    )
    return parts.sort_values(["age", "vehicle", "position"], ascending=[False, True, True], ignore_index=True)


def _demand(
    case: Case, lifetimes: list[Lifetime], parts: pd.DataFrame, planned_age: float, period: float
) -> tuple[Interval, Interval]:
    """Plays the period out under each resampled fit, so the interval holds both chance and doubt."""
    rng, total = np.random.default_rng(case.seed), int(parts["count"].sum())
    # Evenly spaced parts stand for all when there are too many; chance then matters little beside doubt.
    drawn = min(total, _MOST_PARTS_DRAWN)
    ages = parts["age"].to_numpy()[np.searchsorted(parts["count"].cumsum(), (np.arange(drawn) + 0.5) * total / drawn)]
    renewals = period / float(case.lifetime.limited_moment(1, planned_age))
    if renewals > 200 or drawn * renewals > _MOST_LIVES_A_DRAW:
        raise InputError(
            f"the period spans {renewals:,.0f} lives of each part, too many for a plan; shorten it, or use simulate"
        )
    draws = int(np.clip(2e7 / (drawn * (1 + renewals) + 500 * renewals), 100, 4000))
    counts = np.zeros((draws, 2))
    with progress.task("Planning", draws) as advance:
        for draw in range(draws):
            lifetime, age, left = lifetimes[draw % len(lifetimes)], ages, np.full(drawn, period)
            while len(age):
                life = lifetime.sample(rng, age.shape, age)
                left = left - np.maximum(np.minimum(life, planned_age) - age, 0)
                counts[draw] += np.count_nonzero(left >= 0), np.count_nonzero((left >= 0) & (life <= planned_age))
                left = left[left >= 0]
                age = np.zeros(len(left))
            advance()
    spares, failures = (
        Interval(float(column.mean()), math.floor(np.quantile(column, 0.025)), math.ceil(np.quantile(column, 0.975)))
        for column in counts.T * total / drawn
    )
    return spares, failures

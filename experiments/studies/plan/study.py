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
from experiments.studies.plan.usage import daily_usage, silent_vehicles, unseen_use
from experiments.studies.plan.wording import BROUGHT_FORWARD, DEFAULT_PERIOD, own_usage, period_in_days, set_aside
from experiments.studies.shared.case import Case, prepare
from experiments.studies.shared.decision import resolve_policy
from experiments.studies.shared.evidence import UNDECIDED, is_undecided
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
    """Plans the coming `period` of use per part, or `days` at each vehicle's usage in the record, or else the fleet's.

    The default is 30 days, or with no usage to go by a tenth of the mean life.
    """
    case = prepare(scenario, history)
    if case.history is None or case.fit is None:
        raise InputError("a plan needs a failure record that shows the running parts; give one with --history")
    chosen = resolve_policy(case.scenario, policy)
    if type(chosen) not in (Age, RunToFailure):
        raise InputError(f"a plan follows `failure` or `age:T`, not {chosen.label}")
    usage = daily_usage(case.history)
    length, notes = _period(case, period, days, has_own_usage=not usage.empty)
    notes += [UNDECIDED] * (policy == "optimum" and is_undecided(case))
    table = case.history.table
    running = table[table["state"].isin([State.RUNNING, State.UNFAILED])]
    if running.empty:
        raise InputError(f"{case.history.reading.source} shows no part as running; add them, with their present ages")
    if (running["count"] % 1).any():
        raise InputError(f"{case.history.reading.source} weights its running parts, and a plan needs whole ones")
    silent = silent_vehicles(case.history)
    if len(gone := running[running["vehicle"].isin(silent)]):
        running = running.drop(gone.index)
        notes.append(set_aside(sorted(set(gone["vehicle"])), round(gone["count"].sum())))
    if (unseen := unseen_use(case.history, running, usage)).any():
        running = running.assign(age=running["age"] + unseen)
        notes.append(BROUGHT_FORWARD)
    periods = np.full(len(running), length)
    if period is None and not usage.empty:
        usage = usage[usage.index.isin(running["vehicle"])]
        periods = (days or 30) * running["vehicle"].map(usage).fillna(usage.median()).to_numpy(float)
        length, notes[0] = float(periods.mean()), own_usage(days or 30, usage, case.scenario.age_unit)
    parts = _parts(running.assign(period=periods), case.lifetime, chosen.planned_age)
    ages, counts, periods = (parts[name].to_numpy(float) for name in ("age", "count", "period"))
    spares, failures = demand(case, ages, counts, chosen.planned_age, periods)
    return Plan(case, chosen.label, length, parts, spares, failures, tuple(notes))


def _period(case: Case, period: float | None, days: float | None, has_own_usage: bool) -> tuple[float, list[str]]:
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
    if has_own_usage:
        return 0.0, [""]  # each vehicle has its own
    if days:
        raise InputError("--days needs the daily usage of a [fleet]; add one, or give --period in the unit of age")
    return case.lifetime.mean / 10, [DEFAULT_PERIOD]


@quiet
def _parts(running: pd.DataFrame, lifetime: Lifetime, planned_age: float) -> pd.DataFrame:
    ages, period = running["age"].to_numpy(float), running["period"].to_numpy()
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
        period=period,
    )
    return parts.sort_values(["age", "vehicle", "position"], ascending=[False, True, True], ignore_index=True)


@quiet
def demand(
    case: Case, ages: Array, parts: Array, planned_age: float, periods: Array, most_draws: int = 4000
) -> tuple[Interval, Interval]:
    """Plays the period out under each plausible lifetime, so the interval holds both chance and doubt."""
    rng, total, lifetimes = np.random.default_rng(case.seed), int(parts.sum()), case.plausible
    # Evenly spaced parts stand for all when there are too many; chance then matters little beside doubt.
    drawn = min(total, _MOST_PARTS_DRAWN)
    chosen = np.searchsorted(parts.cumsum(), (np.arange(drawn) + 0.5) * total / drawn)
    ages, periods = ages[chosen], periods[chosen]
    renewals = periods.max() / float(case.lifetime.limited_moment(1, planned_age))
    if renewals > 200 or drawn * renewals > _MOST_LIVES_A_DRAW:
        raise InputError(
            f"the period spans {renewals:,.0f} lives of each part, too many for a plan; shorten it, or use simulate"
        )
    draws = int(np.clip(2e7 / (drawn * (1 + renewals) + 500 * renewals), 100, most_draws))
    counts = np.zeros((draws, 2))
    with progress.task("Planning", draws) as advance:
        for draw in range(draws):
            lifetime, age, left = lifetimes[draw % len(lifetimes)], ages, periods
            # Under a lifetime with a tiny shape, a part could fail without end.
            for _ in range(round(20 * renewals) + 50):
                if not len(age):
                    break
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

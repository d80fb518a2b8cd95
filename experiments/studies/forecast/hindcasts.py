"""Forecasts from past dates of a record, beside what then happened."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from analytic.errors import InputError
from analytic.fitting.product_limit import Interval
from experiments.advice.case import Case
from experiments.advice.checks.finding import Finding
from experiments.advice.examining import case_of
from experiments.advice.today import todays_policy
from experiments.inputs.scenario import replaced
from experiments.parts.usage import Whereabouts
from experiments.records.cells.dates import date_of
from experiments.records.history import History
from experiments.records.vocabulary import State
from experiments.running import progress
from experiments.studies.forecast.happened import between, first_day, places
from experiments.studies.forecast.projecting import project
from experiments.studies.forecast.projection import Projection
from experiments.studies.forecast.running import running_in
from sim.fleet import DAYS_A_YEAR
from sim.policies import Repair, RunToFailure

_DATES, _FEWEST_KNOWN, _SHORTEST = 4, 8, 14


@dataclass(frozen=True)
class Hindcast:
    """From the record up to `date`, for the next `days` of the parts then `running`, under the rule then in use.

    judged: "failures", or "replacements" where the record does not tell the two kinds apart as the forecast does.
    first_lives: the parts that took their places are left out, as the record does not tell which those are.
    """

    date: str
    days: int
    running: int
    policy: str
    judged: str
    forecast: Interval
    happened: int
    holds: bool
    first_lives: bool


def hindcasts(case: Case, dates: int = _DATES) -> list[Hindcast]:
    """The periods do not overlap, end with the record, and last a year if it is long enough."""
    if ("hindcasts", dates) not in case.known:
        with progress.task("Forecasting from past dates"), progress.listening(None):
            case.known["hindcasts", dates] = _hindcasts(case, dates)
    found: list[Hindcast] = case.known["hindcasts", dates]
    return found


def _hindcasts(case: Case, dates: int) -> list[Hindcast]:
    if case.fit is None or not (history := case.recorded).is_dated or history.count(State.UNFAILED):
        return []
    ends = history.table.groupby("vehicle")["ended_on"].max().nlargest(3)
    last = math.floor(ends.iloc[int(len(ends) == 3)])  # not what one vehicle alone shows
    span = last - (history.first_reading if history.wear else first_day(history))
    if not span >= _SHORTEST * (_DATES + 2) or history.like_parts > 1 or "until" in history.table:
        return []
    days, found = min(int(span / (_DATES + 2)), round(DAYS_A_YEAR)), []
    for back in range(dates, 0, -1):
        with suppress(InputError):  # too little was known by then
            found.append(_hindcast(case, history, last - back * days, days))
    return found


def _hindcast(case: Case, history: History, day: int, days: int) -> Hindcast:
    known, scenario = history.until(day), case.stated or case.scenario
    if (int(known.readings.is_telling.sum()) if known.wear else known.lives.failures) < _FEWEST_KNOWN:
        raise InputError("too few to forecast from")
    # Only the family is taken from the later record, which spares a search among them at each date.
    family = case.fit.distribution if case.fit and not scenario.fit.by_mode else None
    settings = {"resamples": 100, "distribution": family or scenario.fit.distribution}
    cost = {scenario.cost_objective: scenario.objectives[scenario.cost_objective]}
    fleet = scenario.fleet and replace(scenario.fleet, start="new")
    changes = {"fit": scenario.fit.model_copy(update=settings), "objectives": cost, "decision": {}, "groups": {}}
    then = case_of(replaced(scenario, fleet=fleet, **changes), known)
    running = running_in(then, Whereabouts.of(known))[0]
    table, policy = history.table, todays_policy(then)
    first_lives = running["vehicle"].eq("").any() or history.reading.settings.get("groups_are") == "alternatives"
    first_lives = bool(first_lives and not then.repair_fit)
    # A vehicle that left counts until then.
    ends = table["ended_on"].groupby([table["vehicle"], table["position"]]).max().reindex(places(running)).to_numpy()
    watched = np.full(len(running), days) if first_lives else np.clip(ends - day, 0, days)
    running = running.assign(period=watched * running["daily"])[watched > 0]
    if running.empty or running["period"].isna().any():
        raise InputError("nothing to forecast")
    judged = "replacements" if history.wear else "failures"
    if history.wear and policy is None and history.count(State.REMOVED) + history.lives.failures < _FEWEST_KNOWN:
        raise InputError("the record shows no removals")
    policy = policy or todays_policy(case) or (Repair(math.inf) if then.repair_fit else RunToFailure())
    projection = Projection(then, running, policy)
    coming = project(projection, projection.parts.pace, first_lives=first_lives, effort=0.25 if history.wear else 0.5)
    ended = between(history, day, day + days, running)
    ended = ended[ended.index.isin(running.index)] if first_lives else ended
    forecast = coming.of("spares" if history.wear else "failures")
    happened = round(ended["failures"].sum() + ended["planned"].sum() * bool(history.wear))
    holds, count = forecast.low <= happened <= forecast.high, round(running["count"].sum())
    return Hindcast(date_of(day), days, count, policy.label, judged, forecast, happened, holds, first_lives)


def verdict_on(found: list[Hindcast]) -> list[Finding]:
    """One miss in a few is chance."""
    missed = sum(not hindcast.holds for hindcast in found)
    text = f"{missed} of {len(found)} forecasts from past dates of the record missed what then happened"
    return [Finding("past_forecasts", "weak" if missed > len(found) / 2 else "fair", text)] if missed > 1 else []

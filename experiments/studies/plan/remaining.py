"""Each running part's remaining life, from its own wear readings."""

import math

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.lifetimes import Competing
from analytic.numerics import Array, quiet
from experiments.advice.case import Case
from experiments.parts.wear import WearFit
from experiments.records.cells.dates import date_of
from sim.policies import Age, Depth, Policy, RunToFailure

_SHARES = (np.arange(200) + 0.5) / 200
_MOST_DAYS = 36_500


def _shares_at_pull(case: Case, running: pd.DataFrame, policy: Policy) -> Array:
    """Of each part's wear life."""
    if type(policy) in (Age, RunToFailure):
        return np.ones(len(running))
    if not isinstance(policy, Depth):
        raise InputError(f"a plan from wear readings follows `failure`, `age:T` or `depth:I,D`, not {policy.label}")
    policy.read_with(case.scenario.wear)
    return np.clip(((policy.depth - running["new"]) / (running["limit"] - running["new"])).to_numpy(), 0.01, 1)


@quiet
def remaining(
    case: Case, running: pd.DataFrame, policy: Policy, daily: Array, today: float
) -> tuple[pd.DataFrame, Array]:
    """The parts, whose `period` is given, and draws of the spares and failures in it."""
    fit = case.fit
    assert isinstance(fit, WearFit)
    lives = fit.models[0].life_quantiles(_SHARES)[fit.history.table.index.get_indexer(running.index)]
    age, period, shares = (
        running["age"].to_numpy(),
        running["period"].to_numpy(),
        _shares_at_pull(case, running, policy),
    )
    oldest = policy.planned_age if type(policy) is Age else case.scenario.bounds.ages(case.lifetime)[1]
    pulls = np.minimum(lives * shares[:, None], oldest)
    left, due_in = (np.quantile(each, [0.5, 0.025, 0.975], axis=1) - age for each in (lives, pulls))
    # A part that is not yet due comes off at the first inspection after it gets there, whenever that falls.
    interval = policy.inspection_interval or 0.0
    taken = pulls + interval * (pulls > age[:, None]) * (np.arange(len(_SHARES)) * 0.618 % 1)
    parts = running[["vehicle", "position", "serial", "row", "age"]].assign(
        count=1,
        status=np.select([due_in[0] <= 0, due_in[0] <= period], ["overdue", "due"], "later"),
        due_in=due_in[0],
        chance_of_failure=((lives <= (age + period)[:, None]) & (lives <= taken)).mean(axis=1),
        chance_if_kept=(lives <= (age + period)[:, None]).mean(axis=1),
        period=period,
    )
    for end, own, ahead in zip(("", "_low", "_high"), left, due_in, strict=True):
        days = today + np.clip(ahead / daily, 0, _MOST_DAYS)
        parts[f"remaining{end}"] = own
        parts[f"pull_date{end}"] = [date_of(math.floor(day)) if math.isfinite(day) else None for day in days]
    return parts, _demand(case, lives, age, period, shares, oldest, interval)


def _demand(
    case: Case, lives: Array, ages: Array, periods: Array, shares: Array, planned_age: float, interval: float
) -> Array:
    """The first life at each place is the part's own, and later ones are the population's."""
    rng, renewals = (
        np.random.default_rng(case.seed),
        float(np.max(periods / shares)) / min(case.lifetime.mean, planned_age),
    )
    if renewals > 200:
        raise InputError(f"the period spans {renewals:,.0f} lives of each part, too many for a plan; shorten it")
    counts = np.zeros((int(np.clip(1e7 / (len(ages) * (1 + renewals)), 100, 2000)), 2))
    for draw, count in enumerate(counts):
        lifetime, age, left, share = case.plausible[draw % len(case.plausible)], ages, periods, shares
        life = wear = lives[np.arange(len(ages)), rng.integers(lives.shape[1], size=len(ages))]
        if isinstance(lifetime, Competing):
            life = np.minimum(wear, lifetime.modes["damage"].sample(rng, age.shape, age))
        while len(left):
            planned = np.minimum(wear * share, planned_age)
            planned = planned + interval * (planned > age) * rng.random(len(age))
            left = left - np.maximum(np.minimum(life, planned) - age, 0)
            ended = left >= 0
            count += np.count_nonzero(ended), np.count_nonzero(ended & (life <= planned))
            left, share, age = left[ended], share[ended], np.zeros(np.count_nonzero(ended))
            life, wear = (
                np.maximum(each, case.lifetime.mean / 100) for each in lifetime.sample_with_wear(rng, left.shape)
            )
    return counts

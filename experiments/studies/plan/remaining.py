"""Each running part's status and its chance of failing: by its age, or by its own wear readings."""

import math

import numpy as np
import pandas as pd

from analytic.numerics import Array, quiet
from experiments.records.cells.dates import date_of
from experiments.studies.plan.projection import SHARES, Projection

_MOST_DAYS = 36_500


def _statuses(due_in: Array, period: Array) -> Array:
    return np.select([due_in <= 0, due_in <= period], ["overdue", "due"], "later")


@quiet
def by_age(running: pd.DataFrame, projection: Projection) -> pd.DataFrame:
    parts, hazard = projection.parts, projection.case.lifetime.cumulative_hazard
    left = projection.planned_ages - parts.age

    def chance(further: Array) -> Array:
        exposure = hazard((parts.virtual + further) / parts.stretch) - hazard(parts.virtual / parts.stretch)
        return np.nan_to_num(-np.expm1(-exposure), nan=1.0)

    return running[["vehicle", "position", "row", "age"]].assign(
        count=running["count"].astype(int),
        status=_statuses(left, parts.pace),
        due_in=left,
        chance_of_failure=chance(np.clip(left, 0, parts.pace)),
        chance_if_kept=chance(parts.pace),
        period=parts.pace,
    )


@quiet
def by_readings(running: pd.DataFrame, projection: Projection, daily: Array, today: float) -> pd.DataFrame:
    lives, age, period = projection.parts.wear_lives, projection.parts.age, projection.parts.pace
    pulls = np.minimum(lives * projection.pulled_at[:, None], projection.planned_ages[:, None])
    left, due_in = (np.quantile(each, [0.5, 0.025, 0.975], axis=1) - age for each in (lives, pulls))
    # A part that is not yet due comes off at the first inspection after it gets there, whenever that falls.
    interval = (projection.policy.inspection_interval or 0.0) * projection.policy.reads_wear
    taken = pulls + interval * (pulls > age[:, None]) * (np.arange(len(SHARES)) * 0.618 % 1)
    parts = running[["vehicle", "position", "serial", "row", "age"]].assign(
        count=1,
        status=_statuses(due_in[0], period),
        due_in=due_in[0],
        chance_of_failure=((lives <= (age + period)[:, None]) & (lives <= taken)).mean(axis=1),
        chance_if_kept=(lives <= (age + period)[:, None]).mean(axis=1),
        period=period,
    )
    for end, own, ahead in zip(("", "_low", "_high"), left, due_in, strict=True):
        days = today + np.clip(ahead / daily, 0, _MOST_DAYS)
        parts[f"remaining{end}"] = own
        parts[f"pull_date{end}"] = [date_of(math.floor(day)) if math.isfinite(day) else None for day in days]
    return parts.iloc[np.lexsort([parts["remaining"], parts["due_in"].clip(lower=0)])]

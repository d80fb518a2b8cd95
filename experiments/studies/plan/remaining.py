"""Each running part's status and its chance of failing: by its age, or by its own wear readings."""

import math

import numpy as np
import pandas as pd

from analytic.numerics import Array, quiet
from experiments.records.cells.dates import date_of
from experiments.studies.forecast.projection import SHARES, Projection

_MOST_DAYS = 36_500
PHASES = np.arange(len(SHARES)) * 0.618 % 1
"""Where an inspection falls within its interval, for each of a part's equally likely lives."""


@quiet
def due_list(projection: Projection, today: float) -> pd.DataFrame:
    """Most urgent first. Its index is each part's place in the projection."""
    table, own = projection.table.reset_index(drop=True), projection.parts
    is_read, has_serials = bool(own.wear_lives.size), "serial" in table and bool(table["serial"].ne("").any())
    parts = table[["vehicle", "position", *(["serial"] if is_read or has_serials else []), "row", "age"]]
    parts = parts.assign(count=table["count"].astype(int), **(_by_readings if is_read else _by_age)(projection, today))
    due_in, unread = parts["due_in"].to_numpy(), np.zeros(len(parts))
    parts.insert(
        parts.columns.get_loc("due_in"),
        "status",
        np.select([due_in <= 0, due_in <= own.pace], ["overdue", "due"], "later"),
    )
    if is_read:
        last = _last_readings(projection)
        parts, unread = parts.assign(reading=last["value"], read_on=dates(last["day"])), own.age - last["age"].fillna(0)
    is_dated = np.ones(len(parts), dtype=bool)
    if interval := projection.policy.period or projection.case.scenario.service.interval:
        ahead = (
            np.clip(interval - unread, 0, None)
            if projection.policy.reads_wear and is_read
            else -own.odometer % interval
        )
        ahead = np.nan_to_num(
            np.where(ahead > interval * (1 - 1e-9), interval * bool(np.any(unread) or is_read), ahead), nan=interval / 2
        )
        if table["vehicle"].ne("").all():  # a vehicle stops once for all its parts
            ahead = pd.Series(ahead).groupby(own.vehicle).transform("min").to_numpy()
        is_dated = np.isfinite(own.odometer) | (is_read and projection.policy.reads_wear)
        later = np.ceil((due_in - ahead) / interval - 1e-6).clip(0)
        due_in = ahead + later * interval
        parts = parts.assign(service=pd.Series(later + 1).where(np.isfinite(later)), service_at=own.odometer + due_in)
        if is_read:  # no inspection is waited for past the limit
            is_sooner = (parts["remaining"] < due_in) & (parts["status"] != "later")
            due_in = np.where(is_sooner, parts["remaining"].clip(lower=0), due_in)
            parts.loc[is_sooner, ["service", "service_at"]] = np.nan
        parts["waits"] = (parts["status"] != "later") & is_dated & (due_in > own.pace)
    if math.isfinite(today) and table["daily"].notna().any():
        parts["due_on"] = dates(
            np.where(np.isfinite(due_in) & is_dated, today + due_in.clip(0) / table["daily"], np.nan), today
        )
    if "held" in table:
        is_deferred = (own.held > 0) & (parts["status"] != "later")
        parts = parts.assign(deferred=is_deferred, price=table["job_price"], avoids=table["avoids"])
        parts["chance_of_failure"] = parts["chance_of_failure"].mask(own.held > 0, parts["chance_if_kept"])
    if is_read:
        return parts.iloc[np.lexsort([parts["remaining"], parts["due_in"].clip(lower=0)])]
    return by_urgency(parts) if len(projection.kinds) > 1 and own.position.any() and not projection.is_alike else parts


def by_urgency(parts: pd.DataFrame) -> pd.DataFrame:
    """For parts whose ages cannot be compared: those that are due first, and then the likeliest to fail."""
    return parts.iloc[np.lexsort([parts["due_in"], -parts["chance_if_kept"], parts["status"] == "later"])]


def dates(days: Array, today: float = math.inf) -> list[str | None]:
    found = np.floor(np.minimum(np.asarray(days, dtype=float), today + _MOST_DAYS))
    named = {day: date_of(day) for day in np.unique(found[np.isfinite(found)]).tolist()}
    return [named.get(day) for day in found.tolist()]


def _by_age(projection: Projection, today: float) -> dict[str, Array]:
    parts = projection.parts
    left = projection.planned_ages - parts.age

    def chance(further: Array) -> Array:
        ages = np.column_stack([parts.virtual, parts.virtual + further])
        exposure = np.diff(projection.by_lifetime(lambda life, ages: life.cumulative_hazard(ages), ages))[:, 0]
        return np.nan_to_num(-np.expm1(-exposure), nan=1.0)

    # One that has missed its stop waits for the next.
    waiting = np.nan_to_num(-parts.odometer % period, nan=period / 2) if (period := projection.policy.period) else 0
    chances = {
        "chance_of_failure": chance(np.minimum(np.maximum(left, waiting), parts.pace)),
        "chance_if_kept": chance(parts.pace),
    }
    return {"due_in": left, **chances, "period": parts.pace}


def pulls_of(projection: Projection) -> tuple[Array, Array]:
    """For each of a part's equally likely wear lives: the age at which it falls due, and that at which it comes off.

    One that is not yet due comes off at the first inspection after it gets there, whenever that falls.
    """
    parts, policy = projection.parts, projection.policy
    pulls = np.minimum(parts.wear_lives * projection.pulled_at[:, None], projection.planned_ages[:, None])
    interval = (policy.inspection_interval or 0.0) * policy.reads_wear
    return pulls, pulls + interval * (pulls > parts.age[:, None]) * PHASES


def _by_readings(projection: Projection, today: float) -> dict[str, object]:
    lives, age, period = projection.parts.wear_lives, projection.parts.age, projection.parts.pace
    (pulls, taken), daily = pulls_of(projection), projection.table["daily"].to_numpy()
    left, due_in = (np.quantile(values, [0.5, 0.025, 0.975], axis=1) - age for values in (lives, pulls))
    found: dict[str, object] = {
        "due_in": due_in[0],
        "chance_of_failure": ((lives <= (age + period)[:, None]) & (lives <= taken)).mean(axis=1),
        "chance_if_kept": (lives <= (age + period)[:, None]).mean(axis=1),
        "period": period,
    }
    for end, own, ahead in zip(("", "_low", "_high"), left, due_in, strict=True):
        found |= {f"remaining{end}": own, f"pull_date{end}": dates(today + np.clip(ahead / daily, 0, None), today)}
    return found


def _last_readings(projection: Projection) -> pd.DataFrame:
    record, table = projection.case.recorded.gauged, projection.table
    last = (
        record.readings.sort_values("age").drop_duplicates("part", keep="last").set_index("part").reindex(table.index)
    )
    value = table["new"].to_numpy() + np.sign(table["limit"] - table["new"]).to_numpy() * last["worn"].to_numpy()
    return last.assign(value=value.round(9)).reset_index(drop=True)

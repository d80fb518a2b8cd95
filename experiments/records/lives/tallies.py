"""Tables that keep failures and survivors apart: lists of ages side by side, counts by age, and warranty charts."""

import numpy as np
import pandas as pd
import scipy

from analytic.numerics import Array, quiet
from experiments.records.history import ONLY_COUNTED
from experiments.records.lives.identity import opens
from experiments.records.lives.rows import Rows, named_states
from experiments.records.vocabulary import State


def read_side_by_side(rows: Rows) -> pd.DataFrame:
    failing, surviving = (rows.layout.columns.get(role, ()) for role in ("failure_ages", "survivor_ages"))
    ages = np.array([rows.ages(place, required=False) for place in (*failing, *surviving)])
    column, index = np.nonzero(~np.isnan(ages))
    failed, age = column < len(failing), ages[column, index]
    return rows.lives(index, age, np.where(failed, age, np.inf), named_states(failed))


@quiet
def read_counts(rows: Rows) -> pd.DataFrame:
    """A row gives the failures at an age, and the survivors or all the parts seen there."""
    if rows.settings.ages == "cumulative":
        return _read_machine_counts(rows)
    timing, size = rows.settings.timing, len(rows.kept)
    if rows.has("lower"):
        lower, age = np.nan_to_num(rows.ages("lower", required=False)), rows.ages("upper", required=False)
        age = np.where(np.isfinite(age), age, lower)
    else:
        age = rows.ages("age")
    failures = np.nan_to_num(rows.counts("failures", required=False), posinf=np.inf)
    survivors = (
        np.nan_to_num(rows.counts("survivors", required=False), posinf=np.inf)
        if rows.has("survivors")
        else np.zeros(size)
    )
    order = np.flatnonzero(rows.kept & ~rows.bad)
    groups = np.zeros(size, dtype=int)
    for place in rows.layout.describing:
        labels = rows.column(place).labels
        groups = pd.factorize(groups * len(labels.values) + labels.codes)[0]
    order = order[np.lexsort([age[order], groups[order]])]
    follows = groups[order[1:]] == groups[order[:-1]]
    earlier, later = order[:-1][follows], order[1:][follows]
    if timing == "total":
        failures[later] -= failures[earlier]
        rows.reject(failures < 0, "the total of failures falls; give --timing interval if each row has its own")
    if (rows.has("inspected") or rows.has("remaining")) and not rows.has("survivors"):
        seen = rows.counts("remaining") + failures if rows.has("remaining") else rows.counts("inspected")
        survivors = seen - failures
        rows.reject(survivors < 0, "more parts failed than were inspected")
        if timing != "before":  # the same parts are seen again, so only those that leave end here
            survivors[earlier] -= seen[later]
            cause = "fewer parts are left here than the next age has; give --timing before if they are others"
            rows.reject(survivors < 0, cause)
    if not rows.has("lower"):
        previous = np.zeros(size)
        previous[later] = np.where(age[earlier] < age[later], age[earlier], np.nan)
        previous[order] = pd.Series(previous[order]).ffill()
        lower = age if timing == "exact" else np.zeros(size) if timing == "before" else previous
    return _failures_and_survivors(rows, np.arange(size), lower, age, failures, age, survivors, State.UNFAILED)


def _read_machine_counts(rows: Rows) -> pd.DataFrame:
    """Failures are placed so that a power law of minimal repair has the same estimate as from the counts."""
    age, counts, vehicles = rows.ages("age"), rows.counts("failures"), rows.labels("vehicle")
    rows.reject((counts < 0) | (counts % 1 > 0) | ~(counts < 1e5), "is not a count", "failures")
    rows.reject((age < 0) | np.isinf(age) | ((age == 0) & (counts > 0)), "is no age at which to count", "age")
    index = np.flatnonzero(rows.kept & ~rows.bad)
    index = index[np.lexsort([age[index], vehicles.codes[index]])]
    is_first, scale = opens(vehicles.codes[index]), age[index].max(initial=1e-300)
    upper, counts = age[index] / scale, counts[index].astype(int)
    lower = np.where(is_first, 0.0, np.roll(upper, 1))
    if rows.settings.timing == "total":
        counts = np.maximum(np.where(is_first, counts, np.diff(counts, prepend=0)), 0)

    def loss(shape: float) -> float:
        expected = upper**shape - lower**shape
        return float(-scipy.special.xlogy(counts, expected / expected.sum()).sum())

    shape, row = scipy.optimize.minimize_scalar(loss, bounds=(0.1, 20)).x, np.repeat(np.arange(len(index)), counts)
    width = (upper**shape - lower**shape)[row] / counts[row]
    low = lower[row] ** shape + width * (np.arange(len(row)) - (np.cumsum(counts) - counts)[row])
    failures = np.exp(
        ((scipy.special.xlogy(low + width, low + width) - scipy.special.xlogy(low, low)) / width - 1) / shape
    )  # at the mean logarithm
    last = np.flatnonzero(np.roll(is_first, -1))
    row, ended = np.append(row, last), scale * np.append(failures, upper[last])
    order = np.lexsort([ended, vehicles.codes[index[row]]])
    row, ended, failed = index[row[order]], ended[order], order < len(failures)
    began = np.where(opens(vehicles.codes[row]), 0.0, np.roll(ended, 1))
    rows.concerns.append(ONLY_COUNTED)
    lives, state = ended - began, named_states(failed, State.RUNNING)
    return rows.lives(row, lives, np.where(failed, lives, np.inf), state, vehicle=vehicles.cells[row], fitted=began)


@quiet
def read_warranty_chart(rows: Rows) -> pd.DataFrame:
    """What has not come back by the last period is still running."""
    if (ages := rows.layout.ages) is None:
        raise rows.table.error("the periods of this warranty chart cannot be read")
    returns = np.column_stack([rows.counts(place, required=False) for place in rows.layout.columns["returns"]])
    if rows.settings.timing == "before":
        raise rows.table.error("the returns of a warranty chart have a period; give --timing interval, exact or total")
    if rows.settings.timing == "total":
        returns = np.diff(pd.DataFrame(returns).ffill(axis=1).fillna(0).to_numpy(), prepend=0) * (ages > 0)
    returns = np.nan_to_num(returns, posinf=np.inf)
    rows.reject(((ages <= 0) & (returns != 0)).any(axis=1), "parts come back before they were shipped")
    left = rows.counts("shipped") - returns.sum(axis=1)
    rows.reject(
        left < 0, "more parts came back than were shipped; if the returns are running totals, give --timing total"
    )
    step = np.nanmin(np.diff(ages, axis=1))
    before = np.maximum(np.column_stack([ages[:, 0] - step, ages[:, :-1]]), 0)
    index, period = np.nonzero(ages > 0)
    upper = ages[index, period]
    lower = upper if rows.settings.timing == "exact" else before[index, period]
    last = np.maximum(np.nanmax(ages, axis=1), 0)
    return _failures_and_survivors(rows, index, lower, upper, returns[index, period], last, left, State.RUNNING)


def _failures_and_survivors(
    rows: Rows, index: Array, lower: Array, upper: Array, failures: Array, age: Array, survivors: Array, state: State
) -> pd.DataFrame:
    """Failures stand in the rows of `index`, and survivors in every row."""
    failed = np.arange(len(index) + len(age)) < len(index)
    return rows.lives(
        np.append(index, np.arange(len(age))),
        np.append(lower, age),
        np.append(upper, np.full(len(age), np.inf)),
        named_states(failed, state),
        count=np.append(failures, survivors),
    )

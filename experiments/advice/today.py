"""What the fleet does today: as the scenario states it, or as its record shows."""

import math

import numpy as np
import pandas as pd

from analytic.fitting.lives import Lives
from analytic.fitting.nonparametric import survival_curve
from experiments.advice.case import Case
from experiments.records.history import History
from experiments.records.vocabulary import State
from sim.fleet import Wear
from sim.habits import Habit
from sim.policies import Depth, Policy, Repair, RunToFailure
from sim.policy_text import parse_policy

_FEWEST, _MOST_AGES = 5, 200


def todays_policy(case: Case) -> Policy | None:
    """None if neither tells."""
    if case.scenario.current.policy:
        return parse_policy(case.scenario.current.policy)
    if case.history is None or case.recorded.count(State.UNFAILED):
        return None
    if case.history.wear:
        return _depth_in(case.history)
    table = case.fit.since_new if case.fit else case.recorded.table
    # Pulls for wear go with the lives that were fitted, which may be only the later ones.
    habit = habit_in(table[table.index.isin(case.history.table.index)] if case.keeps_pulls else table)
    if case.repair_fit:
        if habit and habit.planned_age == math.inf:  # some are overhauled, but at no age that the record tells
            return None
        return Repair(float(f"{habit.planned_age:.3g}") if habit else math.inf)
    return habit or (None if case.recorded.count(State.REMOVED) else RunToFailure())


def habit_in(table: pd.DataFrame) -> Habit | None:
    """The ages at which parts were meant to come off. A failure hides that age, as censoring does."""
    age, upper, entry, count = (table[name].to_numpy(float) for name in ("age", "upper", "entry", "count"))
    planned = (table["state"] == State.REMOVED).to_numpy() & (age > entry)
    if not planned.any() or (np.isfinite(upper) & (upper > age)).any():
        return None
    curve = survival_curve(Lives(np.maximum(age, entry), np.where(planned, age, np.inf), entry, count))
    ages, gone = np.append(curve.ages, np.inf), np.append(1 - curve.survival, 1.0)
    if len(ages) > _MOST_AGES:
        ages = ages[np.searchsorted(gone, (np.arange(_MOST_AGES) + 0.5) / _MOST_AGES)]
        gone = np.arange(1, _MOST_AGES + 1) / _MOST_AGES
    shares = np.diff(gone, prepend=0)
    return Habit(tuple(ages[shares > 0].tolist()), tuple(shares[shares > 0].tolist()))


def inspection_gaps(history: History | None, shares: list[float]) -> list[float]:
    """Quantiles of the use between two readings of a part, over the distance that was run; none with too few."""
    if history is None or history.wear is None:
        return []
    read = history.wear.readings  # of all groups, which are inspected together unless they are different parts
    read = (
        read[read["part"].isin(history.table.index)] if history.reading.settings.get("groups_are") == "parts" else read
    )
    gaps = read.sort_values("age").groupby("part")["age"].diff().to_numpy()
    if len(gaps := gaps[gaps > 0]) < _FEWEST:
        return []
    found = np.quantile(gaps, shares, weights=gaps, method="inverted_cdf")
    return [float(f"{gap:.{6 if np.isclose(gaps, gap).mean() > 0.2 else 2}g}") for gap in found]


def inspected_every(history: History | None) -> float | None:
    return next(iter(inspection_gaps(history, [0.5])), None)


def came_off(history: History) -> pd.DataFrame:
    """The parts that were read and then came off unfailed, or vanished from their vehicle's later inspections.

    room: left at the last reading. wear: of a usual interval. share: of the allowance that was left.
    gap: from that reading to the next fitting at its position, in intervals.
    """
    table, readings, interval = history.table, history.readings, inspected_every(history) or math.inf
    clock = table["fitted"] + table["age"] if "fitted" in table else table["ended_on"]
    slack = interval / 2 if "fitted" in table else 0.5
    vanished = (clock < clock.groupby(table["vehicle"]).transform("max") - slack) & (table["vehicle"] != "")
    is_off = (table["state"] == State.REMOVED) | (vanished & (table["state"] == State.RUNNING))
    part, age, worn = (values[readings.is_last] for values in (readings.part, readings.age, readings.worn))
    fitted = table["fitted"] if "fitted" in table else table["age"] * np.nan
    following = fitted.sort_values().groupby([table["vehicle"], table["position"]]).shift(-1).reindex(table.index)
    following = following.where(table["position"] != "")
    room = readings.allowance[part] - worn
    found = {"room": room, "wear": worn / age * interval, "share": room / readings.allowance[part]}
    found["gap"] = ((following - fitted).to_numpy()[part] - age) / interval
    return pd.DataFrame(found)[is_off.to_numpy()[part]]


def _depth_in(history: History) -> Policy | None:
    """The reading that parts the parts which stayed on from those which came off, if one does."""
    table, readings, interval = history.table, history.readings, inspected_every(history)
    if interval is None or len(off := came_off(history).query("share < 0.5")) < _FEWEST:  # the rest were damaged
        return None
    if (
        off["gap"].between(0.3, 0.85).mean() > 0.35
        and (off["room"] < 1.5 * off["wear"] * off["gap"] + readings.step).mean() > 0.75
    ):
        return RunToFailure()  # they come off between inspections, as they reach the limit
    allowance, step = readings.allowance[readings.part], readings.step
    room = allowance - readings.worn
    stayed = room[~readings.is_last]
    levels, last = np.unique(room[room < allowance / 2]), off["room"].to_numpy()
    kept_on = np.searchsorted(np.sort(stayed), levels, "right")
    wrong = kept_on + len(last) - np.searchsorted(np.sort(last), levels, "right")
    level = float(levels[np.argmin(wrong)])
    if wrong.min() > 0.25 * len(last):  # then the sheet may hold the new part, in place of the reading that pulled one
        level = float(np.quantile(last, 0.03, method="inverted_cdf")) - step
        if np.mean(last <= level + step + 1.5 * off["wear"]) < 0.75:
            return None
    new, limit = float(table["new"].mean()), float(table["limit"].mean())
    depth = limit + math.copysign(max(level, 0.0), new - limit)
    return Depth(interval, shortest(Wear(new, limit, step=step), round(depth / step) * step if step else depth))


def shortest(wear: Wear, depth: float) -> float:
    """In as few digits as leave it the same rule."""
    written = (float(f"{depth:.{digits}g}") for digits in (3, 4, 5))
    return next((value for value in written if abs(wear.share_at(value) - wear.share_at(depth)) < 0.002), depth)

"""`sim.sums.add_up` in one pass. NumPy takes thirty, and with them longer than the engine itself."""

import numpy as np

from analytic.numerics import Array
from sim.compiled.compiler import Cached
from sim.fleet import DAYS_A_YEAR, HOURS_A_DAY
from sim.record import Record
from sim.sums import FAILED, HOURS, REPAIRS, REPLACED, RETREADS, STOPS, Sums


def add_up(sums: Sums, record: Record) -> None:
    group, plan, details = record.group, record.group.plan, record.details
    counts = np.zeros(sums.by_year.shape, np.int64)  # adding to a whole number in memory is much the quicker
    lives = record.fitted, record.removed, record.failed
    _add_up(
        *sums[1:],
        counts,
        (record.vehicle, record.position, group.end, group.horizon, group.daily_usage),
        *(lives if record.fitted.ndim == 2 else np.atleast_2d(*lives)),
        record.share,
        record.stop and tuple(vars(record.stop).values()),
        details and (details.tread, details.counted, details.scrapped, details.retreaded, details.worn_out),
        (float(plan.begin), float(plan.repairs_until), float(plan.world.fleet.days), plan.world.counts_casings),
    )


@Cached
def _add_up(
    events: Array,
    ages: Array,
    horizon: Array,
    by_year: Array,
    others: Array,
    kind_of: Array,
    counts: Array,
    places: tuple[Array, ...],
    fitted: Array,
    removed: Array,
    failed: Array,
    shares: Array | None,
    stops: tuple[Array, ...] | None,
    details: tuple[Array, ...] | None,
    settings: tuple[float, float, float, bool],
) -> None:
    """A column holds lives of one position. With shares, stops or details, that is one life."""
    (vehicles, positions, ends, lasts, daily_usage), (begin, repairs_until, days, counts_casings) = places, settings
    used = used_squares = 0.0
    for column in range(len(vehicles)):
        vehicle, kind = vehicles[column], kind_of[positions[column]]
        end, last, a_year = ends[vehicle], lasts[vehicle], daily_usage[vehicle] * DAYS_A_YEAR
        lives = total = squares = 0.0
        for row in range(len(fitted)):
            began, ended = fitted[row, column], removed[row, column]
            is_inside, is_counted = ended <= last, begin <= began < end
            if details is not None:
                is_counted = details[1][column] if counts_casings else is_counted
            time = ended / a_year if stops is None else stops[0][column] / DAYS_A_YEAR
            year = np.uint32(max(int(min(np.ceil(time), by_year.shape[1] - 1.0)), 1) * is_inside)
            if failed[row, column]:
                event = REPAIRS if ended < began + repairs_until else FAILED
                counts[event, year] += 1
                events[kind, event] += is_counted
                if event == REPAIRS:
                    continue
            counts[REPLACED, year] += 1
            age = ended - began
            reached = max(min(last - began, age), 0.0)
            used, used_squares = used + reached, used_squares + reached * reached
            if began < 0 < age:
                used, used_squares = used + began, used_squares - began * began
            if is_counted:
                lives, total, squares = lives + 1, total + age, squares + age * age
        events[kind, REPLACED] += lives
        ages[kind, 0] += total
        ages[kind, 1] += squares
        if shares is not None:
            by_year[STOPS, year] += shares[column]
            events[kind, STOPS] += shares[column] * is_counted
            if stops is not None:
                (arrived, supplied, started, left), hours = stops, shares[column] * HOURS_A_DAY
                first, second = min(arrived[column], days), min(supplied[column], days)
                third, fourth = min(started[column], days), min(left[column], days)
                events[kind, HOURS] += hours * (left[column] - arrived[column]) * is_counted
                by_year[HOURS, year] += hours * (fourth - first)
                others[0] += hours * (second - first)
                others[1] += hours * (third - second)
                others[2] += hours * (fourth - third)
        if details is not None:
            tread, _, scrapped, retreaded, worn_out = details
            events[kind, RETREADS] += is_counted and tread[column] > 0
            counts[RETREADS, year] += retreaded[column]
            others[3] += is_counted and worn_out[column]
            others[4] += is_inside and retreaded[column]
            others[5] += is_inside and scrapped[column]
    for event in range(len(counts)):
        for number in range(counts.shape[1]):
            by_year[event, number] += counts[event, number]
    horizon[0] += used
    horizon[1] += used_squares

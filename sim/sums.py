"""Records added up, with no price on them yet."""

import math
from typing import NamedTuple

import numpy as np

from analytic.numerics import Array
from sim.fleet import DAYS_A_YEAR, HOURS_A_DAY
from sim.record import Record
from sim.world import World

REPLACED, FAILED, STOPS, HOURS, RETREADS, REPAIRS = range(6)
"""The events that have a price, in the order of `prices_of`."""
OTHERS = (
    "hours_waiting_for_spares",
    "hours_waiting_for_bays",
    "hours_in_bays",
    "lives_worn_out",
    "retreads",
    "scrapped",
)


class Sums(NamedTuple):
    """`table` has a column for each event, and then for ages and their squares. The next four are views of it.

    events, ages: of the counted lives, in a row for each kind of position.
    horizon: the ages that parts reach within it, less those at which they start.
    by_year: a row for each event and a column for each year. Column 0 takes what lies past the horizon.
    """

    table: Array
    events: Array
    ages: Array
    horizon: Array
    by_year: Array
    others: Array
    kind_of: Array

    @classmethod
    def of(cls, world: World) -> "Sums":
        kinds = len(world.fleet.kinds)
        table = np.zeros((kinds + 3 + math.ceil(world.fleet.days / DAYS_A_YEAR), 8))
        views = table[:kinds, :6], table[:kinds, 6:], table[kinds, 6:], table[kinds + 1 :, :6].T
        return cls(table, *views, np.zeros(len(OTHERS)), world.fleet.kind_of)


def add_up(sums: Sums, record: Record) -> None:
    _add_to_rates(sums, record)
    _add_to_horizon(sums, record)


def _add_to_rates(sums: Sums, record: Record) -> None:
    counted, details, stop = record.counted, record.details, record.stop
    if details:
        sums.others[3] += np.count_nonzero(counted & details.worn_out)
    for kind, events in enumerate(sums.events):
        chosen = counted if len(sums.events) == 1 else counted & (sums.kind_of[record.position] == kind)
        repairs = 0 if record.repaired is None else np.count_nonzero(chosen & record.repaired)
        events[REPLACED] += np.count_nonzero(chosen) - repairs
        events[FAILED] += np.count_nonzero(chosen & record.failed) - repairs
        events[REPAIRS] += repairs
        if details:
            events[RETREADS] += np.count_nonzero(details.tread[chosen])
        if record.share is not None:
            events[STOPS] += record.share[chosen].sum()
            events[HOURS] += HOURS_A_DAY * (record.share * (stop.left - stop.arrived))[chosen].sum() if stop else 0
        sums.ages[kind] += _moments(record.age * chosen)


def _add_to_horizon(sums: Sums, record: Record) -> None:
    group, world, by_year = record.group, record.group.plan.world, sums.by_year
    reached, started = record.ages_in_horizon
    sums.horizon[:] += _moments(reached) - _moments(started)
    inside, years = record.removed <= group.horizon[record.vehicle], by_year.shape[1]
    if record.stop is None:
        year = record.removed / (group.daily_usage[record.vehicle] * DAYS_A_YEAR)
    else:
        year = record.stop.arrived / DAYS_A_YEAR
    year = np.clip(np.ceil(year, out=year), 1, years - 1, out=year).astype(np.intp)
    year *= inside
    by_year[REPLACED] += np.bincount(year.ravel(), minlength=years)
    by_year[FAILED] += np.bincount(year[record.failed], minlength=years)
    if record.repaired is not None:
        by_year[[REPLACED, FAILED, REPAIRS]] += np.outer(
            [-1, -1, 1], np.bincount(year[record.repaired], minlength=years)
        )
    if details := record.details:
        by_year[RETREADS] += np.bincount(year[details.retreaded], minlength=years)
        sums.others[4:] += np.count_nonzero(inside & details.retreaded), np.count_nonzero(inside & details.scrapped)
    if record.share is None or not world.counts_stops:
        return
    by_year[STOPS] += np.bincount(year, record.share, minlength=years)
    if stop := record.stop:
        moments = np.minimum([stop.arrived, stop.supplied, stop.started, stop.left], world.fleet.days)
        hours = np.diff(moments, axis=0) * record.share * HOURS_A_DAY
        by_year[HOURS] += np.bincount(year, hours.sum(axis=0), minlength=years)
        sums.others[:3] += hours.sum(axis=1)


def _moments(ages: Array) -> Array:
    ages = ages.ravel()
    # einsum, unlike a BLAS dot product, adds in the same order on any number of threads.
    return np.array([ages.sum(), np.einsum("i,i->", ages, ages)])

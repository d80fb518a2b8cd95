"""The fast engine: NumPy arrays over vehicles that share no depot. It meets the same lives as SimPy."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import count

import numpy as np

from analytic.numerics import Array
from analytic.retreading import Retreading
from sim.policies import Part, Policy
from sim.record import Details, Record, Sink
from sim.streams import TILE_ROWS, Group

_BATCH = 16_384


def run_apart(group: Group, sink: Sink) -> None:
    if group.plan.is_life_by_life:
        life_by_life(group, sink, partial(chain, group.plan.policy))
    else:
        _stop_by_stop(group, sink)


@lru_cache(maxsize=4)
def _slots(vehicles: int, width: int) -> tuple[Array, Array]:
    """The vehicle and the position of each slot."""
    return np.divmod(np.arange(vehicles * width), width)


def life_by_life(group: Group, sink: Sink, follow: Callable[..., int]) -> None:
    """Positions that ignore each other: step k ends the k-th life of every one. `follow` does as `chain`."""
    vehicle, position = _slots(group.size, group.plan.world.fleet.parts_per_vehicle)
    goal, fitted = group.end[vehicle], 0.0 - group.start_ages()
    for index in count():
        odometers, failed = np.empty((TILE_ROWS + 1, len(goal))), np.empty((TILE_ROWS, len(goal)), bool)
        odometers[0] = fitted
        rows = follow(group.tile(index), position, goal, odometers, failed)
        sink(Record(group, vehicle, position, odometers[:rows], odometers[1 : rows + 1], failed[:rows]))
        fitted = odometers[rows]
        if rows < TILE_ROWS or (fitted >= goal).all():
            return


def chain(
    policy: Policy, tile: tuple[Array, ...], position: Array, goal: Array, odometers: Array, failed: Array
) -> int:
    """From the first row of `odometers`, fills in where each life ends until all pass the goal; returns how many."""
    (lives, *wear), part, fails = tile, Part(odometers[0], position), np.empty_like(tile[0])
    for row in range(TILE_ROWS):
        if policy.reads_wear:
            part.wear_life, part.chance = wear[0][row], wear[1][row]
        failure = np.add(part.fitted, lives[row], out=fails[row])
        part.fitted = np.fmin(failure, policy.due(part), out=odometers[row + 1])
        if not row:  # a part may be overdue at the start
            np.maximum(part.fitted, 0, out=part.fitted)
        if part.fitted[0] >= goal[0] and (part.fitted >= goal).all():
            break
    np.less_equal(fails[: row + 1], odometers[1 : row + 2], out=failed[: row + 1])
    return row + 1


def _stop_by_stop(group: Group, sink: Sink) -> None:
    """Each step takes every vehicle to its next stop; or every position to its own, if they share none."""
    vehicle, position = _slots(group.size, group.plan.world.fleet.parts_per_vehicle)
    policy, shape = group.plan.policy, (group.size, -1)
    # Each slot keeps its own column of the tile that it is in, as the slots move at different paces.
    columns = np.array(group.tile(0))
    drawn = np.zeros(len(vehicle), dtype=np.intp)
    fitted, fails, ends = (np.empty(len(vehicle)) for _ in range(3))
    wear = np.empty((len(columns) - 1, len(vehicle)))
    world, goal = group.plan.world, group.end[vehicle]
    retreading = world.retreading or Retreading(0)
    tread, bought = np.zeros(len(vehicle), dtype=np.intp), 0.0 - group.start_ages()

    def swap(slots: Array, odometer: Array, failed: Array) -> tuple[Array, ...]:
        """Each casing is retreaded for the same position, or scrapped. Returns the details of the lives that end."""
        goes_on = retreading.goes_on(tread[slots], odometer - fitted[slots], failed, wear[2, slots])
        counted = (bought[slots] >= group.plan.begin) & (bought[slots] < goal[slots])
        worn_out = fitted[slots] + wear[0, slots] <= odometer
        details = tread[slots], fitted[slots] - bought[slots], counted, ~goes_on, goes_on, worn_out
        tread[slots], bought[slots] = (tread[slots] + 1) * goes_on, np.where(goes_on, bought[slots], odometer)
        return details

    def fit(slots: Array, odometer: Array) -> None:
        tile, row = np.divmod(drawn[slots], TILE_ROWS)
        if not row.all():
            for index in np.unique(tile[(row == 0) & (tile > 0)]).tolist():
                moving = slots[(row == 0) & (tile == index)]
                for column, layer in zip(columns, group.tile(index), strict=True):
                    column[:, moving] = layer[:, moving]
        drawn[slots] += 1
        life, wear[:, slots] = columns[0, row, slots], columns[1:, row, slots]
        if retreading.most:
            factor = np.where(tread[slots] > 0, retreading.life_factor, 1.0)
            life, wear[0, slots] = life * factor, wear[0, slots] * factor
        fitted[slots], fails[slots] = odometer, odometer + life
        due = policy.due(Part(odometer, position[slots], *wear[:2, slots]))
        ends[slots] = np.maximum(np.fmin(odometer + life, due), np.maximum(odometer, 0))

    fit(np.arange(len(vehicle)), 0.0 - group.start_ages())
    size, shares_stops = 0, group.plan.joins_stops or world.counts_stops
    batch: list[tuple[Array, ...]] = []
    while True:
        open_slots = (bought if retreading.most else fitted) < goal
        stop = ends.reshape(shape).min(axis=1)[vehicle] if shares_stops else ends
        replaced = ends == stop
        if group.plan.joins_stops:
            replaced |= policy.joins_stop(Part(fitted, position, *wear[:2]), stop)
        if not open_slots.all():
            replaced &= np.take(open_slots.reshape(shape).any(axis=1), vehicle) if shares_stops else open_slots
        slots = np.flatnonzero(replaced)
        if size > _BATCH or (batch and not len(slots)):
            ended, began, removed, failed, share, *more = (
                np.concatenate(column) for column in zip(*batch, strict=True)
            )
            sink(
                Record(
                    group,
                    vehicle[ended],
                    position[ended],
                    began,
                    removed,
                    failed,
                    share if shares_stops else None,
                    None,
                    Details(*more) if more else None,
                )
            )
            batch, size = [], 0
        if not len(slots):
            return
        removed, owners = stop[slots], vehicle[slots]
        failed = fails[slots] <= removed
        details = swap(slots, removed, failed) if world.is_detailed else ()
        batch.append((slots, fitted[slots], removed, failed, 1 / np.bincount(owners)[owners], *details))
        size += len(slots)
        stays = failed & group.plan.repairs(fitted[slots], removed)
        fit(slots, np.where(stays, fitted[slots], removed))

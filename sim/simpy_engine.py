"""The reference engine: a SimPy process for each vehicle, in calendar days."""

import math
from collections.abc import Callable, Generator
from heapq import heapify, heappop, heappush, heapreplace
from struct import Struct
from typing import Any

import numpy as np
import simpy

from analytic.retreading import Retreading
from sim.casings import Casing, Yard
from sim.collector import collector_paused
from sim.fleet import HOURS_A_DAY, Depot
from sim.policies import Part
from sim.record import Details, Record, Sink, StopTimes
from sim.streams import Group, Purpose, durations
from sim.workshop import Bays, Process, Shelf, alarm
from sim.world import World, out_of_spares

_pack_life, _pack_stop, _pack_details = Struct("4d").pack, Struct("5d").pack, Struct("6d").pack
_LOG_BYTES = 2**17
_PARTS_A_CALENDAR = 48


class _Slot(Part):
    """A position on a vehicle, with the part that is on it now."""

    __slots__ = ("casing", "draws", "fails", "index", "luck", "overdue", "spare")
    luck: float

    def __init__(self, group: Group, index: int, position: int) -> None:
        self.index, self.position, self.fails, self.overdue = index, position, 0.0, math.nan
        self.wear_life = self.chance = None
        self.draws = group.column(index)
        self.casing: Casing | None = None
        self.spare: Casing | None = None


class _Log:
    """A group's ended lives as packed numbers, which are quick to append and small, until they become a record."""

    def __init__(self, group: Group, sink: Sink) -> None:
        self._group, self._sink = group, sink
        self.lives = bytearray()  # slot, fitted, removed, would have failed at
        self.stops = bytearray()  # parts, arrived, supplied, started, left
        self.details = bytearray()  # the fields of Details

    def flush(self) -> None:
        if not self.lives:
            return
        slot, fitted, removed, fails = _columns(self.lives, 4)
        vehicle, position = np.divmod(slot.astype(np.intp), self._group.plan.world.fleet.parts_per_vehicle)
        share = times = None
        if self.stops:
            columns = _columns(self.stops, 5)
            parts, *days = np.repeat(columns, columns[0].astype(np.intp), axis=1)
            share, times = 1 / parts, StopTimes(*days) if self._group.plan.world.depot else None
        tread, before, *flags = _columns(self.details, 6)
        details = Details(tread.astype(np.intp), before, *(flag > 0 for flag in flags)) if len(tread) else None
        self._sink(Record(self._group, vehicle, position, fitted, removed, fails <= removed, share, times, details))


def _columns(values: bytearray, width: int) -> np.ndarray:
    table = np.frombuffer(bytes(values)).reshape(-1, width).T.copy()
    values.clear()
    return table


class _Vehicle:
    def __init__(
        self, env: simpy.Environment, group: Group, number: int, ages: list[float], log: _Log, yard: Yard | None
    ) -> None:
        self.env, self.group, self.number, self.log = env, group, number, log
        self.wait = alarm(env)
        self.daily_usage = float(group.daily_usage[number])
        self.slots = [_Slot(group, number * len(ages) + position, position) for position in range(len(ages))]
        self.yard, self.fit = yard, self._fitter() if yard is None else self._detailed_fitter(yard)
        self.ends = [max(self.fit(slot, 0.0 - age), 0.0) for slot, age in zip(self.slots, ages, strict=True)]
        """The odometer at which each position next needs a stop, by failure or by plan."""

    def run_alone(self) -> Process:
        """Drive, stop, replace, resume: all there is when no part shares a stop or waits for a depot."""
        slots, ends, fit, log, lives = self.slots, self.ends, self.fit, self.log, self.log.lives
        timeout, daily_usage = self.wait, self.daily_usage
        odometer, goal = 0.0, float(self.group.end[self.number])
        agenda = sorted(zip(ends, range(len(ends)), slots, strict=True))
        early, yard = len(slots), self.yard  # the parts that were fitted before the goal
        while True:
            stop, position, slot = agenda[0]
            if stop > odometer:
                if not (early or (yard and yard.open)):
                    return
                if len(lives) > _LOG_BYTES:
                    log.flush()
                yield timeout((stop - odometer) / daily_usage)
                odometer = stop
            lives += _pack_life(slot.index, slot.fitted, stop, slot.fails)
            if stop >= goal > slot.fitted:
                early -= 1
            heapreplace(agenda, (fit(slot, stop), position, slot))

    def run(self, depot: "_Depot | None", finished: Callable[[], None]) -> Process:
        """Drive, stop, queue, replace, resume."""
        slots, ends, fit, log, lives = self.slots, self.ends, self.fit, self.log, self.log.lives
        timeout, daily_usage, plan = self.wait, self.daily_usage, self.group.plan
        joins_stop = plan.policy.joins_stop if plan.joins_stops else None
        repairs, counts_stops = plan.repairs if plan.repairs_until else None, plan.world.counts_stops
        odometer, goal = 0.0, float(self.group.end[self.number])
        agenda, early = list(zip(ends, range(len(ends)), strict=True)), len(slots)
        heapify(agenda)
        while True:
            stop, position = heappop(agenda)
            yield timeout((stop - odometer) / daily_usage)
            odometer, due = stop, [slots[position]]
            while agenda and agenda[0][0] == stop:
                due.append(slots[heappop(agenda)[1]])
            parts = due
            if joins_stop:  # after those that are due, which have first call on the spares
                parts = due + [slot for slot in slots if ends[slot.position] > stop and joins_stop(slot, stop)]
            if depot:
                parts = yield from depot.serve(self, parts, due, stop)
            elif counts_stops:
                log.stops += _pack_stop(len(parts), 0, 0, 0, 0)
            for slot in parts:
                lives += _pack_life(slot.index, slot.fitted, stop, slot.fails)
                if repairs and slot.fails <= stop and repairs(slot.fitted, stop):
                    ends[slot.position] = fit(slot, slot.fitted)
                    continue
                if stop >= goal > slot.fitted:
                    early -= 1
                ends[slot.position] = fit(slot, stop)
            if joins_stop:
                heapify(agenda := list(zip(ends, range(len(ends)), strict=True)))
            else:
                for slot in due:
                    heappush(agenda, (ends[slot.position], slot.position))
            if len(lives) > _LOG_BYTES:
                log.flush()
            if not early and (depot or not (self.yard and self.yard.open)):
                finished()
                if not depot:
                    return
                goal, early = math.inf, 1  # it drives on, so that the others meet the same load at the depot

    def _fitter(self) -> Callable[[_Slot, float], float]:
        """A closure, because it runs once a life and local names are the quickest to reach."""
        due_of, reads_wear = self.group.plan.policy.due, self.group.plan.policy.reads_wear

        def fit(slot: _Slot, odometer: float) -> float:
            slot.fitted = odometer
            if reads_wear:
                life, slot.wear_life, slot.chance = next(slot.draws)
            else:
                life = next(slot.draws)
            slot.fails = fails = odometer + life
            due = due_of(slot)
            return (due if due > odometer else odometer) if due < fails else fails

        return fit

    def _detailed_fitter(self, yard: Yard) -> Callable[[_Slot, float], float]:
        """The same, once the old part's casing has been dealt with."""
        plan, note, accepts = self.group.plan, self.log.details.extend, yard.accepts
        world, end = plan.world, float(self.group.end[self.number])
        factor = world.retreading.life_factor if world.retreading else 1.0
        due_of, counts_casings, begin = plan.policy.due, world.counts_casings, plan.begin
        returns_at_once = world.depot is None

        def fit(slot: _Slot, odometer: float) -> float:
            old, spare = slot.casing, slot.spare
            if old is not None:
                tread, used, fitted = old.tread, old.used, slot.fitted
                goes_on = accepts(old, odometer - fitted, slot.fails <= odometer, slot.luck)
                if goes_on and returns_at_once:
                    spare = old
                worn_out = fitted + slot.wear_life <= odometer
                note(_pack_details(tread, used, old.counted, not goes_on, spare is not None, worn_out))
            slot.casing = spare or yard.bought(counts_casings and begin <= odometer < end)
            stretch, slot.spare, slot.fitted = factor if spare else 1.0, None, odometer
            life, wear_life, slot.chance, slot.luck = next(slot.draws)
            slot.fails = fails = odometer + stretch * life
            slot.wear_life = stretch * wear_life
            due = due_of(slot)
            return (due if due > odometer else odometer) if due < fails else fails

        return fit


class _Depot:
    def __init__(self, env: simpy.Environment, world: World, depot: Depot, seed: int, replication: int) -> None:
        self._env, self._days = env, world.fleet.days
        self.yard = _yard(world, lambda: env.now)
        self._takes_retreads = [not kind.new_only for kind in world.fleet.kinds for _ in range(kind.count)]
        self._bays = Bays(env, depot.bays) if depot.bays else None
        self._planned_hours = durations(depot.planned_hours, seed, replication, Purpose.PLANNED_HOURS)
        self._failure_hours = durations(depot.failure_hours, seed, replication, Purpose.FAILURE_HOURS)
        self._past_horizon: set[_Vehicle] = set()
        self.shelf = None
        if depot.spares:
            lead_days = durations(depot.spares.lead_days, seed, replication, Purpose.LEAD_DAYS)
            self.shelf = Shelf(env, depot.spares, lead_days)

    def serve(
        self, vehicle: _Vehicle, parts: list[_Slot], due: list[_Slot], odometer: float
    ) -> Generator[simpy.Event, Any, list[_Slot]]:
        """Takes a stopped vehicle through the shelf and a bay, and returns the parts to replace."""
        env, bays, shelf = self._env, self._bays, self.shelf
        arrived = supplied = env.now
        failed = []
        for slot in due:
            if slot.fails <= odometer:
                failed.append(slot)
        if arrived >= self._days:
            self._mark_horizon(vehicle, odometer - (arrived - self._days) * vehicle.daily_usage)
        if self.yard and not shelf:
            for slot in parts:
                self._gets_retread(slot)
        if shelf:
            requests = []
            for slot in failed:
                if not (vehicle.group.plan.repairs(slot.fitted, odometer) or (self.yard and self._gets_retread(slot))):
                    requests.append(shelf.demand())
            parts = self._supply_planned(shelf, vehicle, parts, failed, odometer)
            if not parts:
                return parts
            for request in requests:
                if request and not request.triggered:
                    yield request
                    supplied = env.now
        started = supplied
        if bays and not bays.enter():
            yield bays.request(Bays.FAILURE if failed else Bays.PLANNED)
            started = env.now
        days = next(self._failure_hours if failed else self._planned_hours) / HOURS_A_DAY
        yield vehicle.wait(days)
        if bays:
            bays.leave()
        if arrived < self._days <= started + days:
            self._mark_horizon(vehicle, odometer)
        vehicle.log.stops += _pack_stop(len(parts), arrived, supplied, started, started + days)
        return parts

    def _gets_retread(self, slot: _Slot) -> bool:
        """A retread in stock is used before any new part."""
        if self.yard and self._takes_retreads[slot.position]:
            slot.spare = self.yard.from_stock()
        return slot.spare is not None

    def _supply_planned(
        self, shelf: Shelf, vehicle: _Vehicle, parts: list[_Slot], failed: list[_Slot], odometer: float
    ) -> list[_Slot]:
        """The parts that get a spare. Those that were due and get none are put off."""
        supplied = failed.copy()
        for slot in parts:
            is_due = vehicle.ends[slot.position] <= odometer
            if slot.fails <= odometer or not (is_due or supplied):
                continue
            if (self.yard and self._gets_retread(slot)) or shelf.take():
                supplied.append(slot)
            elif is_due:
                shelf.put_off += slot.overdue != slot.fitted
                slot.overdue = slot.fitted
                retry = odometer + shelf.days_until_retry() * vehicle.daily_usage
                vehicle.ends[slot.position] = min(retry, slot.fails)
        return supplied

    def _mark_horizon(self, vehicle: _Vehicle, odometer: float) -> None:
        if vehicle not in self._past_horizon:
            self._past_horizon.add(vehicle)
            horizon = vehicle.group.horizon
            # The tolerance keeps the clock's rounding from dropping a stop that falls on the last day.
            horizon[vehicle.number] = min(horizon[vehicle.number], odometer * (1 + 1e-12))


def _yard(world: World, clock: Callable[[], float] | None = None) -> Yard | None:
    return Yard(world.retreading or Retreading(0), clock) if world.is_detailed else None


@collector_paused()
def run_apart(group: Group, sink: Sink) -> None:
    """Simulates vehicles that share nothing, a few at a time: a short calendar stays in the processor's cache."""
    log, ages = _Log(group, sink), group.start_ages().reshape(group.size, -1).tolist()
    # Each calendar goes through all the tiles of lives, so there is only one if they cannot all be kept.
    size = max(_PARTS_A_CALENDAR // len(ages[0]), 1) if group.keeps_all_tiles else group.size
    for first in range(0, group.size, size):
        env = simpy.Environment()
        for number in range(first, min(first + size, group.size)):
            vehicle = _Vehicle(env, group, number, ages[number], log, _yard(group.plan.world))
            env.process(vehicle.run_alone() if group.plan.is_apart else vehicle.run(None, lambda: None))
        env.run()
    log.flush()


@collector_paused()
def run_at_depot(stated: Depot, groups: list[Group], sink: Sink, seed: int, replication: int) -> dict[str, float]:
    """Simulates the whole fleet around its depot, and returns the shelf's counts on the last day."""
    world = groups[0].plan.world
    env = simpy.Environment()
    depot = _Depot(env, world, stated, seed, replication)
    counts: dict[str, float] = {}
    done, unfinished = env.event(), world.fleet.vehicles

    def finished() -> None:
        nonlocal unfinished
        unfinished -= 1
        if not unfinished:
            done.succeed()

    def take_stock() -> Process:
        yield env.timeout(world.fleet.days * (1 + 1e-12))  # just after whatever happens on the last day
        counts.update(depot.shelf.counts if depot.shelf else {})

    logs = [_Log(group, sink) for group in groups]
    for group, log in zip(groups, logs, strict=True):
        for number, ages in enumerate(group.start_ages().reshape(group.size, -1).tolist()):
            env.process(_Vehicle(env, group, number, ages, log, depot.yard).run(depot, finished))
    try:
        env.run(until=done & env.process(take_stock()))
        while depot.yard and depot.yard.open:
            env.step()
    except (RuntimeError, simpy.core.EmptySchedule):
        if env.peek() < math.inf:
            raise
        raise out_of_spares(groups[0].plan.policy) from None
    for log in logs:
        log.flush()
    return counts

"""Runs the kernel: feeds it the lives and durations that SimPy would meet, and hands its log on as records."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from analytic.numerics import Array
from analytic.retreading import Retreading
from sim.array_engine import life_by_life
from sim.compiled.kernel import advance, chain
from sim.compiled.rules import rule_of
from sim.compiled.state import CASING, EVENT, RUN, SLOT, VEHICLE, Setup, State
from sim.fleet import Depot, Spares
from sim.record import SHELF_COUNTS, Details, Record, Sink, StopTimes
from sim.streams import LARGEST_BATCH, TILE_ROWS, Group, Purpose, Vehicles, batches_of
from sim.world import Plan, out_of_spares

_LOG_ROWS = 16_384
_ENDLESS = 2**60


def run_apart(group: Group, sink: Sink) -> None:
    if group.plan.is_life_by_life:
        life_by_life(group, sink, partial(chain, rule_of(group.plan.policy)))
    else:
        _Run([group], group, sink, []).to_the_end()


def run_at_depot(depot: Depot, groups: list[Group], sink: Sink, seed: int, replication: int) -> dict[str, float]:
    """Returns the shelf's counts on the last day."""
    fleet = Vehicles.joined(groups)
    durations = (
        (depot.planned_hours, Purpose.PLANNED_HOURS),
        (depot.failure_hours, Purpose.FAILURE_HOURS),
        (depot.spares.lead_days if depot.spares else 0.0, Purpose.LEAD_DAYS),
    )
    state = _Run(
        groups, fleet, sink, [batches_of(value, seed, replication, why) for value, why in durations]
    ).to_the_end()
    if state.run["unfinished"] or state.run["open"]:
        raise out_of_spares(fleet.plan.policy)
    for group in groups:
        group.horizon = fleet.horizon[group.first : group.first + group.size]
    return dict(zip(SHELF_COUNTS, state.shelf_counts.tolist(), strict=True)) if depot.spares else {}


class _Run:
    def __init__(self, groups: list[Group], fleet: Vehicles, sink: Sink, durations: list[Iterator[Array]]) -> None:
        self._groups, self._fleet, self._sink = groups, fleet, sink
        self._durations = durations
        self._state = _new_state(
            fleet, np.concatenate([group.start_ages() for group in groups]), len(groups[0].tile(0))
        )

    def to_the_end(self) -> State:
        while True:
            self._draw_lives()
            self._draw_durations()
            self._make_room()
            self._state.run["needs_supplies"] = False
            advance(self._state)
            self._hand_over()
            if not self._state.run["needs_supplies"]:
                return self._state

    def _draw_lives(self) -> None:
        """Where a slot has none left, all that are due for the same tile and have room for it get it too."""
        state, first = self._state, 0
        for group in self._groups:
            own = slice(first, first := first + group.size * state.setup.width)
            drawn, filled = state.slots["drawn"][own], state.slots["filled"][own]
            for rows in set(filled[drawn == filled].tolist()):
                taking, row = (filled == rows) & (filled - drawn <= TILE_ROWS), rows % (2 * TILE_ROWS)
                for layer, values in zip(state.lives, group.tile(rows // TILE_ROWS), strict=True):
                    np.copyto(layer[row : row + TILE_ROWS, own], values, where=bool(taking.all()) or taking)
                filled += TILE_ROWS * taking

    def _draw_durations(self) -> None:
        """Those of each kind stand at the end of its row."""
        state, room = self._state, self._state.durations.shape[1]
        for kind, batches in enumerate(self._durations):
            while (left := room - state.durations_used[kind]) < state.setup.width:
                values = np.concatenate([state.durations[kind, room - left :], next(batches)])
                state.durations[kind, -len(values) :], state.durations_used[kind] = values, room - len(values)

    def _make_room(self) -> None:
        """For more orders on the calendar, and more casings in stock."""
        state, run = self._state, self._state.run[0]
        if (size := int(run["events"]) + len(state.vehicles) + 2 * state.setup.width + 2) > len(state.calendar):
            calendar, deliveries = np.zeros((2, 2 * size), EVENT)
            calendar[: len(state.calendar)], deliveries[: len(state.calendar)] = state.calendar, state.deliveries
            state = state._replace(calendar=calendar, deliveries=deliveries)
        if run["casings"] + state.setup.width > len(state.stock):
            kept = state.stock[run["first_casing"] : run["casings"]]
            state = state._replace(
                stock=np.concatenate([kept, np.zeros(len(kept) + state.setup.width + _LOG_ROWS, CASING)])
            )
            run["first_casing"], run["casings"] = 0, len(kept)
        self._state = state

    def _hand_over(self) -> None:
        state, size = self._state, int(self._state.run["logged"][0])
        is_full = size > _LOG_ROWS
        if not size or (state.run["needs_supplies"] and not is_full):
            return
        fitted, removed, share, *days, before = state.log[:, :size]
        (vehicle, position, tread), (failed, *flags) = state.log_places[:, :size], state.log_flags[:, :size]
        stop = StopTimes(*days) if state.setup.has_depot else None
        details = Details(tread, before, *flags) if state.setup.is_detailed else None
        self._sink(
            Record(
                self._fleet,
                vehicle,
                position,
                fitted,
                removed,
                failed,
                share if self._fleet.plan.world.counts_stops else None,
                stop,
                details,
            )
        )
        self._state = state._replace(**_new_log(state.log.shape[1]))
        state.run["logged"] = 0


def _new_log(rows: int) -> dict[str, Any]:
    """A record keeps its arrays, so each gets its own."""
    return {
        "log": np.empty((8, rows)),
        "log_places": np.empty((3, rows), np.intp),
        "log_flags": np.empty((5, rows), bool),
    }


def _setup(plan: Plan) -> Setup:
    world, casing = plan.world, plan.world.retreading or Retreading(0)
    spares = (world.depot and world.depot.spares) or Spares(0, 0, 0.0)
    return Setup(
        width=int(world.fleet.parts_per_vehicle),
        days=float(world.fleet.days),
        begin=float(plan.begin),
        joins_stops=plan.joins_stops,
        repairs_until=float(plan.repairs_until),
        has_depot=world.depot is not None,
        has_shelf=bool(world.depot and world.depot.spares),
        reorder_point=min(int(spares.reorder_point), _ENDLESS),
        order_quantity=min(int(spares.order_quantity), _ENDLESS),
        is_detailed=world.is_detailed,
        counts_casings=world.counts_casings,
        most_retreads=int(casing.most),
        life_factor=float(casing.life_factor),
        retreader_days=float(casing.days),
        after_failure=float(casing.after_failure),
    )


def _new_state(fleet: Vehicles, ages: Array, layers: int) -> State:
    world, setup, size = fleet.plan.world, _setup(fleet.plan), len(fleet.end)
    run, vehicles, slots, depot = (
        np.zeros(1, RUN),
        np.zeros(size, VEHICLE),
        np.zeros(len(ages), SLOT),
        world.depot or Depot(),
    )
    run["unfinished"], run["free_bays"] = size, min(depot.bays or size, size)
    run["on_hand"] = run["position"] = min(depot.spares.opening_stock, 2 * _ENDLESS) if depot.spares else 0
    vehicles["daily_usage"], vehicles["early"] = fleet.daily_usage, setup.width
    vehicles["goal"] = vehicles["end"] = fleet.end
    slots["fitted"], slots["overdue"], slots["position"] = 0.0 - ages, np.nan, np.arange(len(ages)) % setup.width
    return State(
        setup,
        rule_of(fleet.plan.policy),
        run,
        vehicles,
        fleet.horizon,
        slots,
        ends=np.empty(len(ages)),
        taken=np.empty(len(ages), np.intp),
        lives=np.empty((layers, 2 * TILE_ROWS, len(ages))),
        durations=np.empty((3, room := LARGEST_BATCH + setup.width)),
        durations_used=np.full(3, room),
        on_the_road=np.zeros(size, EVENT),
        calendar=np.zeros(1, EVENT),
        deliveries=np.zeros(1, EVENT),
        queues=np.empty((2, size), np.intp),
        queue_ends=np.zeros((2, 2), np.intp),
        waiting=np.full(len(ages), -1),
        shelf_counts=np.zeros(len(SHELF_COUNTS), np.intp),
        takes_retreads=np.array([not kind.new_only for kind in world.fleet.kinds for _ in range(kind.count)]),
        acceptance=np.array((world.retreading or Retreading(0)).points, dtype=float),
        casings=np.zeros(len(ages) * setup.is_detailed, CASING),
        spares=np.zeros(len(ages) * setup.is_detailed, CASING),
        stock=np.zeros(setup.width, CASING),
        **_new_log(_LOG_ROWS + setup.width),
    )

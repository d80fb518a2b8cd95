"""A fleet around its depot: drive, stop, get spares, queue, work, resume.

Each step is one of SimPy's events, and they are put on the calendar in SimPy's order, so that ties fall alike.
"""

import math

from sim.compiled.calendar import drop_first, is_before, push
from sim.compiled.compiler import jitable
from sim.compiled.parts import gets_retread, has_lives, is_repaired, next_stop, replace_parts, take_parts
from sim.compiled.state import FAILURE, LEAD, PLANNED, State
from sim.fleet import HOURS_A_DAY

_STOPS, _IS_SUPPLIED, _GETS_A_BAY, _LEAVES, _DELIVERY, _UNPACKED, _STOCKTAKING = range(7)


@jitable
def open_depot(state: State) -> None:
    _reorder(state)
    state.run[0].step += 1
    for number in range(len(state.vehicles)):
        _drive(state, number)
    _schedule(state, state.setup.days * (1 + 1e-12), _STOCKTAKING, 0)  # just after whatever happens on the last day


@jitable
def run_depot(state: State) -> None:
    """Until all is done, or supplies run out."""
    run = state.run[0]
    while not run.needs_supplies and (run.unfinished or run.open or not run.has_taken_stock):
        road, depot = state.on_the_road[0], state.calendar[0]
        is_on_the_road = run.driving and (not run.events or is_before(road.day, road.order, depot))
        if not (is_on_the_road or run.events):
            return
        event = road if is_on_the_road else depot
        kind, subject = event.kind, event.subject
        if kind == _LEAVES and not has_lives(state, subject):
            run.needs_supplies = True
            return
        run.now, run.step, run.scheduled = event.day, run.step + 1, 0
        if is_on_the_road:
            drop_first(state.on_the_road, run.driving)
            run.driving -= 1
        else:
            drop_first(state.calendar, run.events)
            run.events -= 1
        if kind == _STOPS:
            _stop(state, subject)
        elif kind == _IS_SUPPLIED:
            _wait_for_spares(state, subject)
        elif kind == _GETS_A_BAY:
            _work(state, subject)
        elif kind == _LEAVES:
            _leave(state, subject)
        elif kind == _DELIVERY:
            _deliver(state, subject)
        elif kind == _UNPACKED:
            _issue(state)
        else:
            counts, run.has_taken_stock = state.shelf_counts, True
            counts[0], counts[1], counts[2] = run.stockouts, run.put_off, run.issued
            counts[3], counts[4] = run.delivered, run.on_hand


@jitable
def _schedule(state: State, days: float, kind: int, subject: int) -> None:
    """SimPy starts a delivery's own process after the step that ordered it, so that comes last of the step's."""
    run = state.run[0]
    order = (run.step << 24) + ((kind == _DELIVERY) << 23) + run.scheduled
    run.scheduled += 1
    if kind == _STOPS:
        push(state.on_the_road, run.driving, run.now + days, order, kind, subject)
        run.driving += 1
    else:
        push(state.calendar, run.events, run.now + days, order, kind, subject)
        run.events += 1


@jitable
def _duration(state: State, kind: int) -> float:
    used = state.durations_used
    used[kind] += 1
    state.run[0].needs_supplies |= used[kind] + state.setup.width > state.durations.shape[1]
    return state.durations[kind, used[kind] - 1]


@jitable
def _drive(state: State, number: int) -> None:
    vehicle, stop = state.vehicles[number], next_stop(state, number)
    _schedule(state, (stop - vehicle.odometer) / vehicle.daily_usage, _STOPS, number)
    vehicle.odometer = stop


@jitable
def _stop(state: State, number: int) -> None:
    run, vehicle, first = state.run[0], state.vehicles[number], number * state.setup.width
    vehicle.arrived, vehicle.has_failure = run.now, False
    if run.now >= state.setup.days:
        _mark_horizon(state, number, vehicle.odometer - (run.now - state.setup.days) * vehicle.daily_usage)
    take_parts(state, number)
    for place in range(first, first + vehicle.parts):
        vehicle.has_failure |= state.slots[state.taken[place]].fails <= vehicle.odometer
        if state.setup.is_detailed and not state.setup.has_shelf:
            gets_retread(state, state.taken[place])
    if state.setup.has_shelf:
        _supply(state, number)
    if vehicle.parts:
        _wait_for_spares(state, number)
    else:
        _drive(state, number)


@jitable
def _supply(state: State, number: int) -> None:
    """Failed parts get a spare now or later, and move to the front. Planned ones that get none are put off."""
    run, vehicle, taken, first = state.run[0], state.vehicles[number], state.taken, number * state.setup.width
    odometer, supplied, vehicle.ticket = vehicle.odometer, first, run.demanded
    for place in range(first, first + vehicle.parts):
        slot = taken[place]
        if state.slots[slot].fails <= odometer:
            if not is_repaired(state, slot, odometer) and not _gets_retread(state, slot):
                _demand(state)
            for later in range(place, supplied, -1):
                taken[later] = taken[later - 1]
            taken[supplied], supplied = slot, supplied + 1
    vehicle.last_ticket = run.demanded
    for place in range(supplied, first + vehicle.parts):
        slot = taken[place]
        part, is_due = state.slots[slot], state.ends[slot] <= odometer
        if not is_due and supplied == first:
            continue
        if _gets_retread(state, slot) or _take(state):
            taken[supplied], supplied = slot, supplied + 1
        elif is_due:
            run.put_off, part.overdue = run.put_off + (part.overdue != part.fitted), part.fitted
            days = max(math.ceil(state.deliveries[0].day - run.now), 1.0) if run.orders else math.inf
            state.ends[slot] = min(odometer + days * vehicle.daily_usage, part.fails)
    vehicle.parts = supplied - first


@jitable
def _gets_retread(state: State, slot: int) -> bool:
    return state.setup.is_detailed and gets_retread(state, slot)


@jitable
def _wait_for_spares(state: State, number: int) -> None:
    """And then for a bay, where failed vehicles go first."""
    run, vehicle = state.run[0], state.vehicles[number]
    vehicle.ticket = max(vehicle.ticket, run.issued)
    if vehicle.ticket < vehicle.last_ticket:
        state.waiting[vehicle.ticket % len(state.waiting)] = number
        return
    vehicle.supplied = run.now
    if run.free_bays:
        run.free_bays -= 1
        _work(state, number)
    else:
        queue = FAILURE if vehicle.has_failure else PLANNED
        state.queues[queue, state.queue_ends[queue, 1] % len(state.vehicles)] = number
        state.queue_ends[queue, 1] += 1


@jitable
def _work(state: State, number: int) -> None:
    vehicle = state.vehicles[number]
    vehicle.started = state.run[0].now
    _schedule(state, _duration(state, FAILURE if vehicle.has_failure else PLANNED) / HOURS_A_DAY, _LEAVES, number)


@jitable
def _leave(state: State, number: int) -> None:
    run, vehicle, ends = state.run[0], state.vehicles[number], state.queue_ends
    queue = FAILURE if ends[FAILURE, 0] < ends[FAILURE, 1] else PLANNED
    if ends[queue, 0] < ends[queue, 1]:
        _schedule(state, 0.0, _GETS_A_BAY, state.queues[queue, ends[queue, 0] % len(state.vehicles)])
        ends[queue, 0] += 1
    else:
        run.free_bays += 1
    if vehicle.arrived < state.setup.days <= run.now:
        _mark_horizon(state, number, vehicle.odometer)
    replace_parts(state, number)
    if not vehicle.early:  # it drives on, so that the others meet the same load at the depot
        run.unfinished, vehicle.goal, vehicle.early = run.unfinished - 1, math.inf, 1
    _drive(state, number)


@jitable
def _mark_horizon(state: State, number: int, odometer: float) -> None:
    if not state.vehicles[number].is_past_horizon:
        state.vehicles[number].is_past_horizon = True
        state.horizons[number] = min(state.horizons[number], odometer * (1 + 1e-12))


@jitable
def _demand(state: State) -> None:
    run = state.run[0]
    run.demanded, run.position = run.demanded + 1, run.position - 1
    _issue(state)
    run.stockouts += run.issued < run.demanded
    _reorder(state)


@jitable
def _take(state: State) -> bool:
    """A spare for planned work, if one is free."""
    is_free = state.run[0].on_hand > 0 and state.run[0].issued == state.run[0].demanded
    if is_free:
        _demand(state)
    return is_free


@jitable
def _issue(state: State) -> None:
    run = state.run[0]
    while run.on_hand and run.issued < run.demanded:
        ticket = run.issued % len(state.waiting)
        if state.waiting[ticket] >= 0:
            _schedule(state, 0.0, _IS_SUPPLIED, state.waiting[ticket])
        run.on_hand, run.issued, state.waiting[ticket] = run.on_hand - 1, run.issued + 1, -1


@jitable
def _reorder(state: State) -> None:
    run, setup = state.run[0], state.setup
    short = setup.reorder_point + 1 - run.position
    if short > 0 and setup.order_quantity:
        quantity, days = -(-short // setup.order_quantity) * setup.order_quantity, _duration(state, LEAD)
        _schedule(state, days, _DELIVERY, quantity)
        push(state.deliveries, run.orders, run.now + days, 0, _DELIVERY, quantity)
        run.position, run.orders = run.position + quantity, run.orders + 1
        run.needs_supplies |= run.events + len(state.vehicles) + setup.width > len(state.calendar)


@jitable
def _deliver(state: State, quantity: int) -> None:
    run = state.run[0]
    drop_first(state.deliveries, run.orders)
    run.orders, run.delivered, run.on_hand = run.orders - 1, run.delivered + quantity, run.on_hand + quantity
    _schedule(state, 0.0, _UNPACKED, 0)

"""What happens on a vehicle: which parts a stop takes, and how each is replaced."""

import math

from sim.compiled.compiler import jitable
from sim.compiled.rules import due, joins_stop
from sim.compiled.state import State


@jitable
def next_stop(state: State, number: int) -> float:
    stop = math.inf
    for slot in range(number * state.setup.width, (number + 1) * state.setup.width):
        stop = min(stop, state.ends[slot])
    return stop


@jitable
def take_parts(state: State, number: int) -> None:
    """Those that are due, and after them those that join the stop."""
    vehicle, first, count = state.vehicles[number], number * state.setup.width, 0
    for slot in range(first, first + state.setup.width):
        state.taken[first + count] = slot
        count += state.ends[slot] == vehicle.odometer
        if count == state.setup.width:
            break
    if state.setup.joins_stops:
        for slot in range(first, first + state.setup.width):
            if state.ends[slot] > vehicle.odometer and joins_stop(state.rule, state.slots[slot], vehicle.odometer):
                state.taken[first + count] = slot
                count += 1
    vehicle.parts = count


@jitable
def is_repaired(state: State, slot: int, odometer: float) -> bool:
    part = state.slots[slot]
    return part.fails <= odometer < part.fitted + state.setup.repairs_until


@jitable
def replace_parts(state: State, number: int) -> None:
    """Logs each part that the stop took, and fits the next."""
    run, vehicle, first = state.run[0], state.vehicles[number], number * state.setup.width
    odometer, log = vehicle.odometer, state.log
    for place in range(first, first + vehicle.parts):
        slot, row = state.taken[place], run.logged
        part = state.slots[slot]
        log[0, row], log[1, row], log[2, row] = part.fitted, odometer, 1 / vehicle.parts
        state.log_places[0, row], state.log_places[1, row] = number, part.position
        state.log_flags[0, row] = part.fails <= odometer
        if state.setup.has_depot:
            log[3, row], log[4, row], log[5, row] = vehicle.arrived, vehicle.supplied, vehicle.started
            log[6, row] = run.now
        run.logged += 1
        if is_repaired(state, slot, odometer):
            fit(state, number, slot, part.fitted)
            continue
        vehicle.early -= odometer >= vehicle.goal > part.fitted
        if state.setup.is_detailed:
            _send_casing(state, number, slot, row)
        fit(state, number, slot, odometer)
    if run.logged + state.setup.width > log.shape[1]:
        run.needs_supplies = True


@jitable
def fit(state: State, number: int, slot: int, odometer: float) -> None:
    part, lives = state.slots[slot], state.lives
    row, stretch = part.drawn & (lives.shape[1] - 1), 1.0
    if state.setup.is_detailed:
        stretch, part.luck = _take_casing(state, number, slot, odometer), lives[3, row, slot]
    if len(lives) > 1:
        part.wear_life, part.chance = stretch * lives[1, row, slot], lives[2, row, slot]
    part.fitted, part.fails, part.drawn = odometer, odometer + stretch * lives[0, row, slot], part.drawn + 1
    state.ends[slot] = max(min(max(due(state.rule, part), odometer), part.fails), 0.0)


@jitable
def has_lives(state: State, number: int) -> bool:
    """Whether each part that the stop took has a successor drawn."""
    first = number * state.setup.width
    for place in range(first, first + state.vehicles[number].parts):
        if state.slots[state.taken[place]].drawn == state.slots[state.taken[place]].filled:
            return False
    return True


@jitable
def gets_retread(state: State, slot: int) -> bool:
    """The one that has waited longest in stock is used before any new part."""
    run = state.run[0]
    is_back = run.first_casing < run.casings and state.stock[run.first_casing].back <= run.now
    if is_back and state.takes_retreads[state.slots[slot].position]:
        state.spares[slot] = state.stock[run.first_casing]
        run.first_casing += 1
    return state.spares[slot].tread > 0


@jitable
def _take_casing(state: State, number: int, slot: int, odometer: float) -> float:
    """The slot's retread, or else a new one. Returns the factor on its life."""
    state.casings[slot] = state.spares[slot]
    casing, vehicle, state.spares[slot].tread = state.casings[slot], state.vehicles[number], 0
    if casing.tread:
        return state.setup.life_factor
    casing.used, casing.counted = 0.0, state.setup.counts_casings and state.setup.begin <= odometer < vehicle.end
    state.run[0].open += casing.counted
    vehicle.open += casing.counted
    return 1.0


@jitable
def _send_casing(state: State, number: int, slot: int, row: int) -> None:
    """To the retreader, or for scrap. With no depot, it comes straight back to its slot."""
    run, vehicle, part, casing = state.run[0], state.vehicles[number], state.slots[slot], state.casings[slot]
    age, setup = vehicle.odometer - part.fitted, state.setup
    share = setup.after_failure if part.fails <= vehicle.odometer else _accepted(state, age)
    goes_on = casing.tread < setup.most_retreads and part.luck < share
    state.log[7, row], state.log_places[2, row] = casing.used, casing.tread
    casing.tread, casing.used, casing.back = casing.tread + 1, casing.used + age, run.now + setup.retreader_days
    if not goes_on:
        run.open, vehicle.open = run.open - casing.counted, vehicle.open - casing.counted
    elif setup.has_depot:
        state.stock[run.casings] = casing
        run.casings += 1
        run.needs_supplies |= run.casings + setup.width > len(state.stock)
    else:
        state.spares[slot] = casing
    flags = state.log_flags
    flags[1, row], flags[2, row], flags[3, row] = casing.counted, not goes_on, state.spares[slot].tread > 0
    flags[4, row] = part.fitted + part.wear_life <= vehicle.odometer


@jitable
def _accepted(state: State, age: float) -> float:
    table = state.acceptance
    for point in range(1, table.shape[1]):
        if age < table[0, point]:
            slope = (table[1, point] - table[1, point - 1]) / (table[0, point] - table[0, point - 1])
            return table[1, point - 1] + slope * max(age - table[0, point - 1], 0.0)
    return table[1, -1]

"""The engine's entry points."""

from typing import NamedTuple

from analytic.numerics import Array
from sim.compiled.compiler import Cached, jitable
from sim.compiled.depot import open_depot, run_depot
from sim.compiled.parts import fit, has_lives, next_stop, replace_parts, take_parts
from sim.compiled.rules import AGE, Rule, by_age, due
from sim.compiled.state import State


class _Part(NamedTuple):
    fitted: float
    position: int
    wear_life: float
    chance: float


@jitable
def _run_apart(state: State) -> None:
    """Vehicles that share nothing need no calendar: each goes as far as its lives are drawn."""
    run = state.run[0]
    for number in range(len(state.vehicles)):
        vehicle = state.vehicles[number]
        while not vehicle.is_done and not run.needs_supplies:
            vehicle.odometer = next_stop(state, number)
            take_parts(state, number)
            if not has_lives(state, number):
                break
            replace_parts(state, number)
            vehicle.is_done = not vehicle.early and not vehicle.open
            run.unfinished -= vehicle.is_done
    run.needs_supplies = run.unfinished > 0


@Cached
def advance(state: State) -> None:
    if not state.run[0].has_begun:
        state.run[0].has_begun = True
        for slot in range(len(state.slots)):
            fit(state, slot // state.setup.width, slot, state.slots[slot].fitted)
        if state.setup.has_depot:
            open_depot(state)
    if state.setup.has_depot:
        run_depot(state)
    else:
        _run_apart(state)


@Cached
def chain(rule: Rule, tile: tuple[Array, ...], position: Array, goal: Array, odometers: Array, failed: Array) -> int:
    """As `sim.array_engine.chain`."""
    lives, wear_lives, chances = tile[0], tile[len(tile) // 2], tile[-1]
    for row in range(len(lives)):
        fitted, removed, life, has_failed = odometers[row], odometers[row + 1], lives[row], failed[row]
        if rule.kind == AGE:  # in loops of their own, these and the next go several slots at a time
            for slot in range(len(goal)):
                removed[slot] = by_age(rule, _Part(fitted[slot], 0, 0.0, 0.0))
        else:
            for slot in range(len(goal)):
                part = _Part(fitted[slot], position[slot], wear_lives[row, slot], chances[row, slot])
                removed[slot] = due(rule, part)
        short = 0
        for slot in range(len(goal)):
            fails, planned = fitted[slot] + life[slot], removed[slot]
            stop = planned if planned < fails else fails
            removed[slot] = stop = stop if stop > 0 else 0.0
            has_failed[slot] = fails <= stop
            short += stop < goal[slot]
        if not short:
            break
    return row + 1

"""The one function that is compiled and cached."""

import hashlib
import inspect
from collections.abc import Callable

from numba import njit

from sim.compiled import calendar, depot, parts, rules, state
from sim.compiled.depot import open_depot, run_depot
from sim.compiled.parts import fit, has_lives, next_stop, replace_parts, take_parts
from sim.compiled.rules import jitable
from sim.compiled.state import State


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


def _compiled(version: str) -> Callable[[State], None]:
    """Numba renews its cache when this file or a closure's values change, so `version` stands for the other files."""

    def advance(state: State) -> None:
        _ = version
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

    try:
        return njit(advance, cache=True, _nrt=False, error_model="numpy")
    except RuntimeError:  # there is no folder to write to, so each process compiles for itself
        return njit(advance, _nrt=False, error_model="numpy")


_SOURCES = [*map(inspect.getsource, (calendar, depot, parts, rules, state)), rules.SOURCE]
advance = _compiled(hashlib.sha256(repr(_SOURCES).encode()).hexdigest())

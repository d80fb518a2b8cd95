"""A search for the best values, where each trial is a simulation."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from sim.world import World

Point: TypeAlias = tuple[float, ...]


SEARCH_SEED_OFFSET = 2**40
"""Searches draw from other seeds than the one that prices their winner, which would otherwise flatter it."""


def for_a_search(world: World) -> World:
    """With a short warm-up. The start is staggered, or else a rule could live off parts that happen to be in step."""
    return replace(world, fleet=replace(world.fleet, start="staggered"), settles=False)


def compass_search(
    cost: Callable[[Point], float], start: Point, step: float, finest: float, most_trials: int = 80
) -> Point:
    """Multiplies one coordinate at a time by exp(±step) while that helps, then halves the step."""
    best, lowest, trials = start, cost(start), 0
    while step >= finest and trials < most_trials:
        moved = False
        for axis in range(len(best)):
            for factor in (math.exp(step), math.exp(-step)):
                trial = (*best[:axis], float(f"{best[axis] * factor:.4g}"), *best[axis + 1 :])
                trials += 1
                if (value := cost(trial)) < lowest:
                    best, lowest, moved = trial, value, True
                    break
        step /= 1 if moved else 2
    return best

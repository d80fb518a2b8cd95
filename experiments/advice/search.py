"""A search for the best values, where each trial is a simulation."""

import math
from collections.abc import Callable
from typing import TypeAlias

Point: TypeAlias = tuple[float, ...]


SEARCH_SEED_OFFSET = 2**40
"""Searches draw from other seeds than the one that prices their winner, which would otherwise flatter it."""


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

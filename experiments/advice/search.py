"""A search for the best values, where each trial is a simulation."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from analytic.lifetimes import Lifetime
from experiments.advice.case import Case
from experiments.running.comparison import Comparison
from sim.fleet import Fleet
from sim.policies import Policy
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


def stand_in(case: Case, lifetime: Lifetime | None = None) -> World:
    """A fleet like the case's, of a set size, in which nobody waits and every position takes retreads."""
    scenario, casing, kinds = (
        case.scenario,
        case.scenario.casing,
        [replace(position, new_only=False) for position in case.kinds],
    )
    spread = scenario.fleet.wear_spread if scenario.fleet else 0.0
    fleet = Fleet(max(1024 // case.positions, 4), 1e-9, kinds, 1, wear_spread=spread, start="staggered")
    casing = casing and replace(casing, days=0.0)
    repairs = {"kept_by_repair": scenario.repair.q, "repairs_whole_age": scenario.repair.of_whole_age}
    return World(lifetime or case.lifetime, scenario.formula_objectives, fleet, None, casing, scenario.wear, **repairs)  # type: ignore[arg-type]


def rough_rates(case: Case, policy: Policy, lifetime: Lifetime | None = None) -> dict[str, float]:
    """In the stand-in, on the array engine, and always on the same lives."""
    tally = Comparison(for_a_search(stand_in(case, lifetime)), [policy], SEARCH_SEED_OFFSET, repeats=1).run_to(2)
    return {name: tally.rate(0, name).estimate for name in case.scenario.objectives}

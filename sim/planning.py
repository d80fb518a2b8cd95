"""Which engine runs a policy, and what is too much to simulate."""

import math
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import get_args

from analytic.errors import InputError, unknown
from analytic.lifetimes import Empirical
from sim.fleet import DAYS_A_YEAR
from sim.policies import Ages, Depth, Policy
from sim.settling import settled
from sim.world import MOST_REPAIRS, Engine, Plan, World, beyond_the_record

MOST_LIVES = {"simpy": 200_000_000, "array": 20_000_000_000, "compiled": 5_000_000_000}
MOST_PARTS = 10_000_000
MOST_PARTS_AT_A_DEPOT = 200_000
MOST_PARTS_PER_VEHICLE = 10_000
MOST_PARTS_JOINING_STOPS = 1_000
"""On SimPy, a policy that lets parts join a stop is asked about every part of the vehicle at every stop."""
MOST_YEARS = 10_000

SIMPY_OR_COMPILED = "simpy, or compiled where that pays"
INSTALL = 'install wearout with its "fast" extra'
_SECONDS_TO_LOAD = 0.7


@cache
def can_compile() -> bool:
    try:
        import_module("numba")
    except Exception:  # one that was built for another NumPy fails in many ways
        return False
    return True


def plan(world: World, policy: Policy, engine: str = "auto", repeats: float = 1) -> Plan:
    """Chooses the engine for about so many replications of such plans, and refuses what cannot be simulated."""
    if engine not in (*get_args(Engine), SIMPY_OR_COMPILED):
        raise unknown("engine", engine, get_args(Engine))
    if engine == "compiled" and not can_compile():
        raise InputError(f"the compiled engine needs Numba, which cannot be imported; {INSTALL}")
    if world.fleet.start == "history":
        raise InputError('fleet.start = "history" needs a failure record; give one with --history')
    if isinstance(policy, Ages):
        policy = policy.over([kind.count for kind in world.fleet.kinds])
    if isinstance(policy, Depth):
        policy = policy.read_with(world.wear)
    obstacle = ""
    if world.depot is not None:
        obstacle = "the vehicles share a depot or a stock of casings, and the array engine treats each on its own"
    elif not policy.vectorized:
        obstacle = f"policy {policy.label} does not declare vectorized = True"
    if obstacle and engine == "array":
        raise InputError(f"the array engine does not apply: {obstacle}; use the simpy engine")
    if policy.reads_wear and policy.inspection_interval:
        readings = world.typical_life / policy.inspection_interval
        if readings > 2_000:
            raise InputError(
                f"policy {policy.label} reads each part about {readings:,.0f} times, and the limit is 2,000; "
                "lengthen the interval"
            )
    if policy.reads_wear and world.known_until < math.inf:
        raise beyond_the_record(policy, world)
    plain: Engine = "simpy" if obstacle or engine in ("simpy", SIMPY_OR_COMPILED) else "array"
    chosen, is_built_in = Plan(world, policy, plain, plain), type(policy).__module__ == Policy.__module__
    if engine == "compiled" and is_built_in:
        chosen = replace(chosen, engine="compiled", sized_for="compiled")
    elif engine == "compiled":
        chosen = replace(
            chosen, fallback=f"{policy.label} is not one of the built-in policies, which alone are compiled"
        )
    if chosen.repairs_until:
        _require_repairable(chosen)
    if chosen.engine == "simpy" and chosen.joins_stops and world.fleet.parts_per_vehicle > MOST_PARTS_JOINING_STOPS:
        raise InputError(
            f"policy {policy.label} looks at all {world.fleet.parts_per_vehicle:,} positions of a vehicle at every "
            f"stop, and the limit on SimPy is {MOST_PARTS_JOINING_STOPS:,}; use fewer positions"
            + ("" if obstacle else ", or --engine array")
        )
    chosen = settled(chosen)
    if engine in ("auto", SIMPY_OR_COMPILED) and is_built_in and _pays_to_compile(chosen, repeats) and can_compile():
        return replace(chosen, engine="compiled")
    return chosen


def _pays_to_compile(chosen: Plan, repeats: float) -> bool:
    """Unless the positions ignore each other, the compiled engine looks at all of a vehicle's at each stop."""
    is_narrow = chosen.is_life_by_life or chosen.world.fleet.parts_per_vehicle <= MOST_PARTS_JOINING_STOPS
    is_plain = chosen.is_life_by_life and not chosen.reads_wear
    saved_a_life = (1e-5 if chosen.world.depot else 2e-6) if chosen.engine == "simpy" else 2e-8 if is_plain else 2e-7
    return is_narrow and repeats * chosen.lives * saved_a_life > _SECONDS_TO_LOAD


def _require_repairable(chosen: Plan) -> None:
    world, label = chosen.world, chosen.policy.label
    if world.retreading or world.wear:
        raise InputError(f"policy {label} cannot be combined with casings or wear readings: no repair restores a tread")
    if isinstance(world.lifetime, Empirical):
        raise InputError(f"policy {label} needs a fitted lifetime; `wearout backtest` prices it on the record itself")
    if chosen.repairs_until == math.inf or chosen.repairs_a_life >= MOST_REPAIRS:
        raise InputError(f"under {label} a part would be repaired over {MOST_REPAIRS:,} times; replace it sooner")


def share_of_limit(plans: list[Plan]) -> float:
    """How much of the allowed work one replication of these plans takes."""
    return sum(planned.lives / MOST_LIVES[planned.sized_for] for planned in plans)


def require_affordable(plans: list[Plan], replications: int) -> None:
    largest = max(plans, key=lambda planned: share_of_limit([planned]))
    if replications * share_of_limit(plans) > 1:
        lives = replications * sum(planned.lives for planned in plans)
        raise InputError(
            f"this would take about {lives:.3g} lives, most of them under {largest.policy.label}, and the limit "
            f"is {MOST_LIVES[largest.sized_for]:,} on the {largest.sized_for} engine; "
            "use fewer vehicles, days or replications, or a longer replacement age"
        )
    fleet, depot = largest.world.fleet, largest.world.depot
    for what, size, limit in (
        ("parts", fleet.parts, MOST_PARTS if depot is None else MOST_PARTS_AT_A_DEPOT),
        ("positions on a vehicle", fleet.parts_per_vehicle, MOST_PARTS_PER_VEHICLE),
        ("years", fleet.days / DAYS_A_YEAR, MOST_YEARS),
    ):
        if size > limit:
            raise InputError(f"the fleet has {size:,.0f} {what}, and the limit is {limit:,}; make it smaller")

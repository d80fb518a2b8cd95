"""How long parts that share stops take to forget how they started. Regular lives stay in step for hundreds of lives."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from analytic.lifetimes import Lifetime
from analytic.objective import Objective
from sim import array_engine, simpy_engine
from sim.fleet import Fleet
from sim.policies import Policy
from sim.record import Record
from sim.streams import Group, Tiles
from sim.world import WARM_UP_LIVES, Engine, Plan, World

_MOST_LIVES, _MOST_STOPS = 2048, 16_384
_CLOSE = 0.005
_MARGIN = 1.5
"""A gap too small for the pilot to see can still show in a large study."""


class _Agreed(Exception):
    pass


def settled(plan: Plan) -> Plan:
    """With as long a warm-up as a pilot fleet needs, until vehicles that start new and staggered stop equally often."""
    world, policy = plan.world, plan.policy
    shares_stops = plan.joins_stops or any(
        objective.visit or objective.downtime for objective in world.objectives.values()
    )
    if policy.renews or not shares_stops or not world.settles or not 1 < world.fleet.parts_per_vehicle <= 128:
        return plan
    fleet = Fleet(1, 1.0, world.fleet.positions, wear_spread=world.fleet.wear_spread)
    pilot = _pilot if type(policy).__module__ == Policy.__module__ else _pilot.__wrapped__
    try:
        hash((world.lifetime, fleet))
    except TypeError:
        pilot = _pilot.__wrapped__
    lives, is_settled = pilot(world.lifetime, fleet, policy)
    return replace(plan, further_lives=round(_MARGIN * (lives - WARM_UP_LIVES)), is_settled=is_settled)


@lru_cache(maxsize=256)
def _pilot(lifetime: Lifetime, fleet: Fleet, policy: Policy) -> tuple[int, bool]:
    """The end of the first stretch over which the two starts agree. Each stretch is twice as long as the last."""
    width, rng = fleet.parts_per_vehicle, np.random.default_rng(0)
    engine: Engine = "array" if policy.vectorized else "simpy"
    half = max((512 if policy.vectorized else 128) // width, 4)
    world = World(lifetime, {"stops": Objective(1.0, visit=1.0)}, fleet)
    life = Plan(world, policy, engine, engine).reach_of_a_life
    ends = WARM_UP_LIVES * 2.0 ** np.arange(-1, math.log2(min(_MOST_LIVES, _MOST_STOPS / width) / WARM_UP_LIVES) + 1e-9)
    start = np.append(np.zeros(half * width), life * rng.random(half * width))
    fleet = replace(fleet, vehicles=2 * half, daily_usage=life, days=float(ends[-1]), start=start.tolist())
    plan = Plan(replace(world, fleet=fleet), policy, engine, engine)
    stops, reached = np.zeros((len(ends) + 1, 2 * half)), np.zeros(2 * half)

    def agreed() -> int | None:
        for stretch in np.flatnonzero(ends * life <= reached.min())[1:]:
            new, staggered = stops[stretch].reshape(2, half)
            error = math.sqrt((new.var() + staggered.var()) / (half - 1))
            if abs(new.sum() - staggered.sum()) / half <= max(2 * error, _CLOSE * new.sum() / half):
                return int(ends[stretch])
        return None

    def count(record: Record) -> None:
        shares = 1.0 if record.share is None else record.share
        np.add.at(stops, (np.searchsorted(ends * life, record.removed), record.vehicle), shares)
        np.maximum.at(reached, record.vehicle, record.removed)
        if agreed():
            raise _Agreed

    with suppress(_Agreed):
        (array_engine if policy.vectorized else simpy_engine).run_apart(Group(plan, 0, 0, 0, 2 * half, Tiles()), count)
    return agreed() or int(ends[-1]), bool(agreed())

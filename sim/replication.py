"""One replication of one policy: the unit of work, decided by its seed and its number alone."""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from sim import array_engine, simpy_engine, sums
from sim.ledger import Ledger, Outcome
from sim.planning import can_compile
from sim.record import Record, Sink
from sim.streams import Tiles, groups
from sim.world import Plan


def replicate_all(plans: list[Plan], seed: int, start: int, stop: int) -> list[list[list[Any]]]:
    """A run of replications of several policies, as plain lists that can be sent or stored."""
    found, oldest = [], max((plan.oldest for plan in plans), default=math.inf)
    for number in range(start, stop):
        shared = {plan.world: Tiles(oldest) for plan in plans}
        outcomes = (replicate(plan, seed, number, shared=shared[plan.world]) for plan in plans)
        found.append([outcome.to_list() for outcome in outcomes])
    return found


def replicate(
    plan: Plan, seed: int, replication: int, witness: Sink | None = None, shared: Tiles | None = None
) -> Outcome:
    """`witness`, if given, sees every record as well."""
    engine, add_up = _engine_of(plan)
    ledger, tiles = Ledger(plan, add_up), Tiles() if shared is None else shared

    def sink(record: Record) -> None:
        ledger.add(record)
        if witness:
            witness(record)

    if plan.world.depot is not None:
        fleet = list(groups(plan, seed, replication, tiles))
        shelf = engine.run_at_depot(plan.world.depot, fleet, sink, seed, replication)
        return ledger.outcome(np.concatenate([group.horizon for group in fleet]), shelf)
    horizons = []
    for group in groups(plan, seed, replication, tiles):
        engine.run_apart(group, sink)
        horizons.append(group.horizon)
    return ledger.outcome(np.concatenate(horizons), {})


def _engine_of(plan: Plan) -> tuple[ModuleType, Callable[[sums.Sums, Record], None]]:
    """A worker on another machine may lack Numba; the answer is then the same, only later."""
    if plan.engine == "compiled" and can_compile():
        from sim.compiled import adding, engine

        return engine, adding.add_up
    return array_engine if plan.sized_for == "array" else simpy_engine, sums.add_up

"""One replication of one policy: the unit of work, decided by its seed and its number alone."""

from types import ModuleType
from typing import Any

import numpy as np

from sim import array_engine, simpy_engine
from sim.ledger import Ledger, Outcome
from sim.planning import can_compile
from sim.record import Record, Sink
from sim.streams import groups
from sim.world import Plan


def replicate_all(plans: list[Plan], seed: int, start: int, stop: int) -> list[list[list[Any]]]:
    """A run of replications of several policies, as plain lists that can be sent or stored."""
    return [[replicate(plan, seed, number).to_list() for plan in plans] for number in range(start, stop)]


def replicate(plan: Plan, seed: int, replication: int, witness: Sink | None = None) -> Outcome:
    """`witness`, if given, sees every record as well."""
    ledger = Ledger(plan)

    def sink(record: Record) -> None:
        ledger.add(record)
        if witness:
            witness(record)

    engine = _engine_of(plan)
    if plan.world.depot is not None:
        fleet = list(groups(plan, seed, replication))
        ledger.counts.update(engine.run_at_depot(fleet, sink, seed, replication))
        return ledger.outcome(np.concatenate([group.horizon for group in fleet]))
    horizons = []
    for group in groups(plan, seed, replication):
        engine.run_apart(group, sink, plan.world.counts_stops)
        horizons.append(group.horizon)
    return ledger.outcome(np.concatenate(horizons))


def _engine_of(plan: Plan) -> ModuleType:
    """A worker on another machine may lack Numba; the answer is then the same, only later."""
    if plan.engine == "compiled" and can_compile():
        from sim.compiled import engine

        return engine
    return array_engine if plan.sized_for == "array" else simpy_engine

"""One replication of one policy: the unit of work, decided by its seed and its number alone."""

from typing import Any

import numpy as np

from sim import array_engine, simpy_engine
from sim.ledger import Ledger, Outcome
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

    if plan.world.depot is not None:
        fleet = list(groups(plan, seed, replication))
        ledger.counts.update(simpy_engine.run_at_depot(fleet, sink, seed, replication))
        return ledger.outcome(np.concatenate([group.horizon for group in fleet]))
    run = simpy_engine.run_apart if plan.engine == "simpy" else array_engine.run
    horizons = []
    for group in groups(plan, seed, replication):
        run(group, sink, plan.world.counts_stops)
        horizons.append(group.horizon)
    return ledger.outcome(np.concatenate(horizons))

"""The two engines, against SimPy itself and against RePyability."""

import os
from collections.abc import Iterator
from functools import partial

import simpy

from experiments.benchmarks.timing import BUS, POLICY, Row, side_by_side
from experiments.studies.simulate import simulate
from sim.workshop import Process

_TIMEOUTS = 300_000


def _bare_loop() -> None:
    def ticking() -> Process:
        for _ in range(_TIMEOUTS):
            yield env.timeout(1.0)

    env = simpy.Environment()
    env.process(ticking())
    env.run()


def simpy_engine() -> Iterator[Row]:
    """The whole of `simulate` is timed, and only the lives that end within the horizon are credited."""
    depot = {"bays": 2, "planned_hours": 1, "failure_hours": {"distribution": "exponential", "scale": 4}}
    for label, scenario, target in (("no depot", BUS, 0.35), ("two bays", BUS.with_values({"depot": depot}), 0.12)):
        call = partial(simulate, scenario, policies=POLICY, replications=20)
        outcome = call().policies[0]
        ours, bare = side_by_side(call, _bare_loop)
        rate, bare_rate = 20 * (outcome.failures.estimate + outcome.planned.estimate) / ours, _TIMEOUTS / bare
        result = f"{rate / bare_rate:.2f} ({rate:,.0f} lives against {bare_rate:,.0f} timeouts a second)"
        yield Row(
            f"SimPy engine against a bare loop of timeouts, {label}", result, f"≥ {target}", rate / bare_rate >= target
        )


def array_engine() -> Iterator[Row]:
    """Both simulate 60,000 positions for 456,250 km, so they meet the same number of lives."""
    os.environ["NUMBA_NUM_THREADS"] = "1"
    import repyability
    import surpyval

    part = {
        "reliability": surpyval.Weibull.from_params([21416.3, 13.3585]),
        "repairability": "instant",
        "replace_cost": 61.78,
        "preventive": {"interval": 17696, "cost": 31.01},
    }
    system = repyability.RepairableRBD([("s", "a"), ("a", "t")], {"a": part})
    peer = partial(
        system.cost, 456_250, mc_samples=60_000, engine="numba", control_variate=False, conditional=False, seed=1
    )
    call = partial(simulate, BUS, policies=POLICY, replications=100, engine="array")
    ours, theirs = side_by_side(call, peer, rounds=15)
    result = f"{theirs / ours:.1f}× ({call().policies[0].lives / ours / 1e6:.0f} million lives a second)"
    yield Row("Array engine against RePyability's compiled engine", result, "≥ 3×", theirs / ours >= 3)

"""The two engines, against SimPy itself and against RePyability."""

import os
from collections.abc import Iterator
from functools import partial

import simpy

from experiments.benchmarks.timing import BUS, POLICY, Row, side_by_side
from experiments.studies.simulate.study import simulate
from sim.workshop import Process

_TIMEOUTS, _REPLICATIONS = 200_000, 5


def _bare_loop(processes: int) -> None:
    def ticking(delay: float) -> Process:
        for _ in range(_TIMEOUTS // processes):
            yield env.timeout(delay)

    env = simpy.Environment()
    for number in range(processes):
        env.process(ticking(1 + number / 1000))
    env.run()


def simpy_engine() -> Iterator[Row]:
    """The whole of `simulate` is timed, and only the lives that end within the horizon are credited.

    The bare loop has as many processes as the fleet has vehicles. One process alone, whose calendar
    never holds a second event, is faster, and is shown too.
    """
    depot = {"bays": 2, "planned_hours": 1, "failure_hours": {"distribution": "exponential", "scale": 4}}
    for label, scenario, target in (("no depot", BUS, 0.35), ("two bays", BUS.with_values({"depot": depot}), 0.12)):
        call = partial(simulate, scenario, policies=POLICY, replications=_REPLICATIONS)
        outcome = call().policies[0]
        ours, *bare = side_by_side(call, partial(_bare_loop, 100), partial(_bare_loop, 1), rounds=25)
        rate = _REPLICATIONS * (outcome.failures.estimate + outcome.planned.estimate) / ours
        ratio, alone = (rate * each / _TIMEOUTS for each in bare)
        result = f"{ratio:.2f} ({alone:.2f} against one process; {round(rate, -3):,.0f} lives a second)"
        yield Row(f"SimPy engine against a bare loop of timeouts, {label}", result, f"≥ {target}", ratio >= target)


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

"""The engines, against each other, against SimPy itself and against RePyability."""

import os
import subprocess
import sys
import tomllib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import simpy

from experiments.benchmarks.timing import BUS, POLICY, Row, one_core, seconds, side_by_side
from experiments.inputs.scenario import example_text, load_scenario
from experiments.studies.simulate.study import simulate
from sim.workshop import Process

_TIMEOUTS, _REPLICATIONS = 200_000, 5
TWO_BAYS = BUS.with_values(
    {"depot": {"bays": 2, "planned_hours": 1, "failure_hours": {"distribution": "exponential", "scale": 4}}}
)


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
    for label, scenario, target in (("no depot", BUS, 0.35), ("two bays", TWO_BAYS, 0.12)):
        call = partial(simulate, scenario, policies=POLICY, replications=_REPLICATIONS)
        outcome = call().policies[0]
        ours, *bare = side_by_side(call, partial(_bare_loop, 100), partial(_bare_loop, 1), rounds=25)
        rate = _REPLICATIONS * (outcome.failures.estimate + outcome.planned.estimate) / ours
        ratio, alone = (rate * value / _TIMEOUTS for value in bare)
        result = f"{ratio:.2f} ({alone:.2f} against one process; {round(rate, -3):,.0f} lives a second)"
        yield Row(f"SimPy engine against a bare loop of timeouts, {label}", result, f"≥ {target}", ratio >= target)


def _peer(parts: int, samples: int, hours: bool) -> Callable[[], object]:
    """RePyability's compiled engine on so many tires for 456,250 km. Its time is the odometer, at 250 km a day."""
    os.environ["NUMBA_NUM_THREADS"] = "1"
    import repyability
    import surpyval

    part: dict[str, Any] = {
        "reliability": surpyval.Weibull.from_params([21416.3, 13.3585]),
        "repairability": surpyval.Exponential.from_params([24 / 250 / 4]) if hours else "instant",
        "replace_cost": 61.78,
        "preventive": {"interval": 17696, "cost": 31.01},
    }
    if hours:
        part["preventive"]["duration"] = surpyval.ExactEventTime.from_params(250 / 24)
    edges = [edge for number in range(parts) for edge in (("s", number), (number, "t"))]
    system = repyability.RepairableRBD(edges, dict.fromkeys(range(parts), part), repair_crews=2 if hours else None)
    return partial(
        system.cost, 456_250, mc_samples=samples, engine="numba", control_variate=False, conditional=False, seed=1
    )


def _ratio(label: str, ours: Callable[[], Any], theirs: Callable[[], object], target: float, rounds: int = 15) -> Row:
    own, other = side_by_side(ours, theirs, rounds=rounds)
    found = ours()
    lives = found.replications * (found.policies[0].failures.estimate + found.policies[0].planned.estimate)
    return Row(
        label,
        f"{other / own:.1f}× ({lives / own / 1e6:.1f} million lives a second)",
        f"≥ {target}×",
        other / own >= target,
    )


def array_engine() -> Iterator[Row]:
    """Both simulate 60,000 positions for 456,250 km, so they meet the same number of lives."""
    for engine, target in (("array", 3), ("compiled", 7)):
        call = partial(simulate, BUS, policies=POLICY, replications=100, engine=engine)
        yield _ratio(
            f"{POLICY}, the {engine} engine against RePyability's compiled one", call, _peer(1, 60_000, False), target
        )


def compiled_engine() -> Iterator[Row]:
    """The whole of `simulate` is timed, and only the lives that end within the horizon are credited."""
    call = partial(simulate, TWO_BAYS, policies=POLICY, replications=40, engine="compiled")
    yield _ratio("Two bays and 600 parts, against RePyability with two crews", call, _peer(600, 40, True), 8, rounds=7)
    depot = load_scenario(tomllib.loads(example_text("depot")))
    for label, scenario, policy, other, target in (
        ("The depot example, against SimPy", depot, POLICY, "simpy", 25),
        ("opportunistic, against the array engine", BUS, "opportunistic:17700,15000", "array", 2),
        ("condition, against the array engine", BUS, "condition:2000,0.85", "array", 2),
    ):
        call = partial(simulate, scenario, policies=policy, replications=20)
        yield _ratio(label, partial(call, engine="compiled"), partial(call, engine=other), target, rounds=7)


def with_the_extra() -> Iterator[Row]:
    """Whole commands on one core, start-up included, with the compiled code in its cache."""
    command = "import sys; {}from experiments.cli import main; main()"
    with TemporaryDirectory() as folder:
        (path := Path(folder) / "depot.toml").write_text(example_text("depot"), "utf-8")
        simulate(BUS, policies=POLICY, replications=1, engine="compiled")
        for label, arguments, target in (
            ("simulate --tune on the depot example", ["simulate", str(path), "--tune"], 5),
            ("assumptions", ["assumptions"], 2),
        ):
            fast, plain = (
                partial(
                    subprocess.run,
                    [sys.executable, "-c", command.format(code), *arguments],
                    check=True,
                    capture_output=True,
                )
                for code in ("", "sys.modules['numba'] = None; ")
            )
            with one_core():
                ours, theirs = np.median([(seconds(fast), seconds(plain)) for _ in range(3)], axis=0)
            result = f"{theirs / ours:.1f}× ({ours:.1f} s against {theirs:.0f} s)"
            yield Row(f"{label}, against the same without the extra", result, f"≥ {target}×", theirs / ours >= target)

"""Are the intervals and verdicts as reliable as they claim? Each is tried on many seeds where the truth is known."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from experiments.advice.case import Case
from experiments.benchmarks.timing import BUS, POLICY, Row
from experiments.running.runner import Runner, Task
from experiments.studies.run.validation import validate
from experiments.studies.shared.opening import prepare
from experiments.studies.simulate.study import simulate
from experiments.studies.solve.result import Solution
from experiments.studies.solve.study import solve_case


def _shares(trial: Callable[[int], Any], seeds: int) -> np.ndarray:
    with Runner(None) as runner:
        return np.mean(list(runner.results(Task("", trial, (seed,)) for seed in range(seeds))), axis=0)


def _covered(measure: str, shares: np.ndarray) -> Row:
    result = " and ".join(f"{share:.1%}" for share in np.ravel(shares))
    return Row(measure, result, "93–97%", bool(np.all((shares >= 0.93) & (shares <= 0.97))))


def validation_trial(solution: Solution, seed: int) -> list[bool]:
    """A whole run's validation: do the cost and GWP intervals at the optimum hold, and is the model rejected?"""
    scenario = solution.case.scenario.with_values({"simulation.seed": seed})
    found = validate(replace(solution, case=Case(scenario)), Runner())
    rates = found.simulation.policies[found.recommended].rates
    covered = [rates[name].low <= exact <= rates[name].high for name, exact in solution.decision.rates.items()]
    return [*covered, found.checks[0].verdict == "rejected"]


def validator() -> Iterator[Row]:
    """On the array engine, which meets the same lives as SimPy."""
    for days in (100, 1825):
        solution = solve_case(prepare(BUS.with_values({"fleet.days": days, "simulation.engine": "array"})))
        shares = _shares(partial(validation_trial, solution), 1000)
        yield _covered(f"95% intervals cover the exact cost and GWP, {days:,} days, 1,000 seeds", shares[:2])
        yield Row(f"Runs that reject the correct model, {days:,} days", f"{shares[2]:.1%}", "≤ 5%", shares[2] <= 0.05)


def stopping_trial(seed: int) -> bool:
    scenario = BUS.with_values({"fleet.vehicles": 10})
    verdict = simulate(scenario, policies=POLICY, seed=seed, engine="array", precision=4e-6).verdicts[0]
    return verdict.low <= verdict.predicted <= verdict.high


def stopping_rule() -> Iterator[Row]:
    yield _covered("Coverage after running to a precision, 1,000 seeds", _shares(stopping_trial, 1000))

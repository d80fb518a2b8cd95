"""The decision under doubt: does its saving's interval hold, and is it quick enough for a loop?"""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from analytic import Objective, Weibull, optimal_age, rate
from experiments import choose
from experiments.advice.advising import advise
from experiments.benchmarks.timing import BUS, EARLIER, ROOT, Row, earlier_release, one_core, side_by_side
from experiments.running.runner import Runner, Task
from experiments.studies.shared.opening import prepare

_LIFE, _RECORDS = Weibull(3, 1000), 200
_LIMITS = {"replacement": (70, 140), "failure": (250, 2500)}
_SWEEP = """
import time, experiments
vary = {"lifetime.shape": {"low": 8, "high": 18}, "objectives.cost.failure": {"low": 15, "high": 120}}
study = {"vary": vary | {"decision.carbon_price": {"low": 0, "high": 1000}}, "indices": 0}
experiments.sweep(study | {"points": 10})
start = time.process_time()
experiments.sweep(study | {"points": 10_000})
print(time.process_time() - start)
"""


def _covers(lives: int, seed: int) -> bool:
    """The true prices are drawn from their stated doubt. A part is watched up to an age of 1,200."""
    rng = np.random.default_rng([seed, lives])
    prices = {
        key: np.sqrt(low * high) * (high / low) ** (rng.standard_normal() / 3.92)
        for key, (low, high) in _LIMITS.items()
    }
    ages = _LIFE.sample(rng, (lives,))
    scenario = {
        "objectives": {"cost": {"replacement": 100}},
        "doubt": {f"objectives.cost.{key}": list(limits) for key, limits in _LIMITS.items()},
        "fit": {"resamples": 400},
        "simulation": {"seed": seed},
    }
    advice = advise(prepare(scenario, pd.DataFrame({"age": ages.clip(max=1200), "failed": ages < 1200})))
    rule, truth = advice.choice.likeliest, Objective(prices["replacement"], prices["failure"])
    saving = rule.saving(advice.choice.failure, "cost")
    return bool(saving.low <= rate(_LIFE, truth) - rate(_LIFE, truth, rule.age) <= saving.high)


def doubt() -> Iterator[Row]:
    with Runner(None) as runner:
        for lives in (20, 200):
            share = np.mean(
                list(runner.results(Task("", partial(_covers, lives), (seed,)) for seed in range(_RECORDS)))
            )
            yield Row(
                f"The saving covers with prices in doubt, {lives} lives", f"{share:.1%}", "≥ 92%", bool(share >= 0.92)
            )


def deciding() -> Iterator[Row]:
    one, chosen = side_by_side(partial(optimal_age, BUS.life, BUS.objectives["cost"]), partial(choose, BUS), rounds=200)
    yield Row(
        "`choose` against one `optimal_age`", f"{chosen / one:.1f}× ({1e3 * chosen:.1f} ms)", "≤ 5×", chosen <= 5 * one
    )
    with earlier_release() as earlier, one_core():
        then, now = (
            float(
                subprocess.check_output(
                    [sys.executable, "-P", "-c", _SWEEP], env=os.environ | {"PYTHONPATH": str(tree)}
                )
            )
            for tree in (earlier, ROOT)
        )
    yield Row(
        f"A sweep of 10,000 decisions against {EARLIER}'s", f"{now / then:.2f} ({now:.1f} s)", "≤ 0.5", now <= then / 2
    )

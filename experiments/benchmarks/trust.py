"""Is the advice as good as its rating says? Records are drawn from a dozen worlds in which the truth is known.

The prices are 100 for a replacement and 900 more for a failure. The fleet simulation is left out, since it draws from
the fit and so cannot tell whether that is right.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr

from analytic import Exponential, Lifetime, Lognormal, Objective, Weibull, optimal_age, rate
from analytic.lifetimes import Mixture
from analytic.numerics import Array
from experiments.advice.advising import advise
from experiments.advice.decision import decide
from experiments.advice.evidence import COSTLY
from experiments.benchmarks.timing import Row
from experiments.running.runner import Runner, Task
from experiments.studies.forecast.projecting import project
from experiments.studies.forecast.projection import Projection
from experiments.studies.shared.opening import prepare
from sim.policies import RunToFailure

PRICES = Objective(100, 900)
WEAR = Weibull(3, 1000)
RECORDS = 300


@dataclass(frozen=True)
class World:
    lifetime: Lifetime
    record: Callable[[Lifetime, np.random.Generator], pd.DataFrame]


def _watched(parts: int, longest: float = math.inf, staggered: bool = False) -> Callable[..., pd.DataFrame]:
    def record(lifetime: Lifetime, rng: np.random.Generator) -> pd.DataFrame:
        life, watch = lifetime.sample(rng, (parts,)), longest * (rng.random(parts) if staggered else 1)
        return pd.DataFrame({"life": np.minimum(life, watch), "failed": life <= watch})

    return record


def _late(lifetime: Lifetime, rng: np.random.Generator) -> pd.DataFrame:
    entry = 900 * rng.random(120) * (rng.random(120) < 0.8)
    life = lifetime.sample(rng, entry.shape, entry)
    return pd.DataFrame({"life": np.minimum(life, entry + 500), "failed": life <= entry + 500, "entry": entry})


def _shared(lifetime: Lifetime, rng: np.random.Generator) -> pd.DataFrame:
    """20 vehicles of 20 lives, with a correlation of 0.3 within each."""
    normal = math.sqrt(0.3) * rng.standard_normal((20, 1)) + math.sqrt(0.7) * rng.standard_normal((20, 20))
    return pd.DataFrame(
        {"vehicle": np.arange(400) // 20, "life": lifetime.quantile(ndtr(normal)).ravel(), "failed": True}
    )


def _rounded(lifetime: Lifetime, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame({"life": 80 * np.maximum((lifetime.sample(rng, (100,)) / 80).round(), 1), "failed": True})


def _inspected(lifetime: Lifetime, rng: np.random.Generator) -> pd.DataFrame:
    upper = 200 * np.ceil(lifetime.sample(rng, (100,)) / 200)
    return pd.DataFrame({"lower": upper - 200, "upper": upper})


WORLDS = {
    "clean": World(WEAR, _watched(100)),
    "10 failures": World(WEAR, _watched(10)),
    "heavily censored": World(WEAR, _watched(400, 500, staggered=True)),
    "cut by an age policy": World(WEAR, _watched(200, 600)),
    "late entry": World(WEAR, _late),
    "shared vehicles": World(WEAR, _shared),
    "rounded": World(WEAR, _rounded),
    "inspected": World(WEAR, _inspected),
    "memoryless": World(Exponential(1000), _watched(25)),
    "threshold": World(Weibull(1.4, 1000, 2000), _watched(40)),
    "weak batch": World(Mixture(0.15, 1.3, 650, 9, 5000), _watched(150)),
    "wrong family": World(Lognormal(6.8, 0.4), _watched(30)),
}
MEASURES = ("age", "saving", "backtest", "spares", "strong", "strong and costly", "replace", "excess")


def _true_spares(lifetime: Lifetime, ages: Array, period: float, rng: np.random.Generator) -> int:
    used, left = 0, period - (lifetime.sample(rng, ages.shape, ages) - ages)
    while len(left := left[left >= 0]):
        used, left = used + len(left), left - lifetime.sample(rng, left.shape)
    return used


def trial(name: str, seed: int) -> list[float]:
    """One record's MEASURES: whether each interval covers, how it was rated, and what the advised rule costs extra."""
    world, rng = WORLDS[name], np.random.default_rng([seed, list(WORLDS).index(name)])
    truth, record = world.lifetime, world.record(world.lifetime, rng)
    case = prepare({"objectives": {"cost": PRICES}, "simulation": {"seed": seed}}, record)
    decision, best = decide(case.scenario), optimal_age(truth, PRICES)
    doubt, advice = case.prospects(decision.age).uncertainty(PRICES, decision.age), advise(case)
    is_strong, excess = advice.trust == "strong", float(rate(truth, PRICES, advice.rule.age)) / best.rate - 1

    pricer, age = case.pricer, best.age or truth.mean
    priced = pricer.rate(PRICES, age) if pricer.knows(age) else None
    # A hundred running parts of all ages up to the best, for a fifth of a mean life with no planned replacement.
    ages, period = np.linspace(0, age, 100), truth.mean / 5
    running = {"age": ages, "period": period, "count": 1, "undone": 0, "vehicle": "", "odometer": np.nan}
    spares = project(Projection(case, pd.DataFrame(running), RunToFailure()), np.full(100, period)).of("spares")
    return [
        doubt.age[0] <= (best.age or math.inf) <= doubt.age[1],
        doubt.saving[0] - 1e-9 <= best.saving <= doubt.saving[1],
        priced.low <= rate(truth, PRICES, age) <= priced.high if priced else math.nan,
        spares.low <= _true_spares(truth, ages, period, rng) <= spares.high,
        is_strong,
        is_strong and excess > COSTLY,
        advice.action == "replace",
        excess,
    ]


def measured(name: str, records: int, runner: Runner) -> dict[str, float]:
    rows = list(runner.results(Task("", partial(trial, name), (seed,)) for seed in range(records)))
    return dict(zip(MEASURES, np.nanmean(np.array(rows, dtype=float), axis=0).tolist(), strict=True))


def trust() -> Iterator[Row]:
    with Runner(None) as runner:
        for name in WORLDS:
            found = measured(name, RECORDS, runner)
            least = 0.88 if name == "wrong family" else 0.92
            met = (
                min(found[key] for key in MEASURES[:4]) >= least
                and found["strong and costly"] <= 0.05 * found["strong"]
            )
            target = f"coverage ≥ {least:.0%}; of the strong, ≤ 5% costly"
            for worlds, holds, words in (
                (("clean",), max(found["age"], found["saving"]) <= 0.98, "age and saving ≤ 98%"),
                (("clean", "rounded"), found["strong"] >= 0.8, "strong ≥ 80%"),
                (("memoryless",), found["replace"] <= 0.05, "replace ≤ 5%"),
                (("threshold", "weak batch"), found["excess"] <= 0.1, "excess ≤ 10%"),
            ):
                met, target = (met and holds, f"{target}; {words}") if name in worlds else (met, target)
            yield Row(f"Advice, {name}", ", ".join(f"{key} {value:.1%}" for key, value in found.items()), target, met)

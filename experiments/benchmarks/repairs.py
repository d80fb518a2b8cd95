"""The test of renewal and the fits of repairs, on synthetic logs from known worlds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analytic import Objective, Weibull, optimal_repair, repair_rate
from analytic.fitting.recurrence import trend_test
from experiments.advice.advising import advise
from experiments.advice.rules import REPAIR
from experiments.advice.rules.repair import repair_prospects
from experiments.benchmarks.timing import Row
from experiments.records.history import History
from experiments.records.reader import read_history
from experiments.studies.shared.opening import prepare
from experiments.studies.solve.repairing import repair_evidence
from sim.policies import Repair

PRICES: dict[str, Any] = {"replacement": 3.0, "failure": 1.0, "repair": 1.0}


@dataclass(frozen=True)
class Machines:
    """Weibull lives of scale 100, times a lognormal factor of this `spread` for each machine.

    A failure leaves the share `q` of the age. A planned replacement comes at the age `overhaul`, counted from the last
    planned one, or with `by_life` from the last replacement of any kind.
    """

    shape: float = 2.5
    q: float = 0.0
    machines: int = 30
    watch: float = 400
    spread: float = 0.0
    overhaul: float = np.inf
    by_life: bool = False
    step: float = 0.001

    def log(self, seed: int) -> pd.DataFrame:
        rng, rows = np.random.default_rng(seed), []
        for machine in range(self.machines):
            scale, end = 100 * np.exp(self.spread * rng.standard_normal()), self.watch * rng.uniform(0.6, 1)
            began = age = 0.0
            while True:
                virtual = self.q * age
                life = scale * ((virtual / scale) ** self.shape + rng.exponential()) ** (1 / self.shape) - virtual
                failed, age = age + life < self.overhaul, min(age + max(life, self.step), self.overhaul)
                if began + age > end:
                    break
                rows.append((machine, began + age, "failed" if failed else "planned replacement"))
                began, age = (began + age, 0.0) if self.by_life or not failed else (began, age)
            rows.append((machine, end, "reading"))
        table = pd.DataFrame(rows, columns=["vehicle", "odometer", "action"])
        return table.assign(odometer=(table["odometer"] / self.step).round().clip(lower=1) * self.step)

    def history(self, seed: int) -> History:
        return read_history(self.log(seed), first_part="new")


RENEWALS = {
    "regular lives (shape 13)": Machines(13),
    "memoryless lives": Machines(1),
    "vehicles that differ by 50%": Machines(spread=0.5),
    "the same, 200 of them, watched for under two lives": Machines(spread=0.5, machines=200, watch=200),
    "4 vehicles": Machines(machines=4),
    "lives rounded to a fifth": Machines(5, step=20),
    "an age policy, on vehicles that differ": Machines(spread=0.3, overhaul=90, by_life=True),
    "a block policy, on vehicles that differ": Machines(spread=0.3, overhaul=150),
}
REPAIRS = {
    "minimal repair": Machines(q=1, watch=250),
    "minimal repair, 6 machines": Machines(q=1, watch=250, machines=6),
    "minimal repair, 15 machines that differ by 30%": Machines(q=1, watch=250, machines=15, spread=0.3),
    "minimal repair, 60 machines that differ by 30%": Machines(q=1, watch=250, machines=60, spread=0.3),
    "partial repair (q 0.4), with overhauls": Machines(q=0.4, overhaul=250, watch=600),
}


def renewal(logs: int = 1000, records: int = 200) -> Iterator[Row]:
    for name, world in (RENEWALS | REPAIRS).items():
        lives = (world.history(seed).sequences for seed in range(records if world.q else logs))
        share = float(np.mean([bool(life and trend_test(life).rejected) for life in lives]))
        yield Row(
            f"Renewal rejected: {name}", f"{share:.1%}", "" if world.q else "about 5%", bool(world.q) or share < 0.065
        )
    for name, world in REPAIRS.items():
        found = np.nanmean([_covers(world, seed) for seed in range(records)], axis=0)
        result = "age {:.1%}, backtest {:.1%}; model kept {:.1%}, fit test passed {:.1%}; decided and costly {:.1%}"
        yield Row(f"Coverage: {name}", result.format(*found), "≥ 92%", found[:2].min() >= 0.92)


def _covers(world: Machines, seed: int) -> list[float]:
    """Under minimal repair, the mean over machines that differ is a power law too."""
    truth, objective, model = (
        Weibull(world.shape, 100 * np.exp(-world.shape * world.spread**2 / 2)),
        Objective(**PRICES),
        "minimal" if world.q == 1 else "partial",
    )
    best = optimal_repair(truth, objective, world.q)
    case = prepare({"objectives": {"cost": PRICES}, "fit": {"repair": model, "resamples": 400}}, world.history(seed))
    evidence, fit = repair_evidence(advise(case)), case.repair_fit
    if best.age is None or fit is None:
        raise ValueError("this world has no best age to cover")
    low, high = np.quantile(
        repair_prospects(case, objective, evidence.age or np.inf).ages[1:], [0.025, 0.975], method="inverted_cdf"
    )
    priced = REPAIR.on_record(case, Repair(best.age))[0].get("cost")
    is_costly = evidence.age is None or repair_rate(truth, objective, evidence.age, world.q) > 1.05 * best.rate
    return [
        low <= best.age <= high,
        priced.low <= best.rate <= priced.high if priced else np.nan,
        model in fit.supported,
        not fit.is_rejected,
        is_costly and evidence.action != "undecided",
    ]

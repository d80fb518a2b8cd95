"""Do forecasts from past dates of a record hold what then happened, as often as they say?"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from experiments.benchmarks.timing import Row
from experiments.running.runner import Runner, Task
from experiments.studies.forecast.hindcasts import hindcasts, verdict_on
from experiments.studies.shared.opening import prepare

RECORDS = 50


@dataclass(frozen=True)
class World:
    """Synthetic vehicles with four Weibull parts each, of scale 60,000 km, in a log of so many `years`.

    joining: the share of that time over which the vehicles arrive. spread: of log life between them. age: of the rule.
    """

    vehicles: int = 20
    years: float = 6
    shape: float = 2.5
    joining: float = 0.0
    spread: float = 0.0
    age: float = math.inf

    def log(self, rng: np.random.Generator) -> pd.DataFrame:
        rows, end = [], round(365 * self.years)
        for vehicle in range(self.vehicles):
            start, daily = int(rng.uniform(0, self.joining * end)), rng.uniform(120, 240)
            scale, last = 60_000 * math.exp(self.spread * rng.standard_normal()), daily * (end - start)
            rows += [(vehicle, start, 0, "", "reading"), (vehicle, end, round(last), "", "reading")]
            for position in "ABCD":
                lives = scale * rng.weibull(self.shape, 200)
                for km, failed in zip(np.minimum(lives, self.age).cumsum(), lives < self.age, strict=True):
                    if km < last - daily:
                        rows.append(
                            (vehicle, start + km // daily + 1, round(km), position, "failed" if failed else "planned")
                        )
        log = pd.DataFrame(rows, columns=["vehicle", "date", "odometer (km)", "position", "action"])
        return log.assign(date=pd.Timestamp("2015-01-01") + pd.to_timedelta(log["date"], "D")).sort_values("date")


WORLDS = {
    "steady": World(),
    "steady, under an age rule": World(age=45_000),
    "young": World(60, years=1.2),
    "growing": World(30, joining=0.9),
    "unequal": World(spread=0.4),
    "unequal, with 5 vehicles": World(5, spread=0.5, shape=1.0),
}


def trial(name: str, seed: int) -> list[float]:
    """How many forecasts were made, how many held, what they expected, what happened, and if trust was lowered."""
    scenario = {
        "objectives": {"cost": {"replacement": 100, "failure": 400}},
        "history": {"first_part": "new", "merge_within": 0},
    }
    log = WORLDS[name].log(np.random.default_rng([seed, list(WORLDS).index(name)]))
    found = hindcasts(prepare(scenario | {"simulation": {"seed": seed}, "fit": {"resamples": 100}}, log))
    totals = np.sum(
        [[1, hindcast.holds, hindcast.forecast.estimate, hindcast.happened] for hindcast in found] or [[0] * 4], axis=0
    )
    return [*totals.tolist(), bool(verdict_on(found))]


def forecasts() -> Iterator[Row]:
    with Runner(None) as runner:
        for name in WORLDS:
            rows = list(runner.results(Task("", partial(trial, name), (seed,)) for seed in range(RECORDS)))
            made, held, expected, happened, lowered = np.sum(rows, axis=0)
            result = f"{held / made:.1%} of {made:.0f}; bias {expected / happened - 1:+.1%}"
            result += f"; trust lowered in {lowered / RECORDS:.0%}"
            yield Row(f"Past forecasts hold, {name}", result, "90–98%", 0.9 <= held / made <= 0.98)

"""Are groups that are alike called different? Do each group's intervals cover? How long do 50 parts take?"""

import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from analytic import Lifetime, Lognormal, Objective, Weibull, optimal_age, rate
from experiments.benchmarks.scale import command
from experiments.benchmarks.timing import Row
from experiments.inputs.scenario import load_scenario
from experiments.inputs.settings import FitSettings
from experiments.parts.fitting import fit_history
from experiments.parts.splits import difference_between
from experiments.records.history import History
from experiments.records.reader import read_history
from experiments.running.runner import Runner, Task
from experiments.studies.shared.groups import study_groups
from experiments.studies.solve.standings import standings
from experiments.studies.solve.study import solve_case

PRICES, WEAR = Objective(100, 900), Weibull(3, 1000)
Pick = Callable[[np.random.Generator, int, float], str]


@dataclass(frozen=True)
class World:
    """`pick` chooses a part's brand, given the vehicle and its odometer. `sharing` correlates one vehicle's lives."""

    pick: Pick
    vehicles: int = 20
    sharing: float = 0.0
    lifetimes: dict[str, Lifetime] = field(default_factory=dict)
    common: Lifetime = WEAR
    positions: int = 2
    distance: float = 4000


def synthetic_log(world: World, rng: np.random.Generator) -> History:
    rows = []
    for vehicle in range(world.vehicles):
        own = math.sqrt(world.sharing) * rng.standard_normal()
        rows.append((vehicle, "", world.distance, "reading", ""))
        for position in range(world.positions):
            odometer = 0.0
            while odometer < world.distance:
                brand = world.pick(rng, vehicle, odometer)
                rows.append((vehicle, f"P{position}", odometer, "fitted", brand))
                share = ndtr(own + math.sqrt(1 - world.sharing) * rng.standard_normal())
                odometer += float(world.lifetimes.get(brand, world.common).quantile(share))
                if odometer < world.distance:
                    rows.append((vehicle, f"P{position}", odometer, "failed", ""))
    log = pd.DataFrame(rows, columns=["vehicle", "position", "odometer", "action", "brand"])
    return read_history(log.sort_values(["vehicle", "odometer"], kind="stable"), by="brand")


def _at_random(*shares: float) -> Pick:
    return lambda rng, _, __: chr(65 + rng.choice(len(shares), p=shares))


def _by_vehicle(count: int) -> Pick:
    return lambda _, vehicle, __: chr(65 + vehicle % count)


ALIKE = {
    "2 brands at random": World(_at_random(0.5, 0.5)),
    "a rare brand, on 2% of parts": World(_at_random(0.98, 0.02)),
    "10 brands at random, shared wear": World(_at_random(*[0.1] * 10), sharing=0.4),
    "a brand to a vehicle, shared wear": World(_by_vehicle(2), sharing=0.4),
    "the same with 6 vehicles": World(_by_vehicle(2), 6, 0.4, positions=6),
    "5 brands on 100 vehicles, shared wear": World(_by_vehicle(5), 100, 0.4),
    "a brand that came late, lognormal lives": World(
        lambda _, __, odometer: "AB"[odometer > 3000], common=Lognormal(6.7, 0.6)
    ),
}
_UNLIKE: dict[str, Lifetime] = {"B": Weibull(3, 1300), "C": Weibull(4, 800)}
UNLIKE = {
    "at random": World(_at_random(0.55, 0.42, 0.03), lifetimes=_UNLIKE),
    "shared wear": World(_at_random(0.55, 0.42, 0.03), sharing=0.3, lifetimes=_UNLIKE),
}


def is_called_different(name: str, seed: int) -> bool:
    history = synthetic_log(ALIKE[name], np.random.default_rng(seed))
    return difference_between(history, history.table["group"]).differ


def covers(name: str, seed: int) -> list[list[float]]:
    """For each brand: whether its age, saving and rate cover the truth, and whether the brands are told apart."""
    world = UNLIKE[name]
    history = synthetic_log(world, np.random.default_rng(seed))
    scenario = load_scenario({"objectives": {"cost": PRICES}, "simulation": {"seed": seed}, "fit": {"resamples": 400}})
    fields, found = study_groups(scenario, history, solve_case), dict.fromkeys("ABC", [math.nan] * 4)
    for standing in standings(scenario, history, fields["groups"]):
        if standing.result and standing.age_interval:
            truth = world.lifetimes.get(standing.group, world.common)
            best, (low, high), own = (
                optimal_age(truth, PRICES),
                standing.result.main.uncertainty.saving,
                standing.rates["cost"],
            )
            found[standing.group] = [
                standing.age_interval[0] <= (best.age or math.inf) <= standing.age_interval[1],
                low <= best.saving <= high,
                own.low <= rate(truth, PRICES, standing.result.advice.choice.likeliest.age) <= own.high,
                fields["group_test"].differ,
            ]
    return list(found.values())


def regression_covers(sharing: float, seed: int) -> list[bool]:
    """20 vehicles of 6 lives, cut at 1,200. Each vehicle has one load, and each part one of two routes."""
    rng, vehicle = np.random.default_rng(seed), np.arange(120) // 6
    load, is_hilly = rng.uniform(2, 8, 20)[vehicle], rng.random(120) < 0.4
    normal = math.sqrt(sharing) * rng.standard_normal(20)[vehicle] + math.sqrt(1 - sharing) * rng.standard_normal(120)
    life = WEAR.quantile(ndtr(normal)) * np.exp(-0.1 * (load - 5) - 0.3 * is_hilly)
    table = {
        "vehicle": vehicle,
        "life": np.minimum(life, 1200),
        "failed": life < 1200,
        "load": load,
        "hills": is_hilly * 1,
    }
    history = read_history(pd.DataFrame(table), covariates=["load", "hills"])
    settings = FitSettings(resamples=400, at={"load": 7, "hills": 0})
    fit = fit_history(history, settings, seed)
    b10, intervals = fit.b_life(0.1), fit.summary()["regression"].intervals
    return [
        *(low <= truth <= high for truth, (low, high) in zip((-0.1, -0.3), intervals.values(), strict=True)),
        b10.low <= WEAR.quantile(0.1) * math.exp(-0.2) <= b10.high,
    ]


def export(path: Path) -> int:
    """Work orders for 50 parts on 200 vehicles. Returns the number of rows."""
    rng, rows = np.random.default_rng(1), []
    for vehicle in range(200):
        daily = rng.uniform(100, 200)
        rows += [(vehicle, day, round(daily * day), "", "reading") for day in (0, 2000)]
        for part in range(50):
            odometers = np.cumsum((20_000 + 500 * part) * rng.weibull(1.5 + part % 7 / 2, 60)).round()
            rows += [(vehicle, km // daily, km, f"Part {part}", "failed") for km in odometers if km < daily * 1999]
    orders = pd.DataFrame(rows, columns=["vehicle", "date", "odometer (km)", "part", "action"]).sort_values("date")
    orders.assign(date=pd.Timestamp("2019-01-01") + pd.to_timedelta(orders["date"], "D")).to_csv(path, index=False)
    return len(orders)


def groups() -> Iterator[Row]:
    with Runner(None) as runner:

        def shares(trial: Callable[[int], object], records: int) -> np.ndarray:
            found = list(runner.results(Task("", trial, (seed,)) for seed in range(records)))
            return np.nanmean(np.array(found, dtype=float), axis=0)

        for name in ALIKE:
            share = float(shares(partial(is_called_different, name), 1000))
            yield Row(f"Alike, but called different: {name}", f"{share:.1%}", "≤ about 5%", share <= 0.064)
        for name in UNLIKE:
            for brand, (*covered, apart) in zip("ABC", shares(partial(covers, name), 300), strict=True):
                result = f"{', '.join(f'{share:.1%}' for share in covered)}; told apart in {apart:.0%}"
                yield Row(f"Brand {brand}'s age, saving and rate cover, {name}", result, "≥ 92%", min(covered) >= 0.92)
        for sharing in (0.0, 0.3):
            covered = shares(partial(regression_covers, sharing), 300)
            result = ", ".join(f"{share:.1%}" for share in covered)
            yield Row(f"Two coefficients and B10 cover, correlation {sharing}", result, "≥ 92%", min(covered) >= 0.92)


def fifty_parts() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        rows = export(path := Path(folder) / "orders.csv")
        taken, _ = command("run", "--history", str(path), "--by", "part", "--out", str(Path(folder) / "results"))
    yield Row(f"`wearout run --by` on 50 parts in {rows:,} rows", f"{taken:.0f} s", "< 60 s", taken < 60)

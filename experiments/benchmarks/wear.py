"""Does one whole-millimetre inspection of a working fleet give back the true life?"""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from analytic import Lifetime, Lognormal, Weibull
from experiments.benchmarks.scale import command
from experiments.benchmarks.timing import Row
from experiments.inputs.settings import FitSettings
from experiments.parts.fitting import fit_history
from experiments.parts.splits import difference_between
from experiments.records.reader import read_history
from experiments.running.runner import Runner, Task

_NEW, _LIMIT = 18, 4
LIFE = Lognormal(math.log(60_000), 0.3)


@dataclass(frozen=True)
class World:
    """Tires come off at the share `pulled` of their life. The fleet has run for `distance`, give or take half."""

    vehicles: int = 100
    lifetime: Lifetime = LIFE
    sharing: float = 0.0
    error: float = 0.3
    pulled: float = 1.0
    distance: float = 500_000


def inspection_sheet(world: World, rng: np.random.Generator) -> pd.DataFrame:
    """Synthetic: six positions are run through tire after tire, and whatever is on them at the end is measured."""
    vehicle, position = np.divmod(np.arange(6 * world.vehicles), 6)
    own = math.sqrt(world.sharing) * rng.standard_normal(world.vehicles)[vehicle, None]
    lives = world.lifetime.quantile(ndtr(own + math.sqrt(1 - world.sharing) * rng.standard_normal((len(vehicle), 60))))
    odometer = (world.distance * rng.uniform(0.5, 1.5, world.vehicles)[vehicle]).round()
    ends, rows = np.cumsum(world.pulled * lives, axis=1), np.arange(len(vehicle))
    on = (ends < odometer[:, None]).sum(axis=1)
    life = lives[rows, on]
    fitted = ends[rows, on] - world.pulled * life
    depth = _NEW - (_NEW - _LIMIT) * (odometer - fitted) / life + world.error * rng.standard_normal(len(vehicle))
    columns = {"vehicle": vehicle, "position": position, "fitting odometer": fitted.round(), "odometer (km)": odometer}
    return pd.DataFrame(columns | {"new depth": _NEW, "depth (mm)": depth.round(), "pull depth": _LIMIT})


WORLDS = {
    "600 tires": World(),
    "60 tires": World(10),
    "shared wear": World(50, sharing=0.4),
    "a poor gauge": World(50, error=1.0),
    "pulled at 80% of the life": World(50, pulled=0.8),
    "a young fleet": World(50, distance=20_000),
    "Weibull lives": World(50, Weibull(4, 66_000)),
}


def trial(name: str, seed: int) -> list[float]:
    """Whether the median and B10 are covered, the median's error, and whether two alike halves are called different."""
    world = WORLDS[name]
    history = read_history(inspection_sheet(world, np.random.default_rng(seed)))
    fit, truths = fit_history(history, FitSettings(resamples=400), seed), world.lifetime.quantile(np.array([0.5, 0.1]))
    # The truth is over the tires that a fleet uses, and a vehicle that is hard on them uses more.
    truths = truths * math.exp(-world.sharing * LIFE.sigma**2)
    found = [fit.b_life(share) for share in (0.5, 0.1)]
    halves = difference_between(history, history.table["vehicle"].astype(int) % 2)
    covered = [interval.low <= truth <= interval.high for interval, truth in zip(found, truths, strict=True)]
    return [*covered, found[0].estimate / truths[0] - 1, halves.differ]


def wear() -> Iterator[Row]:
    with Runner(None) as runner:
        for name in WORLDS:
            rows = list(runner.results(Task("", partial(trial, name), (seed,)) for seed in range(200)))
            median, b10, bias, apart = np.mean(np.array(rows, dtype=float), axis=0)
            result = f"median {median:.1%}, B10 {b10:.1%}; bias {bias:+.1%}; halves differ in {apart:.1%}"
            yield Row(f"Wear readings cover, {name}", result, "≥ 92%", min(median, b10) >= 0.92)


def many_tires() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        inspection_sheet(World(834), np.random.default_rng(1)).to_csv(path := Path(folder) / "sheet.csv", index=False)
        for arguments in (("fit", str(path)), ("run", "--history", str(path), "--out", f"{folder}/results")):
            taken, _ = command(*arguments)
            yield Row(f"`wearout {arguments[0]}` on 5,004 tires", f"{taken:.1f} s", "< 20 s", taken < 20)

"""How time and memory grow, and what whole commands take."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.benchmarks.timing import BUS, POLICY, Row, side_by_side
from experiments.studies.simulate.study import simulate


def _process(*arguments: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of a fresh Python process."""
    start = time.perf_counter()
    # Started by way of a small process, because a child's peak begins at its parent's size.
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run([sys.executable, "-c", launcher, sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start, int(done.stdout) / (1e6 if sys.platform == "darwin" else 1e3)


def command(*arguments: str) -> tuple[float, float]:
    return _process("-m", "experiments", *arguments)


def growth() -> Iterator[Row]:
    for engine, replications in (("simpy", 5), ("array", 100)):
        scenarios = (BUS.with_values(values) for values in ({}, {"fleet.vehicles": 1000}, {"fleet.days": 18_250}))
        calls = (
            partial(simulate, scenario, policies=POLICY, replications=replications, engine=engine)
            for scenario in scenarios
        )
        base, *larger = side_by_side(*calls, rounds=7)
        result = " and ".join(f"{value / base:.1f}×" for value in larger)
        yield Row(
            f"Ten times the vehicles, and the days, on the {engine} engine", result, "≤ 13×", max(larger) <= 13 * base
        )


def memory() -> Iterator[Row]:
    """6,000 positions for 3.65 million km, 810 times."""
    size = ("--set", "fleet.vehicles=1000", "--set", "fleet.days=14600", "--replications", "810")
    taken, peak = command("simulate", "--policy", POLICY, "--engine", "array", "--workers", "1", *size)
    yield Row("10⁹ lives on the array engine", f"{peak:.0f} MB, in {taken:.0f} s", "< 500 MB", peak < 500)


def workers() -> Iterator[Row]:
    """Whole commands, with the start of the workers, in three rounds.

    Two unrelated commands of half the size, side by side, show the most that this machine's cores allow.
    """

    def study(replications: int, count: int = 1) -> float:
        return command("simulate", "--policy", POLICY, "--replications", str(replications), "--workers", str(count))[0]

    with ThreadPoolExecutor(2) as threads:
        rounds = [(study(720), study(720, 2), max(threads.map(study, (360, 360)))) for _ in range(3)]
    one, two, apart = np.median(rounds, axis=0)
    result = f"{one / two:.2f}× ({one:.0f} s against {two:.0f} s; two unrelated processes reach {one / apart:.2f}×)"
    yield Row("Two workers against one", result, "≥ 1.7×", one / two >= 1.7)


def reader() -> Iterator[Row]:
    """Synthetic records, each read by a whole `wearout read`; the work orders raise two questions."""
    rng = np.random.default_rng(1)

    def table(rows: int) -> pd.DataFrame:
        return pd.DataFrame({"age": (2e4 * rng.weibull(3, rows)).round(2) + 1, "event": rng.integers(0, 2, rows)})

    def log(rows: int) -> pd.DataFrame:
        odometer = table(rows)["age"].to_numpy().reshape(-1, 20).cumsum(axis=1).ravel().round(2)
        return pd.DataFrame(
            {"vehicle": np.arange(rows) // 20, "odometer": odometer, "action": rng.choice(["failed", "planned"], rows)}
        )

    def orders(rows: int) -> pd.DataFrame:
        numbers = pd.Series(np.arange(rows)).astype(str)
        return pd.DataFrame(
            {
                "order": "WO-" + numbers,
                "asset": "Truck " + pd.Series(rng.integers(0, rows // 50, rows)).astype(str),
                "date": np.datetime64("2015-01-01") + rng.integers(0, 3650, rows),
                "text": rng.choice(["Replace the pump, job ", "Change oil and filter, job "], rows) + numbers,
                "cost": rng.integers(100, 900_000, rows) / 100,
            }
        )

    records = {
        "a life table": (table, ()),
        "a workshop log": (log, ()),
        "work orders": (orders, ("--where", "text~pump")),
    }
    with tempfile.TemporaryDirectory() as folder:
        for label, (make, options) in records.items():
            paths = [Path(folder) / f"{rows}.csv" for rows in (100, 100_000, 1_000_000)]
            for path in paths:
                make(int(path.stem)).to_csv(path, index=False)
            rounds = [[command("read", str(path), *options) for path in paths] for _ in range(3)]
            (start, _), (small, _), (large, peak) = np.min(rounds, axis=0)
            net = (large - start) / (small - start)
            result = f"{large / small:.1f}× ({net:.1f}× without start-up); {large:.1f} s, {peak:.0f} MB"
            met = large <= 11 * small and peak < 600
            yield Row(f"Reading {label} of 1,000,000 rows against 100,000", result, "≤ 11×; < 600 MB", met)


def commands() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for name, target, rounds in (("run", 10, 5), ("assumptions", 60, 1)):
            taken = float(np.median([command(name, "--out", str(Path(folder) / name))[0] for _ in range(rounds)]))
            yield Row(
                f"`wearout {name}` with its report, {os.cpu_count()} cores",
                f"{taken:.1f} s",
                f"≤ {target} s",
                taken <= target,
            )

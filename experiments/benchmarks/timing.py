"""What the benchmarks share: the bus tire, a row of results, and fair timing."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from experiments.inputs.scenario import load_scenario

BUS = load_scenario()
POLICY = "age:17696"
ROOT, EARLIER = Path(__file__).parents[2], "1e4c6c2"


@dataclass(frozen=True)
class Row:
    measure: str
    result: str
    target: str
    met: bool


@contextmanager
def one_core() -> Iterator[None]:
    """Keeps a peer's threads from using more cores than wearout does, where the system allows it."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


@contextmanager
def earlier_release() -> Iterator[Path]:
    """Its source, from the repository's history, so this needs a clone and git. Both trees get their bytecode."""
    archive = subprocess.run(["git", "archive", EARLIER], check=True, capture_output=True, cwd=ROOT).stdout
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        for tree in (Path(folder), ROOT):
            subprocess.run([sys.executable, "-m", "compileall", "-q", "analytic", "sim", "experiments"], cwd=tree)
        yield Path(folder)


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def side_by_side(*calls: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each call's median time on one core, after a warm-up. They take turns, so a busy moment hits them alike."""
    with one_core():
        times = [[seconds(call) for call in calls] for _ in range(rounds + 1)]
    return [statistics.median(column) for column in zip(*times[1:], strict=True)]

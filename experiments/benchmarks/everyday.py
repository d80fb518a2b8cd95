"""The commands that users wait for, against an earlier commit."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from experiments.benchmarks.timing import EARLIER, ROOT, Row, earlier_release, one_core
from experiments.benchmarks.wear import World, inspection_sheet
from experiments.inputs.scenario import EXAMPLES, example_text

COMMANDS = {
    "read bus_tire_log.csv": 0.8,
    "run --history bus_tire_log.csv": 0.7,
    "run bus_depot.toml": 0.7,
    "run bus_casings.toml --history bus_tread.csv --by brand": 0.6,
    "fit tires.csv --by brand": 0.4,
}
_PLAIN = "import sys; sys.modules['numba'] = None; from experiments.cli import main; main()"


def cpu_seconds(command: str, tree: Path, folder: Path) -> float:
    """Of the source in `tree`, without Numba."""
    with tempfile.TemporaryDirectory() as out:
        arguments = [sys.executable, "-P", "-c", _PLAIN, *command.split(), "--out", out]
        before = os.times()
        subprocess.run(
            arguments, check=True, capture_output=True, cwd=folder, env=os.environ | {"PYTHONPATH": str(tree)}
        )
        after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def write_inputs(folder: Path) -> None:
    for example, name in EXAMPLES.items():
        (folder / name).write_text(example_text(example), "utf-8")
    rng = np.random.default_rng(1)
    sheet = inspection_sheet(World(700), rng)
    sheet.assign(brand=rng.choice(list("ABC"), len(sheet))).to_csv(folder / "tires.csv", index=False)


def everyday() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name, earlier_release() as earlier, one_core():
        write_inputs(folder := Path(name))
        for command, target in COMMANDS.items():
            rounds = [[cpu_seconds(command, tree, folder) for tree in (ROOT, earlier)] for _ in range(5)]
            now, then = np.median(rounds, axis=0)
            result = f"{now / then:.2f} ({now:.1f} s against {then:.1f} s)"
            yield Row(f"`wearout {command}`, as a share of {EARLIER}", result, f"≤ {target}", now <= target * then)

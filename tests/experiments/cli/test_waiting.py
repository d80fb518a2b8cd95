"""Long work says how long it will take, and quick work loads no more than it needs."""

import subprocess
import sys

from experiments.cli import waiting


def test_hours_of_work_are_announced_before_they_start(tmp_path):
    command = ["simulate", "--policy", "block:0.001", "--set", "fleet.vehicles=1", "--set", "fleet.days=365"]
    command += ["--replications", "4", "--engine", "array", "--workers", "1"]
    with subprocess.Popen(
        [sys.executable, "-m", "experiments", *command], stderr=subprocess.PIPE, text=True
    ) as process:
        line = process.stderr.readline()
        process.kill()
    assert line.startswith("Simulating is expected to take about") and ("minutes" in line or "hours" in line)


def test_a_log_file_is_told_how_long_is_left(monkeypatch):
    now, said = [0.0], []
    monkeypatch.setattr(waiting, "monotonic", lambda: now[0])
    with waiting.listener(said.append, False)("Solving", 100, None) as advance:
        now[0] = 60.0
        advance(20)
    assert said == ["Solving: 20%, about 4 minutes left"]


def test_reading_a_plain_record_loads_no_solver():
    code = "import sys, experiments; experiments.read([5, 7]); print({'scipy.special', 'pymoo'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"

"""The same bits on any number of workers, and after any interruption."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest

from experiments import InputError, load_scenario, simulate, sweep
from experiments.advice.case import Case
from experiments.running.pools import WorkError
from experiments.running.runner import Runner, Task
from experiments.storage.checkpoint import Checkpoint
from sim import Age, Policy
from sim.planning import plan
from sim.replication import replicate_all

SMALL = load_scenario(values={"fleet.vehicles": 2, "fleet.days": 200})


def test_one_two_and_four_workers_agree_to_the_bit_and_leave_numpy_alone():
    before = str(np.random.get_state())  # noqa: NPY002
    scenario = load_scenario(values={"fleet.days": 3000})  # large enough for several batches
    first, *others = (simulate(scenario, replications=8, workers=count).to_dict() for count in (1, 2, 4))
    assert others == [first, first]
    assert str(np.random.get_state()) == before  # noqa: NPY002


def test_each_replication_has_its_own_stream():
    events = simulate(SMALL, policies="failure", replications=8).events()
    assert events.groupby("replication")["age"].first().nunique() == 8


def test_a_policy_defined_in_a_script_runs_on_workers():
    class Early(Policy):
        def due(self, part):
            return part.fitted + 15_000

    own, built_in = simulate(SMALL, policies=[Early(), "age:15000"], workers=2).policies
    assert own.totals == built_in.totals


def test_a_worker_that_dies_in_replication_73_changes_nothing(tmp_path):
    plans, marker = [plan(Case(SMALL).world(), Age(17_000))], tmp_path / "died"

    def fragile(number):
        if number == 72 and not marker.exists():
            marker.touch()
            os._exit(1)
        return replicate_all(plans, 1, number, number + 1)[0]

    with Runner(2) as runner:
        found = list(runner.results(Task("", fragile, (number,)) for number in range(100)))
    assert marker.exists()
    assert found == replicate_all(plans, 1, 0, 100)


def test_workers_that_always_die_end_in_an_error():
    with pytest.raises(WorkError, match="keep dying"), Runner(2) as runner:
        list(runner.results([Task("", os._exit, (1,))]))


@pytest.mark.parametrize(("sign", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -signal.SIGKILL)])
def test_an_interrupted_command_resumes_to_the_same_result(tmp_path, wearout, sign, status):
    (tmp_path / "study.toml").write_text('policies = ["age:{T}"]\nreplications = 400\nvary.T = [16000, 17000, 18000]\n')
    arguments = ["sweep", "study.toml", "--out", "out", "--json", "--workers", "1"]
    with subprocess.Popen(
        [sys.executable, "-m", "experiments", *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("out/checkpoint/batch-points*")):
            time.sleep(0.01)
        process.send_signal(sign)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == status and not (tmp_path / "out/results.json").exists()
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/checkpoint/batch-*")}
    assert json.loads(wearout(*arguments).stdout) == sweep("study.toml").to_dict()
    assert kept == {path: path.stat().st_mtime_ns for path in kept}


def test_a_full_disk_and_a_damaged_batch_lose_nothing(tmp_path, monkeypatch):
    options, real, calls = {"replications": 600, "engine": "array"}, os.fsync, []

    def filling(file):
        calls.append(file)
        if len(calls) > 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        real(file)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", filling)
        simulate(checkpoint=tmp_path, **options)
    _, second = sorted(tmp_path.glob("batch-*"))
    assert not list(tmp_path.glob(".*.tmp"))
    second.write_text(second.read_text().replace("1", "2", 40))
    assert simulate(checkpoint=tmp_path, **options).to_dict() == simulate(**options).to_dict()


def test_a_changed_study_a_rival_run_and_a_strangers_folder_are_refused(tmp_path):
    simulate(SMALL, checkpoint=tmp_path / "kept")
    for changed in ({"seed": 2}, {"policies": ["age:9000"]}):
        with pytest.raises(InputError, match="different study"):
            simulate(SMALL, checkpoint=tmp_path / "kept", **changed)
    with (
        Checkpoint(tmp_path / "busy", {}),
        pytest.raises(InputError, match="another run"),
        Checkpoint(tmp_path / "busy", {}),
    ):
        pass
    with pytest.raises(InputError, match="not a wearout checkpoint"):
        simulate(SMALL, checkpoint=tmp_path)


def test_a_policy_whose_code_changed_is_not_mixed_in(tmp_path):
    class Mine(Policy):
        age = 15_000

        def due(self, part):
            return part.fitted + self.age

    simulate(SMALL, policies=Mine(), checkpoint=tmp_path)
    Mine.age = 15_001
    with pytest.raises(InputError, match="different study"):
        simulate(SMALL, policies=Mine(), checkpoint=tmp_path)


@pytest.mark.parametrize(("engine", "days", "replications"), [("array", 8, 1), ("array", 1, 8), ("simpy", 4, 1)])
def test_memory_grows_neither_with_the_horizon_nor_with_replications(engine, days, replications):
    def peak(days, replications):
        scenario = load_scenario(values={"fleet.vehicles": 3, "fleet.days": 36_500 * days})
        tracemalloc.start()
        simulate(scenario, policies="age:17696", replications=replications, engine=engine)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(days, 2 * replications) < 1.5 * peak(1, 2) + 1e6


def test_workers_outlast_a_pause_in_a_study_and_end_after_it(monkeypatch):
    monkeypatch.setattr("experiments.running.pools._IDLE_SECONDS", 0.1)
    with Runner(2) as runner:
        before = set(runner.results(Task("", os.getpid, ()) for _ in range(8)))
        time.sleep(0.5)
        workers = list(runner._pool._executor._processes.values())
        assert before <= {worker.pid for worker in workers} and all(worker.is_alive() for worker in workers)
    deadline = time.monotonic() + 30
    while any(worker.is_alive() for worker in workers):
        assert time.monotonic() < deadline
        time.sleep(0.05)

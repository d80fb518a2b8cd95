"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from distributed import Client

from experiments import InputError, simulate, sweep
from experiments.running import progress
from experiments.running.pools import WorkError
from experiments.running.runner import Runner, Task

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    def start(*arguments):
        # Dask then gives up on a task after its second lost worker, not its fourth.
        environment = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1"}
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", "scheduler.json"]
        return subprocess.Popen(
            command, cwd=tmp_path, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )

    processes = [
        start("scheduler", "--port", "0"),
        *(start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)),
    ]
    try:
        deadline, address = time.monotonic() + 60, None
        while address is None:
            assert time.monotonic() < deadline, "the scheduler did not start"
            try:
                address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
            except (OSError, ValueError):
                time.sleep(0.1)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:], processes[0]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_the_cluster_gives_the_local_result_even_when_a_worker_is_killed(cluster):
    address, workers, _ = cluster
    study = {"vary": {"lifetime.shape": [9, 13]}, "policies": ["failure", "optimum"], "replications": 40}
    assert sweep(study, scheduler=address).to_dict() == sweep(study).to_dict()

    left_at_the_kill = []

    @contextmanager
    def killing(description, total, seconds):
        def advance(amount=1):
            if description == "Simulating" and not left_at_the_kill:
                left_at_the_kill.append(total - amount)
                workers[0].kill()

        yield advance

    with progress.listening(killing):
        survived = simulate(replications=700, engine="array", scheduler=address)
    assert left_at_the_kill[0] > 500 and workers[0].poll() is not None
    assert survived.to_dict() == simulate(replications=700, engine="array").to_dict()


def test_an_unreachable_scheduler_is_a_clear_error(wearout):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, so that nothing else can be listening there
        result = wearout("simulate", "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert result.exit_code == 2
    assert "cannot reach a Dask scheduler" in result.stderr


def test_a_task_that_kills_every_worker_ends_in_an_error(cluster):
    with pytest.raises(WorkError, match=r"keep dying.*KilledWorker"), Runner(scheduler=cluster[0]) as runner:
        list(runner.results([Task("", os._exit, (1,))]))


def test_other_code_is_refused_and_a_lost_scheduler_is_named(cluster, monkeypatch):
    address, _, scheduler = cluster
    with monkeypatch.context() as patch:
        with Runner(scheduler=address) as runner, pytest.raises(InputError, match="other code"):
            patch.setattr("experiments.running.pools.digest", lambda: "another")  # as if the workers had joined late
            list(runner.results([Task("", int, ())]))
        with pytest.raises(InputError, match="has other code"):
            Runner(scheduler=address)
    with pytest.raises(WorkError, match="stopped answering"), Runner(scheduler=address) as runner:
        for _ in runner.results(Task("", time.sleep, (0.05,)) for _ in range(1000)):
            scheduler.kill()

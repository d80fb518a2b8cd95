"""A process that does one job at a time for the page, so that long work shows progress and can be ended."""

import multiprocessing
import os
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from time import monotonic
from typing import Any, Literal

from analytic.errors import InputError
from experiments.running import progress
from experiments.running.pools import start_worker

_FORGOTTEN_SECONDS, _HOLD_BACK_SECONDS = 3, 1.5


@dataclass(eq=False)
class Job:
    """`name` is that of a function in `jobs`. `share` is how much of what it is `doing` is done, if that is known."""

    name: str
    arguments: tuple[Any, ...]
    state: Literal["waiting", "running", "done", "failed", "cancelled"] = "waiting"
    result: Any = None
    error: str = ""
    doing: str = "Starting"
    share: float | None = None
    began: float = field(default_factory=monotonic)
    asked: float = field(default_factory=monotonic)
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def is_pending(self) -> bool:
        return self.state in ("waiting", "running")

    @property
    def seconds(self) -> int:
        return int(monotonic() - self.began)

    def end(self, state: Literal["done", "failed", "cancelled"], outcome: Any = None) -> None:
        if self.is_pending:
            self.result, self.error = (outcome, "") if state == "done" else (None, outcome or "")
            self.state = state
            self.ended.set()


class Worker:
    """Jobs are kept by key. If it `gives_way`, a job that no page asks for any more is dropped for one that waits,
    and each holds back for a moment, in case the user is still typing."""

    def __init__(self, gives_way: bool) -> None:
        self._gives_way, self._is_open = gives_way, True
        self._jobs: dict[str, Job] = {}
        self._changed = threading.Condition()
        self._process: tuple[BaseProcess, Connection] | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def job(self, key: str, name: str, *arguments: Any) -> Job:
        """Starts it, unless it is known."""
        with self._changed:
            job = self._jobs.setdefault(f"{name} {key}", Job(name, arguments))
            job.asked = monotonic()
            self._changed.notify()
        return job

    def cancel(self, *keys: str) -> None:
        for job in self._of(keys).values():
            job.end("cancelled")

    def forget(self, *keys: str) -> None:
        """Those that did not finish start anew when they are next asked for."""
        with self._changed:
            for key, job in self._of(keys).items():
                if job.state != "done":
                    del self._jobs[key]
                    job.end("cancelled")

    def _of(self, keys: tuple[str, ...]) -> dict[str, Job]:
        with self._changed:
            return {key: job for key, job in self._jobs.items() if key.endswith(keys)}

    def close(self) -> None:
        with self._changed:
            self._is_open = False
            self.cancel("")
            self._changed.notify()
        self._thread.join()

    def _next(self) -> Job | None:
        waiting = (job for job in self._of(("",)).values() if job.state == "waiting")
        return max(waiting, key=lambda job: job.asked, default=None)

    def _work(self) -> None:
        self._started()  # so that its imports are done by the time that it is needed
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._next() or not self._is_open)
                if not self._is_open or (job := self._next()) is None:
                    break
                job.state = "running"
            if self._gives_way and job.ended.wait(_HOLD_BACK_SECONDS - (monotonic() - job.began)):
                continue
            try:
                is_idle = self._follow(job)
            except (EOFError, OSError):
                job.end("failed", "the work stopped before its end, perhaps for lack of memory")
                is_idle = False
            if not is_idle:
                self._stop()
        self._stop()

    def _follow(self, job: Job) -> bool:
        """False if the process is still at it."""
        pipe = self._started()
        pipe.send((job.name, job.arguments))
        while job.state == "running":
            if pipe.poll(0.05):
                kind, value = pipe.recv()
                if kind != "progress":
                    job.end(kind, value)
                    return True
                job.doing, job.share = value
            if self._gives_way and monotonic() - job.asked > _FORGOTTEN_SECONDS and self._next():
                self.forget(*(key for key, own in self._of(("",)).items() if own is job))
        return False

    def _started(self) -> Connection:
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs, os.getpid()), daemon=True)
            process.start()
            theirs.close()
            self._process = process, ours
        return self._process[1]

    def _stop(self) -> None:
        if self._process:
            (process, pipe), self._process = self._process, None
            process.kill()
            process.join()
            pipe.close()


def _serve(pipe: Connection, parent: int) -> None:
    start_worker(parent)
    jobs, doing = import_module("experiments.app.jobs"), list[tuple[str, float | None]]()

    @contextmanager
    def task(description: str, total: float | None, seconds: float | None) -> Iterator[progress.Advance]:
        done = 0.0

        def advance(amount: float = 1) -> None:
            nonlocal done
            done += amount
            pipe.send(("progress", (description, done / total if total else None)))

        doing.append((description, None))
        advance(0)
        try:
            yield advance
        finally:
            doing.pop()
            if doing:
                pipe.send(("progress", doing[-1]))

    with suppress(EOFError, BrokenPipeError), progress.listening(task):
        while True:
            name, arguments = pipe.recv()
            try:
                pipe.send(("done", getattr(jobs, name)(*arguments)))
            except (InputError, OSError, MemoryError) as error:
                pipe.send(("failed", str(error) or "out of memory"))
            except Exception:
                traceback.print_exc()
                pipe.send(
                    ("failed", "wearout has met a fault of its own. The terminal that started it has the details")
                )

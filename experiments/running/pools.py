"""Where tasks run: local processes, or a Dask cluster."""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from importlib import import_module, metadata
from typing import Any, ClassVar, Protocol

from analytic.errors import InputError
from sim.source import digest, if_same

_CONNECT_SECONDS = 4
_WORKERLESS_SECONDS = 30
_IDLE_SECONDS = 10


class WorkError(RuntimeError):
    """The machinery failed, through no fault of the input."""


class Pool(Protocol):
    size: int
    fatal: tuple[type[Exception], ...]
    """What a task raises when the pool has given up on it."""

    def executor(self) -> Executor:
        """A working executor, made anew if the last one broke."""

    def submit(self, executor: Executor, call: Callable[[], Any]) -> Future[Any]: ...

    def check(self, closely: bool = False) -> None:
        """Called while waiting; raises WorkError if waiting has become pointless. `closely` checks the code too."""

    def close(self, abandon: bool) -> None: ...


def start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    atexit.register(gc.freeze)  # the parent waits for this process to end
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so they watch for it. On Windows, `getppid` never changes."""
    if sys.platform == "win32":
        import _winapi

        with suppress(OSError):  # it is gone already
            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)


class LocalPool:
    """loky's processes can run classes from a script or a notebook, and are kept warm between studies.

    They end together once no pool has used them for a while. loky's own timeout would end them one by one, also
    between two steps of a study, and then warn that a worker had stopped.
    """

    fatal: tuple[type[Exception], ...] = ()
    _lock, _in_use = threading.Lock(), 0
    _ending: ClassVar[threading.Timer | None] = None

    def __init__(self, size: int) -> None:
        self.size = size
        with self._lock:
            LocalPool._in_use += 1
            if self._ending:
                self._ending.cancel()
        self.executor().submit(int)  # loky starts its processes at the first task

    def executor(self) -> Executor:
        from loky import get_reusable_executor

        self._executor = get_reusable_executor(
            self.size, timeout=None, initializer=start_worker, initargs=(os.getpid(),)
        )
        return self._executor

    def submit(self, executor: Executor, call: Callable[[], Any]) -> Future[Any]:
        return executor.submit(call)

    def check(self, closely: bool = False) -> None:
        pass

    def close(self, abandon: bool) -> None:
        if abandon:
            self._executor.shutdown(wait=True, kill_workers=True)
        with self._lock:
            LocalPool._in_use -= 1
            LocalPool._ending = threading.Timer(_IDLE_SECONDS, self._end_if_idle)
            LocalPool._ending.daemon = True
            LocalPool._ending.start()

    def _end_if_idle(self) -> None:
        with self._lock:
            if not self._in_use:
                self._executor.shutdown(wait=True)


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise InputError('--scheduler needs Dask; install wearout with its "cluster" extra') from None
        self.fatal: tuple[type[Exception], ...] = (KilledWorker,)
        for name in [name for name in logging.root.manager.loggerDict if name.startswith(("distributed", "tornado"))]:
            logging.getLogger(name).setLevel(logging.CRITICAL)  # each has its own level, and would print tracebacks
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            cause = error if isinstance(error, ValueError) else f"no answer in {_CONNECT_SECONDS} s"
            raise InputError(
                f"cannot reach a Dask scheduler at {address} ({cause}); start one with `dask scheduler`, "
                "and give its address as tcp://HOST:PORT"
            ) from None
        self._address, self._last_worker_seen = address, time.monotonic()
        try:
            self._require_workers()
        except BaseException:
            self._client.close()
            raise

    def _require_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=10)
        except TimeoutError:
            raise InputError(f"the scheduler has no workers; start some with `dask worker {self._address}`") from None
        with self._reaching():
            # A lambda travels by value, so a worker with any code, or with none, can run it.
            digests = self._client.run(lambda: import_module("sim.source").digest(), on_error="return")
            self.size = sum(self._client.nthreads().values())
        if others := sorted(worker for worker, own in digests.items() if own != digest()):
            raise InputError(
                f"every worker needs this very code (wearout {metadata.version('wearout')}, source {digest()}), and "
                f"{', '.join(others)} has other code or none; install the same on each, and restart them"
            )

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """Dask reports a lost scheduler by many kinds of exception."""
        lost = WorkError(f"the scheduler at {self._address} has stopped answering")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError):
                raise
            raise lost from None

    def executor(self) -> Executor:
        with self._reaching():
            # Without pure=False, Dask would let identical calls share one result.
            return self._client.get_executor(pure=False)

    def submit(self, executor: Executor, call: Callable[[], Any]) -> Future[Any]:
        with self._reaching():
            return executor.submit(if_same, digest(), call)

    def check(self, closely: bool = False) -> None:
        if closely:
            self._require_workers()
        with self._reaching():
            threads = sum(self._client.nthreads().values())
        if threads:
            self.size, self._last_worker_seen = threads, time.monotonic()
        elif time.monotonic() - self._last_worker_seen > _WORKERLESS_SECONDS:
            raise WorkError(f"the cluster at {self._address} has had no workers for {_WORKERLESS_SECONDS} s")

    def close(self, abandon: bool) -> None:
        with suppress(OSError):  # the scheduler is gone
            self._client.close()

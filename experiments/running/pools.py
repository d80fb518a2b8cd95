"""Where tasks run: local processes, or a Dask cluster."""

import atexit
import gc
import logging
import os
import signal
import threading
import time
from concurrent.futures import Executor
from importlib import metadata
from typing import Protocol

from analytic.errors import InputError

_CONNECT_SECONDS = 4
_WORKERLESS_SECONDS = 30


class WorkError(RuntimeError):
    """The machinery failed, through no fault of the input."""


class Pool(Protocol):
    size: int
    fatal: tuple[type[Exception], ...]
    """What a task raises when the pool has given up on it."""

    def executor(self) -> Executor:
        """A working executor, made anew if the last one broke."""

    def check(self) -> None:
        """Called while waiting; raises WorkError if waiting has become pointless."""

    def close(self, abandon: bool) -> None: ...


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    atexit.register(gc.freeze)  # the parent waits for this process to end
    threading.Thread(target=_follow, args=(os.getppid(),), daemon=True).start()


def _follow(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so they watch for it."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


class LocalPool:
    """loky's processes can run classes from a script or a notebook, and are kept warm between studies."""

    fatal: tuple[type[Exception], ...] = ()

    def __init__(self, size: int) -> None:
        self.size = size
        self.executor().submit(int)  # loky starts its processes at the first task

    def executor(self) -> Executor:
        from loky import get_reusable_executor

        self._executor = get_reusable_executor(self.size, timeout=10, initializer=_start_worker)
        return self._executor

    def check(self) -> None:
        pass

    def close(self, abandon: bool) -> None:
        if abandon:
            self._executor.shutdown(wait=True, kill_workers=True)


class ClusterPool:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise InputError('--scheduler needs Dask; install wearout with its "cluster" extra') from None
        self.fatal: tuple[type[Exception], ...] = (KilledWorker,)
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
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
            versions = set(self._client.run(metadata.version, "wearout").values())
        except TimeoutError:
            raise InputError(f"the scheduler has no workers; start some with `dask worker {self._address}`") from None
        except ImportError:
            versions = {"none"}
        if versions != {metadata.version("wearout")}:
            raise InputError(f"every worker needs wearout {metadata.version('wearout')}; they have {sorted(versions)}")
        self.size = sum(self._client.nthreads().values())

    def executor(self) -> Executor:
        # Without pure=False, Dask would let identical calls share one result.
        return self._client.get_executor(pure=False)

    def check(self) -> None:
        if self._client.status == "running" and (threads := sum(self._client.nthreads().values())):
            self.size, self._last_worker_seen = threads, time.monotonic()
        elif time.monotonic() - self._last_worker_seen > _WORKERLESS_SECONDS:
            raise WorkError(f"the cluster at {self._address} has had no workers for {_WORKERLESS_SECONDS} s")

    def close(self, abandon: bool) -> None:
        self._client.close()

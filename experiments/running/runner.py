"""Runs tasks in this process or on a pool, and hands back their results in order."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from dataclasses import dataclass
from types import TracebackType
from typing import Any, Self

from analytic.errors import InputError, require_count, require_number
from experiments.running.pools import ClusterPool, LocalPool, Pool, WorkError
from experiments.storage.checkpoint import Checkpoint

_WORTH_A_POOL_SECONDS = 2.0
_MOST_RETRIES = 3


@dataclass(frozen=True)
class Task:
    """A call that carries everything it needs, seeds included, so that it can be run again anywhere.

    sample: the arguments of a cheaper call, whose result has the first items of each of this one's lists.
    """

    key: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    sample: tuple[Any, ...] | None = None

    def run(self) -> Any:
        return self.function(*self.arguments)


class Runner:
    """`workers=None` uses every core, but only for work that repays starting them."""

    def __init__(self, workers: int | None = 1, scheduler: str | None = None) -> None:
        if workers is not None:
            require_count("workers", workers)
            require_number("workers", workers, below=1025)
        if scheduler and workers not in (None, 1):
            raise InputError("give either --workers or --scheduler; a cluster decides its own number of workers")
        self._workers = workers
        self._pool: Pool | None = ClusterPool(scheduler) if scheduler else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        if self._pool:
            self._pool.close(abandon=error is not None)

    def expect(self, seconds: float) -> None:
        """Starts local workers if so much work repays them. Called early, they start while other work is done."""
        if self._pool is None and (self._workers or seconds > _WORTH_A_POOL_SECONDS):
            from loky import cpu_count

            size = self._workers or min(cpu_count(), 2 + int(min(seconds, 1e4)))
            self._pool = LocalPool(size) if size > 1 else None

    def wait_for(self, seconds: float) -> float:
        """About how long work takes here that would take so long on one core."""
        self.expect(seconds)
        return seconds / (self._pool.size if self._pool else 1)

    def results(
        self, tasks: Iterable[Task], seconds: float = math.inf, store: Checkpoint | None = None
    ) -> Iterator[Any]:
        """`seconds` is a rough cost of all the tasks on one core. Stored results are not computed again."""
        self.expect(seconds)
        if self._pool:
            yield from _on_pool(self._pool, iter(tasks), store)
            return
        for task in tasks:
            if (result := _stored(task, store)) is None:
                result = task.run()
                if store:
                    store.save(task.key, result)
            yield result


def _stored(task: Task, store: Checkpoint | None) -> Any:
    """A library or the user's code can change where no description shows it, so stored work is tried again.

    That is one batch of each kind, and where the user's own code runs, the sample of every batch: all
    optima, and one replication of every point.
    """
    if store is None or (result := store.load(task.key)) is None:
        return None
    is_first = task.function not in store.rechecked
    if is_first or store.has_own_code:
        again = task.run() if is_first or task.sample is None else task.function(*task.sample)
        if not _alike(result, again, in_part=not is_first):
            raise store.changed("a stored batch now comes out differently")
        store.rechecked.add(task.function)
    return result


def _alike(first: Any, second: Any, in_part: bool) -> bool:
    """Equal but for the last digits, which may differ between processors. `in_part`, lists may be cut short."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_alike(first[key], second[key], in_part) for key in first)
    if isinstance(first, list) and isinstance(second, list):
        pairs = zip(first, second, strict=False)
        return (in_part or len(first) == len(second)) and all(_alike(*pair, in_part) for pair in pairs)
    return math.isclose(first, second, rel_tol=1e-7) if isinstance(first, float) and second else first == second


def _on_pool(pool: Pool, tasks: Iterator[Task], store: Checkpoint | None) -> Iterator[Any]:
    """Keeps a few tasks a worker in flight, so memory does not grow with their number."""
    running: dict[Future[Any], tuple[int, Task]] = {}
    waiting: list[tuple[int, Task]] = []
    ready: dict[int, Any] = {}
    taken = handed = failures = 0
    executor = pool.executor()
    lost: tuple[type[BaseException], ...] = (BrokenExecutor, CancelledError, *pool.fatal)
    while True:
        while taken - handed < 8 * pool.size and (task := next(tasks, None)):
            if (result := _stored(task, store)) is None:
                waiting.append((taken, task))
            else:
                ready[taken] = result
            taken += 1
        if handed == taken:
            return
        try:
            while waiting:
                running[pool.submit(executor, waiting[0][1].run)] = waiting[0]
                del waiting[0]
            if handed in ready:
                yield ready.pop(handed)
                handed += 1
                continue
            done, _ = wait(running, timeout=2, return_when=FIRST_COMPLETED)
            if not done:
                pool.check()
            for future in done:
                place, task = running[future]
                ready[place], failures = future.result(), 0
                del running[future]
                if store:
                    store.save(task.key, ready[place])
        except (ImportError, OSError):  # from a worker that has other code, or a scheduler that is gone
            pool.check(closely=True)
            raise
        except lost as error:
            failures += 1
            pool.check()
            if failures > _MOST_RETRIES or isinstance(error, pool.fatal):
                raise WorkError(f"workers keep dying, perhaps for lack of memory ({type(error).__name__})") from None
            waiting, running, executor = [*running.values(), *waiting], {}, pool.executor()

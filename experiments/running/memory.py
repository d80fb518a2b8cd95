"""Work that does not depend on prices, kept for a caller who will ask again at other prices."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")
_memory: ContextVar[tuple[dict[Hashable, Any], int] | None] = ContextVar("memory", default=None)


@contextmanager
def remembering(memory: dict[Hashable, Any], most: int = 5_000) -> Iterator[None]:
    """It keeps so many results, and drops those that were used longest ago."""
    token = _memory.set((memory, most))
    try:
        yield
    finally:
        _memory.reset(token)


def is_remembering() -> bool:
    return _memory.get() is not None


def remembered(key: Callable[[], Hashable], work: Callable[[], T]) -> T:
    """`key` must hold all that the work depends on. Outside `remembering`, it is not even made."""
    if (current := _memory.get()) is None:
        return work()
    memory, most = current
    try:
        is_known = (name := key()) in memory
    except TypeError:  # such as a lifetime that holds an array
        return work()
    found: T = memory.pop(name) if is_known else work()
    memory[name] = found
    if len(memory) > most:
        del memory[next(iter(memory))]
    return found

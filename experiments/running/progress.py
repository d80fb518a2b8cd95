"""Progress of long work. Silent unless a caller, such as the command line, listens."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

Advance: TypeAlias = Callable[..., None]


Listener: TypeAlias = Callable[[str, float | None, float | None], AbstractContextManager[Advance]]


_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


def task(description: str, total: float | None = None, seconds: float | None = None) -> AbstractContextManager[Advance]:
    """Yields a function to call with each amount of work done (1 by default). `seconds` is a guess at it all."""
    listener = _listener.get()
    return listener(description, total, seconds) if listener else nullcontext(lambda amount=1: None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)

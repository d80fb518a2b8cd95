"""A pause in Python's cycle collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that holds many objects and leaves few cycles on the way.

    Objects that outlive a few collections set off a sweep of everything in the process, libraries included.
    """
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()

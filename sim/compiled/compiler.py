"""How Numba is asked to compile."""

import pickle
import signal
from _thread import interrupt_main
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from threading import Timer, current_thread, main_thread
from typing import Any

from numba import njit
from numba.extending import overload, register_jitable

from sim.source import digest

# Nothing here makes an array, so references need no counting, which would cost more than the work.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}

jitable = register_jitable(forceinline=True, **_OPTIONS)
"""Compiled into its caller, since a call would copy the whole state."""
stand_in_for = partial(overload, jit_options={"forceinline": True, **_OPTIONS})


@contextmanager
def _interruptible() -> Iterator[None]:
    """The compiler calls back into Python, where a Ctrl-C is swallowed. It is raised again until it gets through."""
    if current_thread() is not main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    timers: list[Timer] = []

    def interrupt(*_: Any) -> None:
        timers.append(Timer(0.5, interrupt_main))
        timers[-1].start()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        if timers:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # for one that is already on its way
        for timer in timers:
            timer.cancel()
            timer.join()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if timers:
            raise KeyboardInterrupt from None


class Cached:
    """A compiled function. If its cache cannot be written or read, this process compiles for itself."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # Numba names its cache after the function, and watches only that function's own file.
        function.__qualname__ = f"{function.__name__}_{digest(('analytic', 'sim'))}"
        self._uncached, self._met = njit(function, **_OPTIONS), set[tuple[type, ...]]()
        try:
            self.compiled = njit(function, cache=True, **_OPTIONS)
        except RuntimeError:  # there is no folder to write to
            self.compiled = self._uncached

    def __call__(self, *arguments: Any) -> Any:
        if (kinds := tuple(map(type, arguments))) in self._met:
            return self._run(arguments)
        with _interruptible():
            found = self._run(arguments)
        self._met.add(kinds)
        return found

    def _run(self, arguments: tuple[Any, ...]) -> Any:
        try:
            return self.compiled(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):  # from the cache, before any work was done
            with suppress(OSError):
                self.compiled.recompile()  # empties it, so that the next process can fill it again
            self.compiled = self._uncached
            return self.compiled(*arguments)

"""How Numba is asked to compile."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from numba import njit
from numba.extending import overload, register_jitable

# Nothing here makes an array, so references need no counting, which would cost more than the work.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}

jitable = register_jitable(forceinline=True, **_OPTIONS)
"""Compiled into its caller, since a call would copy the whole state."""
stand_in_for = partial(overload, jit_options={"forceinline": True, **_OPTIONS})


class Cached:
    """A compiled function. If its cache cannot be written or read, this process compiles for itself."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._uncached = njit(function, **_OPTIONS)
        try:
            self.compiled = njit(function, cache=True, **_OPTIONS)
        except RuntimeError:  # there is no folder to write to
            self.compiled = self._uncached

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.compiled(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError):  # from the cache, before any work was done
            with suppress(OSError):
                self.compiled.recompile()  # empties it, so that the next process can fill it again
            self.compiled = self._uncached
            return self.compiled(*arguments)

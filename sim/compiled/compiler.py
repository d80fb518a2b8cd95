"""How Numba is asked to compile."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from numba import njit
from numba.extending import overload, register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Nothing here makes an array, so references need no counting, which would cost more than the work.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}

jitable = register_jitable(forceinline=True, **_OPTIONS)
"""Compiled into its caller, since a call would copy the whole state."""
stand_in_for = partial(overload, jit_options={"forceinline": True, **_OPTIONS})


def cached(function: F) -> F:
    try:
        return njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # there is no folder to write to, so each process compiles for itself
        return njit(function, **_OPTIONS)

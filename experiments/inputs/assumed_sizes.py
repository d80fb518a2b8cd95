"""The keys of a scenario's [assumptions], each with its mildest and its harshest size."""

from collections.abc import Mapping
from typing import Any

from analytic.errors import InputError, require_number, unknown

SIZES = {
    "depot": (0.0, 8.0),
    "shorter_lives": (0.0, 0.6),
    "wider_lives": (0.0, 5.0),
    "random_damage": (0.0, 0.95),
    "unlike_positions": (0.0, 0.8),
    "shared_wear": (0.0, 0.8),
    "late_replacement": (0.0, 2.0),
    "failure_impact": (0.0, 20.0),
    "horizon": (100.0, 0.5),
    "odometer_drift": (0.0, 1.0),
    "falling_drift": (1.0, -20.0),
    "imperfect_renewal": (0.0, 0.8),
    "retread_supply": (0.0, 1.0),
}


def require_sizes(sizes: Any) -> Any:
    """Checks a scenario's [assumptions]."""
    for key, size in sizes.items() if isinstance(sizes, Mapping) else ():
        if key not in SIZES:
            raise unknown("key", key, SIZES)
        require_number(key, size)
        low, high = sorted(SIZES[key])
        if not low <= size <= high:
            raise InputError(f"{key} must be between {low:g} and {high:g}, not {size:g}")
    return sizes

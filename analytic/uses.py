"""What each unit of use is charged, as a function of age."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from analytic.errors import InputError, require_number
from analytic.numerics import Array, Numbers, RunningIntegral


@dataclass(frozen=True)
class LinearUse:
    """u(x) = when_new + slope × x."""

    when_new: float
    slope: float
    corners = ()

    def at(self, age: Numbers) -> Numbers:
        return self.when_new + self.slope * age

    def total(self, age: Numbers) -> Numbers:
        return age * (self.when_new + self.slope / 2 * age)


@dataclass(frozen=True)
class TableUse:
    """Straight lines between (age, rate) points, and level before the first and after the last."""

    corners: tuple[float, ...]
    rates: tuple[float, ...]

    def at(self, age: Numbers) -> Numbers:
        return np.interp(age, self.corners, self.rates)

    def total(self, age: Numbers) -> Numbers:
        ages, rates = np.array((0, *self.corners)), np.array((self.rates[0], *self.rates))
        areas = np.concatenate([[0], np.cumsum(np.diff(ages) * (rates[1:] + rates[:-1]) / 2)])
        last = np.searchsorted(ages, age, side="right") - 1
        return areas[last] + (age - ages[last]) * (rates[last] + self.at(age)) / 2


@dataclass(frozen=True)
class FunctionUse:
    """A user's function of age, which need not accept arrays."""

    function: Callable[[Numbers], Numbers]
    corners = ()

    def at(self, age: Numbers) -> Numbers:
        ages = np.asarray(age, dtype=float)
        try:
            rates = np.broadcast_to(np.asarray(self.function(ages), dtype=float), ages.shape)
        except (TypeError, ValueError):
            rates = np.vectorize(self.function, otypes=[float])(ages)
        if np.isnan(rates).any():
            raise InputError(f"use returns NaN at age {ages[np.isnan(rates)].flat[0]:g}")
        return rates[()]

    def total(self, age: Numbers) -> Numbers:
        return integrated(self, 0.0, age)


UsePhase: TypeAlias = LinearUse | TableUse | FunctionUse


def integrated(use: UsePhase, discount: float, age: Numbers) -> Numbers:
    return _integral_of(use, discount, math.frexp(np.max(age, initial=0.0))[1])(age)


@lru_cache(maxsize=64)
def _integral_of(use: UsePhase, discount: float, doublings: int) -> RunningIntegral:
    knots = np.concatenate([[0.0], 2.0 ** np.arange(doublings - 50, doublings + 0.1, 0.25), use.corners])
    return RunningIntegral(lambda age: use.at(age) * np.exp(-discount * age), knots)


def checked_points(
    points: Sequence[Sequence[float]] | Array, name: str = "use", example: str = "[[0, 1.5], [20000, 1.7]]"
) -> tuple[tuple[float, float], ...]:
    if not len(points) or any(np.shape(point) != (2,) for point in points):
        raise InputError(f"{name} must be a number or a table of points such as {example}")
    previous = None
    for number, (age, rate) in enumerate(points, start=1):
        require_number(f"the age of {name} point {number}", age, at_least=0, above=previous)
        require_number(f"the rate of {name} point {number}", rate, at_least=0)
        previous = age
    return tuple((float(age), float(rate)) for age, rate in points)

"""The built-in policies' own methods, compiled. A `Rule` stands in for `self`, and a slot for the part."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.special import ndtr

from analytic.numerics import Array
from sim import policies
from sim.compiled.compiler import jitable, stand_in_for
from sim.policies import Age, Ages, Block, Condition, Inspect, Opportunistic, Policy

_REACH, _STEP = 8.5, 1 / 256
_GRID = np.arange(-_REACH, _REACH + 2 * _STEP, _STEP)
_CUBICS = CubicHermiteSpline(_GRID, ndtr(_GRID), np.exp(-(_GRID**2) / 2) / math.sqrt(2 * math.pi)).c.T.copy()


def _normal_below(deviations, wanted):  # type: ignore[no-untyped-def]  # Numba wants the very signature that it stands in for
    """From a table, to 1e-12, in a fifth of the time that the C library takes."""
    place = (min(max(deviations, -_REACH), _REACH) + _REACH) / _STEP
    row, past = int(place), (place - int(place)) * _STEP
    return (((_CUBICS[row, 0] * past + _CUBICS[row, 1]) * past + _CUBICS[row, 2]) * past + _CUBICS[row, 3]) * (
        place > 0
    )


_METHODS = (Age.due, Ages.due, Block.due, Inspect.due, Condition.due, Opportunistic.joins_stop)
_HELPERS = (policies._multiple_after, policies._multiple_from, policies._larger)
by_age, _by_position, _by_block, _by_inspection, _by_condition, joins_stop = map(jitable, _METHODS)
for _helper in _HELPERS:
    jitable(_helper)
stand_in_for(policies._floor)(lambda value: lambda value: np.floor(value))
stand_in_for(policies._normal_below)(lambda deviations, wanted: _normal_below)
stand_in_for(policies._any)(lambda flags: lambda flags: flags)

AGE, _POSITION, _BLOCK, _INSPECTION, _CONDITION = range(5)
_KINDS = {Ages: _POSITION, Block: _BLOCK, Inspect: _INSPECTION, Condition: _CONDITION}


class Rule(NamedTuple):
    kind: int
    age: float
    early_age: float
    interval: float
    worn: float
    error: float
    by_position: Array


@lru_cache(maxsize=64)
def rule_of(policy: Policy) -> Rule:
    policy = getattr(policy, "condition", policy)
    age, *values = (float(getattr(policy, name, math.inf)) for name in Rule._fields[1:-1])
    ages = np.array(getattr(policy, "by_position", ()), dtype=float)
    return Rule(_KINDS.get(type(policy), AGE), age, *values, ages)  # type: ignore[call-arg, arg-type]


@jitable
def due(rule: Rule, part: Any) -> float:
    if rule.kind == AGE:
        return by_age(rule, part)
    if rule.kind == _POSITION:
        return _by_position(rule, part)
    if rule.kind == _BLOCK:
        return _by_block(rule, part)
    if rule.kind == _INSPECTION:
        return _by_inspection(rule, part)
    return _by_condition(rule, part)

"""A Weibull shape for a group with few failures, from the other groups of its record.

The groups' log shapes are taken as normal about a common value, with a spread that is itself uncertain. So a group
borrows much from others that agree, and little from others that do not.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analytic.fitting.lives import Lives
from analytic.numerics import Array, quiet

FEW_FAILURES = 10
_LOG_SHAPES = np.linspace(np.log(0.1), np.log(100), 240)
_SPREADS = np.linspace(0.05, 1.45, 8)
_USUAL_SPREAD = 0.4
"""Assumed: the scale of the half-normal prior of the spread."""


@dataclass(frozen=True)
class BorrowedShape:
    """`shape` is the others', moved only as far as the group's own lives demand. `plausible` are equally likely."""

    shape: float
    plausible: tuple[float, ...]


@quiet
def borrowed_shapes(groups: Mapping[str, Lives]) -> dict[str, BorrowedShape]:
    """For each group with few failures, if the others have that many between them."""
    total = sum(lives.failures for lives in groups.values())
    needy = [name for name, lives in groups.items() if lives.failures < FEW_FAILURES <= total - lives.failures]
    if not needy:
        return {}
    kernels = np.exp(-(((_LOG_SHAPES - _LOG_SHAPES[:, None]) / _SPREADS[:, None, None]) ** 2) / 2)
    kernels /= kernels.sum(axis=2, keepdims=True)
    own = {name: _likelihood_of_shapes(lives) for name, lives in groups.items()}
    support = {name: np.log(kernels @ values + 1e-300) for name, values in own.items()}
    joint = sum(support.values()) - (_SPREADS[:, None] / _USUAL_SPREAD) ** 2 / 2
    found = {}
    for name in needy:
        others = joint - support[name]
        expected = np.einsum("sm,smk->k", np.exp(others - others.max()), kernels)
        after = expected * own[name]
        shape = np.clip(_quantiles(expected, np.array(0.5)), *_quantiles(after, np.array([0.1, 0.9])))
        found[name] = BorrowedShape(float(shape), tuple(_quantiles(after, (np.arange(50) + 0.5) / 50).tolist()))
    return found


def _likelihood_of_shapes(lives: Lives) -> Array:
    """With the scale integrated out as in `doubt`, and at most 1."""
    if not lives.failures:
        return np.ones(len(_LOG_SHAPES))
    lives = lives.at_midpoints().thinned()
    ages, entries, failures = lives.lower / lives.last_age, lives.entry / lives.last_age, lives.count * lives.failed
    shapes, count = np.exp(_LOG_SHAPES), failures.sum()
    exposure = np.array([(ages**shape - entries**shape) @ lives.count for shape in shapes])
    log_ages = failures[lives.failed] @ np.log(ages[lives.failed])
    weights = (count - count / lives.count.sum()) * _LOG_SHAPES + shapes * log_ages - count * np.log(exposure)
    weights = np.nan_to_num(weights, nan=-np.inf, posinf=-np.inf)
    return np.exp(weights - weights.max())


def _quantiles(weights: Array, shares: Array) -> Array:
    return np.exp(np.interp(shares, (np.cumsum(weights) - weights / 2) / weights.sum(), _LOG_SHAPES))

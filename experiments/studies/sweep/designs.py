"""Where a sweep looks, and which input drives what it finds."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import scipy

from analytic.fitting.product_limit import Interval
from analytic.numerics import Array
from experiments.inputs.study import Factor, Study

DEFAULT_POINTS = 128


_RESAMPLES = 200


@dataclass(frozen=True)
class SobolIndex:
    """The share of an output's variance that an input causes alone, and together with the others."""

    first_order: Interval
    total: Interval


def design_points(study: Study) -> list[dict[str, Any]]:
    if study.kind == "grid":
        levels = (factor.levels or () for factor in study.vary.values())
        return [dict(zip(study.vary, values, strict=True)) for values in product(*levels)]
    if study.kind == "rows":
        columns = (factor.levels or () for factor in study.vary.values())
        return [dict(zip(study.vary, values, strict=True)) for values in zip(*columns, strict=True)]
    rng, size, inputs = np.random.default_rng(study.seed), study.points or DEFAULT_POINTS, len(study.vary)
    if study.kind == "random":
        return points_at(study.vary, rng.random((size, inputs)))
    sampler = scipy.stats.qmc.Sobol if study.kind == "sobol" else scipy.stats.qmc.LatinHypercube
    return points_at(study.vary, sampler(inputs, rng=rng).random(size))


def points_at(factors: Mapping[str, Factor], shares: Array) -> list[dict[str, Any]]:
    inside = np.clip(shares, 1e-12, 1 - 1e-12)  # a distribution's ends may be zero or infinite
    columns = [factor.at(column) for factor, column in zip(factors.values(), inside.T, strict=True)]
    return [dict(zip(factors, values, strict=True)) for values in zip(*columns, strict=True)]


def saltelli_shares(inputs: int, size: int, seed: int) -> Array:
    """Two Sobol samples A and B, and then for each input A with that input's column taken from B."""
    first, second = np.hsplit(scipy.stats.qmc.Sobol(2 * inputs, rng=np.random.default_rng([seed, 1])).random(size), 2)
    return np.vstack([first, second, *(np.where(mask, second, first) for mask in np.eye(inputs, dtype=bool))])


def indices_of(outputs: Array, inputs: int, seed: int) -> list[SobolIndex] | None:
    """From an output for each row of `saltelli_shares`; None if it does not vary."""
    if not np.isfinite(outputs).all() or np.ptp(outputs) <= 1e-9 * np.abs(outputs).max():
        return None
    blocks = ((outputs - outputs.mean()) / outputs.std()).reshape(inputs + 2, -1)
    size = blocks.shape[1]
    # SciPy's own bootstrap takes no seed, so the resamples go in as further outputs, after the sample itself.
    drawn = blocks[:, np.vstack([np.arange(size), np.random.default_rng(seed).integers(size, size=(_RESAMPLES, size))])]
    with np.errstate(invalid="ignore", divide="ignore"):
        found = scipy.stats.sobol_indices(func={"f_A": drawn[0], "f_B": drawn[1], "f_AB": drawn[2:]}, n=size)

    def interval(table: Array, place: int) -> Interval:
        estimate, *resampled = np.reshape(table, (-1, inputs))[:, place].tolist()
        low, high = np.quantile(resampled, [0.025, 0.975]).tolist()
        return Interval(estimate, min(low, estimate), max(high, estimate))

    return [SobolIndex(interval(found.first_order, i), interval(found.total_order, i)) for i in range(inputs)]

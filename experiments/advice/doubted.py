"""Rates under the doubt in the inputs, as well as that in the lifetime.

A rate is worked out at a few values of each input, under every plausible lifetime, and each draw's value lies between
those. For a price that is exact. The inputs are independent, and their effects are added.
"""

from collections.abc import Callable, Iterator

import numpy as np

from analytic.numerics import Array, quiet
from experiments.advice.case import Case

_NODES = np.array([0.002, 0.05, 0.25, 0.75, 0.95, 0.998])
Rates = Callable[[Case], Array]
"""Gives a row for the estimate and then for each draw."""


def effects(case: Case, rates: Rates, base: Array) -> Iterator[tuple[str, Array, list[Array]]]:
    """For each input: a row of weights for each draw, and what the rates gain at the values that they weigh."""
    for key, drawn in case.inputs.items():
        doubt, values = case.scenario.doubts[key], drawn[: len(base)]
        if doubt.is_linear:
            nodes = [float(drawn.max())]
            weights = ((values - drawn[0]) / (nodes[0] - drawn[0] or 1))[:, None]
        else:
            known = np.union1d(doubt.at(_NODES), drawn[:1])
            nodes = [node for node in known.tolist() if node != drawn[0]]
            weights = np.column_stack([np.interp(values, known, known == node) for node in nodes])
        with np.errstate(invalid="ignore"):
            gains = [np.nan_to_num(rates(case.at({key: node})) - base, posinf=0, neginf=0) for node in nodes]
        yield key, weights, gains


@quiet
def doubted(case: Case, rates: Rates) -> Array:
    found = base = rates(case)
    for _, weights, gains in effects(case, rates, base):
        found = found + sum((gain.T * weight).T for gain, weight in zip(gains, weights.T, strict=True))
    return found

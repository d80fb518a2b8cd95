"""Array types and the scale-free quadrature behind every integral that has no closed form."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Numbers: TypeAlias = Any
"""A float, or an array of floats that is treated element by element."""

quiet = np.errstate(divide="ignore", over="ignore", invalid="ignore")
"""Decorates formulas whose limits at age 0 and at infinity pass through log(0) or an overflow."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_MOST_PANELS = 20_000


def _gauss(function: Callable[[Array], Array], left: Array, right: Array) -> Array:
    half = (right - left) / 2
    points = (left + half)[..., None] + half[..., None] * _NODES
    return half * (function(points) * _WEIGHTS).sum(axis=-1)


class RunningIntegral:
    """The integral of a function from the first knot to any point, to about 1e-13.

    The knots carry the scale of the problem, which `scipy.integrate.quad` has to guess and can miss.
    Panels are halved until they are smooth, once; each later call costs one Gauss rule a point.
    Beyond the last knot the function counts as zero.
    """

    def __init__(self, function: Callable[[Array], Array], knots: Array) -> None:
        edges = np.unique(knots)
        for _ in range(60):
            left, right = edges[:-1], edges[1:]
            middle = (left + right) / 2
            first, second, whole = _gauss(function, np.array([left, middle, left]), np.array([middle, right, right]))
            error = np.abs((areas := first + second) - whole)
            rough = error > 1e-14 * np.cumsum(np.abs(areas))
            rough[0] = False  # nothing lies before it to compare with; the knots make it negligible
            if not rough.any() or len(edges) > _MOST_PANELS:
                break
            edges = np.union1d(edges, middle[rough])
        self._function = function
        self._edges = np.append(left, right[-1])
        self._totals = np.concatenate([[0.0], np.cumsum(areas)])

    def __call__(self, upto: Numbers) -> Numbers:
        end = np.asarray(np.minimum(np.maximum(upto, self._edges[0]), self._edges[-1]))
        panel = self._edges.searchsorted(end, side="right") - 1
        start = np.asarray(self._edges[panel])
        return self._totals[panel] + np.where(end > start, _gauss(self._function, start, end), 0.0)


def evenly_chosen(counts: Array, size: int) -> Array:
    """The rows of so many evenly spaced items, where each row stands for a count of them."""
    return np.searchsorted(counts.cumsum(), (np.arange(size) + 0.5) * counts.sum() / size)


def convolved(first: Array, second: Array, size: int) -> Array:
    """The first terms of the product of two power series."""
    first, second = first[:size], second[:size]
    if size <= 256:
        return np.convolve(np.append(first, np.zeros(size - len(first))), second)[:size]
    room = 1 << max(len(first) + len(second) - 2, size - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(first, room) * np.fft.rfft(second, room), room)[:size]


def deconvolved(product: Array, factor: Array) -> Array:
    """The series that gives `product` when it is convolved with `factor`: the solution of a renewal equation.

    Newton's method doubles the known terms of the reciprocal at each step. scipy.signal takes longer to import.
    """
    inverse = np.array([1 / factor[0]])
    while len(inverse) < len(product):
        known = len(inverse)
        excess = convolved(factor, inverse, 2 * known)[known:]
        inverse = np.append(inverse, -convolved(inverse, excess, known))
    return convolved(product, inverse, len(product))

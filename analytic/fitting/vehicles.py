"""Parts that wear alike on one vehicle, and how much less they tell than as many unrelated ones."""

from dataclasses import dataclass

import numpy as np

from analytic.fitting.lives import Lives
from analytic.numerics import Array


@dataclass(frozen=True, eq=False)
class Vehicles:
    """The record row by row, with a code for the vehicle of each.

    are_repaired: a row is then only a stretch of one part's life, and rows are no yardstick of what is unrelated.
    """

    lives: Lives
    codes: Array
    are_repaired: bool = False

    @property
    def count(self) -> int:
        return int(self.codes.max()) + 1


@dataclass(frozen=True, eq=False)
class Sharing:
    """The variance of the scores of whole vehicles over that of single lives, along each of `axes`.

    This is the sandwich estimate, relative to itself with each life as its own vehicle.
    """

    effects: Array
    axes: Array
    freedom: int

    @property
    def widening(self) -> Array:
        return self.axes * np.sqrt(np.maximum(self.effects, 1)) @ np.linalg.inv(self.axes)

    def widened(self, steps: Array, rng: np.random.Generator) -> Array:
        """The variance between vehicles is itself known only as well as their number allows."""
        stretch = np.sqrt(np.maximum(self.effects * self.freedom / rng.chisquare(self.freedom, (len(steps), 1)), 1))
        return (np.linalg.solve(self.axes, steps.T).T * np.where(self.effects > 1, stretch, 1)) @ self.axes.T


def sharing_of(
    scores: Array, vehicles: Vehicles, coefficients: int = 1, covariance: Array | None = None
) -> Sharing | None:
    """`scores` has a row for each parameter and a column for each row of the record.

    With the model's `covariance`, that is the yardstick, and the result is the plain sandwich.
    """
    count, freedom = vehicles.lives.count, max(vehicles.count - coefficients, 1)
    totals = np.array([np.bincount(vehicles.codes, score * count) for score in scores])
    alone, together = (scores * count) @ scores.T, totals @ totals.T * vehicles.count / freedom
    if vehicles.are_repaired:
        # The few machines that fail most pull the fit towards them, and are easily missed altogether.
        together, freedom = together * vehicles.count / freedom, max(freedom // 2, 1)
    try:
        root = np.linalg.cholesky(np.linalg.inv(alone) if covariance is None else covariance)
    except np.linalg.LinAlgError:
        return None
    effects, axes = np.linalg.eigh(root.T @ together @ root)
    return Sharing(effects, root @ axes, freedom)

"""The trade-off between objectives, under the exact model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from scipy.optimize import minimize_scalar

from analytic.genetic import nsga2_ages
from analytic.lifetimes import Lifetime
from analytic.numerics import Array
from analytic.objective import Objective
from analytic.optimum import NEGLIGIBLE, UNBOUNDED, Bounds, local_minima, optimal_age, scan
from analytic.rates import rate


@dataclass(frozen=True)
class GridCheck:
    """NSGA-II's front against a dense grid's, in shares of each objective's range over the front.

    dominated_by: the most by which a grid age beats a front age in every objective.
    largest_gap: the farthest that a non-dominated grid age lies from the front.
    """

    satisfied: bool
    dominated_by: float
    largest_gap: float


@dataclass(frozen=True, eq=False)
class Front:
    """Non-dominated ages in rising order (infinity: run to failure), with a column of rates an objective."""

    ages: Array
    rates: Array
    check: GridCheck

    @property
    def ranges(self) -> Array:
        """How far each objective moves over the front; 1 where it does not move."""
        return _ranges(self.rates)


class TradeOff:
    """Several objectives on one lifetime."""

    def __init__(self, lifetime: Lifetime, objectives: Mapping[str, Objective], bounds: Bounds = UNBOUNDED) -> None:
        self._lifetime, self._objectives = lifetime, list(objectives.values())
        self._optima = np.unique(
            [optimal_age(lifetime, objective, "exact", bounds).age or math.inf for objective in self._objectives]
        )
        scans = [scan(lifetime, objective, "exact", bounds) for objective in self._objectives]
        minima = [
            age
            for objective, found in zip(self._objectives, scans, strict=True)
            for age in local_minima(lifetime, objective, "exact", found)
        ]
        everywhere = np.concatenate([found.ages for found in scans])
        # Before the first local minimum every rate falls, and after the last every rate rises.
        self._ends = (min(*minima, everywhere.max()), min(max(minima), everywhere.max()))
        dense = [np.geomspace(*self._ends, 2000), np.geomspace(everywhere.min(), everywhere.max(), 500)]
        self._grid = np.unique(np.concatenate([*dense, self._optima]))

    def rates(self, ages: Array) -> Array:
        return np.column_stack([rate(self._lifetime, objective, ages) for objective in self._objectives])

    def front(self, seed: int = 1, generations: int = 40) -> Front:
        ages = self._optima
        if ages[-1] > ages[0] * (1 + 1e-9):
            ages = np.union1d(ages, nsga2_ages(self.rates, self._ends, len(self._objectives), seed, generations))
            ages = self._non_dominated(self._distinct_from_failure(ages))
        else:
            ages = ages[:1]
        rates = self.rates(ages)
        return Front(ages, rates, self.check(rates))

    def check(self, rates: Array) -> GridCheck:
        """Compares a claimed front with the non-dominated ages of the grid."""
        grid = self.rates(self._non_dominated(self._grid))
        grid, rates = (table[np.isfinite(table).all(axis=1)] for table in (grid, rates))
        ranges = np.maximum(_ranges(grid), 1e-6 * np.abs(grid).max(axis=0))
        dominated_by, gaps = 0.0, np.full(len(grid), np.inf)
        for behind in ((point - grid) / ranges for point in rates):
            dominated_by = max(dominated_by, float(behind.min(axis=1).max()))
            gaps = np.minimum(gaps, np.abs(behind).max(axis=1))
        largest_gap = float(gaps.max())
        return GridCheck(dominated_by <= 0.01 and largest_gap <= 0.1, dominated_by, largest_gap)

    def best_age(self, prices: Array) -> float:
        """The age that minimises the sum of the rates at these prices; infinity to run to failure."""

        def total(ages: Array) -> Array:
            return (self.rates(ages)[:, prices > 0] * prices[prices > 0]).sum(axis=1)

        ages = self._distinct_from_failure(self._grid)
        best = int(np.argmin(total(ages)))
        if ages[best] in self._optima or not 0 < best < len(ages) - 1 or ages[best + 1] == math.inf:
            return float(ages[best])
        low, high = ages[best - 1], ages[best + 1]
        share = minimize_scalar(
            lambda share: total(np.array([low + share * (high - low)]))[0], bounds=(0, 1), method="bounded"
        ).x
        return float(low + share * (high - low))

    def _distinct_from_failure(self, ages: Array) -> Array:
        """Drops the ages so late that they are running to failure under another name."""
        if self._optima[-1] < math.inf:
            return ages
        same = np.isclose(self.rates(ages), self.rates(np.array([math.inf])), rtol=NEGLIGIBLE, atol=0).all(axis=1)
        return ages[~same | np.isin(ages, self._optima)]

    def _non_dominated(self, ages: Array) -> Array:
        rates = np.nan_to_num(self.rates(ages))
        if rates.shape[1] == 1:
            return ages[[np.argmin(rates)]]
        return np.sort(ages[NonDominatedSorting().do(rates, only_non_dominated_front=True)])


def _ranges(rates: Array) -> Array:
    spread = np.ptp(rates[np.isfinite(rates).all(axis=1)], axis=0)
    return np.where(spread > 0, spread, 1.0) if len(rates) > 1 else np.ones(rates.shape[1])

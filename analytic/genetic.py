"""The paper's second step: a genetic algorithm searches the bracket, on values of the rate alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.config import Config
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from analytic.lifetimes import Lifetime
from analytic.numerics import Array
from analytic.objective import Objective
from analytic.optimum import NEGLIGIBLE, UNBOUNDED, Bounds, scan
from analytic.rates import Model, rate

Config.warnings["not_compiled"] = False  # pymoo would print it on standard output

_MARGIN = 4
"""Scan steps added on each side of the sign changes, so that the bracket leaves the search real work."""


@dataclass(frozen=True)
class GeneticSearch:
    """`age` is None when nothing that the search met beats running to failure."""

    age: float | None
    rate: float
    bracket: tuple[float, float]
    seed: int
    best_rates: tuple[float, ...] = field(repr=False)
    """The lowest rate in each generation."""


class _AgeProblem(Problem):
    """One gene in [0, 1], mapped to age on a logarithmic scale so that the unit of age plays no part."""

    def __init__(
        self,
        rates: Callable[[Array], Array],
        bracket: tuple[float, float],
        objectives: int,
        excess: Callable[[Array], Array] | None = None,
    ) -> None:
        super().__init__(n_var=1, n_obj=objectives, n_ieq_constr=int(excess is not None), xl=0.0, xu=1.0)
        self.rates, self.bracket, self.excess = rates, bracket, excess

    def ages(self, genes: Array) -> Array:
        low, high = self.bracket
        return np.clip(low * (high / low) ** np.ravel(genes), low, high)

    def _evaluate(self, genes: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self.rates(self.ages(genes))
        if self.excess:
            out["G"] = self.excess(self.ages(genes)).max(axis=1)


def bracket(lifetime: Lifetime, objective: Objective, model: Model, bounds: Bounds) -> tuple[float, float]:
    """Ages that enclose every point at which the rate stops falling; all ages if there is none."""
    found = scan(lifetime, objective, model, bounds)
    last = len(found.ages) - 1
    turns = found.turns.tolist()
    if found.rising[0]:
        turns.append(0)
    if not found.rising[-1] and found.high < math.inf:
        turns.append(last)
    first, final = (min(turns) - _MARGIN, max(turns) + 1 + _MARGIN) if turns else (0, last)
    return float(found.ages[max(first, 0)]), float(found.ages[min(final, last)])


def genetic_search(
    lifetime: Lifetime,
    objective: Objective,
    model: Model = "exact",
    bounds: Bounds = UNBOUNDED,
    seed: int = 1,
) -> GeneticSearch:
    ends = bracket(lifetime, objective, model, bounds)
    problem = _AgeProblem(lambda ages: rate(lifetime, objective, ages, model), ends, 1)
    best_rates: list[float] = []
    result = minimize(
        problem,
        GA(pop_size=24, eliminate_duplicates=False),
        ("n_gen", 25),
        seed=seed,
        callback=lambda algorithm: best_rates.append(float(algorithm.opt[0].F[0])),
    )
    age, lowest = float(problem.ages(result.opt[0].X)[0]), best_rates[-1]
    run_to_failure = float(rate(lifetime, objective, None, model))
    if bounds.ages(lifetime)[1] == math.inf and lowest >= run_to_failure * (1 - NEGLIGIBLE):
        return GeneticSearch(None, run_to_failure, ends, seed, tuple(best_rates))
    return GeneticSearch(age, lowest, ends, seed, tuple(best_rates))


def genetic_age(
    rates: Callable[[Array], Array], excess: Callable[[Array], Array], ends: tuple[float, float], seed: int
) -> float | None:
    """The best age at which no column of `excess` is above 0; None if the search meets none."""
    problem = _AgeProblem(rates, ends, 1, excess)
    found = minimize(problem, GA(pop_size=32, eliminate_duplicates=False), ("n_gen", 40), seed=seed).X
    return None if found is None else float(problem.ages(found)[0])


def nsga2_ages(
    rates: Callable[[Array], Array], ends: tuple[float, float], objectives: int, seed: int, generations: int
) -> Array:
    """The non-dominated ages of NSGA-II's last generation. `rates` gives a row for each age."""
    problem = _AgeProblem(rates, ends, objectives)
    return problem.ages(minimize(problem, NSGA2(pop_size=48), ("n_gen", generations), seed=seed).X)

"""The checked optima and the front."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analytic.fitting.product_limit import Interval
from analytic.genetic import GeneticSearch
from analytic.kkt import KKTCheck
from analytic.limited import LimitedOptimum
from analytic.optimum import Optimum
from analytic.pareto import GridCheck
from analytic.prospects import OptimumUncertainty
from analytic.rates import MODELS, Breakdown, Model
from analytic.sensitivity import Elasticity
from experiments.advice.advising import Advice
from experiments.advice.case import Case
from experiments.advice.decision import Decision, is_failure_in_effect, tidy
from experiments.advice.evidence import Evidence
from experiments.report.brief import brief, flat_table
from experiments.studies.shared.notes import CaseResult
from experiments.studies.shared.outcomes import PolicyOutcome
from experiments.studies.solve.repairing import RepairEvidence, Repairing
from experiments.studies.solve.retreads import Retreads


@brief
@dataclass(frozen=True)
class CheckedOptimum:
    """The refined root (`age`, None to run to failure), beside the genetic algorithm's own answer.

    near_optimal: the ages that keep 99% of the saving. uncertainty: from the record or a stated doubt.
    """

    age: float | None
    rate: float
    run_to_failure_rate: float
    saving: float
    reason: str
    breakdown: Breakdown
    run_to_failure_breakdown: Breakdown
    near_optimal: tuple[float, float] | None
    ga: GeneticSearch
    kkt: KKTCheck
    uncertainty: OptimumUncertainty | None


@dataclass(frozen=True)
class FrontPoint:
    """The price of a tonne of CO2-eq avoided: from the cheapest point, and at the margin."""

    age: float | None
    rates: dict[str, float]
    cost_per_tonne: float | None = None
    marginal_cost_per_tonne: float | None = None
    differences: dict[str, Interval] | None = None
    """From the decision, where anything is in doubt."""


@dataclass(frozen=True, eq=False, repr=False)
class Solution(CaseResult):
    """`advice` is the rule to follow. Every other field is for the paper's rule, of one age."""

    case: Case
    decision: Decision
    optima: dict[str, dict[Model, CheckedOptimum]]
    pareto: list[FrontPoint]
    pareto_check: GridCheck
    knee: Decision | None
    block: dict[str, Optimum]
    """The best block replacement; `age` is its interval."""
    positions: dict[str, Optimum]
    """The main objective's optimum for each kind of position, where they differ."""
    sensitivity: dict[str, list[Elasticity]]
    evidence: Evidence
    retreads: int | None
    """The best number for a casing, which every other figure assumes; None without [retreading]."""
    retread_options: list[Retreads]
    repair: dict[str, Repairing]
    """Empty unless a repair has a price. Every other field is for failed parts that are replaced."""
    repair_evidence: RepairEvidence | None
    advice: Advice
    limited: LimitedOptimum | None = None
    """The best age within `decision.limits`."""
    command = "solve"

    @property
    def main(self) -> CheckedOptimum:
        return self.optima[self.case.scenario.main_objective]["exact"]

    @property
    def is_failure_in_effect(self) -> bool:
        return is_failure_in_effect(self.case.scenario, self.decision)

    def own_fields(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("case", "advice")}

    def _fields(self) -> dict[str, Any]:
        return {"advice": self.advice.to_dict()} | self.own_fields() | self.case.fields()

    def tables(self) -> dict[str, pd.DataFrame]:
        optima = [
            {"objective": name, "model": model}
            | {key: getattr(optimum, key) for key in ("age", "rate", "run_to_failure_rate", "saving", "breakdown")}
            | {"ga_age": optimum.ga.age, "kkt_satisfied": optimum.kkt.satisfied, "kkt_residual": optimum.kkt.residual}
            for name, models in self.optima.items()
            for model, optimum in models.items()
        ]
        sensitivity = [{"objective": name, **vars(row)} for name, rows in self.sensitivity.items() for row in rows]
        tables = {
            "rules": flat_table(self.advice.rows()),
            "optima": flat_table(optima),
            "pareto": flat_table(self.pareto),
            "sensitivity": flat_table(sensitivity),
        }
        return tables | (self.case.fit.tables() if self.case.fit else {})


_SAME_AGE = 5e-4


def ages_to_simulate(solution: Solution) -> list[float | None]:
    """Running to failure, the recommendation, each optimum, points along the front, and ages around them."""
    optima = [models[model].age for model in MODELS for models in solution.optima.values()]
    front = [point.age for point in solution.pareto if point.age]
    along = np.quantile(front, [1 / 3, 2 / 3]).tolist() if len(front) > 3 else []
    wanted = [age for age in (solution.decision.age, *optima, *along) if age]
    if wanted:
        around = [0.88 * min(wanted), *([] if along else [1.15 * max(wanted)])]
    else:
        around = solution.case.lifetime.quantile(np.array([0.3, 0.6, 0.9])).tolist()
    low, high = solution.case.scenario.bounds.ages(solution.case.lifetime)
    ages: list[float] = []
    for age in [*wanted, *(age for age in around if low <= age <= high)]:
        if not any(abs(age / other - 1) < _SAME_AGE for other in ages):
            ages.append(age)
    return [None, *map(tidy, sorted(ages))]


@dataclass(frozen=True)
class Tested:
    """What a simulation made of each of `ages_to_simulate`. A result that holds one has it drawn on the curves."""

    policies: list[PolicyOutcome]

"""The optima under both models, each checked three ways, and the trade-off between them."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analytic.block import optimal_block
from analytic.fitting.bootstrap import OptimumUncertainty, optimum_uncertainty
from analytic.genetic import GeneticSearch, genetic_search
from analytic.kkt import KKTCheck, check_kkt
from analytic.lifetimes import Stretched
from analytic.optimum import Optimum, near_optimal_ages, optimal_age
from analytic.pareto import Front, GridCheck
from analytic.rates import MODELS, Breakdown, Model, breakdown, imbalance
from analytic.sensitivity import Elasticity, elasticities
from experiments import progress
from experiments.formatting import age_text
from experiments.inputs.scenario import ScenarioLike
from experiments.inputs.units import tonnes_per
from experiments.records.reader import HistoryLike
from experiments.studies.case import Case, prepare
from experiments.studies.decision import Decision, decide, knee_of, trade_off_of
from experiments.studies.result import Result, flat_table


@dataclass(frozen=True)
class CheckedOptimum:
    """The refined root (`age`, None to run to failure), beside the genetic algorithm's own answer.

    near_optimal: the ages that keep 99% of the saving. uncertainty: from resampling the record, if any.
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


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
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
    command = "solve"

    @property
    def main(self) -> CheckedOptimum:
        return self.optima[self.case.scenario.main_objective]["exact"]

    @property
    def is_beyond_the_data(self) -> bool:
        return bool(self.case.history and (self.decision.age or 0) > self.case.history.lives.last_age)

    @property
    def notes(self) -> tuple[str, ...]:
        notes, scenario = list(self.case.notes), self.case.scenario
        for name, models in self.optima.items():
            age = models["exact"].age
            if self.case.history and age and age > self.case.history.lives.last_age:
                notes.append(
                    f"The {name} optimum, {age_text(age, scenario.age_unit)}, lies beyond the oldest part in the "
                    "record, so it is an extrapolation."
                )
            notes += [
                f"The KKT check fails for {name} under the {model} model: {optimum.kkt.reason}."
                for model, optimum in models.items()
                if not optimum.kkt.satisfied
            ]
        if not self.pareto_check.satisfied:
            notes.append("NSGA-II's front misses part of what a dense grid finds; try another --seed.")
        if not scenario.depot and any(objective.downtime for objective in scenario.objectives.values()):
            notes.append("Downtime has a price but there is no [depot], so no time is lost and nothing is charged.")
        return tuple(notes)

    def own_fields(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "case"}

    def _fields(self) -> dict[str, Any]:
        return self.own_fields() | self.case.fields()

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
            "optima": flat_table(optima),
            "pareto": flat_table(self.pareto),
            "sensitivity": flat_table(sensitivity),
        }
        return tables | (self.case.fit.tables() if self.case.fit else {})


def solve(scenario: ScenarioLike = None, history: HistoryLike | None = None) -> Solution:
    """Finds the best replacement age for each objective, and the Pareto front between them.

    A history replaces the scenario's lifetime by a fit, and its uncertainty is carried to each optimum.
    """
    return solve_case(prepare(scenario, history))


def solve_case(case: Case) -> Solution:
    scenario, lifetime = case.scenario, case.lifetime
    objectives, bounds = scenario.formula_objectives, scenario.bounds
    decision = decide(scenario)
    with progress.task("Solving"):
        optima = {name: {model: _checked(case, name, model, decision) for model in MODELS} for name in objectives}
        trade_off = trade_off_of(scenario)
        front = trade_off.front(case.seed)
        sharing = scenario.fleet.parts_per_vehicle if scenario.fleet else 1
        kinds = scenario.fleet.kinds if scenario.fleet and scenario.fleet.has_unlike_positions else ()
        main = objectives[scenario.main_objective]
        return Solution(
            case=case,
            decision=decision,
            optima=optima,
            pareto=_points(case, front),
            pareto_check=front.check,
            knee=knee_of(scenario, trade_off, front) if len(front.ages) > 2 else None,
            block={name: optimal_block(lifetime, objective, sharing) for name, objective in objectives.items()},
            positions={
                kind.name: optimal_age(Stretched(kind.lifetime or lifetime, kind.life_factor), main, "exact", bounds)
                for kind in kinds
            },
            sensitivity={name: elasticities(lifetime, each, "exact", bounds) for name, each in objectives.items()},
        )


def _checked(case: Case, name: str, model: Model, decision: Decision) -> CheckedOptimum:
    lifetime, objective, bounds = case.lifetime, case.scenario.formula_objectives[name], case.scenario.bounds
    best = optimal_age(lifetime, objective, model, bounds)
    uncertainty = None
    if case.fit and model == "exact":
        uncertainty = optimum_uncertainty(lifetime, case.fit.resampled, objective, decision.age, bounds)
    return CheckedOptimum(
        age=best.age,
        rate=best.rate,
        run_to_failure_rate=best.run_to_failure_rate,
        saving=best.saving,
        reason=best.reason,
        breakdown=breakdown(lifetime, objective, best.age, model),
        run_to_failure_breakdown=breakdown(lifetime, objective, None, model),
        near_optimal=near_optimal_ages(lifetime, objective, best, model, bounds),
        ga=genetic_search(lifetime, objective, model, bounds, case.seed),
        kkt=check_kkt(lifetime, objective, best.age, model, bounds),
        uncertainty=uncertainty,
    )


def _points(case: Case, front: Front) -> list[FrontPoint]:
    scenario, charges = case.scenario, case.scenario.formula_objectives
    cost, carbon = scenario.cost_objective, scenario.carbon_objective
    rates = [dict(zip(scenario.objectives, row, strict=True)) for row in front.rates.tolist()]
    ages = [age if age < math.inf else None for age in front.ages.tolist()]
    if carbon is None:
        return list(map(FrontPoint, ages, rates))
    cheapest, tonnes = min(rates, key=lambda each: each[cost]), tonnes_per(charges[carbon].unit, carbon) or 0.0

    def average(own: dict[str, float]) -> float | None:
        avoided = (cheapest[carbon] - own[carbon]) * tonnes
        return (own[cost] - cheapest[cost]) / avoided if avoided > 0 else None

    def marginal(age: float) -> float | None:
        # Each rate's derivative is its planned charge times its imbalance, times a factor that they share.
        dearer, dirtier = (float(imbalance(case.lifetime, charges[name], age, "exact")) for name in (cost, carbon))
        if min(abs(dearer), abs(dirtier)) < 1e-6 or dearer * dirtier > 0:
            return None
        return -dearer * charges[cost].planned / (dirtier * charges[carbon].planned * tonnes)

    return [FrontPoint(age, own, average(own), age and marginal(age)) for age, own in zip(ages, rates, strict=True)]

"""The optima under both models, each checked three ways, and the trade-off between them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analytic.block import optimal_block
from analytic.errors import InputError
from analytic.fitting.product_limit import Interval
from analytic.genetic import genetic_search
from analytic.kkt import check_kkt
from analytic.lifetimes import Competing
from analytic.optimum import near_optimal_ages, optimal_age
from analytic.pareto import Front
from analytic.prospects import Prospects, limits
from analytic.rates import MODELS, Model, breakdown, imbalance
from analytic.sensitivity import elasticities
from experiments.advice.advising import Advice, advise
from experiments.advice.case import Case
from experiments.advice.decision import Decision, knee_of, limited_optimum, trade_off_of
from experiments.advice.examining import case_of
from experiments.advice.pricing import Rule
from experiments.advice.rules.age import age_rates, shared_prospects, with_best_retreads
from experiments.inputs.units import tonnes_per
from experiments.records.reader import HistoryLike
from experiments.running import progress
from experiments.studies.shared.from_record import Price
from experiments.studies.shared.groups import study_groups
from experiments.studies.shared.opening import Subject, opened, prepare, stated
from experiments.studies.solve.groups import GroupSolutions
from experiments.studies.solve.repairing import repair_evidence, repairing
from experiments.studies.solve.result import CheckedOptimum, FrontPoint, Solution
from experiments.studies.solve.retreads import retread_options
from experiments.studies.solve.standings import standings

MOST_MODES = 50
"""Each parameter of each mode is nudged and the whole solved again, which takes time as their square."""


def solve(
    scenario: Subject = None,
    history: HistoryLike | None = None,
    *,
    by: str | None = None,
    covariates: str | Sequence[str] = (),
    at: Mapping[str, float | str] | None = None,
    repair: str | None = None,
    price: Price = None,
    failure_price: Price = None,
    currency: str | None = None,
) -> Solution | GroupSolutions:
    """Chooses the rule to follow, and finds the best age for each objective and the Pareto front between them.

    A history replaces the scenario's lifetime by a fit, and its uncertainty is carried to each optimum.
    `by`, `covariates`, `at` and `repair` are as in `fit`.
    """
    settled, record = opened(scenario, history, stated(by, covariates, at, repair, price, failure_price, currency))
    if not (record and record.has_groups):
        return solve_case(case_of(settled, record))
    fields = study_groups(settled, record, solve_case)
    fields["groups"] = standings(settled, record, fields["groups"])
    return GroupSolutions(**fields)


def choose(
    scenario: Subject = None, history: HistoryLike | None = None, *, price: Price = None, failure_price: Price = None
) -> Rule:
    """The rule to follow now, without the evidence. `str()` of it is the text that `policies=` takes."""
    return advise(prepare(scenario, history, "choose", stated(price=price, failure_price=failure_price))).rule


def _require_few_modes(case: Case) -> None:
    if isinstance(case.lifetime, Competing) and len(case.lifetime.modes) > MOST_MODES:
        raise InputError(
            f"the lifetime has {len(case.lifetime.modes):,} failure modes, and the limit for solving is {MOST_MODES}; "
            "merge the rare ones into one"
        )


def solve_case(case: Case, advice: Advice | None = None) -> Solution:
    advice, case = advice or advise(case), with_best_retreads(case)
    scenario, lifetime = case.scenario, case.lifetime
    objectives, bounds = scenario.formula_objectives, scenario.bounds
    _require_few_modes(case)
    prospects, decision = shared_prospects(case), case.decision
    with progress.task("Solving"):
        optima = {}
        for name, objective in objectives.items():
            exact = _checked(case, name, "exact", decision, prospects if case.plausible else None)
            # The two models differ only in how they charge a use that changes with age.
            published = _checked(case, name, "published", decision, None) if objective.drifts else exact
            optima[name] = {
                model: exact if model == "exact" else replace(published, uncertainty=None) for model in MODELS
            }
        trade_off = trade_off_of(scenario)
        # Among groups the front is a detail, and the grid still checks it.
        front = trade_off.front(case.seed, max(40 // case.fit.among, 10) if case.fit else 40)
        kinds = {kind.name: case.lifetimes_at(place)[0] for place, kind in enumerate(case.kinds)}
        evidence = advice.of_the_age.evidence
        main = objectives[scenario.main_objective]
        return Solution(
            case=case,
            decision=decision,
            optima=optima,
            pareto=_banded(case, _points(case, front)),
            pareto_check=front.check,
            knee=knee_of(scenario, trade_off, front) if len(front.ages) > 2 else None,
            block={name: optimal_block(lifetime, objective, case.positions) for name, objective in objectives.items()},
            positions={
                name: optimal_age(own, main, "exact", bounds)
                for name, own in kinds.items()
                if case.has_unlike_positions
            },
            sensitivity={
                name: elasticities(lifetime, objective, "exact", bounds) for name, objective in objectives.items()
            },
            evidence=replace(evidence, action="undecided") if advice.overrules_the_age else evidence,
            retreads=case.retreads,
            retread_options=retread_options(case),
            repair={
                name: repairing(case, name, optimal_age(lifetime, objective, "exact", bounds), prospects)
                for name, objective in objectives.items()
                if scenario.can_repair
            },
            repair_evidence=repair_evidence(advice) if case.repair_fit else None,
            advice=advice,
            limited=limited_optimum(scenario, case.seed) if scenario.decision.limits else None,
        )


def _checked(case: Case, name: str, model: Model, decision: Decision, prospects: Prospects | None) -> CheckedOptimum:
    lifetime, objective, bounds = case.lifetime, case.scenario.formula_objectives[name], case.scenario.bounds
    best = optimal_age(lifetime, objective, model, bounds)
    uncertainty = prospects.uncertainty(age_rates(case, prospects, name), decision.age) if prospects else None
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


def _banded(case: Case, points: list[FrontPoint]) -> list[FrontPoint]:
    """Each with the 95% limits of what it adds to the rates of the decision."""
    if not case.plausible or len(points) < 2:
        return points
    prospects = Prospects(
        [case.lifetime, *case.plausible[:400]],
        case.lifetime,
        ages=[age for age in (case.decision.age, *(point.age for point in points)) if age],
    )
    rates = {name: age_rates(case, prospects, name) for name in case.scenario.objectives}

    def added(name: str, age: float | None) -> Interval:
        estimate, *drawn = (
            rates[name][:, prospects.place_of(age)] - rates[name][:, prospects.place_of(case.decision.age)]
        )
        return Interval(estimate, *limits(np.array(drawn), estimate))

    return [replace(point, differences={name: added(name, point.age) for name in rates}) for point in points]


def _points(case: Case, front: Front) -> list[FrontPoint]:
    scenario, charges = case.scenario, case.scenario.formula_objectives
    cost, carbon = scenario.cost_objective, scenario.carbon_objective
    rates = [dict(zip(scenario.objectives, row, strict=True)) for row in front.rates.tolist()]
    ages = [age if age < math.inf else None for age in front.ages.tolist()]
    if carbon is None:
        return list(map(FrontPoint, ages, rates))
    cheapest, tonnes = min(rates, key=lambda point: point[cost]), tonnes_per(charges[carbon].unit, carbon) or 0.0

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

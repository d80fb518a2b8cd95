"""The rule that is advised at each point, and what keeping the unvaried scenario's rule would cost there."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from analytic.batch import weibull_optima, weibull_rates
from analytic.errors import InputError, OutOfReach
from analytic.lifetimes import Weibull
from analytic.numerics import Array, quiet
from analytic.optimum import UNBOUNDED
from experiments.advice.advising import advise
from experiments.advice.case import Case
from experiments.advice.decision import policy_at, prices_of, tidy
from experiments.advice.pricing import Rule, priced
from experiments.advice.rules import AGE
from experiments.inputs.scenario import Scenario
from experiments.inputs.units import tonnes_per
from experiments.studies.sweep.result import NEARLY_ALL
from sim.policies import Age, Policy, RunToFailure

_CHARGES = ("replacement", "failure", "use", "use_slope")


def scenario_at(base: Scenario, point: Mapping[str, Any]) -> Scenario:
    """A value that is set is no longer in doubt."""
    values = dict(point)
    if known := [key for key in base.doubts if key in point]:
        values["doubt"] = {key: limits for key, limits in base.doubt.items() if key not in known}
    return base.with_values(values)


def case_at(base: Case, point: Mapping[str, Any]) -> Case:
    """The record says nothing of a lifetime that is not its own."""
    scenario = scenario_at(base.scenario, point)
    if scenario.lifetime == base.scenario.lifetime:
        return replace(base, scenario=scenario, stated=None)
    return Case(scenario)


def decided(case: Case, kept: Policy, retreads: int | None) -> list[Any]:
    """The advised rule, its kind, its age, its retreads, and the share by which the `kept` rule costs more."""
    try:
        rule, regret = advise(case).rule, None
    except OutOfReach:
        return [None, "none", None, None, None]
    with suppress(InputError):  # the point may have a fleet that cannot run it
        own = case.with_retreads(min(retreads or 0, case.retreads or 0) if retreads is not None else None)
        usual = rule if (kept, own.retreads) == (rule.policy, rule.retreads) else priced([(own, kept)])[0]
        regret = None if usual.objection and usual is not rule else usual.score / rule.score - 1
    kind = "today" if rule.policy.label == "today" else rule.family.kind
    return [
        rule.policy.label,
        "failure" if type(rule.policy) is RunToFailure else kind,
        rule.age,
        rule.retreads,
        regret,
    ]


def is_plain(case: Case, kept: Rule, keys: list[str]) -> bool:
    """Whether every point is a Weibull with straight use phases, under which an age or running to failure wins."""
    scenario, life = case.scenario, case.lifetime
    names = "|".join(map(re.escape, scenario.objectives))
    varied = re.compile(
        rf"lifetime\.(shape|scale)|objectives\.({names})\.({'|'.join(_CHARGES)})|decision\.carbon_price"
    )
    others = scenario.casing, scenario.wear, scenario.depot, scenario.can_repair, scenario.current.policy, case.history
    if any(others) or scenario.prices_a_stop or scenario.service.interval or scenario.bounds != UNBOUNDED:
        return False
    decision, fleet = scenario.decision, scenario.fleet
    if case.is_a_compromise or decision.limits or (decision.objective and "decision.carbon_price" in keys):
        return False
    is_straight = all(
        isinstance(objective.use, int | float) and not objective.discount_rate
        for objective in scenario.objectives.values()
    )
    is_alike = not (fleet and (fleet.wear_spread or fleet.has_unlike_positions))
    is_weibull = type(life) is Weibull and not life.location
    is_priced = "decision.carbon_price" not in keys or scenario.carbon_objective
    is_an_age = kept.family is AGE and type(kept.policy) in (Age, RunToFailure)
    return bool(
        is_straight and is_alike and is_weibull and is_priced and is_an_age and all(map(varied.fullmatch, keys))
    )


@quiet
def all_at_once(base: Scenario, points: list[dict[str, Any]], kept_age: float) -> tuple[Array, list[list[Any]]] | None:
    """For points that are plain: each objective's optimum, and the rows of `decided`. None if a value is amiss."""
    are_numbers = all(type(value) in (int, float) for point in points for value in point.values())
    if not (are_numbers and isinstance(base.lifetime, Weibull)):
        return None

    def column(key: str, usual: Any) -> Array:
        return np.array([point.get(key, usual) for point in points], dtype=float)

    shape, scale = (column(f"lifetime.{name}", base.lifetime.parameters[name]) for name in ("shape", "scale"))
    charges = {
        name: np.array([column(f"objectives.{name}.{key}", getattr(objective, key)) for key in _CHARGES])
        for name, objective in base.objectives.items()
    }
    prices: dict[str, Any] = prices_of(base)
    if "decision.carbon_price" in points[0] and (carbon := base.carbon_objective):
        tonnes = tonnes_per(base.objectives[carbon].unit, carbon) or 0.0
        prices = {base.cost_objective: 1.0, carbon: column("decision.carbon_price", 0) * tonnes}
    if any(np.min(values) < 0 for values in (*prices.values(), *charges.values())):
        return None
    total = np.sum([price * charges[name] for name, price in prices.items()], axis=0)
    try:
        optima = {name: weibull_optima(shape, scale, *charge) for name, charge in charges.items()}
        best = weibull_optima(shape, scale, *total) if len(prices) > 1 else optima[next(iter(prices))]
    except InputError:
        return None
    late, never = scale * (-math.log1p(-NEARLY_ALL)) ** (1 / shape), np.full(len(points), np.inf)
    solved = [
        [
            np.where(optimum.age < np.inf, optimum.age, np.nan),
            optimum.rate,
            optimum.run_to_failure_rate,
            optimum.run_to_failure_rate - optimum.rate,
            late,
        ]
        for optimum in optima.values()
    ]
    # As `is_failure_in_effect` has it: hardly a part reaches the age, and it saves next to nothing in any objective.
    is_idle = (best.age / scale) ** shape > math.log(100)
    for array in charges.values():
        at_best, failing = (weibull_rates(shape, scale, array, ages) for ages in (best.age, never))
        is_idle &= np.abs(failing - at_best) < 1e-4 * at_best
    ages = np.where(is_idle, np.inf, best.age)
    regrets = (
        weibull_rates(shape, scale, total, np.full(len(points), kept_age)) / weibull_rates(shape, scale, total, ages)
        - 1
    )
    rows = [
        [policy_at(tidy(age)).label, "age" if age < math.inf else "failure", tidy(age), None, regret]
        for age, regret in zip(ages.tolist(), np.where(np.abs(regrets) < 1e-12, 0, regrets).tolist(), strict=True)
    ]
    return np.transpose(solved, (2, 0, 1)), rows

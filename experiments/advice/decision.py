"""One age from the front: an objective's optimum, the knee, or the best by weights or a carbon price."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.limited import LimitedOptimum, LimitedProblem
from analytic.optimum import optimal_age
from analytic.pareto import Front, TradeOff
from analytic.rates import frequencies, rate
from experiments.inputs.scenario import Scenario
from experiments.inputs.units import tonnes_per
from experiments.report.formatting import listed, number
from sim.policies import Age, Policy, RunToFailure


@dataclass(frozen=True)
class Decision:
    """`age` is None to run to failure. `savings` are against running to failure, per unit of use."""

    age: float | None
    rule: str
    rates: dict[str, float]
    savings: dict[str, float]
    failure_probability: float


def decision_at(scenario: Scenario, age: float | None, rule: str) -> Decision:
    lifetime, objectives = scenario.life, scenario.formula_objectives
    age = None if age == math.inf else age
    rates = {name: float(rate(lifetime, objective, age)) for name, objective in objectives.items()}
    savings = {
        name: float(rate(lifetime, objective)) - rates[name] if age else 0.0 for name, objective in objectives.items()
    }
    replacements, failures = frequencies(lifetime, objectives[scenario.main_objective], age) if age else (1.0, 1.0)
    return Decision(age, rule, rates, savings, failures / replacements)


def best_age_for(scenario: Scenario, objective: str) -> float | None:
    return optimal_age(scenario.life, scenario.formula_objectives[objective], "exact", scenario.bounds).age


def trade_off_of(scenario: Scenario) -> TradeOff:
    return TradeOff(scenario.life, scenario.formula_objectives, scenario.bounds)


def knee_of(scenario: Scenario, trade_off: TradeOff, front: Front) -> Decision:
    """The point farthest below the chord of the front, once each objective's range is scaled to 1."""
    return decision_at(scenario, trade_off.best_age(1 / front.ranges), "the knee of the front")


def carbon_prices(scenario: Scenario) -> dict[str, float]:
    """What a unit of the cost and of the CO2 objective is worth; empty with no carbon price."""
    price, carbon = scenario.decision.carbon_price, str(scenario.carbon_objective)
    if price is None:
        return {}
    return {scenario.cost_objective: 1.0, carbon: price * (tonnes_per(scenario.objectives[carbon].unit, carbon) or 0)}


def _limited(scenario: Scenario) -> LimitedProblem:
    limits = scenario.decision.limits
    return LimitedProblem(scenario.life, scenario.formula_objectives, prices_of(scenario), limits, scenario.bounds)


def limited_optimum(scenario: Scenario, seed: int | None = None) -> LimitedOptimum:
    """With a seed, the genetic algorithm searches too."""
    return _limited(scenario).solve() if seed is None else _limited(scenario).searched(seed)


def beyond_limits(scenario: Scenario, rates: Mapping[str, float]) -> list[str]:
    """The objectives whose limits these rates pass, by more than the rounding of an age to seven digits."""
    return [
        name
        for name, limit in scenario.decision.limits.items()
        if not rates[name] <= limit + 1e-6 * abs(at_stake(scenario, name, limit))
    ]


def decide(scenario: Scenario) -> Decision:
    rule, names = scenario.decision, list(scenario.objectives)
    if rule.limits:
        what = f"the lowest {scenario.main_objective} within the limit on {listed(list(rule.limits))}"
        return decision_at(scenario, _limited(scenario).solve().age, what)
    if not (rule.weights or rule.knee or rule.carbon_price is not None):
        name = scenario.main_objective
        return decision_at(scenario, best_age_for(scenario, name), f"the lowest {name}")
    trade_off = trade_off_of(scenario)
    if rule.carbon_price is not None:
        cost, prices = scenario.cost_objective, carbon_prices(scenario)
        age = trade_off.best_age(np.array([prices.get(name, 0.0) for name in names]))
        price = f"{number(rule.carbon_price, 3)} {scenario.objectives[cost].unit}".strip()
        return decision_at(scenario, age, f"the lowest {cost} with CO2-eq at {price} a tonne")
    front = trade_off.front(scenario.simulation.seed)
    if rule.knee:
        return knee_of(scenario, trade_off, front)
    age = trade_off.best_age(np.array([rule.weights.get(name, 0.0) for name in names]) / front.ranges)
    weights = ", ".join(f"{name} {weight:g}" for name, weight in rule.weights.items())
    return decision_at(scenario, age, f"the best balance at weights {weights}")


def policy_at(age: float | None) -> Policy:
    return Age(age) if age and age < math.inf else RunToFailure()


def tidy(age: float | None) -> float | None:
    """Seven digits: short enough to type, and too close to the optimum for any simulation to tell."""
    return age and float(f"{age:.7g}")


def prices_of(scenario: Scenario) -> dict[str, float]:
    """What decides between kinds of rule. Weights set a rule along its own front, so here only the greatest counts."""
    weights = scenario.decision.weights
    return carbon_prices(scenario) or {max(weights, key=weights.__getitem__, default=scenario.main_objective): 1.0}


def score(scenario: Scenario, rates: Mapping[str, Any]) -> Any:
    return sum(price * rates[name] for name, price in prices_of(scenario).items())


def at_stake(scenario: Scenario, name: str, rate: float) -> float:
    """The rate less the lowest use rate, which is paid whatever the rule and would flatter any comparison."""
    use = scenario.objectives[name].use_phase
    return rate - min(float(use.at(0.0)), float(use.at(scenario.life.mean)))


def stake(scenario: Scenario, rates: Mapping[str, float]) -> float:
    return float(score(scenario, {name: at_stake(scenario, name, value) for name, value in rates.items()}))


def is_failure_in_effect(scenario: Scenario, decision: Decision) -> bool:
    """An age that hardly a part reaches and that saves next to nothing is no advice to act on."""
    slight = all(abs(saving) < 1e-4 * decision.rates[name] for name, saving in decision.savings.items())
    return decision.failure_probability > 0.99 and slight and scenario.bounds.ages(scenario.life)[1] == math.inf

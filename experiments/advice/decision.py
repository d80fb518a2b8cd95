"""One age from the front: an objective's optimum, the knee, or the best by weights or a carbon price."""

import math
from dataclasses import dataclass

import numpy as np

from analytic.errors import InputError, unknown
from analytic.lifetimes import Lifetime, Stretched
from analytic.optimum import optimal_age
from analytic.pareto import Front, TradeOff
from analytic.prospects import Prospects
from analytic.rates import frequencies, rate
from analytic.repairs import Process, best_repair
from experiments.inputs.scenario import Scenario, replaced
from experiments.inputs.units import tonnes_per
from experiments.report.formatting import number
from sim.fleet import Position
from sim.policies import Age, Ages, Policy, Repair, RunToFailure
from sim.policy_text import parse_policy


@dataclass(frozen=True)
class Decision:
    """`age` is None to run to failure. `savings` are against running to failure, per unit of use."""

    age: float | None
    rule: str
    rates: dict[str, float]
    savings: dict[str, float]
    failure_probability: float


def decision_at(scenario: Scenario, age: float | None, rule: str) -> Decision:
    lifetime, objectives = scenario.lifetime, scenario.formula_objectives
    assert lifetime is not None
    age = None if age == math.inf else age
    rates = {name: float(rate(lifetime, objective, age)) for name, objective in objectives.items()}
    savings = {name: float(rate(lifetime, each)) - rates[name] if age else 0.0 for name, each in objectives.items()}
    replacements, failures = frequencies(lifetime, objectives[scenario.main_objective], age) if age else (1.0, 1.0)
    return Decision(age, rule, rates, savings, failures / replacements)


def best_age_for(scenario: Scenario, objective: str) -> float | None:
    assert scenario.lifetime is not None
    return optimal_age(scenario.lifetime, scenario.formula_objectives[objective], "exact", scenario.bounds).age


def trade_off_of(scenario: Scenario) -> TradeOff:
    assert scenario.lifetime is not None
    return TradeOff(scenario.lifetime, scenario.formula_objectives, scenario.bounds)


def knee_of(scenario: Scenario, trade_off: TradeOff, front: Front) -> Decision:
    """The point farthest below the chord of the front, once each objective's range is scaled to 1."""
    return decision_at(scenario, trade_off.best_age(1 / front.ranges), "the knee of the front")


def carbon_prices(scenario: Scenario) -> dict[str, float]:
    """What a unit of the cost and of the CO2 objective is worth; empty with no carbon price."""
    price, carbon = scenario.decision.carbon_price, str(scenario.carbon_objective)
    if price is None:
        return {}
    return {scenario.cost_objective: 1.0, carbon: price * (tonnes_per(scenario.objectives[carbon].unit, carbon) or 0)}


def decide(scenario: Scenario) -> Decision:
    rule, names = scenario.decision, list(scenario.objectives)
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
    return Age(age) if age else RunToFailure()


def tidy(age: float | None) -> float | None:
    """Seven digits: short enough to type, and too close to the optimum for any simulation to tell."""
    return age and float(f"{age:.7g}")


def positions_of(scenario: Scenario) -> list[tuple[Position, Lifetime]]:
    """Each kind of position, with the life of its parts."""
    if scenario.fleet is None or scenario.lifetime is None:
        raise InputError("an age for each position needs positions: give [fleet] some, or add --by position")
    own = ((kind, kind.lifetime or scenario.lifetime) for kind in scenario.fleet.kinds)
    return [
        (kind, lifetime if kind.life_factor == 1 else Stretched(lifetime, kind.life_factor)) for kind, lifetime in own
    ]


def best_common_age(scenario: Scenario) -> float | None:
    """The one age with the lowest main objective over all positions together."""
    assert scenario.lifetime is not None
    objective, kinds = scenario.formula_objectives[scenario.main_objective], positions_of(scenario)
    prospects = Prospects([lifetime for _, lifetime in kinds], scenario.lifetime, scenario.bounds)
    rates = np.array([kind.count for kind, _ in kinds]) @ np.where(
        prospects.allowed, prospects.rates(objective), np.inf
    )
    age = float(prospects.best(np.tile(rates, (len(kinds), 1)))[0][0])
    return age if age < math.inf else None


def repair_policy(scenario: Scenario, objective: str = "") -> Repair:
    """At this objective's best age, or else at the one that the scenario's rule picks."""
    assert scenario.lifetime is not None
    if scenario.fit.repair and not objective and (scenario.decision.weights or scenario.decision.knee):
        raise InputError("under --repair there is no front to weigh; use decision.objective or decision.carbon_price")
    prices = (not objective and carbon_prices(scenario)) or {objective or scenario.main_objective: 1.0}
    priced = [(price, scenario.formula_objectives[name]) for name, price in prices.items()]
    return Repair(
        tidy(best_repair(Process(scenario.lifetime, scenario.repair.q), priced, scenario.bounds).age) or math.inf
    )


def resolve_policy(scenario: Scenario, policy: str | Policy) -> Policy:
    """Also understands `optimum`, the recommended age, `optimum:NAME`, one objective's, and `ages`, each position's."""
    word, _, name = policy.strip().partition(":") if isinstance(policy, str) else ("", "", "")
    if word.lower() == "ages" and not name.strip():
        ages = (decide(replaced(scenario, lifetime=lifetime)).age for _, lifetime in positions_of(scenario))
        return Ages(tuple(tidy(age) or math.inf for age in ages))
    if word.lower() != "optimum":
        return parse_policy(policy)
    if scenario.lifetime is None:
        raise InputError("there is no optimum, because no lifetime can be fitted to this record; name an age:T")
    if name and name not in scenario.objectives:
        raise unknown("objective", name, scenario.objectives)
    if scenario.fit.repair:
        return repair_policy(scenario, name)
    return policy_at(tidy(best_age_for(scenario, name) if name else decide(scenario).age))


def is_failure_in_effect(scenario: Scenario, decision: Decision) -> bool:
    """An age that hardly a part reaches and that saves next to nothing is no advice to act on."""
    assert scenario.lifetime is not None
    slight = all(abs(saving) < 1e-4 * decision.rates[name] for name, saving in decision.savings.items())
    return decision.failure_probability > 0.99 and slight and scenario.bounds.ages(scenario.lifetime)[1] == math.inf

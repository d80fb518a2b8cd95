"""The recommendation beside today's rule, other kinds of rule, and other prices of a failure."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analytic.fitting.product_limit import Interval
from analytic.prospects import Prospects, limits
from analytic.rates import rate
from experiments.advice.case import DEFAULT_REPLICATIONS, Case
from experiments.advice.decision import policy_at, positions_of
from experiments.advice.evidence import Evidence
from experiments.advice.today import planned_ages, typical_age
from experiments.running.comparison import Comparison
from experiments.running.runner import Runner
from experiments.studies.shared.verdicts import at_stake
from experiments.studies.simulate.result import Simulation
from experiments.studies.solve.result import Solution
from sim.policies import Age, RunToFailure
from sim.policy_text import parse_policy

NEARLY_AS_GOOD = 0.02
_WORTH_SAYING = 0.005
_PROBABLE = 0.8


@dataclass(frozen=True)
class Today:
    """What the fleet does now: the `policy` of [current], or None if it is read from the record.

    age: at which it typically replaces; None if it runs to failure. savings: of the recommendation, per unit of use.
    """

    policy: str | None
    age: float | None
    rates: dict[str, float]
    savings: dict[str, Interval]


@dataclass(frozen=True)
class Cheaper:
    """A rule that beats one age for all parts, by this share of the main objective.

    rule: "block", "positions" or "repair" by the formulas; "age" or "today" in the simulated fleet.
    """

    rule: str
    ages: dict[str, float | None]
    share: float


@dataclass(frozen=True)
class PriceRange:
    """The prices of a failure at which the decision is within 2% of the best, in what an age can change.

    `ages` are the best ones at `prices`; an infinite one is running to failure.
    """

    low: float
    high: float
    prices: list[float]
    ages: list[float]


def today_of(case: Case, age: float | None, prospects: Prospects, runner: Runner, simulated: bool) -> Today | None:
    """None if neither the scenario nor the record tells. `simulated` says that the formulas are off for this fleet."""
    policy = parse_policy(case.scenario.current.policy) if case.scenario.current.policy else None
    if policy and (simulated or type(policy) not in (Age, RunToFailure)):
        engine = case.scenario.simulation.engine or "simpy"
        comparison = Comparison(case.world(), [policy, policy_at(age)], case.seed, engine, runner)
        tally, names = (
            comparison.run_to(case.scenario.simulation.replications or DEFAULT_REPLICATIONS),
            case.scenario.objectives,
        )
        savings = {name: tally.difference(0, 1, name) for name in names}
        return Today(
            policy.label,
            policy.planned_age if type(policy) is Age else None,
            {name: tally.rate(0, name).estimate for name in names},
            {name: Interval(each.estimate, each.low, each.high) for name, each in savings.items()},
        )
    habit = (np.array([policy.planned_age]), np.ones(1)) if policy else case.history and planned_ages(case.recorded)
    if not habit:
        return None
    rates, saved = {}, {}
    for name, objective in case.scenario.formula_objectives.items():
        now = prospects.rate_of_mix(objective, *habit)
        gain = now - prospects.rates(objective)[:, prospects.place_of(age)]
        rates[name], saved[name] = float(now[0]), Interval(float(gain[0]), *limits(gain, float(gain[0])))
    typical = typical_age(*habit)
    return Today(policy.label if policy else None, typical if typical < math.inf else None, rates, saved)


def cheaper_rules(solution: Solution) -> list[Cheaper]:
    """Cheapest first."""
    case, decision = solution.case, solution.decision
    scenario, name = case.scenario, case.scenario.main_objective
    if decision.age != solution.main.age:  # the age is a compromise between objectives
        return []
    found, block = [], solution.block[name]
    if block.age and block.age <= scenario.bounds.ages(case.lifetime)[1]:
        found.append(Cheaper("block", {"interval": block.age}, 1 - block.rate / decision.rates[name]))
    if (repair := solution.repair.get(name)) and repair.is_cheaper:
        found.append(Cheaper("repair", {"age": repair.age}, 1 - repair.rate / decision.rates[name]))
    if solution.positions and scenario.fleet:
        kinds, objective = scenario.fleet.kinds, scenario.formula_objectives[name]
        common = sum(kind.count * float(rate(each, objective, decision.age)) for kind, each in positions_of(scenario))
        apart = sum(kind.count * solution.positions[kind.name].rate for kind in kinds)
        found.append(
            Cheaper("positions", {kind: best.age for kind, best in solution.positions.items()}, 1 - apart / common)
        )
    return sorted((each for each in found if each.share > _WORTH_SAYING), key=lambda each: -each.share)


def cheaper_in_the_fleet(solution: Solution, simulation: Simulation, kept: int, today: Today | None) -> list[Cheaper]:
    """Today's rule or a simulated age, if it clearly beats the policy at place `kept`."""
    name, found = solution.case.scenario.main_objective, []
    if solution.decision.age != solution.main.age:
        return []
    own = simulation.policies[kept].rates[name].estimate
    if today and today.savings[name].high < 0:
        found.append(Cheaper("today", {"age": today.age}, -today.savings[name].estimate / own))
    if simulation.overturns_the_formula:
        lowest = min(simulation.policies, key=lambda each: each.rates[name].estimate)
        age = parse_policy(lowest.policy).planned_age
        found.append(Cheaper("age", {"age": age if age < math.inf else None}, 1 - lowest.rates[name].estimate / own))
    return sorted((each for each in found if each.share > _WORTH_SAYING), key=lambda each: -each.share)


def with_interim_age(
    case: Case, evidence: Evidence, prospects: Prospects, age: float | None, today: Today | None
) -> Evidence:
    """For a best age beyond the record: the last one within it, if that probably beats what is done today."""
    if not (age and evidence.is_extrapolation and evidence.record_ends):
        return evidence
    objective = case.scenario.formula_objectives[case.scenario.main_objective]
    ages = np.array([[evidence.record_ends], [(today and today.age) or math.inf]])
    within, now = (prospects.rate_of_mix(objective, each, np.ones(1)) for each in ages)
    if (chance := float(np.mean(within < now))) < _PROBABLE:
        return evidence
    return replace(evidence, interim_age=evidence.record_ends, interim_confidence=chance)


def price_range(case: Case, age: float | None) -> PriceRange | None:
    """None if a failure has no price, or the decision is not the best at its own."""
    scenario, name = case.scenario, case.scenario.main_objective
    objective = scenario.formula_objectives[name]
    if not scenario.objectives[name].failure:
        return None
    prospects = Prospects([case.lifetime], case.lifetime, scenario.bounds, [age] if age else [])
    stated, factors = scenario.objectives[name].failure, np.geomspace(1 / 32, 32, 241)
    without = prospects.rates(replace(objective, failure=objective.failure - stated))
    with np.errstate(invalid="ignore"):
        rates = without + factors[:, None] * (prospects.rates(objective) - without)
    ages, lowest = prospects.best(rates)
    holds = rates[:, prospects.place_of(age)] - lowest <= NEARLY_AS_GOOD * (lowest + at_stake(scenario, name, 0.0))
    if not holds[len(factors) // 2]:
        return None
    low, high = (0.0 if holds[0] else factors[holds][0], math.inf if holds[-1] else factors[holds][-1])
    return PriceRange(float(stated * low), float(stated * high), (stated * factors[::4]).tolist(), ages[::4].tolist())

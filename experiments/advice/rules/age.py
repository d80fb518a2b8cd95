"""An age for all parts, which includes running to failure and a mixture of ages; or an age for each position."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from analytic.lifetimes import Lifetime
from analytic.numerics import Array
from analytic.optimum import Bounds
from analytic.prospects import Prospects
from analytic.rates import rate
from experiments.advice.case import Case
from experiments.advice.decision import (
    best_age_for,
    beyond_limits,
    is_failure_in_effect,
    policy_at,
    prices_of,
    score,
    tidy,
)
from experiments.advice.doubted import doubted
from experiments.advice.rules.family import (
    OnRecord,
    Own,
    RuleFamily,
    between_services,
    places,
    replacing_unpriced,
    with_unit,
)
from experiments.report.formatting import listed
from sim.habits import Habit
from sim.policies import Age, Ages, Policy, RunToFailure


def is_alike(case: Case) -> bool:
    return not case.has_unlike_positions and not (case.scenario.fleet and case.scenario.fleet.wear_spread)


def with_best_retreads(case: Case) -> Case:
    """For one age, by the formula. Of equals, the fewest."""
    options = [case.with_retreads(most) for most in range((case.retreads or 0) + 1)]
    return (
        min(
            options,
            key=lambda option: (
                len(beyond_limits(option.scenario, option.decision.rates)),
                option.handicap * score(option.scenario, option.decision.rates),
            ),
        )
        if options[1:]
        else case
    )


def policy_of(case: Case) -> Policy:
    return policy_at(None if is_failure_in_effect(case.scenario, case.decision) else tidy(case.decision.age))


def shared_prospects(case: Case) -> Prospects:
    """With the decision, each optimum and today's age priced exactly."""
    case = case.known.get("base", case)
    if Prospects not in case.known:
        optima = (best_age_for(case.scenario, name) for name in case.scenario.objectives if case.plausible)
        case.known[Prospects] = case.prospects(case.decision.age, case.scenario.current.planned_age, *optima)
    return case.known[Prospects]


def age_rates(case: Case, prospects: Prospects, name: str) -> Array:
    """Of this objective at each age, under all doubt."""
    return doubted(case, lambda own: prospects.rates(own.scenario.formula_objectives[name]))


class OneAge(RuleFamily):
    kind, draws = "age", 1000
    policies: ClassVar[tuple[type[Policy], ...]] = (Age, RunToFailure, Habit)

    def unavailable(self, case: Case) -> str:
        return replacing_unpriced(case) or between_services(case)

    def best(self, case: Case) -> Policy | None:
        if is_alike(case):
            plain = (
                case.having(decision={"objective": next(iter(prices_of(case.scenario)))})
                if case.is_a_compromise
                else case
            )
            return policy_of(plain)
        (low, high), own = case.age_limits, places(case)
        bounds = Bounds(low or None, high if high < math.inf else None)
        prospects = Prospects([lifetimes[0] for _, _, lifetimes in own], case.lifetime, bounds)
        rates = {name: prospects.rates(objective) for name, objective in case.scenario.formula_objectives.items()}
        total = np.array([share for _, share, _ in own]) @ score(case.scenario, rates)
        return policy_at(tidy(float(prospects.best(np.tile(total, (len(own), 1)))[0][0])))

    def within_limits(self, case: Case) -> Policy | None:
        return self.best(case) if type(self) is OneAge and is_alike(case) else super().within_limits(case)

    def balanced(self, case: Case, policy: Policy) -> Policy:
        return policy_of(case) if is_alike(case) else super().balanced(case, policy)

    def formula(self, case: Case, policy: Policy, lifetimes: Sequence[Lifetime]) -> Array:
        objectives = case.scenario.formula_objectives.values()
        if len(lifetimes) == 1 and not isinstance(policy, Habit):
            return np.array([[rate(lifetimes[0], objective, policy.planned_age)] for objective in objectives])
        ages, shares = (policy.limited, policy.shares) if isinstance(policy, Habit) else ([policy.planned_age], [1.0])
        if lifetimes[0] is case.scenario.lifetime and lifetimes[1:] and lifetimes[1] is case.plausible[0]:
            prospects = shared_prospects(case)
        else:
            prospects = Prospects(lifetimes, case.scenario.lifetime or lifetimes[0], ages=list(ages[:50]))
        rates = [prospects.rate_of_mix(objective, np.array(ages), np.array(shares)) for objective in objectives]
        return np.array(rates)[:, : len(lifetimes)]

    def varied(self, case: Case, policy: Own, factor: float) -> Policy:
        if factor == 1:
            return policy
        age = policy.planned_age if policy.planned_age < math.inf else float(case.lifetime.quantile(0.7))
        return Age(float(f"{age * factor:.3g}"))

    def grid_error(self, policy: Policy) -> float:
        return 0.002 * isinstance(policy, Habit)

    def oldest(self, case: Case, policy: Policy) -> float:
        return float(policy.age_at(0.99)) if isinstance(policy, Habit) else policy.planned_age

    def text(self, case: Case, policy: Own) -> str:
        if not isinstance(policy, Habit):
            return f"replace at {with_unit(case, policy.age)}" if isinstance(policy, Age) else "run to failure"
        if case.keeps_pulls:
            return "pull what looks worn"
        early, middle, late = (float(f"{age:.3g}") for age in policy.age_at(np.array([0.1, 0.5, 0.9])))
        if late <= 1.15 * early:
            return f"replace at about {with_unit(case, middle)}" if middle < math.inf else "run nearly all to failure"
        if len(policy.ages) == 2 and late < math.inf:
            return f"replace some at {with_unit(case, early)} and the rest at {with_unit(case, late)}"
        if late == math.inf:
            return f"replace some parts from {with_unit(case, early)} on, and run the rest to failure"
        return f"replace between {with_unit(case, early)} and {with_unit(case, late)}"

    def regrets(self, case: Case, policy: Policy) -> tuple[Array, float] | None:
        if isinstance(policy, Habit) or not is_alike(case) or case.scenario.decision.limits:
            return None
        name, prospects = case.scenario.main_objective, shared_prospects(case)
        rates, ages = age_rates(case, prospects, name), np.array([policy.planned_age])
        kept = doubted(case, lambda own: prospects.rate_of_mix(own.scenario.formula_objectives[name], ages, np.ones(1)))
        return kept / prospects.best(rates)[1] - 1, float(np.mean(kept[1:] < (1 - 1e-7) * rates[1:, -1]))

    def on_record(self, case: Case, policy: Policy) -> OnRecord:
        if isinstance(policy, Habit):
            return super().on_record(case, policy)
        pricer, age, objectives = case.pricer, policy.planned_age, case.scenario.formula_objectives.items()
        is_comparable = pricer.knows(math.inf) and age < math.inf
        return (
            {name: pricer.rate(objective, age) for name, objective in objectives if pricer.knows(age)},
            {name: pricer.saving(objective, age) for name, objective in objectives if is_comparable},
        )


class AgesByPosition(OneAge):
    kind, policies = "ages", (Ages,)
    goes_by_lives = False

    def unavailable(self, case: Case) -> str:
        return super().unavailable(case) or self.why_alike(case)

    def why_alike(self, case: Case) -> str:
        alike = "the record does not show that they differ" if case.is_by_position else "none is known to differ"
        return "" if case.has_unlike_positions else f"of the positions, {alike}"

    def alone(self, case: Case) -> list[Case]:
        """For each kind of position, as if the fleet had no others."""
        fleet = case.scenario.fleet and replace(case.scenario.fleet, positions=1)
        return [case.having(lifetime=case.lifetimes_at(place)[0], fleet=fleet) for place in range(len(case.kinds))]

    def best(self, case: Case) -> Ages:
        return Ages(tuple((OneAge().best(own_case) or RunToFailure()).planned_age for own_case in self.alone(case)))

    def balanced(self, case: Case, policy: Policy) -> Policy:
        return self.best(case)

    def at_position(self, policy: Own, place: int) -> Policy:
        return policy_at(policy.ages[place]) if isinstance(policy, Ages) else policy

    def in_fleet(self, case: Case, policy: Ages, draws: int = 0) -> Array | None:
        return super().in_fleet(case, policy.over([kind.count for kind in case.kinds]), draws)

    def objection(self, case: Case, policy: Ages) -> str:
        limits = (case.scenario.bounds.ages(case.lifetimes_at(place)[0]) for place in range(len(case.kinds)))
        kept = (0.999 * low <= age <= 1.001 * high for age, (low, high) in zip(policy.ages, limits, strict=False))
        return "" if all(kept) else "it does not keep to [bounds]"

    def age(self, case: Case, policy: Policy) -> float:
        ages = policy.ages if isinstance(policy, Ages) else [policy.planned_age]
        return float(np.median([age for age in ages if age < math.inf] or [math.inf]))

    def varied(self, case: Case, policy: Ages, factor: float) -> Policy:
        return (
            policy if factor == 1 else replace(policy, ages=tuple(float(f"{age * factor:.3g}") for age in policy.ages))
        )

    def text(self, case: Case, policy: Ages) -> str:
        ages = (with_unit(case, age) if age < math.inf else "failure" for age in policy.ages)
        return f"replace {listed([f'{kind.name} at {age}' for kind, age in zip(case.kinds, ages, strict=False)])}"

    def regrets(self, case: Case, policy: Policy) -> None:
        return None

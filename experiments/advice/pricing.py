"""A rule with its rates: by formula where one holds, and else by a simulation with a seed and a budget of its own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from analytic.errors import InputError
from analytic.fitting.product_limit import Interval
from analytic.numerics import Array, quiet
from analytic.prospects import limits
from experiments.advice.case import Case
from experiments.advice.decision import beyond_limits, policy_at, score, stake
from experiments.advice.doubted import doubted
from experiments.advice.rules import AGE, family_of
from experiments.advice.rules.family import Rates, RuleFamily
from experiments.advice.search import SEARCH_SEED_OFFSET, compass_search, for_a_search, stand_in
from experiments.running import progress
from experiments.running.comparison import Comparison, seconds_for
from sim.habits import Habit
from sim.planning import plan
from sim.policies import Policy
from sim.world import World

_SECONDS, _SECONDS_A_TRIAL, _TOO_SLOW = 0.6, 0.15, 30
_FAR_OFF, _MOST_TUNED, _REPEATS = 0.02, 2, 1000


@dataclass(frozen=True, eq=False, repr=False)
class Rule:
    """A policy in a case that has its number of retreads. `errors` are a simulation's, against the best beside it."""

    case: Case
    policy: Policy
    rates: Rates
    errors: Rates = field(default_factory=dict)

    def __str__(self) -> str:
        return self.policy.label

    def __repr__(self) -> str:
        return f"<wearout rule {self.policy.label}: {self.text}>"

    def row(self) -> dict[str, object]:
        return {
            "policy": self.label,
            "retreads": self.retreads,
            "text": self.text,
            "basis": self.basis,
            "rates": self.rates,
        }

    @property
    def label(self) -> str:
        return self.policy.label

    @property
    def retreads(self) -> int | None:
        return self.case.retreads

    @property
    def family(self) -> RuleFamily:
        return family_of(self.policy) or AGE

    @property
    def basis(self) -> Literal["formula", "simulation"]:
        return "simulation" if self.errors else "formula"

    @property
    def age(self) -> float:
        return self.family.age(self.case, self.policy)

    @cached_property
    def score(self) -> float:
        return float(np.nan_to_num(score(self.case.scenario, self.rates), nan=math.inf, posinf=math.inf))

    @cached_property
    def objection(self) -> str:
        if self.case.keeps_pulls and not isinstance(self.policy, Habit):
            return "it would drop today's pulls, and the record cannot tell what they prevent"
        if broken := beyond_limits(self.case.scenario, self.rates):
            return f"it exceeds the limit on {broken[0]}"
        return self.family.objection(self.case, self.policy)

    def is_same(self, other: "Rule | None") -> bool:
        return bool(other and (self.policy, self.case.retreads) == (other.policy, other.case.retreads))

    def by_draw(self, case: Case) -> Array:
        """A row for the estimate and for each plausible lifetime, at the prices of this case.

        A rule with no formula moves as the age at which it typically acts.
        """
        count = min(self.family.draws, len(case.plausible))
        found = self.family.in_fleet(case, self.policy, count) if family_of(self.policy) else None
        return (_rates_at(case, self.age, count) if found is None else found).T

    @cached_property
    def drawn(self) -> dict[str, Array]:
        """Under each plausible lifetime, with each draw of the inputs."""
        return self._drawn(partial(doubted, rates=self.by_draw))

    @cached_property
    def drawn_lives(self) -> dict[str, Array]:
        """The same with the inputs at their means."""
        return self._drawn(self.by_draw) if self.case.inputs else self.drawn

    @quiet
    def _drawn(self, rates: Callable[[Case], Array]) -> dict[str, Array]:
        moves = np.zeros((len(self.rates), self.family.draws))
        if self.case.plausible:
            found = rates(self.case).T
            moves = np.nan_to_num(found[:, 1:] - found[:, :1], posinf=math.inf)
        noise = np.random.default_rng(list(self.policy.label.encode())).standard_normal(moves.shape[1])
        return {
            name: rate + own + self.errors.get(name, 0.0) * noise
            for (name, rate), own in zip(self.rates.items(), moves, strict=True)
        }

    @quiet
    def gains(self, over: "Rule") -> dict[str, Array]:
        """What it saves in each of the draws that the two share."""
        count = min(self.family.draws, over.family.draws)
        return {name: over.drawn[name][:count] - own[:count] for name, own in self.drawn.items()}

    def saving(self, over: "Rule", name: str) -> Interval:
        estimate = 0.0 if self.is_same(over) else over.rates[name] - self.rates[name]
        return Interval(estimate, *limits(self.gains(over)[name], estimate)) if estimate else Interval(0.0, 0.0, 0.0)

    @property
    def text(self) -> str:
        return text_of(self.case, self.policy)


def text_of(case: Case, policy: Policy) -> str:
    """With the retreads, where there is a choice."""
    text, most = family.text(case, policy) if (family := family_of(policy)) else f"follow {policy.label}", case.retreads
    times = {0: "do not retread", 1: "retread once", 2: "retread up to twice"}.get(most or 0)
    return f"{text}, and {times or f'retread up to {most} times'}" if (case.stated or case.scenario).casing else text


def beyond_formulas(case: Case) -> bool:
    """Whether vehicles or casings wait for each other in a way that changes a rate."""
    depot, scenario = case.scenario.depot, case.scenario
    queues = depot and (
        depot.spares or (depot.bays and any(objective.downtime for objective in scenario.objectives.values()))
    )
    return bool(queues or (scenario.casing and any(kind.new_only for kind in case.kinds)))


def _rates_at(case: Case, age: float | None, draws: int = 0) -> Array:
    """One age, or running to failure, always has a formula."""
    return np.asarray(AGE.in_fleet(case, policy_at(age), draws))


def at_age(case: Case, age: float | None) -> Rule:
    rates = _rates_at(case, age)[:, 0].tolist()
    return Rule(case, policy_at(age), dict(zip(case.scenario.objectives, rates, strict=True)))


def by_formula(case: Case, policy: Policy) -> Rule | None:
    found = family.in_fleet(case, policy) if (family := family_of(policy)) else None
    rates = None if found is None else dict(zip(case.scenario.objectives, found[:, 0].tolist(), strict=True))
    return None if rates is None else Rule(case, policy, rates)


def priced(rules: Sequence[tuple[Case, Policy]]) -> list[Rule]:
    """Those that are simulated in one case meet the same lives."""
    found = [by_formula(case, policy) for case, policy in rules]
    for case in dict.fromkeys(case for case, _ in rules):
        own = [place for place, (own_case, _) in enumerate(rules) if own_case is case]
        wanted = [place for place in own if found[place] is None or _can_simulate(case, rules[place][1])]
        policies = list({rules[place][1].label: rules[place][1] for place in wanted}.values())
        simulated = {rule.policy.label: rule for rule in _simulated(case, policies, _SECONDS, False)}
        for place in wanted:
            found[place] = simulated[rules[place][1].label]
    return [rule for rule in found if rule]


def _world(case: Case) -> World:
    if not beyond_formulas(case):
        return stand_in(case)
    world = case.having(simulation={}).world()
    return replace(world, fleet=replace(world.fleet, start="staggered"))


def _can_simulate(case: Case, policy: Policy) -> bool:
    """Where the formula leaves something out, and the fleet is not too large to try it in."""
    try:
        return beyond_formulas(case) and seconds_for([plan(for_a_search(_world(case)), policy)]) < _TOO_SLOW
    except InputError:
        return False


def _simulated(case: Case, policies: list[Policy], seconds: float, is_a_search: bool) -> list[Rule]:
    if not policies:
        return []
    world, names = _world(case), case.scenario.objectives
    if not all(not beyond_formulas(case) or _can_simulate(case, policy) for policy in policies):
        world = stand_in(case)
    with progress.listening(None):
        seed = SEARCH_SEED_OFFSET + (not is_a_search)
        comparison = Comparison(
            for_a_search(world) if is_a_search else world, policies, seed, repeats=_REPEATS if world.depot else 1
        )
        tally = comparison.run_to(
            comparison.replications_within(seconds * len(policies), *(2, 50) if is_a_search else (6, 200))
        )
    rates = [{name: tally.rate(place, name).estimate for name in names} for place in range(len(policies))]
    best = min(range(len(rates)), key=lambda place: score(case.scenario, rates[place]))

    def error(place: int, name: str) -> float:
        is_paired = beyond_formulas(case)  # else its rivals have formulas
        return (tally.difference(place, best, name) if is_paired else tally.rate(place, name)).standard_error

    return [
        Rule(case, policy, rates[place], {name: error(place, name) for name in names})
        for place, policy in enumerate(policies)
    ]


def tuned_in_the_fleet(case: Case, policies: list[Policy]) -> list[Policy]:
    """The formulas have shortlisted these. The best few are tuned again, if the fleet itself is far from a formula."""

    def trial(policy: Policy) -> Rule:
        if policy not in tried:
            tried[policy] = _simulated(case, [policy], _SECONDS_A_TRIAL, True)[0]
        return tried[policy]

    def tuned(policy: Policy) -> Policy:
        family = trial(policy).family
        expected = family.rates(case, policy) or trial(policy).rates
        if abs(trial(policy).score - score(case.scenario, expected)) < _FAR_OFF * stake(case.scenario, expected):
            return policy

        def cost(point: tuple[float, ...]) -> float:
            own = family.varied(case, policy, point[0])
            is_allowed = not family.objection(case, own) and _can_simulate(case, own)
            return trial(own).score if is_allowed else math.inf

        return family.varied(case, policy, compass_search(cost, (1.0,), 0.24, 0.05, 12)[0])

    tried: dict[Policy, Rule] = {}
    best = sorted(
        (policy for policy in policies if _can_simulate(case, policy)), key=lambda policy: trial(policy).score
    )
    return [tuned(policy) if policy in best[:_MOST_TUNED] else policy for policy in policies]

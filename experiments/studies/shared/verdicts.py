"""The rule by which a simulation confirms or rejects a prediction."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from analytic.rates import Model, rate
from experiments.advice.case import Case
from experiments.advice.decision import at_stake
from experiments.advice.pricing import Rule, by_formula
from experiments.advice.rules import AGE, family_of
from experiments.inputs.scenario import Scenario
from experiments.report.formatting import listed
from experiments.studies.shared.outcomes import PolicyOutcome
from sim.estimates import Estimate, Tally, t_quantile
from sim.policies import Age, Policy, Repair, RunToFailure

Outcome: TypeAlias = Literal["confirmed", "rejected", "inconclusive"]


LEVEL = 0.05


TOLERANCE = 0.02
_ROUGHLY = 0.03


RULE = (
    f"A prediction is rejected when it lies outside the simulated interval, widened by Bonferroni's rule so that "
    f"a correct model is rejected anywhere in at most {LEVEL:.0%} of runs. It is confirmed when it lies inside "
    f"and that interval is within ±{TOLERANCE:.0%} of the part of the rate that the age can change. "
    "Otherwise it is inconclusive."
)


@dataclass(frozen=True)
class Verdict:
    """`low` and `high` are the plain 95% interval, and `margin` is the widened half-width that decides.

    gap: predicted less simulated. changes_decision: the model is rejected for this objective, and the
    simulation shows that another of the policies beats the one that the model prefers.
    """

    policy: str
    objective: str
    model: Model
    predicted: float
    estimate: float
    low: float
    high: float
    verdict: Outcome
    gap: float
    relative_gap: float
    margin: float
    changes_decision: bool = False


@dataclass(frozen=True)
class Judge:
    replications: int
    comparisons: int
    lives: float = math.inf
    """The fewest that any policy's rate rests on."""

    def margin(self, simulated: Estimate) -> float:
        return t_quantile(LEVEL / self.comparisons, self.replications) * simulated.standard_error

    def sign(self, difference: Estimate) -> int:
        """The sign of a difference, or 0 if the widened interval does not settle it."""
        return 0 if not abs(difference.estimate) > self.margin(difference) else 1 if difference.estimate > 0 else -1

    def verdict(
        self, predicted: float, simulated: Estimate, at_stake: float, unseen: float = 0.0, slack: float = 0.0
    ) -> Outcome:
        if not math.isfinite(predicted) or not math.isfinite(simulated.estimate):
            return "inconclusive"
        margin = self.margin(simulated)
        gap = abs(predicted - simulated.estimate) - 1e-9 * abs(predicted) - slack * at_stake
        if gap > margin:
            return "rejected" if gap > margin + unseen else "inconclusive"
        return "confirmed" if margin <= TOLERANCE * at_stake else "inconclusive"

    def judge(self, scenario: Scenario, policy: Policy, name: str, model: Model, simulated: Estimate) -> Verdict | None:
        """None if the model has no formula for the policy."""
        predicted = prediction(scenario, policy, name, model)
        return None if predicted is None else self.judged(scenario, policy, name, model, simulated, predicted)

    def judged(
        self,
        scenario: Scenario,
        policy: Policy,
        name: str,
        model: Model,
        simulated: Estimate,
        predicted: float,
        slack: float = 0,
    ) -> Verdict:
        """`slack` is the share of what is at stake by which the prediction is known to be rough."""
        gap = predicted - simulated.estimate
        return Verdict(
            policy.label,
            name,
            model,
            predicted,
            simulated.estimate,
            simulated.low,
            simulated.high,
            self.verdict(
                predicted,
                simulated,
                at_stake(scenario, name, predicted),
                unseen_tail(scenario, policy, name, self.lives),
                slack + (family_of(policy) or AGE).grid_error(policy),
            ),
            gap,
            gap / simulated.estimate,
            self.margin(simulated),
        )


def unseen_tail(scenario: Scenario, policy: Policy, name: str, lives: float) -> float:
    """The part of a rate that comes from lives so long that a simulation of this size meets only a few of them."""
    lifetime, objective = scenario.lifetime, scenario.formula_objectives[name]
    if lifetime is None or type(policy) is Repair or not 100 < lives < math.inf:
        return 0.0
    rare = float(lifetime.quantile(1 - 10 / lives))
    if rare >= policy.planned_age:
        return 0.0
    return abs(float(rate(lifetime, objective, policy.planned_age) - rate(lifetime, objective, rare)))


def judge_of(tally: Tally, policies: int, comparisons: int) -> Judge:
    return Judge(tally.replications, comparisons, min(tally.count_in_all(place, "lives") for place in range(policies)))


def judge_of_rates(rule: Rule, outcome: PolicyOutcome, replications: int) -> list[Verdict]:
    """On the rates by which a rule was chosen, the main objective's first. A search's own are only roughly known."""
    judge, scenario = Judge(replications, len(rule.rates), outcome.lives), rule.case.scenario
    names = sorted(rule.rates, key=lambda name: name != scenario.main_objective)
    return [
        judge.judged(
            scenario, rule.policy, name, "exact", outcome.rates[name], rule.rates[name], _ROUGHLY * bool(rule.errors)
        )
        for name in names
    ]


def prediction(scenario: Scenario, policy: Policy, name: str, model: Model = "exact") -> float | None:
    """None with no formula. One age is predicted by the paper's model of alike parts, which is what is on trial."""
    if scenario.lifetime is None or policy == Repair(math.inf):
        return None
    if type(policy) in (Age, RunToFailure) and (model != "exact" or not scenario.history.by):
        return float(rate(scenario.lifetime, scenario.formula_objectives[name], policy.planned_age, model))
    found = by_formula(Case(scenario), policy)
    return found.rates[name] if found else None


def departures_in(scenario: Scenario, with_positions: bool = True) -> list[str]:
    """What the scenario's fleet has that the formulas leave out."""
    fleet, depot = scenario.fleet, scenario.depot
    shares_stops = any(objective.visit for objective in scenario.formula_objectives.values())
    present = {
        "lives drawn from the record": scenario.simulation.lives == "record",
        "positions that differ": fleet and fleet.has_unlike_positions and with_positions and not scenario.history.by,
        "vehicles that wear parts differently": fleet and fleet.wear_spread,
        "parts that share a stop": Case(scenario).positions > 1
        and not (fleet and fleet.start == "staggered")
        and shares_stops,
        "positions that take only new parts": scenario.casing
        and fleet
        and any(position.new_only for position in fleet.kinds),
        "queues for bays": depot and depot.bays,
        "a limited stock of spares": depot and depot.spares,
    }
    return [what for what, there in present.items() if there]


def why_rejected(scenario: Scenario, verdicts: Iterable[Verdict]) -> str:
    """A sentence on what may lie behind a rejection of the exact model."""
    if causes := departures_in(scenario):
        return f"This fleet has {listed(causes)}, which the formula leaves out."
    if any(verdict.verdict == "rejected" and abs(verdict.gap) > 2 * verdict.margin for verdict in verdicts):
        return "That is too much for chance, so go by the simulated rates."
    return f"Nothing in this fleet should cause that, and chance does in up to {LEVEL:.0%} of runs; try another --seed."

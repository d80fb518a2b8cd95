"""What every kind of rule must say of itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, TypeAlias

import numpy as np

from analytic.fitting.product_limit import Interval
from analytic.lifetimes import Lifetime, Stretched
from analytic.numerics import Array
from experiments.advice.case import Case
from experiments.advice.decision import beyond_limits, score
from experiments.report.formatting import rounded
from sim.policies import Policy

Rates: TypeAlias = dict[str, float]
OnRecord: TypeAlias = tuple[dict[str, Interval], dict[str, Interval]]
"""Each objective's rate, and its saving over running to failure, as far as the record shows them."""
Own: TypeAlias = Any
"""One of a family's own `policies`, whose class each family names in its methods."""


class RuleFamily(ABC):
    kind: ClassVar[str]
    policies: ClassVar[tuple[type[Policy], ...]]
    draws: ClassVar[int] = 250
    """How many of the plausible lifetimes it is priced under."""
    goes_by_lives: ClassVar[bool] = True
    """Whether the pooled lives of a record are enough to price it."""
    factors: ClassVar[Sequence[float]] = np.geomspace(0.5, 2, 41).tolist()
    """By which the best setting is varied to trace a front."""

    @abstractmethod
    def unavailable(self, case: Case) -> str:
        """Why this fleet cannot run such a rule; empty if it can."""

    def can_win(self, case: Case) -> bool:
        """False where theory says that an age does at least as well."""
        return True

    @abstractmethod
    def best(self, case: Case) -> Policy | None:
        """By the prices that decide. None if no setting is allowed, or none is worth making."""

    @abstractmethod
    def formula(self, case: Case, policy: Policy, lifetimes: Sequence[Lifetime]) -> Array | None:
        """A row for each objective and a column for each lifetime. With several, speed counts above the last digit."""

    @abstractmethod
    def varied(self, case: Case, policy: Own, factor: float) -> Policy:
        """The nearest setting at which parts come off about so many times as late."""

    @abstractmethod
    def text(self, case: Case, policy: Own) -> str:
        """An instruction in the fleet's own terms, in lower case."""

    def age(self, case: Case, policy: Own) -> float:
        """At which a part that does not fail typically comes off."""
        return policy.planned_age

    def oldest(self, case: Case, policy: Policy) -> float:
        return policy.planned_age

    def objection(self, case: Case, policy: Own) -> str:
        """Why this setting may not be chosen; empty if it may."""
        low, high = case.age_limits
        if self.oldest(case, policy) > high * (1 + 1e-6) or self.age(case, policy) < low * (1 - 1e-6):
            return "it does not keep to [bounds]"
        return ""

    def grid_error(self, policy: Policy) -> float:
        """By how much the formula may be off, as a share of what is at stake."""
        return 0.0

    def at_position(self, policy: Own, place: int) -> Policy:
        return policy

    def in_fleet(self, case: Case, policy: Own, draws: int = 0) -> Array | None:
        """The formula over the fleet's positions and vehicles: under the estimate, and then so many draws."""
        if (policy, draws) in case.known:
            return np.asarray(case.known[policy, draws])
        total: Array | float = 0.0
        for place, share, lifetimes in places(case, draws):
            if (own := self.formula(case, self.at_position(policy, place), lifetimes)) is None:
                return None
            total = total + share * own
        return np.asarray(case.known.setdefault((policy, draws), total))

    def rates(self, case: Case, policy: Policy) -> Rates | None:
        """As if nobody had to wait at the depot."""
        found = self.in_fleet(case, policy)
        return None if found is None else dict(zip(case.scenario.objectives, found[:, 0].tolist(), strict=True))

    def cost(self, case: Case, policy: Policy) -> float:
        rates = None if self.objection(case, policy) else self.rates(case, policy)
        return math.inf if rates is None else float(np.nan_to_num(score(case.scenario, rates), nan=math.inf))

    def cheapest(self, case: Case, policies: Sequence[Policy]) -> Policy | None:
        costs = {policy: self.cost(case, policy) for policy in dict.fromkeys(policies)}
        return min((policy for policy in costs if costs[policy] < math.inf), key=costs.__getitem__, default=None)

    def within_limits(self, case: Case) -> Policy | None:
        """The best setting that keeps `decision.limits`; if none does, the one that comes closest."""
        limits, decision = case.scenario.decision.limits, case.scenario.decision
        if not limits:
            return self.best(case)
        best = self.best(case.having(decision=decision.model_copy(update={"limits": {}})))
        for name in limits:  # where it is best never to act, start from what is best for the limited objective
            best = best or self.best(case.having(decision={"objective": name}))

        def rank(policy: Policy) -> tuple[float, float]:
            if (cost := self.cost(case, policy)) == math.inf or not (rates := self.rates(case, policy)):
                return math.inf, math.inf
            return sum(rates[name] / limits[name] - 1 for name in beyond_limits(case.scenario, rates)), cost

        if best is None or not rank(best)[0]:
            return best
        for factors in (self.factors, self.factors, np.linspace(0.96, 1.04, min(len(self.factors), 17)).tolist()):
            best = min(dict.fromkeys([best, *(self.varied(case, best, factor) for factor in factors)]), key=rank)
        return best

    def front(self, case: Case, policy: Policy) -> dict[Policy, Rates]:
        """The settings around this one that no other beats in every objective, earliest first."""
        settings = dict.fromkeys(self.varied(case, policy, factor) for factor in self.factors) | {policy: None}
        allowed = sorted(
            (policy for policy in settings if not self.objection(case, policy)), key=lambda e: self.age(case, e)
        )
        found = {policy: rates for policy in allowed if (rates := self.rates(case, policy))}
        table = np.array([list(rates.values()) for rates in found.values()])
        beaten = [((table <= row).all(axis=1) & (table < row).any(axis=1)).any() for row in table]
        return {policy: found[policy] for policy, is_beaten in zip(found, beaten, strict=True) if not is_beaten}

    def balanced(self, case: Case, policy: Policy) -> Policy:
        """The knee of the front, or the best by the scenario's weights, once each objective's range is scaled to 1."""
        front, weights = self.front(case, policy), case.scenario.decision.weights
        table = np.array([list(rates.values()) for rates in front.values()])
        prices = np.array([weights.get(name, 0.0) if weights else 1.0 for name in case.scenario.objectives])
        return list(front)[np.argmin(table @ (prices / np.maximum(np.ptp(table, axis=0), 1e-300)))] if front else policy

    def regrets(self, case: Case, policy: Policy) -> tuple[Array, float] | None:
        """What it costs over each draw's own best setting, and the chance that it pays, if there is a quick way."""
        return None

    def on_record(self, case: Case, policy: Own) -> OnRecord:
        """With no distribution assumed. Empty if the record ends too early."""
        pricer, found = case.pricer, {}
        for row, (name, objective) in enumerate(case.scenario.formula_objectives.items()):
            if pricer.knows(self.oldest(case, policy)):
                found[name] = pricer.of_rule(objective, lambda curves, row=row: self.formula(case, policy, curves)[row])  # type: ignore[index, misc]
        savings = {name: figures[1] for name, figures in found.items()} if pricer.knows(math.inf) else {}
        return {name: figures[0] for name, figures in found.items()}, savings


def places(case: Case, draws: int = 0) -> list[tuple[int, float, list[Lifetime]]]:
    """Each kind of position with its share and its lifetimes. The estimate alone also tells the vehicles apart."""
    spread = case.scenario.fleet.wear_spread if case.scenario.fleet and not draws else 0.0
    sigma, (normals, weights) = math.sqrt(math.log1p(spread**2)), np.polynomial.hermite_e.hermegauss(9 if spread else 1)
    return [
        (
            place,
            kind.count / case.positions * weight / weights.sum(),
            [Stretched(lifetime, factor) if spread else lifetime for lifetime in case.lifetimes_at(place, draws)],
        )
        for place, kind in enumerate(case.kinds)
        for factor, weight in zip(np.exp(sigma * normals - sigma**2 / 2).tolist(), weights, strict=True)
    ]


def with_unit(case: Case, age: float) -> str:
    """A number that the user gave keeps its digits."""
    digits = next((count for count in (3, 4) if float(f"{age:.{count}g}") == age), 3)
    return f"{rounded(age, digits) if age % 1 or age >= 1000 else f'{age:.0f}'} {case.scenario.age_unit}"


def replacing_unpriced(case: Case) -> str:
    if case.repair_fit and not case.scenario.objectives[case.scenario.main_objective].failure:
        return "failures are repaired, and replacing a failed part has no price of its own; give `failure`"
    return ""


def between_services(case: Case) -> str:
    return "planned work happens only at a service" if case.scenario.service.interval else ""

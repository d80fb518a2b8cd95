"""Rules that act only at stops: an age that is checked at each service, and a block."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from analytic.block import block_rate
from analytic.lifetimes import Lifetime
from analytic.numerics import Array
from analytic.objective import Objective
from analytic.stops import Stops, priced_totals, stop_totals
from experiments.advice.case import Case
from experiments.advice.decision import score
from experiments.advice.rules.age import AgesByPosition, OneAge, is_alike
from experiments.advice.rules.family import RuleFamily, replacing_unpriced, with_unit
from experiments.advice.search import compass_search
from experiments.running.memory import remembered, remembering
from sim.policies import Ages, Block, Inspect, Policy, RunToFailure
from sim.services import Service, Services

_MANY_STOPS = 40
_SLIGHT_SPREAD = 0.06
"""Vehicles that differ so little bring the best interval of a block forward by a few per cent."""
_totals: dict[Hashable, Array] = {}
"""They hold no price, so a search at other prices finds most of them here."""


def _rates(lifetimes: Sequence[Lifetime], objectives: list[Objective], stops: Stops, fineness: float) -> Array:
    def key() -> Hashable:
        return (
            tuple(lifetimes),
            stops,
            fineness,
            *((objective.casing, objective.discount, objective.use_phase) for objective in objectives),
        )

    with remembering(_totals, most=2_000):
        totals = remembered(key, partial(stop_totals, lifetimes, objectives, stops, fineness))
    return priced_totals(totals, objectives, stops)


class AtStops(RuleFamily):
    def grid_error(self, policy: Policy) -> float:
        return 0.002

    @abstractmethod
    def stops(self, case: Case, policy: Policy) -> Stops: ...

    def formula(self, case: Case, policy: Policy, lifetimes: Sequence[Lifetime]) -> Array | None:
        stops = replace(self.stops(case, policy), positions=case.positions)
        if stops.count(lifetimes[0]) is None:
            return None
        return _rates(lifetimes, list(case.scenario.formula_objectives.values()), stops, 8 if lifetimes[1:] else 40)

    def in_fleet(self, case: Case, policy: Policy, draws: int = 0) -> Array | None:
        """Where stops are very many, the rule moves with the draws as an age does, which is far quicker to price."""
        stops = self.stops(case, policy)
        is_an_age = draws and stops.worn == math.inf and stops.age > _MANY_STOPS * stops.interval
        return None if is_an_age else super().in_fleet(case, policy, draws)

    def rough_cost(self, case: Case, policy: Policy) -> float:
        """For a first search: on a coarse grid, and as if all parts were alike."""
        stops, objectives = (
            replace(self.stops(case, policy), positions=case.positions),
            case.scenario.formula_objectives,
        )
        if self.objection(case, policy) or stops.count(case.lifetime) is None:
            return math.inf
        rates = _rates([case.lifetime], list(objectives.values()), stops, 10)[:, 0]
        return float(score(case.scenario, dict(zip(objectives, rates, strict=True))))


def _ordinal(count: int) -> str:
    return f"{count:,}{'th' if 10 < count % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(count % 10, 'th')}"


class AtAService(AtStops):
    kind, policies = "inspect", (Inspect, Service)

    def unavailable(self, case: Case) -> str:
        free = "there is no [service] interval, so a part can come off at any age"
        return replacing_unpriced(case) or ("" if case.scenario.service.interval else free)

    def stops(self, case: Case, policy: Policy) -> Stops:
        return Stops(policy.period or 0.0, policy.planned_age, is_inspected=bool(policy.inspection_interval))

    def best(self, case: Case) -> Policy | None:
        """The rate has steps, so each tenth of an interval around the best free age is tried."""
        interval, free = case.scenario.service.interval or 0.0, (OneAge().best(case) or RunToFailure()).planned_age
        if free == math.inf:
            return None
        tenths = np.maximum(math.floor(10 * free / interval) + np.arange(-15, 8), 1)
        kind = Service if any(objective.inspection for objective in case.scenario.objectives.values()) else Inspect
        tried = [kind(interval, float(f"{tenth * interval / 10:.7g}")) for tenth in np.unique(tenths)]
        return self.cheapest(case, sorted(tried, key=partial(self.rough_cost, case))[:4] if is_alike(case) else tried)

    def varied(self, case: Case, policy: Inspect, factor: float) -> Policy:
        tenths = max(round(10 * self.age(case, policy) * factor / policy.interval) - 5, 1)
        return policy if factor == 1 else type(policy)(policy.interval, float(f"{tenths * policy.interval / 10:.7g}"))

    def age(self, case: Case, policy: Policy) -> float:
        return policy.planned_age + (policy.period or 0.0) / 2

    def oldest(self, case: Case, policy: Policy) -> float:
        return policy.planned_age + (policy.period or 0.0)

    def objection(self, case: Case, policy: Policy) -> str:
        is_early = policy.planned_age < case.age_limits[0]
        return "it does not keep to [bounds]" if is_early else super().objection(case, policy)

    def text(self, case: Case, policy: Inspect) -> str:
        if policy.age == math.inf:
            return "run to failure"
        count, age = math.ceil(policy.age / policy.interval - 1e-9), with_unit(case, policy.age)
        usual = with_unit(case, count * policy.interval)
        return f"replace at the first service after {age} (usually the {_ordinal(count)}, at {usual})"


class ServicesByPosition(AgesByPosition):
    kind, policies, draws = "services", (Services,), AtStops.draws

    def unavailable(self, case: Case) -> str:
        return AtAService().unavailable(case) or self.why_alike(case)

    def grid_error(self, policy: Policy) -> float:
        return AtAService().grid_error(policy)

    def best(self, case: Case) -> Services:
        best = (AtAService().best(own_case) or RunToFailure() for own_case in self.alone(case))
        return Services(tuple(policy.planned_age for policy in best), interval=case.scenario.service.interval or 0.0)

    def at_position(self, policy: Services, place: int) -> Policy:
        return Service(policy.interval, policy.ages[place]) if policy.ages[place] < math.inf else RunToFailure()

    def formula(self, case: Case, policy: Policy, lifetimes: Sequence[Lifetime]) -> Array | None:  # type: ignore[override]
        return (AtAService() if policy.period else OneAge()).formula(case, policy, lifetimes)

    def age(self, case: Case, policy: Policy) -> float:
        return super().age(case, policy) + (policy.period or 0.0) / 2

    def text(self, case: Case, policy: Ages) -> str:
        return super().text(case, policy).replace(" at ", " after ") + ", each at the next service"


class AllTogether(AtStops):
    kind, policies = "block", (Block,)

    def unavailable(self, case: Case) -> str:
        return replacing_unpriced(case)

    def can_win(self, case: Case) -> bool:
        is_shared = case.positions > 1 and any(
            objective.visit for objective in case.scenario.formula_objectives.values()
        )
        return bool(is_shared or case.scenario.service.interval)

    def stops(self, case: Case, policy: Policy) -> Stops:
        return Stops(policy.planned_age, 0.0, is_inspected=False)

    def formula(self, case: Case, policy: Policy, lifetimes: Sequence[Lifetime]) -> Array | None:
        if policy.planned_age >= 50 * case.lifetime.mean:
            return None
        if lifetimes[1:] or case.scenario.casing:
            return super().formula(case, policy, lifetimes)
        objectives = case.scenario.formula_objectives.values()
        return np.array(
            [[block_rate(lifetimes[0], objective, policy.planned_age, case.positions)] for objective in objectives]
        )

    def best(self, case: Case) -> Policy | None:
        fleet, first = case.scenario.fleet, None
        if fleet and 0 < fleet.wear_spread <= _SLIGHT_SPREAD:  # which makes each rate nine times the work
            first = self.best(case.having(fleet=replace(fleet, wear_spread=0.0)))
        if first:
            return self.cheapest(case, [self.varied(case, first, factor) for factor in (0.92, 0.96, 0.98, 1)])
        start = Block(min(case.lifetime.mean, case.age_limits[1]))
        ages = [*case.lifetime.quantile(np.array([0.001, 0.01, 0.03, 0.1, 0.2, 0.35, 0.55])), *case.age_limits]
        tried = [self.varied(case, start, age / start.interval) for age in ages if 0 < age < math.inf]
        cost = cache(partial(self.rough_cost if is_alike(case) else self.cost, case))
        if cost(first := min(tried, key=cost)) == math.inf:
            return None

        def at(point: tuple[float, ...]) -> Policy:
            return self.varied(case, first, min(point[0], 4 * start.interval) / first.planned_age)

        best = at(compass_search(lambda point: cost(at(point)), (first.planned_age,), 0.16, 0.005, 30))
        return min([best, *(self.varied(case, best, factor) for factor in (0.5, 0.7, 1.4, 2))], key=cost)

    def varied(self, case: Case, policy: Policy, factor: float) -> Policy:
        if service := case.scenario.service.interval:
            return Block(service * max(round(policy.planned_age * factor / service), 1))
        return policy if factor == 1 else Block(float(f"{policy.planned_age * factor:.3g}"))

    def text(self, case: Case, policy: Policy) -> str:
        return f"replace all parts together every {with_unit(case, policy.planned_age)}"

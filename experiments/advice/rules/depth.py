"""Pulling a part by what its gauge reads at an inspection."""

import math
from functools import cache, partial

import numpy as np

from analytic.lifetimes import Competing
from analytic.objective import Objective
from analytic.stops import Stops, stop_rates
from experiments.advice.case import Case
from experiments.advice.decision import prices_of
from experiments.advice.rules.age import is_alike
from experiments.advice.rules.family import Own, with_unit
from experiments.advice.rules.stops import AtStops
from experiments.advice.today import inspected_every, shortest, todays_policy
from experiments.inputs.scenario import Scenario
from experiments.report.formatting import percent
from sim.fleet import Wear
from sim.policies import Condition, Depth, Gauged, Policy


def shows_wear(scenario: Scenario) -> bool:
    """Whether old parts fail at three times the rate of young ones, in modes that an inspection could foresee."""
    lifetime = scenario.lifetime
    if isinstance(lifetime, Competing):
        lifetime = Competing({name: mode for name, mode in lifetime.modes.items() if name not in lifetime.sudden})
    if lifetime is None:
        return True
    hazards = lifetime.hazard(lifetime.quantile(np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9])))
    return bool((hazards[1:] > 3 * np.minimum.accumulate(hazards)[:-1]).any())


def depths_of(wear: Wear) -> list[float]:
    """Those that the gauge can show on one groove, from a third worn to the limit."""
    step = wear.step or float(f"{abs(wear.span) / 50:.1g}")
    step *= next((count for count in range(1, 7) if abs(float(f"{step * count:.3g}") / (step * count) - 1) < 1e-6), 1)
    step *= max(round(abs(wear.span) / 50 / step), 1)
    counts = dict.fromkeys((((wear.new or 0.0) + np.linspace(0.3, 1, 71) * wear.span) / step).round().tolist())
    return [shortest(wear, count * step) for count in counts if wear.share_at(count * step) > 0]


def known_interval(case: Case) -> float | None:
    """Of inspections: that of the services, or of today's rule, or of the record."""
    today = todays_policy(case)
    known = case.scenario.service.interval or (today and today.reads_wear and today.inspection_interval)
    known = known or inspected_every(case.history)
    return known * math.ceil(case.lifetime.mean / 100 / known) if known else None


def is_interval_assumed(case: Case) -> bool:
    """Free inspections would be made without pause, so their interval is assumed instead of chosen."""
    objectives = case.scenario.objectives
    return not known_interval(case) and not any(objectives[name].inspection for name in prices_of(case.scenario))


class AtADepth(AtStops):
    kind, policies = "depth", (Depth, Gauged, Condition)
    goes_by_lives = False

    def unavailable(self, case: Case) -> str:
        if not (case.scenario.wear and case.scenario.wear.span):
            return "there are no wear readings"
        has_wear = shows_wear(case.scenario) or (case.history and case.history.wear)
        return "" if has_wear else "these lives show no sign of wear that a gauge could read"

    def stops(self, case: Case, policy: Own) -> Stops:
        rule = policy.read_with(case.scenario.wear).condition if isinstance(policy, Depth) else policy
        return Stops(rule.interval, worn=rule.worn, error=rule.error)

    def best(self, case: Case) -> Policy | None:
        depths, life, known = depths_of(case.gauge), case.lifetime.mean, known_interval(case)
        shares = [0.1] if is_interval_assumed(case) else np.geomspace(1 / 70, 1 / 3, 14).tolist()
        intervals = [known] if known else list(dict.fromkeys(float(f"{life * share:.2g}") for share in shares))
        found, cost, place = list[Depth](), cache(partial(self.rough_cost, case)), 0
        for interval in reversed(intervals):  # the best depth moves little from one interval to the next
            near = range(len(depths)) if not found else range(max(place - 2, 0), min(place + 5, len(depths)))
            stride = max(len(near) // 8, 1)
            place = min(near[::-stride], key=lambda step: cost(Depth(interval, depths[step])))
            if cost(Depth(interval, depths[place])) < math.inf:
                near = near[max(near.index(place) - stride + 1, 0) : near.index(place) + stride]
            place = min(near, key=lambda step: cost(Depth(interval, depths[step])))
            if cost(Depth(interval, depths[place])) < math.inf:
                found.append(Depth(interval, depths[place]))
            if len(found) > 3 and min(map(cost, found[-3:])) > min(map(cost, found)):
                break
        if (best := min(found, key=cost, default=None)) is None:
            return None
        place, reach = depths.index(best.depth), 1 if is_alike(case) else 4
        return self.cheapest(
            case, [Depth(best.interval, depth) for depth in depths[max(place - reach, 0) : place + reach + 1]]
        )

    def varied(self, case: Case, policy: Depth | Condition, factor: float) -> Policy:
        if not isinstance(policy, Depth):
            return Condition(policy.interval, float(f"{policy.worn * factor:.3g}"), policy.error)
        wear = case.gauge
        wanted = wear.share_at(policy.depth) * factor
        nearest = min(depths_of(wear), key=lambda depth: abs(wear.share_at(depth) - wanted))
        return policy if factor == 1 else Depth(policy.interval, nearest)

    def age(self, case: Case, policy: Policy) -> float:
        stops = self.stops(case, policy)
        return stops.worn * float(case.lifetime.quantile(0.5)) + stops.interval / 2

    def objection(self, case: Case, policy: Policy) -> str:
        """A depth sets no age, so it keeps to a bound on that if 99% of parts do."""
        bounds = case.scenario.bounds
        if not (bounds.min_age or bounds.max_age or bounds.max_failure_probability):
            return ""
        stops = self.stops(case, policy)
        ages = stops.worn * case.lifetime.quantile(np.linspace(0.001, 0.999, 999))
        worn = 1 - np.exp(case.lifetime.sudden_hazard(ages / stops.worn)) * case.lifetime.survival(ages / stops.worn)
        early, late = np.interp([0.01, 0.99], worn, ages)
        replaced, both = stop_rates([case.lifetime], [Objective(1.0), Objective(1.0, 1.0)], stops, 8)[:, 0]
        is_kept = (bounds.min_age or 0) <= early and late + stops.interval <= (bounds.max_age or math.inf)
        is_safe = both / replaced - 1 <= (bounds.max_failure_probability or 1)
        return "" if is_kept and is_safe else "it does not keep to [bounds]"

    def text(self, case: Case, policy: Policy) -> str:
        unit = case.scenario.wear.unit if case.scenario.wear else ""
        when = f"when {percent(self.stops(case, policy).worn)} worn"
        when = (
            f"at {'a reading of ' if not unit else ''}{policy.depth:g} {unit}".strip()
            if isinstance(policy, Depth)
            else when
        )
        return f"pull {when}, at the inspection every {with_unit(case, policy.period or 0.0)}"

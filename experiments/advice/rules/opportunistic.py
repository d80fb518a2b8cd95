"""An age, and an earlier one from which a part also comes off when its vehicle stops for another. It has no formula."""

import math
from collections.abc import Sequence

from analytic.fitting.product_limit import Interval
from analytic.lifetimes import Lifetime
from experiments.advice.case import Case
from experiments.advice.rules.age import OneAge
from experiments.advice.rules.family import OnRecord, Rates, RuleFamily, between_services, replacing_unpriced, with_unit
from experiments.advice.search import compass_search, rough_rates
from sim.policies import Age, Opportunistic, Policy, RunToFailure

_MOST_POSITIONS = 128


class AtASharedStop(RuleFamily):
    kind, policies, factors = "opportunistic", (Opportunistic,), (0.8, 0.9, 1.1, 1.2, 1.35)

    def unavailable(self, case: Case) -> str:
        if case.positions == 1:
            return "a vehicle is not known to carry several of these parts"
        if case.positions > _MOST_POSITIONS:
            return f"it is tuned for up to {_MOST_POSITIONS} positions; use `wearout simulate --policy opportunistic`"
        if not any(
            objective.visit > 0.005 * objective.planned for objective in case.scenario.formula_objectives.values()
        ):
            return "a stop has no price of its own (`visit`), so sharing one saves nothing"
        return replacing_unpriced(case) or between_services(case)

    def formula(self, case: Case, policy: Policy, lifetimes: Sequence[Lifetime]) -> None:
        return None

    def rates(self, case: Case, policy: Policy) -> Rates:
        return rough_rates(case, policy)

    def best(self, case: Case) -> Policy | None:
        age = min((OneAge().best(case) or RunToFailure()).planned_age, float(case.lifetime.quantile(0.99)))

        def at(point: tuple[float, ...]) -> Policy:
            late, early = (float(f"{value:.3g}") if value not in case.age_limits else value for value in point)
            return Opportunistic(late, min(late, early))

        starts = [(float(f"{age:.3g}"), float(f"{share * age:.3g}")) for share in (0.35, 0.7)]
        starts = [(min(late, case.age_limits[1]), max(early, case.age_limits[0])) for late, early in starts]
        start = min(starts, key=lambda point: self.cost(case, at(point)))
        return at(compass_search(lambda point: self.cost(case, at(point)), start, 0.16, 0.04, 24))

    def varied(self, case: Case, policy: Opportunistic, factor: float) -> Policy:
        ages = (float(f"{value * factor:.3g}") for value in (policy.age, policy.early_age))
        return policy if factor == 1 else Opportunistic(*ages)

    def age(self, case: Case, policy: Opportunistic) -> float:
        return min(policy.age, max(policy.early_age, float(case.lifetime.quantile(1 / (case.positions + 1)))))

    def objection(self, case: Case, policy: Policy) -> str:
        is_early = isinstance(policy, Opportunistic) and policy.early_age < case.age_limits[0]
        return "it does not keep to [bounds]" if is_early else super().objection(case, policy)

    def text(self, case: Case, policy: Opportunistic) -> str:
        late, early = (with_unit(case, value) for value in (policy.age, policy.early_age))
        return f"replace at {late}, and at any stop also what has reached {early}"

    def on_record(self, case: Case, policy: Opportunistic) -> OnRecord:
        """Simulated on the record's own lives, with the interval of the age at which it typically acts."""
        if not case.pricer.knows(policy.planned_age) or policy.planned_age == math.inf:
            return {}, {}
        own, (near, _) = (
            rough_rates(case, policy, case.pricer.empirical),
            OneAge().on_record(case, Age(self.age(case, policy))),
        )
        moved = {name: own[name] - interval.estimate for name, interval in near.items()}
        return {name: Interval(own[name], near[name].low + by, near[name].high + by) for name, by in moved.items()}, {}

"""Today's pulls, and an age limit beside them. It only cuts recorded lives short, whatever the pulls prevent."""

import numpy as np

from experiments.advice.case import Case
from experiments.advice.rules.age import OneAge
from experiments.advice.rules.family import Own, with_unit
from experiments.advice.today import todays_policy
from sim.habits import Capped, Habit
from sim.policies import Policy


class WithTodaysPulls(OneAge):
    kind, policies = "today_limited", (Capped,)

    def unavailable(self, case: Case) -> str:
        is_habit = case.keeps_pulls and isinstance(todays_policy(case), Habit)
        return "" if is_habit else "the record does not show parts pulled as worn"

    def best(self, case: Case) -> Policy | None:
        today, service = todays_policy(case), case.scenario.service.interval
        if not isinstance(today, Habit):
            return None
        ages = case.lifetime.quantile(np.geomspace(1e-3, 0.9, 16)).tolist()
        ages = [service * max(round(age / service), 1) for age in ages] if service else ages
        found = self.cheapest(case, [Capped(today.ages, today.shares, age) for age in ages])
        for step in () if found is None or service else (0.06, 0.015):
            found = self.cheapest(
                case, [self.varied(case, found or today, 1 + step * number) for number in range(-3, 4)]
            )
        return found and self.varied(case, found, 1 + 1e-9)

    def balanced(self, case: Case, policy: Policy) -> Policy:
        return super(OneAge, self).balanced(case, policy)

    def varied(self, case: Case, policy: Own, factor: float) -> Policy:
        return policy if factor == 1 else Capped(policy.ages, policy.shares, float(f"{policy.limit * factor:.3g}"))

    def oldest(self, case: Case, policy: Policy) -> float:
        return policy.planned_age

    def text(self, case: Case, policy: Policy) -> str:
        return f"keep pulling what looks worn, and also replace at {with_unit(case, policy.planned_age)}"

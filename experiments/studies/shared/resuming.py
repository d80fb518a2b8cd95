"""What a checkpoint must know of a study to tell whether it may resume it."""

import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

from analytic.lifetimes import FAMILIES
from experiments.advice.advising import Advice
from experiments.advice.case import Case
from experiments.advice.decision import policy_at, tidy
from experiments.advice.rules import REPAIR
from experiments.inputs.scenario import Scenario
from sim.policies import POLICIES, Policy
from sim.world import Plan

METHOD_CHANGED = "The checkpoint was made by a method that has since been corrected, so its work was done again."


def has_own_code(scenario: Scenario, policies: Iterable[str | Policy]) -> bool:
    """Whether a study runs functions or classes that do not come with wearout."""

    def is_object(value: Any) -> bool:
        if isinstance(value, dict | list):
            return any(map(is_object, value.values() if isinstance(value, dict) else value))
        return not isinstance(value, str | Real | None)

    # Any class that is known by name may come up, since a study can vary the names.
    kinds = [
        *FAMILIES.values(),
        *POLICIES.values(),
        *(type(policy) for policy in policies if not isinstance(policy, str)),
    ]
    return is_object(scenario.to_dict()) or any(not kind.__module__.startswith(("analytic.", "sim.")) for kind in kinds)


def without_doubt(scenario: Scenario) -> dict[str, Any]:
    """The tables on which a simulation depends, by which a checkpoint knows its study."""
    return {key: table for key, table in scenario.to_dict().items() if key not in ("doubt", "current")}


def last_revision(case: Case, plans: Iterable[Plan], varied: Iterable[str] = (), is_chosen_anew: bool = False) -> int:
    """The first method of checkpoints that computes for this study what this one does.

    `is_chosen_anew` says that earlier methods may have tuned another policy, or taken another for `optimum`.
    """
    if is_chosen_anew or any(plan.further_lives for plan in plans):
        return 3
    return 2 if _differs_from_the_first(case, varied) else 1


def is_new_optimum(case: Case, advice: Advice | None, asked: Iterable[str | Policy]) -> bool:
    """Whether an optimum is asked for, and is no longer the formula's age with the most retreads."""
    if advice is None or not any(str(name).strip().lower().startswith("optimum") for name in asked):
        return False
    age = REPAIR.best(case) if case.repair_fit else policy_at(tidy(case.decision.age))
    return (advice.rule.policy, advice.rule.retreads) != (age, case.retreads)


def _differs_from_the_first(case: Case, varied: Iterable[str]) -> bool:
    scenario, history = case.scenario, case.history
    if (scenario.fleet and scenario.fleet.wear_spread and not scenario.depot) or "fleet.wear_spread" in varied:
        return True
    is_shorter = any(
        objective.failure < scenario.objectives[name].failure for name, objective in scenario.formula_objectives.items()
    )
    if varied and (is_shorter or any(re.match(r"depot\.\w+_hours|.*\.downtime", key) for key in varied)):
        return True  # its optima took a stop for a failure to be no cheaper than a planned one
    visits = any(objective.visit for objective in scenario.objectives.values()) and not scenario.depot
    if visits and scenario.lifetime and scenario.lifetime.failure_probability(1e-14 * scenario.lifetime.mean) > 1e-9:
        return True  # SimPy charged no visit for a life too short to show on the odometer
    if history is None:
        return False
    is_other_family = case.fit and (
        getattr(case.fit.lifetime, "fitted_by_search", False)
        or (scenario.fit.distribution is None and case.fit.distribution not in ("weibull", "competing"))
    )
    return bool(is_other_family or history.questions or case.was_pooled)

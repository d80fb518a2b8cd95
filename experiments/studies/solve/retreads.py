"""The best number of retreads."""

from dataclasses import dataclass, replace

from analytic.optimum import optimal_age
from experiments.advice.case import Case
from experiments.advice.decision import carbon_prices, decide
from experiments.inputs.scenario import Scenario, replaced


@dataclass(frozen=True)
class Retreads:
    """With at most so many, each objective's best age and its rate."""

    most: int
    ages: dict[str, float | None]
    rates: dict[str, float]


def _with(scenario: Scenario, most: int) -> Scenario:
    assert scenario.retreading is not None
    return replaced(scenario, retreading=replace(scenario.retreading, most=most))


def retread_options(case: Case) -> list[Retreads]:
    scenario, found = case.stated or case.scenario, []
    for most in range(scenario.retreading.most + 1 if scenario.retreading else 0):
        objectives = _with(scenario, most).formula_objectives.items()
        best = {name: optimal_age(case.lifetime, each, "exact", scenario.bounds) for name, each in objectives}
        ages, rates = ({name: getattr(each, key) for name, each in best.items()} for key in ("age", "rate"))
        found.append(Retreads(most, ages, rates))
    return found


def with_best_retreads(case: Case) -> Case:
    """By the main objective, or with a carbon price by their sum. Of equals, the fewest."""
    scenario = case.scenario
    if not scenario.casing:
        return case

    def total(most: int) -> float:
        rates = decide(_with(scenario, most)).rates
        return sum(
            price * rates[name] for name, price in (carbon_prices(scenario) or {scenario.main_objective: 1}).items()
        )

    best = min(range(scenario.casing.most + 1), key=total)
    return case if best == scenario.casing.most else replace(case, scenario=_with(scenario, best), stated=scenario)

"""The best age with each number of retreads."""

from dataclasses import dataclass

from analytic.optimum import optimal_age
from experiments.advice.case import Case


@dataclass(frozen=True)
class Retreads:
    """With at most so many, each objective's best age and its rate."""

    most: int
    ages: dict[str, float | None]
    rates: dict[str, float]


def retread_options(case: Case) -> list[Retreads]:
    scenario, found = case.stated or case.scenario, []
    for most in range(scenario.retreading.most + 1 if scenario.retreading else 0):
        objectives = case.with_retreads(most).scenario.formula_objectives.items()
        best = {name: optimal_age(case.lifetime, objective, "exact", scenario.bounds) for name, objective in objectives}
        ages, rates = ({name: getattr(optimum, key) for name, optimum in best.items()} for key in ("age", "rate"))
        found.append(Retreads(most, ages, rates))
    return found

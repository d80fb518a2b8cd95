"""What pulling by measured depth is worth against replacing by age."""

from dataclasses import dataclass

from analytic.optimum import optimal_age
from experiments.advice.case import Case
from experiments.advice.decision import policy_at, tidy
from experiments.running.comparison import Comparison
from sim.estimates import Estimate
from sim.policies import Age, Depth


@dataclass(frozen=True)
class Inspecting:
    """The best depth rule `against` the best simulated age, or else the formula's, in the main objective.

    break_even_price: of one inspection of a vehicle, at which the two would tie.
    """

    policy: str
    against: str
    saving: Estimate
    relative_saving: float
    break_even_price: float


def worth_of_inspecting(case: Case, comparison: Comparison) -> Inspecting | None:
    scenario, tally, name = case.scenario, comparison.tally, case.scenario.main_objective
    ranked = sorted(
        enumerate(plan.policy for plan in comparison.plans), key=lambda pair: tally.rate(pair[0], name).estimate
    )
    depths = [(place, policy) for place, policy in ranked if isinstance(policy, Depth)]
    if not depths:
        return None
    (place, depth), rate = depths[0], tally.rate(depths[0][0], name)
    if ages := [pair for pair in ranked if type(pair[1]) is Age]:
        against, saving = ages[0][1], tally.difference(ages[0][0], place, name)
    else:
        best = optimal_age(case.lifetime, scenario.formula_objectives[name], "exact", scenario.bounds)
        against, saving = policy_at(tidy(best.age)), rate.times(-1, plus=best.rate)
    price = (
        scenario.objectives[name].inspection
        + saving.estimate * depth.interval * comparison.world.fleet.parts_per_vehicle
    )
    return Inspecting(depth.label, against.label, saving, saving.estimate / (rate.estimate + saving.estimate), price)

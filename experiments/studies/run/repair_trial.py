"""`repair:T` on trial in the simulated fleet."""

from contextlib import suppress

from analytic.errors import InputError
from analytic.repairs import repair_rate
from experiments.advice.case import DEFAULT_REPLICATIONS
from experiments.advice.decision import policy_at, repair_policy, tidy
from experiments.advice.evidence import COSTLY
from experiments.report.formatting import percent
from experiments.running.comparison import seconds_for
from experiments.running.runner import Runner
from experiments.studies.run.result import Check
from experiments.studies.shared.verdicts import TOLERANCE, at_stake, why_rejected
from experiments.studies.simulate.result import Simulation
from experiments.studies.simulate.study import simulate_case
from experiments.studies.solve.result import Solution
from sim.planning import plan
from sim.policies import Repair

_SECONDS = 5


def try_repairs(solution: Solution, runner: Runner) -> tuple[Simulation | None, Check]:
    """Each objective's best age and one on either side, beside the best rule that replaces what fails."""
    case, scenario = solution.case, solution.case.scenario
    centre = min(repair_policy(scenario).age, solution.repair[scenario.main_objective].age or 3 * case.lifetime.mean)
    ages = [centre, *(each.age for each in solution.repair.values() if each.age), 0.7 * centre, 1.15 * centre]
    world, engine = case.world(), scenario.simulation.engine or "simpy"
    plans = [plan(world, policy_at(tidy(solution.decision.age)), engine)]
    for age in dict.fromkeys(map(tidy, ages)):
        with suppress(InputError):  # such as an age with repairs without end
            plans.append(plan(world, Repair(age or 0.0), engine))
    if len(plans) == 1:
        return None, Check("repair", "inconclusive", "No rule of repair can be simulated in this fleet.")
    rates = {
        name: min(solution.decision.rates[name], float(repair_rate(case.lifetime, each, centre, scenario.repair.q)))
        for name, each in scenario.formula_objectives.items()
    }
    widths = {
        name: width for name, rate in rates.items() if (width := TOLERANCE * at_stake(scenario, name, rate) / 1.8) > 0
    }
    simulation = simulate_case(
        case,
        runner,
        [each.policy for each in plans],
        precision=None if scenario.simulation.replications else widths,
        max_replications=max(int(_SECONDS / seconds_for(plans)), DEFAULT_REPLICATIONS),
    )
    own = [each for each in simulation.verdicts if each.policy.startswith("repair")]
    gap = percent(max(abs(each.relative_gap) for each in own), 1)
    outcomes = {each.verdict for each in own}
    if "rejected" in outcomes:
        return simulation, Check(
            "repair", "rejected", f"Predictions are off by up to {gap}. {why_rejected(scenario, own)}"
        )
    if "inconclusive" in outcomes:
        return simulation, Check(
            "repair", "inconclusive", "No prediction is rejected, but some need more --replications."
        )
    return simulation, Check("repair", "confirmed", f"All {len(own)} predictions for repair:T hold, to within {gap}.")


def is_far_off(simulation: Simulation | None) -> bool:
    """Whether the formulas miss the simulated fleet by so much that no advice can rest on them."""
    verdicts = simulation.verdicts if simulation else ()
    return any(each.verdict == "rejected" and abs(each.relative_gap) > COSTLY for each in verdicts)

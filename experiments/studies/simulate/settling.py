"""Has a fleet whose parts depend on each other forgotten how it started?"""

import math
from dataclasses import replace

from experiments.running.comparison import Comparison
from experiments.running.runner import Runner
from sim.estimates import t_quantile


def unsettled(comparison: Comparison, objective: str, runner: Runner) -> dict[str, tuple[float, float]]:
    """The policies whose rate clearly depends on the start, each with its rate from this start and from an unlike one.

    The other start gets a quarter of the replications, so only a difference of a few standard errors is seen.
    """
    world, done = comparison.world, comparison.tally.replications
    coupled = [place for place, plan in enumerate(comparison.plans) if not plan.policy.renews]
    if not coupled or done < 2:
        return {}
    fleet = replace(world.fleet, start="staggered" if world.fleet.start == "new" else "new")
    engines = {comparison.plans[place].engine for place in coupled}
    engine = "compiled" if "compiled" in engines else "auto" if world.depot is None else "simpy"
    policies, count = [comparison.plans[place].policy for place in coupled], min(max(done // 4, 4), 50)
    other = Comparison(replace(world, fleet=fleet), policies, comparison.seed + 1, engine, runner).run_to(count)
    found = {}
    for own, place in enumerate(coupled):
        first, second = comparison.tally.rate(place, objective), other.rate(own, objective)
        # The larger run also tells how much the smaller one scatters.
        error = math.hypot(
            first.standard_error, max(second.standard_error, first.standard_error * math.sqrt(done / count))
        )
        if abs(first.estimate - second.estimate) > t_quantile(0.01, done) * error:
            found[policies[own].label] = first.estimate, second.estimate
    return found

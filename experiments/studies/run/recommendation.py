"""The decision in a manager's terms: what it saves in a year, and how far it can be trusted."""

import math

from experiments.studies.backtest.result import Backtest
from experiments.studies.run.result import Recommendation, Validation
from experiments.studies.run.trust import evidence
from experiments.studies.run.wording import caveats
from experiments.studies.solve.result import Solution
from sim.fleet import DAYS_A_YEAR


def recommend(solution: Solution, validation: Validation, backtest: Backtest | None) -> Recommendation:
    scenario, lifetime, decision = solution.case.scenario, solution.case.lifetime, solution.decision
    failing, kept = (validation.simulation.policies[place] for place in (0, validation.recommended))
    simulated = validation.checks[0].verdict == "rejected"
    savings = {name: -each.estimate + 0.0 for name, each in kept.differences.items()} if simulated else decision.savings
    rates = {name: each.estimate for name, each in kept.rates.items()} if simulated else decision.rates
    relative = {name: saving / (saving + rates[name]) for name, saving in savings.items()}
    yearly = avoided = None
    if scenario.fleet:
        usage = kept.usage.estimate * DAYS_A_YEAR / scenario.fleet.days
        yearly = {name: saving * usage for name, saving in savings.items()}
        life = float(lifetime.limited_moment(1, decision.age or math.inf))
        avoided = usage * (1 / lifetime.mean - decision.failure_probability / life)
        if simulated:
            avoided = (failing.failures.estimate - kept.failures.estimate) * DAYS_A_YEAR / scenario.fleet.days
    weak, fair, good = evidence(solution, validation, backtest)
    return Recommendation(
        decision.age,
        "simulation" if simulated else "model",
        savings,
        relative,
        yearly,
        avoided,
        "weak" if weak else "fair" if fair else "strong",
        [*weak, *good, *fair] if weak else [*good, *fair],
        caveats(solution, savings, relative),
    )

"""The decision in a manager's terms: what to do, what it saves in a year, and how far it can be trusted."""

import math
from dataclasses import replace

from analytic.fitting.product_limit import Interval
from analytic.prospects import Prospects
from analytic.rates import frequencies
from experiments.advice.evidence import COSTLY
from experiments.running.runner import Runner
from experiments.studies.backtest.result import Backtest
from experiments.studies.run.alternatives import (
    cheaper_in_the_fleet,
    cheaper_rules,
    price_range,
    today_of,
    with_interim_age,
)
from experiments.studies.run.result import Recommendation, Validation
from experiments.studies.run.trust import grounds_of
from experiments.studies.run.wording import caveats
from experiments.studies.solve.result import Solution
from sim.estimates import Estimate
from sim.fleet import DAYS_A_YEAR


def recommend(
    solution: Solution, prospects: Prospects, validation: Validation, backtest: Backtest | None, runner: Runner
) -> Recommendation:
    case, decision = solution.case, solution.decision
    scenario, lifetime = case.scenario, case.lifetime
    failing, kept = (validation.simulation.policies[place] for place in (0, validation.recommended))
    simulated = validation.checks[0].verdict == "rejected"
    savings = {name: -each.estimate + 0.0 for name, each in kept.differences.items()} if simulated else decision.savings
    rates = {name: each.estimate for name, each in kept.rates.items()} if simulated else decision.rates
    relative = {name: saving / (saving + rates[name]) for name, saving in savings.items()}
    yearly = avoided = usage = None
    if scenario.fleet:
        usage = kept.usage.estimate * DAYS_A_YEAR / scenario.fleet.days
        yearly = {name: saving * usage for name, saving in savings.items()}
        main = scenario.formula_objectives[scenario.main_objective]
        avoided = usage * (frequencies(lifetime, main, None)[1] - frequencies(lifetime, main, decision.age)[1])
        if simulated:
            avoided = (failing.failures.estimate - kept.failures.estimate) * DAYS_A_YEAR / scenario.fleet.days
    evidence = replace(solution.evidence, held_out=backtest.bears_out if backtest else None)
    today = today_of(case, decision.age, prospects, runner, simulated)
    cheaper = cheaper_in_the_fleet(solution, validation.simulation, validation.recommended, today)
    evidence = with_interim_age(case, evidence, prospects, decision.age, today)
    if cheaper and cheaper[0].share > COSTLY:
        evidence = replace(evidence, action="undecided")
    grounds = grounds_of(case, evidence, validation, bool(cheaper))
    return Recommendation(
        age=decision.age,
        basis="simulation" if simulated else "model",
        savings=savings,
        relative_savings=relative,
        yearly_savings=yearly,
        yearly_failures_avoided=avoided,
        trust=grounds.trust,
        reasons=grounds.reasons,
        caveats=caveats(solution, savings, relative),
        action=evidence.action,
        saving_intervals={
            name: _interval(solution, name, kept.differences[name] if simulated else None) for name in savings
        },
        yearly_usage=usage,
        today=today,
        cheaper=cheaper + cheaper_rules(solution),
        failure_price=None if cheaper else price_range(case, decision.age),
        evidence=evidence,
    )


def _interval(solution: Solution, name: str, simulated: Estimate | None) -> Interval | None:
    """Around a simulated saving, the doubt in the lifetime and the simulation's own error add in quadrature."""
    doubt, saving = solution.optima[name]["exact"].uncertainty, solution.decision.savings[name]
    if doubt is None:
        return None
    low, high = doubt.kept_saving
    if simulated is None:
        return Interval(saving, min(low, saving), max(high, saving))
    below, above = (math.hypot(reach, simulated.half_width) for reach in (saving - low, high - saving))
    return Interval(-simulated.estimate, -simulated.estimate - below, -simulated.estimate + above)

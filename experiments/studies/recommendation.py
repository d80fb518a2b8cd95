"""The decision in a manager's terms: what it saves in a year, and how far it can be trusted."""

import math
from dataclasses import dataclass
from typing import Literal

from analytic.rates import rate
from experiments.formatting import counted, number, percent, rate_unit
from experiments.studies.backtest import Backtest
from experiments.studies.solve import Solution
from experiments.studies.validation import Validation
from sim.fleet import DAYS_A_YEAR

_TRIVIAL = 0.001


@dataclass(frozen=True)
class Recommendation:
    """Against running to failure, at the long-run rates. Yearly figures need a fleet in the scenario.

    basis: "model", or "simulation" where the fleet's departures from the model made that the better figure.
    trust: "strong" needs a record, and every check passed. "weak" means that one failed in a way that matters.
    """

    age: float | None
    basis: Literal["model", "simulation"]
    savings: dict[str, float]
    relative_savings: dict[str, float]
    yearly_savings: dict[str, float] | None
    yearly_failures_avoided: float | None
    trust: Literal["strong", "fair", "weak"]
    reasons: list[str]
    caveats: list[str]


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
    weak, fair, good = _evidence(solution, validation, backtest)
    return Recommendation(
        decision.age,
        "simulation" if simulated else "model",
        savings,
        relative,
        yearly,
        avoided,
        "weak" if weak else "fair" if fair else "strong",
        [*weak, *good, *fair] if weak else [*good, *fair],
        _caveats(solution, savings, relative),
    )


def _evidence(
    solution: Solution, validation: Validation, backtest: Backtest | None
) -> tuple[list[str], list[str], list[str]]:
    """What undermines the decision, what leaves it open, and what supports it."""
    case, name, age = solution.case, solution.case.scenario.main_objective, solution.decision.age
    weak, fair, good = [], [], []
    if case.history and (count := len(case.history.questions)):
        weak.append(f"{counted(count, 'question')} about the record {'is' if count == 1 else 'are'} not answered")
    if case.has_example_prices:
        weak.append("the prices are the example's")
    own = [each for each in validation.simulation.verdicts if each.model == "exact" and each.objective == name]
    saving = next(check for check in validation.checks if check.subject.removeprefix("no ") == f"{name} saving")
    if any(each.changes_decision for each in own) or saving.verdict == "rejected":
        weak.append("another age does better in the simulated fleet")
    elif saving.verdict == "inconclusive":
        fair.append("the simulation cannot tell the policies apart")
    elif validation.checks[0].verdict == "confirmed":
        good.append("an independent simulation confirms the model and the decision")
    else:
        fair.append("the simulation confirms the decision, but not every predicted rate")
    if case.fit is None or backtest is None:
        fair.append("the lifetime is taken as given, with no failure record to test it on")
        return weak, fair, good

    if case.fit.is_rejected:
        weak.append(f"the record rejects the {case.fit.distribution} distribution")
    if solution.is_beyond_the_data:
        weak.append("the age lies beyond the oldest part in the record")
    if (failures := case.fit.history.lives.failures) < 20:
        (weak if failures < 5 else fair).append(
            f"the record has {f'only {failures}' if failures else 'no'} failure{'s' * (failures != 1)}"
        )
    if doubt := solution.main.uncertainty:
        agree = doubt.kept_pays if age else 1 - doubt.pays
        claim = "this age beats running to failure" if age else "running to failure is best"
        (good if agree >= 0.95 else fair if agree >= 0.8 else weak).append(
            f"{claim} in {agree:.0%} of resampled records"
        )
    shown = [each.savings[name] for each in backtest.policies if age and each.age and abs(each.age / age - 1) < 1e-6]
    if shown and shown[0] is None:
        fair.append("the record alone cannot show the saving, as its oldest parts had not failed")
    elif shown and shown[0] and shown[0].low > 0:
        good.append("the saving shows on the recorded lives, with no distribution assumed")
    elif shown and shown[0]:
        (weak if shown[0].high < 0 else fair).append("the recorded lives alone do not show a clear saving")
    return weak, fair, good


def _caveats(solution: Solution, savings: dict[str, float], relative: dict[str, float]) -> list[str]:
    scenario, lifetime, age = solution.case.scenario, solution.case.lifetime, solution.decision.age
    caveats = []
    for name, objective in scenario.formula_objectives.items() if age else ():
        unit = rate_unit(scenario, name)
        said = []
        if abs(relative[name]) < _TRIVIAL:
            change = "saving" if savings[name] >= 0 else "increase"
            said.append(f"The {name} {change} is trivial: {percent(abs(relative[name]), 1)} of the total.")
        no_drift = objective.with_use(0.0)
        rise = float(rate(lifetime, no_drift, age) - rate(lifetime, no_drift))
        if savings[name] > 0 and rise > 0:
            said.append(
                f"{'It' if said else f'The {name} saving'} rests on an untested assumption, that a new part resets "
                f"the drift in use; if it does not, {name} rises by {number(rise, 2)} {unit}."
            )
        caveats += [" ".join(said)] if said else []
    return caveats

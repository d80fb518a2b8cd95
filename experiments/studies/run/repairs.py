"""`repair:T` on trial, and the run of a record that was fitted as repairs."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from analytic.errors import InputError
from analytic.fitting.product_limit import Interval
from analytic.numerics import Array
from analytic.prospects import limits
from analytic.repairs import repair_rate
from experiments.report.blocks import Document, Facts, KeyFigure, Section
from experiments.report.formatting import percent, policy_text, sentence
from experiments.report.result import Result, document_for, notes_for
from experiments.running.comparison import seconds_for
from experiments.running.runner import Runner
from experiments.studies.backtest.result import Backtest
from experiments.studies.backtest.sections import backtesting
from experiments.studies.backtest.study import backtest_case
from experiments.studies.run.result import Check
from experiments.studies.run.trust import grounds_of_repairs
from experiments.studies.shared.case import DEFAULT_REPLICATIONS, Case
from experiments.studies.shared.decision import policy_at, repair_policy, tidy
from experiments.studies.shared.evidence import Action, RepairEvidence, repair_prospects
from experiments.studies.shared.habit import todays_policy
from experiments.studies.shared.sections import case_document, inputs_section, record_sections
from experiments.studies.shared.verdicts import TOLERANCE, at_stake, prediction, why_rejected
from experiments.studies.simulate.result import Simulation
from experiments.studies.simulate.sections import policies, verdict_tables
from experiments.studies.simulate.study import simulate_case
from experiments.studies.simulate.wording import size_of
from experiments.studies.solve.repairs import repair_figures, repair_opening, repair_section
from experiments.studies.solve.result import Solution
from experiments.studies.solve.wording import saving_figure
from sim.planning import plan
from sim.policies import Age, Policy, Repair, RunToFailure, parse_policy

_SECONDS = 5


def try_repairs(solution: Solution, runner: Runner) -> tuple[Simulation | None, Check]:
    """Each objective's best age and one on either side, beside the best rule that replaces what fails."""
    case, scenario = solution.case, solution.case.scenario
    centre = min(repair_policy(scenario).age, solution.repair[scenario.main_objective].age or 3 * case.lifetime.mean)
    ages = [centre, *(each.age for each in solution.repair.values() if each.age), 0.7 * centre, 1.15 * centre]
    plans = [plan(case.world(), policy_at(tidy(solution.decision.age)), scenario.simulation.engine or "simpy")]
    for age in dict.fromkeys(map(tidy, ages)):
        with suppress(InputError):  # such as an age with repairs without end
            plans.append(plan(case.world(), Repair(age or 0.0), scenario.simulation.engine or "simpy"))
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
        return simulation, Check("repair", "rejected", f"Predictions are off by up to {gap}. {why_rejected(scenario)}")
    if "inconclusive" in outcomes:
        return simulation, Check(
            "repair", "inconclusive", "No prediction is rejected, but some need more --replications."
        )
    return simulation, Check("repair", "confirmed", f"All {len(own)} predictions for repair:T hold, to within {gap}.")


@dataclass(frozen=True)
class RepairAdvice:
    """Replace at `age`, or with None at no set age. `policy` says whether failures are repaired or replaced.

    saving: in the main objective, per unit of use, against the rule `today`, if a formula prices that.
    """

    policy: str
    age: float | None
    action: Action
    trust: str
    reasons: list[str]
    today: str | None
    saving: Interval | None
    evidence: RepairEvidence


@dataclass(frozen=True, eq=False, repr=False)
class RepairRun(Result):
    recommendation: RepairAdvice
    checks: list[Check]
    solution: Solution
    simulation: Simulation | None
    backtest: Backtest
    command = "run"

    @property
    def case(self) -> Case:
        return self.solution.case

    def _held(self) -> list[Any]:
        return [self, *self.solution._held(), self.simulation, self.backtest]

    def _fields(self) -> dict[str, Any]:
        assert self.case.fit is not None
        return {
            "recommendation": self.recommendation,
            "checks": self.checks,
            **self.solution.own_fields(),
            **(self.simulation.own_fields() if self.simulation else {}),
            "backtest": self.backtest.own_fields(),
            **self.case.fit.summary(),
            **self.case.fields(),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = (self.solution, self.simulation, self.backtest)
        return {name: table for part in parts if part for name, table in part.tables().items()}


def _drawn_rates(case: Case, policy: Policy) -> Array | None:
    """In the main objective, under the fit and then each plausible one; None with no formula."""
    objective, age = case.scenario.formula_objectives[case.scenario.main_objective], policy.planned_age
    if type(policy) in (Age, RunToFailure):
        return (prospects := case.prospects(age)).rates(objective)[:, prospects.place_of(age)]
    return repair_prospects(case, objective, age).kept if type(policy) is Repair and age < math.inf else None


def run_repairs(solution: Solution, runner: Runner) -> RepairRun:
    case, evidence = solution.case, solution.repair_evidence
    assert evidence is not None
    (simulation, check), backtest = try_repairs(solution, runner), backtest_case(case)
    grounds, today, saving = grounds_of_repairs(solution, check.verdict, backtest), todays_policy(case), None
    policy, action = repair_policy(case.scenario), evidence.action
    if solution.stops_repairing:
        policy, action = policy_at(tidy(solution.decision.age)), solution.evidence.action  # type: ignore[assignment]
    if today and (now := _drawn_rates(case, today)) is not None and (then := _drawn_rates(case, policy)) is not None:
        gains = now[: len(then)] - then[: len(now)]
        saving = Interval(float(gains[0]), *limits(gains[1:], float(gains[0])))
    age = policy.planned_age if policy.planned_age < math.inf else None
    advice = RepairAdvice(
        policy.label, age, action, grounds.trust, grounds.reasons, today.label if today else None, saving, evidence
    )
    return RepairRun(advice, [check], solution, simulation, backtest)


@notes_for.register
def notes(result: RepairRun) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*result.solution.notes, *result.backtest.notes]))


@document_for.register
def repair_run_document(run: RepairRun) -> Document:
    advice, case, scenario = run.recommendation, run.case, run.case.scenario
    figures, name = repair_figures(run.solution), scenario.main_objective
    if advice.saving and advice.action != "undecided":
        usage = scenario.fleet.parts * scenario.require_calendar("a yearly saving") if scenario.fleet else None
        share = advice.saving.estimate / (prediction(scenario, parse_policy(str(advice.today)), name) or math.inf)
        against = f"today's rule ({policy_text(str(advice.today), scenario.age_unit)})"
        figures.append(saving_figure(scenario, name, advice.saving.estimate, share, advice.saving, usage, against))
    figures.append(KeyFigure("Trust", advice.trust, f"{sentence('; '.join(advice.reasons))}."))
    verdicts = Facts([(each.verdict, each.explanation) for each in run.checks])
    simulated = [Section("Simulation", [verdicts])]
    if run.simulation:
        simulated = [Section(f"Simulation: {size_of(run.simulation)}", [verdicts, *verdict_tables(run.simulation)])]
        simulated.append(policies(run.simulation).page_only())
    sections = [
        *record_sections(case),
        repair_section(run.solution),
        *simulated,
        backtesting(run.backtest, brief=True),
        inputs_section(case, run.command),
    ]
    return replace(case_document(case, *repair_opening(run.solution), figures, sections), picture="repair")

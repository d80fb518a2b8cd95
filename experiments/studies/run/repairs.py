"""The run of a record that was fitted as repairs."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from analytic.fitting.product_limit import Interval
from analytic.numerics import Array
from analytic.prospects import limits
from experiments.advice.case import Case
from experiments.advice.decision import policy_at, repair_policy, tidy
from experiments.advice.evidence import Action
from experiments.advice.today import todays_policy
from experiments.report.result import Result
from experiments.running.runner import Runner
from experiments.studies.backtest.result import Backtest
from experiments.studies.backtest.study import backtest_case
from experiments.studies.run.repair_trial import is_far_off, try_repairs
from experiments.studies.run.result import Check
from experiments.studies.run.trust import grounds_of_repairs
from experiments.studies.shared.repair_evidence import RepairEvidence, repair_prospects
from experiments.studies.simulate.result import Simulation
from experiments.studies.solve.result import Solution
from sim.policies import Age, Policy, Repair, RunToFailure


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
    if is_far_off(simulation):
        action = "undecided"
    if today and (now := _drawn_rates(case, today)) is not None and (then := _drawn_rates(case, policy)) is not None:
        gains = now[: len(then)] - then[: len(now)]
        saving = Interval(float(gains[0]), *limits(gains[1:], float(gains[0])))
    age = policy.planned_age if policy.planned_age < math.inf else None
    advice = RepairAdvice(
        policy.label, age, action, grounds.trust, grounds.reasons, today.label if today else None, saving, evidence
    )
    return RepairRun(advice, [check], solution, simulation, backtest)

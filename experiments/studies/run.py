"""The main job: fit, solve, simulate, judge, backtest."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.inputs.scenario import ScenarioLike
from experiments.records.reader import HistoryLike
from experiments.running.runner import Runner
from experiments.studies.assumptions import Audit, audit_case
from experiments.studies.backtest import Backtest, backtest_case
from experiments.studies.case import Case, prepare
from experiments.studies.recommendation import Recommendation, recommend
from experiments.studies.result import Result
from experiments.studies.simulate import Simulation, with_settings
from experiments.studies.solve import Solution, solve_case
from experiments.studies.validation import Check, expected_seconds, validate
from experiments.studies.verdicts import RULE
from sim.estimates import Estimate


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """`convergence` is the main objective's simulated rate at the recommended age, by replications."""

    recommendation: Recommendation
    checks: list[Check]
    solution: Solution
    simulation: Simulation
    convergence: dict[int, Estimate]
    backtest: Backtest | None
    audit: Audit | None
    command = "run"

    @property
    def case(self) -> Case:
        return self.solution.case

    @property
    def notes(self) -> tuple[str, ...]:
        parts = (self.solution, self.simulation, self.backtest, self.audit)
        return tuple(dict.fromkeys(note for part in parts if part for note in part.notes))

    def _fields(self) -> dict[str, Any]:
        return {
            "recommendation": self.recommendation,
            "checks": self.checks,
            "verdict_rule": RULE,
            **self.solution.own_fields(),
            **self.simulation.own_fields(),
            **({"backtest": self.backtest.own_fields()} if self.backtest else {}),
            **(self.audit.own_fields() if self.audit else {}),
            **(self.case.fit.summary() if self.case.fit else {}),
            **self.case.fields(),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = (self.solution, self.simulation, self.backtest, self.audit)
        return {name: table for part in parts if part for name, table in part.tables().items()}


def run(
    scenario: ScenarioLike = None,
    history: HistoryLike | None = None,
    *,
    assumptions: bool = False,
    replications: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Run:
    """Finds the best replacement age and tests it in a simulated fleet, and on the record if there is one.

    Unless `replications` is given, it makes 20 and adds more while a verdict is inconclusive.
    `assumptions` adds the audit of `experiments.assumptions`.
    """
    case = prepare(with_settings(scenario, replications=replications, seed=seed, engine=engine), history)
    with Runner(workers, scheduler) as runner:
        runner.expect(expected_seconds(case))
        solution = solve_case(case)
        validation = validate(solution, runner)
        audit = audit_case(case, runner) if assumptions else None
    backtest = backtest_case(case) if case.history else None
    recommendation = recommend(solution, validation, backtest)
    return Run(
        recommendation, validation.checks, solution, validation.simulation, validation.convergence, backtest, audit
    )

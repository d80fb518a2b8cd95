"""The main job on one case."""

from experiments.running.runner import Runner
from experiments.studies.assumptions.study import audit_case
from experiments.studies.backtest.study import backtest_case
from experiments.studies.run.recommendation import recommend
from experiments.studies.run.result import Run
from experiments.studies.run.validation import expected_seconds, validate
from experiments.studies.shared.case import Case
from experiments.studies.solve.retreads import with_best_retreads
from experiments.studies.solve.study import prospects_of, solve_case


def run_case(case: Case, runner: Runner, assumptions: bool = False) -> Run:
    case = with_best_retreads(case)
    runner.expect(expected_seconds(case))
    solution = solve_case(case, prospects := prospects_of(case))
    validation = validate(solution, runner)
    audit = audit_case(case, runner) if assumptions else None
    backtest = backtest_case(case) if case.history and not case.history.wear else None
    recommendation = recommend(solution, prospects, validation, backtest, runner)
    return Run(
        recommendation, validation.checks, solution, validation.simulation, validation.convergence, backtest, audit
    )

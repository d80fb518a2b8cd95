"""The main job on one case."""

from dataclasses import replace

from experiments.advice.case import Case
from experiments.running.runner import Runner
from experiments.studies.assumptions.study import audit_case, require_auditable
from experiments.studies.backtest.study import backtest_case
from experiments.studies.run.recommendation import recommend
from experiments.studies.run.repair_trial import is_far_off, try_repairs
from experiments.studies.run.repairs import RepairRun, run_repairs
from experiments.studies.run.result import Run
from experiments.studies.run.validation import expected_seconds, validate
from experiments.studies.solve.retreads import with_best_retreads
from experiments.studies.solve.study import prospects_of, solve_case


def run_case(case: Case, runner: Runner, assumptions: bool = False) -> Run | RepairRun:
    case = with_best_retreads(case)
    if assumptions:
        require_auditable(case)
    runner.expect(expected_seconds(case))
    solution = solve_case(case, prospects := prospects_of(case))
    if case.repair_fit:
        return run_repairs(solution, runner)
    validation = validate(solution, runner)
    audit = audit_case(case, runner) if assumptions else None
    backtest = backtest_case(case) if case.history and not case.history.wear else None
    recommendation = recommend(solution, prospects, validation, backtest, runner)
    checks, simulation = validation.checks, validation.simulation
    if solution.repair:
        repairing, check = try_repairs(solution, runner)
        own = [each for each in (repairing.verdicts if repairing else ()) if each.policy.startswith("repair")]
        if is_far_off(repairing):
            recommendation = replace(
                recommendation, cheaper=[each for each in recommendation.cheaper if each.rule != "repair"]
            )
        checks, simulation = [*checks, check], replace(simulation, verdicts=[*simulation.verdicts, *own])
    return Run(recommendation, checks, solution, simulation, validation.convergence, backtest, audit)

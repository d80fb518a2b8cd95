"""The main job: fit, solve, simulate, judge, backtest."""

from experiments.inputs.scenario import ScenarioLike
from experiments.records.reader import HistoryLike
from experiments.running.runner import Runner
from experiments.studies.assumptions.study import audit_case
from experiments.studies.backtest.study import backtest_case
from experiments.studies.run.recommendation import recommend
from experiments.studies.run.result import Run
from experiments.studies.run.validation import expected_seconds, validate
from experiments.studies.shared.case import prepare, with_settings
from experiments.studies.solve.study import solve_case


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
        recommendation = recommend(solution, validation, backtest, runner)
    return Run(
        recommendation, validation.checks, solution, validation.simulation, validation.convergence, backtest, audit
    )

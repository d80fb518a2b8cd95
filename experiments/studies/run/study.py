"""The main job: fit, solve, simulate, judge, backtest."""

from collections.abc import Mapping, Sequence

from experiments.advice.examining import case_of
from experiments.inputs.scenario import ScenarioLike
from experiments.records.reader import HistoryLike
from experiments.running.runner import Runner
from experiments.studies.run.case import run_case
from experiments.studies.run.groups import GroupRuns, run_groups
from experiments.studies.run.result import Run
from experiments.studies.shared.opening import opened, with_settings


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
    by: str | None = None,
    covariates: str | Sequence[str] = (),
    at: Mapping[str, float | str] | None = None,
    repair: str | None = None,
) -> Run | GroupRuns:
    """Chooses the rule to follow, and tests it in a simulated fleet, and on the record if there is one.

    Unless `replications` is given, it makes 20 and adds more while a verdict is inconclusive.
    `assumptions` adds the audit of `experiments.assumptions`. `by`, `covariates`, `at` and `repair` are as in `fit`.
    """
    settings = with_settings(scenario, replications=replications, seed=seed, engine=engine)
    settled, record = opened(settings, history, by, covariates, at, repair)
    with Runner(workers, scheduler) as runner:
        if record and record.has_groups:
            return run_groups(settled, record, runner, assumptions)
        return run_case(case_of(settled, record), runner=runner, assumptions=assumptions)

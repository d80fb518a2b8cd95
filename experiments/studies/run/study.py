"""The main job: fit, solve, simulate, judge, backtest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from experiments.advice.examining import case_of
from experiments.parts.usage import Whereabouts
from experiments.records.reader import HistoryLike
from experiments.running.runner import Runner
from experiments.studies.plan.study import planned
from experiments.studies.run.case import run_case
from experiments.studies.run.groups import GroupRuns, run_groups
from experiments.studies.run.result import Run
from experiments.studies.shared.from_record import Price
from experiments.studies.shared.opening import Subject, opened, simulating, stated


def run(
    scenario: Subject = None,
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
    price: Price = None,
    failure_price: Price = None,
    currency: str | None = None,
) -> Run | GroupRuns:
    """Chooses the rule to follow, and tests it in a simulated fleet, and on the record if there is one.

    A record may stand for the scenario. `price` is then that of a replacement, where the record has none, and
    `failure_price` what a failure adds; each is one number, or one for each group. Its running parts get a `plan`.
    Unless `replications` is given, it makes 20 and adds more while a verdict is inconclusive.
    `assumptions` adds the audit of `experiments.assumptions`. `by`, `covariates`, `at` and `repair` are as in `fit`.
    """
    settings = simulating(replications=replications, seed=seed, engine=engine)
    settled, record = opened(
        scenario, history, stated(by, covariates, at, repair, price, failure_price, currency, settings)
    )
    with Runner(workers, scheduler) as runner:
        if record and record.has_groups:
            return run_groups(settled, record, runner, assumptions)
        vehicles = Whereabouts.of(record) if record else None
        found = run_case(case_of(settled, record), runner=runner, assumptions=assumptions, vehicles=vehicles)
    return replace(found, plan=planned(settled, found.plan.plans, {})) if found.plan else found

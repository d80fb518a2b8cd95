"""What would each policy have cost on the recorded lives? No fitted distribution is involved."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from analytic.errors import InputError, require_count, require_number
from analytic.fitting.product_limit import RecordPricer
from experiments.inputs.scenario import Scenario, ScenarioLike
from experiments.records.history import History
from experiments.records.reader import HistoryLike
from experiments.records.vocabulary import State
from experiments.running import progress
from experiments.studies.backtest.groups import GroupBacktests
from experiments.studies.backtest.holdout import holdouts
from experiments.studies.backtest.result import Actual, Backtest, PricedPolicy
from experiments.studies.backtest.wording import too_short
from experiments.studies.shared.case import Case, case_of, opened
from experiments.studies.shared.decision import resolve_policy
from experiments.studies.shared.groups import study_groups
from experiments.studies.shared.verdicts import prediction
from sim.policies import Age, Policy, RunToFailure, parse_policy


def backtest(
    scenario: ScenarioLike = None,
    history: HistoryLike | None = None,
    *,
    policies: Sequence[str | Policy] = (),
    folds: int | None = None,
    split_date: str | None = None,
    by: str | None = None,
    covariates: str | Sequence[str] = (),
    at: Mapping[str, float | str] | None = None,
) -> Backtest | GroupBacktests:
    """Prices `failure` and `age:T` policies on the record; by default, running to failure and the optima.

    Out of sample, the age is chosen before `split_date` and on all but one of `folds` groups of vehicles.
    Both are set from the record when left out. `by`, `covariates` and `at` are as in `fit`.
    """
    if folds is not None:
        require_count("folds", folds, at_least=2)
        require_number("folds", folds, below=101)
    settled, record = opened(scenario, history, by, covariates, at)
    if record is None:
        raise InputError("a backtest needs a failure record; give one with --history")
    if record.wear:
        raise InputError("wear readings hold no ended lives to price a policy on; `wearout fit` tests their forecast")
    asked = [policies] if isinstance(policies, str | Policy) else policies
    study = partial(backtest_case, policies=asked, folds=folds, split_date=split_date)
    if record.has_groups:
        return GroupBacktests(**study_groups(settled, record, study, needs_lifetime=False))
    return study(case_of(settled, record, needs_lifetime=False))


def backtest_case(
    case: Case, policies: Sequence[str | Policy] = (), folds: int | None = None, split_date: str | None = None
) -> Backtest:
    scenario, history = case.scenario, case.history
    assert history is not None
    optima = ["optimum", *(f"optimum:{name}" for name in scenario.objectives)] if case.fit else []
    current = scenario.current.policy
    optima += [current] if current and type(parse_policy(current)) is Age else []
    chosen = {
        each.label: each for each in (resolve_policy(scenario, each) for each in policies or ["failure", *optima])
    }
    for label, policy in chosen.items():
        if type(policy) not in (Age, RunToFailure):
            raise InputError(
                f"policy {label} depends on more than the length of each life, so it cannot be priced directly; "
                "run it on the record's lives with `wearout simulate --history FILE --lives record`"
            )
    with progress.task("Backtesting"):
        priced = [_priced(scenario, case.pricer, policy) for policy in chosen.values()]
        held = holdouts(case, folds, split_date)
    return Backtest(case, priced, _actual(scenario, case.recorded), held)


def _priced(scenario: Scenario, pricer: RecordPricer, policy: Policy) -> PricedPolicy:
    age, objectives = policy.planned_age, scenario.formula_objectives
    known, comparable = pricer.knows(age), pricer.knows(math.inf) and age < math.inf
    return PricedPolicy(
        policy=policy.label,
        age=age if age < math.inf else None,
        rates={name: pricer.rate(objective, age) if known else None for name, objective in objectives.items()},
        savings={name: pricer.saving(objective, age) if comparable else None for name, objective in objectives.items()},
        predicted={name: prediction(scenario, policy, name) for name in objectives},
        reason=None if known else too_short(pricer.empirical.last_age, scenario.age_unit),
        bounds=None
        if known or scenario.casing
        else {name: pricer.bounds(objective, age) for name, objective in objectives.items()},
    )


def _actual(scenario: Scenario, history: History) -> Actual | None:
    lives = history.lives
    if history.count(State.UNFAILED) or lives.has_intervals or scenario.casing:
        return None
    failures, planned = lives.failures, history.count(State.REMOVED)
    usage = float((lives.count * (lives.lower - lives.entry)).sum())
    rates = {}
    for name, objective in scenario.formula_objectives.items():
        use = np.sum(lives.count * (objective.use_phase.total(lives.lower) - objective.use_phase.total(lives.entry)))
        rates[name] = float(objective.planned * (failures + planned) + objective.failure * failures + use) / usage
    return Actual(rates, failures, planned, usage)

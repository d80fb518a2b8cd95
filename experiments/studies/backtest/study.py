"""What would each policy have cost on the recorded lives? No fitted distribution is involved."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from analytic.errors import InputError, require_count, require_number
from analytic.fitting.product_limit import RecordPricer
from experiments.advice.case import Case, case_of
from experiments.advice.decision import resolve_policy
from experiments.advice.today import todays_policy
from experiments.inputs.scenario import Scenario, ScenarioLike
from experiments.parts.repairs import at_virtual_ages
from experiments.records.history import History
from experiments.records.reader import HistoryLike
from experiments.records.vocabulary import State
from experiments.running import progress
from experiments.studies.backtest.groups import GroupBacktests
from experiments.studies.backtest.holdout import holdouts
from experiments.studies.backtest.repairs import mean_number_of, rate_on_record, repair_holdouts
from experiments.studies.backtest.result import Actual, Backtest, PricedPolicy
from experiments.studies.backtest.wording import too_short
from experiments.studies.shared.groups import study_groups
from experiments.studies.shared.opening import opened
from experiments.studies.shared.verdicts import prediction
from sim.policies import Age, Policy, Repair, RunToFailure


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
    repair: str | None = None,
) -> Backtest | GroupBacktests:
    """Prices `failure`, `age:T` and `repair:T` on the record; by default, running to failure and the optima.

    Out of sample, the age is chosen before `split_date` and on all but one of `folds` groups of vehicles.
    Both are set from the record when left out. `by`, `covariates`, `at` and `repair` are as in `fit`.
    """
    if folds is not None:
        require_count("folds", folds, at_least=2)
        require_number("folds", folds, below=101)
    settled, record = opened(scenario, history, by, covariates, at, repair)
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
    today = todays_policy(case) if scenario.current.policy or case.repair_fit else None
    optima += [today.label] if today and type(today) in (Age, Repair) and today.planned_age < math.inf else []
    asked = policies or ["failure"] * (not case.repair_fit) + optima
    chosen = {each.label: each for each in (resolve_policy(scenario, each) for each in asked)}
    for label, policy in chosen.items():
        if type(policy) not in (Age, RunToFailure, Repair):
            raise InputError(
                f"policy {label} depends on more than the length of each life, so it cannot be priced directly; "
                "run it on the record's lives with `wearout simulate --history FILE --lives record`"
            )
    with progress.task("Backtesting"):
        priced = [
            _repaired(case, each) if type(each) is Repair else _priced(scenario, case.pricer, each)
            for each in chosen.values()
        ]
        held = (repair_holdouts if case.repair_fit else holdouts)(case, folds, split_date)
    paid_for = at_virtual_ages(case.recorded, 1.0, with_repeats=True) if case.repair_fit else case.recorded
    return Backtest(case, priced, _actual(scenario, paid_for), held)


def _repaired(case: Case, policy: Repair) -> PricedPolicy:
    scenario, curve = case.scenario, mean_number_of(case.recorded)
    rates = {name: rate_on_record(curve, each, policy.age) for name, each in scenario.formula_objectives.items()}
    return PricedPolicy(
        policy.label,
        policy.age if policy.age < math.inf else None,
        rates,
        dict.fromkeys(rates),
        {name: prediction(scenario, policy, name) if case.repair_fit else None for name in rates},
        None if curve.covers(policy.age) else "too few machines were watched at some of the ages up to it",
    )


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
    table, rates = history.table, {}
    age, entry, count = (table[name].to_numpy(float) for name in ("age", "entry", "count"))
    failed, removed = ((table["state"] == state).to_numpy() for state in (State.FAILED, State.REMOVED))
    for name, objective in scenario.formula_objectives.items():
        price = objective.unplanned(is_repaired=bool(scenario.fit.repair))
        paid = objective.worth(age) * (objective.planned * removed + price * failed)
        paid += objective.use_until(age) - objective.use_until(entry)
        rates[name] = float(count @ paid / (count @ (objective.annuity(age) - objective.annuity(entry))))
    return Actual(rates, failures, planned, usage)

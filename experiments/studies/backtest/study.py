"""What would each policy have cost on the recorded lives? No fitted distribution is involved."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from analytic.errors import InputError, require_count, require_number
from experiments.advice.advising import Advice, advise, resolved
from experiments.advice.case import Case
from experiments.advice.examining import case_of
from experiments.advice.rules import REPAIR, family_of
from experiments.inputs.combinations import require_combinable
from experiments.inputs.scenario import Scenario
from experiments.inputs.settings import RepairSettings
from experiments.parts.repairs import at_virtual_ages
from experiments.records.history import History
from experiments.records.reader import HistoryLike
from experiments.records.vocabulary import State
from experiments.running import progress
from experiments.studies.backtest.groups import GroupBacktests
from experiments.studies.backtest.result import Actual, Backtest, PricedPolicy
from experiments.studies.backtest.wording import too_short
from experiments.studies.forecast.hindcasts import hindcasts, verdict_on
from experiments.studies.shared.from_record import Price
from experiments.studies.shared.groups import study_groups
from experiments.studies.shared.opening import Subject, opened, stated
from experiments.studies.shared.verdicts import prediction
from sim.policies import Age, Policy, RunToFailure

_WEAR = "wear readings hold no ended lives to price a rule on, so a backtest only forecasts from past dates"


def backtest(
    scenario: Subject = None,
    history: HistoryLike | None = None,
    *,
    policies: Sequence[str | Policy] = (),
    folds: int | None = None,
    split_date: str | None = None,
    by: str | None = None,
    covariates: str | Sequence[str] = (),
    at: Mapping[str, float | str] | None = None,
    repair: str | None = None,
    price: Price = None,
    failure_price: Price = None,
    currency: str | None = None,
) -> Backtest | GroupBacktests:
    """Prices rules on the record; by default, running to failure and the optima. Also forecasts from past dates.

    Out of sample, the rule is set before `split_date` and on all but one of `folds` groups of vehicles.
    Both are set from the record when left out. `by`, `covariates`, `at` and `repair` are as in `fit`.
    """
    if folds is not None:
        require_count("folds", folds, at_least=2)
        require_number("folds", folds, below=101)
    settled, record = opened(scenario, history, stated(by, covariates, at, repair, price, failure_price, currency))
    if record is None:
        raise InputError("a backtest needs a failure record; give one with --history")
    require_combinable({"backtest": True, "--parts-per-vehicle": record.like_parts > 1})
    asked = [policies] if isinstance(policies, str | Policy) else policies
    study = partial(backtest_case, policies=asked, folds=folds, split_date=split_date)
    if record.has_groups:
        return GroupBacktests(**study_groups(settled, record, study, needs_lifetime=False))
    case = case_of(settled, record, needs_lifetime=False)
    return study(case, advise(case) if case.fit else None)


def backtest_case(
    case: Case,
    advice: Advice | None,
    policies: Sequence[str | Policy] = (),
    folds: int | None = None,
    split_date: str | None = None,
) -> Backtest:
    past = hindcasts(case)
    advice = advice and advice.having(*verdict_on(past))
    if case.recorded.wear:  # it holds no ended lives to price a rule on
        if policies or folds or split_date or not past:
            raise InputError(
                _WEAR if past else f"{_WEAR}, which takes readings and removals over three months, with dates"
            )
        return Backtest(case, [], None, [], advice, past)
    optima = ["optimum", *(f"optimum:{name}" for name in case.scenario.objectives)] if advice else []
    today = advice and advice.choice.today
    usual = today and today.age < math.inf and (case.scenario.current.policy or case.repair_fit)
    case, chosen = resolved(
        case,
        advice,
        list(policies or (["failure"] if not case.repair_fit else []) + optima + (["today"] if usual else [])),
    )
    for setting in resolved(
        case, None, [policy for policy in policies if not str(policy).lower().startswith("optimum")]
    )[1]:
        if not ((family := family_of(setting)) and family.goes_by_lives):
            raise InputError(
                f"policy {setting.label} depends on more than the length of each life, "
                "so it cannot be priced directly; "
                "run it on the record's lives with `wearout simulate --history FILE --lives record`"
            )
    with progress.task("Backtesting"):
        priced = [_priced(case, setting) for setting in {policy.label: policy for policy in chosen}.values()]
        held = [] if advice is None else advice.held_out(folds, split_date)
    paid_for = at_virtual_ages(case.recorded, RepairSettings(), with_repeats=True) if case.repair_fit else case.recorded
    return Backtest(case, priced, _actual(case.scenario, paid_for), held, advice, past)


def _priced(case: Case, policy: Policy) -> PricedPolicy:
    scenario, family, age = case.scenario, family_of(policy), policy.planned_age
    rates, savings = family.on_record(case, policy) if family and family.goes_by_lives else ({}, {})
    objectives, is_repair, reason, bounds = scenario.formula_objectives, family is REPAIR, None, None
    if not rates and is_repair:
        reason = "too few machines were watched at some of the ages up to it"
    elif not rates and (family is None or not family.goes_by_lives):
        reason = "it depends on more than the length of each life"
    elif not rates:
        reason = too_short(case.pricer.empirical.last_age, scenario.age_unit)
        if type(policy) in (Age, RunToFailure) and not scenario.casing:
            bounds = {name: case.pricer.bounds(objective, age) for name, objective in objectives.items()}
    is_modelled = case.repair_fit or not is_repair
    return PricedPolicy(
        policy.label,
        age if age < math.inf else None,
        {name: rates.get(name) for name in objectives},
        {name: savings.get(name) for name in objectives},
        {name: prediction(scenario, policy, name) if is_modelled else None for name in objectives},
        reason,
        bounds,
        is_repair,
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

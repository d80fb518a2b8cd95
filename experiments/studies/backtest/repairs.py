"""`repair:T` priced from the record's mean cumulative number of failures."""

import math

import numpy as np

from analytic.errors import InputError
from analytic.fitting.product_limit import Interval
from analytic.fitting.recurrence import MeanNumber
from analytic.objective import Objective
from analytic.repairs import rate_with, repair_rate
from experiments.advice.case import Case
from experiments.advice.decision import repair_policy
from experiments.inputs.scenario import replaced
from experiments.parts.repairs import fit_repairs
from experiments.records.history import History
from experiments.studies.backtest.holdout import Holdout


def mean_number_of(history: History) -> MeanNumber:
    if history.sequences is None:
        raise InputError(
            f"{history.reading.source}: repair:T is priced on each machine's successive failures, by their readings or "
            "dates, and this record shows none"
        )
    return MeanNumber(history.sequences, overhauls_renew=True)


def rate_on_record(curve: MeanNumber, objective: Objective, age: float) -> Interval | None:
    if not curve.covers(age):
        return None
    numbers = vars(curve.interval(age, objective.discount)).values()
    return Interval(*(float(rate_with(objective, age, each)) for each in numbers))


def repair_holdouts(case: Case, folds: int | None, split_date: str | None) -> list[Holdout]:
    """Whole machines are held out, since each failure depends on those before it."""
    history = case.recorded
    if split_date:
        raise InputError("under --repair a date would cut each machine's run of failures in two; use --folds")
    names = np.unique(history.table["vehicle"])
    count = min(folds or min(history.lives.failures // 10, 5), len(names))
    fold_of = dict(zip(names, np.random.default_rng(case.seed).permutation(len(names)) % max(count, 1), strict=True))
    held = history.table["vehicle"].map(fold_of)
    return [
        _holdout(
            case,
            f"fold {fold + 1} of {count}, by vehicle",
            *(history.with_counts(history.table, rows) for rows in (held != fold, held == fold)),
        )
        for fold in range(count if count > 1 else 0)
    ]


def _holdout(case: Case, split: str, chosen_on: History, priced_on: History) -> Holdout:
    scenario, sizes = case.scenario, (len(chosen_on.table), len(priced_on.table))
    objective = scenario.formula_objectives[scenario.main_objective]
    try:
        fit, curve = fit_repairs(chosen_on, scenario.fit, case.seed), mean_number_of(priced_on)
    except InputError:
        return Holdout(split, *sizes, reason="one side of the split has too few failures")
    age = repair_policy(replaced(scenario, lifetime=fit.lifetime, repair={"q": fit.q})).age
    if age == math.inf or (rate := rate_on_record(curve, objective, age)) is None:
        return Holdout(split, *sizes, reason="the held-out machines were not watched at every age up to it")
    return Holdout(split, *sizes, age, float(repair_rate(fit.lifetime, objective, age, fit.q)), rate)

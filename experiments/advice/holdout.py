"""Out of sample: the rule is set on one part of the record and priced on the rest."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.product_limit import Interval
from experiments.advice.case import Case
from experiments.advice.evidence import COSTLY
from experiments.advice.rules import REPAIR, family_of
from experiments.advice.rules.family import RuleFamily
from experiments.inputs.combinations import require_combinable
from experiments.parts.repairs import at_virtual_ages
from experiments.records.cells.dates import date_of, day_of
from experiments.records.history import History
from sim.policies import RunToFailure

_FAILURES_A_FOLD = 10


@dataclass(frozen=True)
class Holdout:
    """The main objective on the held-out lives. `reason` says why a figure is missing."""

    split: str
    chosen_on: int
    priced_on: int
    age: float | None = None
    predicted: float | None = None
    rate: Interval | None = None
    saving: Interval | None = None
    reason: str = ""
    policy: str | None = None


def holdouts(case: Case, family: RuleFamily, folds: int | None = None, split_date: str | None = None) -> list[Holdout]:
    if case.fit is None or not case.has_lives:
        return []
    require_combinable({"--repair": case.repair_fit, "--split-date": split_date})
    return [_holdout(case, family, *split) for split in _splits(case, folds, split_date)]


def bears_out(found: list[Holdout]) -> bool | None:
    """Whether the rates on most held-out lives are as predicted; None if none could be priced."""
    priced = [holdout for holdout in found if holdout.rate and holdout.predicted]
    missed = sum(
        bool(holdout.rate and holdout.rate.low > (1 + COSTLY) * (holdout.predicted or 0))
        or bool(holdout.saving and holdout.saving.high < 0)
        for holdout in priced
    )
    return missed < len(priced) / 2 if priced else None


def _splits(case: Case, folds: int | None, split_date: str | None) -> Iterator[tuple[str, History, History]]:
    """Machines that are repaired are held out whole, since each failure depends on those before it."""
    history, are_whole = case.fitted.to_hold_out, bool(case.repair_fit)
    table = history.table
    if split_date or (history.is_dated and not are_whole and history.lives.failures >= 2 * _FAILURES_A_FOLD):
        day = (
            day_of(split_date, "--split-date")
            if split_date
            else table["ended_on"][np.isfinite(table["upper"])].median()
        )
        yield f"after {date_of(math.floor(day))}", history.until(math.floor(day)), history.since(math.floor(day))
    count, rng = folds or min(history.lives.failures // _FAILURES_A_FOLD, 5), np.random.default_rng(case.seed)
    codes, vehicles = pd.factorize(table["vehicle"], sort=True)
    if (count := min(count, len(vehicles)) if are_whole else count) < 2:
        return
    by_vehicle = len(vehicles) >= count
    if by_vehicle:
        shares = np.eye(count)[rng.permutation(len(vehicles))[codes] % count] * table[["count"]].to_numpy()
    else:
        table = table.sort_values(["age", "upper", "entry", "count", "mode"])
        parts, even = np.ceil(table[["count"]].to_numpy()), np.full(count, 1 / count)
        shares = rng.multinomial(parts[:, 0].astype(int), even) * (table[["count"]].to_numpy() / parts)
    for fold in range(count):
        held = shares[:, fold]
        name = f"fold {fold + 1} of {count}" + (", by vehicle" if by_vehicle else "")
        yield name, history.with_counts(table, table["count"] - held), history.with_counts(table, held)


def _holdout(case: Case, family: RuleFamily, split: str, chosen_on: History, priced_on: History) -> Holdout:
    sizes = round(chosen_on.table["count"].sum()), round(priced_on.table["count"].sum())
    if not all(sizes):
        return Holdout(split, *sizes, reason="one side of the split is empty")
    name = case.scenario.main_objective
    try:
        refitted = case.having(**case.fitted.refitted(chosen_on))
        policy = family.best(refitted) or RunToFailure()
        own = family_of(policy) or family
        predicted = (own.rates(refitted, policy) or {}).get(name)
        if case.repair_fit and family is not REPAIR and priced_on.sequences:
            priced_on = at_virtual_ages(priced_on, refitted.scenario.repair)
        rates, savings = own.on_record(Case(refitted.scenario, priced_on), policy)
    except InputError:
        return Holdout(split, *sizes, reason="no lifetime can be fitted to the first part")
    age, reason = policy.planned_age if policy.planned_age < math.inf else None, ""
    if name not in rates or (name not in savings and age and family is not REPAIR):
        reason = f"the held-out lives end too early to price {'running to failure' if rates else 'it'}"
    saving = savings.get(name) or (Interval(0.0, 0.0, 0.0) if rates and type(policy) is RunToFailure else None)
    return Holdout(split, *sizes, age, predicted, rates.get(name), saving, reason, policy.label)

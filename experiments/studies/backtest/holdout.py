"""Out of sample: the age is chosen on one part of the record and priced on the rest."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.product_limit import Interval, RecordPricer
from experiments.advice.case import Case
from experiments.advice.decision import decide
from experiments.inputs.scenario import replaced
from experiments.records.cells.dates import date_of, day_of
from experiments.records.history import History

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


def holdouts(case: Case, folds: int | None, split_date: str | None) -> list[Holdout]:
    if case.fit is None:
        return []
    return [_holdout(case, *split) for split in _splits(case, folds, split_date)]


def _splits(case: Case, folds: int | None, split_date: str | None) -> Iterator[tuple[str, History, History]]:
    history = case.history
    assert history is not None
    table = history.table
    if split_date or (history.is_dated and history.lives.failures >= 2 * _FAILURES_A_FOLD):
        day = (
            day_of(split_date, "--split-date")
            if split_date
            else table["ended_on"][np.isfinite(table["upper"])].median()
        )
        yield f"after {date_of(math.floor(day))}", history.until(math.floor(day)), history.since(math.floor(day))
    count = folds or min(history.lives.failures // _FAILURES_A_FOLD, 5)
    if count < 2:
        return
    rng = np.random.default_rng(case.seed)
    codes, vehicles = pd.factorize(table["vehicle"], sort=True)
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


def _holdout(case: Case, split: str, chosen_on: History, priced_on: History) -> Holdout:
    assert case.fit is not None
    sizes = round(chosen_on.table["count"].sum()), round(priced_on.table["count"].sum())
    if not all(sizes):
        return Holdout(split, *sizes, reason="one side of the split is empty")
    name = case.scenario.main_objective
    objective = case.scenario.formula_objectives[name]
    try:
        lifetime = case.fit.for_decisions(case.fit.chosen.refit(chosen_on.lives), chosen_on.lives)
        decision = decide(replaced(case.scenario, lifetime=lifetime))
    except InputError:
        return Holdout(split, *sizes, reason="no lifetime can be fitted to the first part")
    age, predicted = decision.age or math.inf, decision.rates[name]
    pricer = RecordPricer(priced_on.lives, case.seed, priced_on.vehicles)
    if not pricer.knows(age):
        return Holdout(split, *sizes, decision.age, predicted, reason="the held-out lives end too early to price it")
    rate = pricer.rate(objective, age)
    if not pricer.knows(math.inf):
        return Holdout(
            split,
            *sizes,
            decision.age,
            predicted,
            rate,
            reason="the held-out lives end too early to price running to failure",
        )
    return Holdout(split, *sizes, decision.age, predicted, rate, pricer.saving(objective, age))

"""What would each policy have cost on the recorded lives? No fitted distribution is involved."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError, require_count, require_number
from analytic.fitting.product_limit import Interval, RecordPricer
from experiments import progress
from experiments.formatting import number
from experiments.inputs.scenario import Scenario, ScenarioLike
from experiments.records.history import History
from experiments.records.reader import HistoryLike
from experiments.records.vocabulary import State
from experiments.studies.case import Case, prepare
from experiments.studies.decision import resolve_policy
from experiments.studies.holdout import Holdout, holdouts
from experiments.studies.result import Result, flat_table
from experiments.studies.verdicts import prediction
from sim.policies import Age, Policy, RunToFailure


@dataclass(frozen=True)
class PricedPolicy:
    """A rate is None when the record cannot show it; `reason` then says why, and `bounds` what can be said.

    savings: against running to failure, on the same lives. predicted: by the exact model with the fit.
    """

    policy: str
    age: float | None
    rates: dict[str, Interval | None]
    savings: dict[str, Interval | None]
    predicted: dict[str, float | None]
    reason: str | None = None
    bounds: dict[str, tuple[float, float]] | None = None


@dataclass(frozen=True)
class Actual:
    """What the fleet was charged for the replacements in the record, over the usage that it watched."""

    rates: dict[str, float]
    failures: int
    planned: int
    usage: float


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """`actual` is None if the record does not tell removed parts from running ones."""

    case: Case
    policies: list[PricedPolicy]
    actual: Actual | None
    out_of_sample: list[Holdout]
    own_notes: tuple[str, ...]
    command = "backtest"

    @property
    def notes(self) -> tuple[str, ...]:
        return self.case.notes + self.own_notes

    def own_fields(self) -> dict[str, Any]:
        return {"policies": self.policies, "actual": self.actual, "out_of_sample": self.out_of_sample}

    def _fields(self) -> dict[str, Any]:
        return self.own_fields() | self.case.fields()

    def tables(self) -> dict[str, pd.DataFrame]:
        unknown = dict.fromkeys(("estimate", "low", "high"))
        rows = [
            {"policy": each.policy, "objective": name, **(vars(rate) if rate else unknown)}
            | {"saving": each.savings[name] or unknown, "predicted": each.predicted[name], "reason": each.reason}
            | dict(zip(("at_least", "at_most"), each.bounds[name] if each.bounds else (None, None), strict=True))
            for each in self.policies
            for name, rate in each.rates.items()
        ]
        held = [
            vars(each) | {"rate": each.rate or unknown, "saving": each.saving or unknown} for each in self.out_of_sample
        ]
        return {"backtest": flat_table(rows)} | ({"out_of_sample": flat_table(held)} if held else {})


def backtest(
    scenario: ScenarioLike = None,
    history: HistoryLike | None = None,
    *,
    policies: Sequence[str | Policy] = (),
    folds: int | None = None,
    split_date: str | None = None,
) -> Backtest:
    """Prices `failure` and `age:T` policies on the record; by default, running to failure and the optima.

    Out of sample, the age is chosen before `split_date` and on all but one of `folds` groups of vehicles.
    Both are set from the record when left out.
    """
    if folds is not None:
        require_count("folds", folds, at_least=2)
        require_number("folds", folds, below=101)
    case = prepare(scenario, history, needs_lifetime=False)
    if case.history is None:
        raise InputError("a backtest needs a failure record; give one with --history")
    return backtest_case(case, [policies] if isinstance(policies, str | Policy) else policies, folds, split_date)


def backtest_case(
    case: Case, policies: Sequence[str | Policy] = (), folds: int | None = None, split_date: str | None = None
) -> Backtest:
    scenario, history = case.scenario, case.history
    assert history is not None
    optima = ["optimum", *(f"optimum:{name}" for name in scenario.objectives)] if case.fit else []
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
        pricer = RecordPricer(history.lives, case.seed)
        priced = [_priced(scenario, pricer, policy) for policy in chosen.values()]
        held = holdouts(case, folds, split_date)
    notes = []
    if history.lives.has_intervals:
        notes.append("Failures known only to an interval were spread evenly across it for the backtest.")
    if (first := history.lives.entry.min()) > 0:
        notes.append(
            f"No part was watched before age {number(first)}, so the backtest assumes that none fails earlier."
        )
    return Backtest(case, priced, _actual(scenario, history), held, tuple(notes))


def _priced(scenario: Scenario, pricer: RecordPricer, policy: Policy) -> PricedPolicy:
    age, objectives = policy.planned_age, scenario.formula_objectives
    known, comparable = pricer.knows(age), pricer.knows(math.inf) and age < math.inf
    reason = (
        f"the record ends at {number(pricer.empirical.last_age)} {scenario.age_unit} with parts unfailed, "
        "so it cannot show how long they would have lasted"
    )
    return PricedPolicy(
        policy=policy.label,
        age=age if age < math.inf else None,
        rates={name: pricer.rate(objective, age) if known else None for name, objective in objectives.items()},
        savings={name: pricer.saving(objective, age) if comparable else None for name, objective in objectives.items()},
        predicted={name: prediction(scenario, policy, name) for name in objectives},
        reason=None if known else reason,
        bounds=None if known else {name: pricer.bounds(objective, age) for name, objective in objectives.items()},
    )


def _actual(scenario: Scenario, history: History) -> Actual | None:
    lives = history.lives
    if history.count(State.UNFAILED) or lives.has_intervals:
        return None
    failures, planned = lives.failures, history.count(State.REMOVED)
    usage = float((lives.count * (lives.lower - lives.entry)).sum())
    rates = {}
    for name, objective in scenario.formula_objectives.items():
        use = np.sum(lives.count * (objective.use_phase.total(lives.lower) - objective.use_phase.total(lives.entry)))
        rates[name] = float(objective.planned * (failures + planned) + objective.failure * failures + use) / usage
    return Actual(rates, failures, planned, usage)

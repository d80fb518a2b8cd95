"""The budget of each coming year, under the recommended rule and today's."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError, require_count, require_number
from analytic.fitting.product_limit import Interval
from analytic.numerics import Array
from analytic.outlook import Parts, outlook, value_for_ever
from analytic.prospects import limits
from analytic.repairs import Process
from experiments.report.result import flat_table
from experiments.running import progress
from experiments.studies.shared.case import Case
from experiments.studies.shared.habit import todays_policy
from experiments.studies.shared.verdicts import LEVEL, TOLERANCE, Outcome
from sim.estimates import t_quantile
from sim.outlook import play_years
from sim.policies import Age, Policy, Repair, RunToFailure

_MOST_YEARS, _MOST_LIVES, _MOST_PARTS = 200, 400, 20_000
_STEPS = 5e6
"""The work spent on playing one rule out, in steps of one part."""
_GRID_ERROR = 0.002


@dataclass(frozen=True, eq=False)
class Years:
    """One rule. `expected` has a row a year: planned replacements, failures, and each objective's charges.

    present: each objective's value of those years, at its own discount rate. for_ever: the same without end, if finite.
    drawn, drawn_present: the same as they might turn out, by chance and doubt. verdict: the simulation's on `expected`.
    """

    policy: str
    names: list[str]
    expected: Array
    present: Array
    for_ever: dict[str, float]
    overdue: float
    verdict: Outcome
    drawn: Array = field(repr=False)
    drawn_present: Array = field(repr=False)

    def interval(self, year: int, column: int) -> Interval:
        mean = float(self.expected[year, column])
        return Interval(mean, *limits(self.drawn[:, year, column], mean))

    @property
    def present_values(self) -> dict[str, Interval]:
        values = zip(self.names, self.present.tolist(), self.drawn_present.T, strict=True)
        return {name: Interval(mean, *limits(drawn, mean)) for name, mean, drawn in values}

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"year": year + 1, "planned": self.interval(year, 0), "failures": self.interval(year, 1)}
            | {"totals": {name: self.interval(year, 2 + place) for place, name in enumerate(self.names)}}
            for year in range(len(self.expected))
        ]

    def to_dict(self) -> dict[str, Any]:
        values = {"present_values": self.present_values, "present_values_for_ever": self.for_ever}
        return {"policy": self.policy, "years": self.rows(), "overdue": self.overdue, "verdict": self.verdict} | values


@dataclass(frozen=True, eq=False)
class Budget:
    """`today` is None if that rule is unknown, or is one that a budget cannot follow."""

    recommended: Years
    today: Years | None

    @property
    def rules(self) -> dict[str, Years]:
        return {name: each for name, each in vars(self).items() if each}

    def to_dict(self) -> dict[str, Any]:
        return {name: each and each.to_dict() for name, each in vars(self).items()}

    def table(self) -> pd.DataFrame:
        return flat_table(
            [{"rule": name, "policy": each.policy} | row for name, each in self.rules.items() for row in each.rows()]
        )


def require_budgetable(case: Case, years: int) -> None:
    require_count("years", years)
    require_number("years", years, below=_MOST_YEARS + 1)
    others = {
        "[retreading], since the record does not say which tread each part is on": case.scenario.casing,
        "wear readings": case.history and case.history.wear,
        "--covariate": case.history and case.recorded.covariates is not None,
    }
    for other in (name for name, is_given in others.items() if is_given):
        raise InputError(
            f"--years follows alike parts by their ages, so it cannot take {other}; use simulate's yearly figures"
        )


def budget(case: Case, policy: Policy, parts: Parts, counts: Array, years: int) -> Budget:
    total = int(counts.sum())
    size = min(total, _MOST_PARTS)
    parts = parts.take(np.searchsorted(counts.cumsum(), (np.arange(size) + 0.5) * total / size))
    own, today = _years(case, policy, parts, years, total / size), todays_policy(case)
    if today is None or type(today) not in (Age, RunToFailure, Repair):
        return Budget(own, None)
    return Budget(own, own if today == policy else _years(case, today, parts, years, total / size))


def added_up(budgets: list[Budget], seed: int) -> Budget:
    """Of groups, whose chance and doubt are their own."""
    rng = np.random.default_rng(seed)

    def total(all_years: list[Years]) -> Years:
        picks = [rng.integers(len(each.drawn), size=2000) for each in all_years]
        verdicts = {each.verdict for each in all_years}
        return Years(
            "each group's own",
            all_years[0].names,
            np.sum([each.expected for each in all_years], axis=0),
            np.sum([each.present for each in all_years], axis=0),
            {
                name: sum(each.for_ever[name] for each in all_years)
                for name in all_years[0].names
                if all(name in each.for_ever for each in all_years)
            },
            sum(each.overdue for each in all_years),
            "rejected" if "rejected" in verdicts else "inconclusive" if "inconclusive" in verdicts else "confirmed",
            np.sum([each.drawn[own] for each, own in zip(all_years, picks, strict=True)], axis=0),
            np.sum([each.drawn_present[own] for each, own in zip(all_years, picks, strict=True)], axis=0),
        )

    todays = [each.today for each in budgets if each.today]
    return Budget(total([each.recommended for each in budgets]), total(todays) if len(todays) == len(budgets) else None)


def _years(case: Case, policy: Policy, parts: Parts, years: int, weight: float) -> Years:
    """Each of `parts` stands for `weight` of them."""
    objectives, age = case.scenario.formula_objectives, policy.planned_age
    q = case.scenario.repair.q if type(policy) is Repair else None
    if q is None:  # a part that is no longer repaired is still as worn as its repairs left it
        parts = Parts(parts.virtual, parts.virtual, parts.pace)
    lives = years * parts.pace.max() / float(case.lifetime.limited_moment(1, age))
    expected = outlook(case.lifetime, objectives, parts, age, q, years) if lives <= _MOST_LIVES else None
    if expected is None or not (lives := max(lives, expected.failures.sum() / len(parts.age))) <= _MOST_LIVES:
        raise InputError(
            f"under {policy.label}, {years} years hold over {_MOST_LIVES} lives or repairs of a part; use fewer"
        )
    means = np.column_stack([expected.planned, expected.failures, *expected.totals.values()])
    present, rng = np.array(list(expected.present_values.values())), np.random.default_rng(case.seed)
    draws = int(np.clip(_STEPS / len(parts.age) / (years + lives), 40, 100_000))

    def played(process: Process, count: int) -> tuple[Array, Array]:
        columns, most = (parts.age, parts.virtual, parts.pace), round(20 * lives / years) + 50
        own = None if q is None else process.q
        return play_years(process.lifetime, list(objectives.values()), columns, age, own, years, count, rng, most)

    with progress.task("Budgeting"):
        drawn = witness = played(Process(case.lifetime, case.scenario.repair.q), draws)
        if processes := case.plausible_processes[: int(np.clip(20_000 / (3 * years + lives), 100, 400))]:
            each = (played(process, max(min(draws, 4000) // len(processes), 1)) for process in processes)
            drawn = tuple(map(np.concatenate, zip(*each, strict=True)))  # type: ignore[assignment]
    simulated = np.column_stack([witness[0][:, :, :2].reshape(draws, -1), witness[0].sum(axis=1), witness[1]])
    predicted = np.concatenate([means[:, :2].ravel(), means.sum(axis=0), present])
    for_ever = {
        name: weight * value_for_ever(case.lifetime, each, parts, age)
        for name, each in objectives.items()
        if each.discount and q is None
    }
    return Years(
        policy.label,
        list(objectives),
        weight * means,
        weight * present,
        for_ever,
        weight * np.count_nonzero(parts.age >= age),
        _verdict(predicted, simulated, len(objectives), LEVEL / (case.fit.among if case.fit else 1) / 2),
        weight * drawn[0],
        weight * drawn[1],
    )


def _verdict(predicted: Array, simulated: Array, objectives: int, level: float) -> Outcome:
    """Each year's counts, then their sums, and last each objective's sum and present value."""
    draws = len(simulated)
    errors = simulated.std(axis=0) / math.sqrt(draws)
    unseen = np.where(np.arange(len(errors)) < len(errors) - 2 * objectives, 2 / draws, 0)  # events too rare to show
    margins = t_quantile(level / len(errors), draws) * np.hypot(errors, unseen)
    if (np.abs(predicted - simulated.mean(axis=0)) > margins + _GRID_ERROR * np.abs(predicted) + 1e-12).any():
        return "rejected"
    return "confirmed" if (margins <= TOLERANCE * predicted)[-2 * objectives :].all() else "inconclusive"

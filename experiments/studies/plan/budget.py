"""What each coming year takes under a rule."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analytic.fitting.product_limit import Interval
from analytic.numerics import Array
from analytic.prospects import limits
from experiments.report.result import flat_table
from experiments.studies.shared.verdicts import Outcome


@dataclass(frozen=True, eq=False)
class Years:
    """One rule. `expected` has a row a year: planned replacements, failures, and each objective's charges.

    present: each objective's value of those years, at its own discount rate. for_ever: the same without end, if finite.
    drawn, drawn_present: the same as they might turn out, by chance and doubt.
    verdict: the simulation's on `expected`; None if no formula follows this rule, so that `expected` is simulated.
    """

    policy: str
    names: list[str]
    expected: Array
    present: Array
    for_ever: dict[str, float]
    overdue: float
    verdict: Outcome | None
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
            next(each for each in ("rejected", "inconclusive", "confirmed", None) if each in verdicts),
            np.sum([each.drawn[own] for each, own in zip(all_years, picks, strict=True)], axis=0),
            np.sum([each.drawn_present[own] for each, own in zip(all_years, picks, strict=True)], axis=0),
        )

    todays = [each.today for each in budgets if each.today]
    return Budget(total([each.recommended for each in budgets]), total(todays) if len(todays) == len(budgets) else None)


def budget_fields(budget: Budget | None) -> dict[str, Any]:
    return {"budget": budget.to_dict()} if budget else {}


def budget_tables(budget: Budget | None) -> dict[str, pd.DataFrame]:
    return {"years": budget.table()} if budget else {}

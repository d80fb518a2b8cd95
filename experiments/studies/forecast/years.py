"""What each coming period takes under a rule."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from analytic.fitting.product_limit import Interval
from analytic.numerics import Array
from analytic.prospects import limits
from experiments.report.brief import brief, flat_table
from experiments.studies.shared.verdicts import Outcome

COUNTS = ("planned", "failures", "spares", "new", "retreads")
FIGURES = (*COUNTS, "purchases", "spend")
"""purchases: the price of the spares. spend: that and every other charge of the cost but its use phase."""
COLUMNS = dict(zip(FIGURES, (0, 1, -5, -4, -3, -2, -1), strict=True))
TRACKED = ("planned", "failures", "spend")


@brief
@dataclass(frozen=True, eq=False)
class Years:
    """One rule. `expected` has a row a year, or for another period: the COLUMNS, around each objective's charges.

    present: each objective's value of those years, at its own discount rate. for_ever: the same without end, if finite.
    drawn, drawn_present: the same as they might turn out, by chance and doubt.
    track, drawn_track: what is TRACKED, by the end of each equal step of the first row.
    verdict: the simulation's on `expected`; None if that was not asked for, or `expected` is itself simulated.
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
    track: Array = field(repr=False)
    drawn_track: Array = field(repr=False)

    def column(self, objective: str) -> int:
        return 2 + self.names.index(objective)

    def interval(self, year: int, column: int) -> Interval:
        mean = float(self.expected[year, column])
        low, high = limits(self.drawn[:, year, column], mean)
        if column in map(COLUMNS.get, COUNTS):
            return Interval(mean, math.floor(low + 1e-6), math.ceil(high - 1e-6))
        return Interval(mean, low, high)

    def of(self, figure: str, year: int = 0) -> Interval:
        return self.interval(year, COLUMNS[figure])

    def stock(self, chance: float) -> int:
        """The spares that last through the first period with this chance."""
        return math.ceil(np.quantile(self.drawn[:, 0, COLUMNS["spares"]], chance, method="inverted_cdf") - 1e-6)

    def steps(self) -> list[dict[str, Interval]]:
        return [
            {name: Interval(mean, *limits(self.drawn_track[:, step, place], mean)) for place, (name, mean) in row}
            for step, means in enumerate(self.track.tolist())
            for row in [enumerate(zip(TRACKED, means, strict=True))]
        ]

    def first(self) -> "Years":
        return replace(self, expected=self.expected[:1], drawn=self.drawn[:, :1])

    @property
    def present_values(self) -> dict[str, Interval]:
        values = zip(self.names, self.present.tolist(), self.drawn_present.T, strict=True)
        return {name: Interval(mean, *limits(drawn, mean)) for name, mean, drawn in values}

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"year": year + 1}
            | {name: self.of(name, year) for name in FIGURES}
            | {"totals": {name: self.interval(year, self.column(name)) for name in self.names}}
            for year in range(len(self.expected))
        ]

    def to_dict(self) -> dict[str, Any]:
        values = {"present_values": self.present_values, "present_values_for_ever": self.for_ever}
        return {"policy": self.policy, "years": self.rows(), "overdue": self.overdue, "verdict": self.verdict} | values


@brief
@dataclass(frozen=True, eq=False)
class Budget:
    """`today` is None if that rule is unknown, or is one that a budget cannot follow."""

    recommended: Years
    today: Years | None

    @property
    def rules(self) -> dict[str, Years]:
        return {name: years for name, years in vars(self).items() if years}

    def to_dict(self) -> dict[str, Any]:
        return {name: years and years.to_dict() for name, years in vars(self).items()}

    def table(self) -> pd.DataFrame:
        return flat_table(
            [{"rule": name, "policy": years.policy} | row for name, years in self.rules.items() for row in years.rows()]
        )


def added_up(groups: list[Years], seed: int) -> Years:
    """Of groups, whose chance and doubt are their own."""
    rng, verdicts, names = np.random.default_rng(seed), {years.verdict for years in groups}, groups[0].names
    picks = [rng.integers(len(years.drawn), size=8000 // len(years.expected) + 500) for years in groups]
    totals: dict[str, Any] = {
        name: np.sum([getattr(years, name) for years in groups], axis=0) for name in ("expected", "present", "track")
    }
    for name in ("drawn", "drawn_present", "drawn_track"):
        totals[name] = sum(getattr(years, name)[own] for years, own in zip(groups, picks, strict=True))
    return Years(
        policy="each group's own",
        names=names,
        for_ever={
            name: sum(years.for_ever[name] for years in groups)
            for name in names
            if all(name in years.for_ever for years in groups)
        },
        overdue=sum(years.overdue for years in groups),
        verdict=next(value for value in ("rejected", "inconclusive", "confirmed", None) if value in verdicts),
        **totals,
    )

"""What a record shows to have happened, to hold a forecast against."""

import math
from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from experiments.advice.case import Case
from experiments.inputs.scenario import Scenario
from experiments.records.history import History
from experiments.records.vocabulary import State
from sim.fleet import DAYS_A_YEAR


@dataclass(frozen=True)
class Totals:
    """So many `failures` and `planned` removals in so much `use`. Their spares took the `purchases`, which are part of
    what was spent `on_failures` and `on_planned`."""

    failures: int = 0
    planned: int = 0
    use: float = 0.0
    purchases: float = 0.0
    on_failures: float = 0.0
    on_planned: float = 0.0

    @property
    def spend(self) -> float:
        return self.on_failures + self.on_planned

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(*(mine + its for mine, its in zip(astuple(self), astuple(other), strict=True)))

    def __sub__(self, other: "Totals") -> "Totals":
        return self + Totals(*(-total for total in astuple(other)))


def totals_of(history: History) -> Totals:
    ended, table = endings(history), history.table
    use = float(table["count"] @ (table["age"] - table["entry"]))
    return Totals(round(ended["failures"].sum()), round(ended["planned"].sum()), use)


def spent(ended: pd.DataFrame, scenario: Scenario, history: History) -> Totals:
    """These endings at the scenario's prices, each with a stop to itself and a new part."""
    found, is_repaired = Totals(), bool(scenario.fit.repair)
    for name, own in ended.groupby("group") if scenario.groups and history.has_groups else [("", ended)]:
        prices = scenario.of_group(str(name)) if name else scenario
        cost, (failures, planned) = prices.formula_objectives[prices.cost_objective], own[["failures", "planned"]].sum()
        purchases = cost.replacement * (planned + failures * (not is_repaired))
        paid = cost.unplanned(is_repaired) * failures, cost.planned * planned
        found += Totals(round(failures), round(planned), 0.0, purchases, *paid)
    return found


def last_year(case: Case, today: float) -> Totals | None:
    """None unless the record shows all of it, and what was bought."""
    if case.history is None or case.scenario.casing or not first_day(case.recorded) <= today - DAYS_A_YEAR:
        return None
    found = spent(between(case.recorded, today - DAYS_A_YEAR, today), case.scenario, case.recorded)
    return found if found.planned or not case.recorded.wear else None


def endings(history: History) -> pd.DataFrame:
    """The lives that ended, with how many were `failures` and `planned`. A part that was worn out has failed."""
    table = history.table
    failed, removed = np.isfinite(table["upper"]), table["state"] == State.REMOVED
    if history.wear:
        readings = history.readings
        failed |= removed & (readings.most_worn > readings.allowance + readings.step / 4)
    return table.assign(failures=table["count"] * failed, planned=table["count"] * (removed & ~failed))[
        failed | removed
    ]


def places(table: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(table[["vehicle", "position"]].astype(str))


def between(history: History, first: float, last: float, running: pd.DataFrame | None = None) -> pd.DataFrame:
    """The endings after the day `first` and up to `last`; with `running`, only at the places of those parts."""
    ended = endings(history)
    ended = ended[(ended["ended_on"] > first) & (ended["ended_on"] <= last)]
    return ended if running is None else ended[places(ended).isin(places(running))]


def first_day(history: History) -> float:
    """From which every ending is known; NaN if they are not dated."""
    table = history.table
    if history.lives.has_intervals or table["ended_on"].isna().any():
        return math.nan
    return float(table["watched_on"].quantile(0.02, "lower"))

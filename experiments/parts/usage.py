"""What a dated record says about each vehicle: how much it is used, and whether it is still there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.inputs.scenario import Scenario
from experiments.records.history import History
from experiments.records.vocabulary import State
from experiments.report.formatting import listed, objective_text, percent
from sim.fleet import DAYS_A_YEAR

_LEAST_DAYS = 30
_SILENT_DAYS = 365


def _dated(history: History) -> pd.DataFrame:
    table = history.table
    return table[(table["vehicle"] != "") & table["watched_on"].notna() & table["ended_on"].notna()]


def daily_usage(history: History) -> pd.Series:
    """By vehicle, for those whose dated lives span a month. Empty if the ages are themselves the calendar."""
    lives = _dated(history)
    if history.wear:  # its dates span each part's whole age
        lives = lives.assign(entry=0.0, watched_on=lives["ended_on"] - lives["days"])
    spans = pd.DataFrame({"used": lives["age"] - lives["entry"], "days": lives["ended_on"] - lives["watched_on"]})
    totals = spans.groupby(lives["vehicle"]).sum()
    totals = totals[(totals["days"] >= _LEAST_DAYS) & (totals["used"] > 0)]
    return totals["used"] / totals["days"] if "fitted" in history.table or history.wear else pd.Series(dtype=float)


def mean_daily_usage(history: History) -> float | None:
    """Over the vehicles, or else over the parts of a sheet of wear readings."""
    if not (usage := daily_usage(history)).empty:
        return float(usage.mean())
    dated = history.table[history.table["days"] > 0] if history.wear else history.table[:0]
    return float(dated["age"].sum() / dated["days"].sum()) if len(dated) else None


def silent_vehicles(history: History) -> pd.Index:
    """Those with no row in the record's last year, nor within three times the usual gap between a vehicle's rows."""
    table = history.table[(history.table["vehicle"] != "") & history.table["ended_on"].notna()]
    days = table[["vehicle", "ended_on"]].drop_duplicates().sort_values("ended_on").groupby("vehicle")["ended_on"]
    last, usual = days.max(), np.nan_to_num(days.diff().mean())
    return last.index[last.max() - last > max(_SILENT_DAYS, 3 * usual)]


@dataclass(frozen=True, eq=False)
class Whereabouts:
    """Of the vehicles in a whole record, which a group of its lives would show only in part.

    pace: the use in a day over all dated lives, or NaN.
    """

    usage: pd.Series
    silent: pd.Index
    last_day: float
    pace: float

    @classmethod
    def of(cls, history: History | None) -> "Whereabouts":
        if history is None:
            return cls(pd.Series(dtype=float), pd.Index([]), np.nan, np.nan)
        table = history.table[history.table["ended_on"] > history.table["watched_on"]]
        used, days = table["age"] - table["entry"], table["ended_on"] - table["watched_on"]
        pace = float(used @ table["count"] / (days @ table["count"])) if used.sum() > 0 else np.nan
        return cls(daily_usage(history), silent_vehicles(history), float(history.table["ended_on"].max()), pace)

    @property
    def present_usage(self) -> pd.Series:
        present = self.usage[~self.usage.index.isin(self.silent)]
        return self.usage if present.empty else present


def is_timed(history: History) -> bool:
    return bool((history.table["ended_on"] > history.table["watched_on"]).any())


def yearly_usage(scenario: Scenario, history: History) -> dict[str, float]:
    """The use of all parts of each group in a year; empty unless that is known for every group.

    It comes from a group's own [fleet], or else the pace and the running parts in a dated record, or else [fleet],
    with as many to a vehicle as the record shows.
    """
    table, found = history.table, {}
    table = table.assign(entry=0.0, watched_on=table["ended_on"] - table["days"]) if history.wear else table
    table = table.assign(days=(table["ended_on"] - table["watched_on"]) * table["count"])
    present = table["state"].isin([State.RUNNING, State.UNFAILED]) & ~table["vehicle"].isin(silent_vehicles(history))
    for name, own in table.groupby("group"):
        fleet, running = scenario.of_group(str(name)).fleet, float(own["count"][present].sum())
        dated = own[own["days"].notna()]
        used, days = float(dated["count"] @ (dated["age"] - dated["entry"])), float(dated["days"].sum())
        if fleet and "fleet" in scenario.own_tables(str(name)):
            daily = fleet.daily_usage * fleet.parts
        elif days and present.any():
            daily = used / days * running
        elif days:
            daily = used / (table["ended_on"].max() - table["watched_on"].min())
        elif fleet:
            places = own[own["vehicle"] != ""].groupby("vehicle")["position"].nunique()
            daily = fleet.daily_usage * fleet.vehicles * (places.mean() if len(places) else 1)
        else:
            return {}
        found[str(name)] = daily * DAYS_A_YEAR
    return found


def on_discounting(scenario: Scenario) -> tuple[str, ...]:
    dated = {name: objective for name, objective in scenario.dated_objectives.items() if objective.discount_rate}
    if not dated:
        return ()
    rates = listed(
        [f"{objective_text(name)} at {percent(objective.discount_rate)}" for name, objective in dated.items()]
    )
    year = scenario.require_calendar("discounting")
    text = f"Discounted a year: {rates}. Such a rate is the level charge with the same present value."
    if scenario.unit != "years" or abs(year - 1) > 0.01:
        text += f" A year is {year:,.6g} {scenario.age_unit}"
        is_assumed = not scenario.fleet and not any(
            objective.usage_a_year for objective in scenario.objectives.values()
        )
        text += "; if parts also stand idle, give the objective its usage_a_year." if is_assumed else "."
    return (text,)

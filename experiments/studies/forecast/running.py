"""The parts that are running, as they stand on the record's last day."""

import numpy as np
import pandas as pd

from analytic.errors import InputError
from experiments.advice.case import Case
from experiments.inputs.scenario import Scenario
from experiments.parts.usage import Whereabouts
from experiments.records.vocabulary import State, folded
from experiments.report.formatting import counted, some_of
from sim.fleet import DAYS_A_YEAR, Fleet

_BROUGHT_FORWARD = (
    "Ages are brought forward from each vehicle's last row to the record's last date, at its usual usage."
)


def running_in(case: Case, vehicles: Whereabouts) -> tuple[pd.DataFrame, list[str]]:
    """With notes. Beside a record's columns, each part has its `daily` use, its vehicle's `odometer`, its `kind` of
    position (−1 if unknown), and the part of its age that repairs have `undone`."""
    running, notes = _recorded(case) if case.history else _stated(case.scenario.fleet or Fleet(1, 1.0)), []
    source = case.recorded.reading.source if case.history else ""
    if len(gone := running[running["vehicle"].isin(vehicles.silent)]):
        running = running.drop(gone.index)
        names = sorted(set(gone["vehicle"]))
        what = f"{counted(round(gone['count'].sum()), 'part')} on {counted(len(names), 'vehicle')}"
        notes.append(f"Set aside, with no row for over a year: {what} ({some_of(names, 10)}).")
    if running.empty:
        raise InputError(f"{source} shows no part as running; add them, with their present ages")
    if (running["count"] % 1).any():
        raise InputError(f"{source} weights its running parts, and a plan needs whole ones")
    usage = daily = running["vehicle"].map(vehicles.usage).astype(float)
    daily = daily.fillna(vehicles.present_usage.median())
    if "days" in running:  # a sheet of readings dates each part
        own_pace = (running["age"] / running["days"]).where(running["days"] > 0)
        daily = daily.fillna(own_pace).fillna(own_pace.median())
    daily = daily.fillna(daily_use(case.scenario, vehicles))
    unseen = ((vehicles.last_day - running["ended_on"]) * (daily if "days" in running else usage)).fillna(0.0)
    if unseen.any():
        notes.append(_BROUGHT_FORWARD)
    running = running.assign(age=running["age"] + unseen, daily=daily)
    running = running.assign(odometer=running["fitted"] + running["age"])
    return running.sort_values(["age", "vehicle", "position"], ascending=[False, True, True]), notes


def daily_use(scenario: Scenario, vehicles: Whereabouts) -> float:
    """Of a part whose vehicle's own is unknown; NaN if nothing tells. Hours may be of work, and not of the calendar."""
    is_stated = scenario.fleet or any(objective.usage_a_year for objective in scenario.objectives.values())
    if scenario.usage_a_year and (is_stated or (np.isnan(vehicles.pace) and scenario.unit != "hours")):
        return scenario.require_calendar("a plan") / DAYS_A_YEAR if not scenario.fleet else scenario.fleet.daily_usage
    return vehicles.pace


def _stated(fleet: Fleet) -> pd.DataFrame:
    if fleet.start in ("staggered", "history"):
        raise InputError(
            "--years needs the parts' present ages: list them as fleet.start, or give a record with --history"
        )
    ages = np.resize(0.0 if fleet.start == "new" else fleet.start, fleet.parts)
    (ages, kinds), counts = np.unique([ages, np.resize(fleet.kind_of, fleet.parts)], axis=1, return_counts=True)
    kinds = kinds.astype(int)
    named = {"vehicle": "", "position": [fleet.kinds[kind].name for kind in kinds], "row": np.arange(len(ages)) + 1}
    known = {"age": ages, "count": counts, "undone": 0.0, "ended_on": np.nan, "fitted": -ages, "kind": kinds}
    return pd.DataFrame(known | named)


def _recorded(case: Case) -> pd.DataFrame:
    table, fleet = case.fitted.since_new, case.scenario.fleet
    table = table if "fitted" in table and not case.repair_fit else table.assign(fitted=np.nan)
    table = table[table["state"].isin([State.RUNNING, State.UNFAILED])]
    kinds = dict(zip(map(folded, fleet.position_names), fleet.kind_of.tolist(), strict=True)) if fleet else {}
    kinds |= {folded(kind.name): place for place, kind in enumerate(case.kinds)}
    known = {name: kinds.get(folded(name), -1) for name in table["position"].unique()}
    return table.assign(kind=table["position"].map(known))

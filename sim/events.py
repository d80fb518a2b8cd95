"""The event table: a row for every life that a replication saw within its horizon."""

import numpy as np
import pandas as pd

from sim.fleet import HOURS_A_DAY
from sim.record import Record
from sim.replication import replicate
from sim.world import Plan


def event_table(plan: Plan, seed: int, replication: int) -> pd.DataFrame:
    """`event` is "failure", "planned", "repair" (a failure that leaves the part on), or "running" on the last day.

    `life` counts a position's parts from 1, and `fitted` and `odometer` are where each began and ended.
    """
    records: list[Record] = []
    replicate(plan, seed, replication, records.append)
    # A vehicle's odometer on the last day is known only now.
    table = pd.concat([_rows(record) for record in records], ignore_index=True)
    table = table.sort_values(["vehicle", "position", "fitted", "odometer"], kind="stable")
    table.insert(3, "life", _numbered(table))
    table = table.sort_values(["day", "vehicle", "position", "life"], ignore_index=True)
    table["position"] = np.array(plan.world.fleet.position_names, dtype=object)[table["position"]]
    return table


def _numbered(table: pd.DataFrame) -> pd.Series:
    ends = (table["event"] != "repair").astype(int)
    return ends.groupby([table["vehicle"], table["position"]]).cumsum() - ends + 1


def _rows(record: Record) -> pd.DataFrame:
    group, stop = record.group, record.stop
    horizon, last_day = group.horizon[record.vehicle], group.plan.world.fleet.days
    ended = record.removed <= horizon
    odometer = np.minimum(record.removed, horizon)
    day = record.removed / group.daily_usage[record.vehicle] if stop is None else stop.arrived
    columns = {
        "day": np.where(ended, day, last_day),
        "vehicle": group.first + record.vehicle + 1,
        "position": record.position,
        "event": np.where(ended, np.where(record.failed, "failure", "planned"), "running"),
        "fitted": record.fitted,
        "odometer": odometer,
        "age": odometer - record.fitted,
    }
    if stop is not None:
        columns["hours_waiting"] = (stop.started - stop.arrived) * HOURS_A_DAY * ended
        columns["hours_down"] = (stop.left - stop.arrived) * HOURS_A_DAY * ended
    if record.details and group.plan.world.retreading:
        columns |= {"tread": record.details.tread, "scrapped": record.details.scrapped & ended}
    seen = ended | (record.fitted < horizon)
    if record.repaired is not None:
        columns["event"], seen = (
            np.where(record.repaired, "repair", columns["event"]),
            seen & (ended | ~record.repaired),
        )
    return pd.DataFrame({name: np.broadcast_to(column, seen.shape)[seen] for name, column in columns.items()})

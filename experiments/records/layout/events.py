"""What a record says happened, as one table of events, whichever shape it has."""

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.records.layout.draft import Draft

_EVENTS = {
    "fitted": ("fitted", "fitted_on"),
    "seen": ("odometer", "date"),
    "removed": ("removed", "removed_on"),
    "running": ("current", ""),
}
"""The roles of the clock and of the date, for each kind."""


def values_of(draft: Draft, role: str) -> Array:
    """For every row; NaN where there is none."""
    if not draft.has(role):
        return np.full(len(draft.table.rows), np.nan)
    column = draft.column(role)
    if role in ("fitted_on", "date", "removed_on", "in_service"):
        values = column.days(draft.settings.dates or "dmy")
    else:
        values = column.numbers(draft.decimals.get(draft.roles[role][0], ".")).values
    return np.where(np.isfinite(values), values, np.nan)


def events_of(draft: Draft) -> pd.DataFrame:
    """A row for each fitting, visit and removal: its `index` in the table, `kind`, `vehicle`, `clock` and `day`."""
    vehicles = draft.labels("vehicle") if draft.has("vehicle") else None
    vehicle = np.where(vehicles.holds(""), -1, vehicles.codes) if vehicles else np.full(len(draft.table.rows), -1)
    found = []
    for kind, roles in enumerate(_EVENTS.values()):
        if draft.has_any(*roles):
            clock, day = (values_of(draft, role) for role in roles)
            index = np.flatnonzero(~(np.isnan(clock) & np.isnan(day))).astype(np.int32)
            own = {"index": index, "kind": np.int8(kind), "vehicle": vehicle[index]}
            found.append(pd.DataFrame(own | {"clock": clock[index], "day": day[index]}, copy=False))
    empty = pd.DataFrame(columns=["index", "kind", "vehicle", "clock", "day"], dtype=float)
    return found[0] if len(found) == 1 else pd.concat(found or [empty], ignore_index=True)


def role_of(kind: int, value: str) -> str:
    """That holds an event's "clock" or its "day"."""
    return list(_EVENTS.values())[kind][value == "day"]


def places_of(draft: Draft) -> Array:
    """For every row, a code for its vehicle and position."""
    place = np.zeros(len(draft.table.rows), dtype=np.int64)
    for labels in (draft.labels(role) for role in ("vehicle", "position") if draft.has(role)):
        place = place * len(labels.values) + labels.codes
    return place


def stints_of(draft: Draft) -> tuple[pd.DataFrame, str, str] | None:
    """Where each row's part was, from its `start` to its `end`, with the roles of those two."""
    pairs = (("fitted", "removed"), ("fitted", "odometer"), ("fitted", "current"), ("fitted_on", "removed_on"))
    if (roles := next((pair for pair in pairs if draft.has(*pair)), None)) is None:
        return None
    stints = pd.DataFrame(
        {"place": places_of(draft), "start": values_of(draft, roles[0]), "end": values_of(draft, roles[1])}
    )
    return stints[draft.kept].dropna(subset="start"), *roles


def along(known: pd.DataFrame, given: str, sought: str, at: Array | float, pace: float) -> Array:
    """One vehicle's clock at a day, or its day at a clock: between its other events, and at its pace beyond them."""
    known = known.sort_values([given, sought])
    own, others = known[given].to_numpy(), known[sought].to_numpy()
    rate = pace if sought == "clock" else 1 / pace
    return np.asarray(np.interp(at, own, others) + rate * (at - np.clip(at, own[0], own[-1])))

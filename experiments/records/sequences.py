"""Which life followed which."""

import numpy as np
import pandas as pd

from analytic.fitting.recurrence import Sequences
from experiments.records.vocabulary import State

_SLACK = 0.05
"""The share of a typical life by which the next may begin early or late, and still follow it."""


def sequences_of(table: pd.DataFrame) -> Sequences | None:
    """The order of rows proves nothing, as files get sorted. A place whose lives overlap is really several."""
    if "fitted" in table:
        began, ended = table["fitted"], table["fitted"] + table["age"]
    else:
        began, ended = table["watched_on"], table["ended_on"]
    failed = np.isfinite(table["upper"])
    if began.isna().all() or (table["count"] != 1).any() or (failed & (table["upper"] != table["age"])).any():
        return None
    places = table.groupby([name for name in ("vehicle", "position", "group") if name in table]).ngroup().to_numpy()
    order = np.lexsort([ended, began, places])
    place, gap = places[order], began.to_numpy()[order] - np.roll(ended.to_numpy()[order], 1)
    slack, is_next = _SLACK * (ended - began).median(), np.diff(place, prepend=-1) == 0
    state = table["state"].to_numpy()[order]
    failed, removed = state == State.FAILED, state == State.REMOVED
    follows = is_next & (np.abs(gap) <= slack) & np.roll(failed | removed, 1)
    follows &= ~np.isin(place, place[is_next & (gap < -slack)])
    if not follows.any():
        return None
    age, entry = (table[name].to_numpy(float)[order] for name in ("age", "entry"))
    repeats = table["repeats"].to_numpy()[order] if "repeats" in table else 0
    vehicles = pd.factorize(table["vehicle"], sort=True)[0][order]
    prior = table["prior"].to_numpy()[order] * ~is_next if "prior" in table else 0.0
    return Sequences(order, vehicles, follows, age, entry, failed * (1 + repeats), removed, prior)

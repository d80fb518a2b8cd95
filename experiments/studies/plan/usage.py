"""What a dated record says about each vehicle: how much it is used, and whether it is still there."""

import numpy as np
import pandas as pd

from experiments.records.history import History

_LEAST_DAYS = 30
_SILENT_DAYS = 365


def _dated(history: History) -> pd.DataFrame:
    table = history.table
    return table[(table["vehicle"] != "") & table["watched_on"].notna() & table["ended_on"].notna()]


def daily_usage(history: History) -> pd.Series:
    """By vehicle, for those whose dated lives span a month. Empty if the ages are themselves the calendar."""
    lives = _dated(history)
    spans = pd.DataFrame({"used": lives["age"] - lives["entry"], "days": lives["ended_on"] - lives["watched_on"]})
    totals = spans.groupby(lives["vehicle"]).sum()
    totals = totals[(totals["days"] >= _LEAST_DAYS) & (totals["used"] > 0)]
    return totals["used"] / totals["days"] if "fitted" in history.table else pd.Series(dtype=float)


def silent_vehicles(history: History) -> pd.Index:
    """Those with no row in the record's last year, nor within three times the usual gap between a vehicle's rows."""
    table = history.table[(history.table["vehicle"] != "") & history.table["ended_on"].notna()]
    days = table[["vehicle", "ended_on"]].drop_duplicates().sort_values("ended_on").groupby("vehicle")["ended_on"]
    last, usual = days.max(), np.nan_to_num(days.diff().mean())
    return last.index[last.max() - last > max(_SILENT_DAYS, 3 * usual)]


def unseen_use(history: History, running: pd.DataFrame, usage: pd.Series) -> pd.Series:
    """What each running part has done between its vehicle's last row and the record's."""
    days = history.table["ended_on"].max() - running["ended_on"]
    return (days * running["vehicle"].map(usage).astype(float)).fillna(0.0)

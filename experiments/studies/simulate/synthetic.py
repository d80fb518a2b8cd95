"""A simulated fleet's events, written the way a workshop would have logged them."""

import math

import numpy as np
import pandas as pd

_FIRST_DAY = pd.Timestamp("2020-01-01")


_ACTIONS = {"failure": "failed", "repair": "failed", "planned": "planned replacement", "running": "reading"}


def synthetic_log(events: pd.DataFrame, unit: str | None) -> pd.DataFrame:
    """Each position's first fitting, every replacement, and each vehicle's last reading."""
    first = events[events["life"] == 1].drop_duplicates(["vehicle", "position"])
    # Parts that are old at the start were fitted before day 0, so the odometer must not start at 0.
    lead = -first.groupby("vehicle")["fitted"].min()
    last = events.loc[events.groupby("vehicle")["odometer"].idxmax()]
    pace = (last["odometer"] / events["day"].max()).set_axis(last["vehicle"]).clip(lower=1e-300)
    earlier = (first["fitted"] / first["vehicle"].map(pace)).clip(lower=-36_500)
    rows = [
        first.assign(odometer=first["fitted"], day=earlier, action="fitted"),
        events[events["event"] != "running"].assign(action=lambda table: table["event"].map(_ACTIONS)),
        last.assign(position="", day=events["day"].max(), action="reading"),
    ]
    log = pd.concat(rows, ignore_index=True)
    odometer = log["odometer"] + log["vehicle"].map(lead)
    # Whole units for a tire; more digits where lives are short, so that none is rounded to nothing.
    places = max(0, 2 - math.floor(math.log10(events["age"][events["age"] > 0].min())))
    table = pd.DataFrame(
        {
            "date": (np.datetime64(_FIRST_DAY, "D") + np.floor(log["day"]).to_numpy(int)).astype(str),
            "vehicle": log["vehicle"],
            "position": log["position"],
            f"odometer ({unit})" if unit else "odometer": odometer.round(places)
            if places
            else odometer.round().astype(int),
            "action": log["action"],
            "source": "synthetic",
        }
    )
    return table.iloc[np.lexsort([log["vehicle"], log["day"]])].reset_index(drop=True)

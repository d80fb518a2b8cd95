"""The lives of a record along each vehicle's odometer or calendar."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from experiments.records.vocabulary import State
from experiments.report.style import BLUE, GREEN, GREY, ORANGE, axis, legend, rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_ENDS = {
    State.FAILED: ("x", ORANGE),
    State.REMOVED: ("o", BLUE),
    State.RUNNING: (">", GREEN),
    State.UNFAILED: ("s", GREEN),
    State.CONTINUED: ("|", BLUE),
}


_MOST_MARKS = 20_000


def timeline_chart(timeline: pd.DataFrame, label: str, ax: Axes | None = None) -> Axes:
    """A line for each life, with a mark for how it ended. A gap is a stretch in which no part was watched."""
    codes, places = pd.factorize((timeline["vehicle"] + " " + timeline["position"]).str.strip())
    ax = axis(ax, "The lives as they were rebuilt", label)
    is_dense = len(timeline) > _MOST_MARKS
    ax.hlines(codes, timeline["from"], timeline["to"], color=GREY, linewidth=1, rasterized=is_dense)
    for state, (marker, colour) in _ENDS.items():
        if (ended := np.asarray(timeline["status"] == state)).any():
            ends = timeline["to"][ended]
            ax.plot(ends, codes[ended], marker, color=colour, markersize=4.5, label=str(state), rasterized=is_dense)
    rows(ax, places, 18)
    if timeline["to"].dtype.kind == "M":
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    legend(ax, 3)
    return ax

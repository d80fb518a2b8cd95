"""What all figures share. Series differ in marker or dash as well as in colour.

Matplotlib is slow to import, so here and in every study's `figures` it is loaded only to draw.
"""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from analytic.errors import unknown
from experiments.inputs.scenario import Scenario
from experiments.report.formatting import HasInterval, one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes


# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"


INK, GREY = "#222222", "#777777"


SIZE = (5.2, 3.6)
_TITLE: dict[str, Any] = {"loc": "left", "fontweight": "bold", "y": 1.0}
"""With its height given, Matplotlib does not measure all the ticks again to place it."""


_COLOURS, _MARKERS, _DASHES = (BLUE, ORANGE, GREEN, PINK, INK, AMBER, SKY), "osD^vPX*", ("-", "--", "-.", ":")


def line_style(place: int) -> dict[str, Any]:
    return {"color": _COLOURS[place % len(_COLOURS)], "linestyle": _DASHES[place % len(_DASHES)]}


def point_style(place: int) -> dict[str, Any]:
    return {"color": _COLOURS[place % len(_COLOURS)], "marker": _MARKERS[place % len(_MARKERS)], "linestyle": "none"}


def text(words: str, width: int = 58, most_lines: int = 3) -> str:
    """A user's words, wrapped, and with nothing that Matplotlib would read as mathematics.

    Too many lose their middle, since names often differ at their ends.
    """
    lines = textwrap.wrap(words := one_line(words), width)
    if len(lines) > most_lines:
        start = words[: width // 2] if most_lines == 1 else ""
        lines = [*lines[: most_lines - 1], f"{start}…{words[len(start) + 1 - width :]}"]
    return "\n".join(lines).replace("$", r"\$")


def told_apart(names: Sequence[str], width: int, most_lines: int = 3) -> list[str]:
    """As `text`. They are numbered if some would look alike: when shortened, or as boxes where a script has no font."""
    shown = {text(name, width, most_lines) for name in names}
    may_be_boxes = len(shown) > 1 and re.search(r"[\u0700-\u1dff\u2e80-\U0010ffff]", "".join(shown))
    are_distinct = len(shown) == len(set(names)) and not may_be_boxes
    return [
        text(name if are_distinct else f"{place}. {name}", width, most_lines) for place, name in enumerate(names, 1)
    ]


def titled(draw: Callable[..., Axes], names: Sequence[str], place: int, ax: Axes | None = None) -> Axes:
    """The figure of one of several groups, with its name above the title."""
    ax = draw(ax=ax)
    name = told_apart(names, 44)[place]
    ax.set_title(f"{name}\n{ax.get_title('left')}", fontsize=11, **_TITLE)
    return ax


def _room(ax: Axes) -> tuple[float, float]:
    """The width and the height that an axis has with its labels, as shares of the usual ones, up to 1."""
    cell, figure = ax.get_subplotspec(), np.array(ax.figure.bbox.size) / ax.figure.dpi
    if cell is None:
        shares = np.array(ax.get_position().size) * 1.25
    else:
        rows, columns = cell.get_gridspec().get_geometry()
        shares = np.array([len(cell.colspan) / columns, len(cell.rowspan) / rows])
    wide, high = np.clip(figure * shares / SIZE, 0.4, 1).tolist()
    return wide, high


def axis(ax: Axes | None, title: str, x_label: str, y_label: str = "") -> Axes:
    from matplotlib.ticker import MaxNLocator

    from experiments.report.ticks import PlainTicks

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    wide, high = _room(ax)
    size = 10 if wide > 0.85 else 8.5
    ax.set_title(text(title, round(46 * wide * 10 / size - 6 * (wide < 0.85))), fontsize=size + 1, **_TITLE)
    ax.set_xlabel(text(x_label, round(480 * wide / size)), fontsize=size)
    ax.set_ylabel(text(y_label, round(360 * high / size)), fontsize=size)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(color="#E8E8E8")
    ax.tick_params(labelsize=size - 1)
    for scale, ticks in ((ax.xaxis, max(round(5 * wide), 3)), (ax.yaxis, max(round(6 * high), 3))):
        scale.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        scale.set_major_formatter(PlainTicks())
    return ax


def logarithmic(ax: Axes, which: str) -> None:
    """With plain labels, and more than one of them even within a single decade."""
    from matplotlib.ticker import MaxNLocator

    from experiments.report.ticks import PlainTicks

    ax.set(**{f"{which}scale": "log"})
    scale = ax.xaxis if which == "x" else ax.yaxis
    low, high = sorted(scale.get_view_interval())
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
    if high > 8 * low:
        multiples = (1, 2, 5) if high < 100 * low else (1,)
        ticks = [multiple * 10.0**power for power in decades[:: len(decades) // 7 + 1] for multiple in multiples]
    shown = [tick for tick in ticks if low <= tick <= high]
    scale.set_ticks(shown, [PlainTicks()(tick) for tick in shown])
    scale.set_ticks([], minor=True)


def rows(ax: Axes, labels: Iterable[str], width: int = 26) -> None:
    """Names the rows of a chart that reads from the top."""
    from matplotlib.ticker import MaxNLocator

    names = list(labels)
    inches_a_row = (0.9 * ax.get_window_extent().height / ax.figure.dpi) / max(len(names), 1)
    names = told_apart(names, round(width * max(_room(ax)[0], 0.7)), int(np.clip(inches_a_row / 0.15, 1, 3)))
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))


def reaches(intervals: Sequence[HasInterval]) -> np.ndarray:
    """Intervals as `errorbar` wants them; one with no limits gets no bar."""
    both = (
        np.array([[interval.estimate - interval.low, interval.high - interval.estimate] for interval in intervals])
        .reshape(-1, 2)
        .T
    )
    return np.where(np.isfinite(both), np.maximum(both, 0), 0.0)


def legend(ax: Axes, columns: int = 2) -> None:
    """Below the axis, where it can hide no data."""
    from matplotlib.transforms import ScaledTranslation

    is_narrow = _room(ax)[0] < 0.85
    drop = (0.5 + 0.17 * ax.get_xlabel().count("\n")) * (0.8 if is_narrow else 1)
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.42, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans),
        ncols=min(columns, 2) if is_narrow else columns,
        frameon=False,
        fontsize=7 if is_narrow else 9,
        columnspacing=0.8,
        handletextpad=0.4 if is_narrow else 0.8,
    )


def chosen(scenario: Scenario, objective: str | None) -> str:
    if objective is not None and objective not in scenario.objectives:
        raise unknown("objective", objective, scenario.objectives)
    return objective or scenario.main_objective

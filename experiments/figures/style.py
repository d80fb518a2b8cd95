"""What all figures share. Series differ in marker or dash as well as in colour."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, MaxNLocator

from analytic.errors import InputError, unknown
from experiments.formatting import HasInterval, one_line
from experiments.inputs.scenario import Scenario
from experiments.studies.run import Run

T = TypeVar("T")

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"
INK, GREY = "#222222", "#777777"
SIZE = (5.2, 3.6)
_COLOURS, _MARKERS, _DASHES = (BLUE, ORANGE, GREEN, PINK, INK, AMBER, SKY), "osD^vPX*", ("-", "--", "-.", ":")


def line_style(place: int) -> dict[str, Any]:
    return {"color": _COLOURS[place % len(_COLOURS)], "linestyle": _DASHES[place % len(_DASHES)]}


def point_style(place: int) -> dict[str, Any]:
    return {"color": _COLOURS[place % len(_COLOURS)], "marker": _MARKERS[place % len(_MARKERS)], "linestyle": "none"}


def text(words: str, width: int = 58) -> str:
    """A user's words, wrapped, and with nothing that Matplotlib would read as mathematics."""
    return textwrap.fill(one_line(words), width, max_lines=3, placeholder=" …").replace("$", r"\$")


class _PlainTicks(Formatter):
    """Every tick in full and to the same place, never with an offset or a factor in the corner."""

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        step = abs(values[1] - values[0]) if len(values) > 1 else 1.0
        places = max(0, -math.floor(math.log10(step) + 1e-9))
        if places > 7 or max(map(abs, values), default=0) >= 1e10:
            return [self(round(value / step) * step) for value in values]
        return [f"{round(value, places) + 0.0:,.{places}f}".replace("-", "−") for value in values]

    def __call__(self, value: float, pos: int | None = None) -> str:
        return (f"{value:,.0f}" if 1e3 <= abs(value) < 1e10 else f"{value:.4g}").replace("-", "−")


def axis(ax: Axes | None, title: str, x_label: str, y_label: str = "") -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    ax.set_title(text(title, 46), loc="left", fontsize=11, fontweight="bold")
    ax.set_xlabel(text(x_label, 50))
    ax.set_ylabel(text(y_label, 36))
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(color="#E8E8E8")
    ax.tick_params(labelsize=9)
    for each, ticks in ((ax.xaxis, 5), (ax.yaxis, 6)):
        each.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        each.set_major_formatter(_PlainTicks())
    return ax


def logarithmic(ax: Axes, which: str) -> None:
    """With plain labels, and more than one of them even within a single decade."""
    ax.set(**{f"{which}scale": "log"})
    scale = ax.xaxis if which == "x" else ax.yaxis
    low, high = sorted(scale.get_view_interval())
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
    if high > 8 * low:
        multiples = (1, 2, 5) if high < 100 * low else (1,)
        ticks = [each * 10.0**power for power in decades[:: len(decades) // 7 + 1] for each in multiples]
    shown = [tick for tick in ticks if low <= tick <= high]
    scale.set_ticks(shown, [_PlainTicks()(tick) for tick in shown])
    scale.set_ticks([], minor=True)


def rows(ax: Axes, labels: Iterable[str], width: int = 26) -> None:
    """Names the rows of a chart that reads from the top."""
    names = [text(label, width) for label in labels]
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))


def reaches(intervals: Sequence[HasInterval]) -> np.ndarray:
    """Intervals as `errorbar` wants them; one with no limits gets no bar."""
    both = np.array([[each.estimate - each.low, each.high - each.estimate] for each in intervals]).reshape(-1, 2).T
    return np.where(np.isfinite(both), np.maximum(both, 0), 0.0)


def legend(ax: Axes, columns: int = 2) -> None:
    """Below the axis, where it can hide no data."""
    below = ax.transAxes + ax.figure.dpi_scale_trans.inverted()
    height = below.transform((0, 1))[1] - below.transform((0, 0))[1]
    drop = 0.5 + 0.17 * ax.get_xlabel().count("\n")
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.42, -drop / height),
        ncols=columns,
        frameon=False,
        fontsize=9,
        columnspacing=1,
    )


def part(result: object, kind: type[T]) -> T:
    """The result itself, or the one of this kind that it holds."""
    held: list[object] = [result, getattr(getattr(result, "case", None), "fit", None)]
    if isinstance(result, Run):
        held += [result.solution, result.simulation, result.backtest, result.audit]
    for each in held:
        if isinstance(each, kind):
            return each
    raise InputError(f"this figure draws a {kind.__name__}, and a {type(result).__name__} holds none")


def chosen(scenario: Scenario, objective: str | None) -> str:
    if objective is not None and objective not in scenario.objectives:
        raise unknown("objective", objective, scenario.objectives)
    return objective or scenario.main_objective

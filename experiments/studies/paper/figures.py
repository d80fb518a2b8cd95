"""The paper's figures, drawn afresh."""

from __future__ import annotations

from typing import TYPE_CHECKING

from analytic.errors import unknown
from experiments.report.result import part
from experiments.report.style import INK, axis, legend, line_style
from experiments.studies.paper.result import Paper

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def paper_figure(result: Paper, figure: str, ax: Axes | None = None) -> Axes:
    """One of the paper's Figures 3 to 8 drawn afresh, by its number: "3", "5a", "7b"."""
    plots = part(result, Paper).plots
    if figure not in plots:
        raise unknown("figure", figure, plots)
    plot = plots[figure]
    ax = axis(ax, f"{figure}. {plot.title}", plot.x_label, plot.y_label)
    for place, (label, (x, y)) in enumerate(plot.lines.items()):
        ax.plot(x, y, label=label, **line_style(place))
    for (label, level), dash in zip(plot.levels.items(), (":", "-."), strict=False):
        ax.axhline(level, color=INK, linewidth=1, linestyle=dash, label=label)
    if len(plot.lines) + len(plot.levels) > 1:
        legend(ax, 3)
    return ax

"""The assumptions about the record, with a picture of each that failed."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from experiments.advice.advising import Advice
from experiments.advice.checked import Checked, Sketch
from experiments.report.blocks import Chart, Section, Table
from experiments.report.formatting import sentence
from experiments.report.style import axis, legend, line_style, point_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 1500


def sketch_of(check: Checked, sketch: Sketch, ax: Axes | None = None) -> Axes:
    ax = axis(
        ax,
        f"{'Not so' if check.outcome == 'failed' else 'In doubt'}: {check.assumption[0].lower()}{check.assumption[1:]}",
        sketch.x_label,
        sketch.y_label,
    )
    for place, (name, (x, y)) in enumerate(sketch.points.items()):
        shown, size = slice(None, None, len(x) // _MOST_POINTS + 1), 2.5 if len(x) > 1 else 7
        style = point_style(place)
        style.update(markersize=size, alpha=0.6)
        ax.plot(x[shown], y[shown], label=name, **style)
    for place, (name, (x, y)) in enumerate(sketch.lines.items(), len(sketch.points)):
        ax.plot(x, y, label=name, **line_style(place))
    if sketch.is_by_year:
        ax.xaxis.set_major_formatter("{x:.6g}")
    if not sketch.y_label:  # single values, side by side
        ax.set_yticks([])
        ax.set_xlim(left=0)
    legend(ax, 3)
    return ax


def checks_section(advice: Advice) -> Section:
    checks = sorted(advice.checks, key=lambda check: ("failed", "untestable", "passed").index(check.outcome))
    rows = [[check.assumption, check.outcome, f"{sentence(check.text)}."] for check in checks]
    charts = [
        Chart(f"check {check.key}", f"{sentence(check.text)}.", partial(sketch_of, check, check.sketch))
        for check in checks
        if check.sketch
    ]
    table = Table(["Assumed of the record", "Outcome", "What was seen"], rows, words=(0, 1, 2))
    return Section("What the fit assumes", [table, *charts] if rows else [], in_terminal=False)

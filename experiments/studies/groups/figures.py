"""The groups side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from experiments.report.formatting import HasInterval
from experiments.report.style import axis, point_style, reaches, rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def comparison(values: Mapping[str, HasInterval], title: str, label: str, ax: Axes | None = None) -> Axes:
    """An interval far wider than the rest runs off the edge, so that it does not squeeze them."""
    ax, shown = axis(ax, title, label), list(values.values())
    estimates = [interval.estimate for interval in shown]
    ax.errorbar(estimates, range(len(shown)), xerr=reaches(shown), capsize=3, **point_style(0))
    (low, high), reach = ax.get_xlim(), max(map(abs, estimates))
    if reach:
        ax.set_xlim(max(low, min(estimates) - reach), min(high, max(estimates) + reach))
    rows(ax, values, 30)
    return ax

"""The coming years as a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from analytic.errors import InputError
from experiments.report.formatting import objective_text, sentence
from experiments.report.result import Result
from experiments.report.style import BLUE, INK, ORANGE, axis, chosen, legend, reaches

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def years_chart(result: Result, objective: str | None = None, ax: Axes | None = None) -> Axes:
    """Each year's charges under the planned rule, with their 95% range, and under today's."""
    from matplotlib.ticker import MaxNLocator

    if (budget := getattr(result, "budget", None)) is None:
        raise InputError("this figure draws a plan that was made with years=")
    scenario = result.scenario  # type: ignore[attr-defined]
    name, own = chosen(scenario, objective), budget.recommended
    column, years = 2 + own.names.index(name), np.arange(len(own.expected)) + 1
    ax = axis(ax, f"{sentence(objective_text(name))} in each year", "Year", scenario.objectives[name].unit or name)
    ax.bar(years, own.expected[:, column], color=BLUE, alpha=0.6, label="this plan")
    ranges = reaches([own.interval(year - 1, column) for year in years])
    ax.errorbar(years, own.expected[:, column], ranges, fmt="none", color=INK, linewidth=0.8, label="95% range")
    if budget.today and budget.today is not own:
        ax.plot(years, budget.today.expected[:, column], "D-", color=ORANGE, markersize=4, label="today's rule")
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    ax.set_xlim(0.4, len(years) + 0.6)
    legend(ax, 3)
    return ax

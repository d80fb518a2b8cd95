"""The coming years as a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from analytic.errors import InputError
from experiments.report.formatting import objective_text, sentence
from experiments.report.result import Result
from experiments.report.style import BLUE, GREY, INK, ORANGE, axis, chosen, legend, reaches

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def years_chart(result: Result, objective: str | None = None, ax: Axes | None = None) -> Axes:
    """Each year's planned replacements and failures, or an objective's charges, beside those under today's rule."""
    from matplotlib.ticker import MaxNLocator

    if (budget := getattr(result, "budget", None)) is None:
        raise InputError("this figure draws a plan that was made with years=")
    scenario, own = result.scenario, budget.recommended  # type: ignore[attr-defined]
    years = np.arange(len(own.expected)) + 1
    if objective is None:
        ax, columns = axis(ax, "Work in each year", "Year", "Parts"), [0, 1]
        ax.bar(years, own.expected[:, 0], color=BLUE, alpha=0.6, label="planned")
        ax.bar(years, own.expected[:, 1], bottom=own.expected[:, 0], color=GREY, hatch="///", label="failures")
    else:
        name = chosen(scenario, objective)
        ax = axis(ax, f"{sentence(objective_text(name))} in each year", "Year", scenario.objectives[name].unit or name)
        columns = [own.column(name)]
        ax.bar(years, own.expected[:, columns[0]], color=BLUE, alpha=0.6, label="this plan")
        ranges = reaches([own.interval(year - 1, columns[0]) for year in years])
        ax.errorbar(years, own.expected[:, columns[0]], ranges, fmt="none", color=INK, linewidth=0.8, label="95% range")
    if budget.today and budget.today is not own:
        today = budget.today.expected[:, columns].sum(axis=1)
        ax.plot(years, today, "D-", color=ORANGE, markersize=4, label="today's rule")
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    ax.set_xlim(0.4, len(years) + 0.6)
    legend(ax, 3)
    return ax

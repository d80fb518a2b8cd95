"""Outputs against inputs, and what drives them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analytic.errors import InputError, unknown
from experiments.report.formatting import rate_unit
from experiments.report.result import part
from experiments.report.style import BLUE, ORANGE, axis, chosen, legend, logarithmic, point_style, reaches, rows, text
from experiments.studies.sweep.result import Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_OUTPUTS = {"optimal_age": "optimal age", "saving": "saving", "difference": "simulated difference"}


def sweep_plot(
    result: Sweep, key: str, output: str = "optimal_age", objective: str | None = None, ax: Axes | None = None
) -> Axes:
    """One varied `key` against the "optimal_age", the "saving", or each policy's simulated "difference"."""
    sweep = part(result, Sweep)
    scenario, name = sweep.case.scenario, chosen(sweep.case.scenario, objective)
    if key not in sweep.study.vary:
        raise unknown("varied key", key, sweep.study.vary)
    if output not in _OUTPUTS or output not in sweep.table:
        raise unknown("output", output, (each for each in _OUTPUTS if each in sweep.table))
    unit = scenario.age_unit if output == "optimal_age" else rate_unit(scenario, name)
    ax = axis(ax, f"{name}: {_OUTPUTS[output]}", key, f"{_OUTPUTS[output].capitalize()} ({unit})")
    table = sweep.table[sweep.table["objective"] == name]
    if not pd.api.types.is_numeric_dtype(table[key]):
        codes, levels = pd.factorize(table[key].astype(str))
        table = table.assign(**{key: codes})
        ax.set_xticks(range(len(levels)), [text(level, 14) for level in levels])
    groups = table.groupby("policy", sort=False) if output == "difference" else [("", table.drop_duplicates("point"))]
    for place, (policy, points) in enumerate(groups):
        many = len(points) > 1000
        errors = None
        if output == "difference" and not many:
            errors = (points["difference_high"] - points["difference"]).fillna(0)
        style: dict[str, Any] = point_style(place) | {
            "markersize": 1.5 if many else 4,
            "alpha": 0.8,
            "rasterized": many,
        }
        ax.errorbar(points[key], points[output], errors, label=text(f" {policy}", 28) if policy else None, **style)
    if output == "difference":
        legend(ax)
    elif output == "optimal_age" and len(never := table[key][table[output].isna()].unique()):
        top = ax.get_xaxis_transform()
        ax.plot(never, np.ones(len(never)), "^", color=ORANGE, transform=top, clip_on=False, label="run to failure")
        legend(ax)
    if isinstance(written := sweep.study.vary[key].written, dict) and written.get("log"):
        ax.set_xlim(written["low"] / 1.05, written["high"] * 1.05)
        logarithmic(ax, "x")
    return ax


def sobol_chart(
    result: Sweep, output: str = "optimal_age", objective: str | None = None, ax: Axes | None = None
) -> Axes:
    """The share of the variance of the "optimal_age" or the "saving" that each input causes."""
    sweep = part(result, Sweep)
    name = chosen(sweep.case.scenario, objective)
    if output not in sweep.indices.get(name, {}):
        raise InputError(
            f"this sweep has no Sobol indices for the {output} of {name}: it does not vary, or indices is 0"
        )
    ranked = dict(sorted(sweep.indices[name][output].items(), key=lambda pair: -pair[1].total.estimate))
    ax = axis(ax, f"Drivers of the {name} {_OUTPUTS[output]}", "Share of the variance (95%)")
    alone, total = [each.first_order for each in ranked.values()], [each.total for each in ranked.values()]
    places = np.arange(len(ranked))
    ax.barh(places - 0.2, [each.estimate for each in alone], 0.38, xerr=reaches(alone), color=BLUE, label="alone")
    ax.barh(
        places + 0.2,
        [each.estimate for each in total],
        0.38,
        xerr=reaches(total),
        color="white",
        edgecolor=ORANGE,
        hatch="////",
        label="with interactions",
    )
    rows(ax, (key.replace("objectives.", "") for key in ranked))
    legend(ax)
    return ax

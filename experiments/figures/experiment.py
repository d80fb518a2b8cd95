"""Figures of the audit of assumptions, of a sweep, and of the paper."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analytic.errors import InputError, unknown
from experiments.figures.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    axis,
    chosen,
    legend,
    line_style,
    logarithmic,
    part,
    point_style,
    reaches,
    rows,
    text,
)
from experiments.formatting import rate_unit
from experiments.studies.assumptions import Audit
from experiments.studies.paper.study import Paper
from experiments.studies.run import Run
from experiments.studies.sweep import Sweep

_OUTPUTS = {"optimal_age": "optimal age", "saving": "saving", "difference": "simulated difference"}


def regret_chart(result: Audit | Run, objective: str | None = None, ax: Axes | None = None) -> Axes:
    """What keeping the recommended age costs when each assumption is broken, largest first."""
    audit = part(result, Audit)
    name = chosen(audit.case.scenario, objective)
    findings = sorted(audit.findings, key=lambda each: -each.effects[name].relative_regret)
    effects = [each.effects[name] for each in findings]
    regrets = [effect.regret.times(100 / effect.simulated.estimate) for effect in effects]
    ax = axis(ax, f"Regret in {name}", "% of the rate, at assumed sizes (95%)")
    for loses, style in (
        (False, {"color": BLUE, "label": "regret"}),
        (True, {"color": ORANGE, "hatch": "////", "label": "and worse than run to failure"}),
    ):
        if places := [place for place, effect in enumerate(effects) if (effect.beats_failure is False) == loses]:
            shown = [regrets[place] for place in places]
            ax.barh(places, [each.estimate for each in shown], 0.65, xerr=reaches(shown), edgecolor="white", **style)  # type: ignore[arg-type]
    for place, effect in enumerate(effects):
        if not effect.regret_resolved:
            end = max(regrets[place].high, 0)
            ax.annotate(
                "not resolved", (end, place), (4, 0), textcoords="offset points", va="center", fontsize=8, color=GREY
            )
    rows(ax, (each.key for each in findings))
    legend(ax)
    return ax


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

"""Outputs against inputs, and what drives them."""

from __future__ import annotations

from collections.abc import Sequence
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
    from matplotlib.axis import Axis


_OUTPUTS = {"optimal_age": "optimal age", "saving": "saving", "difference": "simulated difference"}
_OUTPUTS |= {"advised_age": "advised age", "regret": "regret"}


def sweep_plot(
    result: Sweep, key: str, output: str = "optimal_age", objective: str | None = None, ax: Axes | None = None
) -> Axes:
    """One varied `key` against the "optimal_age", "saving", "advised_age", "regret" or simulated "difference"."""
    sweep = part(result, Sweep)
    scenario, name = sweep.case.scenario, chosen(sweep.case.scenario, objective)
    if key not in sweep.study.vary:
        raise unknown("varied key", key, sweep.study.vary)
    if output not in _OUTPUTS or output not in sweep.table:
        raise unknown("output", output, (output for output in _OUTPUTS if output in sweep.table))
    unit = scenario.age_unit if output.endswith("_age") else "%" if output == "regret" else rate_unit(scenario, name)
    ax = axis(ax, f"{name}: {_OUTPUTS[output]}", key, f"{_OUTPUTS[output].capitalize()} ({unit})")
    table = sweep.table[sweep.table["objective"] == name]
    table = table.assign(**{key: _placed(table[key], ax.xaxis), "regret": 100 * table["regret"]})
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
    elif output.endswith("_age") and len(never := table[key][table[output].isna()].unique()):
        top = ax.get_xaxis_transform()
        ax.plot(never, np.ones(len(never)), "^", color=ORANGE, transform=top, clip_on=False, label="run to failure")
        legend(ax)
    _scale(sweep, key, ax, "x")
    return ax


def _placed(values: pd.Series, along: Axis) -> Any:
    if pd.api.types.is_numeric_dtype(values):
        return values
    codes, levels = pd.factorize(values.astype(str))
    along.set_ticks(range(len(levels)), [text(level, 14) for level in levels])
    return codes


def _scale(sweep: Sweep, key: str, ax: Axes, which: str) -> None:
    if isinstance(written := sweep.study.vary[key].written, dict) and written.get("log"):
        ax.set(**{f"{which}lim": (written["low"] / 1.15, written["high"] * 1.15)})
        logarithmic(ax, which)


def decision_map(result: Sweep, keys: Sequence[str] = (), ax: Axes | None = None) -> Axes:
    """Which rule wins where, over two varied keys. Where one kind does throughout, the shade is its age."""
    from experiments.report.ticks import PlainTicks

    sweep = part(result, Sweep)
    keys, table = list(keys or sweep.study.scenario_keys), sweep.table.drop_duplicates("point")
    if len(keys) != 2 or not set(keys) <= set(sweep.study.vary):
        raise InputError(f"a map takes two of the varied keys, {', '.join(sweep.study.vary)}; name them as `keys`")
    ax, kinds = axis(ax, "The rule that is advised", *keys), table["advised_kind"]
    if "advised_retreads" in table:
        kinds = kinds + table["advised_retreads"].map(lambda most: f", {most:.0f} retreads" if most > 0 else "")
    table = table.assign(x=_placed(table[keys[0]], ax.xaxis), y=_placed(table[keys[1]], ax.yaxis))
    size, is_many = float(np.clip(70 / len(table) ** 0.5, 1.5, 9)), len(table) > 1000
    if kinds.nunique() == 1 and table["advised_age"].nunique() > 1:
        points = ax.scatter(table["x"], table["y"], size**2, table["advised_age"], rasterized=is_many)
        bar, size = ax.figure.colorbar(points, ax=ax, format=PlainTicks()), float(ax.xaxis.label.get_fontsize())
        bar.set_label(text(f"Advised age ({sweep.case.scenario.age_unit})", 30), fontsize=size)
        bar.ax.tick_params(labelsize=size - 1)
    else:
        for place, (kind, own) in enumerate(table.groupby(kinds)):
            ax.plot(own["x"], own["y"], markersize=size, label=str(kind), rasterized=is_many, **point_style(place))
        legend(ax, 3)
    for key, which in zip(keys, "xy", strict=True):
        _scale(sweep, key, ax, which)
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
    alone, total = [index.first_order for index in ranked.values()], [index.total for index in ranked.values()]
    places = np.arange(len(ranked))
    ax.barh(
        places - 0.2, [interval.estimate for interval in alone], 0.38, xerr=reaches(alone), color=BLUE, label="alone"
    )
    ax.barh(
        places + 0.2,
        [interval.estimate for interval in total],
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

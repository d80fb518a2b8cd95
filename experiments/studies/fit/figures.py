"""A fit beside its record."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from analytic.fitting.nonparametric import survival_curve
from analytic.lifetimes import Lifetime
from experiments.parts.renewal import FitResult
from experiments.report.result import Result, part
from experiments.report.style import GREY, INK, axis, legend, line_style, logarithmic

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_POINTS = 400


def _thinned(count: int) -> np.ndarray:
    """At most a few hundred places among so many, with both tails kept dense."""
    tail = np.geomspace(1, max(count, 1), _MOST_POINTS // 4).astype(int)
    places = np.concatenate([tail - 1, count - tail, np.linspace(0, count - 1, _MOST_POINTS // 2).astype(int)])
    return np.arange(count) if count <= _MOST_POINTS else np.unique(places)


def _fits(fit: FitResult) -> dict[str, Lifetime]:
    """The fit in use, and its closest rival."""
    rivals = [fitted.lifetime for fitted in fit.ranking[0] if fitted.lifetime.name != fit.distribution]
    return {f"{fit.distribution} (in use)": fit.lifetime} | {rival.name: rival for rival in rivals[:1]}


def _age_label(fit: FitResult) -> str:
    return f"Age ({fit.history.unit})" if fit.history.unit else "Age"


def survival_plot(result: Result, ax: Axes | None = None) -> Axes:
    """The record's own survival curve with its pointwise 95% band, and the fits."""
    fit = part(result, FitResult)
    lives = fit.history.lives
    curve = survival_curve(lives)
    ax = axis(ax, "Survival: the record and the fit", _age_label(fit), "Share still working")
    kept = _thinned(len(curve.ages))
    ages = np.concatenate([[0], curve.ages[kept], [curve.last_age]])
    survival, low, high = (
        np.append(1.0, values[kept])[np.append(np.arange(len(kept) + 1), -1)]
        for values in (curve.survival, *curve.band())
    )
    ax.fill_between(ages, low, high, step="post", color=GREY, alpha=0.2, linewidth=0, label="95% band")
    ax.step(
        ages,
        survival,
        where="post",
        color=INK,
        linewidth=1.2,
        label="Turnbull" if lives.has_intervals else "Kaplan–Meier",
    )
    grid = np.linspace(0, 1.05 * lives.last_age, 300)
    for place, (label, lifetime) in enumerate(_fits(fit).items()):
        ax.plot(grid, lifetime.survival(grid), label=label, **line_style(place))
    legend(ax)
    return ax


def probability_plot(result: Result, ax: Axes | None = None) -> Axes:
    """Failures on Weibull paper, where a Weibull is a straight line."""
    fit = part(result, FitResult)
    lives = fit.history.lives
    curve = survival_curve(lives)
    ax = axis(ax, "Weibull probability plot", _age_label(fit), "Share failed")
    # A failure at a known age is drawn halfway down its step, which keeps the last one on the paper.
    middle = np.where(
        curve.starts == curve.ages, (np.append(1.0, curve.survival)[:-1] + curve.survival) / 2, curve.survival
    )
    kept = _thinned(len(middle))
    kept = kept[(middle[kept] > 0) & (middle[kept] < 1)]
    ages, hazards = curve.ages[kept], -np.log(middle[kept])
    ax.plot(ages, hazards, "o", color=INK, markersize=3.5, label="recorded failures", zorder=3)
    grid = np.geomspace(0.9 * ages.min(initial=lives.last_age / 1.5), 1.1 * lives.last_age, 100)
    for place, (label, lifetime) in enumerate(_fits(fit).items()):
        ax.plot(grid, np.maximum(lifetime.cumulative_hazard(grid), 1e-12), label=label, **line_style(place))
    ax.set_xlim(grid[0], grid[-1])
    logarithmic(ax, "x")
    ax.set_yscale("log")
    low, high = hazards.min(initial=0.1) / 3, 3 * hazards.max(initial=float(fit.lifetime.cumulative_hazard(grid[-1])))
    shares = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9, 0.999])
    ax.set_yticks(-np.log1p(-shares), [f"{100 * share:g}%" for share in shares])
    ax.set_yticks([], minor=True)
    ax.set_ylim(low, min(high, 20))
    legend(ax)
    return ax

"""Is it a renewal? The test of trend, the mean number of failures and the rival processes, for a reader."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from analytic.errors import InputError
from analytic.fitting.recurrence import Trend
from experiments.parts.renewal import FitResult
from experiments.parts.repairs import MODELS, RepairFit
from experiments.parts.trend import trend_text
from experiments.report.blocks import Block, Chart, Paragraph, Section, Table
from experiments.report.formatting import counted, listed, number, sentence
from experiments.report.result import Result, part
from experiments.report.style import GREY, INK, axis, legend, line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def no_renewal_text(trend: Trend) -> str:
    remedy = "If failures are repaired, fit them with --repair partial; otherwise look for what changed over time"
    return f"{sentence(trend_text(trend))}. {remedy}."


def support_text(fit: RepairFit) -> str:
    names = [MODELS[name] for name in fit.supported]
    text = f"The record supports {names[0]}." if len(names) == 1 else f"The record does not tell {listed(names)} apart."
    if fit.supported[-1] == "renewal" and len(names) > 1 and fit.compared[0].model != "renewal":
        text += f" The likelihood favours {names[0]}, but machines that differ would look the same."
    return text


def renewal_notes(fit: FitResult) -> list[str]:
    said, lives = [], fit.recorded.sequences
    if isinstance(fit, RepairFit):
        if fit.settings.repair not in fit.supported:
            other = "leave out --repair" if fit.supported[0] == "renewal" else f"try --repair {fit.supported[0]}"
            said.append(f"The record rejects {MODELS[str(fit.settings.repair)]}; {other}.")
        if fit.is_partial and fit.recorded.table["entry"].any():
            said.append("Where the watch began late, the machine was taken to have had no repair before it.")
    elif fit.trend and fit.trend.rejected:
        said.append(no_renewal_text(fit.trend))
    if lives and (repeats := int(lives.failures.sum() - lives.failed.sum())):
        said.append(
            f"The mean number of failures, and a fit of minimal repair, do count the {counted(repeats, 'failure')} "
            "listed at the same place and time as another; --merge-within 0 counts each job once."
        )
    return said


def renewal_section(fit: FitResult) -> Section:
    if fit.trend is None or not fit.mean_numbers:
        return Section("", [])
    text = "too few lives follow another to test for a trend" if fit.trend.p_value is None else trend_text(fit.trend)
    blocks: list[Block] = [Paragraph(f"{sentence(text)}.")]
    if isinstance(fit, RepairFit):
        rows = [
            [
                MODELS[process.model],
                *(number(process.parameters[name], 3 if name == "q" else 5) for name in ("shape", "scale", "q")),
                f"{process.log_likelihood:,.3f}".replace("-", "−"),
                f"{process.behind:,.1f}",
            ]
            for process in fit.compared
        ]
        caption = (
            "Best first. A repair leaves the share q of the age gained since the last, or where it levels off, of all."
        )
        blocks += [Table(["Process", "Shape", "Scale", "q", "Log-likelihood", "ΔAIC"], rows, caption)]
        blocks += [Paragraph(support_text(fit))]
    caption = "Renewals settle into a straight line. A curve that keeps bending upwards is a machine that ages."
    return Section("Is it a renewal?", [*blocks, Chart("mean number", caption, partial(mean_number_plot, fit))])


def mean_number_plot(result: Result, ax: Axes | None = None) -> Axes:
    """The mean cumulative number of failures at a place with its pointwise 95% band, and any fitted processes."""
    fit = part(result, FitResult)
    if not fit.mean_numbers:
        raise InputError("this record has no successive lives at one place")
    since = "new or replaced" if isinstance(fit, RepairFit) else "the first part went on"
    label = f"Use since {since}" + (f" ({fit.recorded.unit})" if fit.recorded.unit else "")
    ax = axis(ax, "Mean cumulative number of failures", label, "Failures at one place")
    ages, mean, low, high = (
        np.array([0.0, *(point[name] for point in fit.mean_numbers)]) for name in ("age", "estimate", "low", "high")
    )
    ax.fill_between(ages, low, high, step="post", color=GREY, alpha=0.2, linewidth=0, label="95% band")
    ax.step(ages, mean, where="post", color=INK, linewidth=1.2, label="record")
    grid = np.linspace(0, ages[-1], 400)
    for place, process in enumerate(fit.compared if isinstance(fit, RepairFit) else ()):
        ax.plot(grid, process.process.mean_number(grid), label=MODELS[process.model], **line_style(place))
    ax.set_ylim(0, 1.05 * min(high.max(), 1.6 * mean[-1]))
    legend(ax, 3)
    return ax

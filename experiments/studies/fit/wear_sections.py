"""A fit to wear readings, in words and in a picture."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from experiments.inputs.units import per
from experiments.parts.wear import SHORT_REACH, WearFit, path_text
from experiments.report.blocks import Chart, Facts, Section
from experiments.report.formatting import counted, listed, number, percent, with_range
from experiments.report.result import notes_for
from experiments.report.style import BLUE, INK, ORANGE, axis, legend
from experiments.studies.fit.wording import parameters_text, values_text
from experiments.studies.groups.wording import split_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def wear_plot(fit: WearFit, ax: Axes | None = None) -> Axes:
    readings, unit = fit.models[0].readings, fit.history.unit
    ax = axis(ax, "The readings and the fit", "Age" + (f" ({unit})" if unit else ""), "Share of the allowance worn")
    shown = slice(None, None, len(readings.age) // 1500 + 1)
    shares = readings.worn / readings.allowance[readings.part]
    ax.plot(readings.age[shown], shares[shown], ".", color=INK, markersize=2.5, alpha=0.5, label="readings")
    fast, middle, slow = fit.chosen.lifetime.quantile(np.array([0.05, 0.5, 0.95]))
    worn = np.linspace(fit.gauge.break_in, 1, 50)
    path = fit.gauge.on_the_path(worn)
    ax.fill_betweenx(worn, fast * path, slow * path, color=BLUE, alpha=0.15, linewidth=0, label="90% of parts")
    ax.plot(middle * path, worn, color=BLUE, label="median part")
    ax.axhline(1, color=ORANGE, linestyle="--", label="limit")
    legend(ax)
    return ax


def wear_section(fit: WearFit) -> Section:
    found, unit, measure = fit.wear, fit.history.unit or "units", fit.wear.unit or "units"
    rounding = f", and rounding to {number(found.step, 2)}" if found.step else ""
    facts = [
        ("Measure", f"{number(found.new, 3)} {measure} when new, and worn out at {number(found.limit, 3)}, on average"),
        ("Median wear life", f"{with_range(found.median_life)} {unit}"),
        ("Rate", f"{with_range(found.use_per_unit)} {unit} per {measure.removesuffix('s')}"),
        ("Reading error", f"{number(found.error, 2)} {measure}{rounding}"),
    ]
    if found.price_per_use:
        facts.append(("The sheet's price", f"{number(found.price_per_use, 3)} per {per(unit)}, if run to the limit"))
    if fit.damage:
        facts.append(("Damage", f"{counted(fit.damage.failures, 'failure')}: weibull, {parameters_text(fit.damage)}"))
    if line := found.straightness:
        facts.append(
            ("Straightness", f"wear follows age to the power {line.power:.2f} ({line.low:.2f} to {line.high:.2f})")
        )
    if ahead := found.forecast:
        text = f"{ahead.inside:.0%} of {ahead.parts:,} last readings lie in the 95% interval from the earlier ones"
        facts.append(("Forecast", f"{text}, typically {number(ahead.error, 2)} {measure} off"))
    caption = "Fast-wearing parts come off, so the readings at high ages lie below the median line."
    return Section("Wear", [Facts(facts), Chart("survival", caption, partial(wear_plot, fit))])


@notes_for.register
def wear_notes(fit: WearFit) -> tuple[str, ...]:
    found, said = fit.wear, list(fit.history.reading.notes)
    said += [split_note(fit.splits)] if fit.splits and not fit.history.reading.options.by else []
    if fit.models[0].bend:
        said.append(f"The paths are not straight: {path_text(fit)}. The fit and the advice follow that path.")
    if fit.design:
        effects = listed([f"{name} {math.exp(slope):.3g} times" for name, slope in fit.slopes.items()])
        said.append(f"Lives are given at {values_text(fit.at)}. For each unit of a covariate they are: {effects}.")
    if (ahead := found.forecast) and not ahead.holds:
        said.append(
            f"Only {ahead.inside:.0%} of last readings were within their forecast, so intervals are too narrow."
        )
    if found.reach < SHORT_REACH:
        said.append(f"Few parts are over {percent(found.reach)} worn, so their lives are an extrapolation.")
    if found.strays:
        said.append(f"The readings of {counted(found.strays, 'part')} fit no path, and had next to no weight.")
    return tuple(said)

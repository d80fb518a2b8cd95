"""How the simulation settles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from analytic.errors import InputError
from experiments.report.formatting import objective_text, rate_unit
from experiments.report.result import part
from experiments.report.style import BLUE, GREEN, ORANGE, axis, legend, logarithmic
from experiments.studies.run.result import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def simulation_convergence(result: Run, ax: Axes | None = None) -> Axes:
    """The simulated rate at the recommended age as replications are added, less the exact model's."""
    run = part(result, Run)
    if not run.convergence:
        raise InputError("this run has no simulated age whose rate could settle")
    name = run.case.scenario.main_objective
    unit, predicted = rate_unit(run.case.scenario, name), run.solution.decision.rates[name]
    ax = axis(ax, "The simulation settles", "Replications", f"{objective_text(name)} − model ({unit})")
    # The first few intervals are so wide that they would hide the rest.
    shown = {count: estimate for count, estimate in run.convergence.items() if count > 3} or run.convergence
    estimate, low, high = (
        np.array([getattr(estimate, end) for estimate in shown.values()]) - predicted
        for end in ("estimate", "low", "high")
    )
    ax.fill_between(list(shown), low, high, color=BLUE, alpha=0.18, linewidth=0, label="95% interval")
    ax.plot(list(shown), estimate, ".-", color=BLUE, label="simulated")
    ax.axhline(0, color=ORANGE, linestyle="--", label="exact model")
    legend(ax, 3)
    return ax


def price_chart(result: Run, ax: Axes | None = None) -> Axes:
    """The best age against the price of a failure, and the range of that price over which the advice holds."""
    run = part(result, Run)
    scenario, found = run.case.scenario, run.of_the_age.failure_price if run.of_the_age else None
    if found is None:
        raise InputError("this run has no price of a failure to vary")
    objective = scenario.objectives[scenario.main_objective]
    label = "Price of a failure" + (f" ({objective.unit})" if objective.unit else "")
    ax = axis(ax, "The best age at each price", label, f"Best age ({scenario.age_unit})")
    prices, ages = np.array(found.prices), np.array(found.ages)
    never = ages > float(run.case.lifetime.quantile(0.999))
    ax.axvspan(
        max(found.low, prices[0]), min(found.high, prices[-1]), color=GREEN, alpha=0.15, label="the advice holds"
    )
    ax.plot(prices, np.where(never, np.nan, ages), color=BLUE, label="best age")
    if never.any():
        top = ax.get_xaxis_transform()
        ax.plot(
            prices[never],
            np.ones(never.sum()),
            "^",
            color=BLUE,
            markersize=4,
            transform=top,
            clip_on=False,
            label="run to failure",
        )
    ax.axvline(objective.failure, color=ORANGE, linestyle="--", label="your price")
    ax.set_xlim(prices[0], prices[-1])
    logarithmic(ax, "x")
    legend(ax)
    return ax

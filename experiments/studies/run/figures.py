"""How the simulation settles."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from experiments.report.formatting import rate_unit
from experiments.report.result import part
from experiments.report.style import BLUE, ORANGE, axis, legend
from experiments.studies.run.result import Run

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def simulation_convergence(result: Run, ax: Axes | None = None) -> Axes:
    """The simulated rate at the recommended age as replications are added, less the exact model's."""
    run = part(result, Run)
    name = run.case.scenario.main_objective
    unit, predicted = rate_unit(run.case.scenario, name), run.solution.decision.rates[name]
    ax = axis(ax, "The simulation settles", "Replications", f"{name} − model ({unit})")
    # The first few intervals are so wide that they would hide the rest.
    shown = {count: each for count, each in run.convergence.items() if count > 3} or run.convergence
    estimate, low, high = (
        np.array([getattr(each, end) for each in shown.values()]) - predicted for end in ("estimate", "low", "high")
    )
    ax.fill_between(list(shown), low, high, color=BLUE, alpha=0.18, linewidth=0, label="95% interval")
    ax.plot(list(shown), estimate, ".-", color=BLUE, label="simulated")
    ax.axhline(0, color=ORANGE, linestyle="--", label="exact model")
    legend(ax, 3)
    return ax

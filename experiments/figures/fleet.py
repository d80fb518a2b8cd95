"""Figures of a simulation."""

import numpy as np
from matplotlib.axes import Axes

from experiments.figures.style import BLUE, GREY, ORANGE, axis, chosen, legend, part, point_style, reaches, rows, text
from experiments.formatting import rate_unit
from experiments.studies.run import Run
from experiments.studies.simulate import Simulation


def policy_chart(result: Simulation | Run, objective: str | None = None, ax: Axes | None = None) -> Axes:
    """Each policy's paired difference from the baseline, in the main objective and in another if there is one."""
    simulation = part(result, Simulation)
    scenario, policies = simulation.case.scenario, sorted(simulation.policies, key=lambda each: each.rank)
    main = scenario.main_objective
    other = chosen(scenario, objective or next((name for name in scenario.objectives if name != main), None))
    labels = [f"{name} ({rate_unit(scenario, name)})" for name in (main, other)]
    ax = axis(ax, f"Differences from {simulation.baseline}", labels[0], labels[1] if other != main else "")
    ax.axvline(0, color=GREY, linewidth=1, linestyle=":")
    across = [each.differences[main] for each in policies]
    if other == main:
        ax.errorbar(
            [each.estimate for each in across], range(len(across)), xerr=reaches(across), capsize=3, **point_style(0)
        )
        rows(ax, (each.policy for each in policies))
        return ax
    ax.axhline(0, color=GREY, linewidth=1, linestyle=":")
    for place, (policy, x) in enumerate(zip(policies, across, strict=True)):
        y, label = policy.differences[other], text(f"{policy.rank}. {policy.policy}", 30)
        ax.plot(x.estimate, y.estimate, markersize=8, label=label, **point_style(place))
        ax.errorbar(x.estimate, y.estimate, reaches([y]), reaches([x]), fmt="none", color=GREY, linewidth=1, zorder=1)
    legend(ax)
    return ax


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

"""Figures of a simulation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from experiments.report.formatting import objective_text, rate_unit
from experiments.report.result import Result, part
from experiments.report.style import GREY, axis, chosen, legend, point_style, reaches, rows, text
from experiments.studies.simulate.result import Simulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def policy_chart(result: Result, objective: str | None = None, ax: Axes | None = None) -> Axes:
    """Each policy's paired difference from the baseline, in the main objective and in another if there is one."""
    simulation = part(result, Simulation)
    scenario, policies = simulation.case.scenario, sorted(simulation.policies, key=lambda outcome: outcome.rank)
    main = scenario.main_objective
    other = chosen(scenario, objective or next((name for name in scenario.objectives if name != main), None))
    labels = [f"{objective_text(name)} ({rate_unit(scenario, name)})" for name in (main, other)]
    ax = axis(ax, f"Differences from {simulation.baseline}", labels[0], labels[1] if other != main else "")
    ax.axvline(0, color=GREY, linewidth=1, linestyle=":")
    across = [outcome.differences[main] for outcome in policies]
    if other == main:
        ax.errorbar(
            [estimate.estimate for estimate in across],
            range(len(across)),
            xerr=reaches(across),
            capsize=3,
            **point_style(0),
        )
        rows(ax, (outcome.policy for outcome in policies))
        return ax
    ax.axhline(0, color=GREY, linewidth=1, linestyle=":")
    for place, (policy, x) in enumerate(zip(policies, across, strict=True)):
        y, label = policy.differences[other], text(f"{policy.rank}. {policy.policy}", 30)
        ax.plot(x.estimate, y.estimate, markersize=8, label=label, **point_style(place))
        ax.errorbar(x.estimate, y.estimate, reaches([y]), reaches([x]), fmt="none", color=GREY, linewidth=1, zorder=1)
    legend(ax)
    return ax

"""What each broken assumption costs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from experiments.report.formatting import objective_text
from experiments.report.result import Result, part
from experiments.report.style import BLUE, GREY, ORANGE, axis, chosen, legend, reaches, rows
from experiments.studies.assumptions.result import Audit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def regret_chart(result: Result, objective: str | None = None, ax: Axes | None = None) -> Axes:
    """What keeping the recommended age costs when each assumption is broken, largest first."""
    audit = part(result, Audit)
    name = chosen(audit.case.scenario, objective)
    findings = sorted(audit.findings, key=lambda finding: -finding.effects[name].relative_regret)
    effects = [finding.effects[name] for finding in findings]
    regrets = [effect.regret.times(100 / effect.simulated.estimate) for effect in effects]
    ax = axis(ax, f"Regret in {objective_text(name)}", "% of the rate, at assumed sizes (95%)")
    for loses, style in (
        (False, {"color": BLUE, "label": "regret"}),
        (True, {"color": ORANGE, "hatch": "////", "label": "and worse than run to failure"}),
    ):
        if places := [place for place, effect in enumerate(effects) if (effect.beats_failure is False) == loses]:
            shown = [regrets[place] for place in places]
            widths = [regret.estimate for regret in shown]
            ax.barh(places, widths, 0.65, xerr=reaches(shown), edgecolor="white", **style)  # type: ignore[arg-type]
    for place, effect in enumerate(effects):
        if not effect.regret_resolved:
            end = max(regrets[place].high, 0)
            ax.annotate(
                "not resolved", (end, place), (4, 0), textcoords="offset points", va="center", fontsize=8, color=GREY
            )
    rows(ax, (finding.key for finding in findings))
    legend(ax)
    return ax

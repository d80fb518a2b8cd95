"""The audit in words."""

from experiments.report.formatting import objective_text, percent, plus_minus, rate_unit, replacing
from experiments.report.result import notes_for
from experiments.studies.assumptions.result import Audit


def losses(audit: Audit) -> list[str]:
    """A sentence for each broken assumption under which the advised rule does worse than running to failure."""
    return [
        f"If {'all of them come together' if finding.key == 'combined' else finding.world}, "
        f"the advised rule raises {objective_text(name)} by "
        f"{plus_minus(effect.saving.times(-1))} {rate_unit(audit.case.scenario, name)}."
        for finding in audit.findings
        for name, effect in finding.effects.items()
        if effect.beats_failure is False
    ]


@notes_for.register
def notes(result: Audit) -> tuple[str, ...]:
    return (
        *result.case_notes,
        "The size of each departure is assumed, not measured; set your own under [assumptions].",
    )


def opening(result: Audit) -> tuple[str, str]:
    """The headline and the lead."""
    scenario = result.case.scenario
    singles = [
        (effect.relative_regret, name, finding)
        for finding in result.findings
        for name, effect in finding.effects.items()
        if finding.key != "combined" and effect.regret_resolved
    ]
    kept = replacing(result.rule.label, scenario.age_unit)
    headline, lead = "No broken assumption clearly changes the decision", f"The recommendation is {kept}."
    if singles:
        regret, name, worst = max(singles, key=lambda single: single[0])
        headline = f"The assumption that matters most: {worst.assumption.lower()}"
        lead = (
            f"If {worst.world}, {kept} gives {percent(regret)} more {objective_text(name)} than the best setting there."
        )
    return headline, lead

"""What each broken assumption does to the recommendation."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.advice.case import Case
from experiments.advice.decision import Decision
from experiments.advice.pricing import Rule
from experiments.report.brief import flat_table
from experiments.studies.shared.notes import CaseResult
from sim.estimates import Estimate


@dataclass(frozen=True)
class Effect:
    """One objective in a world that breaks an assumption, with the advised rule kept.

    best_policy: the best setting that a search found there. best_age: at which that typically acts; None for never.
    regret: what keeping the recommendation costs over that. regret_resolved: it is clearly above zero.
    saving: over running to failure. beats_failure: None if the simulation cannot tell, or there is no age.
    break_even: the size at which the age stops beating failure. If not `break_even_resolved`, the saving
        only fades below what can be measured there.
    """

    predicted: float | None
    simulated: Estimate
    best_age: float | None
    regret: Estimate
    relative_regret: float
    regret_resolved: bool
    saving: Estimate
    beats_failure: bool | None
    break_even: float | None
    break_even_resolved: bool
    best_policy: str


@dataclass(frozen=True)
class Finding:
    """`size` is assumed unless the scenario's fleet gives it; `world` says in words what it means."""

    key: str
    assumption: str
    world: str
    size: float | None
    effects: dict[str, Effect]

    @property
    def worst_regret(self) -> float:
        return max(effect.relative_regret for effect in self.effects.values())


@dataclass(frozen=True, eq=False, repr=False)
class Audit(CaseResult):
    """`findings` are ranked by their largest relative regret."""

    case: Case
    decision: Decision
    findings: list[Finding]
    not_applicable: list[str]
    rule: Rule
    command = "assumptions"

    def own_fields(self) -> dict[str, Any]:
        return {"assumptions": self.findings, "not_applicable": self.not_applicable}

    def _fields(self) -> dict[str, Any]:
        return {"decision": self.decision, "policy": self.rule.label} | self.own_fields() | self.case.fields()

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            {"key": finding.key, "assumption": finding.assumption, "world": finding.world, "assumed_size": finding.size}
            | {"objective": name, **vars(effect)}
            for finding in self.findings
            for name, effect in finding.effects.items()
        ]
        return {"assumptions": flat_table(rows)}

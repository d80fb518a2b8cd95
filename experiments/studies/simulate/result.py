"""What the simulated fleet did under each policy."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from analytic.errors import InputError, require_count
from experiments.advice.case import Case
from experiments.report.brief import flat_table
from experiments.studies.shared.notes import CaseResult
from experiments.studies.shared.outcomes import PolicyOutcome
from experiments.studies.shared.verdicts import Verdict
from experiments.studies.simulate.inspecting import Inspecting
from experiments.studies.simulate.synthetic import synthetic_log
from sim.events import event_table
from sim.world import Plan

MOST_EVENTS = 20_000_000


def require_listable(plans: list[Plan], replications: int, log: bool = False) -> None:
    """The limits on the event table of so many replications, and on the workshop log."""
    if (rows := replications * sum(plan.lives for plan in plans)) > MOST_EVENTS:
        raise InputError(
            f"the event table would have about {rows:,.0f} rows, and the limit is {MOST_EVENTS:,}; "
            "use fewer replications"
        )
    if log and plans[0].lives > MOST_EVENTS:
        raise InputError(f"the log would have more than {MOST_EVENTS:,} rows; use a smaller fleet or fewer days")


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(CaseResult):
    """`verdicts` compare the exact model with each policy that has a formula.

    `precision_reached` is None unless a precision was asked for.
    """

    case: Case
    replications: int
    baseline: str
    policies: list[PolicyOutcome]
    verdicts: list[Verdict]
    tuned: list[str]
    precision_reached: bool | None
    own_notes: tuple[str, ...]
    _plans: list[Plan]
    inspecting: Inspecting | None
    is_undecided: bool = False
    command = "simulate"

    @property
    def overturns_the_formula(self) -> bool:
        """Whether another of the policies clearly beats the exact model's choice, in the main objective."""
        main = ("exact", self.case.scenario.main_objective)
        return any(verdict.changes_decision for verdict in self.verdicts if (verdict.model, verdict.objective) == main)

    def own_fields(self) -> dict[str, Any]:
        names = ("replications", "baseline", "policies", "verdicts", "tuned", "precision_reached", "inspecting")
        return {name: getattr(self, name) for name in names}

    def _fields(self) -> dict[str, Any]:
        return self.own_fields() | self.case.fields()

    def tables(self) -> dict[str, pd.DataFrame]:
        rates = [
            {"policy": outcome.policy, "objective": name, **vars(rate), "difference": outcome.differences[name]}
            for outcome in self.policies
            for name, rate in outcome.rates.items()
        ]
        tables = {"rates": flat_table(rates), "policies": flat_table(self.policies).dropna(axis=1, how="all")}
        return tables | ({"verdicts": flat_table(self.verdicts)} if self.verdicts else {})

    def events(self, replications: int | None = None) -> pd.DataFrame:
        """Every life within the horizon, for each policy, in the first so many replications (default: all).

        The replications are run again from their seeds, so nothing is kept unless it is asked for.
        """
        count = self.replications if replications is None else replications
        require_count("replications", count)
        require_listable(self._plans, count)
        tables = {
            (plan.policy.label, number + 1): event_table(plan, self.case.seed, number)
            for plan in self._plans
            for number in range(count)
        }
        return pd.concat(tables, names=["policy", "replication"]).reset_index(level=[0, 1]).reset_index(drop=True)

    def workshop_log(self) -> pd.DataFrame:
        """The first replication of the first policy as a synthetic workshop log, which `read_history` reads."""
        require_listable(self._plans, 0, log=True)
        return synthetic_log(event_table(self._plans[0], self.case.seed, 0), self.case.scenario.unit)

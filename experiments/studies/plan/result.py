"""The running parts, and the spares to expect."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analytic.fitting.product_limit import Interval
from analytic.numerics import Array
from experiments.advice.advising import Advice
from experiments.advice.case import Case
from experiments.inputs.scenario import Scenario
from experiments.studies.plan.budget import Budget, budget_fields, budget_tables
from experiments.studies.shared.notes import CaseResult


@dataclass(frozen=True, eq=False, repr=False)
class Plan(CaseResult):
    """`parts` has a row for each running part, most urgent first.

    Its `status` is "overdue", "due" (within the period) or "later". `chance_of_failure` is that of failing
    in the period before the planned replacement, and `chance_if_kept` that if the part is left on.
    `spares` and `failures` are for the whole period, with 95% prediction intervals.
    """

    case: Case
    policy: str
    period: float
    parts: pd.DataFrame
    spares: Interval
    failures: Interval
    own_notes: tuple[str, ...]
    draws: Array
    budget: Budget | None
    advice: Advice
    rule: str
    """`policy` in words."""
    is_advised: bool
    command = "plan"

    @property
    def scenario(self) -> Scenario:
        return self.case.scenario

    @property
    def is_for_the_meantime(self) -> bool:
        return self.is_advised and self.advice.action == "undecided"

    def count(self, *statuses: str) -> int:
        return round(self.parts["count"][self.parts["status"].isin(statuses)].sum())

    def summary(self) -> dict[str, Any]:
        counts = {
            "running": self.count("overdue", "due", "later"),
            "overdue": self.count("overdue"),
            "due": self.count("due"),
        }
        expected = {"spares": self.spares, "failures": self.failures}
        return {"policy": self.policy, "period": self.period} | counts | expected

    def _fields(self) -> dict[str, Any]:
        return (
            {"advice": self.advice.to_dict()}
            | self.summary()
            | {"parts": self.parts.to_dict("records")}
            | budget_fields(self.budget)
            | self.case.fields()
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"plan": self.parts} | budget_tables(self.budget)


def by_urgency(parts: pd.DataFrame) -> pd.DataFrame:
    """For parts whose ages cannot be compared: those that are due first, and then the likeliest to fail."""
    order = np.lexsort([parts["due_in"], -parts["chance_if_kept"], parts["status"] == "later"])
    return parts.iloc[order].reset_index(drop=True)

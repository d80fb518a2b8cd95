"""The running parts, and the spares to expect."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from analytic.fitting.product_limit import Interval
from experiments.studies.shared.case import Case, CaseResult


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
    command = "plan"

    def count(self, *statuses: str) -> int:
        return round(self.parts["count"][self.parts["status"].isin(statuses)].sum())

    def _fields(self) -> dict[str, Any]:
        counts = {
            "running": self.count("overdue", "due", "later"),
            "overdue": self.count("overdue"),
            "due": self.count("due"),
        }
        expected = {"spares": self.spares, "failures": self.failures, "parts": self.parts.to_dict("records")}
        return {"policy": self.policy, "period": self.period} | counts | expected | self.case.fields()

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"plan": self.parts}

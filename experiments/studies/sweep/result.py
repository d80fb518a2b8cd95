"""The table of a designed experiment, and its indices."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.advice.case import Case
from experiments.advice.pricing import Rule
from experiments.inputs.study import Study
from experiments.report.brief import flat_table
from experiments.studies.shared.notes import CaseResult
from experiments.studies.sweep.designs import SobolIndex

NEARLY_ALL = 0.999


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(CaseResult):
    """`table` has a row for each point, objective and policy. An optimal age of NaN means run to failure.

    indices: by objective, output ("optimal_age" or "saving") and input.
    """

    case: Case
    study: Study
    table: pd.DataFrame
    indices: dict[str, dict[str, dict[str, SobolIndex]]]
    own_notes: tuple[str, ...]
    rule: Rule
    """That of the unvaried scenario, whose `regret` the table gives."""
    command = "sweep"

    def _fields(self) -> dict[str, Any]:
        own = {"study": self.study.to_dict(), "indices": self.indices, "table": self.table.to_dict("records")}
        return own | {"policy": self.rule.policy.label} | self.case.fields()

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [
            {"objective": name, "output": output, "input": key, **vars(index)}
            for name, outputs in self.indices.items()
            for output, inputs in outputs.items()
            for key, index in inputs.items()
        ]
        return {"sweep": self.table} | ({"sobol_indices": flat_table(rows)} if rows else {})

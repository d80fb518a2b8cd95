"""The paper's claims and figures."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.report.brief import flat_table
from experiments.report.result import Result
from experiments.studies.paper.claim import Claim
from experiments.studies.paper.curves import Plot


@dataclass(frozen=True, eq=False, repr=False)
class Paper(Result):
    """`claims` are grouped by the part of the paper, and `plots` are named by its figure numbers."""

    claims: dict[str, list[Claim]]
    plots: dict[str, Plot]
    seed: int
    command = "paper"

    def _rows(self) -> list[dict[str, Any]]:
        return [{"part": part, **vars(claim)} for part, claims in self.claims.items() for claim in claims]

    def _fields(self) -> dict[str, Any]:
        return {"seed": self.seed, "claims": self._rows()}

    def tables(self) -> dict[str, pd.DataFrame]:
        curves = [
            pd.DataFrame(
                {"figure": name, "line": label, "x_label": plot.x_label, "x": x, "y_label": plot.y_label, "y": y}
            )
            for name, plot in self.plots.items()
            for label, (x, y) in plot.lines.items()
        ]
        claims = flat_table(self._rows()).drop(columns="simulated", errors="ignore")
        return {"paper": claims, "paper_figures": pd.concat(curves, ignore_index=True)}

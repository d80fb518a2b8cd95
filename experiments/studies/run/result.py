"""A recommendation, with all the evidence behind it."""

from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from analytic.fitting.product_limit import Interval
from experiments.advice.case import Case
from experiments.advice.evidence import Action, Evidence
from experiments.report.result import Result
from experiments.studies.assumptions.result import Audit
from experiments.studies.backtest.result import Backtest
from experiments.studies.run.alternatives import Cheaper, PriceRange, Today
from experiments.studies.shared.verdicts import RULE, Outcome
from experiments.studies.simulate.result import Simulation
from experiments.studies.solve.result import Solution, Tested
from sim.estimates import Estimate


@dataclass(frozen=True)
class Check:
    """One claim of the solution and what the simulation made of it, with a sentence that says so."""

    subject: str
    verdict: Outcome
    explanation: str


@dataclass(frozen=True, eq=False)
class Validation:
    simulation: Simulation
    recommended: int
    """The place of the recommended age among the simulated policies."""
    checks: list[Check]
    convergence: dict[int, Estimate]
    """The main objective's rate at the recommended age, after so many replications."""


@dataclass(frozen=True)
class Recommendation:
    """Against running to failure, at the long-run rates. Yearly figures need a fleet in the scenario.

    action: what to do. If it is "undecided", `age` is only the likeliest.
    basis: "model", or "simulation" where the fleet's departures from the model made that the better figure.
    trust: "strong" needs a record, and every check passed. "weak" means that one failed in a way that matters.
    """

    age: float | None
    basis: Literal["model", "simulation"]
    savings: dict[str, float]
    relative_savings: dict[str, float]
    yearly_savings: dict[str, float] | None
    yearly_failures_avoided: float | None
    trust: Literal["strong", "fair", "weak"]
    reasons: list[str]
    caveats: list[str]
    action: Action
    saving_intervals: dict[str, Interval | None]
    yearly_usage: float | None
    today: Today | None
    cheaper: list[Cheaper]
    failure_price: PriceRange | None
    evidence: Evidence


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result):
    """`convergence` is the main objective's simulated rate at the recommended age, by replications."""

    recommendation: Recommendation
    checks: list[Check]
    solution: Solution
    simulation: Simulation
    convergence: dict[int, Estimate]
    backtest: Backtest | None
    audit: Audit | None
    command = "run"

    @property
    def case(self) -> Case:
        return self.solution.case

    def _held(self) -> list[Any]:
        return [
            self,
            *self.solution._held(),
            self.simulation,
            Tested(self.simulation.policies),
            self.backtest,
            self.audit,
        ]

    def _fields(self) -> dict[str, Any]:
        return {
            "recommendation": self.recommendation,
            "checks": self.checks,
            "verdict_rule": RULE,
            **{key: value for key, value in self.solution.own_fields().items() if key != "evidence"},
            **self.simulation.own_fields(),
            **({"backtest": self.backtest.own_fields()} if self.backtest else {}),
            **(self.audit.own_fields() if self.audit else {}),
            **(self.case.fit.summary() if self.case.fit else {}),
            **self.case.fields(),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = (self.solution, self.simulation, self.backtest, self.audit)
        return {name: table for part in parts if part for name, table in part.tables().items()}

"""A recommendation, with all the evidence behind it."""

from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from analytic.fitting.product_limit import Interval
from experiments.advice.advising import Advice
from experiments.advice.case import Case
from experiments.advice.checks.finding import Finding
from experiments.advice.evidence import Action, Evidence
from experiments.report.brief import brief
from experiments.report.result import Result
from experiments.studies.assumptions.result import Audit
from experiments.studies.backtest.result import Backtest
from experiments.studies.plan.result import Work
from experiments.studies.shared.verdicts import RULE, Outcome
from experiments.studies.simulate.result import Simulation
from experiments.studies.solve.repairing import RepairEvidence
from experiments.studies.solve.result import Solution, Tested
from sim.estimates import Estimate

NEARLY_AS_GOOD = 0.02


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
    finding: Finding


@dataclass(frozen=True)
class Today:
    """What the fleet does now: the `policy` of [current], or None if it is read from the record.

    age: at which it typically replaces; None if it runs to failure. savings: of the recommendation, per unit of use.
    """

    policy: str | None
    age: float | None
    rates: dict[str, float]
    savings: dict[str, Interval]


@dataclass(frozen=True)
class Cheaper:
    """A rule that beats one age for all parts, by this share of the main objective.

    rule: "today", "positions", or the keyword of its policy.
    """

    rule: str
    ages: dict[str, float | None]
    share: float


@brief
@dataclass(frozen=True)
class PriceRange:
    """The prices of a failure at which the decision is within 2% of the best, in what an age can change.

    `ages` are the best ones at `prices`; an infinite one is running to failure.
    """

    low: float
    high: float
    prices: list[float]
    ages: list[float]


@brief
@dataclass(frozen=True)
class RepairAdvice:
    """Replace at `age`, or with None at no set age. `policy` says whether failures are repaired or replaced.

    saving: in the main objective, per unit of use, against the rule `today`, if a formula prices that.
    """

    policy: str
    age: float | None
    action: Action
    trust: str
    reasons: list[str]
    today: str | None
    saving: Interval | None
    evidence: RepairEvidence


@brief
@dataclass(frozen=True)
class Recommendation:
    """Of one age, against running to failure, at the long-run rates. Yearly figures need a fleet in the scenario.

    action: what to do. If it is "undecided", `age` is only the likeliest, or the advice is of another kind.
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
    """`convergence` is the main objective's simulated rate at the recommended age, by replications.

    `simulation` is the trial of the paper's ages, and `trial` that of the advised rule where that is another.
    A record of repairs has only the second, as its `simulation`.
    """

    recommendation: Recommendation | RepairAdvice
    checks: list[Check]
    solution: Solution
    simulation: Simulation | None
    convergence: dict[int, Estimate]
    backtest: Backtest | None
    audit: Audit | None
    advice: Advice
    trial: Simulation | None = None
    rule_checks: int = 0
    """How many of the last checks are those of `trial`."""
    plan: Work | None = None
    """Of the running parts, for the next month and year. On a record with none, `unplanned` says why."""
    unplanned: str = ""
    command = "run"

    @property
    def tries_another_rule(self) -> bool:
        """Whether the advised rule is not the paper's age, and so had a trial of its own."""
        return bool(self.trial and not self.advice.rule.is_same(self.advice.choice.textbook))

    @property
    def case(self) -> Case:
        return self.solution.case

    @property
    def of_the_age(self) -> Recommendation | None:
        return self.recommendation if isinstance(self.recommendation, Recommendation) else None

    def _held(self) -> list[Any]:
        return [
            self,
            *self.solution._held(),
            self.simulation,
            self.of_the_age and self.simulation and Tested(self.simulation.policies),
            self.backtest,
            self.audit,
        ]

    def _fields(self) -> dict[str, Any]:
        return {
            "advice": self.advice.to_dict(),
            "recommendation": self.recommendation,
            "checks": self.checks,
            "verdict_rule": RULE,
            **self.solution.own_fields(),
            **(self.simulation.own_fields() if self.simulation else {}),
            **({"trial": self.trial.own_fields()} if self.trial else {}),
            **({"backtest": self.backtest.own_fields()} if self.backtest else {}),
            **({"plan": self.plan.work_fields()} if self.plan else {}),
            **(self.audit.own_fields() if self.audit else {}),
            **(self.case.fit.summary() if self.case.fit else {}),
            **self.case.fields(),
        }

    def kept(self) -> dict[str, Any]:
        return self.plan.kept() if self.plan else {}

    def tables(self) -> dict[str, pd.DataFrame]:
        parts = (self.plan, self.solution, self.simulation, self.backtest, self.audit)
        return {name: table for part in parts if part for name, table in part.tables().items()}

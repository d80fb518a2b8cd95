"""The running parts, and what the coming period takes."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from analytic.fitting.product_limit import Interval
from analytic.numerics import Array
from experiments.advice.advising import Advice
from experiments.advice.case import Case
from experiments.inputs.documents import FORMAT
from experiments.inputs.scenario import Scenario
from experiments.records.cells.dates import date_of
from experiments.records.history import History
from experiments.report.brief import flat_table
from experiments.report.result import Result
from experiments.storage.formats import plain
from experiments.studies.forecast.happened import Totals, last_year, totals_of
from experiments.studies.forecast.hindcasts import Hindcast
from experiments.studies.forecast.projection import Projection
from experiments.studies.forecast.years import COLUMNS, FIGURES, Budget, Years
from experiments.studies.plan.deferring import Deferral
from experiments.studies.plan.period import Period
from experiments.studies.plan.services import by_service, fitters_list, next_visits
from experiments.studies.plan.since import Since, name_of
from experiments.studies.shared.notes import CaseResult


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Work(Result):
    """What a plan holds, for one part or for all groups together.

    `parts` has a row for each running part, most urgent first. Its `status` is "overdue", "due" (within the period) or
    "later". `chance_of_failure` is that of failing in the period before the planned replacement, and `chance_if_kept`
    that if the part is left on. `coming` is the period, and `budget` the years; their intervals are 95% predictions.
    """

    parts: pd.DataFrame
    coming: Years
    budget: Budget | None
    window: Period
    deferral: Deferral | None = None
    since: Since | None = None
    scenario: Scenario
    command = "plan"

    @property
    @abstractmethod
    def plans(self) -> dict[str, "Plan"]:
        """By group; one with no groups has the name ""."""

    @property
    @abstractmethod
    def record(self) -> History | None: ...

    @property
    def spares(self) -> Interval:
        return self.coming.of("spares")

    @property
    def failures(self) -> Interval:
        return self.coming.of("failures")

    @property
    def draws(self) -> Array:
        """A row of spares and failures for each time that the period was played out."""
        return self.coming.drawn[:, 0, [COLUMNS["spares"], COLUMNS["failures"]]]

    @property
    def stock(self) -> int:
        """The spares that last through the period with the chance `plan.stock_chance`, and cover its dated jobs."""
        jobs, window = self.parts[self.parts["status"] != "later"], self.window
        jobs = jobs[~jobs["deferred"]] if "deferred" in jobs else jobs
        dated = (
            jobs["due_on"].fillna("9") <= date_of(window.today + window.days)
            if "due_on" in jobs and window.days > 0
            else []
        )
        return max(self.coming.stock(self.scenario.plan.stock_chance), round(jobs["count"][dated].sum()))

    @property
    def last_year(self) -> Totals | None:
        found = [last_year(plan.case, self.window.today) for plan in self.plans.values()]
        return sum(filter(None, found), Totals()) if all(found) else None

    @property
    def past_forecasts(self) -> list[dict[str, Any]]:
        return [
            ({"group": name} if name else {}) | vars(hindcast)
            for name, own in self.plans.items()
            for hindcast in own.hindcasts
        ]

    def count(self, *statuses: str) -> int:
        return round(self.parts["count"][self.parts["status"].isin(statuses)].sum())

    def totals(self) -> dict[str, Any]:
        counts = {"running": self.count("overdue", "due", "later"), "overdue": self.count("overdue")}
        stock = {"chance": self.scenario.plan.stock_chance, "spares": self.stock}
        return counts | {"due": self.count("due")} | {name: self.coming.of(name) for name in FIGURES} | {"stock": stock}

    def forecast(self) -> dict[str, Any]:
        """All that a later `--since` needs, beside the parts and the scenario."""
        spans = [(self.window.days, self.coming)] + ([(365, self.budget.recommended)] if self.budget else [])
        return {
            "as_of": self.window.as_of,
            "use": float(self.parts["count"] @ self.parts["period"]),
            "tracks": [{"days": days, "steps": years.steps()} for days, years in spans],
            "under_today": self.budget.today.steps() if self.budget and self.budget.today else None,
            "record": self.record and totals_of(self.record),
            "rules": {name: plan.state() for name, plan in self.plans.items()},
        }

    def work_fields(self) -> dict[str, Any]:
        optional = {
            "budget": self.budget and self.budget.to_dict(),
            "deferral": self.deferral,
            "since": self.since and self.since.to_dict(),
            "last_year": self.last_year,
            "past_forecasts": self.past_forecasts,
            "services": by_service(self.parts).to_dict("records"),
            "next_visits": next_visits(self.parts).to_dict("records"),
        }
        own = {"parts": self.parts.to_dict("records"), "forecast": self.forecast()}
        return self.totals() | own | {name: value for name, value in optional.items() if value}

    def work_tables(self) -> dict[str, pd.DataFrame]:
        optional = {
            "services": by_service(self.parts),
            "next_visits": next_visits(self.parts),
            "years": self.budget.table() if self.budget else pd.DataFrame(),
            "past_forecasts": flat_table(self.past_forecasts),
        } | (self.since.tables() if self.since else {})
        found = {name: table for name, table in optional.items() if len(table)}
        return {"due": fitters_list(self.parts), "plan": self.parts} | found

    def kept(self) -> dict[str, Any]:
        if self.record is None:
            return {}
        due = self.parts[self.parts["status"] != "later"]
        own = {"format": FORMAT, "command": self.command, "scenario": self.scenario.to_dict()}
        own |= {"forecast": self.forecast(), "parts": due.to_dict("records")}
        own["places"] = self.parts[["vehicle", "position"]].drop_duplicates().to_numpy().tolist()
        forecasts = [*([self.since.earlier] if self.since else []), plain(own)]
        return {f"forecasts/{name_of(forecast)}.json": forecast for forecast in forecasts}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Work, CaseResult):
    """`rule` is the `policy` in words."""

    case: Case
    policy: str
    rule: str
    is_advised: bool
    advice: Advice
    own_notes: tuple[str, ...]
    hindcasts: list[Hindcast]
    projection: Projection = field(repr=False)

    @property
    def plans(self) -> dict[str, "Plan"]:
        return {"": self}

    @property
    def record(self) -> History | None:
        return self.case.history and self.case.recorded

    @property
    def period(self) -> float:
        return self.window.length or float(self.projection.parts.pace.mean())

    @property
    def is_for_the_meantime(self) -> bool:
        return self.is_advised and self.advice.action == "undecided"

    def state(self) -> dict[str, Any]:
        """The advice, and what it rests on."""
        advice, record = self.advice, self.record
        own = {"policy": advice.policy, "text": advice.rule.text, "action": advice.action, "trust": advice.trust}
        known = {"failures": record.lives.failures, "parts": record.parts} if record else {}
        return own | known | {"median_life": float(self.case.lifetime.quantile(0.5))}

    def summary(self) -> dict[str, Any]:
        return {"policy": self.policy, "period": self.period} | self.totals()

    def _fields(self) -> dict[str, Any]:
        return {"advice": self.advice.to_dict()} | self.summary() | self.work_fields() | self.case.fields()

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.work_tables()

"""Policies priced on a record."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from analytic.fitting.product_limit import Interval
from experiments.advice.advising import Advice
from experiments.advice.case import Case
from experiments.advice.holdout import Holdout
from experiments.report.brief import flat_table
from experiments.studies.forecast.hindcasts import Hindcast
from experiments.studies.shared.notes import CaseResult


@dataclass(frozen=True)
class PricedPolicy:
    """A rate is None when the record cannot show it; `reason` then says why, and `bounds` what can be said.

    savings: against running to failure, on the same lives. predicted: by the exact model with the fit.
    """

    policy: str
    age: float | None
    rates: dict[str, Interval | None]
    savings: dict[str, Interval | None]
    predicted: dict[str, float | None]
    reason: str | None = None
    bounds: dict[str, tuple[float, float]] | None = None
    repairs: bool = False


@dataclass(frozen=True)
class Actual:
    """What the fleet was charged for the replacements in the record, over the usage that it watched."""

    rates: dict[str, float]
    failures: int
    planned: int
    usage: float


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(CaseResult):
    """`actual` is None if the record does not tell removed parts from running ones, or if some were retreads."""

    case: Case
    policies: list[PricedPolicy]
    actual: Actual | None
    out_of_sample: list[Holdout]
    advice: Advice | None
    """None if no lifetime can be fitted."""
    past_forecasts: list[Hindcast]
    command = "backtest"

    def own_fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("policies", "actual", "out_of_sample", "past_forecasts")}

    def _fields(self) -> dict[str, Any]:
        return {"advice": self.advice and self.advice.to_dict()} | self.own_fields() | self.case.fields()

    def tables(self) -> dict[str, pd.DataFrame]:
        unknown = dict.fromkeys(("estimate", "low", "high"))
        rows = [
            {"policy": priced.policy, "objective": name, **(vars(rate) if rate else unknown)}
            | {"saving": priced.savings[name] or unknown, "predicted": priced.predicted[name], "reason": priced.reason}
            | dict(zip(("at_least", "at_most"), priced.bounds[name] if priced.bounds else (None, None), strict=True))
            for priced in self.policies
            for name, rate in priced.rates.items()
        ]
        held = [
            vars(holdout) | {"rate": holdout.rate or unknown, "saving": holdout.saving or unknown}
            for holdout in self.out_of_sample
        ]
        tables = {"backtest": rows, "out_of_sample": held, "past_forecasts": self.past_forecasts}
        return {name: flat_table(own) for name, own in tables.items() if own}

"""What the columns of the result tables are called for a reader, and in which units they are."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.inputs.units import per
from experiments.report.formatting import sentence

DATED = ("due_on", "read_on", "date", "pull_date", "pull_date_low", "pull_date_high")
_ENDS = {"estimate": "", "low": ", 95% low", "high": ", 95% high", "standard_error": ", standard error"}
_NAMES = {"count": "parts", "reading": "last reading", "service": "at service no.", "service_at": "service at odometer"}
_NAMES |= {"remaining": "left to the limit", "avoids": "cost of waiting", "purchases": "parts bought for"}
_NAMES |= {"pull_date": "reaches the pull depth on", "action": "action under one age", "for_now": "rule in doubt"}
_AGES = r"(.*_)?age(_.*)?|due_in|period|remaining|service_at|oldest|(median_)?life|break_even|.*usage|entry|upper"
_MONEY = r"price|avoids|purchases|spend|break_even_price|(yearly|recorded)_saving"
_RATES = r"rate|saving|behind_best|by_wear|priced|predicted"
_SHARES = r"chance.*|availability(_interval)?|relative_.*|past_limit|survival|depot_bay_use"


def _split(column: str) -> tuple[str, str]:
    """`rate_low` gives `rate` and `low`."""
    end = next((end for end in _ENDS if column == end or column.endswith(f"_{end}")), "")
    return column.removesuffix(end).removesuffix("_"), end


def is_share(column: str) -> bool:
    return bool(re.fullmatch(_SHARES, _split(column)[0]))


@dataclass(frozen=True)
class Units:
    """Those of a result: of its ages, of its readings, and of each objective, with the cost's first."""

    age: str
    wear: str
    objectives: dict[str, str]
    main: str
    group: str

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Units":
        scenario, history = fields.get("scenario") or {}, fields.get("history") or {}
        units = {name: objective.get("unit") or name for name, objective in scenario.get("objectives", {}).items()}
        units = dict(sorted(units.items(), key=lambda pair: pair[0].lower() != "cost"))
        main = scenario.get("decision", {}).get("objective") or next(iter(units), "")
        age = scenario.get("unit") or history.get("unit") or ""
        return cls(age, history.get("wear_unit") or "", units, main, fields.get("by") or "")

    def _rate(self, objective: str) -> str:
        return f"{self.objectives[objective]} per {per(self.age or 'units')}" if objective in self.objectives else ""

    def beside(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """A table with a row for each objective gets a column for their units."""
        if "objective" not in table or name == "sobol_indices":
            return table
        table = table.copy()
        table.insert(table.columns.get_loc("objective") + 1, "unit of rates", table["objective"].map(self._rate))
        return table

    def header(self, table: pd.DataFrame, column: str) -> str:
        """A column of the user's own keeps its name."""
        stem, end = _split(column)
        if column == "group" and self.group:
            return self.group
        if not re.fullmatch(r"[a-z][a-z0-9_ ]*", column) and not stem.endswith(tuple(self.objectives)):
            return column
        objective = next((name for name in self.objectives if stem.endswith(f"_{name}")), "")
        kind, unit = stem.removesuffix(f"_{objective}"), ""
        if objective and kind in ("rates", "differences"):
            unit = self._rate(objective)
        elif objective and kind.endswith(("totals", "present_values")):
            unit = self.objectives[objective]
        elif re.fullmatch(_AGES, stem) or (not stem and "life" in table):
            unit = self.age
        elif re.fullmatch(_MONEY, stem):
            unit = self.objectives.get(self.main, "") if "saving" in stem else next(iter(self.objectives.values()), "")
        elif re.fullmatch(_RATES, stem) and "objective" not in table:
            unit = self._rate(self.main)
        elif stem == "reading":
            unit = self.wear
        words = (
            _NAMES.get(stem, stem.replace("_", " ")) + _ENDS.get(end, "") if stem else _ENDS[end].lstrip(", ") or end
        )
        return sentence(words) + (f" ({unit})" if unit and unit != "cost" else "")

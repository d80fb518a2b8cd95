"""A record as it was read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments.records.history import History, natural
from experiments.records.questions import as_lists
from experiments.report.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class ReadResult(Result):
    """`history` follows the first reading of every question, also where another command would stop and ask."""

    history: History
    command = "read"

    @property
    def settled(self) -> dict[str, Any]:
        """The keys of a [history] table that choose the first reading of every question."""
        options = self.history.reading.options
        for question in self.history.questions:
            options = options.with_answer(question.readings[0].options)
        return as_lists(options.model_dump(exclude_defaults=True))

    @property
    def groups(self) -> list[dict[str, Any]]:
        parts = self.history.groups() if self.history.has_groups else {}
        return [
            {
                "group": name,
                "units": history.lives.units,
                "failures": history.lives.failures,
                "oldest": history.lives.last_age,
            }
            for name, history in parts.items()
        ]

    def _held(self) -> list[Any]:
        return [self, self.history]

    def _fields(self) -> dict[str, Any]:
        history = self.history.to_dict()
        return (
            history | {"settled": self.settled, "history": history} | ({"groups": self.groups} if self.groups else {})
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        timeline, history = self.timeline(), self.history
        if history.wear:
            parts = history.table[["row", "vehicle", "position", "serial", "new", "limit", "state"]]
            return {"readings": history.wear.readings.join(parts, "part", "inner")}
        tables = {"lives": self._lives(), "timeline": timeline, "orders": history.reading.unsorted}
        return {name: table for name, table in tables.items() if table is not None}

    def _lives(self) -> pd.DataFrame:
        """As a life table that reads back to the same lives."""
        table, unit = self.history.table, f" ({self.history.unit})" if self.history.unit else ""
        ends = {"lower": table["age"], "upper": table["upper"]} if self.history.lives.has_intervals else {}
        ages = (ends or {"life": table["age"]}) | ({"entry": table["entry"]} if table["entry"].any() else {})
        columns = {name: table[name] for name in ("row", "vehicle", "position") if (table[name] != "").any()}
        columns |= {self.history.reading.columns["group"]: table["group"]} if self.history.has_groups else {}
        columns |= {} if self.history.covariates is None else dict(self.history.covariates.items())
        columns |= {f"{name}{unit}": values for name, values in ages.items()}
        columns |= {"status": table["state"], "count" if self.history.lives.is_whole else "weight": table["count"]}
        return pd.DataFrame(columns | ({"mode": table["mode"]} if (table["mode"] != "").any() else {}))

    @property
    def is_on_dates(self) -> bool:
        return "fitted" not in self.history.table

    def timeline(self) -> pd.DataFrame | None:
        """Where each life began and ended, on its vehicle's odometer or else by date; None with neither."""
        table = self.history.table
        if self.history.wear:
            return None
        if not self.is_on_dates:
            ends = {"from": table["fitted"] + table["entry"], "to": table["fitted"] + table["age"]}
        elif self.history.is_dated:
            ends = {
                name: (table[column].to_numpy() * 86_400).round().astype(np.int64).astype("datetime64[s]")
                for name, column in (("from", "watched_on"), ("to", "ended_on"))
            }
        else:
            return None
        if self.history.reading.settings.get("groups_are") == "parts":
            table = table.assign(position=(table["group"] + " " + table["position"]).str.strip())
        timeline = table[["vehicle", "position"]].assign(**ends, status=table["state"], row=table["row"])
        return timeline.sort_values(["vehicle", "position", "from"], key=_naturally, ignore_index=True)


def _naturally(column: pd.Series) -> pd.Series:
    if column.name == "from":
        return column
    return column.map({name: natural(str(name)) for name in column.unique()})

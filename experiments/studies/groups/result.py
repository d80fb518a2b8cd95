"""A result for each group, and whether the groups differ."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd

from analytic.fitting.comparison import GroupTest
from analytic.fitting.product_limit import Interval
from experiments.inputs.scenario import Scenario
from experiments.records.history import History
from experiments.report.brief import brief, flat_table
from experiments.report.result import Result

if TYPE_CHECKING:  # a fit needs none of the solvers, which are slow to load
    from experiments.advice.advising import Advice


@brief
@dataclass(frozen=True, eq=False)
class Group:
    """`result` is the study of this group alone. If there is none, `problem` says why.

    oldest: the greatest age seen. median_life: with no failure, only its lower limit is finite.
    is_ruled_out: no rule keeps the limits.
    """

    group: str
    units: int
    failures: int
    oldest: float
    distribution: str | None = None
    parameters: dict[str, Any] | None = None
    borrowed_shape: bool = False
    median_life: Interval | None = None
    problem: str = ""
    result: Any = None
    is_ruled_out: bool = field(default=False, kw_only=True)

    def row(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "result"}


_OF_ALL = ("history", "scenario", "parts", "forecast", "next_visits")
"""Fields that are given once, for all groups."""
G = TypeVar("G", bound=Group)


@dataclass(frozen=True, eq=False, repr=False)
class Grouped(Result, Generic[G]):
    history: History
    scenario: Scenario | None
    groups: list[G]
    group_test: GroupTest
    own_notes: tuple[str, ...]
    advice: "Advice | None" = field(default=None, kw_only=True)
    """For positions that follow one rule, chosen for all together."""

    @property
    def by(self) -> str:
        return self.history.reading.columns["group"]

    @property
    def groups_are(self) -> str:
        return str(self.history.reading.settings["groups_are"])

    @property
    def unit(self) -> str:
        return self.scenario.age_unit if self.scenario else self.history.unit or ""

    def own_fields(self) -> dict[str, Any]:
        return {}

    def _held(self) -> list[Any]:
        return [self, self.history]

    def _fields(self) -> dict[str, Any]:
        def detail(result: Result) -> dict[str, Any]:
            own = {key: value for key, value in result._fields().items() if key not in _OF_ALL}
            if "plan" in own:
                own["plan"] = {key: value for key, value in own["plan"].items() if key not in _OF_ALL}
            if "fit" in own:
                own["fit"] = {key: value for key, value in own["fit"].items() if key != "history"}
            return {"notes": result.notes} | own

        groups = [group.row() | {"result": group.result and detail(group.result)} for group in self.groups]
        heading = {"by": self.by, "groups_are": self.groups_are, "groups": groups, "group_test": self.group_test}
        inputs = {"scenario": self.scenario.to_dict(), "seed": self.scenario.simulation.seed} if self.scenario else {}
        heading |= {"advice": self.advice.to_dict()} if self.advice else {}
        return heading | self.own_fields() | inputs | {"history": self.history.to_dict()}

    def stacked(self, *names: str) -> dict[str, pd.DataFrame]:
        """These tables of the groups' own results, each under the other."""
        tables = {group.group: group.result.tables() for group in self.groups if group.result}
        found = {name: {group: own[name] for group, own in tables.items() if name in own} for name in names}
        return {name: pd.concat(own, names=["group"]).reset_index("group") for name, own in found.items() if own}

    def tables(self) -> dict[str, pd.DataFrame]:
        groups = flat_table([group.row() for group in self.groups]).dropna(axis=1, how="all")
        return {"groups": groups} | ({"pairs": flat_table(self.group_test.pairs)} if self.group_test.pairs else {})

"""The tables of a scenario that say how to work, as opposed to what the problem is."""

import datetime
import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from analytic.errors import InputError
from analytic.lifetimes import Lifetime
from analytic.repairs import Process
from experiments.inputs.documents import Section, Words
from sim.policy_text import parse_policy
from sim.world import Engine


def _as_text(value: Any) -> Any:
    return str(value) if isinstance(value, int | datetime.date) else value


Text = Annotated[str, BeforeValidator(_as_text)]


Meaning = Literal["failed", "removed", "running", "unfailed", "fitted", "reading", "before", "skip"]


def _as_texts(value: Any) -> Any:
    return tuple(map(_as_text, value)) if isinstance(value, list | tuple) else _as_text(value)


def _as_path(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(map(_as_path, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _with_text_keys(table: Any) -> Any:
    return {_as_text(key): value for key, value in table.items()} if isinstance(table, dict) else table


class ReadingOptions(Section):
    """How to read a failure record where the file leaves it open. docs/records.md describes each."""

    file: str | None = None
    sheet: Text | None = None
    encoding: str | None = None
    header_row: int | None = Field(default=None, ge=0)
    columns: dict[str, Annotated[str | tuple[str, ...], BeforeValidator(_as_texts)]] = Field(default_factory=dict)
    where: dict[str, Words] = Field(default_factory=dict)
    unit: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    failed: Words = ()
    removed: Words = ()
    running: Words = ()
    means: Annotated[dict[str, Meaning], BeforeValidator(_with_text_keys)] = Field(default_factory=dict)
    ages: Literal["own", "cumulative", "snapshots", "periods"] | None = None
    timing: Literal["exact", "interval", "before", "total"] | None = None
    first_part: Literal["new", "skip"] | None = None
    watched_until: Literal["own", "end"] | None = None
    positions: Literal["all", "logged"] | None = None
    merge_within: Annotated[float, Field(ge=0)] | Literal["none"] | None = None
    other_rows: Literal["presence", "replacements"] | None = None
    failure_list: Annotated[str | None, BeforeValidator(_as_path)] = None
    as_of: Text | None = None
    limit: float | None = None
    new: float | None = None
    by: Text | None = None
    groups_are: Literal["parts", "alternatives", "positions"] | None = None
    covariates: Words = ()
    labels: Literal["fitted", "removed"] | None = None
    skip_bad_rows: bool = False
    join: Annotated[Words, BeforeValidator(_as_path)] = ()
    join_sheet: Words = ()
    watched_from: Text | None = None
    refitted: Literal["same", "new"] | None = None
    spellings: Literal["same", "apart"] | None = None
    slips: Literal["omit", "keep"] | None = None
    parts: dict[str, Words] = Field(default_factory=dict)
    parts_per_vehicle: int | None = Field(default=None, ge=1, le=64)

    @property
    def columns_by_role(self) -> dict[str, tuple[str, ...]]:
        return {role: (names,) if isinstance(names, str) else names for role, names in self.columns.items()}

    def with_answer(self, answer: Mapping[str, Any]) -> "ReadingOptions":
        """With these options too. Tables and lists are added to, not replaced."""
        values = dict(self)
        for key, value in answer.items():
            if isinstance(values[key], dict):
                value = values[key] | value
            elif isinstance(values[key], tuple):
                value = tuple(dict.fromkeys([*values[key], *value]))
            values[key] = value
        return ReadingOptions(**values)


class FitSettings(Section):
    """`distribution` is a family's name, or "best" for the lowest AICc. `at` holds the covariates to decide at."""

    distribution: str | None = None
    shape: float | None = Field(default=None, gt=0)
    by_mode: bool = False
    sudden: Words = ()
    at: dict[str, float | str] = Field(default_factory=dict)
    resamples: int = Field(default=1000, ge=100, le=100_000)
    repair: Literal["minimal", "partial", "kijima2"] | None = None


class RepairSettings(Section):
    """A repair leaves the share `q` of the age gained since the last one: 1 is minimal, and 0 as good as new.

    Under the `model` kijima2 it leaves that share of the whole virtual age.
    """

    q: float = Field(default=1.0, ge=0, le=1)
    model: Literal["kijima1", "kijima2"] = "kijima1"

    @property
    def of_whole_age(self) -> bool:
        return self.model == "kijima2"

    def process(self, lifetime: Lifetime) -> Process:
        return Process(lifetime, self.q, self.of_whole_age)


class Service(Section):
    """Planned work happens only at each multiple of `interval` on the odometer.

    So many `parts` of a vehicle share a stop and an inspection; by default, as [fleet] or else the record says.
    """

    interval: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    parts: int | None = Field(default=None, ge=1, le=1000)


class PlanSettings(Section):
    """`budget` is the most that planned jobs may cost in the period, and `since` the results of an earlier plan."""

    budget: float | None = Field(default=None, ge=0)
    stock_chance: float = Field(default=0.95, gt=0, le=0.999)
    since: Annotated[str | None, BeforeValidator(_as_path)] = None


class Trial(Section):
    """So many new `parts` are left on until they fail, or reach `age`."""

    parts: int = Field(default=20, ge=1, le=100_000)
    age: float | None = Field(default=None, gt=0)


class SimulationSettings(Section):
    """`lives = "record"` draws from the history's own distribution instead of a fitted one."""

    replications: int | None = Field(default=None, ge=1, le=100_000_000)
    seed: int = Field(default=1, ge=0)
    engine: Engine | None = None
    lives: Literal["model", "record"] = "model"


class DecisionRule(Section):
    """How one age is picked from the front. By default it is the optimum of the cost.

    `limits` holds the highest rate that another objective may have.
    """

    objective: str | None = None
    weights: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    carbon_price: float | None = Field(default=None, ge=0)
    knee: bool = False
    limits: dict[str, float] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if sum([self.objective is not None, bool(self.weights), self.carbon_price is not None, self.knee]) > 1:
            raise InputError("give only one of objective, weights, carbon_price and knee")
        if self.limits and (self.weights or self.knee):
            raise InputError("limits give the cheapest rule within them, so they go with neither weights nor knee")
        if self.weights and not any(self.weights.values()):
            raise InputError("weights must not all be 0")
        return self


class Current(Section):
    """What the fleet does today."""

    policy: str | None = None

    @model_validator(mode="after")
    def _known(self) -> Self:
        _ = self.planned_age
        return self

    @property
    def planned_age(self) -> float | None:
        return None if self.policy is None else parse_policy(self.policy).planned_age

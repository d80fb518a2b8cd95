"""The scenario: everything that defines a replacement problem, validated and frozen."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias

from pydantic import BeforeValidator, Field, InstanceOf, PrivateAttr, model_validator

from analytic.errors import InputError, unknown
from analytic.lifetimes import Family, Lifetime
from analytic.objective import Objective
from analytic.optimum import UNBOUNDED, Bounds
from analytic.retreading import Retreading
from experiments.inputs import objects
from experiments.inputs.assumed_sizes import require_sizes
from experiments.inputs.combinations import require_combinable
from experiments.inputs.documents import FORMAT, Section, at, dotted, merged, read_document, require_format, with_values
from experiments.inputs.doubts import Doubt, doubts_in, flattened
from experiments.inputs.recorded import find_again, recorded_files
from experiments.inputs.settings import (
    Current,
    DecisionRule,
    FitSettings,
    PlanSettings,
    ReadingOptions,
    RepairSettings,
    Service,
    SimulationSettings,
    Trial,
)
from experiments.inputs.units import conversion, tonnes_per
from sim.fleet import DAYS_A_YEAR, Depot, Fleet, Wear

EXAMPLES = {
    "bus-tire": "bus_tire.toml",
    "depot": "bus_depot.toml",
    "study": "study.toml",
    "log": "bus_tire_log.csv",
    "casings": "bus_casings.toml",
    "tread": "bus_tread.csv",
}
GROUP_TABLES = ("objectives", "bounds", "current", "fleet", "retreading", "service", "decision")


class Scenario(Section):
    """Each argument is a table of the scenario file (docs/formats.md), or the object that it describes."""

    format: Annotated[int, BeforeValidator(require_format)] = FORMAT
    name: str = "Unnamed part"
    note: str = ""
    unit: str | None = None
    lifetime: Annotated[InstanceOf[Lifetime], BeforeValidator(objects.lifetime_from)] | None = None
    doubt: Annotated[dict[str, Any], BeforeValidator(flattened)] = Field(default_factory=dict)
    objectives: Annotated[dict[str, InstanceOf[Objective]], BeforeValidator(objects.objectives_from)]
    fleet: Annotated[InstanceOf[Fleet], BeforeValidator(objects.fleet_from)] | None = None
    depot: Annotated[InstanceOf[Depot], BeforeValidator(objects.depot_from)] | None = None
    retreading: Annotated[InstanceOf[Retreading], BeforeValidator(objects.retreading_from)] | None = None
    wear: Annotated[InstanceOf[Wear], BeforeValidator(objects.wear_from)] | None = None
    repair: RepairSettings = RepairSettings()
    bounds: Annotated[InstanceOf[Bounds], BeforeValidator(objects.bounds_from)] = UNBOUNDED
    decision: DecisionRule = DecisionRule()
    current: Current = Current()
    history: ReadingOptions = ReadingOptions()
    fit: FitSettings = FitSettings()
    simulation: SimulationSettings = SimulationSettings()
    assumptions: Annotated[dict[str, float], BeforeValidator(require_sizes)] = Field(default_factory=dict)

    groups: dict[str, dict[str, Any]] = Field(default_factory=dict)
    service: Service = Service()
    plan: PlanSettings = PlanSettings()
    trial: Trial | None = None

    _built_in: bool = PrivateAttr(False)
    _of_a_record: bool = PrivateAttr(False)
    _recorded: dict[str, str] = PrivateAttr(default_factory=dict)
    """If it comes from a results.json, the checksum that each of its files then had, by name."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _ = self.doubts
        if self.depot and not self.fleet:
            raise InputError("a depot needs a [fleet] with vehicles and daily_usage, which set its calendar")
        if self.casing and self.casing.days and not self.fleet:
            raise InputError("retreading.days needs a [fleet] with vehicles and daily_usage, which set its calendar")
        require_combinable(
            {"repairs": self.can_repair or self.fit.repair, "[retreading]": self.casing, "wear readings": self.wear}
        )
        for name in filter(None, [self.decision.objective, *self.decision.weights, *self.decision.limits]):
            if name not in self.objectives:
                raise InputError(f"decision: {unknown('objective', name, self.objectives)}")
        if self.main_objective in self.decision.limits:
            raise InputError(f"decision.limits: {self.main_objective} is what is minimised; limit another objective")
        if self.decision.carbon_price is not None and not self.carbon_objective:
            raise InputError(
                "decision.carbon_price needs a cost and an objective with a unit such as 'kg CO2-eq'; "
                "add one, or use decision.weights"
            )
        for name, objective in self._with_stops(self.objectives).items():
            if not objective.planned:
                raise InputError(
                    f"objectives.{name}: a planned replacement is free, so it would be made without pause; "
                    "set replacement above 0, or give the depot planned_hours"
                )
        for name, tables in self.groups.items():
            for key in tables.keys() - set(GROUP_TABLES):
                raise InputError(f"groups.{name}: {unknown('table', key, GROUP_TABLES)}")
            own = self.of_group(name).objectives
            if {key: objective.unit for key, objective in own.items()} != {
                key: objective.unit for key, objective in self.objectives.items()
            }:
                raise InputError(f"groups.{name}: a group has the scenario's objectives and units, with other prices")
        return self

    def __repr__(self) -> str:
        return f"<wearout scenario {self.name!r}, with {', '.join(self.to_dict())}; call to_dict() for the values>"

    def own_tables(self, group: str) -> dict[str, Any]:
        """Names are matched in any case, as in a record."""
        wanted = group.casefold().split()
        return next((tables for name, tables in self.groups.items() if name.casefold().split() == wanted), {})

    def of_group(self, group: str) -> "Scenario":
        """With the group's own values in place of the common ones."""
        tables = {key: table for key, table in objects.as_tables(self).items() if key != "groups"}
        own, prefix = dotted(self.own_tables(group)), f"groups.{group}.".casefold()
        doubt = {
            key: limits
            for key, limits in tables.get("doubt", {}).items()
            if not (key in own or key.startswith("groups."))
        }
        doubt |= {key[len(prefix) :]: limits for key, limits in self.doubt.items() if key.casefold().startswith(prefix)}
        try:
            return Scenario(**merged(tables | {"doubt": doubt}, self.own_tables(group)))
        except InputError as error:
            raise InputError(at(f"groups.{group}", error)) from None

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with other values at dotted keys, such as {"lifetime.shape": 9}. None removes a key."""
        changed = Scenario(**with_values(objects.as_tables(self), values))
        changed._built_in, changed._recorded = self._built_in, self._recorded
        return changed

    @cached_property
    def doubts(self) -> dict[str, Doubt]:
        """Of the inputs other than the lifetime, by their dotted keys."""
        return doubts_in(self.doubt)

    @property
    def lifetime_doubt(self) -> dict[str, list[float]]:
        return {name: limits for name, limits in self.doubt.items() if "." not in name}

    def at_means(self) -> "Scenario":
        """Rates are linear in prices, so one that is in doubt counts by its mean."""
        try:
            return self.with_values({key: doubt.mean for key, doubt in self.doubts.items()}) if self.doubts else self
        except InputError as error:
            raise InputError(f"[doubt] does not fit the scenario: {error}") from None

    def to_dict(self) -> dict[str, Any]:
        """The scenario as the tables of its file."""
        return objects.as_tables(self)

    @property
    def usage_a_year(self) -> float | None:
        """Of one part: as an objective states it, or by the fleet's daily usage, or else by a unit of time."""
        if stated := [objective.usage_a_year for objective in self.objectives.values() if objective.usage_a_year]:
            return stated[0]
        return self.fleet.daily_usage * DAYS_A_YEAR if self.fleet else conversion("years", self.age_unit)

    def require_calendar(self, purpose: str) -> float:
        if self.usage_a_year is None:
            raise InputError(
                f"{purpose} needs to know how fast parts age, and {self.unit or 'an unnamed unit'} is no unit of time; "
                'add a [fleet] with vehicles and daily_usage, or set a unit such as "years"'
            )
        year, calendar = self.usage_a_year, conversion("years", self.age_unit)
        stated = [objective.usage_a_year for objective in self.objectives.values() if objective.usage_a_year]
        driven = [self.fleet.daily_usage * DAYS_A_YEAR] if self.fleet else []
        if max(paces := [year, *stated, *driven]) > 1.01 * min(paces):
            raise InputError(
                f"{purpose} needs one length of a year, and usage_a_year and fleet.daily_usage give "
                f"{min(paces):,.6g} and {max(paces):,.6g} {self.age_unit}; give only one"
            )
        if calendar and not stated and year > 1.01 * calendar:
            raise InputError(
                f"{purpose}: by fleet.daily_usage, parts would age {year:,.4g} {self.age_unit} in a year; "
                f"a whole day is {calendar / DAYS_A_YEAR:.6g}"
            )
        return year

    @cached_property
    def dated_objectives(self) -> dict[str, Objective]:
        """The objectives, of which the discounted ones know the length of a year."""
        return {
            name: replace(objective, usage_a_year=self.require_calendar(f"objectives.{name}.discount_rate"))
            if objective.discount_rate
            else objective
            for name, objective in self.objectives.items()
        }

    @cached_property
    def formula_objectives(self) -> dict[str, Objective]:
        """The objectives as the formulas see them: every stop takes its mean time, and nobody queues."""
        timed = self._with_stops(self.dated_objectives)
        return (
            {name: replace(objective, retreading=self.casing) for name, objective in timed.items()}
            if self.casing
            else timed
        )

    def _with_stops(self, objectives: dict[str, Objective]) -> dict[str, Objective]:
        hours = (self.depot.planned_hours, self.depot.failure_hours) if self.depot else (0.0, 0.0)
        planned, failure = (duration.mean if isinstance(duration, Lifetime) else duration for duration in hours)
        return {
            name: objective.with_hours(planned, failure) if self.depot and objective.downtime else objective
            for name, objective in objectives.items()
        }

    @property
    def life(self) -> Lifetime:
        """The lifetime, for work that needs one."""
        if self.lifetime is None:
            raise InputError("the scenario has no [lifetime]; add one, or give a failure record with --history")
        return self.lifetime

    @property
    def prices_a_stop(self) -> bool:
        """Whether some price is a vehicle's, so that it matters how many parts share it."""
        return any(
            objective.visit or objective.inspection or objective.downtime for objective in self.objectives.values()
        )

    @property
    def can_repair(self) -> bool:
        return any(objective.repair is not None for objective in self.objectives.values())

    @property
    def casing(self) -> Retreading | None:
        """None unless a part can be retreaded at all."""
        return self.retreading if self.retreading and self.retreading.most else None

    @property
    def doubt_applies(self) -> bool:
        """Whether each pair of limits under [doubt] holds a parameter of this lifetime, and so is meant for it."""
        if not isinstance(self.lifetime, Family):
            return False
        values, signed = self.lifetime.parameters, self.lifetime.signed
        return all(
            name in values
            and low <= values[name] <= high
            and (low > 0 or name in signed)
            and name not in self.lifetime.shares
            for name, (low, high) in self.lifetime_doubt.items()
        )

    @property
    def cost_objective(self) -> str:
        """The objective called cost, or else the first that is not a mass of CO2."""
        others = [name for name, objective in self.objectives.items() if not tonnes_per(objective.unit, name)]
        return next((name for name in others if name.lower() == "cost"), (others or list(self.objectives))[0])

    @property
    def carbon_objective(self) -> str | None:
        carbon = (name for name, objective in self.objectives.items() if tonnes_per(objective.unit, name))
        return next((name for name in carbon if name != self.cost_objective), None)

    @property
    def main_objective(self) -> str:
        return self.decision.objective or self.cost_objective

    @property
    def age_unit(self) -> str:
        return self.unit or "units"


def replaced(scenario: Scenario, **changes: Any) -> Scenario:
    """A checked copy with whole sections replaced."""
    return Scenario(**{name: getattr(scenario, name) for name in Scenario.model_fields} | changes)


ScenarioLike: TypeAlias = Scenario | Mapping[str, Any] | str | os.PathLike[str] | None


def example_text(name: str) -> str:
    if name not in EXAMPLES:
        raise unknown("example", name, EXAMPLES)
    return resources.files("experiments.examples").joinpath(EXAMPLES[name]).read_text("utf-8")


def load_scenario(source: ScenarioLike = None, values: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from a TOML file, an earlier results.json or a dict; by default the paper's bus tire.

    `values` overrides dotted keys, as `--set` does.
    """
    if isinstance(source, Scenario):
        return source.with_values(values) if values else source
    if isinstance(source, Mapping):
        return Scenario(**with_values(source, values or {}))
    path = Path(str(resources.files("experiments.examples") / EXAMPLES["bus-tire"])) if source is None else Path(source)
    document = read_document(path)
    try:
        if isinstance(document.get("scenario"), dict):
            return scenario_of_results(document, path, values)
        if isinstance(history := document.get("history"), dict):
            files = (key for key in ("file", "failure_list") if isinstance(history.get(key), str))
            history |= {key: str(path.parent / history[key]) for key in files}
            if isinstance(joined := history.get("join"), str | list):
                history["join"] = [
                    str(path.parent / str(name)) for name in ([joined] if isinstance(joined, str) else joined)
                ]
        if isinstance(plan := document.get("plan"), dict) and isinstance(plan.get("since"), str):
            plan["since"] = str(path.parent / plan["since"])
        scenario = Scenario(**with_values(document, values or {}))
    except InputError as error:
        place = "the built-in scenario" if source is None else str(path)
        raise InputError(f"{place}{' with the options given' if values else ''}: {error}") from None
    scenario._built_in = source is None
    return scenario


def scenario_of_results(results: Mapping[str, Any], path: Path, values: Mapping[str, Any] | None = None) -> Scenario:
    """The scenario that a results.json holds, with its files where they are now."""
    require_format(results.get("format"))
    document, recorded = dict(results["scenario"]), {}
    if isinstance(history := document.get("history"), dict):
        for key, stored in recorded_files(results).items():
            if isinstance(history.get(key), str):
                history[key] = find_again(history[key], stored, path)
                recorded[history[key]] = stored["sha256"]
    scenario = Scenario(**with_values(document, values or {}))
    scenario._recorded = recorded
    return scenario

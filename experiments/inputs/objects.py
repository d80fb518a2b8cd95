"""Lifetimes, objectives, fleets and depots from the tables of a scenario, and back again."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import BaseModel

from analytic.errors import InputError, unknown
from analytic.lifetimes import FAMILIES, Competing, Family, Lifetime, as_lifetime
from analytic.objective import Objective
from analytic.optimum import Bounds
from analytic.retreading import Retreading
from experiments.inputs.documents import at
from sim.fleet import Depot, Fleet, Position, Spares, Wear

T = TypeVar("T")


@contextmanager
def _inside(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(at(place, error)) from None


def _build(kind: type[T], table: Any, **readers: Callable[[Any], Any]) -> T:
    """A value object from its table. `readers` convert the keys that hold tables of their own."""
    if isinstance(table, kind):
        return table
    fields = {field.name: field for field in dataclasses.fields(kind) if field.metadata.get("in_tables", True)}  # type: ignore[arg-type]
    if not isinstance(table, Mapping):
        raise InputError(f"this must be a table with keys such as {', '.join(list(fields)[:3])}, not {table!r}")
    values = {}
    for key, value in table.items():
        if key not in fields:
            raise unknown("key", key, fields)
        with _inside(key):
            values[key] = readers[key](value) if key in readers else value
    for name, field in fields.items():
        if name not in values and field.default is dataclasses.MISSING:
            raise InputError(f"{name} is missing; add it")
    return kind(**values)


def _each(reader: Callable[[Any], T], tables: Any) -> dict[str, T]:
    if not isinstance(tables, Mapping) or not tables:
        raise InputError("at least one named table is needed here")
    found = {}
    for name, table in tables.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"{name!r} is no name; use a word such as cost")
        with _inside(name):
            found[name] = reader(table)
    return found


def lifetime_from(table: Any) -> Lifetime:
    if not isinstance(table, Mapping):
        return as_lifetime(table)
    parameters, known = dict(table), [*FAMILIES, "competing"]
    if "distribution" not in parameters:
        raise InputError(f"distribution is missing (the keys are {', '.join(table)}); use one of: {', '.join(known)}")
    name = str(parameters.pop("distribution")).strip().lower().replace("-", "")
    if name == "competing":
        return _build(Competing, parameters, modes=lambda modes: _each(lifetime_from, modes), sudden=_names)
    if name not in FAMILIES:
        raise unknown("distribution", table["distribution"], known)
    return _build(FAMILIES[name], parameters)


def objectives_from(tables: Any) -> dict[str, Objective]:
    return _each(lambda table: _build(Objective, table), tables)


def fleet_from(table: Any) -> Fleet:
    def positions(value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return value
        numbered = {str(number): place for number, place in enumerate(value, 1)}
        return list(_each(lambda place: _build(Position, place, lifetime=lifetime_from), numbered).values())

    return _build(Fleet, table, positions=positions)


def depot_from(table: Any) -> Depot:
    def spares(value: Any) -> Spares:
        return _build(Spares, value, lead_days=_duration)

    return _build(Depot, table, planned_hours=_duration, failure_hours=_duration, spares=spares)


def retreading_from(table: Any) -> Retreading:
    return _build(Retreading, table)


def wear_from(table: Any) -> Wear:
    return _build(Wear, table, damage=lifetime_from)


def bounds_from(table: Any) -> Bounds:
    return _build(Bounds, table)


def _duration(value: Any) -> Any:
    return lifetime_from(value) if isinstance(value, Mapping) else value


def _names(value: Any) -> tuple[str, ...]:
    return tuple(map(str, value)) if isinstance(value, list | tuple) else (str(value),)


def as_tables(value: Any) -> Any:
    """The inverse of the readers above, without defaults. What a file cannot hold stays a Python object."""
    if isinstance(value, BaseModel):
        return {
            name: as_tables(getattr(value, name))
            for name, field in type(value).model_fields.items()
            if getattr(value, name) != field.get_default(call_default_factory=True, validated_data={})
            or name in ("format", "seed")
        }
    if isinstance(value, Mapping):
        return {name: as_tables(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_tables(item) for item in value]
    # A subclass with no name of its own would come back from a table as its parent.
    is_named = type(value) is Competing or (
        isinstance(value, Family) and FAMILIES.get(getattr(value, "name", "")) is type(value)
    )
    if not is_named and not isinstance(
        value, Objective | Fleet | Position | Depot | Spares | Bounds | Retreading | Wear
    ):
        return value
    table = {"distribution": getattr(value, "name", "competing")} if isinstance(value, Lifetime) else {}
    for field in dataclasses.fields(value):
        if (item := getattr(value, field.name)) != field.default:
            table[field.name] = as_tables(item)
    return table

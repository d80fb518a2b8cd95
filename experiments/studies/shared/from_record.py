"""A scenario from a record alone: its prices, its fleet and its pace. Nothing of the built-in example enters."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from analytic.errors import InputError, unknown
from experiments.inputs.documents import merged, read_document, with_values
from experiments.inputs.scenario import Scenario
from experiments.inputs.settings import ReadingOptions
from experiments.inputs.units import conversion
from experiments.parts.usage import Whereabouts
from experiments.records.history import History, Prices
from experiments.records.reader import HistoryLike, read_history
from experiments.records.vocabulary import BLANK, State, folded
from experiments.report.formatting import number, some_of
from sim.fleet import DAYS_A_YEAR

Price: TypeAlias = float | Mapping[str, float] | None
"""One for all, or by group, where the name "" stands for the rest."""
PriceAsker: TypeAlias = Callable[[str, str], float | None]
"""Takes a question and the option that would answer it."""

PRICES = {"replacement": "--price", "failure": "--failure-price"}
_OF_REPAIRS = {"repair": "--set objectives.cost.repair="}
_QUESTIONS = {
    "repair": "What does a breakdown cost in all, when it is repaired",
    "replacement": "What does a planned replacement cost",
    "failure": "How much more does it cost when the part fails in service (towing, downtime, damage)",
}
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip", ".xml", ".htm", ".html")
_FEWEST, _LIVES_SIMULATED, _MANY_PARTS = 3, 6_000, 20_000


def is_record(source: object) -> bool:
    """As opposed to a scenario, or to the results that hold one."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, History | pd.DataFrame)
    path = Path(source)
    if path.suffix.lower() in (*_TABLES, ".toml") or not path.is_file():
        return path.suffix.lower() in _TABLES
    with suppress(InputError):
        return not read_document(path).keys() & {*Scenario.model_fields, "scenario", "command"} - {"name", "unit"}
    with suppress(OSError), path.open("rb") as file:  # a scenario with a fault is still one
        return b"objectives" not in file.read(100_000).replace(b"\0", b"")
    return False


def by_name(price: Price, option: str, groups: list[str]) -> dict[str, float]:
    """With each name as the record spells it."""
    given = {} if price is None else dict(price) if isinstance(price, Mapping) else {"": price}
    names = {folded(name): name for name in ("", *groups)}
    for name in given:
        if folded(name) not in names:
            raise InputError(f"{option}: {unknown('group', name, groups) if groups else 'a price by name needs --by'}")
    return {names[folded(name)]: value for name, value in given.items()}


def groups_of(history: History | None) -> list[str]:
    return sorted(map(str, history.table["group"].unique())) if history and history.has_groups else []


def from_record(
    source: HistoryLike, values: Mapping[str, Any], prices: Mapping[str, Price], ask: PriceAsker | None = None
) -> tuple[Scenario, History]:
    """`values` are dotted keys of the scenario, and `prices` those that the user gave, by the keys of PRICES."""
    stated = with_values({}, values)
    history = read_history(source, **reading_options(stated.get("history", {}), stated.get("fit", {}).get("repair")))
    if unit := stated.get("unit"):
        history = history.in_unit(unit)
    options, groups = history.reading.options, groups_of(history)
    path = history.reading.files.get("file") and (
        history.reading.source if isinstance(source, History) else str(source)
    )
    path = history.reading.files["file"]["path"] if path and not Path(path).exists() else path
    cost, own, notes = stated.get("objectives", {}).get("cost", {}), dict[str, Any](), list[str]()
    found = history.reading.prices
    table: dict[str, Any] = {"unit": found.currency} if found and found.currency else {}
    are_repairs = bool(stated.get("fit", {}).get("repair"))
    for key, option in (PRICES | _OF_REPAIRS if are_repairs else PRICES).items():
        given = by_name(prices.get(key), option, groups) | ({"": cost[key]} if key in cost else {})
        if are_repairs and key == "failure" and not given:  # it only prices replacing what is now repaired
            continue
        charges, said = _settled(key, given, history, groups, ask, are_repairs)
        table[key], notes = charges.pop(""), notes + said
        for name, value in charges.items():
            own = merged(own, {name: {"objectives": {"cost": {key: value}}}})
    fleet = _fleet(history, stated.get("fleet", {}))
    document: dict[str, Any] = {
        "name": Path(path).name if path else "Your record",
        "unit": history.unit,
        "objectives": {"cost": table},
    }
    document |= {"groups": own, "fleet": fleet}
    if fleet and fleet["vehicles"] * fleet["positions"] > _MANY_PARTS:
        document["simulation"] = {"engine": "auto"}
    document = merged(document, stated) | {"history": options.model_copy(update={"file": path or None})}
    if found and notes:
        unused = [name for name in history.reading.ignored_columns if name != found.column]
        reading = replace(
            history.reading, ignored_columns=unused, columns=history.reading.columns | {"price": found.column}
        )
        history = replace(history, reading=reading)
    for note in notes:
        history = history.with_note(note)
    scenario = Scenario(**document)
    scenario._of_a_record = True
    return scenario, history


def reading_options(table: Mapping[str, Any], repair: object) -> dict[str, Any]:
    """Repairs make the counts steady too, so they are no sign of several like parts."""
    options = ReadingOptions(**table).model_dump()
    return options | {"parts_per_vehicle": options["parts_per_vehicle"] or (1 if repair else None)}


def _settled(
    key: str, given: dict[str, float], history: History, groups: list[str], ask: PriceAsker | None, are_repairs: bool
) -> tuple[dict[str, float], list[str]]:
    """One charge by group, and under "" for the rest. A price for all fills the file's gaps, or else overrules it."""
    found, names = history.reading.prices, [name for name in groups if name != BLANK] or [""]
    recorded = recorded_prices(key, history, are_repairs)
    if "" in given and len(recorded) == len(names):
        recorded = {}
    recorded = {name: value for name, value in recorded.items() if name not in given}
    charges = recorded | given
    if "" not in charges and (missing := [name for name in names if name not in charges]):
        which = f" for {some_of(missing, 6)}" if groups and len(missing) < len(names) else ""
        question, option = f"{_QUESTIONS[key]}{which}?", (PRICES | _OF_REPAIRS)[key]
        if (answer := ask(question, option) if ask else None) is None:
            by_group = f", or {option} NAME=X for each" if groups and key in PRICES else ""
            example = f"{option} X" if key in PRICES else f"{option}X"
            raise InputError(f"{history.reading.source} does not say this. {question} Give it with {example}{by_group}")
        charges[""] = answer
    charges.setdefault("", float(f"{np.mean(list(charges.values())):.4g}"))
    if not (found and recorded):
        return charges, []
    amounts = some_of([f"{name} {number(value, 3)}".strip() for name, value in recorded.items()], 8)
    what = "The extra cost of a failure" if key == "failure" else f"The price of a {key}"
    note = f"{what} is from the column {found.column!r}: {amounts}."
    if key == "failure":
        note += " That is what failed jobs cost over planned ones; if downtime is not in it, give --failure-price."
    elif key == "repair":
        note += f" If downtime is not in it, give {_OF_REPAIRS[key]}X."
    elif found.of_jobs and not are_repairs and history.count(State.REMOVED) < _FEWEST:
        note += " Those jobs were failures; if a planned one costs less, give --price."
    return charges, [note]


def recorded_prices(key: str, history: History, are_repairs: bool = False) -> dict[str, float]:
    """Of this key of PRICES, by group or under "" for all, where the record shows it."""
    found, names = history.reading.prices, [name for name in groups_of(history) if name != BLANK] or [""]
    values = {name: _recorded(key, found, history, name, are_repairs) for name in names if found}
    return {name: value for name, value in values.items() if value is not None}


def _recorded(key: str, prices: Prices, history: History, group: str, are_repairs: bool) -> float | None:
    """The mean of the last year's, if there are enough. One that is ten times off is taken for a slip."""
    table = history.table.assign(paid=prices.paid)
    table = table[table["group"] == group] if group else table
    usual = table.groupby("state")["paid"].transform("median")
    table = table[table["paid"].between(usual / 9, usual * 9)]
    day = table["ended_on" if prices.of_jobs else "watched_on"]

    def mean(rows: pd.Series) -> float:
        recent = rows & (day > day[rows].max() - DAYS_A_YEAR)
        own = table[recent if recent.sum() >= (10 if prices.of_jobs else _FEWEST) else rows]
        return float(np.average(own["paid"], weights=own["count"]))

    failed, planned = table["state"] == State.FAILED, table["state"] == State.REMOVED
    if key == "failure":
        if are_repairs or not prices.of_jobs or min(failed.sum(), planned.sum()) < _FEWEST:
            return None
        error = np.hypot(*(table["paid"][rows].sem() for rows in (failed, planned)))
        extra = mean(failed) - mean(planned)
        return float(f"{extra:.3g}") if extra > max(3 * error, 0.2 * mean(planned)) else None
    if key == "repair":
        rows = failed & prices.of_jobs
    elif prices.of_jobs:
        rows = planned if are_repairs or planned.sum() >= _FEWEST else planned | failed
    else:
        rows = table["paid"].notna()
    if not rows.any():
        return None
    price = mean(rows)
    return float(f"{price:.10g}" if np.isclose(table["paid"][rows], price, 1e-9, 0).any() else f"{price:.4g}")


def _fleet(history: History, stated: Mapping[str, Any]) -> dict[str, Any] | None:
    """None if the record shows no running parts or no pace. It is simulated for as long as a verdict needs."""
    table, vehicles = history.table, Whereabouts.of(history)
    running = table[table["state"].isin([State.RUNNING, State.UNFAILED]) & ~table["vehicle"].isin(vehicles.silent)]
    calendar = conversion("days", history.unit) if history.unit and history.unit != "hours" else None
    daily = float(vehicles.present_usage.mean()) if len(vehicles.usage) else calendar or vehicles.pace
    daily, parts = stated.get("daily_usage", float(f"{daily:.4g}")), round(running["count"].sum())
    if not (parts and isinstance(daily, int | float) and daily > 0):
        return None
    count = running["vehicle"].nunique() if running["vehicle"].ne("").all() else parts
    if history.reading.settings.get("groups_are") == "parts":
        parts = count
    elif abs(round(parts / count) * count - parts) > 0.05 * parts or parts > 1000 * count:
        count = parts
    ended = max(
        table["count"][table["state"].isin([State.FAILED, State.REMOVED])].sum(), len(table) / 2 * bool(history.wear), 1
    )
    life = float(table["count"] @ (table["age"] - table["entry"])) / ended
    days = float(
        f"{np.clip(_LIVES_SIMULATED / parts * min(life, 2 * history.lives.last_age) / daily, DAYS_A_YEAR, 3e6):.2g}"
    )
    return {"vehicles": count, "positions": round(parts / count), "daily_usage": daily, "days": days}

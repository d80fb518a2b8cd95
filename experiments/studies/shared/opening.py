"""A scenario and its record, read and brought to one unit: the first step of every study."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias, cast

import pandas as pd

from analytic.errors import InputError
from analytic.lifetimes import Competing
from experiments.advice.case import EXAMPLE_PRICES, Case
from experiments.advice.examining import case_of
from experiments.inputs.combinations import require_combinable
from experiments.inputs.scenario import Scenario, ScenarioLike, load_scenario, replaced
from experiments.inputs.units import conversion
from experiments.parts.usage import mean_daily_usage
from experiments.records.history import History
from experiments.records.reader import HistoryLike, read_history
from experiments.records.vocabulary import folded
from experiments.report.formatting import listed
from experiments.studies.shared.from_record import PRICES, Price, PriceAsker, from_record, is_record, reading_options
from sim.fleet import DAYS_A_YEAR, Wear

Subject: TypeAlias = ScenarioLike | History | pd.DataFrame
"""A scenario, or a record in its place."""


@dataclass(frozen=True)
class Stated:
    """What a caller gave beside the files: `values` by their dotted keys, and `prices` by the keys of PRICES."""

    values: Mapping[str, Any] = field(default_factory=dict)
    prices: Mapping[str, Price] = field(default_factory=dict)
    currency: str | None = None
    ask: PriceAsker | None = None


def stated(
    by: str | None = None,
    covariates: str | Sequence[str] = (),
    at: Mapping[str, float | str] | None = None,
    repair: str | None = None,
    price: Price = None,
    failure_price: Price = None,
    currency: str | None = None,
    more: Mapping[str, Any] | None = None,
) -> Stated:
    options = {"history.by": by, "history.covariates": covariates, "fit.at": dict(at or {}), "fit.repair": repair}
    values = {key: value for key, value in options.items() if value}
    values |= {key: value for key, value in (more or {}).items() if value is not None}
    prices = {key: value for key, value in zip(PRICES, (price, failure_price), strict=True) if value is not None}
    return Stated(values, prices, currency)


def prepare(
    source: Subject, record: HistoryLike | None = None, command: str = "sweep", given: Stated | None = None
) -> Case:
    """For a study that takes all lives as one population."""
    scenario, history = opened(source, record, given)
    require_combinable({command: True, "--by": history and history.has_groups})
    return case_of(scenario, history)


def scenario_for(source: Subject, record: HistoryLike | None, given: Stated) -> tuple[Scenario, HistoryLike | None]:
    """With the caller's values and prices. A record that stands alone, or comes with prices only, makes its own."""
    values = dict(given.values)
    if is_record(source) and record is not None:
        raise InputError("two records were given; give one, and add a second table of it with --join")
    if is_record(source) or (source is None and record is not None and given.prices):
        values |= {"objectives.cost.unit": given.currency} if given.currency else {}
        return from_record(source if record is None else record, values, given.prices, given.ask)
    if source is None and given.prices:
        raise InputError("--price and --failure-price need a failure record, or a scenario with the part's lifetime")
    scenario = load_scenario(cast(ScenarioLike, source), values)
    cost, changes = f'objectives."{scenario.cost_objective}"', dict[str, Any]()
    for key, price in given.prices.items():
        for name, value in price.items() if isinstance(price, Mapping) else [("", price)]:
            known = next((text for text in scenario.groups if folded(text) == folded(name)), name)
            changes[f'groups."{known}".{cost}.{key}' if name else f"{cost}.{key}"] = value
    if doubted := {key.replace('"', "") for key in changes} & scenario.doubts.keys():
        raise InputError(f"{min(doubted)} is given both as a price and under [doubt]; leave out one")
    changes |= {f"{cost}.unit": given.currency} if given.currency else {}
    return load_scenario(scenario, changes), record


def opened(source: Subject, record: HistoryLike | None, given: Stated | None = None) -> tuple[Scenario, History | None]:
    """The scenario and its record, in one unit."""
    scenario, record = scenario_for(source, record, given or Stated())
    scenario = scenario.at_means()
    record = scenario.history.file if record is None else record
    if record is None:
        _ = scenario.life
        if scenario.history.by or scenario.history.covariates:
            raise InputError("groups and covariates are columns of a failure record; give one with --history")
        if scenario.fit.repair:
            raise InputError("fit.repair says how to fit a failure record; give one with --history, or set repair.q")
        history = None
    else:
        history, is_built_in = _read(scenario, record), scenario._built_in
        if scenario._built_in:
            scenario = _prices_only(scenario, history)
        elif scenario.objectives == load_scenario().objectives and scenario.note != EXAMPLE_PRICES:
            history = history.with_note("The prices are still those of the bus-tire example; edit them for your part.")
        if not (is_built_in or scenario._recorded):
            own: dict[str, object] = {"[lifetime]": scenario.lifetime, "[doubt]": scenario.lifetime_doubt}
            own["repair.q"] = scenario.fit.repair and "q" in scenario.repair.model_fields_set
            if unused := [name for name, is_given in own.items() if is_given]:
                history = history.with_note(f"The record was fitted, in place of the scenario's {listed(unused)}.")
        if not history.has_groups and (group := _group_picked(scenario)):
            scenario = scenario.of_group(group)
            history = history.with_note(f"The rows kept are those of {group}, so [groups.{group}] was used.")
        if scenario.unit:
            history = history.in_unit(scenario.unit)
        changes: dict[str, Any] = {
            "unit": history.unit,
            "lifetime": None,
            "doubt": {key: scenario.doubt[key] for key in scenario.doubts},
        }
        has_damage = scenario.wear and scenario.wear.damage
        if history.wear and isinstance(stated := scenario.lifetime, Competing) and stated.sudden and not has_damage:
            modes = {name: stated.modes[name] for name in stated.sudden}
            changes["wear"] = Wear(damage=Competing(modes) if len(modes) > 1 else modes[stated.sudden[0]])
        if history.reading.sha256 and not isinstance(record, History):
            changes["history"] = history.reading.options.model_copy(update={"file": str(record)})
        scenario = _at_the_recorded_pace(replaced(scenario, **changes), history)
    return scenario, history


def _group_picked(scenario: Scenario) -> str | None:
    picked = [
        values[0] for values in scenario.history.where.values() if len(values) == 1 and scenario.own_tables(values[0])
    ]
    return picked[0] if len(picked) == 1 else None


def _at_the_recorded_pace(scenario: Scenario, history: History) -> Scenario:
    """With no [fleet], a record of dates and readings tells how much use a year is."""
    undated = [
        name
        for name, objective in scenario.objectives.items()
        if objective.discount_rate and not objective.usage_a_year
    ]
    if not undated or scenario.fleet or (usage := mean_daily_usage(history)) is None:
        return scenario
    yearly = float(f"{usage * DAYS_A_YEAR:.4g}")
    dated = {name: replace(scenario.objectives[name], usage_a_year=yearly) for name in undated}
    return replaced(scenario, objectives=scenario.objectives | dated)


def _read(scenario: Scenario, record: HistoryLike) -> History:
    """A run from a results.json says so if its files are gone, have changed, or were found in another folder."""
    names = {"file": record, "failure_list": scenario.history.failure_list}
    names |= {f"join {place}": path for place, path in enumerate(scenario.history.join, 1)}
    recorded = {Path(name).resolve(): sha256 for name, sha256 in scenario._recorded.items()}
    given = {key: Path(name) for key, name in names.items() if isinstance(name, str | os.PathLike)}
    earlier = {key: path for key, path in given.items() if recorded and path.resolve() in recorded}
    for key, path in earlier.items():
        if not path.exists():
            option = {"file": "--history", "failure_list": "--failure-list"}.get(key, "--join")
            raise InputError(f"these results rest on {path}, which cannot be found; say where it is with {option}")
    history = read_history(record, **reading_options(dict(scenario.history), scenario.fit.repair))
    for key, path in earlier.items():
        if history.reading.files[key]["sha256"] != recorded[path.resolve()]:
            note = f"{path} has changed since the earlier results were written, so this run does not repeat them."
            history = history.with_note(note)
        elif not path.resolve().is_relative_to(Path.cwd().resolve()):
            history = history.with_note(f"The earlier results rest on {path}, so that file was read.")
    return history


def _prices_only(scenario: Scenario, history: History) -> Scenario:
    """The built-in scenario without what describes the bus, unless the user set that too."""
    example = load_scenario()
    blank = {"name": "Your record", "fleet": scenario.depot and scenario.fleet, "note": ""}
    if history.unit is None or conversion(history.unit, example.age_unit) is None:
        blank["unit"] = None
    changes = {key: value for key, value in blank.items() if getattr(scenario, key) == getattr(example, key)}
    if scenario.objectives == example.objectives:
        changes["note"] = EXAMPLE_PRICES
    else:
        changes["note"] = (
            "No scenario came with the record: every price that you did not set is the bus-tire example's."
        )
    return replaced(scenario, **changes)


def simulating(**settings: Any) -> dict[str, Any]:
    """As dotted keys, so that the scenario records them."""
    return {f"simulation.{key}": value for key, value in settings.items() if value is not None}

"""A case for each group, with the group's own prices."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from analytic.errors import InputError, unknown
from analytic.lifetimes import Competing, Lifetime
from experiments.advice.case import EXAMPLE_PRICES, Case, case_of
from experiments.inputs.scenario import Scenario, replaced
from experiments.parts.renewal import FitResult
from experiments.parts.splits import difference_between
from experiments.parts.wear import with_damage
from experiments.records.history import History, natural
from experiments.records.vocabulary import BLANK, folded
from experiments.report.blocks import Document
from experiments.report.formatting import number
from experiments.report.result import Result
from experiments.running.runner import Runner
from experiments.studies.fit.groups import each_group, wear_table
from experiments.studies.fit.wording import fitted_text
from experiments.studies.groups.result import Group, Grouped
from experiments.studies.groups.sections import group_document
from experiments.studies.groups.wording import some
from sim.fleet import Fleet, Position
from sim.world import sized_fleet


def study_groups(
    scenario: Scenario,
    history: History,
    study: Callable[[Case], Result],
    runner: Runner | None = None,
    needs_lifetime: bool = True,
) -> dict[str, Any]:
    """The fields of a `Grouped`."""
    names, notes = [str(name) for name in history.table["group"].unique()], []
    if strays := [name for name in scenario.groups if folded(name) not in set(map(folded, names))]:
        if not history.reading.options.where:
            raise InputError(f"[groups]: {unknown(history.reading.columns['group'], strays[0], names)}")
        notes.append(f"The rows that were kept have no {some(strays)}, so that part of [groups] was not used.")
    common = sorted((name for name in names if "objectives" not in scenario.own_tables(name)), key=natural)
    if history.reading.settings["groups_are"] == "parts" and len(common) > 1:
        notes.append(
            f"{some(common)} all have the scenario's common prices. Give each its own under [groups.NAME.objectives]."
        )
    elif common and len(common) < len(names) and set(common) != {BLANK}:
        notes.append(f"With no prices of its own under [groups], {some(common)} took the common ones.")
    prices = history.table.groupby("group")["price"].mean() if "price" in history.table else pd.Series()
    if prices.max() > 1.01 * prices.min() and len(common) == len(names):
        said = some([f"{name} {number(price, 3)}" for name, price in prices.dropna().items()])
        notes.append(f"The sheet's prices differ ({said}), but the scenario's one was used; give each under [groups].")
    each = partial(_on_its_case, scenario, study, needs_lifetime)
    groups = each_group(history, scenario.fit, scenario.simulation.seed, each, runner)
    test = difference_between(history, history.table["group"])
    return {"history": history, "scenario": scenario, "groups": groups, "group_test": test, "own_notes": tuple(notes)}


def _on_its_case(
    scenario: Scenario,
    study: Callable[[Case], Result],
    needs_lifetime: bool,
    name: str,
    history: History,
    fit: Callable[[], FitResult],
) -> Result:
    own, kind = scenario.of_group(name), history.reading.settings["groups_are"]
    if name == BLANK and kind != "parts" and needs_lifetime:
        raise InputError("These lives may be of any group, so they are not ranked or planned.")
    if own.fleet and "fleet" not in scenario.own_tables(name):
        if kind == "positions":
            own = replaced(own, fleet=replace(own.fleet, positions=_count(own.fleet, name, history)))
        elif kind == "parts" and not own.depot and not any(each.discount_rate for each in own.objectives.values()):
            # [fleet] cannot describe them all, so it stays only where its calendar is needed
            own = replaced(own, fleet=None)
    return study(case_of(own, history, needs_lifetime, fit))


def _count(fleet: Fleet | None, name: str, history: History) -> int:
    """How many such positions a vehicle has: as the fleet says, or else as the record shows."""
    stated = [kind.count for kind in (fleet.kinds if fleet else ()) if folded(kind.name) == folded(name)]
    return stated[0] if stated else int(history.table.groupby("vehicle")["position"].nunique().mode().max())


def case_by_position(scenario: Scenario, history: History, groups: list[Group], fits: dict[str, FitResult]) -> Case:
    """All lives pooled, in a fleet whose positions each have their own lifetime."""
    pooled, parts = case_of(scenario, history), history.groups()
    damage = scenario.wear.damage if scenario.wear and history.wear else None

    def own(fit: FitResult) -> Lifetime:
        return fit.decisive if isinstance(fit.decisive, Competing) else with_damage(fit.decisive, damage)

    positions = [
        Position(name, _count(scenario.fleet, name, parts[name]), lifetime=own(fits[name]) if name in fits else None)
        for name in (each.group for each in groups if each.group != BLANK)
    ]
    new_only = {folded(kind.name) for kind in (scenario.fleet.kinds if scenario.fleet else ()) if kind.new_only}
    positions = [replace(each, new_only=folded(each.name) in new_only) for each in positions]
    fleet = pooled.scenario.fleet or sized_fleet(pooled.lifetime.mean)
    size = sum(each.count for each in positions)
    notes = []
    if pooled.scenario.fleet is None:
        fleet = replace(fleet, vehicles=max(fleet.vehicles // size, 1))
        notes.append(
            "With no [fleet], the simulated fleet's size and duty are made up, so go by its rates, not its years."
        )
    elif fleet.parts_per_vehicle != size:
        notes.append(
            f"The record shows {size} positions on a vehicle, so these replace [fleet]'s {fleet.parts_per_vehicle}."
        )
    if unfitted := [each.name for each in positions if each.lifetime is None]:
        notes.append(f"With no fit of their own, {some(unfitted)} got the lifetime of all lives pooled.")
    for note in notes:
        history = history.with_note(note)
    reading = scenario.history.model_copy(update={"by": history.reading.options.by})
    changed = replaced(pooled.scenario, fleet=replace(fleet, positions=positions), history=reading)
    return Case(changed, history, pooled.fit and replace(pooled.fit, history=history))


def cases_document(result: Grouped, headline: str, lead: str, top: list[Any], **more: Any) -> Document:
    fits = {
        each.group: fitted_text(each.result.case.fit) for each in result.groups if each.result and each.result.case.fit
    }
    top = [*top, wear_table(result)] if result.history.wear else top
    document = group_document(result, headline, lead, top, fits=fits, **more)
    return replace(document, alarm=EXAMPLE_PRICES if EXAMPLE_PRICES in result.notes else "")

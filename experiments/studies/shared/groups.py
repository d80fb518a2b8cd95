"""A case for each group, with the group's own prices."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import pandas as pd

from analytic.errors import InputError, unknown
from analytic.fitting.comparison import GroupTest
from analytic.fitting.likelihood import NoEstimate
from experiments.advice.advising import Advice, advise, advise_position
from experiments.advice.case import EXAMPLE_PRICES, Case
from experiments.advice.examining import case_of
from experiments.advice.sharing import shared_limits
from experiments.inputs.documents import merged
from experiments.inputs.scenario import Scenario, replaced
from experiments.parts.fitting import group_models
from experiments.parts.renewal import FitResult
from experiments.parts.splits import difference_between
from experiments.records.history import History, natural
from experiments.records.vocabulary import BLANK, folded
from experiments.report.blocks import Document
from experiments.report.formatting import number
from experiments.report.result import Result
from experiments.running.memory import remembered
from experiments.running.runner import Runner
from experiments.studies.fit.groups import each_group, usable, wear_table
from experiments.studies.fit.wording import fitted_text
from experiments.studies.groups.result import Grouped
from experiments.studies.groups.sections import group_document
from experiments.studies.groups.wording import some
from sim.fleet import Fleet, Position
from sim.world import sized_fleet


def study_groups(
    scenario: Scenario,
    history: History,
    study: Callable[[Case, Advice | None], Result],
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
    settings, joint = (scenario.fit, scenario.simulation.seed), None
    models = remembered(lambda: (history.fingerprint, repr(settings)), partial(group_models, history, *settings))
    if history.reading.settings["groups_are"] == "positions" and not scenario.groups:
        with suppress(NoEstimate):
            joint = advice_by_position(case_by_position(scenario, history, models))
    own_scenario, limits = scenario, scenario.decision.limits
    if limits and history.reading.settings["groups_are"] == "parts":
        own_scenario, left_out = _with_shares(scenario, history, models)
        notes.append(
            f"The limit on {some(list(limits))} holds for the sum of the parts' rates, and each has its share."
        )
        if left_out:
            notes.append(f"That sum leaves out {some(left_out)}.")
    groups = each_group(history, models, partial(_on_its_case, own_scenario, study, needs_lifetime, joint), runner)
    fields = {"history": history, "scenario": scenario, "groups": groups, "advice": joint, "own_notes": tuple(notes)}
    return fields | {"group_test": _group_test(history)}


def _group_test(history: History) -> GroupTest:
    return remembered(lambda: history.fingerprint, partial(difference_between, history, history.table["group"]))


def _with_shares(
    scenario: Scenario, history: History, models: Mapping[str, FitResult | InputError]
) -> tuple[Scenario, list[str]]:
    """With each part's share of the limit as its own; and the parts that have no fit."""
    cases = {}
    for name, own in history.groups().items():
        with suppress(InputError):
            cases[name] = case_of(_of_group(scenario, name, own), own, fit=partial(usable, models[name]))
    shares = shared_limits(cases, scenario.decision.limits) if cases else {}
    groups = {name: merged(scenario.own_tables(name), {"decision": {"limits": own}}) for name, own in shares.items()}
    return replaced(scenario, groups=groups), [name for name in models if name not in cases]


def _of_group(scenario: Scenario, name: str, history: History) -> Scenario:
    own, kind = scenario.of_group(name), history.reading.settings["groups_are"]
    if own.fleet and "fleet" not in scenario.own_tables(name):
        if kind == "positions":
            return replaced(own, fleet=replace(own.fleet, positions=_count(own.fleet, name, history)))
        if (
            kind == "parts"
            and not own.depot
            and not any(objective.discount_rate for objective in own.objectives.values())
        ):
            # [fleet] cannot describe them all, so it stays only where its calendar is needed
            return replaced(own, fleet=None)
    return own


def _on_its_case(
    scenario: Scenario,
    study: Callable[[Case, Advice | None], Result],
    needs_lifetime: bool,
    joint: Advice | None,
    name: str,
    history: History,
    fit: Callable[[], FitResult],
) -> Result:
    own, kind = _of_group(scenario, name, history), history.reading.settings["groups_are"]
    if name == BLANK and kind != "parts" and needs_lifetime:
        raise InputError("These lives may be of any group, so they are not ranked or planned.")
    if joint and own.prices_a_stop:
        own = replaced(own, service=own.service.model_copy(update={"parts": joint.rule.case.positions}))
    case = case_of(own, history, needs_lifetime, fit)
    if case.fit is None:
        return study(case, None)
    return study(case, advise_position(case, joint, name) if joint and name != BLANK else advise(case))


def _count(fleet: Fleet | None, name: str, history: History) -> int:
    """How many such positions a vehicle has: as the fleet says, or else as the record shows."""
    stated = [kind.count for kind in (fleet.kinds if fleet else ()) if folded(kind.name) == folded(name)]
    return stated[0] if stated else int(history.table.groupby("vehicle")["position"].nunique().mode().max())


def case_by_position(scenario: Scenario, history: History, models: Mapping[str, FitResult | InputError]) -> Case:
    """All lives pooled, in a fleet whose positions each have their own lifetime."""
    fits, parts, stated = {}, history.groups(), scenario.fleet
    for name in parts.keys() - {BLANK}:
        with suppress(InputError):
            fits[name] = usable(models[name])
    new_only = {folded(kind.name) for kind in (stated.kinds if stated else ()) if kind.new_only}
    lifetimes = {name: fit.sections_in(scenario)["lifetime"] for name, fit in fits.items()}
    positions = [
        Position(name, _count(stated, name, own), 1.0, lifetimes.get(name), folded(name) in new_only)
        for name, own in parts.items()
        if name != BLANK
    ]
    size, unfitted = (
        sum(position.count for position in positions),
        [position.name for position in positions if not position.lifetime],
    )
    notes = {
        "With no [fleet], the simulated fleet's size and duty are made up, so go by its rates alone.": not stated,
        f"The record shows {size} positions on a vehicle, so these replace [fleet]'s.": stated
        and stated.parts_per_vehicle != size,
        f"With no fit of their own, {some(unfitted)} got the lifetime of all lives pooled.": unfitted,
    }
    pooled = case_of(scenario, reduce(History.with_note, filter(notes.get, notes), history))
    fleet = pooled.scenario.fleet or sized_fleet(pooled.lifetime.mean)
    fleet = replace(fleet, positions=positions, vehicles=fleet.vehicles if stated else max(fleet.vehicles // size, 1))
    reading = scenario.history.model_copy(update={"by": history.reading.options.by})
    service = scenario.service.model_copy(update={"parts": None})
    return replace(pooled.having(fleet=fleet, history=reading, service=service), by_position=dict(sorted(fits.items())))


def advice_by_position(case: Case) -> Advice | None:
    """Positions that do not differ get one rule. None if they differ, and no policy could tell them apart."""
    scenario, history = case.scenario, case.recorded
    if _group_test(history).differ:
        return None if scenario.wear or case.repair_fit else advise(case)
    alike = replace(case.world().fleet, positions=[replace(position, lifetime=None) for position in case.kinds])
    return advise(replace(case.having(fleet=alike), by_position={}))


def cases_document(result: Grouped, headline: str, lead: str, top: list[Any], **more: Any) -> Document:
    fits = {
        group.group: fitted_text(group.result.case.fit)
        for group in result.groups
        if group.result and group.result.case.fit
    }
    top = [*top, wear_table(result)] if result.history.wear else top
    document = group_document(result, headline, lead, top, fits=fits, **more)
    return replace(document, alarm=EXAMPLE_PRICES if result.scenario and result.scenario.note == EXAMPLE_PRICES else "")

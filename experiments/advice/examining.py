"""From a scenario and a record to the case: the record is fitted, and each check may offer a better model."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

from analytic.errors import InputError
from analytic.fitting.likelihood import NoEstimate
from analytic.lifetimes import Limited
from analytic.rates import require_well_posed
from experiments.advice.case import Case
from experiments.advice.checks import OF_THE_RECORD
from experiments.inputs.scenario import Scenario, replaced
from experiments.inputs.settings import RepairSettings
from experiments.parts.fitting import fit_history
from experiments.parts.renewal import FitResult
from experiments.parts.repairs import at_virtual_ages
from experiments.parts.wear import with_damage
from experiments.records.history import History
from experiments.records.vocabulary import State
from experiments.running.memory import remembered
from sim.fleet import Fleet

_OF_PRICES = ("objectives", "doubt", "decision", "plan", "groups")


def case_of(
    scenario: Scenario, history: History | None, needs_lifetime: bool = True, fit: Callable[[], FitResult] | None = None
) -> Case:
    """Under `remembering`, a scenario that differs only in its prices gets the fit and the checks of the last one."""
    if history is None:
        return _examined(scenario, history, needs_lifetime, fit)
    prices = {name: getattr(scenario, name) for name in _OF_PRICES}

    def key() -> Hashable:
        rest = {name: table for name, table in scenario.to_dict().items() if name not in prices}
        # Whether repairs level off is judged by what it would cost.
        weighed = prices if scenario.fit.repair else scenario.prices_a_stop
        return "case", history.fingerprint, repr((rest, weighed)), needs_lifetime

    case = remembered(key, partial(_examined, scenario, history, needs_lifetime, fit))
    if all(getattr(case.scenario, name) == table for name, table in prices.items()):
        return case
    return _well_posed(case.having(**prices))


def _examined(
    scenario: Scenario, history: History | None, needs_lifetime: bool, fit: Callable[[], FitResult] | None
) -> Case:
    damage = scenario.wear.damage if scenario.wear else None
    if history is None:
        if damage and scenario.lifetime and not getattr(scenario.lifetime, "sudden", ()):
            scenario = replaced(scenario, lifetime=with_damage(scenario.lifetime, damage))
        return _well_posed(Case(scenario))
    stated = scenario.fleet
    if scenario.prices_a_stop and not (stated or scenario.service.parts) and (parts := _parts_per_vehicle(history)) > 1:
        scenario = replaced(scenario, service=scenario.service.model_copy(update={"parts": parts}))
    if stated and stated.start == "history":
        stated = _starting_from(
            stated, at_virtual_ages(history, RepairSettings()) if scenario.fit.repair and history.sequences else history
        )
    fleet = stated and _as_one_population(stated)
    try:
        fitted = fit() if fit else fit_history(history, scenario.fit, scenario.simulation.seed)
    except NoEstimate:
        if needs_lifetime or history.covariates is not None or scenario.fit.repair:
            raise
        return Case(replaced(scenario, fleet=fleet), history, was_pooled=fleet != stated)
    settled = replaced(scenario, fleet=fleet, **fitted.sections_in(scenario))
    case = _well_posed(Case(settled, fitted.history, fitted, was_pooled=fleet != stated))
    for check in OF_THE_RECORD:
        if found := check(case):
            case = replace(found[1], checked=(*case.checked, found[0]))
    return _well_posed(case)


def _parts_per_vehicle(history: History) -> int:
    """The usual number of its positions, or else of the parts that were running when it was last seen."""
    table = history.table[history.table["vehicle"] != ""]
    positions = table.groupby("vehicle")["position"].nunique()
    seen = (table["fitted"] + table["age"] if "fitted" in table else table["ended_on"]).fillna(0)
    is_on = (table["state"] == State.RUNNING) & (seen >= 0.999 * seen.groupby(table["vehicle"]).transform("max"))
    running = table[is_on].groupby("vehicle")["count"].sum()
    return min(int(max(positions.mode().max(), running.mode().max() if len(running) else 1)), 1000) if len(table) else 1


def _well_posed(case: Case) -> Case:
    if isinstance(case.lifetime, Limited):
        raise InputError(
            "lifetime: under the limited distribution some parts never fail, so there is no long-run rate; "
            "use a mixture, whose second population says when they do"
        )
    for name, objective in case.scenario.formula_objectives.items():
        try:
            require_well_posed(case.lifetime, objective)
        except InputError as error:
            raise InputError(f"objectives.{name}: {error}") from None
    return case


def _as_one_population(fleet: Fleet) -> Fleet:
    """Only a position with a lifetime of its own keeps its factor."""
    if isinstance(fleet.positions, int):
        return replace(fleet, wear_spread=0.0)
    positions = [kind if kind.lifetime else replace(kind, life_factor=1.0) for kind in fleet.kinds]
    return replace(fleet, positions=positions, wear_spread=0.0)


def _starting_from(fleet: Fleet, history: History) -> Fleet:
    table = history.table
    running = table[table["state"].isin([State.RUNNING, State.UNFAILED])].sort_values(["vehicle", "position", "age"])
    if running.empty:
        raise InputError(f'fleet.start = "history", but {history.reading.source} shows no part as running')
    return replace(fleet, start=running["age"].repeat(running["count"].round().clip(lower=1).astype(int)).tolist())

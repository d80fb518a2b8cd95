"""What a reader must know about a case, and each input that a command does not use."""

from typing import Any

from analytic.retreading import ASSUMED_ACCEPTANCE
from experiments.advice.case import Case
from experiments.inputs.scenario import Scenario
from experiments.inputs.settings import ReadingOptions
from experiments.parts.usage import on_discounting
from experiments.report.formatting import listed, number, objective_text, sentence, some_of
from experiments.report.result import Result

_SIMULATING = ("run", "simulate", "assumptions", "sweep")


def _prices(case: Case, key: str) -> bool:
    return any(getattr(objective, key) for objective in case.scenario.objectives.values())


def _unused(case: Case, command: str) -> dict[str, object]:
    """The note for each input that can go unused, and whether it does."""
    scenario, record, fit, wear = case.scenario, case.history, case.scenario.fit, case.scenario.wear
    has_gauge, simulation = wear and wear.span, scenario.simulation
    inspects = has_gauge or scenario.service.interval or scenario.current.policy or command in ("simulate", "sweep")
    unset, is_recorded = command not in ("run", "simulate"), bool(record and (not record.wear or record.lives.failures))
    return {
        "The scenario's [groups] were not used, because the record was not split with --by.": scenario.groups,
        "[assumptions] is only for `wearout assumptions` and `run --assumptions`.": scenario.assumptions
        and command not in ("assumptions", "run"),
        "simulation.replications is only for `run` and `simulate`.": simulation.replications and unset,
        "simulation.engine is only for `run` and `simulate`.": simulation.engine and unset,
        'lives = "record" was not used, as no fleet is simulated.': simulation.lives == "record"
        and command not in _SIMULATING,
        "The options of the fit were not used, as there is no record.": not record
        and (fit.distribution or fit.shape or fit.by_mode or fit.sudden or fit.at),
        "The options for reading were not used, as there is no record.": not record
        and scenario.history != ReadingOptions(),
        "The limits under [doubt] do not hold this lifetime's parameters, so they were not used.": (
            scenario.lifetime_doubt and not scenario.doubt_applies
        ),
        "[trial] was not used, as it tells only of a lifetime that is in doubt, and not of repairs.": scenario.trial
        and (case.repair_fit or not (case.fit or scenario.lifetime_doubt)),
        "Downtime has a price but there is no [depot], so no time is lost and nothing is charged.": not scenario.depot
        and _prices(case, "downtime"),
        "An inspection has a price, but with no wear readings and no [service] no rule makes one.": not inspects
        and _prices(case, "inspection"),
        "A retread has a price but there is no [retreading], so every part is new.": not scenario.retreading
        and any(objective.retread is not None for objective in scenario.objectives.values()),
        "repair.q was not used, as a repair has no price.": scenario.repair.q != 1
        and not (scenario.can_repair or command in ("simulate", "sweep")),
        "The record already holds any damage, so wear.damage was not added.": wear and wear.damage and is_recorded,
        "The recorded lives already differ, so life_factor and wear_spread were not applied.": case.was_pooled,
    }


def notes_of(case: Case, command: str) -> tuple[str, ...]:
    scenario = case.scenario
    own: tuple[str, ...] = (scenario.note,) if scenario.note else ()
    own += tuple(what for what, is_unused in _unused(case, command).items() if is_unused)
    if scenario.doubts:
        cut = (
            " A distribution is cut off at 0."
            if (any(not isinstance(scenario.doubt[key], list) for key in scenario.doubts))
            else ""
        )
        means = [f"{key} {number(doubt.mean, 3)}" for key, doubt in scenario.doubts.items()]
        own += (f"Inputs under [doubt] count by their means: {some_of(means, 6)}." + cut,)
    own += _on_casings(case.stated or scenario) + on_discounting(scenario)
    told = {"copied", "path"}  # the record and the fit have notes of their own on these
    said = (check for check in case.checked if check.outcome == "failed" or check.key == "retreads")
    own += tuple(
        f"{sentence(check.text)}."
        for check in said
        if check.key not in told and not (check.severity and command in ("run", "solve"))
    )
    return own + (case.fit.notes if case.fit else case.history.reading.notes if case.history else ())


class CaseResult(Result):
    """The result of a study on a case."""

    case: Case

    @property
    def case_notes(self) -> tuple[str, ...]:
        return notes_of(self.case, self.command)

    def _held(self) -> list[Any]:
        return [self, self.case.history, self.case.fit]


def _on_casings(scenario: Scenario) -> tuple[str, ...]:
    casing, said = scenario.casing, []
    unpriced = [objective_text(name) for name, objective in scenario.objectives.items() if objective.retread is None]
    if casing is None:
        return ()
    if unpriced:
        said.append(f"In {listed(unpriced)} a retread was charged as a new part; give the objective its `retread`.")
    keys, given = ("accepted", "accepted_after_failure"), (casing.accepted, casing.accepted_after_failure)
    if assumed := [
        f"{key} = {share}" for key, share, own in zip(keys, ASSUMED_ACCEPTANCE, given, strict=True) if own is None
    ]:
        said.append(
            f"For the casings, {listed(assumed)} {'is' if len(assumed) == 1 else 'are'} assumed; give your own."
        )
    if scenario.fleet and any(kind.new_only for kind in scenario.fleet.kinds):
        said.append(
            "The formula lets every position take retreads. With new_only the fleet buys more new parts, and may not "
            "use all its casings; only the simulation prices that."
        )
    return tuple(said)

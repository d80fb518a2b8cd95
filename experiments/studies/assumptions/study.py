"""Which of the model's assumptions matter? Each is broken in turn, and the recommendation tried again."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from analytic.errors import InputError
from analytic.rates import rate
from experiments.advice.case import Case
from experiments.advice.decision import decide, tidy
from experiments.advice.search import SEARCH_SEED_OFFSET, compass_search
from experiments.inputs.scenario import Scenario, ScenarioLike
from experiments.records.reader import HistoryLike
from experiments.running import progress
from experiments.running.comparison import IN_A_SEARCH, Comparison
from experiments.running.runner import Runner, Task
from experiments.studies.assumptions.departures import DEPARTURES, Departure, Premise, Reality
from experiments.studies.assumptions.result import Audit, Effect, Finding
from experiments.studies.shared.opening import prepare, with_settings
from sim.estimates import Estimate, Tally
from sim.world import World

_SECONDS = 1.5
"""The work spent on pricing one world's ages. Each step of a search gets a fraction of it."""


def assumptions(
    scenario: ScenarioLike = None,
    history: HistoryLike | None = None,
    *,
    seed: int | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Audit:
    """Breaks one assumption of the model at a time, then all that can be combined, and ranks them by regret."""
    case = prepare(with_settings(scenario, seed=seed), history)
    with Runner(workers, scheduler) as runner:
        return audit_case(case, runner)


def require_auditable(case: Case) -> None:
    if case.repair_fit:
        raise InputError("the audit breaks the assumptions of replacing what fails, so it cannot take --repair")


def audit_case(case: Case, runner: Runner) -> Audit:
    require_auditable(case)
    scenario, decision = case.scenario, decide(case.scenario)
    own = replace(case.world(float(case.lifetime.limited_moment(1, decision.age or math.inf))), lifetime=case.lifetime)
    is_retread = "retread" in scenario.name.lower() or "retread_supply" in scenario.assumptions
    premise = Premise(own, scenario.cost_objective, tidy(decision.age), is_retread)
    applicable = [departure for departure in DEPARTURES.values() if departure.applies(premise)]
    combined = [departure for departure in applicable if departure.combines]
    # The combination and the depot take longest, so they start first.
    trials = [combined, *([departure] for departure in applicable)]
    tasks = (Task("", _examine, (scenario, premise, departures)) for departures in trials)
    findings = []
    with progress.task("Breaking assumptions", len(trials)) as advance:
        for finding in runner.results(tasks):
            findings.append(finding)
            advance()
    skipped = [departure.assumption for departure in DEPARTURES.values() if departure not in applicable]
    return Audit(case, decision, sorted(findings, key=lambda each: -each.worst_regret), skipped)


def _ideal(scenario: Scenario, premise: Premise) -> Reality:
    """The fleet as the formula imagines it."""
    fleet, casing = premise.world.fleet, premise.world.retreading
    plain_fleet = replace(fleet, positions=fleet.parts_per_vehicle, wear_spread=0.0, duty_spread=0.0, start="new")
    objectives = {
        name: replace(
            objective,
            replacement=objective.planned,
            retread=objective.retread_price + objective.visit,
            visit=0.0,
            inspection=0.0,
        )
        for name, objective in scenario.formula_objectives.items()
    }
    return Reality(
        World(
            premise.world.lifetime,
            objectives,
            plain_fleet,
            retreading=casing and replace(casing, days=0.0),
            settles=False,
        )
    )


def _examine(scenario: Scenario, premise: Premise, departures: list[Departure]) -> Finding:
    sizes = [scenario.assumptions.get(departure.key, departure.size_in(premise)) for departure in departures]
    seed, first, alone = scenario.simulation.seed, departures[0], len(departures) == 1

    def reality_at(*sizes: float | None) -> Reality:
        reality = _ideal(scenario, premise)
        for departure, size in zip(departures, sizes, strict=True):
            reality = departure.apply(reality, premise, size or 0.0)
        return reality

    @cache
    def kept_and_failure(size: float) -> Tally:
        return _simulate(reality_at(size), [premise.age, None], seed, seconds=_SECONDS / 10, least=3)

    with progress.listening(None):
        reality = reality_at(*sizes)
        best_ages = _best_ages(scenario, reality, premise, seed + SEARCH_SEED_OFFSET)
        ages = list(dict.fromkeys([premise.age, None, *best_ages.values()]))
        tally = _simulate(reality, ages, seed, seconds=_SECONDS, least=6)
        effects = {}
        for name, best in best_ages.items():
            kept, saving = tally.rate(0, name), tally.difference(ages.index(None), 0, name)
            regret = tally.difference(0, ages.index(best), name)
            break_even: tuple[float | None, bool] = None, False
            if alone and sizes[0] is not None and premise.age:
                break_even = _break_even(
                    lambda size, name=name: kept_and_failure(size).difference(1, 0, name),  # type: ignore[misc]
                    [first.sizes[0], sizes[0], first.sizes[1]],
                )
            effects[name] = Effect(
                float(rate(premise.world.lifetime, scenario.formula_objectives[name], premise.age, first.model)),
                kept,
                best,
                regret,
                max(regret.estimate, 0.0) / kept.estimate,
                regret.sign > 0,
                saving,
                saving.sign > 0 if saving.sign else None,
                *break_even,
            )
    if alone:
        return Finding(first.key, first.assumption, first.describe(premise, sizes[0] or 0.0), sizes[0], effects)
    world = f"{', '.join(departure.key for departure in departures)} together"
    return Finding("combined", "All that can be combined", world, None, effects)


def _simulate(reality: Reality, ages: list[float | None], seed: int, seconds: float, least: int) -> Tally:
    comparison = Comparison(
        reality.world, list(map(reality.policy, ages)), seed, over_horizon=reality.over_horizon, repeats=IN_A_SEARCH
    )
    return comparison.run_to(comparison.replications_within(seconds, least, most=200))


def _best_ages(scenario: Scenario, reality: Reality, premise: Premise, seed: int) -> dict[str, float | None]:
    """A coarse scan, then a compass search for each objective, all on the same random numbers."""
    trial = Comparison(reality.world, [reality.policy(premise.age)], seed)
    replications = trial.replications_within(_SECONDS / 75, least=1, most=100)
    low, high = scenario.bounds.ages(premise.world.lifetime)

    @cache
    def tally(age: float | None) -> Tally:
        policy = reality.policy(age)
        return Comparison(reality.world, [policy], seed, over_horizon=reality.over_horizon, repeats=IN_A_SEARCH).run_to(
            replications
        )

    centre = premise.age or float(premise.world.lifetime.quantile(0.7))
    ends = [float(f"{centre * factor:.4g}") for factor in np.geomspace(0.5, 2, 7)]
    best_ages: dict[str, float | None] = {}
    for name in scenario.objectives:

        def cost(point: tuple[float | None, ...], name: str = name) -> float:
            age = point[0] or math.inf
            allowed = point[0] == premise.age or max(low, centre / 20) <= age <= high
            return tally(point[0]).rate(0, name).estimate if allowed else math.inf

        start = min([centre, *ends], key=lambda age: cost((age,)))
        (age,) = compass_search(cost, (start,), step=0.1, finest=0.01, most_trials=24)
        # An age so late that it hardly ever comes up is running to failure by another name.
        idle = tally(age).count(0, "planned").estimate < 1e-3 * tally(age).count(0, "failures").estimate
        best_ages[name] = None if cost((None,)) <= cost((age,)) or (idle and high == math.inf) else age
    return best_ages


def _break_even(saving_at: Callable[[float], Estimate], sizes: list[float]) -> tuple[float | None, bool]:
    """Bisects for the mildest size at which a saving is lost, and says if a clear loss lies beyond it."""
    if saving_at(sizes[0]).sign <= 0:
        return None, False
    for pays, fails in pairwise(sizes):
        if saving_at(fails).sign > 0:
            continue
        crosses = min(saving_at(fails).sign, saving_at(sizes[-1]).sign) < 0
        if crosses and saving_at(fails).estimate > 0:
            continue
        for _ in range(10):
            middle = (pays + fails) / 2
            still = saving_at(middle).estimate > 0 if crosses else saving_at(middle).sign > 0
            pays, fails = (middle, fails) if still else (pays, middle)
            if abs(fails - pays) < 0.04 * abs(fails):
                break
        return float(f"{(pays + fails) / 2:.2g}"), crosses
    return None, False

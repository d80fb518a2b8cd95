"""Which of the model's assumptions matter? Each is broken in turn, and the recommendation tried again."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from analytic.errors import InputError
from experiments.advice.advising import Advice, advise
from experiments.advice.case import Case
from experiments.advice.decision import policy_at
from experiments.advice.rules import family_of
from experiments.advice.search import SEARCH_SEED_OFFSET, compass_search
from experiments.inputs.scenario import Scenario, ScenarioLike, load_scenario
from experiments.records.reader import HistoryLike
from experiments.running import progress
from experiments.running.comparison import IN_A_SEARCH, Comparison, seconds_for
from experiments.running.runner import Runner, Task
from experiments.studies.assumptions.departures import DEPARTURES, Departure, Premise, Reality
from experiments.studies.assumptions.result import Audit, Effect, Finding
from experiments.studies.shared.opening import prepare, simulating, stated
from experiments.studies.shared.verdicts import prediction
from sim.estimates import Estimate, Tally
from sim.planning import plan
from sim.policies import Age, Ages, Policy, Repair, RunToFailure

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
    case = prepare(scenario, history, "assumptions", stated(more=simulating(seed=seed)))
    with Runner(workers, scheduler) as runner:
        return audit_case(case, advise(case), runner)


def audit_case(case: Case, advice: Advice, runner: Runner) -> Audit:
    rule, case = advice.rule, case.with_retreads(advice.rule.retreads)
    if rule.policy == Repair(math.inf):
        raise InputError("the advice is never to replace, which has no long-run rate for an audit to test")
    scenario, decision = case.scenario, case.decision
    own = replace(case.world(float(case.lifetime.limited_moment(1, rule.age))), lifetime=case.lifetime)
    is_retread = scenario.lifetime == load_scenario().lifetime or "retread_supply" in scenario.assumptions
    other = None if type(rule.policy) in (Age, RunToFailure) else rule.policy
    premise = Premise(own, scenario.cost_objective, rule.age if rule.age < math.inf else None, is_retread, other)
    applicable = [departure for departure in DEPARTURES.values() if departure.applies(premise)]
    combined = [departure for departure in applicable if departure.combines]
    # The combination and the depot take longest, so they start first.
    trials = [combined, *([departure] for departure in applicable)]
    tasks = (Task("", _examine, (scenario, premise, departures)) for departures in trials)
    findings = []
    # Two of them search in the fleet as it is, which may be far slower than the rest.
    seconds = 2 * len(trials) + 1000 * seconds_for([plan(own, RunToFailure(), "auto", IN_A_SEARCH)], as_run=True)
    with progress.task("Breaking assumptions", len(trials), runner.wait_for(seconds)) as advance:
        for finding in runner.results(tasks):
            findings.append(finding)
            advance()
    skipped = [departure.assumption for departure in DEPARTURES.values() if departure not in applicable]
    return Audit(case, decision, sorted(findings, key=lambda finding: -finding.worst_regret), skipped, rule)


def _ideal(scenario: Scenario, premise: Premise) -> Reality:
    """The fleet as the formula imagines it. Only a plain age takes every stop as a part's own."""
    fleet, casing = premise.world.fleet, premise.world.retreading
    positions = fleet.positions if isinstance(premise.policy, Ages) else fleet.parts_per_vehicle
    start = "new" if premise.policy is None else "staggered"
    plain_fleet = replace(fleet, positions=positions, wear_spread=0.0, duty_spread=0.0, start=start)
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
    world = replace(premise.world, fleet=plain_fleet, depot=None, retreading=casing and replace(casing, days=0.0))
    world = replace(world, objectives=scenario.formula_objectives, settles=False)
    return Reality(world if premise.policy else replace(world, objectives=objectives, wear=None))


def _rule_at(scenario: Scenario, premise: Premise, age: float | None) -> Policy:
    """The advised kind of rule, set so that parts come off at about this age."""
    if age is None or premise.policy is None or premise.age is None:
        return policy_at(age)
    family = family_of(premise.policy)
    return family.varied(Case(scenario), premise.policy, age / premise.age) if family else premise.policy


def _examine(scenario: Scenario, premise: Premise, departures: list[Departure]) -> Finding:
    sizes = [scenario.assumptions.get(departure.key, departure.size_in(premise)) for departure in departures]
    seed, first, alone = scenario.simulation.seed, departures[0], len(departures) == 1
    rule_at = partial(_rule_at, scenario, premise)

    def reality_at(*sizes: float | None) -> Reality:
        reality = _ideal(scenario, premise)
        for departure, size in zip(departures, sizes, strict=True):
            reality = departure.apply(reality, premise, size or 0.0)
        return reality

    @cache
    def kept_and_failure(size: float) -> Tally:
        return _simulate(reality_at(size), [rule_at(premise.age), rule_at(None)], seed, seconds=_SECONDS / 10, least=3)

    with progress.listening(None):
        reality = reality_at(*sizes)
        best_ages = _best_ages(scenario, reality, premise, seed + SEARCH_SEED_OFFSET)
        ages = list(dict.fromkeys([premise.age, None, *best_ages.values()]))
        tally = _simulate(reality, list(map(rule_at, ages)), seed, seconds=_SECONDS, least=6)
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
                prediction(scenario, rule_at(premise.age), name, first.model),
                kept,
                best,
                regret,
                max(regret.estimate, 0.0) / kept.estimate,
                regret.sign > 0,
                saving,
                saving.sign > 0 if saving.sign else None,
                *break_even,
                rule_at(best).label,
            )
    if alone:
        return Finding(first.key, first.assumption, first.describe(premise, sizes[0] or 0.0), sizes[0], effects)
    world = f"{', '.join(departure.key for departure in departures)} together"
    return Finding("combined", "All that can be combined", world, None, effects)


def _simulate(reality: Reality, policies: list[Policy], seed: int, seconds: float, least: int) -> Tally:
    comparison = Comparison(
        reality.world, list(map(reality.kept, policies)), seed, over_horizon=reality.over_horizon, repeats=IN_A_SEARCH
    )
    return comparison.run_to(comparison.replications_within(seconds, least, most=200))


def _best_ages(scenario: Scenario, reality: Reality, premise: Premise, seed: int) -> dict[str, float | None]:
    """A coarse scan, then a compass search for each objective, all on the same random numbers."""
    trial = Comparison(reality.world, [reality.kept(_rule_at(scenario, premise, premise.age))], seed)
    replications = trial.replications_within(_SECONDS / 75, least=1, most=100)
    low, high = scenario.bounds.ages(premise.world.lifetime)

    def tally(age: float | None) -> Tally:
        return tally_of(reality.kept(_rule_at(scenario, premise, age)))

    @cache
    def tally_of(policy: Policy) -> Tally:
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

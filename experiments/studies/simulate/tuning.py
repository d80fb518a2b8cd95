"""The best parameters of a policy, found by simulation on common random numbers."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from analytic.block import optimal_block
from analytic.errors import InputError
from experiments.advice.case import Case
from experiments.advice.decision import best_age_for
from experiments.advice.pricing import beyond_formulas
from experiments.advice.rules import DEPTH, REPAIR
from experiments.advice.rules.depth import depths_of, shows_wear
from experiments.advice.search import SEARCH_SEED_OFFSET, Point, compass_search, for_a_search, stand_in
from experiments.advice.today import todays_policy
from experiments.inputs.scenario import Scenario
from experiments.running import progress
from experiments.running.comparison import IN_A_SEARCH, Comparison
from experiments.running.runner import Runner, Task
from sim.fleet import Wear
from sim.policies import POLICIES, Ages, Block, Condition, Depth, Policy, Repair
from sim.policy_text import parse_policy, required_values, split_policy
from sim.world import World

_SECONDS_A_TRIAL = 0.25


def needs_tuning(policy: object) -> bool:
    """True for `inspect:2000,auto`, and for a bare `block`."""
    if not isinstance(policy, str) or policy.partition(":")[0].strip().lower() not in POLICIES:
        return False
    kind, words = split_policy(policy)
    return not issubclass(kind, Ages) and ("auto" in words or (not words and bool(required_values(kind))))


def to_tune(case: Case) -> tuple[list[str], str]:
    """The built-in policies that this fleet could run, and a note on one that it could not."""
    is_read = not DEPTH.unavailable(case) or isinstance(todays_policy(case), Condition)
    is_read = shows_wear(case.scenario) and (is_read or not case.history)
    can_run = {
        "ages": case.is_by_position,
        "depth": not DEPTH.unavailable(case),
        "condition": is_read,
        "repair": case.scenario.can_repair,
    }
    words = [
        word for word, kind in POLICIES.items() if kind.__module__ == Policy.__module__ and can_run.get(word, True)
    ]
    why = "the record holds no wear readings" if shows_wear(case.scenario) else "these lives show no sign of wear"
    note = f"--tune leaves out `condition`, as {why}; --policy condition tries it all the same."
    return words, "" if is_read else note


def tune_policies(case: Case, templates: Sequence[str], runner: Runner) -> list[Policy]:
    """Each template's best policy for the scenario's main objective."""
    tasks = [Task(template, _tune, (Case(case.scenario), case.world(), template)) for template in templates]
    tuned, seconds = [], 20 * _SECONDS_A_TRIAL * len(tasks)
    with progress.task("Tuning", len(tasks), runner.wait_for(seconds)) as advance:
        for policy in runner.results(tasks, seconds):
            tuned.append(policy)
            advance()
    return tuned


def assumes_interval(scenario: Scenario, template: str) -> bool:
    """Free inspections would be made without pause, so their interval is assumed instead of tuned."""
    kind, words = split_policy(template)
    inspects = kind.inspection_interval is not Policy.inspection_interval
    return inspects and not words and not scenario.objectives[scenario.main_objective].inspection


def _start(case: Case, template: str) -> dict[int, float]:
    """Where to start each parameter that is to be tuned, by its place."""
    scenario = case.scenario
    lifetime, (kind, words) = scenario.lifetime, split_policy(template)
    if lifetime is None:
        raise InputError(f"policy {template!r}: tuning starts from a fitted lifetime, and this record has none")
    age = best_age_for(scenario, scenario.main_objective) or float(lifetime.quantile(0.9))
    guesses = {"age": age, "early_age": 0.85 * age, "interval": lifetime.mean / 10, "worn": 0.85}
    if kind is Depth:
        wear = scenario.wear if scenario.wear and scenario.wear.span else Wear(0.0, 1.0)
        guesses["depth"] = (wear.new or 0.0) + 0.85 * wear.span
    if kind is Repair:
        best = REPAIR.best_age(case, {scenario.main_objective: 1.0})
        guesses["age"] = best if best < math.inf else 5 * lifetime.mean
    if kind is Block:
        main = scenario.formula_objectives[scenario.main_objective]
        guesses["interval"] = optimal_block(lifetime, replace(main, retreading=None), case.positions).age or age
    names = required_values(kind)
    places = [place for place, word in enumerate(words or ["auto"] * len(names)) if word == "auto"]
    if places[-1] >= len(names) or any(names[place] not in guesses for place in places):
        raise InputError(f"policy {template!r}: that value cannot be tuned; give a number")
    return {place: float(f"{guesses[names[place]]:.4g}") for place in places}


def starting_policy(case: Case, template: str) -> Policy:
    return _filled_in(template, _start(case, template))


def _filled_in(template: str, numbers: dict[int, float]) -> Policy:
    values = dict(enumerate(split_policy(template)[1])) | numbers
    return parse_policy(f"{template.partition(':')[0]}:{','.join(str(values[place]) for place in sorted(values))}")


def _tune(case: Case, world: World, template: str) -> Policy:
    """With a depot, the search runs on the array engine without it, and SimPy then tries only a few neighbours."""
    scenario, start = case.scenario, _start(case, template)
    free = [place for place in start if place or not assumes_interval(scenario, template)]
    origin, (low, high) = tuple(start[place] for place in free), scenario.bounds.ages(case.lifetime)

    def policy_of(point: Point) -> Policy:
        return _filled_in(template, start | dict(zip(free, point, strict=True)))

    def cost_in(world: World) -> Callable[[Point], float]:
        world, seed = for_a_search(world), case.seed + SEARCH_SEED_OFFSET
        count = Comparison(world, [policy_of(origin)], seed).replications_within(_SECONDS_A_TRIAL, least=2, most=100)

        @cache
        def cost(point: Point) -> float:
            with suppress(InputError):  # the search may step outside what the policy or the limits allow
                policy = policy_of(point)
                if point == origin or policy.planned_age == math.inf or low <= policy.planned_age <= high:
                    tally = Comparison(world, [policy], seed, repeats=IN_A_SEARCH).run_to(count)
                    return tally.rate(0, scenario.main_objective).estimate
            return math.inf

        return cost

    with progress.listening(None):
        cost, best = cost_in(stand_in(case, world.lifetime) if world.depot else world), origin
        if split_policy(template)[0] is not Depth or 1 not in free or world.wear is None:
            best = compass_search(cost, origin, step=0.16, finest=0.01)
            return policy_of(compass_search(cost_in(world), best, 0.16, 0.03, 10) if beyond_formulas(case) else best)
        # Rounded readings make the rate a staircase in the depth, so each depth that a gauge can show is tried.
        for _ in free:
            best = min(((*best[:-1], depth) for depth in depths_of(world.wear)), key=cost)
            best = (*compass_search(lambda point: cost((*point, best[-1])), best[:-1], 0.32, 0.04), best[-1])  # noqa: B023
        return policy_of(best)

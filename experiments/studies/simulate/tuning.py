"""The best parameters of a policy, found by simulation on common random numbers."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analytic.block import optimal_block
from analytic.errors import InputError
from analytic.lifetimes import Competing
from experiments.advice.decision import best_age_for, repair_policy
from experiments.advice.search import SEARCH_SEED_OFFSET, Point, compass_search, for_a_search
from experiments.inputs.scenario import Scenario
from experiments.running import progress
from experiments.running.comparison import IN_A_SEARCH, Comparison
from experiments.running.runner import Runner, Task
from sim.fleet import Wear
from sim.policies import POLICIES, Ages, Block, Depth, Policy, Repair
from sim.policy_text import parse_policy, required_values, split_policy
from sim.world import World

_SECONDS_A_TRIAL = 0.25


def needs_tuning(policy: object) -> bool:
    """True for `inspect:2000,auto`, and for a bare `block`."""
    if not isinstance(policy, str) or policy.partition(":")[0].strip().lower() not in POLICIES:
        return False
    kind, words = split_policy(policy)
    return kind is not Ages and ("auto" in words or (not words and bool(required_values(kind))))


def tune_policies(scenario: Scenario, world: World, templates: Sequence[str], runner: Runner) -> list[Policy]:
    """Each template's best policy for the scenario's main objective."""
    tasks = [
        Task(template, _tune, (scenario, for_a_search(world), template, _start(scenario, template)))
        for template in templates
    ]
    tuned = []
    with progress.task("Tuning", len(tasks)) as advance:
        for policy in runner.results(tasks, seconds=3 * len(tasks)):
            tuned.append(policy)
            advance()
    return tuned


def assumes_interval(scenario: Scenario, template: str) -> bool:
    """Free inspections would be made without pause, so their interval is assumed instead of tuned."""
    kind, words = split_policy(template)
    inspects = kind.inspection_interval is not Policy.inspection_interval
    return inspects and not words and not scenario.objectives[scenario.main_objective].inspection


def shows_wear(scenario: Scenario) -> bool:
    """Whether old parts fail at three times the rate of young ones, in modes that an inspection could foresee."""
    lifetime = scenario.lifetime
    if isinstance(lifetime, Competing):
        lifetime = Competing({name: mode for name, mode in lifetime.modes.items() if name not in lifetime.sudden})
    if lifetime is None:
        return True
    hazards = lifetime.hazard(lifetime.quantile(np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9])))
    return bool((hazards[1:] > 3 * np.minimum.accumulate(hazards)[:-1]).any())


def _start(scenario: Scenario, template: str) -> dict[int, float]:
    """Where to start each parameter that is to be tuned, by its place."""
    lifetime, (kind, words) = scenario.lifetime, split_policy(template)
    if lifetime is None:
        raise InputError(f"policy {template!r}: tuning starts from a fitted lifetime, and this record has none")
    age = best_age_for(scenario, scenario.main_objective) or float(lifetime.quantile(0.9))
    guesses = {"age": age, "early_age": 0.85 * age, "interval": lifetime.mean / 10, "worn": 0.85}
    if kind is Depth:
        wear = scenario.wear if scenario.wear and scenario.wear.span else Wear(0.0, 1.0)
        guesses["depth"] = (wear.new or 0.0) + 0.85 * wear.span
    if kind is Repair:
        best = repair_policy(scenario, scenario.main_objective).age
        guesses["age"] = best if best < math.inf else 5 * lifetime.mean
    if kind is Block:
        sharing = scenario.fleet.parts_per_vehicle if scenario.fleet else 1
        main = scenario.formula_objectives[scenario.main_objective]
        guesses["interval"] = optimal_block(lifetime, replace(main, retreading=None), sharing).age or age
    names = required_values(kind)
    places = [place for place, word in enumerate(words or ["auto"] * len(names)) if word == "auto"]
    if places[-1] >= len(names) or any(names[place] not in guesses for place in places):
        raise InputError(f"policy {template!r}: that value cannot be tuned; give a number")
    return {place: float(f"{guesses[names[place]]:.4g}") for place in places}


def starting_policy(scenario: Scenario, template: str) -> Policy:
    return _filled_in(template, _start(scenario, template))


def _filled_in(template: str, numbers: dict[int, float]) -> Policy:
    values = dict(enumerate(split_policy(template)[1])) | numbers
    return parse_policy(f"{template.partition(':')[0]}:{','.join(str(values[place]) for place in sorted(values))}")


def _tune(scenario: Scenario, world: World, template: str, start: dict[int, float]) -> Policy:
    free = [place for place in start if place or not assumes_interval(scenario, template)]
    seed, low, high = (
        scenario.simulation.seed + SEARCH_SEED_OFFSET,
        *scenario.bounds.ages(scenario.lifetime or world.lifetime),
    )

    def policy_of(point: Point) -> Policy:
        return _filled_in(template, start | dict(zip(free, point, strict=True)))

    origin = tuple(start[place] for place in free)
    replications = Comparison(world, [policy_of(origin)], seed).replications_within(_SECONDS_A_TRIAL, least=2, most=100)
    costs: dict[Point, float] = {}

    def cost(point: Point) -> float:
        if point not in costs:
            try:
                policy = policy_of(point)
                allowed = point == origin or policy.planned_age == math.inf or low <= policy.planned_age <= high
                tally = Comparison(world, [policy], seed, repeats=IN_A_SEARCH).run_to(replications) if allowed else None
            except InputError:
                if point == origin:
                    raise
                tally = None  # the search stepped outside what the policy or the limits allow
            costs[point] = tally.rate(0, scenario.main_objective).estimate if tally else math.inf
        return costs[point]

    with progress.listening(None):
        if split_policy(template)[0] is not Depth or 1 not in free or world.wear is None:
            return policy_of(compass_search(cost, origin, step=0.16, finest=0.01))
        # Rounded readings make the rate a staircase in the depth, so each depth that a gauge can show is tried.
        wear, best = world.wear, origin
        step = wear.step or float(f"{abs(wear.span) / 50:.1g}")
        depths = np.unique((((wear.new or 0.0) + np.linspace(0.5, 1, 26) * wear.span) / step).round() * step)
        for _ in free:
            best = min(((*best[:-1], float(f"{depth:.3g}")) for depth in depths), key=cost)
            best = (*compass_search(lambda point: cost((*point, best[-1])), best[:-1], 0.32, 0.04), best[-1])  # noqa: B023
        return policy_of(best)

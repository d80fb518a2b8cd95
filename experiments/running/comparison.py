"""Several policies in one world on common random numbers, replicated as far as is asked."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from experiments.running import progress
from experiments.running.runner import Runner, Task
from experiments.storage.checkpoint import Checkpoint
from sim.estimates import Estimate, Tally
from sim.ledger import COUNTS, Outcome
from sim.planning import plan, require_affordable, share_of_limit
from sim.policies import Policy
from sim.replication import replicate_all
from sim.world import Plan, World

_BATCH_SECONDS = 0.3
LEAST_REPLICATIONS_TO_STOP = 20
IN_A_SEARCH = 20_000
"""About how many replications all the trials of a tuning or an audit take."""


def seconds_for(plans: Sequence[Plan], as_run: bool = False) -> float:
    """A rough cost of one replication. It sizes batches and budgets, and is the same on every machine.

    `as_run` it goes by the engine that this machine has, to tell whether workers pay.
    """

    def seconds(planned: Plan) -> float:
        fleet, engine = planned.world.fleet, planned.engine if as_run else planned.sized_for
        if engine == "compiled":
            return planned.lives / (1e7 if planned.world.depot is None else 3e6)
        if engine == "simpy":
            return planned.lives / (4e5 if planned.world.depot is None and not planned.world.is_detailed else 1e5)
        # The array engine also pays for each step, however few vehicles take it.
        step = 6e-5 if planned.policy.reads_wear else 6e-6
        if not planned.is_life_by_life:
            return planned.lives / 3e6 + planned.lives / fleet.vehicles * (6e-5 + step)
        return planned.lives / (3e6 if planned.policy.reads_wear else 2e7) + planned.lives / fleet.parts * step

    def of_readings(planned: Plan) -> float:
        """Those near the limit are gone through one by one, which counts only where they are very many."""
        interval = planned.policy.inspection_interval
        readings = (
            0.2 * planned.world.typical_life / interval if as_run and interval and planned.policy.reads_wear else 0
        )
        return planned.lives * readings * {"simpy": 6e-7, "array": 5e-8, "compiled": 1e-8}[planned.engine]

    return sum(3e-4 + seconds(planned) + of_readings(planned) for planned in plans)


def batches(plans: Sequence[Plan], start: int, stop: int) -> Iterator[tuple[int, int]]:
    size = max(round(_BATCH_SECONDS / seconds_for(plans)), 1)
    return ((first, min(first + size, stop)) for first in range(start, stop, size))


class Comparison:
    """With `over_horizon`, a rate is the horizon's total over its usage instead of the long-run rate.

    `engine` may be a list, with one for each policy: all engines give the same events.
    `repeats` is about how many replications of this size the whole study makes, by which `auto` picks its engine.
    """

    def __init__(
        self,
        world: World,
        policies: Sequence[Policy],
        seed: int,
        engine: str | Sequence[str] = "auto",
        runner: Runner | None = None,
        store: Checkpoint | None = None,
        over_horizon: bool = False,
        repeats: float = LEAST_REPLICATIONS_TO_STOP,
    ) -> None:
        self.world, self.policies, self.seed = world, policies, seed
        engines = [engine] * len(policies) if isinstance(engine, str) else engine
        self.plans = [plan(world, *pair, repeats * len(policies)) for pair in zip(policies, engines, strict=True)]
        require_affordable(self.plans, 1)
        self.tally = Tally(world)
        self._runner, self._store, self._over_horizon = runner or Runner(), store, over_horizon

    def replications_within(self, seconds: float, least: int, most: int) -> int:
        return min(max(int(seconds / seconds_for(self.plans)), least), most)

    def run_to(self, replications: int, after_each: Callable[[], None] = lambda: None) -> Tally:
        require_affordable(self.plans, replications)
        done = self.tally.replications
        tasks = (
            Task(
                f"{first}-{last}",
                replicate_all,
                (self.plans, self.seed, first, last),
                (self.plans, self.seed, first, first),
            )
            for first, last in batches(self.plans, done, replications)
        )
        seconds = (replications - done) * seconds_for(self.plans, as_run=True)
        with progress.task("Simulating", replications - done, self._runner.wait_for(seconds)) as advance:
            for batch in self._runner.results(tasks, seconds, self._store):
                for outcomes in batch:
                    self.add(outcomes)
                    after_each()
                advance(len(batch))
        return self.tally

    def run_to_precision(
        self,
        targets: Callable[[], list[tuple[Estimate, float]]],
        budget: int,
        after_each: Callable[[], None] = lambda: None,
    ) -> bool:
        """Adds replications until each estimate is within its half-width; False if the budget ends first.

        Stopping as soon as an interval looks narrow would favour runs that underrate their variance.
        So the size is planned ahead in a few stages, from at least 20 replications and with a margin.
        """
        budget = min(budget, int(1 / share_of_limit(self.plans)))
        self.run_to(max(self.tally.replications, min(LEAST_REPLICATIONS_TO_STOP, budget)), after_each)
        while True:
            shortfall = max(((estimate.half_width / wanted) ** 2 for estimate, wanted in targets()), default=0)
            done = self.tally.replications
            if shortfall <= 1 or done >= budget:
                return shortfall <= 1
            self.run_to(math.ceil(min(1.2 * shortfall * done, budget)), after_each)

    def add(self, outcomes: list[list[object]]) -> None:
        """The next replication, as `replicate_all` gives it."""
        self.tally.add([self._outcome(values) for values in outcomes])

    def _outcome(self, values: list[object]) -> Outcome:
        outcome = Outcome.from_list(values)
        if not self._over_horizon:
            return outcome
        totals = dict(zip(self.world.objectives, outcome.totals, strict=True))
        totals |= zip(self.world.discounted, outcome.present[:, 0], strict=True)
        usage = outcome.counts[COUNTS.index("usage")]
        return replace(outcome, measured=np.array([[usage, *totals.values(), *outcome.present[:, 1]]]))


def run_together(
    comparisons: Sequence[Comparison], replications: int, runner: Runner, store: Checkpoint | None
) -> None:
    """Replicates many comparisons as one stream of tasks, with small ones packed so that no task is trivial."""
    if not comparisons:
        return
    require_affordable([planned for comparison in comparisons for planned in comparison.plans], replications)
    costs = [seconds_for(comparison.plans) for comparison in comparisons]

    sampled: set[int] = set()

    def packs() -> Iterator[list[tuple[int, int, int]]]:
        pack, seconds = [], 0.0
        for place, comparison in enumerate(comparisons):
            for first, last in batches(comparison.plans, 0, replications):
                pack.append((place, first, last))
                if (seconds := seconds + (last - first) * costs[place]) >= _BATCH_SECONDS / 2:
                    yield pack
                    pack, seconds = [], 0.0
        yield from [pack] if pack else []

    def task(pack: list[tuple[int, int, int]]) -> Task:
        calls = [(comparisons[place].plans, comparisons[place].seed, first, last) for place, first, last in pack]
        key = "-".join(map(str, ("points", *pack[0][:2], pack[-1][0], pack[-1][2])))
        # The sample is one replication of each point, from the first of its batches that was stored.
        sample = [
            (*call[:3], call[2] + (place not in sampled)) for call, (place, _, _) in zip(calls, pack, strict=True)
        ]
        if store and store.has_own_code and store.load(key) is not None:
            sampled.update(place for place, _, _ in pack)
        return Task(key, _replicate_each, (calls,), (sample,))

    results = runner.results(map(task, packs()), replications * sum(costs), store)
    seconds = replications * sum(seconds_for(comparison.plans, as_run=True) for comparison in comparisons)
    with progress.task("Simulating", replications * len(comparisons), runner.wait_for(seconds)) as advance:
        for pack, result in zip(packs(), results, strict=True):
            for (place, _, _), batch in zip(pack, result, strict=True):
                for outcomes in batch:
                    comparisons[place].add(outcomes)
                advance(len(batch))


def _replicate_each(calls: list[tuple[list[Plan], int, int, int]]) -> list[object]:
    return [replicate_all(*call) for call in calls]

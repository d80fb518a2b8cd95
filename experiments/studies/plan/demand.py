"""The spares and failures of the coming period."""

import math

import numpy as np

from analytic.errors import InputError
from analytic.fitting.product_limit import Interval
from analytic.numerics import Array, evenly_chosen, quiet
from analytic.repairs import Process
from experiments.advice.case import Case
from experiments.running import progress
from experiments.studies.plan.conditions import Conditions

_MOST_PARTS_DRAWN = 100_000
_MOST_LIVES_A_DRAW = 2_000_000


@quiet
def demand(
    case: Case,
    ages: Array,
    parts: Array,
    conditions: Conditions,
    periods: Array,
    most_draws: int = 4000,
    undone: Array | float = 0.0,
    repairs: bool = False,
) -> Array:
    """Plays the period out under the plausible lifetimes in turn, with a row of spares and failures for each time.

    `undone` is the age that repairs have taken back from each part. With `repairs`, a failure takes no spare.
    """
    rng, total = np.random.default_rng(case.seed), int(parts.sum())
    processes = case.plausible_processes or [Process(case.lifetime, case.scenario.repair.q)]
    # Evenly spaced parts stand for all when there are too many; chance then matters little beside doubt.
    drawn = min(total, _MOST_PARTS_DRAWN)
    chosen = evenly_chosen(parts, drawn)
    ages, periods, conditions = ages[chosen], periods[chosen], conditions.take(chosen)
    stretch, undone = conditions.stretch(), np.broadcast_to(undone, parts.shape)[chosen]
    renewals = float(np.max(periods / stretch / case.lifetime.limited_moment(1, conditions.planned_ages / stretch)))
    if renewals > 200 or drawn * renewals > _MOST_LIVES_A_DRAW:
        raise InputError(
            f"the period spans {renewals:,.0f} lives of each part, too many for a plan; shorten it, or use simulate"
        )
    draws = int(np.clip(2e7 / (drawn * (1 + renewals) + 500 * renewals), 100, most_draws))
    counts = np.zeros((draws, 2))
    with progress.task("Planning", draws) as advance:
        for draw in range(draws):
            process, stretch, back = processes[draw % len(processes)], conditions.stretch(draw), undone
            age, left, planned = ages / stretch, periods / stretch, conditions.planned_ages / stretch
            # Under a lifetime with a tiny shape, a part could fail without end.
            for _ in range(round(20 * renewals) + 50):
                if not len(age):
                    break
                life = back + process.lifetime.sample(rng, age.shape, age - back)
                left = left - np.maximum(np.minimum(life, planned) - age, 0)
                ended = left >= 0
                failed = ended & (life <= planned)
                counts[draw] += np.count_nonzero(ended & ~(failed & repairs)), np.count_nonzero(failed)
                left, planned, age = left[ended], planned[ended], np.where(failed & repairs, life, 0.0)[ended]
                back = (1 - process.q) * age
            advance()
    return counts * total / drawn


def predicted(draws: Array) -> tuple[Interval, Interval]:
    """Spares and failures, with intervals that hold both chance and doubt."""
    spares, failures = (
        Interval(float(column.mean()), math.floor(np.quantile(column, 0.025)), math.ceil(np.quantile(column, 0.975)))
        for column in draws.T
    )
    return spares, failures

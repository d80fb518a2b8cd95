"""The coming years played out, for parts of known ages that share nothing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analytic.lifetimes import Lifetime
from analytic.numerics import Array, quiet
from analytic.objective import Objective

_ON_TIME = 1e-9


@quiet
def play_years(
    lifetime: Lifetime,
    objectives: Sequence[Objective],
    parts: Sequence[Array],
    planned_age: float,
    q: float | None,
    years: int,
    draws: int,
    rng: np.random.Generator,
    most_steps: int,
) -> tuple[Array, Array]:
    """`parts` has their ages, virtual ages and use in a year. A failed one is replaced, or with a `q`, repaired.

    Returns (draw, year, column) with the planned replacements, the failures and each objective's charges; and
    (draw, objective) with the present values. A year ends after `most_steps`, as some lifetimes fail without end.
    """
    age, virtual, pace = (np.tile(each, draws).astype(float) for each in parts)
    draw, dated = np.repeat(np.arange(draws), len(parts[0])), [replace(each, usage_a_year=1.0) for each in objectives]
    fails = age + lifetime.sample(rng, age.shape, virtual) - virtual
    found, present = np.zeros((draws, years, 2 + len(dated))), np.zeros((draws, len(dated)))
    for year in range(years):
        on, now = np.arange(len(age)), np.full(len(age), float(year))
        for _ in range(most_steps):
            young, end = age[on], np.maximum(np.minimum(fails[on], planned_age), age[on])
            due = now + (end - young) / pace[on]
            ends, then = due <= year + 1 + _ON_TIME, np.minimum(due, year + 1)
            old = np.where(ends, end, young + (then - now) * pace[on])
            failed = ends & (fails[on] <= planned_age)
            columns = [ends & ~failed, failed]
            for place, each in enumerate(dated):
                price = each.planned + each.failure if q is None else each.repair_price + each.visit
                paid, use = (
                    each.planned * columns[0] + price * failed,
                    each.use_phase.total(old) - each.use_phase.total(young),
                )
                spread = np.nan_to_num((each.annuity(then) - each.annuity(now)) / (then - now))
                present[:, place] += np.bincount(draw[on], paid * each.worth(then) + use * spread, draws)
                columns.append(paid + use)
            found[:, year] += np.column_stack([np.bincount(draw[on], each, draws) for each in columns])
            age[on] = np.where(ends & ~(failed & (q is not None)), 0.0, old)
            on, now = on[ends], then[ends]
            if not len(on):
                break
            left = (q or 0.0) * age[on]
            fails[on] = age[on] + np.maximum(lifetime.sample(rng, left.shape, left) - left, 0)
    return found, present

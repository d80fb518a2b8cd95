"""Which planned jobs a budget pays for, and what putting off the rest is expected to cost.

A job that waits for the end of the period risks a failure, and uses a part that is already paid for. So its wait costs
the charges of that use, less the long-run rate for it (Berg's marginal cost; Dekker's penalty function).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analytic.fitting.product_limit import Interval
from analytic.numerics import Array, quiet
from analytic.objective import Objective
from experiments.advice.pricing import priced
from experiments.studies.forecast.projection import SHARES, Projection
from experiments.studies.plan.remaining import PHASES, pulls_of
from experiments.studies.shared.verdicts import LEVEL, Outcome
from sim.estimates import t_quantile
from sim.habits import Habit
from sim.policies import Repair

_CELLS, _CLOSE, _PRECISE = 16, 0.1, 0.25


@dataclass(frozen=True)
class Deferral:
    """So many `jobs` are done for at most `spent`, and the `deferred` would have taken `needed` more.

    cost: expected of the wait, beyond the price that is still to be paid. simulated: the same, with its 95% margin.
    """

    budget: float
    jobs: int
    spent: float
    deferred: int
    needed: float
    cost: float
    simulated: Interval | None
    verdict: Outcome | None


def _charges(projection: Projection) -> tuple[Objective, float]:
    """The cost with no discount, no inspections and no level use phase, none of which a wait changes; and its rate."""
    case, name = projection.case, projection.case.scenario.cost_objective
    own = replace(case.scenario.objectives[name], discount_rate=0.0, inspection=0.0)
    plain = case.having(objectives={name: own if own.drifts else own.with_use(0)}, decision={}, groups={})
    policy = projection.asked
    return plain.scenario.formula_objectives[name], priced([(plain, policy)])[0].rates[name]


@quiet
def jobs_of(projection: Projection) -> pd.DataFrame:
    """For each running part: the most that planned work at its place costs in the period, and what it avoids."""
    parts, policy, casing = projection.parts, projection.policy, projection.case.scenario.casing
    if projection.age == math.inf and not isinstance(policy, Habit):
        return pd.DataFrame({"job_price": 0.0, "avoids": 0.0}, projection.table.index)
    cost, rate = _charges(projection)
    ends, due = _ends(projection)
    avoids = _waiting(projection, cost, rate, ends, due, parts.pace)
    cycle = np.where(np.isfinite(projection.planned_ages), projection.planned_ages, projection.age * parts.stretch)
    cycle = np.minimum(cycle, projection.age * parts.stretch) if isinstance(policy, Habit) or policy.period else cycle
    if (parts.pace > 0.5 * cycle).any() and not isinstance(policy, Repair):
        avoids += _successors(projection, cost, rate, ends)
    jobs = 1 + np.floor((parts.pace - np.median(due, axis=1)).clip(0) / cycle)
    saved = (
        (cost.replacement - cost.retread_price) * casing.after_pull(cycle) * (parts.tread < casing.most)
        if casing
        else 0
    )
    stated = projection.case.scenario.objectives[projection.case.scenario.cost_objective]
    is_a_job = (due <= parts.pace[:, None]).any(axis=1) | (projection.planned_ages <= parts.age)
    price = np.where(is_a_job, jobs * (stated.planned - saved), 0.0)
    return pd.DataFrame({"job_price": price, "avoids": avoids}, projection.table.index)


def _ends(projection: Projection) -> tuple[Array, Array]:
    """Equally likely values of the use that is left until a part is worn out, and until the rule takes it off."""
    parts, policy, age = projection.parts, projection.policy, projection.parts.age[:, None]
    if parts.wear_lives.size:
        return parts.wear_lives - age, (pulls_of(projection)[1] - age).clip(0)
    planned = policy.age_at(SHARES[2::5], age) if isinstance(policy, Habit) else projection.planned_ages[:, None]
    return np.full((len(age), 1), np.inf), _at_a_stop(projection, (planned - age).clip(0))


def _at_a_stop(projection: Projection, use: Array) -> Array:
    """The use until the first stop from then on."""
    interval, odometer = projection.policy.period, projection.parts.odometer[:, None]
    if not interval:
        return use
    if projection.policy.reads_wear:
        return use + interval * (PHASES[::-1] if projection.parts.wear_lives.size else 0.5)
    stop = np.maximum(np.ceil((odometer + use) / interval - 1e-9), 1) * interval
    return np.where(np.isnan(odometer), use + interval / 2, stop - odometer)


def _exposure(projection: Projection, use: Array) -> Array:
    """The hazard over this further use, of all that a part's readings do not foretell."""
    parts, kind = projection.parts, "sudden_hazard" if projection.parts.wear_lives.size else "cumulative_hazard"
    reached, now = (
        projection.by_lifetime(lambda life, ages: getattr(life, kind)(ages), parts.virtual[:, None] + values)
        for values in (use, 0.0)
    )
    return np.nan_to_num(reached - now, nan=np.inf, posinf=np.inf)


def _waiting(projection: Projection, cost: Objective, rate: float, ends: Array, due: Array, period: Array) -> Array:
    """Of the parts that are on now."""
    parts, casing, is_repair = projection.parts, projection.case.scenario.casing, isinstance(projection.policy, Repair)
    resumed = _at_a_stop(projection, period[:, None] * (1 + 1e-6)) + np.zeros(due.shape)
    first = np.minimum(due, resumed)
    last = np.maximum(np.minimum(resumed, ends), first)
    edges = [first + (last - first) * step / _CELLS for step in range(_CELLS + 1)]
    exposures = [_exposure(projection, edge) for edge in edges]
    alive = [np.ones(first.shape) if is_repair else np.exp(-exposure) for exposure in exposures]
    found = np.zeros(first.shape)
    for step in range(_CELLS):
        used = np.diff([cost.use_phase.total(parts.age[:, None] + edges[step + value]) for value in (0, 1)], axis=0)[0]
        found += (alive[step] + alive[step + 1]) / 2 * (used - rate / parts.stretch[:, None] * (last - first) / _CELLS)
    if is_repair:
        return (found + cost.unplanned(True) * (exposures[-1] - exposures[0])).mean(axis=1)
    failed = alive[0] - alive[-1] * ~((first < ends) & (ends <= resumed))
    lost = (casing.after_pull(parts.age) - casing.after_failure) * (parts.tread < casing.most) if casing else 0.0
    return found.mean(axis=1) + (cost.failure + lost * (cost.replacement - cost.retread_price)) * failed.mean(axis=1)


def _successors(projection: Projection, cost: Objective, rate: float, ends: Array) -> Array:
    """In a long period, the part that replaces a failed one waits too. That is a renewal equation."""
    lifetime, pace = projection.case.lifetime, projection.parts.pace
    grid = np.linspace(0, pace.max(), 4 * _CELLS + 1)
    new = projection.of_new_parts(len(grid))
    own = _waiting(new, cost, rate, *_ends(new), grid)
    failing = np.diff(lifetime.failure_probability(grid))
    for place in range(1, len(grid)):
        earlier = own[:place][::-1]
        own[place] += failing[:place] @ (earlier + np.append(earlier[0], earlier[:-1])) / 2
    steps = np.outer(pace, np.linspace(0, 1, _CELLS + 1))
    alive = np.exp(-_exposure(projection, steps)) * (ends[:, :, None] > steps[:, None]).mean(axis=1)
    alive[:, 0] = 1
    left = pace[:, None] - (steps[:, 1:] + steps[:, :-1]) / 2
    return np.sum(-np.diff(alive) * np.interp(left, grid, own), axis=1)


def within(budget: float, tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Each table of running parts with what is `held`. A row of several parts may become two.

    The jobs that are due come first, by what they avoid for their price. If all are paid for, nothing waits.
    """
    jobs = pd.concat([table[["count", "job_price", "avoids", "is_due"]] for table in tables], ignore_index=True)
    waiting, left = np.zeros(len(jobs)), budget * (1 + 1e-9)
    if (jobs["count"] * jobs["job_price"])[jobs["is_due"]].sum() > left:
        ranked = jobs[jobs["job_price"] > 0].assign(worth=jobs["avoids"] / jobs["job_price"])
        for job in ranked.sort_values(["is_due", "worth"], ascending=False, kind="stable").itertuples():
            done = min(job.count, left // job.job_price)
            waiting[job.Index], left = job.count - done, left - done * job.job_price
    found = []
    for table, own in zip(tables, np.split(waiting, np.cumsum([len(table) for table in tables])[:-1]), strict=True):
        both = pd.concat(
            [table.assign(count=table["count"] - own, held=0.0), table.assign(count=own, held=table["period"])]
        )
        both = both.iloc[np.argsort(np.tile(np.arange(len(table)), 2), kind="stable")]
        found.append(both[both["count"] > 0])
    return found


def deferral(budget: float, projections: list[Projection]) -> Deferral:
    jobs = pd.concat([projection.table for projection in projections])
    waits, count, price = (
        jobs["held"] > 0,
        jobs["count"] * jobs["is_due"],
        jobs["count"] * jobs["job_price"] * jobs["is_due"],
    )
    cost, simulated, verdict = float((jobs["count"] * jobs["avoids"])[waits].sum()), None, None
    if waits.any():
        means, variances = np.sum(
            [_simulated(projection) for projection in projections if projection.parts.held.any()], axis=0
        )
        reach, margin = (t_quantile(level, 200) * math.sqrt(variances) for level in (0.05, LEVEL / 5))
        simulated = Interval(*(float(means + value) for value in (0, -reach, reach)))
        verdict = "confirmed" if margin <= _PRECISE * abs(cost) else "inconclusive"
        verdict = "rejected" if abs(means - cost) > margin + _CLOSE * abs(cost) else verdict
    done, deferred = ((round(count[rows].sum()), float(price[rows].sum())) for rows in (~waits, waits))
    return Deferral(budget, *done, *deferred, cost, simulated, verdict)  # type: ignore[arg-type]


def _simulated(projection: Projection) -> tuple[float, float]:
    """The mean and its variance. Each place is followed until it has a new part, from when both futures are alike."""
    cost, rate = _charges(projection)
    table = projection.table[projection.parts.held > 0]
    size = min(int(table["count"].sum()), 2000)
    draws, found = int(400_000 / size / (1 + projection.lives_in(projection.parts.pace))) + 200, []
    for held in (table["held"], 0.0):
        own = Projection(projection.case, table.assign(held=held), projection.asked, projection.is_own)
        cycle = float(np.min(projection.age * own.parts.stretch))
        # In a short period no successor waits, so the first new part ends the comparison.
        pace = own.parts.pace * (
            1 if (np.any(held) or own.policy.period) and own.parts.pace.max() > 0.5 * cycle else 1e-6
        )
        played = own.played(
            lambda _: [cost], pace, 1, draws, 0, size, 1 if pace.max() > 0.5 * cycle else 0, is_open_ended=True
        )
        found.append(played.totals[:, :, -1].sum(axis=1) - rate * played.used)
    extra = found[0] - found[1]
    return float(extra.mean()), float(extra.var() / len(extra))

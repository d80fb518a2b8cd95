"""The one projection: by the renewal equation where that holds, with the simulation for the rest and for the ranges."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from analytic.errors import InputError
from analytic.numerics import Array, evenly_chosen, quiet
from analytic.objective import Objective
from analytic.outlook import Parts, outlook, value_for_ever
from experiments.inputs.scenario import Scenario
from experiments.studies.forecast.projection import Projection
from experiments.studies.forecast.years import COLUMNS, TRACKED, Years
from experiments.studies.shared.verdicts import LEVEL, TOLERANCE, Outcome
from sim.estimates import t_quantile
from sim.outlook import Played
from sim.policies import Age, Repair, RunToFailure

MOST_LIVES, _MOST_PARTS = 400, 20_000
_STEPS = 2.5e6
"""The work spent on playing one rule out, in steps of one part."""
_GRID_ERROR = 0.002


@quiet
def project(
    projection: Projection,
    pace: Array,
    periods: int = 1,
    is_checked: bool = False,
    first_lives: bool = False,
    effort: float = 1.0,
) -> Years:
    """So many periods, in each of which every part does its `pace`. With `first_lives`, no successor is followed."""
    case, policy, total = projection.case, projection.policy, int(projection.counts.sum())
    names, size, lives = list(case.scenario.objectives), min(total, _MOST_PARTS), projection.lives_in(periods * pace)
    objectives = _objectives(projection, case.scenario)
    own = replace(projection.parts, pace=pace).take(evenly_chosen(projection.counts, size))
    q, age = case.scenario.repair.q if type(policy) is Repair else None, policy.planned_age
    parts, expected = Parts(own.virtual if q is None else own.age, own.virtual, own.pace), None
    is_plain = type(policy) in (Age, RunToFailure, Repair) and projection.is_alike
    is_plain = is_plain and not (
        first_lives or case.scenario.casing or (q is not None and case.scenario.repair.of_whole_age)
    )
    if is_plain and lives <= MOST_LIVES:
        expected = outlook(
            case.lifetime, {str(place): objective for place, objective in enumerate(objectives)}, parts, age, q, periods
        )
        lives = max(lives, expected.failures.sum() / size)
    if not lives <= MOST_LIVES:
        raise InputError(
            f"under {policy.label}, the plan spans over {MOST_LIVES} lives or repairs of a part; "
            "shorten it, or use simulate"
        )

    def played(draws: float, kinds: int) -> Played:
        charged = partial(_objectives, projection) if case.inputs else lambda _: objectives
        return projection.played(charged, pace, periods, int(draws), kinds, size, 0 if first_lives else None)

    draws = int(np.clip(_STEPS / size / (periods + lives), 40, 100_000))
    is_checked, is_in_doubt = is_checked and expected is not None, bool(case.plausible)
    share = 1 if is_checked else 0.4 if not is_in_doubt else effort / (20 if expected else 10)
    drawn = witness = played(max(min(draws, 100_000 if is_checked else 8_000) * share, 40), 0)
    if is_in_doubt:
        kinds = max(int(effort * np.clip(2000 / (3 * periods + lives), 100, 200)), 25)
        drawn = played(np.clip(effort * draws / 4, kinds, 1000 * min(4 * effort, 1)), kinds)
    means, present, verdict, weight = witness.totals.mean(axis=0), witness.present.mean(axis=0), None, total / size
    if expected:
        means = weight * np.column_stack(
            [expected.planned, expected.failures, 0 * means[:, 2], *expected.totals.values()]
        )
        present = weight * np.array(list(expected.present_values.values()))
    if is_checked:
        counts, sums = (
            witness.totals[:, :, :2].reshape(draws, -1),
            np.delete(witness.totals.sum(axis=1), [2, -2, -1], 1),
        )
        predicted = np.concatenate([means[:, :2].ravel(), np.delete(means.sum(axis=0), [2, -2, -1]), present[:-2]])
        simulated, level = np.column_stack([counts, sums, witness.present[:, :-2]]), LEVEL / 2
        verdict = _verdict(
            predicted / weight, simulated / weight, len(names), level / (case.fit.among if case.fit else 1)
        )
    for_ever = {
        name: weight * value_for_ever(case.lifetime, objective, parts, age)
        for name, objective in zip(names, objectives, strict=False)
        if objective.discount and q is None and expected
    }
    overdue = float(
        projection.counts @ ((projection.planned_ages <= projection.parts.age) & (projection.parts.held == 0))
    )
    figures, ranges = _figures(projection, means), _figures(projection, drawn.totals)
    ends, shape = figures[0, [COLUMNS[name] for name in TRACKED]], witness.track.mean(axis=0)
    even = np.linspace(0, 1, len(shape) + 1)[1:, None]
    track = ends * np.where(shape[-1] > 0, shape / shape[-1], even)
    # Inspections are charged by use, and so evenly.
    rest = np.outer(ranges[:, 0, COLUMNS["spend"]] - drawn.track[:, -1, 2], even)[:, :, None] * [0, 0, 1]
    spread = (ranges, drawn.present[:, :-2], track, drawn.track + rest)
    return Years(policy.label, names, figures, present[:-2], for_ever, overdue, verdict, *spread)


def _objectives(projection: Projection, scenario: Scenario) -> list[Objective]:
    """With their inspections, and last the purchases and the spend."""
    interval, name = projection.policy.inspection_interval, scenario.cost_objective

    def inspected(objective: Objective, use: float) -> Objective:
        charge = objective.inspection / interval / projection.case.positions if interval else 0.0
        return objective.with_use(use, charge) if charge or not use else objective

    cost = scenario.objectives[name]
    bought = Objective(cost.replacement or 1e-300, retread=cost.retread)
    return [
        *(inspected(objective, 1) for objective in scenario.formula_objectives.values()),
        bought,
        inspected(scenario.formula_objectives[name], 0),
    ]


def _figures(projection: Projection, totals: Array) -> Array:
    """From the columns of `play` to those of `Years`."""
    planned, failures, retreads, *charges, purchases, spend = np.moveaxis(totals, -1, 0)
    spares = planned + failures * (not isinstance(projection.policy, Repair))
    return np.stack([planned, failures, *charges, spares, spares - retreads, retreads, purchases, spend], axis=-1)


def _verdict(predicted: Array, simulated: Array, objectives: int, level: float) -> Outcome:
    """Each year's counts, then their sums, and last each objective's sum and present value."""
    draws = len(simulated)
    errors = simulated.std(axis=0) / math.sqrt(draws)
    unseen = np.where(np.arange(len(errors)) < len(errors) - 2 * objectives, 2 / draws, 0)  # events too rare to show
    margins = t_quantile(level / len(errors), draws) * np.hypot(errors, unseen)
    if (np.abs(predicted - simulated.mean(axis=0)) > margins + _GRID_ERROR * np.abs(predicted) + 1e-12).any():
        return "rejected"
    return "confirmed" if (margins <= TOLERANCE * predicted)[-2 * objectives :].all() else "inconclusive"

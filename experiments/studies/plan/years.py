"""The budget of each coming year, under the recommended rule and today's."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from analytic.errors import InputError, require_count, require_number
from analytic.numerics import Array, evenly_chosen
from analytic.outlook import Parts, outlook, value_for_ever
from experiments.advice.case import Case
from experiments.advice.today import todays_policy
from experiments.inputs.combinations import require_combinable
from experiments.studies.plan.budget import Budget, Years
from experiments.studies.plan.projection import Projection
from experiments.studies.shared.verdicts import LEVEL, TOLERANCE, Outcome
from sim.estimates import t_quantile
from sim.policies import Age, Repair, RunToFailure

_MOST_YEARS, _MOST_LIVES, _MOST_PARTS = 200, 400, 20_000
_STEPS = 5e6
"""The work spent on playing one rule out, in steps of one part."""
_GRID_ERROR = 0.002


def require_budgetable(case: Case, years: int) -> None:
    require_count("years", years)
    require_number("years", years, below=_MOST_YEARS + 1)
    require_combinable({"--years": True, "[retreading]": case.scenario.casing})


def budget(projection: Projection, running: pd.DataFrame, pace: Array, years: int) -> Budget:
    case, own, today = projection.case, _years(projection, pace, years), todays_policy(projection.case)
    if today is None or today.label == own.policy:
        return Budget(own, own if today else None)
    with suppress(InputError):  # one that a budget cannot follow
        return Budget(own, _years(Projection(case, running, today), pace, years))
    return Budget(own, None)


def _years(projection: Projection, pace: Array, years: int) -> Years:
    """By the renewal equation for an age, with the simulation as its witness. Other rules have only the simulation."""
    case, policy, total = projection.case, projection.policy, int(projection.counts.sum())
    objectives, size, lives = (
        case.scenario.formula_objectives,
        min(total, _MOST_PARTS),
        projection.lives_in(years * pace),
    )
    own = replace(projection.parts, pace=pace).take(evenly_chosen(projection.counts, size))
    q, age = case.scenario.repair.q if type(policy) is Repair else None, policy.planned_age
    parts, expected = Parts(own.virtual if q is None else own.age, own.virtual, own.pace), None
    is_plain = type(policy) in (Age, RunToFailure, Repair) and not own.wear_lives.size and (own.stretch == 1).all()
    if is_plain and not (q is not None and case.scenario.repair.of_whole_age) and lives <= _MOST_LIVES:
        expected = outlook(case.lifetime, objectives, parts, age, q, years)
        lives = max(lives, expected.failures.sum() / size)
    if not lives <= _MOST_LIVES:
        raise InputError(
            f"under {policy.label}, {years} years hold over {_MOST_LIVES} lives or repairs of a part; use fewer"
        )
    interval, draws = policy.inspection_interval, int(np.clip(_STEPS / size / (years + lives), 40, 100_000))
    inspected = [
        each.with_use(1, each.inspection / interval / case.positions) if interval else each
        for each in objectives.values()
    ]
    drawn = witness = projection.played(inspected, pace, years, draws, lives, 0, size)
    if case.plausible:
        kinds = int(np.clip(20_000 / (3 * years + lives), 100, 400))
        drawn = projection.played(inspected, pace, years, min(draws, 4000), lives, kinds, size)
    means, present, verdict, weight = witness[0].mean(axis=0), witness[1].mean(axis=0), None, total / size
    if expected:
        means = weight * np.column_stack([expected.planned, expected.failures, *expected.totals.values()])
        present = weight * np.array(list(expected.present_values.values()))
        simulated = np.column_stack([witness[0][:, :, :2].reshape(draws, -1), witness[0].sum(axis=1), witness[1]])
        predicted = np.concatenate([means[:, :2].ravel(), means.sum(axis=0), present])
        level = LEVEL / (case.fit.among if case.fit else 1) / 2
        verdict = _verdict(predicted / weight, simulated / weight, len(objectives), level)
    for_ever = {
        name: weight * value_for_ever(case.lifetime, each, parts, age)
        for name, each in objectives.items()
        if each.discount and q is None and expected
    }
    overdue = float(projection.counts @ (projection.planned_ages <= projection.parts.age))
    return Years(policy.label, list(objectives), means, present, for_ever, overdue, verdict, *drawn)


def _verdict(predicted: Array, simulated: Array, objectives: int, level: float) -> Outcome:
    """Each year's counts, then their sums, and last each objective's sum and present value."""
    draws = len(simulated)
    errors = simulated.std(axis=0) / math.sqrt(draws)
    unseen = np.where(np.arange(len(errors)) < len(errors) - 2 * objectives, 2 / draws, 0)  # events too rare to show
    margins = t_quantile(level / len(errors), draws) * np.hypot(errors, unseen)
    if (np.abs(predicted - simulated.mean(axis=0)) > margins + _GRID_ERROR * np.abs(predicted) + 1e-12).any():
        return "rejected"
    return "confirmed" if (margins <= TOLERANCE * predicted)[-2 * objectives :].all() else "inconclusive"

"""The budget of each coming year, under the recommended rule and today's."""

import math

import numpy as np

from analytic.errors import InputError, require_count, require_number
from analytic.numerics import Array, evenly_chosen
from analytic.outlook import Parts, outlook, value_for_ever
from analytic.repairs import Process
from experiments.advice.case import Case
from experiments.advice.today import todays_policy
from experiments.running import progress
from experiments.studies.plan.budget import Budget, Years
from experiments.studies.shared.verdicts import LEVEL, TOLERANCE, Outcome
from sim.estimates import t_quantile
from sim.outlook import play_years
from sim.policies import Age, Policy, Repair, RunToFailure

_MOST_YEARS, _MOST_LIVES, _MOST_PARTS = 200, 400, 20_000
_STEPS = 5e6
"""The work spent on playing one rule out, in steps of one part."""
_GRID_ERROR = 0.002


def require_budgetable(case: Case, years: int) -> None:
    require_count("years", years)
    require_number("years", years, below=_MOST_YEARS + 1)
    others = {
        "[retreading], since the record does not say which tread each part is on": case.scenario.casing,
        "wear readings": case.history and case.history.wear,
        "--covariate": case.history and case.recorded.covariates is not None,
    }
    for other in (name for name, is_given in others.items() if is_given):
        raise InputError(
            f"--years follows alike parts by their ages, so it cannot take {other}; use simulate's yearly figures"
        )


def budget(case: Case, policy: Policy, parts: Parts, counts: Array, years: int) -> Budget:
    total = int(counts.sum())
    size = min(total, _MOST_PARTS)
    parts = parts.take(evenly_chosen(counts, size))
    own, today = _years(case, policy, parts, years, total / size), todays_policy(case)
    if today is None or type(today) not in (Age, RunToFailure, Repair):
        return Budget(own, None)
    return Budget(own, own if today == policy else _years(case, today, parts, years, total / size))


def _years(case: Case, policy: Policy, parts: Parts, years: int, weight: float) -> Years:
    """Each of `parts` stands for `weight` of them."""
    objectives, age = case.scenario.formula_objectives, policy.planned_age
    q = case.scenario.repair.q if type(policy) is Repair else None
    if q is None:  # a part that is no longer repaired is still as worn as its repairs left it
        parts = Parts(parts.virtual, parts.virtual, parts.pace)
    lives = years * parts.pace.max() / float(case.lifetime.limited_moment(1, age))
    expected = outlook(case.lifetime, objectives, parts, age, q, years) if lives <= _MOST_LIVES else None
    if expected is None or not (lives := max(lives, expected.failures.sum() / len(parts.age))) <= _MOST_LIVES:
        raise InputError(
            f"under {policy.label}, {years} years hold over {_MOST_LIVES} lives or repairs of a part; use fewer"
        )
    means = np.column_stack([expected.planned, expected.failures, *expected.totals.values()])
    present, rng = np.array(list(expected.present_values.values())), np.random.default_rng(case.seed)
    draws = int(np.clip(_STEPS / len(parts.age) / (years + lives), 40, 100_000))

    def played(process: Process, count: int) -> tuple[Array, Array]:
        columns, most = (parts.age, parts.virtual, parts.pace), round(20 * lives / years) + 50
        own = None if q is None else process.q
        return play_years(process.lifetime, list(objectives.values()), columns, age, own, years, count, rng, most)

    with progress.task("Budgeting"):
        drawn = witness = played(Process(case.lifetime, case.scenario.repair.q), draws)
        if processes := case.plausible_processes[: int(np.clip(20_000 / (3 * years + lives), 100, 400))]:
            each = (played(process, max(min(draws, 4000) // len(processes), 1)) for process in processes)
            drawn = tuple(map(np.concatenate, zip(*each, strict=True)))  # type: ignore[assignment]
    simulated = np.column_stack([witness[0][:, :, :2].reshape(draws, -1), witness[0].sum(axis=1), witness[1]])
    predicted = np.concatenate([means[:, :2].ravel(), means.sum(axis=0), present])
    for_ever = {
        name: weight * value_for_ever(case.lifetime, each, parts, age)
        for name, each in objectives.items()
        if each.discount and q is None
    }
    return Years(
        policy.label,
        list(objectives),
        weight * means,
        weight * present,
        for_ever,
        weight * np.count_nonzero(parts.age >= age),
        _verdict(predicted, simulated, len(objectives), LEVEL / (case.fit.among if case.fit else 1) / 2),
        weight * drawn[0],
        weight * drawn[1],
    )


def _verdict(predicted: Array, simulated: Array, objectives: int, level: float) -> Outcome:
    """Each year's counts, then their sums, and last each objective's sum and present value."""
    draws = len(simulated)
    errors = simulated.std(axis=0) / math.sqrt(draws)
    unseen = np.where(np.arange(len(errors)) < len(errors) - 2 * objectives, 2 / draws, 0)  # events too rare to show
    margins = t_quantile(level / len(errors), draws) * np.hypot(errors, unseen)
    if (np.abs(predicted - simulated.mean(axis=0)) > margins + _GRID_ERROR * np.abs(predicted) + 1e-12).any():
        return "rejected"
    return "confirmed" if (margins <= TOLERANCE * predicted)[-2 * objectives :].all() else "inconclusive"

"""What the fleet does today."""

import math

import numpy as np

from analytic.fitting.lives import Lives
from analytic.fitting.nonparametric import survival_curve
from analytic.numerics import Array
from experiments.advice.case import Case
from experiments.advice.decision import policy_at
from experiments.parts.repairs import at_virtual_ages
from experiments.records.history import History
from experiments.records.vocabulary import State
from sim.policies import Policy, Repair
from sim.policy_text import parse_policy


def planned_ages(history: History) -> tuple[Array, Array] | None:
    """The ages at which parts were meant to come off, and their shares. A failure hides that age, as censoring does."""
    table = history.table
    if history.wear or history.count(State.UNFAILED) or history.lives.has_intervals or not history.count(State.REMOVED):
        return None
    age, entry, count = (table[name].to_numpy(float) for name in ("age", "entry", "count"))
    planned = (table["state"] == State.REMOVED).to_numpy() & (age > entry)
    curve = survival_curve(Lives(age, np.where(planned, age, np.inf), entry, count))
    return np.append(curve.ages, np.inf), -np.diff(np.concatenate([[1.0], curve.survival, [0.0]]))


def typical_age(ages: Array, shares: Array) -> float:
    return float(ages[np.argmax(np.cumsum(shares) >= 0.5)])


def todays_policy(case: Case) -> Policy | None:
    """That of [current], or else the typical age in the record; None if neither tells."""
    if case.scenario.current.policy:
        return parse_policy(case.scenario.current.policy)
    if case.history is None or case.recorded.count(State.UNFAILED):
        return None
    habit = planned_ages(at_virtual_ages(case.recorded, 1.0) if case.repair_fit else case.recorded)
    age = float(f"{typical_age(*habit):.3g}") if habit else math.inf
    return Repair(age) if case.repair_fit else policy_at(age if age < math.inf else None)

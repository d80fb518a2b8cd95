"""The paper's third step: do the Karush-Kuhn-Tucker conditions hold at a proposed age?"""

import math
from dataclasses import dataclass

import numpy as np

from analytic.lifetimes import Lifetime, as_lifetime
from analytic.objective import Objective
from analytic.optimum import NEGLIGIBLE, UNBOUNDED, Bounds, scan
from analytic.rates import Model, imbalance, rate, slope_per_imbalance


@dataclass(frozen=True)
class Constraint:
    """One bound at the proposed age.

    slack: the room left, as a share of the limit; negative when the bound is broken.
    multiplier: how much the rate would fall per unit by which the limit were relaxed.
    complementary_slackness: multiplier × slack as a share of the rate, which must be zero.
    """

    name: str
    limit: float
    slack: float
    active: bool
    multiplier: float
    complementary_slackness: float


@dataclass(frozen=True)
class KKTCheck:
    """`residual` is the part of equation 4's relative imbalance that no multiplier accounts for."""

    satisfied: bool
    residual: float
    constraints: tuple[Constraint, ...]
    reason: str = ""


def check_kkt(
    lifetime: Lifetime,
    objective: Objective,
    age: float | None,
    model: Model = "exact",
    bounds: Bounds = UNBOUNDED,
    tolerance: float = 1e-6,
) -> KKTCheck:
    """Tests feasibility, stationarity and complementary slackness (equations 10 and 13), and curvature."""
    lifetime = as_lifetime(lifetime)
    if age is None:
        return _check_run_to_failure(lifetime, objective, model, bounds)
    far_left, left, right, far_right = imbalance(
        lifetime, objective, age * (1 + np.array([-1e-4, -1e-11, 1e-11, 1e-4])), model
    ).tolist()
    # Where the hazard jumps, any value between the two one-sided derivatives is a subgradient.
    residual = 0.0 if left <= 0 <= right else min(left, right, key=abs)

    survival, derivative_per_imbalance = float(lifetime.survival(age)), slope_per_imbalance(lifetime, objective, age)
    density = survival * float(lifetime.hazard(age)) if survival else 0.0
    level = float(rate(lifetime, objective, age, model))
    constraints = []
    for name, limit, value, gradient in (
        ("min_age", bounds.min_age, age, -1.0),
        ("max_age", bounds.max_age, age, 1.0),
        ("max_failure_probability", bounds.max_failure_probability, 1 - survival, density),
    ):
        if limit is None:
            continue
        slack = math.copysign(1, gradient) * (limit - value) / limit
        active, multiplier = abs(slack) <= tolerance, 0.0
        if active and residual * gradient < 0:
            multiplier, residual = -residual * derivative_per_imbalance / gradient, 0.0
        constraints.append(Constraint(name, limit, slack, active, multiplier, multiplier * slack * limit / level))

    reason = ""
    if broken := [constraint.name for constraint in constraints if constraint.slack < -tolerance]:
        reason = f"the age breaks {broken[0]}"
    elif not abs(residual) <= tolerance:
        reason = f"the rate still falls toward {'lower' if residual > 0 else 'higher'} ages"
    elif far_left > far_right and not any(constraint.multiplier for constraint in constraints):
        reason = "the rate has a maximum here"
    return KKTCheck(not reason, abs(residual), tuple(constraints), reason)


def _check_run_to_failure(lifetime: Lifetime, objective: Objective, model: Model, bounds: Bounds) -> KKTCheck:
    """Z' vanishes at infinity whatever the inputs, so the test is that no finite age does better."""
    found = scan(lifetime, objective, model, bounds)
    if found.high < math.inf:
        return KKTCheck(False, 0.0, (), "the bounds do not allow running to failure")
    ages = np.union1d(found.ages, np.geomspace(found.ages[0], found.ages[-1], 2000))
    lowest = rate(lifetime, objective, ages, model).min()
    gain = max(float(1 - lowest / rate(lifetime, objective, None, model)), 0.0)
    return KKTCheck(gain <= NEGLIGIBLE, gain, (), "" if gain <= NEGLIGIBLE else "a finite age does better")

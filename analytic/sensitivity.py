"""Elasticities: the percentage by which an optimum moves when an input moves by one per cent."""

import math
from dataclasses import dataclass, replace

import numpy as np

from analytic.errors import InputError
from analytic.lifetimes import Lifetime
from analytic.lifetimes.derived import nudged
from analytic.numerics import quiet
from analytic.objective import Objective
from analytic.optimum import UNBOUNDED, Bounds, Optimum, optimal_age
from analytic.rates import Model, imbalance, rate, require_well_posed
from analytic.uses import LinearUse

_STEP = 1e-4
_NEAR = np.linspace(-8, 8, 5) * _STEP


@dataclass(frozen=True)
class Elasticity:
    """`age` is None when the optimum is to run to failure."""

    input: str
    age: float | None
    rate: float


def elasticities(
    lifetime: Lifetime, objective: Objective, model: Model = "exact", bounds: Bounds = UNBOUNDED
) -> list[Elasticity]:
    """Central differences of the optimum in the logarithm of each input that is not zero."""
    lower, higher = (_nudged(lifetime, objective, bounds, math.exp(step)) for step in (-_STEP, _STEP))
    found, best = [], optimal_age(lifetime, objective, model, bounds)
    for name in (name for name in lower if name in higher):
        try:
            before, after = (_moved(best, *problem, model) for problem in (lower[name], higher[name]))
        except InputError:  # the input sits at the edge of what is allowed, so it cannot move both ways
            continue
        age = math.log(after.age / before.age) / (2 * _STEP) if before.age and after.age else None
        found.append(Elasticity(name, age, math.log(after.rate / before.rate) / (2 * _STEP)))
    return found


@quiet
def _moved(best: Optimum, lifetime: Lifetime, objective: Objective, bounds: Bounds, model: Model) -> Optimum:
    """The optimum after a nudge. Where the rate is smooth around the old one, it is found from there."""
    require_well_posed(lifetime, objective)
    low, high = bounds.ages(lifetime)
    if best.age is None and high == math.inf:
        return replace(best, rate=float(rate(lifetime, objective, None, model)))
    ages = (best.age or high) * (1 + _NEAR)
    if low < ages[0] and ages[-1] < high:
        slopes = imbalance(lifetime, objective, ages, model)
        rises = np.diff(slopes)
        if slopes[0] < 0 < slopes[-1] < math.inf and np.ptp(rises) < 0.1 * rises.min():
            age = float(np.polynomial.Polynomial.fit(slopes, ages, len(ages) - 1)(0.0))
            return replace(best, age=age, rate=float(rate(lifetime, objective, age, model)))
    return optimal_age(lifetime, objective, model, bounds)


def _nudged(
    lifetime: Lifetime, objective: Objective, bounds: Bounds, factor: float
) -> dict[str, tuple[Lifetime, Objective, Bounds]]:
    problems = {f"lifetime.{name}": (life, objective, bounds) for name, life in nudged(lifetime, factor).items()}
    linear = isinstance(objective.use_phase, LinearUse)
    for name in ("replacement", "failure", "visit", "use", "use_slope", "discount_rate"):
        if name == "use" and not linear:
            problems[name] = (lifetime, objective.with_use(factor), bounds)
        elif (value := getattr(objective, name)) and (name != "discount_rate" or value < 0.999):
            problems[name] = (lifetime, replace(objective, **{name: value * factor}), bounds)
    if casing := objective.casing:
        if objective.retread:
            problems["retread"] = (lifetime, replace(objective, retread=objective.retread * factor), bounds)
        for name, changed in (
            ("accepted", casing.with_acceptance(factor)),
            ("life_factor", replace(casing, life_factor=casing.life_factor * factor)),
        ):
            if changed != casing:
                problems[f"retreading.{name}"] = (lifetime, replace(objective, retreading=changed), bounds)
    for name, limit in vars(bounds).items():
        if limit is not None:
            try:
                problems[f"bounds.{name}"] = (lifetime, objective, replace(bounds, **{name: limit * factor}))
            except InputError:
                continue
    return problems

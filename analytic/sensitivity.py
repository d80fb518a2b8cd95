"""Elasticities: the percentage by which an optimum moves when an input moves by one per cent."""

import math
from dataclasses import dataclass, replace

from analytic.errors import InputError
from analytic.lifetimes import Lifetime
from analytic.lifetimes.derived import nudged
from analytic.objective import Objective
from analytic.optimum import UNBOUNDED, Bounds, optimal_age
from analytic.rates import Model
from analytic.uses import LinearUse

_STEP = 1e-4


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
    found = []
    for name in (name for name in lower if name in higher):
        try:
            before, after = (
                optimal_age(life, charges, model, limits) for life, charges, limits in (lower[name], higher[name])
            )
        except InputError:  # the input sits at the edge of what is allowed, so it cannot move both ways
            continue
        age = math.log(after.age / before.age) / (2 * _STEP) if before.age and after.age else None
        found.append(Elasticity(name, age, math.log(after.rate / before.rate) / (2 * _STEP)))
    return found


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

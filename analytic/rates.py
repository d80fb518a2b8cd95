"""Long-run rates of age replacement, under the exact and the published model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from analytic.errors import InputError, unknown
from analytic.lifetimes import Lifetime, as_lifetime
from analytic.numerics import Numbers, quiet
from analytic.objective import LinearUse, Objective, UsePhase

Model: TypeAlias = Literal["exact", "published"]
MODELS: tuple[Model, ...] = ("exact", "published")


@dataclass(frozen=True)
class Breakdown:
    """A rate by where it comes from."""

    replacement: float
    failure: float
    use: float


def rate(lifetime: Lifetime, objective: Objective, age: Numbers = None, model: Model = "exact") -> Numbers:
    """Z(T), the long-run charge per unit of use when parts are replaced at failure or at `age`.

    `age` may be an array; None or infinity means run to failure. The exact model follows the
    renewal-reward theorem. The published one (equations 2 and 5) charges the use of an average life.
    """
    if age is not None and not np.all(np.greater(age, 0)):
        raise InputError("a replacement age must be above 0")
    life, failure, use = _per_life(as_lifetime(lifetime), objective, _as_ages(age), model)
    return (objective.planned + failure + use) / life


def breakdown(lifetime: Lifetime, objective: Objective, age: float | None, model: Model = "exact") -> Breakdown:
    life, failure, use = _per_life(lifetime, objective, _as_ages(age), model)
    return Breakdown(float(objective.planned / life), float(failure / life), float(use / life))


@quiet
def imbalance(lifetime: Lifetime, objective: Objective, age: Numbers, model: Model) -> Numbers:
    """(f h + u − Z) L / r: a pure number with the sign of Z'(T), −1 at age 0 and 0 at an optimum.

    It is the right side of equation 4 over its left, less one. Unlike Z' it does not fade in the tail.
    """
    life, failure, use = _per_life(lifetime, objective, age, model)
    marginal = objective.use_phase.at(age if model == "exact" else life)
    if objective.failure:
        marginal = marginal + objective.failure * lifetime.hazard(age)
    return (marginal * life - failure - use) / objective.planned - 1


def expected_use(lifetime: Lifetime, use: UsePhase, age: Numbers, life: Numbers) -> Numbers:
    """∫₀ᵀ u(x) R(x) dx, given the mean life L(T)."""
    if not isinstance(use, LinearUse):
        return _use_integral(lifetime, use)(age)
    if not use.slope:
        return use.when_new * life
    return use.when_new * life + use.slope / 2 * lifetime.limited_moment(2, age)


def require_well_posed(lifetime: Lifetime, objective: Objective) -> None:
    """Refuses a problem whose rates would be meaningless."""
    if not objective.planned:
        raise InputError("replacement must be above 0: a free replacement would be made without pause")
    if not math.isfinite(lifetime.mean):
        raise InputError(
            f"{lifetime!r} has no finite mean life, so it has no long-run rate; "
            "give a lifetime under which every part fails in the end, such as a mixture"
        )
    use = objective.use_phase
    if isinstance(use, LinearUse) and use.slope >= 0:
        return
    ages = np.linspace(0, lifetime.quantile(1 - 1e-6), 1001)[1:]
    negative = ages[use.at(ages) < 0]
    if len(negative):
        raise InputError(
            f"the use phase turns negative at age {negative[0]:.4g}, which parts reach; "
            "raise use, flatten use_slope, or give use as a table of points"
        )


def _as_ages(age: Numbers) -> Numbers:
    return np.asarray(math.inf if age is None else age, dtype=float)[()]


def _per_life(lifetime: Lifetime, objective: Objective, age: Numbers, model: Model) -> tuple[Numbers, ...]:
    """The mean length, failure charge and use charge of one life."""
    life = lifetime.limited_moment(1, age)
    if model == "exact":
        use = expected_use(lifetime, objective.use_phase, age, life)
    elif model == "published":
        use = objective.use_phase.total(life)
    else:
        raise unknown("model", model, MODELS)
    return life, objective.failure * lifetime.failure_probability(age), use


@lru_cache(maxsize=64)
def _use_integral(lifetime: Lifetime, use: UsePhase) -> Callable[[Numbers], Numbers]:
    return lifetime.survivor_integral(use.at, use.corners)

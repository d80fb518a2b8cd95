"""Long-run rates of age replacement, under the exact and the published model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from analytic.casings import retreads, retreads_slopes
from analytic.errors import InputError, unknown
from analytic.lifetimes import Lifetime, Stretched, as_lifetime
from analytic.numerics import Numbers, quiet
from analytic.objective import LinearUse, Objective, Retreading, UsePhase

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
    life, planned, failure, use = _per_renewal(as_lifetime(lifetime), objective, _as_ages(age), model)
    return (planned + failure + use) / life


def breakdown(lifetime: Lifetime, objective: Objective, age: float | None, model: Model = "exact") -> Breakdown:
    life, *charges = _per_renewal(lifetime, objective, _as_ages(age), model)
    return Breakdown(*(float(each / life) for each in charges))


def frequencies(lifetime: Lifetime, objective: Objective, age: float | None) -> tuple[float, float]:
    """Replacements and failures per unit of use."""
    found = breakdown(lifetime, Objective(1.0, 1.0, retreading=objective.retreading), age)
    return found.replacement, found.failure


@quiet
def imbalance(lifetime: Lifetime, objective: Objective, age: Numbers, model: Model) -> Numbers:
    """(f h + u − Z) L / r: a pure number with the sign of Z'(T), −1 at age 0 and 0 at an optimum.

    It is the right side of equation 4 over its left, less one. Unlike Z' it does not fade in the tail.
    """
    if objective.casing:
        return _imbalance_of_a_casing(lifetime, objective, objective.casing, age, model)
    life, failure, use = _per_life(lifetime, objective, age, model)
    marginal = objective.use_phase.at(age if model == "exact" else life)
    if objective.failure:
        marginal = marginal + objective.failure * lifetime.hazard(age)
    return (marginal * life - failure - use) / objective.planned - 1


def slope_per_imbalance(lifetime: Lifetime, objective: Objective, age: float) -> float:
    """Z'(T) over the imbalance."""
    reaching = float(lifetime.survival(age))
    if casing := objective.casing:
        worn = _retread(lifetime, casing)
        reaching += retreads(casing, age, 1 - reaching, worn.failure_probability(age)) * worn.survival(age)
    return float(objective.planned * reaching / _per_renewal(lifetime, objective, age, "exact")[0] ** 2)


def _imbalance_of_a_casing(
    lifetime: Lifetime, objective: Objective, casing: Retreading, age: Numbers, model: Model
) -> Numbers:
    """A later age also changes how many retreads there are, and each of those is cheaper or dearer than the whole."""
    treads = lifetime, _retread(lifetime, casing)
    life, *charges = _per_renewal(lifetime, objective, age, model)
    level, own = sum(charges) / life, [_per_life(each, objective, age, model) for each in treads]
    failed, exposures = (
        [getattr(each, name)(age) for each in treads] for name in ("failure_probability", "cumulative_hazard")
    )
    # Survival relative to the higher of the two, which does not vanish in the tail.
    reaching = [np.nan_to_num(np.exp(np.minimum(*exposures) - each), nan=1.0) for each in exposures]
    numbers = 1.0, retreads(casing, age, *failed)
    excess = objective.retread_price + objective.visit + own[1][1] + own[1][2] - level * own[1][0]
    change = 0.0
    for tread, number, effect, share, (length, _, _) in zip(
        treads, numbers, retreads_slopes(casing, age, *failed), reaching, own, strict=True
    ):
        hazard = np.minimum(tread.hazard(age), 1e200)
        going_on = casing.after_pull_slope(age) - (casing.after_pull(age) - casing.after_failure) * hazard
        marginal = objective.failure * hazard + objective.use_phase.at(age if model == "exact" else length)
        change += share * (number * (marginal - level) + effect * going_on * excess)
    return change * life / np.maximum(reaching[0] + numbers[1] * reaching[1], 1e-100) / objective.planned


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


def _retread(lifetime: Lifetime, casing: Retreading) -> Lifetime:
    return lifetime if casing.life_factor == 1 else Stretched(lifetime, casing.life_factor)


def _per_renewal(lifetime: Lifetime, objective: Objective, age: Numbers, model: Model) -> tuple[Numbers, ...]:
    """The mean length, and the replacement, failure and use charges, of one life or of all a casing's lives."""
    life, failure, use = _per_life(lifetime, objective, age, model)
    if not (casing := objective.casing):
        return life, objective.planned, failure, use
    worn = _retread(lifetime, casing)
    number = retreads(casing, age, lifetime.failure_probability(age), worn.failure_probability(age))
    more = [number * each for each in _per_life(worn, objective, age, model)]
    planned = objective.planned + number * (objective.retread_price + objective.visit)
    return life + more[0], planned, failure + more[1], use + more[2]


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

"""Long-run rates of age replacement, under the exact and the published model.

With a discount δ, every length and charge is weighted by e^(−δx), and the rate is the level charge that has the same
present value. The first part is not charged.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from analytic.casings import Ends, retreads, retreads_slopes
from analytic.errors import InputError, unknown
from analytic.lifetimes import Lifetime, Stretched, as_lifetime
from analytic.numerics import Numbers, quiet
from analytic.objective import Objective
from analytic.retreading import Retreading
from analytic.uses import LinearUse, UsePhase

Model: TypeAlias = Literal["exact", "published"]
MODELS: tuple[Model, ...] = ("exact", "published")


@dataclass(frozen=True)
class Breakdown:
    """A rate by where it comes from."""

    replacement: float
    failure: float
    use: float


class _Life(NamedTuple):
    """The means of one life."""

    length: Numbers
    failed: Numbers
    pulled: Numbers
    use: Numbers

    @property
    def ends(self) -> Ends:
        return self.failed, self.pulled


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
    return Breakdown(*(float(charge / life) for charge in charges))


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
    life = _per_life(lifetime, objective, age, model)
    marginal = objective.use_phase.at(age if model == "exact" else life.length)
    if objective.failure:
        marginal = marginal + objective.failure * lifetime.hazard(age)
    return (marginal * life.length - objective.failure * life.failed - life.use) / objective.planned - 1


def slope_per_imbalance(lifetime: Lifetime, objective: Objective, age: float) -> float:
    """Z'(T) over the imbalance."""
    new = _per_life(lifetime, objective, age, "exact")
    reaching = lifetime.survival(age)
    if casing := objective.casing:
        worn = _per_life(_retread(lifetime, casing), objective, age, "exact")
        reaching += retreads(casing, age, new.ends, worn.ends) * lifetime.survival(age / casing.life_factor)
    reaching *= objective.worth(age)
    return float(objective.planned * reaching / _per_renewal(lifetime, objective, age, "exact")[0] ** 2)


def _imbalance_of_a_casing(
    lifetime: Lifetime, objective: Objective, casing: Retreading, age: Numbers, model: Model
) -> Numbers:
    """A later age also changes how many retreads there are, and each of those is cheaper or dearer than the whole."""
    treads = lifetime, _retread(lifetime, casing)
    life, *charges = _per_renewal(lifetime, objective, age, model)
    # The level at which a casing would be charged if its first tread were paid for when fitted, as the others are.
    level = sum(charges) / life + objective.discount * objective.planned
    charged = objective, objective.of_a_retread
    new, worn = own = [_per_life(*tread, age, model) for tread in zip(treads, charged, strict=True)]
    exposures = [lifetime.cumulative_hazard(age) for lifetime in treads]
    # Survival relative to the higher of the two, which does not vanish in the tail.
    reaching = [np.nan_to_num(np.exp(np.minimum(*exposures) - exposure), nan=1.0) for exposure in exposures]
    numbers = 1.0, retreads(casing, age, new.ends, worn.ends)
    excess = objective.retread_price + objective.visit + objective.failure * worn.failed + worn.use
    excess, change = excess - level * worn.length, 0.0
    for tread, rolling, number, effect, share, means in zip(
        treads, charged, numbers, retreads_slopes(casing, age, new.ends, worn.ends), reaching, own, strict=True
    ):
        hazard, accepted = np.minimum(tread.hazard(age), 1e200), casing.after_pull(age)
        going_on = casing.after_pull_slope(age) - (accepted - casing.after_failure) * hazard
        going_on = going_on - accepted * objective.discount
        marginal = objective.failure * hazard + rolling.use_phase.at(age if model == "exact" else means.length)
        change += share * (number * (marginal - level) + effect * going_on * excess)
    return change * life / np.maximum(reaching[0] + numbers[1] * reaching[1], 1e-100) / objective.planned


def expected_length(lifetime: Lifetime, objective: Objective, age: Numbers) -> Numbers:
    """L(T) = ∫₀ᵀ e^(−δx) R(x) dx."""
    if not objective.discount:
        return lifetime.limited_moment(1, age)
    return _survivor_integral(lifetime, None, objective.discount)(age)


def expected_failures(lifetime: Lifetime, objective: Objective, age: Numbers, life: Numbers) -> Numbers:
    """∫₀ᵀ e^(−δx) dF(x), by parts, given L(T)."""
    if not (discount := objective.discount):
        return lifetime.failure_probability(age)
    return np.maximum(-np.expm1(-lifetime.cumulative_hazard(age) - discount * age) - discount * life, 0)


def expected_use(lifetime: Lifetime, objective: Objective, age: Numbers, life: Numbers) -> Numbers:
    """∫₀ᵀ u(x) e^(−δx) R(x) dx, given L(T)."""
    use = objective.use_phase
    if not objective.drifts:
        return use.at(0.0) * life
    if objective.discount or not isinstance(use, LinearUse):
        return _survivor_integral(lifetime, use, objective.discount)(age)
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
    if objective.discount and objective.discount * (median := lifetime.quantile(0.5)) > 50:
        raise InputError(
            f"a part would last {median / (objective.usage_a_year or 1):,.0f} years, by when money is worth nothing; "
            "check the unit and the fleet's daily_usage, or give usage_a_year"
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
    new = _per_life(lifetime, objective, age, model)
    length, failed, use, planned = new.length, new.failed, new.use, objective.planned
    if casing := objective.casing:
        worn = _per_life(_retread(lifetime, casing), objective.of_a_retread, age, model)
        number = retreads(casing, age, new.ends, worn.ends)
        length, failed, use = length + number * worn.length, failed + number * worn.failed, use + number * worn.use
        planned = planned + number * (objective.retread_price + objective.visit)
    if objective.discount:  # the next new part is paid for at the end, when 1 is worth 1 − δ L
        planned = planned - objective.planned * objective.discount * length
    return length, planned, objective.failure * failed, use


def _per_life(lifetime: Lifetime, objective: Objective, age: Numbers, model: Model) -> _Life:
    length = expected_length(lifetime, objective, age)
    if model == "exact":
        use = expected_use(lifetime, objective, age, length)
    elif model == "published":
        use = objective.use_phase.total(length)
    else:
        raise unknown("model", model, MODELS)
    failed = expected_failures(lifetime, objective, age, length)
    return _Life(length, failed, 1 - failed - objective.discount * length if objective.discount else 1 - failed, use)


@lru_cache(maxsize=128)
def _survivor_integral(lifetime: Lifetime, use: UsePhase | None, discount: float) -> Callable[[Numbers], Numbers]:
    if use is None:
        return lifetime.survivor_integral(lambda age: np.exp(-discount * age))
    return lifetime.survivor_integral(lambda age: use.at(age) * np.exp(-discount * age), use.corners)

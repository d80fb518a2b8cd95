"""The best replacement age: every sign change of the derivative, refined and compared."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from analytic.errors import InputError, require_number
from analytic.lifetimes import Family, Lifetime, as_lifetime
from analytic.numerics import Array, quiet
from analytic.objective import Objective
from analytic.rates import Model, imbalance, rate, require_well_posed
from analytic.uses import LinearUse

NEGLIGIBLE = 1e-9
"""An age must beat running to failure by this share of the rate to be recommended."""

_SCAN_HAZARDS = np.geomspace(1e-8, 30, 96)
_FINE_SCAN_HAZARDS = np.geomspace(1e-8, 30, 768)


@dataclass(frozen=True)
class Bounds:
    """Limits on the replacement age, from a regulation or a warranty."""

    min_age: float | None = None
    max_age: float | None = None
    max_failure_probability: float | None = None

    def __post_init__(self) -> None:
        if self.min_age is not None:
            require_number("min_age", self.min_age, above=0)
        if self.max_age is not None:
            require_number("max_age", self.max_age, above=0, at_least=self.min_age)
        if self.max_failure_probability is not None:
            require_number("max_failure_probability", self.max_failure_probability, above=0, below=1)

    def ages(self, lifetime: Lifetime) -> tuple[float, float]:
        """The lowest and the highest age allowed."""
        low, high = self.min_age or 0.0, self.max_age or math.inf
        if self.max_failure_probability is not None:
            cap = float(lifetime.quantile(self.max_failure_probability))
            if cap < low:
                raise InputError(
                    f"no age meets the bounds: max_failure_probability is reached at {cap:.6g}, "
                    f"before min_age {low:g}; relax one of them"
                )
            high = min(high, cap)
        return low, high


UNBOUNDED = Bounds()


@dataclass(frozen=True)
class Optimum:
    """The age with the lowest rate. `age` is None when running to failure is best, and `reason` says why."""

    age: float | None
    rate: float
    run_to_failure_rate: float
    reason: str = ""

    @property
    def saving(self) -> float:
        return self.run_to_failure_rate - self.rate


@dataclass(frozen=True)
class Scan:
    """The sign of the derivative over the allowed ages: the paper's first step."""

    ages: Array
    rising: Array
    low: float
    high: float

    @property
    def turns(self) -> Array:
        """Each i such that the rate stops falling between ages[i] and ages[i + 1]."""
        return np.flatnonzero(~self.rising[:-1] & self.rising[1:])


def scan(lifetime: Lifetime, objective: Objective, model: Model, bounds: Bounds) -> Scan:
    low, high = bounds.ages(lifetime)
    use = objective.use_phase
    if isinstance(lifetime, Family) and not lifetime.shares and isinstance(use, LinearUse):
        ages = lifetime.age_at(_SCAN_HAZARDS)
    else:  # a mixture, a table or a function can turn anywhere, even before anything fails
        ages = lifetime.age_at(_FINE_SCAN_HAZARDS)
        ages = np.union1d(ages, np.append(np.linspace(0, lifetime.quantile(0.99), 512), use.corners))
    jumps = lifetime.corners
    if casing := objective.casing:
        ages = np.union1d(np.outer(ages, [1, casing.life_factor]), np.linspace(0, lifetime.quantile(0.99), 256))
        jumps = (*jumps, *(casing.life_factor * jump for jump in jumps), *casing.corners)
    if jumps or low or high < math.inf:
        corners = np.outer(jumps, [1, 1 + 1e-12])
        ages = np.union1d(ages, np.append(corners, [low, high]))
    ages = ages[(ages > 0) & (ages >= low) & (ages <= high) & (ages < math.inf)]
    rising = imbalance(lifetime, objective, ages, model) > 0
    while rising[0] and not low and ages[0] > 1e-280:  # the rate always falls at first, so look earlier
        earlier = ages[0] * 0.5 ** np.arange(16, 0, -1)
        ages = np.concatenate([earlier, ages])
        rising = np.concatenate([imbalance(lifetime, objective, earlier, model) > 0, rising])
    return Scan(ages, rising, low, high)


def local_minima(lifetime: Lifetime, objective: Objective, model: Model, found: Scan) -> list[float]:
    """Every age that beats its neighbours, with the bounds and infinity where the rate falls toward them."""

    def sign(age: float) -> float:
        # The arctangent keeps an infinite hazard from derailing the root finder.
        return math.atan(imbalance(lifetime, objective, age, model))

    minima = [float(found.ages[0])] if found.rising[0] else []
    for turn in found.turns:
        left, right = float(found.ages[turn]), float(found.ages[turn + 1])
        at_corner = right - left <= 2e-12 * right
        minima.append(left if at_corner else scipy.optimize.brentq(sign, left, right, xtol=left * 1e-13, rtol=1e-13))
    return minima if found.rising[-1] else [*minima, found.high]


@quiet
def optimal_age(
    lifetime: Lifetime, objective: Objective, model: Model = "exact", bounds: Bounds = UNBOUNDED
) -> Optimum:
    """The global minimum of the long-run rate, by root finding."""
    lifetime = as_lifetime(lifetime)
    require_well_posed(lifetime, objective)
    found = scan(lifetime, objective, model, bounds)
    ages = [age for age in local_minima(lifetime, objective, model, found) if age < math.inf]
    *rates, run_to_failure = rate(lifetime, objective, [*ages, math.inf], model).tolist()
    if ages:
        lowest, age = min(zip(rates, ages, strict=True))
        if found.high < math.inf or lowest < run_to_failure * (1 - NEGLIGIBLE):
            return Optimum(age, lowest, run_to_failure)
    return Optimum(None, run_to_failure, run_to_failure, _why_run_to_failure(lifetime, objective, ages, rates))


def _why_run_to_failure(lifetime: Lifetime, objective: Objective, ages: list[float], rates: list[float]) -> str:
    if ages:
        age = ages[int(np.argmin(rates))]
        return f"the best finite age, {age:.6g}, does not beat running to failure by {NEGLIGIBLE:g} of the rate"
    if objective.casing:
        return "no age gains enough in failures and casings to outweigh the life thrown away"
    probes = lifetime.quantile(np.array([0.01, 0.5, 0.99]))
    use_rises = np.diff(objective.use_phase.at(probes)).max() > 0
    if not use_rises and objective.failure <= 0:
        return "a failure costs no more than a planned replacement, and use costs no more with age"
    if not use_rises and np.diff(lifetime.hazard(probes)).max() <= 0:
        return "an old part is no likelier to fail than a new one, and use costs no more with age"
    return "the rate falls at every age: what ageing adds never outweighs the life thrown away"


def near_optimal_ages(
    lifetime: Lifetime, objective: Objective, optimum: Optimum, model: Model, bounds: Bounds
) -> tuple[float, float] | None:
    """The ages around the optimum that keep 99% of its saving, if it has a finite one."""
    if optimum.age is None or not 0 < optimum.saving < math.inf:
        return None
    ceiling = optimum.rate + optimum.saving / 100

    def excess(age: float) -> float:
        return rate(lifetime, objective, age, model) - ceiling

    def edge(inside: float, step: float, limit: float) -> float:
        while True:
            outside = min(inside * step, limit) if step > 1 else max(inside * step, limit)
            if excess(outside) > 0:
                return scipy.optimize.brentq(excess, inside, outside, xtol=inside * 1e-12)
            if outside == limit:
                return limit
            inside = outside

    low, high = bounds.ages(lifetime)
    return edge(optimum.age, 1 / 1.05, low), edge(optimum.age, 1.05, high)

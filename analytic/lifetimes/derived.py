"""Lifetimes made from something else: other lifetimes, or a record."""

import math
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from analytic.errors import InputError, require_number, unknown
from analytic.lifetimes.base import Lifetime
from analytic.lifetimes.scipy_like import as_lifetime
from analytic.numerics import Array, Numbers, quiet


def nudged(lifetime: Lifetime, factor: float) -> dict[str, Lifetime]:
    """The lifetime with each input in turn multiplied by `factor`. One with no named inputs still has a scale."""
    return lifetime.nudged(factor) or {"scale": Stretched(lifetime, factor)}


@dataclass(frozen=True)
class Competing(Lifetime):
    """Independent failure modes, the first of which ends the life.

    Modes named in `sudden` (road damage) give no warning, so an inspection cannot see them coming.
    """

    modes: Mapping[str, Lifetime]
    sudden: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not self.modes:
            raise InputError("modes must hold at least one failure mode")
        object.__setattr__(self, "modes", {name: as_lifetime(mode) for name, mode in self.modes.items()})
        object.__setattr__(self, "sudden", tuple(self.sudden))
        for name in self.sudden:
            if name not in self.modes:
                raise unknown("mode", name, self.modes)
        if set(self.sudden) == set(self.modes):
            raise InputError("sudden names every mode; leave out the one that stands for wear")

    def __hash__(self) -> int:
        return hash(frozenset(self.modes.items()))

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return sum(mode.cumulative_hazard(age) for mode in self.modes.values())

    def survival(self, age: Numbers) -> Numbers:
        return reduce(operator.mul, (mode.survival(age) for mode in self.modes.values()))

    @quiet
    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        """By the secant method on logarithms, from where the first mode alone gets there. Bisection takes the rest."""
        wanted = np.array(cumulative_hazard, dtype=float, ndmin=1)
        age = reduce(np.minimum, (mode.age_at(wanted) for mode in self.modes.values()))
        gap, step = np.log(self.cumulative_hazard(age) / wanted), np.full(wanted.shape, -1e-3)
        for _ in range(12):
            age, before = age * np.exp(step), gap
            gap = np.log(self.cumulative_hazard(age) / wanted)
            if not (is_open := np.abs(gap) > 1e-14).any():
                break
            step = np.where(is_open & (gap != before), step * gap / (before - gap), 0.0)
        if (missed := ~(np.abs(gap) < 1e-12)).any():
            age[missed] = super().age_at(wanted[missed])
        return age.reshape(np.shape(cumulative_hazard))[()]

    @quiet
    def log_hazard(self, age: Numbers) -> Numbers:
        return reduce(np.logaddexp, (mode.log_hazard(age) for mode in self.modes.values()))

    def sample(self, rng: np.random.Generator, size: tuple[int, ...], survived: Numbers = None) -> Array:
        return self.sample_with_wear(rng, size, survived)[0]

    def sample_with_wear(
        self, rng: np.random.Generator, size: tuple[int, ...], survived: Numbers = None
    ) -> tuple[Array, Array]:
        life, wear = np.full(size, np.inf), np.full(size, np.inf)
        for name, mode in self.modes.items():
            mode_life, mode_wear = mode.sample_with_wear(rng, size, survived)
            life = np.minimum(life, mode_life)
            if name not in self.sudden:
                wear = np.minimum(wear, mode_wear)
        return life, wear

    def sudden_hazard(self, age: Numbers) -> Numbers:
        own = self.modes.items()
        return sum(
            mode.cumulative_hazard(age) if name in self.sudden else mode.sudden_hazard(age) for name, mode in own
        )

    @property
    def corners(self) -> tuple[float, ...]:
        return tuple(corner for mode in self.modes.values() for corner in mode.corners)

    @property
    def known_until(self) -> float:
        return min(mode.known_until for mode in self.modes.values())

    def nudged(self, factor: float) -> dict[str, Lifetime]:
        return {
            f"modes.{name}.{parameter}": Competing({**self.modes, name: changed}, self.sudden)
            for name, mode in self.modes.items()
            for parameter, changed in nudged(mode, factor).items()
        }


@dataclass(frozen=True)
class Stretched(Lifetime):
    """Lives `factor` times as long as another lifetime's, and `spread` times as scattered about `pivot`."""

    base: Lifetime
    factor: float
    spread: float = 1.0
    pivot: float = 1.0

    def __post_init__(self) -> None:
        for name in ("factor", "spread", "pivot"):
            require_number(name, getattr(self, name), above=0)

    def _to_base(self, age: Numbers) -> Numbers:
        return self.pivot * np.divide(age, self.factor * self.pivot) ** (1 / self.spread)

    def _from_base(self, age: Numbers) -> Numbers:
        return self.factor * self.pivot * np.divide(age, self.pivot) ** self.spread

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return self.base.cumulative_hazard(self._to_base(age))

    def survival(self, age: Numbers) -> Numbers:
        return self.base.survival(self._to_base(age))

    @quiet
    def log_hazard(self, age: Numbers) -> Numbers:
        base_age = self._to_base(age)
        return self.base.log_hazard(base_age) + np.log(base_age / age / self.spread)

    @quiet
    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        return self._from_base(self.base.age_at(cumulative_hazard))

    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        if self.spread != 1:
            return super().limited_moment(order, age)
        return self.factor**order * self.base.limited_moment(order, np.divide(age, self.factor))

    def sample(self, rng: np.random.Generator, size: tuple[int, ...], survived: Numbers = None) -> Array:
        return self.sample_with_wear(rng, size, survived)[0]

    def sample_with_wear(
        self, rng: np.random.Generator, size: tuple[int, ...], survived: Numbers = None
    ) -> tuple[Array, Array]:
        life, wear = self.base.sample_with_wear(rng, size, None if survived is None else self._to_base(survived))
        stretched = self._from_base(life)
        return stretched, stretched if wear is life else self._from_base(wear)

    def sudden_hazard(self, age: Numbers) -> Numbers:
        return self.base.sudden_hazard(self._to_base(age))

    @property
    def corners(self) -> tuple[float, ...]:
        return tuple(float(self._from_base(corner)) for corner in self.base.corners)

    @property
    def known_until(self) -> float:
        return float(self._from_base(self.base.known_until))


@dataclass(frozen=True, eq=False, repr=False)
class Empirical(Lifetime):
    """A step distribution: `surviving[i]` of the parts outlive `ages[i]`.

    If some outlive the last step, the record says nothing beyond `last_age`, and their lives are
    drawn as infinite. It can be simulated and priced, but has no hazard to optimise.
    """

    ages: Array
    surviving: Array
    last_age: float

    def __repr__(self) -> str:
        return f"the record's own distribution ({len(self.ages)} failure ages)"

    def survival(self, age: Numbers) -> Numbers:
        return np.concatenate([[1.0], self.surviving])[np.searchsorted(self.ages, age, side="right")]

    @quiet
    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return -np.log(self.survival(age))

    def log_hazard(self, age: Numbers) -> Numbers:
        raise InputError("a record's own distribution has no hazard; fit a distribution to optimise it")

    @quiet
    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        step = np.searchsorted(-np.log(self.surviving), cumulative_hazard)
        return np.append(self.ages, self.ages[-1] if self.known_until == math.inf else np.inf)[step]

    @property
    def corners(self) -> tuple[float, ...]:
        return tuple(self.ages)

    @property
    def known_until(self) -> float:
        return math.inf if len(self.ages) and self.surviving[-1] <= 0 else self.last_age

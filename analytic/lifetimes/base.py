"""What every lifetime can do, given its cumulative hazard."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from analytic.errors import require_number
from analytic.numerics import Array, Numbers, RunningIntegral, quiet

FAMILIES: dict[str, type["Family"]] = {}

_KNOT_HAZARDS = np.concatenate([np.geomspace(1e-15, 1, 60), np.arange(2.0, 40), np.arange(40.0, 600, 8)])


class Lifetime(ABC):
    """The random life X of a part. Every method takes an age or an array of ages."""

    @abstractmethod
    def cumulative_hazard(self, age: Numbers) -> Numbers:
        """H(x) = −ln R(x)."""

    @abstractmethod
    def log_hazard(self, age: Numbers) -> Numbers:
        """ln h(x)."""

    @quiet
    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        """The inverse of H, by bisection on the logarithm of age unless a subclass knows better."""
        low = np.full(np.shape(cumulative_hazard), -690.0)
        high = -low
        for _ in range(64):
            middle = (low + high) / 2
            early = self.cumulative_hazard(np.exp(middle)) < cumulative_hazard
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return np.exp(high)

    @quiet
    def hazard(self, age: Numbers) -> Numbers:
        """h(x), the rate of failure among parts that reached this age."""
        return np.exp(self.log_hazard(age))

    def survival(self, age: Numbers) -> Numbers:
        """R(x)."""
        return np.exp(-self.cumulative_hazard(age))

    def failure_probability(self, age: Numbers) -> Numbers:
        """F(x)."""
        return -np.expm1(-self.cumulative_hazard(age))

    @quiet
    def quantile(self, probability: Numbers) -> Numbers:
        """The age by which this share of parts has failed."""
        return self.age_at(-np.log1p(-np.asarray(probability, dtype=float)))

    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        """E[min(X, age) ** order] for order 1 or 2. Order 1 is the paper's L (equation 1)."""
        return (self._first_moment if order == 1 else self._second_moment)(age)

    @property
    def mean(self) -> float:
        return float(self.limited_moment(1, math.inf))

    def sample(self, rng: np.random.Generator, size: tuple[int, ...], survived: Numbers = None) -> Array:
        """Random lives, optionally of parts known to have reached the age `survived`.

        Lives are drawn by inversion, so the same generator gives matching lives under other parameters.
        """
        exposure = rng.standard_exponential(size)
        if survived is None:
            return self.age_at(exposure)
        return np.fmax(self.age_at(exposure + self.cumulative_hazard(survived)), survived)

    def sample_below(self, rng: np.random.Generator, size: tuple[int, ...], limit: float) -> Array:
        """The lives that `sample` gives, except that any life past `limit` may come out as another past it."""
        return self.sample(rng, size)

    def sample_with_wear(
        self, rng: np.random.Generator, size: tuple[int, ...], survived: Numbers = None
    ) -> tuple[Array, Array]:
        """Random lives, and the age at which wear alone would have ended each."""
        lives = self.sample(rng, size, survived)
        return lives, lives

    def sudden_hazard(self, age: Numbers) -> Numbers:
        """The part of H that comes from modes that give no warning."""
        return np.zeros(np.shape(age))

    @property
    def corners(self) -> tuple[float, ...]:
        """Ages at which the hazard jumps."""
        return ()

    @property
    def known_until(self) -> float:
        """The age beyond which this lifetime says nothing."""
        return math.inf

    def nudged(self, factor: float) -> dict[str, "Lifetime"]:
        """This lifetime with each of its inputs in turn multiplied by `factor`; none if it has no named inputs."""
        return {}

    def survivor_integral(
        self, weight: Callable[[Array], Array], corners: tuple[float, ...] = ()
    ) -> Callable[[Numbers], Numbers]:
        """T ↦ ∫₀ᵀ weight(x) R(x) dx, which is infinite at T = ∞ when the tail does not die out."""
        ages = self.age_at(_KNOT_HAZARDS)
        median = float(self.quantile(0.5))
        ages = ages[np.isfinite(ages) & (ages > 0) & (ages < median * 1e100)]
        early = ages.min() * 0.5 ** np.arange(1, 50)
        inner = [corner for corner in (*corners, *self.corners) if 0 < corner < ages.max()]
        integral = RunningIntegral(
            lambda age: weight(age) * self.survival(age), np.concatenate([[0.0], early, ages, inner])
        )
        nearly, whole = integral(np.sort(ages)[[-3, -1]])
        if abs(whole - nearly) <= 1e-6 * abs(whole):
            return integral
        return lambda age: np.where(np.isinf(age), np.inf, integral(age))[()]

    @cached_property
    def _first_moment(self) -> Callable[[Numbers], Numbers]:
        return self.survivor_integral(np.ones_like)

    @cached_property
    def _second_moment(self) -> Callable[[Numbers], Numbers]:
        return self.survivor_integral(lambda age: 2 * age)


@dataclasses.dataclass(frozen=True)
class Family(Lifetime):
    """A lifetime with named parameters. A subclass that sets `name` is known to scenarios and to `fit`."""

    name: ClassVar[str]
    signed: ClassVar[tuple[str, ...]] = ()
    """Parameters that may be negative. They are fitted in steps of the parameter `sigma`."""
    may_be_zero: ClassVar[tuple[str, ...]] = ()
    """Parameters that mark where lives begin. They are not fitted."""
    shares: ClassVar[tuple[str, ...]] = ()
    """Parameters that lie between 0 and 1."""
    broadcasts: ClassVar[bool] = False
    """True if the two hazard methods also work when the parameters are arrays."""
    fitted_by_search: ClassVar[bool] = False
    """True for the flexible families, whose likelihood need not have one peak."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "name" in vars(cls):
            FAMILIES[cls.name] = cls

    def __post_init__(self) -> None:
        for name, value in self.parameters.items():
            if name in self.signed:
                require_number(name, value)
            elif name in self.may_be_zero:
                require_number(name, value, at_least=0)
            else:
                require_number(name, value, above=0, below=1 if name in self.shares else None)

    @classmethod
    def many(cls, **values: Numbers) -> Self:
        """Many members at once, with arrays for parameters, which are not checked."""
        members = object.__new__(cls)
        vars(members).update(values)
        return members

    @classmethod
    def parameter_names(cls) -> tuple[str, ...]:
        return cls.__match_args__

    @property
    def parameters(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.parameter_names()}

    def with_parameters(self, **values: float) -> Self:
        return type(self)(**self.parameters | values)

    @classmethod
    def near(cls, shape: float, scale: float) -> Self | None:
        """A member that resembles this Weibull, to start a fit from; None if the family is not fitted."""
        return None

    def nudged(self, factor: float) -> dict[str, Lifetime]:
        movable = ((name, value) for name, value in self.parameters.items() if name not in self.shares or value < 0.999)
        return {name: self.with_parameters(**{name: value * factor}) for name, value in movable if value}

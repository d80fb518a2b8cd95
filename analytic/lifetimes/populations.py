"""Weibull lives that begin late, or that come from two populations."""

from dataclasses import dataclass

import numpy as np
import scipy

from analytic.lifetimes.base import Family
from analytic.lifetimes.derived import Competing
from analytic.lifetimes.families import Weibull
from analytic.numerics import Array, Numbers, quiet


@dataclass(frozen=True)
class Weibull3(Weibull):
    """A Weibull whose location, the age before which nothing fails, is fitted too."""

    name = "weibull3"
    may_be_zero = ()
    fitted_by_search = True


@dataclass(frozen=True)
class Mixture(Family):
    """A `share` of the parts, such as a weak batch, has the first Weibull life, and the rest have the second."""

    share: float
    shape: float
    scale: float
    shape2: float
    scale2: float

    name = "mixture"
    shares = ("share",)
    fitted_by_search = broadcasts = True

    @property
    def _parts(self) -> tuple[Weibull, Weibull]:
        return Weibull.many(shape=self.shape, scale=self.scale), Weibull.many(shape=self.shape2, scale=self.scale2)

    @quiet
    def _log_survivors(self, age: Numbers) -> tuple[Numbers, Numbers]:
        first, second = self._parts
        return np.log(self.share) - first.cumulative_hazard(age), np.log1p(-self.share) - second.cumulative_hazard(age)

    @quiet
    def cumulative_hazard(self, age: Numbers) -> Numbers:
        first, second = (-part.cumulative_hazard(age) for part in self._parts)
        # Early on, the sum of the survivors rounds to 1; late, that of the failed does.
        failed = -self.share * np.expm1(first) - (1 - self.share) * np.expm1(second)
        if np.all(failed < 0.5):
            return -np.log1p(-failed)
        most = np.maximum(np.maximum(first, second), -1e300)
        late = most + np.log(self.share * np.exp(first - most) + (1 - self.share) * np.exp(second - most))
        return -np.where(failed < 0.5, np.log1p(-failed), late)[()]

    @quiet
    def log_hazard(self, age: Numbers) -> Numbers:
        (first, second), (one, other) = self._parts, self._log_survivors(age)
        return np.logaddexp(one + first.log_hazard(age), other + second.log_hazard(age)) - np.logaddexp(one, other)

    @quiet
    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        """By bisection between the ages at which each population reaches that hazard."""
        ends = np.array([part.age_at(np.array(cumulative_hazard, dtype=float)) for part in self._parts])
        low, high = ends.min(axis=0), ends.max(axis=0)
        for _ in range(48):
            middle = np.sqrt(low) * np.sqrt(high)
            early = self.cumulative_hazard(middle) < cumulative_hazard
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return high[()]

    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        first, second = self._parts
        return self.share * first.limited_moment(order, age) + (1 - self.share) * second.limited_moment(order, age)

    @quiet
    def sample(self, rng: np.random.Generator, size: tuple[int, ...], survived: Numbers = None) -> Array:
        """Each part's population is drawn first, which is far quicker than inversion."""
        share = self.share if survived is None else scipy.special.expit(np.subtract(*self._log_survivors(survived)))
        is_first = rng.random(size) < share
        shape, scale = np.where(is_first, self.shape, self.shape2), np.where(is_first, self.scale, self.scale2)
        return Weibull.many(shape=shape, scale=scale).sample(rng, size, survived)


@dataclass(frozen=True)
class Limited(Family):
    """Only a `share` of the parts ever fails, with a Weibull life."""

    share: float
    shape: float
    scale: float

    name = "limited"
    shares = ("share",)
    fitted_by_search = broadcasts = True

    @property
    def _failing(self) -> Weibull:
        return Weibull.many(shape=self.shape, scale=self.scale)

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return -np.log1p(-self.share * self._failing.failure_probability(age))

    def log_hazard(self, age: Numbers) -> Numbers:
        density = self._failing.log_hazard(age) - self._failing.cumulative_hazard(age)
        return np.log(self.share) + density + self.cumulative_hazard(age)

    @quiet
    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        failed = np.minimum(-np.expm1(-np.asarray(cumulative_hazard, dtype=float)) / self.share, 1)
        return self._failing.quantile(failed)

    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        return self.share * self._failing.limited_moment(order, age) + (1 - self.share) * np.power(age, float(order))

    def ending(self, age: float, further: float) -> Competing:
        """The same up to this age, after which the other parts last `further` on average, and fail at random.

        A long-run rate needs every life to end, and a record says nothing of when these do.
        """
        return Competing({"recorded": self, "assumed": Weibull(1, further, age)})

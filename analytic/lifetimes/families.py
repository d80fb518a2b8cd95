"""The named distributions, each with the closed forms that it has."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import scipy

from analytic.errors import require_number
from analytic.lifetimes.base import Family, Lifetime
from analytic.lifetimes.tables import tabulated_ages
from analytic.numerics import Array, Numbers, quiet

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def _survivors_share(lifetime: Lifetime, order: int, age: Numbers) -> Numbers:
    """age ** order × R(age): what the parts that reach the age add to a limited moment."""
    survival = lifetime.survival(age)
    return np.where(survival > 0, np.power(age, float(order)) * survival, 0.0)


def _normal_log_hazard(z: Numbers) -> Numbers:
    return -z * z / 2 - _LOG_ROOT_TWO_PI - scipy.special.log_ndtr(-z)


@dataclass(frozen=True)
class Weibull(Family):
    """H(x) = ((x − location) / scale) ** shape."""

    shape: float
    scale: float
    location: float = 0.0

    name = "weibull"
    may_be_zero: ClassVar[tuple[str, ...]] = ("location",)
    broadcasts = True

    @property
    def _is_shifted(self) -> bool:
        return isinstance(self.location, np.ndarray) or self.location > 0

    def _scaled(self, age: Numbers) -> Numbers:
        return np.divide(np.maximum(age - self.location, 0) if self._is_shifted else age, self.scale)

    @quiet
    def cumulative_hazard(self, age: Numbers) -> Numbers:
        if isinstance(self.shape, np.ndarray) and not self._is_shifted:  # many members then share each logarithm
            return np.exp(self.shape * (np.log(age) - np.log(self.scale)))
        return self._scaled(age) ** self.shape

    @quiet
    def log_hazard(self, age: Numbers) -> Numbers:
        value = np.log(self.shape / self.scale) + scipy.special.xlogy(self.shape - 1, self._scaled(age))
        return np.where(age > self.location, value, -np.inf)[()] if self._is_shifted else value

    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        age = np.power(cumulative_hazard, 1 / self.shape)
        age *= self.scale
        return age + self.location if self.location else age

    def sample(self, rng: np.random.Generator, size: tuple[int, ...], survived: Numbers = None) -> Array:
        if survived is not None or type(self) is not Weibull or self._is_shifted or not size:
            return super().sample(rng, size, survived)
        return self._inverted(rng.standard_exponential(size))

    def sample_below(self, rng: np.random.Generator, size: tuple[int, ...], limit: float) -> Array:
        """Most of the time goes on the inversion, and under a good rule few lives need it."""
        if type(self) is not Weibull or self._is_shifted or not (beyond := 1.001 * limit) < self.scale:
            return self.sample(rng, size)
        lives = rng.standard_exponential(math.prod(size))
        short = (lives < (beyond / self.scale) ** self.shape).nonzero()[0]
        ages = self._inverted(lives[short])
        lives.fill(beyond)
        lives[short] = ages
        return lives.reshape(size)

    @quiet
    def _inverted(self, exposures: Array) -> Array:
        """As `age_at`, in place and by logarithms, which is a third quicker than a power."""
        ages = np.log(exposures, out=exposures)
        ages *= 1 / self.shape
        ages += np.log(self.scale)
        return np.exp(ages, out=ages)

    @quiet
    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        scaled = self._scaled(age)
        worn = self._moment_past_location(order, scaled)
        if not self.location:
            return worn
        safe = np.minimum(age, self.location)
        if order == 1:
            return safe + worn
        return safe**2 + 2 * safe * self._moment_past_location(1, scaled) + worn

    def _moment_past_location(self, order: int, scaled: Numbers) -> Numbers:
        power = order / self.shape
        # Below this hazard nothing has failed; the floor keeps a steep shape from underflowing to 0.
        hazard = np.maximum(scaled**self.shape, 1e-200)
        moment = scipy.special.gamma(1 + power) * scipy.special.gammainc(power, hazard)
        return self.scale**order * np.minimum(moment, scaled**order)

    @property
    def corners(self) -> tuple[float, ...]:
        return (self.location,) if self.location else ()

    @classmethod
    def near(cls, shape: float, scale: float) -> Self:
        return cls(shape, scale)


@dataclass(frozen=True)
class Exponential(Family):
    """A constant hazard, 1 / scale."""

    scale: float

    name = "exponential"

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return np.divide(age, self.scale)

    def log_hazard(self, age: Numbers) -> Numbers:
        return np.full(np.shape(age), -math.log(self.scale))[()]

    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        return np.multiply(cumulative_hazard, self.scale)

    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        return order * self.scale**order * scipy.special.gammainc(order, self.cumulative_hazard(age))

    @classmethod
    def near(cls, shape: float, scale: float) -> Self:
        return cls(scale)


@dataclass(frozen=True)
class Lognormal(Family):
    """ln X is normal with mean mu and deviation sigma."""

    mu: float
    sigma: float

    name = "lognormal"
    signed = ("mu",)
    broadcasts = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("mu (the mean of the logarithm of life, not of life)", self.mu, above=-300, below=300)

    def _z(self, age: Numbers) -> Numbers:
        return (np.log(age) - self.mu) / self.sigma

    @quiet
    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return -scipy.special.log_ndtr(-self._z(age))

    @quiet
    def survival(self, age: Numbers) -> Numbers:
        """Twice as quick as by the hazard, which a subclass may have changed."""
        return scipy.special.ndtr(-self._z(age)) if type(self) is Lognormal else super().survival(age)

    @quiet
    def log_hazard(self, age: Numbers) -> Numbers:
        value = _normal_log_hazard(self._z(age)) - np.log(np.multiply(age, self.sigma))
        return np.where(np.greater(age, 0), value, -np.inf)[()]

    @quiet
    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        return np.exp(self.mu - self.sigma * scipy.special.ndtri_exp(-cumulative_hazard))

    @quiet
    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        spread = order * self.sigma
        failed = np.exp(order * self.mu + spread**2 / 2 + scipy.special.log_ndtr(self._z(age) - spread))
        return failed + _survivors_share(self, order, age)

    def nudged(self, factor: float) -> dict[str, Lifetime]:
        # A percentage of mu would depend on the unit of age; a percentage of the median does not.
        return {
            "median": self.with_parameters(mu=self.mu + math.log(factor)),
            "sigma": self.with_parameters(sigma=self.sigma * factor),
        }

    @classmethod
    def near(cls, shape: float, scale: float) -> Self:
        return cls(math.log(scale) - 0.4 / shape, 1.3 / shape)


@dataclass(frozen=True)
class Gamma(Family):
    """The gamma distribution, with mean shape × scale."""

    shape: float
    scale: float

    name = "gamma"

    @quiet
    def cumulative_hazard(self, age: Numbers) -> Numbers:
        scaled = np.divide(age, self.scale)
        failed = scipy.special.gammainc(self.shape, scaled)
        return -np.where(failed < 0.5, np.log1p(-failed), np.log(scipy.special.gammaincc(self.shape, scaled)))[()]

    @quiet
    def log_hazard(self, age: Numbers) -> Numbers:
        scaled = np.divide(age, self.scale)
        log_density = scipy.special.xlogy(self.shape - 1, scaled) - scaled - scipy.special.gammaln(self.shape)
        hazard = self.cumulative_hazard(age)
        # Where survival underflows, the hazard is at its limit, 1 / scale.
        return np.where(np.isinf(hazard), 0.0, log_density + hazard) - math.log(self.scale)

    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        hazard = np.asarray(cumulative_hazard, dtype=float)
        early = hazard < 0.5
        scaled = np.empty_like(hazard)
        scaled[early] = scipy.special.gammaincinv(self.shape, -np.expm1(-hazard[early]))
        scaled[~early] = scipy.special.gammainccinv(self.shape, np.exp(-hazard[~early]))
        return scaled * self.scale

    def sample(self, rng: np.random.Generator, size: tuple[int, ...], survived: Numbers = None) -> Array:
        """Inverting the gamma function is slow, so large samples are read from a table, to about 1e-9."""
        if survived is not None or math.prod(size) < 512 or self.shape < 0.3 or type(self) is not Gamma:
            return super().sample(rng, size, survived)
        return self.scale * tabulated_ages(Gamma(self.shape, 1.0), rng.standard_exponential(size))

    @quiet
    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        whole = self.scale**order * scipy.special.poch(self.shape, order)
        failed = whole * scipy.special.gammainc(self.shape + order, np.divide(age, self.scale))
        return failed + _survivors_share(self, order, age)

    @classmethod
    def near(cls, shape: float, scale: float) -> Self:
        own_shape = shape**1.8 if shape > 1 else shape
        return cls(own_shape, scale / own_shape)


@dataclass(frozen=True)
class Normal(Family):
    """The normal distribution with mean mu and deviation sigma, before it is truncated at 0."""

    mu: float
    sigma: float

    name = "normal"
    signed = ("mu",)

    @property
    def _log_kept(self) -> float:
        return scipy.special.log_ndtr(self.mu / self.sigma)

    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return self._log_kept - scipy.special.log_ndtr(np.subtract(self.mu, age) / self.sigma)

    @quiet
    def log_hazard(self, age: Numbers) -> Numbers:
        return _normal_log_hazard(np.subtract(age, self.mu) / self.sigma) - math.log(self.sigma)

    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        return np.maximum(self.mu - self.sigma * scipy.special.ndtri_exp(self._log_kept - cumulative_hazard), 0)

    @quiet
    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        if self.mu < 0:  # the closed form subtracts nearly equal terms
            return super().limited_moment(order, age)

        def density(at: Numbers) -> Numbers:
            z = np.subtract(at, self.mu) / self.sigma
            return np.exp(-z * z / 2 - _LOG_ROOT_TWO_PI - self._log_kept)

        share, at_age = self.failure_probability(age), density(age)
        failed = self.mu * share + self.sigma * (density(0.0) - at_age)
        if order == 2:
            edge = np.where(at_age > 0, at_age * age, 0.0)
            failed = self.mu * failed + self.sigma**2 * share - self.sigma * edge
        return failed + _survivors_share(self, order, age)

    @classmethod
    def near(cls, shape: float, scale: float) -> Self:
        return cls(scale * 0.7 ** (1 / shape), scale / max(shape, 1))


@dataclass(frozen=True)
class LogLogistic(Family):
    """R(x) = 1 / (1 + (x / scale) ** shape)."""

    shape: float
    scale: float

    name = "loglogistic"

    def _log_odds(self, age: Numbers) -> Numbers:
        return self.shape * np.log(np.divide(age, self.scale))

    @quiet
    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return np.logaddexp(0, self._log_odds(age))

    def log_hazard(self, age: Numbers) -> Numbers:
        rise = scipy.special.xlogy(self.shape - 1, np.divide(age, self.scale))
        return math.log(self.shape / self.scale) + rise - self.cumulative_hazard(age)

    @quiet
    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        return self.scale * np.expm1(cumulative_hazard) ** (1 / self.shape)

    @quiet
    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        power = order / self.shape
        if power >= 1:  # the whole moment is infinite
            return super().limited_moment(order, age)
        odds = self._log_odds(age)
        early = scipy.special.betainc(power, 1 - power, np.maximum(scipy.special.expit(odds), 1e-200))
        late = 1 - scipy.special.betainc(1 - power, power, scipy.special.expit(-odds))
        moment = self.scale**order * np.where(odds < 0, early, late) / np.sinc(power)
        return np.minimum(moment, np.power(age, float(order)))

    @classmethod
    def near(cls, shape: float, scale: float) -> Self:
        return cls(1.3 * shape, scale * 0.7 ** (1 / shape))


@dataclass(frozen=True)
class Gompertz(Family):
    """H(x) = shape × (exp(x / scale) − 1), as in SciPy."""

    shape: float
    scale: float

    name = "gompertz"

    @quiet
    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return self.shape * np.expm1(np.divide(age, self.scale))

    def log_hazard(self, age: Numbers) -> Numbers:
        return math.log(self.shape) - math.log(self.scale) + np.divide(age, self.scale)

    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        return self.scale * np.log1p(np.divide(cumulative_hazard, self.shape))

    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        if order == 2 or self.shape > 50:
            return super().limited_moment(order, age)
        rest = scipy.special.exp1(self.shape + self.cumulative_hazard(age))
        return self.scale * math.exp(self.shape) * (scipy.special.exp1(self.shape) - rest)

    @classmethod
    def near(cls, shape: float, scale: float) -> Self:
        steepness = min(shape, 500)
        return cls(1 / math.expm1(steepness), scale / steepness)


@dataclass(frozen=True)
class Uniform(Family):
    """Every life between low and high is equally likely."""

    low: float
    high: float

    name = "uniform"
    may_be_zero = ("low",)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("high", self.high, above=self.low)

    @quiet
    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return -np.log1p(-np.clip(np.subtract(age, self.low) / (self.high - self.low), 0, 1))

    @quiet
    def log_hazard(self, age: Numbers) -> Numbers:
        value = -np.log(np.maximum(np.subtract(self.high, age), 0))
        return np.where(np.greater(age, self.low), value, -np.inf)[()]

    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        return self.low - (self.high - self.low) * np.expm1(-cumulative_hazard)

    @quiet
    def limited_moment(self, order: int, age: Numbers) -> Numbers:
        low, end = self.low, np.clip(age, self.low, self.high)
        mean_of_failed = (low + end) / 2 if order == 1 else (low * low + low * end + end * end) / 3
        return mean_of_failed * self.failure_probability(age) + _survivors_share(self, order, age)

    @property
    def corners(self) -> tuple[float, ...]:
        return (self.low,) if self.low else ()

    def nudged(self, factor: float) -> dict[str, Lifetime]:
        # Moving one end alone could carry it past the other.
        width = self.high - self.low
        moved: dict[str, Lifetime] = {"width": Uniform(self.low, self.low + width * factor)}
        return {"low": Uniform(self.low * factor, self.low * factor + width)} | moved if self.low else moved

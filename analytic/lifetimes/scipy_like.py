"""SciPy's distributions, of the classic kind and the newer one, behind one face and as lifetimes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from analytic.errors import InputError
from analytic.lifetimes.base import Lifetime
from analytic.numerics import Numbers, quiet

_CLASSIC = ("ppf", "sf", "logsf", "isf")
_NEWER = ("icdf", "ccdf", "logccdf", "iccdf")


def is_scipy(value: Any) -> bool:
    return any(all(hasattr(value, method) for method in methods) for methods in (_CLASSIC, _NEWER))


@dataclass(frozen=True)
class SciPyDistribution:
    """`name` tells it from any other, so that a stored study can."""

    given: Any

    def __post_init__(self) -> None:
        given = self.given
        is_family = isinstance(given, type) or (
            not hasattr(given, "dist")
            and hasattr(given, "numargs")
            and (given.numargs or getattr(scipy.stats, str(given.name), None) is given)
        )
        if is_family:
            family = getattr(given, "__name__", None) or given.name
            raise InputError(f"{family} is a family of distributions; call it with its parameters, as {family}(…)")
        median = self.ppf(0.5)
        if np.ndim(median) or not np.isfinite(median):
            raise InputError(f"{self._called} is not one distribution; give each parameter one valid number")

    def _method(self, classic: str) -> Callable[[Numbers], Numbers]:
        return getattr(self.given, classic if hasattr(self.given, "ppf") else _NEWER[_CLASSIC.index(classic)])

    def ppf(self, share: Numbers) -> Numbers:
        return self._method("ppf")(share)

    def sf(self, age: Numbers) -> Numbers:
        return self._method("sf")(age)

    def logsf(self, age: Numbers) -> Numbers:
        return self._method("logsf")(age)

    def isf(self, share: Numbers) -> Numbers:
        return self._method("isf")(share)

    def logpdf(self, age: Numbers) -> Numbers:
        return self.given.logpdf(age)

    @property
    def start(self) -> float:
        return float(self.given.support()[0])

    @property
    def is_continuous(self) -> bool:
        is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(self.given).__mro__)
        return hasattr(self.given, "logpdf") and not is_discrete

    @property
    def _called(self) -> str:
        given = self.given
        if not hasattr(given, "ppf"):
            return " ".join(str(given).split())
        if not hasattr(given, "dist") or not hasattr(scipy.stats, str(given.dist.name)):
            return type(getattr(given, "dist", given)).__name__
        values = [*map(str, given.args), *(f"{name}={value}" for name, value in given.kwds.items())]
        return f"scipy.stats.{given.dist.name}({', '.join(values)})"

    @property
    def name(self) -> str:
        if (called := self._called).endswith(")"):
            return called
        deciles = ", ".join(f"{value:.8g}" for value in self.ppf(np.arange(1, 10) / 10))
        return f"{called} with deciles {deciles}"


def as_lifetime(value: Any) -> Lifetime:
    """Accepts a SciPy distribution wherever a lifetime is wanted."""
    if isinstance(value, Lifetime):
        return value
    if is_scipy(value) and (distribution := SciPyDistribution(value)).is_continuous:
        return SciPyLifetime(distribution)
    hint = (
        "; a file holds only the name of a Python object, so give it again from Python"
        if isinstance(value, str)
        else ""
    )
    raise InputError(f"a lifetime must be a Lifetime or a continuous SciPy distribution, not {value!r}{hint}")


@dataclass(frozen=True, repr=False)
class SciPyLifetime(Lifetime):
    """A continuous SciPy distribution, truncated at 0 if it reaches below."""

    distribution: SciPyDistribution

    def __post_init__(self) -> None:
        if not self.distribution.sf(0) > 0:
            raise InputError(f"{self!r} gives no positive lives; check its parameters")

    def __repr__(self) -> str:
        return self.distribution.name

    @quiet
    def cumulative_hazard(self, age: Numbers) -> Numbers:
        return self.distribution.logsf(0) - self.distribution.logsf(age)

    @quiet
    def log_hazard(self, age: Numbers) -> Numbers:
        log_survival = self.distribution.logsf(age)
        return np.where(np.isinf(log_survival), np.inf, self.distribution.logpdf(age) - log_survival)[()]

    @quiet
    def age_at(self, cumulative_hazard: Numbers) -> Numbers:
        hazard = np.asarray(cumulative_hazard, dtype=float)
        # Far into either tail, SciPy's inverses can be wrong by any amount, or warn; bisection is safe.
        tail = (hazard > 18) | (hazard < 1e-9)
        ages = np.array(self.distribution.isf(self.distribution.sf(0) * np.exp(-np.where(tail, 1, hazard))))
        if tail.any():
            ages[tail] = super().age_at(hazard[tail])
        return np.maximum(ages, 0)[()]

    @property
    def corners(self) -> tuple[float, ...]:
        start = float(self.distribution.start)
        return (start,) if start > 0 else ()

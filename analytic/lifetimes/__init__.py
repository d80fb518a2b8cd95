"""Distributions of a part's life."""

from analytic.lifetimes.base import FAMILIES, Family, Lifetime
from analytic.lifetimes.derived import Competing, Empirical, Stretched
from analytic.lifetimes.families import (
    Exponential,
    Gamma,
    Gompertz,
    LogLogistic,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from analytic.lifetimes.populations import Limited, Mixture, Weibull3
from analytic.lifetimes.scipy_like import SciPyLifetime, as_lifetime, is_scipy

__all__ = [
    "FAMILIES",
    "Competing",
    "Empirical",
    "Exponential",
    "Family",
    "Gamma",
    "Gompertz",
    "Lifetime",
    "Limited",
    "LogLogistic",
    "Lognormal",
    "Mixture",
    "Normal",
    "SciPyLifetime",
    "Stretched",
    "Uniform",
    "Weibull",
    "Weibull3",
    "as_lifetime",
    "is_scipy",
]

"""Distributions of a part's life."""

from analytic.lifetimes.base import FAMILIES, Family, Lifetime
from analytic.lifetimes.derived import Competing, Empirical, SciPyLifetime, Stretched, as_lifetime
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

__all__ = [
    "FAMILIES",
    "Competing",
    "Empirical",
    "Exponential",
    "Family",
    "Gamma",
    "Gompertz",
    "Lifetime",
    "LogLogistic",
    "Lognormal",
    "Normal",
    "SciPyLifetime",
    "Stretched",
    "Uniform",
    "Weibull",
    "as_lifetime",
]

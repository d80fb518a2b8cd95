"""Lifetimes, objectives and the renewal-reward model. Reads no files and prints nothing.

The names below are the public API. Submodules may change between releases.
SciPy is slow to load, so modules on the way to a record's reader write `scipy.special.f`, which loads on first use.
"""

from analytic.batch import weibull_optima
from analytic.block import block_rate, optimal_block
from analytic.errors import InputError
from analytic.fitting.fit import fit_lifetime
from analytic.fitting.lives import Lives
from analytic.kkt import check_kkt
from analytic.lifetimes import (
    Competing,
    Exponential,
    Family,
    Gamma,
    Gompertz,
    Lifetime,
    LogLogistic,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from analytic.objective import Objective
from analytic.optimum import Bounds, optimal_age
from analytic.rates import rate
from analytic.repairs import optimal_repair, repair_rate
from analytic.retreading import Retreading

__all__ = [
    "Bounds",
    "Competing",
    "Exponential",
    "Family",
    "Gamma",
    "Gompertz",
    "InputError",
    "Lifetime",
    "Lives",
    "LogLogistic",
    "Lognormal",
    "Normal",
    "Objective",
    "Retreading",
    "Uniform",
    "Weibull",
    "block_rate",
    "check_kkt",
    "fit_lifetime",
    "optimal_age",
    "optimal_block",
    "optimal_repair",
    "rate",
    "repair_rate",
    "weibull_optima",
]

"""Many Weibull optima at once, for studies over parameters."""

from dataclasses import dataclass

import numpy as np
import scipy

from analytic.errors import InputError
from analytic.lifetimes import Weibull
from analytic.numerics import Array, Numbers, quiet
from analytic.objective import Objective
from analytic.optimum import NEGLIGIBLE, optimal_age


@dataclass(frozen=True)
class Optima:
    """Arrays shaped like the inputs. An infinite age means run to failure."""

    age: Array
    rate: Array
    run_to_failure_rate: Array


@quiet
def weibull_optima(
    shape: Numbers,
    scale: Numbers,
    replacement: Numbers,
    failure: Numbers = 0.0,
    use: Numbers = 0.0,
    use_slope: Numbers = 0.0,
) -> Optima:
    """`optimal_age` under the exact model for arrays of inputs, which are broadcast together.

    Where the hazard rises and the use phase does not fall there is one root, found for all at once.
    The other cases are solved one by one.
    """
    given = (shape, scale, replacement, failure, use, use_slope)
    inputs = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in given))
    shape, scale, replacement, failure, use, use_slope = columns = [array.ravel() for array in inputs]
    valid = np.isfinite(columns).all(axis=0) & (np.min(columns[:3], axis=0) > 0) & (failure >= 0) & (use >= 0)
    if not valid.all():
        raise InputError(
            f"input {np.argmin(valid)}: shape, scale and replacement must be above 0, "
            "failure and use 0 or more, and all of them finite"
        )
    moments = scipy.special.gamma(1 + 1 / shape), scipy.special.gamma(1 + 2 / shape)
    drift = use_slope * scale**2
    run_to_failure = use + (replacement + failure + drift * moments[1] / 2) / (scale * moments[0])

    scaled = np.full(len(shape), np.nan)
    scaled[(use_slope == 0) & ((shape <= 1) | (failure == 0))] = np.inf
    easy = np.isnan(scaled) & (shape >= 1) & (use_slope >= 0)
    scaled[easy] = _roots(*(array[easy] for array in (shape, failure / replacement, drift / replacement, *moments)))
    # At a root the rate equals the marginal rate, f h(T) + u(T).
    best = use + (failure * shape * scaled ** (shape - 1) + drift * scaled) / scale
    pays = best < run_to_failure * (1 - NEGLIGIBLE)
    age, best = np.where(pays, scaled * scale, np.inf), np.where(pays, best, run_to_failure)

    for index in np.flatnonzero(np.isnan(scaled)):
        values = [float(column[index]) for column in columns]
        single = optimal_age(Weibull(*values[:2]), Objective(values[2], values[3], values[4], values[5]))
        age[index], best[index] = single.age or np.inf, single.rate
    return Optima(*(array.reshape(inputs[0].shape) for array in (age, best, run_to_failure)))


def _roots(shape: Array, failure: Array, drift: Array, mean: Array, mean_square: Array) -> Array:
    """Solves f (h L − F) + a (T L − E[min(X, T)²] / 2) = 1 for scale 1 and replacement 1; NaN if it fails.

    The left side is nearly a power of T, so Newton's method works on its logarithm, from the root
    that it would have if nothing failed.
    """
    age = np.fmin((failure * (shape - 1)) ** (-1 / shape), np.sqrt(2 / drift))
    roots = np.full(len(age), np.nan)
    active = np.arange(len(age))
    for _ in range(30):
        k, f, a = shape[active], failure[active], drift[active]
        exposure = np.maximum(age**k, 1e-200)
        life = np.minimum(mean[active] * scipy.special.gammainc(1 / k, exposure), age)
        square = np.minimum(mean_square[active] * scipy.special.gammainc(2 / k, exposure), age**2)
        hazard = k * exposure / age
        left = f * (hazard * life + np.expm1(-exposure)) + a * (age * life - square / 2)
        step = np.log(left) * left / (life * (f * (k - 1) * hazard + a * age))
        age = age * np.exp(-np.clip(step, -2, 2))
        hopeless = (exposure > 40) & (step < 0)
        done = (np.abs(step) < 1e-7) | hopeless  # Newton's next step would be of the order of its square
        roots[active[done]] = np.where(hopeless, np.inf, age)[done]
        active, age = active[~done], age[~done]
        if not len(active):
            break
    return roots


@quiet
def weibull_rates(shape: Array, scale: Array, charges: Array, age: Array) -> Array:
    """The exact model's rate at each age, which may be infinite. `charges` has a row for each, as above."""
    replacement, failure, use, use_slope = charges
    exposure = (age / scale) ** shape
    first, second = (
        scale**k * scipy.special.gamma(1 + k / shape) * scipy.special.gammainc(k / shape, exposure) for k in (1, 2)
    )
    return use + (replacement - failure * np.expm1(-exposure) + use_slope * second / 2) / first

"""Do the readings bear out straight paths? And what doubt do they leave?"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, ndtr

from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.vehicles import Sharing, Vehicles, sharing_of
from analytic.fitting.wear import WearModel, fit_wear
from analytic.fitting.wear_likelihood import POWER
from analytic.lifetimes import Lifetime
from analytic.numerics import Array


@dataclass(frozen=True)
class Straightness:
    """Wear follows age to this `power`, with 95% limits. `life_ratio` is that fit's median life over the line's."""

    power: float
    low: float
    high: float
    life_ratio: float
    is_curved: bool


@dataclass(frozen=True)
class Forecast:
    """Each part's last reading, predicted from its earlier ones by a fit that saw no last reading.

    inside: the share within their 95% interval. bias, error: the mean and the root mean square of wear less forecast.
    """

    parts: int
    inside: float
    bias: float
    error: float
    holds: bool


def bent(line: WearModel, bend: int, vehicles: Vehicles | None) -> tuple[WearModel, float] | None:
    """The fit with a POWER or a BREAK_IN, and the standard error of that."""
    try:
        model = fit_wear(line.readings, line.distribution, line.estimates, bend)
    except NoEstimate:
        return None
    influence = model.covariance[-1] @ model.scores
    shared = np.bincount(vehicles.codes, influence) if vehicles else influence
    return model, math.sqrt(max(model.covariance[-1, -1], shared @ shared))


def straightness(line: WearModel, curved: WearModel, error: float) -> Straightness:
    """Curved means a power that is off by over a tenth, and by three standard errors."""
    log, ratio = curved.estimates[POWER], float(curved.lifetime().quantile(0.5) / line.lifetime().quantile(0.5))
    power, low, high = np.exp(log + 1.96 * error * np.array([0, -1, 1])).tolist()
    return Straightness(power, low, high, ratio, bool(abs(log) > max(3 * error, 0.1)))


def forecast(model: WearModel) -> Forecast | None:
    """None unless five parts have several readings."""
    readings = model.readings
    held = readings.is_last & (readings.counts[readings.part] > 1)
    if np.count_nonzero(held) < 5:
        return None
    try:
        earlier = fit_wear(readings.take(~held), model.distribution, model.estimates, model.bend)
    except NoEstimate:
        return None
    (grid, weights), last = earlier.own_lives(), readings.take(held)
    expected, weights = grid.expected(last, earlier.estimates), weights[last.part]
    error = math.hypot(earlier.error, readings.step / math.sqrt(12))
    below = (ndtr((last.worn[:, None] - expected) / error) * weights).sum(axis=1)
    gaps, inside = last.worn - (expected * weights).sum(axis=1), np.abs(below - 0.5) <= 0.475
    holds = bool(inside.mean() >= 0.88 or bdtr(inside.sum(), len(inside), 0.95) > 0.01)
    return Forecast(len(inside), float(inside.mean()), float(gaps.mean()), math.sqrt(np.mean(gaps**2)), holds)


def pooled_doubt(model: WearModel, vehicles: Vehicles | None) -> tuple[Array, Sharing | None]:
    """The covariance of the pooled centre and log spread, and by how much shared vehicles widen it."""
    covariance = model.to_pooled @ model.covariance @ model.to_pooled.T
    scores = np.linalg.solve(covariance, model.to_pooled @ model.covariance @ model.scores)
    return covariance, sharing_of(scores, vehicles) if vehicles else None


def plausible_wear(model: WearModel, count: int, rng: np.random.Generator, vehicles: Vehicles | None) -> list[Lifetime]:
    """As for so many complete lognormal lives as would tell the spread equally well, whose limits are exact."""
    covariance, sharing = pooled_doubt(model, vehicles)
    lives, slope = max(1 / (2 * covariance[1, 1]), 3), covariance[0, 1] / covariance[1, 1]
    spreads = np.log(lives / rng.chisquare(lives - 1, count)) / 2
    centres = math.sqrt(covariance[0, 0] - slope * covariance[0, 1]) * np.exp(spreads) * rng.standard_normal(count)
    steps = np.column_stack([centres + slope * spreads, spreads])
    drawn = model.pooled(model.estimates) + (sharing.widened(steps, rng) if sharing else steps)
    return list(map(model.lifetime, np.clip(drawn, [-250, -9], [250, 2])))

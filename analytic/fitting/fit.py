"""Fitted lifetimes: one family, all of them ranked, or one for each failure mode."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy

from analytic.errors import InputError, require_number, unknown
from analytic.fitting.likelihood import (
    Coordinates,
    NoEstimate,
    derivatives,
    log_likelihood_of,
    maximise,
    weibull_maximum,
)
from analytic.fitting.lives import Lives
from analytic.fitting.search import climb, search
from analytic.lifetimes import FAMILIES, Competing, Family, Weibull
from analytic.numerics import Array

_OFFER = "If the shape is known from similar parts, fix it with --shape (shape= in Python)"


@dataclass(frozen=True, eq=False)
class Fit:
    """A maximum-likelihood fit. `covariance` is that of the steps of `coordinates`."""

    lifetime: Family
    log_likelihood: float
    units: int
    failures: int
    coordinates: Coordinates
    covariance: Array

    @property
    def parameters(self) -> dict[str, float]:
        held = self.lifetime.may_be_zero
        return {name: value for name, value in self.lifetime.parameters.items() if name not in held}

    @property
    def fixed_shape(self) -> bool:
        return len(self.coordinates.names) < len(self.parameters)

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """95% normal intervals, on the logarithm of each positive parameter."""
        if not self.failures:  # at most 3.69 failures are to be expected, and there is no upper limit
            shape, scale = self.parameters["shape"], self.parameters["scale"]
            return {"scale": (scale / math.log(40) ** (1 / shape), math.inf)}
        reaches = scipy.special.ndtri(0.975) * np.sqrt(np.diag(self.covariance))
        return {
            name: (float(self.coordinates.value(name, -reach)), float(self.coordinates.value(name, reach)))
            for name, reach in zip(self.coordinates.names, reaches.tolist(), strict=True)
        }

    @property
    def aicc(self) -> float:
        """Akaike's criterion with the small-sample term; infinite when there are too few units for it."""
        free = len(self.coordinates.names)
        spare = self.units - free - 1
        return 2 * free - 2 * self.log_likelihood + 2 * free * (free + 1) / spare if spare > 0 else math.inf

    def refit(self, lives: Lives) -> Family:
        if self.lifetime.fitted_by_search:
            return climb(lives, self.lifetime)
        return maximise(lives, self.lifetime, self.fixed_shape)


@dataclass(frozen=True, eq=False)
class ModeFits:
    """A fit for each failure mode, together a competing-risks lifetime."""

    fits: Mapping[str, Fit]

    @property
    def lifetime(self) -> Competing:
        return Competing({mode: fit.lifetime for mode, fit in self.fits.items()})

    def refit(self, lives: Lives) -> Competing:
        return Competing({mode: fit.refit(lives.of_mode(mode)) for mode, fit in self.fits.items()})


def fitted_families() -> list[str]:
    return [name for name, family in FAMILIES.items() if family.fitted_by_search or family.near(2.0, 1.0)]


def fit_lifetime(lives: Lives, distribution: str = "weibull", shape: float | None = None) -> Fit:
    """Fits one family by maximum likelihood, with its shape held at `shape` if given.

    With a fixed Weibull shape and no failure at all, the scale is the Weibayes bound: the estimate if
    one part were about to fail, which is a 63% lower confidence limit.
    """
    if distribution not in fitted_families():
        raise unknown("distribution to fit", distribution, fitted_families())
    family = FAMILIES[distribution]
    if shape is not None:
        require_number("shape", shape, above=0)
        if "shape" not in family.parameter_names() or family.fitted_by_search:
            raise NoEstimate(f"the {distribution} distribution has no shape to fix")
    if not lives.failures and shape is not None and family is Weibull and lives.last_age:
        return _weibayes(lives, shape)
    _require_evidence(lives, needs_spread=shape is None and len(family.parameter_names()) > 1)

    if family is Weibull and not lives.has_intervals:
        lifetime: Family = weibull_maximum(lives, shape)
    elif family.fitted_by_search:
        lifetime = search(lives, family)
    else:
        lifetime = maximise(lives, _start(lives, family, shape), shape is not None)
    coordinates = Coordinates.around(lifetime, shape is not None, lives)
    losses = coordinates.loss(log_likelihood_of(lives))
    loss, _, hessian = derivatives(losses, origin := np.zeros(len(coordinates.names)))
    if coordinates.ceilings and np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] <= 1e-2:
        hessian = derivatives(lambda steps: losses(steps) - coordinates.log_prior(steps), origin)[2]
    if not np.isfinite(hessian).all() or np.linalg.eigvalsh(hessian)[0] <= 0:
        raise NoEstimate(f"these lives do not determine the {distribution} parameters. {_OFFER}")
    return Fit(lifetime, -loss, lives.units, lives.failures, coordinates, np.linalg.inv(hessian))


def rank_families(lives: Lives, shape: float | None = None) -> tuple[list[Fit], dict[str, str]]:
    """Every family that fits, best AICc first, and the reason for each that does not."""
    fits, failed = [], {}
    for name in fitted_families():
        try:
            fits.append(fit_lifetime(lives, name, shape))
        except NoEstimate as error:
            failed[name] = str(error)
    return sorted(fits, key=lambda fit: fit.aicc), failed


def fit_modes(lives: Lives, distribution: str = "weibull") -> ModeFits:
    if len(lives.modes) < 2:
        raise InputError("a fit by mode needs a mode column that names at least two kinds of failure")
    if lives.has_intervals:
        raise InputError("a fit by mode needs the age of each failure, and this record has intervals")
    fits = {}
    for mode in lives.modes:
        try:
            fits[mode] = fit_lifetime(lives.of_mode(mode), distribution)
        except NoEstimate as error:
            raise NoEstimate(f"mode {mode!r}: {error}") from None
    return ModeFits(fits)


def _require_evidence(lives: Lives, needs_spread: bool) -> None:
    if not lives.failures:
        raise NoEstimate(f"no part failed, so there is no finite estimate of the lifetime. {_OFFER}")
    if needs_spread and lives.lower.max() <= lives.upper.min():
        raise NoEstimate(
            "there is no finite estimate: every failure could be at one age, with no part outliving it, "
            f"so the likelihood grows without limit as lives get more alike. {_OFFER}"
        )


def _start(lives: Lives, family: type[Family], shape: float | None) -> Family:
    """A member near the Weibull that fits when each interval is put at its middle."""
    points = lives.at_midpoints()
    try:
        rough = weibull_maximum(points, shape if family is Weibull else None)
    except NoEstimate:
        rough = weibull_maximum(points, 1.0)
    if (start := family.near(rough.shape, rough.scale)) is None:
        raise NoEstimate(f"the {family.name} distribution has no member near these lives to start a fit from")
    if shape is not None:
        start = start.with_parameters(shape=shape)
    if len(lives.count) > 20_000:  # a sample finds the neighbourhood at a fraction of the cost
        with suppress(NoEstimate):
            return maximise(lives.resampled(np.random.default_rng(0), 10_000), start, shape is not None)
    return start


def _weibayes(lives: Lives, shape: float) -> Fit:
    unit = lives.last_age
    exposure = (lives.count * ((lives.lower / unit) ** shape - (lives.entry / unit) ** shape)).sum()
    lifetime = Weibull(shape, float(unit * exposure ** (1 / shape)))
    coordinates = Coordinates.around(lifetime, fixed_shape=True)
    return Fit(lifetime, log_likelihood_of(lives)(lifetime), lives.units, 0, coordinates, np.array([[shape**-2]]))

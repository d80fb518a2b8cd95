"""Failures that are repaired: the power-law process, Kijima's two models, and renewal as their rival."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from analytic.fitting.doubt import design_effect, plausible_lifetimes
from analytic.fitting.fit import Fit, fit_lifetime
from analytic.fitting.likelihood import NoEstimate, log_likelihood_of, weibull_maximum
from analytic.fitting.lives import Lives
from analytic.fitting.recurrence import Sequences
from analytic.fitting.vehicles import Vehicles
from analytic.lifetimes import Weibull
from analytic.numerics import Array
from analytic.repairs import Process

CLEAR_LEAD = 4.0
"""In AIC."""
_SHARES = np.linspace(0, 1, 41) ** 2
"""The likelihood changes fastest near a q of 0."""


@dataclass(frozen=True)
class ProcessFit:
    """`behind` the best, in AIC, less what shared vehicles overstate."""

    model: str
    parameters: dict[str, float]
    log_likelihood: float
    behind: float

    @property
    def process(self) -> Process:
        shape, scale, q = (self.parameters[name] for name in ("shape", "scale", "q"))
        return Process(Weibull(shape, scale), q, self.model == "kijima2")


class Processes:
    """Each life is a Weibull one that begins at a virtual age, which repairs since the last planned one have left."""

    def __init__(self, lives: Sequences, of_whole_age: bool = False) -> None:
        self._lives, self.of_whole_age = lives, of_whole_age
        self._profile = np.array(list(map(self._log_likelihood, _SHARES)))
        if not np.isfinite(self._profile).any():
            fit_lifetime(self.at(1.0))  # says why
            raise NoEstimate("these failures do not determine a process")
        best = int(self._profile.argmax())
        ends = _SHARES[max(best - 1, 0)], _SHARES[min(best + 1, len(_SHARES) - 1)]
        found = scipy.optimize.minimize_scalar(
            lambda q: min(-self._log_likelihood(q), 1e300), bounds=ends, options={"xatol": 1e-8}
        )
        self.q = float(found.x if -found.fun > self._profile[best] else _SHARES[best])
        self._effect = design_effect(self.fit(self.q), self._vehicles(self.q))

    def at(self, q: float) -> Lives:
        lives, virtual = self._lives, self._lives.virtual_ages(q, self.of_whole_age)
        ends = virtual + lives.age
        return Lives(ends, np.where(lives.failed, ends, np.inf), virtual + lives.entry, np.ones(len(ends)))

    def fit(self, q: float) -> Fit:
        return fit_lifetime(self.at(q))

    @cached_property
    def other(self) -> "Processes":
        """By Kijima's other model."""
        return Processes(self._lives, not self.of_whole_age)

    def compared(self) -> list[ProcessFit]:
        """Best first."""
        fits = []
        first, second = (self.other, self) if self.of_whole_age else (self, self.other)
        models = (
            ("renewal", self, 0.0),
            ("minimal", self, 1.0),
            ("partial", first, first.q),
            ("kijima2", second, second.q),
        )
        for model, own, q in models:
            with suppress(NoEstimate):
                fit = own.fit(q)
                fits.append(
                    (2 * (model in ("partial", "kijima2")) - 2 * fit.log_likelihood / self._effect, model, q, fit)
                )
        fits.sort(key=lambda fitted: fitted[0])
        return [
            ProcessFit(model, fit.parameters | {"q": q}, fit.log_likelihood, loss - fits[0][0])
            for loss, model, q, fit in fits
        ]

    def plausible(self, count: int, seed: int) -> list[Process]:
        """Equally likely processes of partial repair, with any q as likely as another beforehand."""
        weights: Array = np.exp((self._profile - self._profile.max()) / self._effect)
        likely = _SHARES[weights > 1e-4]
        fine = np.linspace(max(likely[0] - 0.05, 0), min(likely[-1] + 0.05, 1), 41)
        weights = np.array(list(map(self._log_likelihood, fine))) / self._effect
        weights = np.exp(weights - weights.max())
        counts = np.diff(np.round(np.cumsum(weights) / weights.sum() * count), prepend=0).astype(int)
        drawn = [
            Process(lifetime, q, self.of_whole_age)
            for place, (q, own) in enumerate(zip(fine.tolist(), counts, strict=True))
            if own
            for lifetime in plausible_lifetimes(self.at(q), self.fit(q), own, seed + place, (), self._vehicles(q))
        ]
        return [drawn[place] for place in np.random.default_rng(seed).permutation(len(drawn))]

    def _vehicles(self, q: float) -> Vehicles | None:
        return Vehicles(self.at(q), self._lives.vehicle, are_repaired=True) if self._lives.vehicle.max() >= 2 else None

    def _log_likelihood(self, q: float) -> float:
        try:
            return log_likelihood_of(lives := self.at(q))(weibull_maximum(lives))
        except NoEstimate:
            return -np.inf

"""What each age would cost under each plausible lifetime. Intervals on ages and savings are read from it."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.casings import Ends, retreads
from analytic.lifetimes import Lifetime
from analytic.numerics import Array, quiet
from analytic.objective import Objective
from analytic.optimum import UNBOUNDED, Bounds

_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class OptimumUncertainty:
    """95% intervals; an infinite age means run to failure.

    saving: of the best age of each plausible lifetime. kept_saving: of the recommended age, which can be negative.
    pays: the share of them under which some age beats running to failure.
    kept_pays: the share under which the recommended age does. resamples: how many there are.
    """

    age: tuple[float, float]
    saving: tuple[float, float]
    kept_saving: tuple[float, float]
    pays: float
    kept_pays: float
    resamples: int


def limits(values: Array, estimate: float | None = None) -> tuple[float, float]:
    """The central 95%, stretched to hold the estimate."""
    low, high = np.quantile(values, [0.025, 0.975], method="inverted_cdf").tolist()
    return (low, high) if estimate is None else (min(low, estimate), max(high, estimate))


class Prospects:
    """Survival on one grid of ages, with a row for each lifetime. The last age stands for running to failure."""

    survival: Array
    _between: Array

    @quiet
    def __init__(
        self,
        lifetimes: Sequence[Lifetime],
        centre: Lifetime,
        bounds: Bounds = UNBOUNDED,
        ages: Sequence[float] = (),
        known: "Prospects | None" = None,
    ) -> None:
        """`centre` spaces the grid, and `ages` are put on it exactly. What is `known` of these lifetimes is reused."""
        self._bounds = bounds
        self._lifetimes = lifetimes
        self._priced: list[tuple[Objective, Array, Array]] = []
        self._stretched: dict[float, Prospects] = {}
        body = centre.age_at(np.append(np.geomspace(1e-6, 1, 220), np.linspace(1, 16, 60)))
        body = body[np.isfinite(body) & (body > 0)]
        median = float(np.median(body))
        wide = median * np.concatenate(
            [np.geomspace(1e-9, 0.02, 40), np.geomspace(0.02, 50, 240), np.geomspace(50, 1e7, 60)]
        )
        exact = [age for age in (*ages, bounds.min_age, bounds.max_age) if age and age < math.inf]
        self.ages = np.unique(np.concatenate([[0.0], body, wide, exact]))
        self._middles = (self.ages[1:] + self.ages[:-1]) / 2
        self._survive(1.0, known)

    @quiet
    def _survive(self, stretch: float, known: "Prospects | None" = None) -> None:
        both = np.append(self.ages, self._middles) / stretch
        old = np.append(known.ages, known._middles) if known else np.zeros(0)
        _, places, sources = np.intersect1d(both, old, return_indices=True)
        new = np.delete(np.arange(len(both)), places)
        survival = np.empty((len(self._lifetimes), len(both)))
        ages, columns = both[new], new if known else slice(None)
        for row, lifetime in zip(survival, self._lifetimes, strict=True):
            row[columns] = lifetime.survival(ages)
        survival[np.isnan(survival)] = 0.0
        if known:
            survival[:, places] = np.hstack([known.survival, known._between])[:, sources]
        self.survival, self._between = survival[:, : len(self.ages)], survival[:, len(self.ages) :]

    def integral(self, at_ages: Array | float = 1.0, between: Array | float = 1.0) -> Array:
        """Of survival times a weight, up to each age, by Simpson's rule."""
        ends, areas = self.survival * at_ages, np.zeros(self.survival.shape)
        np.multiply(self._between, 4 * between, out=areas[:, 1:])
        areas[:, 1:] += ends[:, 1:]
        areas[:, 1:] += ends[:, :-1]
        areas[:, 1:] *= np.diff(self.ages) / 6
        return np.cumsum(areas, axis=1, out=areas)

    @cached_property
    def lives(self) -> Array:
        return self.integral()

    def _life(self, objective: Objective, price: float) -> tuple[Array, Array, Ends]:
        """The mean charge, with the part paid for at the start, the mean length, and how it ends."""
        grids = self.ages, self._middles
        worths = [objective.worth(ages) for ages in grids]
        use = [np.maximum(objective.use_phase.at(ages), 0) * worth for ages, worth in zip(grids, worths, strict=True)]
        used = self.integral(*use) if np.any(use[0]) or np.any(use[1]) else 0.0
        length, pulled, failed = self.lives, self.survival, 1 - self.survival
        if objective.discount:
            length, pulled = self.integral(*worths), self.survival * worths[0]
            failed = np.maximum(1 - pulled - objective.discount * length, 0)
        return price + objective.visit + objective.failure * failed + used, length, (failed, pulled)

    def _retreads(self, stretch: float) -> "Prospects":
        if stretch != 1 and stretch not in self._stretched:
            other = self._stretched[stretch] = copy(self)
            other._survive(stretch)
            other.lives = other.integral()
        return self._stretched.get(stretch, self)

    def totals(self, objective: Objective) -> tuple[Array, Array]:
        """The mean charge and length of a life, or of all a casing's lives, when each is ended at each age."""
        if (found := next((own for own in self._priced if own[0] is objective), None)) is None:
            charges, lives, ends = self._life(objective, objective.replacement)
            if casing := objective.casing:
                more, longer, worn = self._retreads(casing.life_factor)._life(
                    objective.of_a_retread, objective.retread_price
                )
                number = retreads(casing, self.ages, ends, worn)
                charges, lives = charges + number * more, lives + number * longer
            if objective.discount:
                charges = charges - objective.discount * objective.planned * lives
            found = objective, charges, lives
            self._priced = [found, *self._priced[:1]]
        return found[1:]

    @quiet
    def rates(self, objective: Objective) -> Array:
        return np.divide(*self.totals(objective))

    def place_of(self, age: float | None) -> int:
        return -1 if age is None or age == math.inf else int(np.abs(self.ages - age).argmin())

    def rate_of_mix(self, objective: Objective, ages: Array, shares: Array) -> Array:
        """Under each lifetime, when these shares of the parts are meant to come off at these ages."""
        place = np.minimum(np.interp(ages, self.ages, np.arange(len(self.ages))), len(self.ages) - 1.000001)
        weights = np.bincount(place.astype(int), shares * (1 - place % 1), len(self.ages))
        weights += np.bincount(place.astype(int) + 1, shares * (place % 1), len(self.ages))
        charges, lives = self.totals(objective)
        return charges @ weights / (lives @ weights)

    @cached_property
    def allowed(self) -> Array:
        bounds = self._bounds
        within = (self.ages >= (bounds.min_age or 0)) & (self.ages <= (bounds.max_age or math.inf))
        return within & (1 - self.survival <= (bounds.max_failure_probability or 1))

    @quiet
    def best(self, rates: Array) -> tuple[Array, Array]:
        """Each lifetime's best age within the bounds, and its rate."""
        allowed, rows = self.allowed, np.arange(len(rates))
        places = np.where(allowed, np.nan_to_num(rates, nan=np.inf, posinf=np.inf), np.inf).argmin(axis=1).clip(1)
        lowest = rates[rows, places]
        never = allowed[:, -1] & (lowest >= rates[:, -1] * (1 - _NEGLIGIBLE))
        # The age lies at the foot of the parabola through the three lowest points.
        near = np.minimum(places[:, None] + [-1, 0, 1], len(self.ages) - 1)
        ages, slopes = self.ages[near], np.diff(rates[rows[:, None], near]) / np.diff(self.ages[near])
        foot = (ages[:, 0] + ages[:, 1] + (ages[:, 2] - ages[:, 0]) * slopes[:, 0] / (slopes[:, 0] - slopes[:, 1])) / 2
        is_inside = np.broadcast_to(allowed, rates.shape)[rows[:, None], near].all(axis=1) & np.isfinite(foot)
        return np.where(never, np.inf, np.where(is_inside, foot, ages[:, 1])), np.where(never, rates[:, -1], lowest)

    def regrets(self, objective: Objective, age: float | None) -> Array:
        """The share by which this age is dearer than each lifetime's own best."""
        rates = self.rates(objective)
        return rates[:, self.place_of(age)] / self.best(rates)[1] - 1

    @quiet
    def uncertainty(self, objective: Objective | Array, kept_age: float | None) -> OptimumUncertainty:
        """Of an objective, or of its rates. The first lifetime is the estimate, which each interval holds."""
        rates = self.rates(objective) if isinstance(objective, Objective) else objective
        ages, lowest = self.best(rates)
        saving, kept = rates[:, -1] - lowest, rates[:, -1] - rates[:, self.place_of(kept_age)]
        age, saved, kept_saved = (limits(values[1:], float(values[0])) for values in (ages, saving, kept))
        pays, kept_pays = (float(np.mean(values[1:] > _NEGLIGIBLE * rates[1:, -1])) for values in (saving, kept))
        return OptimumUncertainty(age, saved, kept_saved, pays, kept_pays, len(rates) - 1)

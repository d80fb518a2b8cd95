"""The likelihood of wear readings, with each part's life integrated out on a grid of its own."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from analytic.numerics import Array, quiet

CENTRE, SPREAD, ERROR, CUT, DEPTH, POWER, BREAK_IN, SLOPES = range(8)
"""The places of the estimates; those of any covariates begin at SLOPES. All but DEPTH and BREAK_IN are logarithms.

CUT: the share of the allowance at which the fleet takes parts off. DEPTH: the power of the allowance that life follows.
POWER: that of age which wear follows. BREAK_IN: the share of the usual allowance that goes at once.
A straight path holds those two at 0.
"""
_STRAYS, _EDGE, _KEPT_ON = 0.005, 0.03, 0.002
"""Assumed: the share of parts with a wrong reading; the scatter of the cut; the share of parts left on past it."""
NODES = 48
_EDGES = np.polynomial.hermite_e.hermegauss(5)


@dataclass(frozen=True, eq=False)
class Readings:
    """`part`, `age` and `worn` have an element for each reading, sorted by part and age; `worn` runs towards the limit.

    For each part: its `allowance` from new to the limit, and the age to which it had to last to be `seen` at all.
    """

    part: Array
    age: Array
    worn: Array
    allowance: Array
    seen: Array
    step: float
    covariates: Array | None = None
    """For each part, how far they lie from the values at which the life is wanted."""

    def centres(self, at: Array) -> Array:
        own = 0.0 if self.covariates is None else self.covariates @ at[SLOPES:]
        return np.asarray(at[CENTRE] + at[DEPTH] * self.depths + own)

    def take(self, chosen: Array) -> "Readings":
        return replace(self, part=self.part[chosen], age=self.age[chosen], worn=self.worn[chosen])

    def total(self, values: Array) -> Array:
        """The sum over each part's readings, of a value or of a row of them."""
        totals, (parts, starts) = np.zeros((len(self.allowance), *values.shape[1:])), self._starts
        totals[parts] = values if len(starts) == len(values) else np.add.reduceat(values, starts)
        return totals

    @cached_property
    def _starts(self) -> tuple[Array, Array]:
        return np.unique(self.part, return_index=True)

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.part, minlength=len(self.allowance))

    @cached_property
    def is_last(self) -> Array:
        return np.append(np.diff(self.part) != 0, True)[: len(self.part)]

    @cached_property
    def depths(self) -> Array:
        logs = np.log(self.allowance)
        return logs - logs.mean()

    @cached_property
    def most_worn(self) -> Array:
        worn = np.zeros(len(self.allowance))
        worn[self.part[self.is_last]] = self.worn[self.is_last]
        return worn

    @cached_property
    def is_telling(self) -> Array:
        """The parts whose wear stands clear of the rounding."""
        return self.most_worn > np.maximum(2 * self.step, 0.03 * self.allowance)


def _density(z: Array) -> Array:
    return np.exp(-z * z / 2 - math.log(2 * math.pi) / 2)


class Grid:
    """Log lives for each part, where its readings and the population both allow them."""

    @quiet
    def __init__(self, readings: Readings, distribution: str, at: Array) -> None:
        self.readings, self.distribution = readings, distribution
        power, error = math.exp(at[POWER]), math.exp(at[ERROR])
        ages = readings.age**power
        squares = readings.total(ages**2)
        at_once = self._at_once(at[BREAK_IN])
        slope = np.nan_to_num(readings.total(ages * (readings.worn - at_once)) / squares)
        reach = (6 * error + readings.step) / np.sqrt(squares)
        low, high = (
            np.log((readings.allowance - at_once) / np.maximum(slope + values, 0)) / power for values in (reach, -reach)
        )
        centre, spread = readings.centres(at), math.exp(at[SPREAD])
        first, last = (centre + spread * value for value in ((-7, 7) if distribution == "lognormal" else (-12, 4)))
        low = np.minimum(np.nan_to_num(low, nan=-np.inf, posinf=np.inf), last - spread)
        high = np.minimum(np.nan_to_num(high, nan=np.inf, posinf=np.inf), last)
        low = np.where(high > first + spread, np.maximum(low, first), np.maximum(low, high - 2))
        self.width = (high - low) / NODES
        self.logs = low[:, None] + self.width[:, None] * (np.arange(NODES) + 0.5)

    def _at_once(self, share: float) -> float:
        return min(share * float(self.readings.allowance.mean()), 0.9 * float(self.readings.allowance.min()))

    def _log_shares(self, readings: Readings, at: Array) -> Array:
        return math.exp(at[POWER]) * (np.log(readings.age)[:, None] - self.logs[readings.part])

    def expected(self, readings: Readings, at: Array) -> Array:
        at_once = self._at_once(at[BREAK_IN])
        return at_once + (readings.allowance[readings.part, None] - at_once) * np.exp(self._log_shares(readings, at))

    def _read(self, at: Array) -> tuple[Array, Array]:
        """By how many errors each reading lies above what each node expects, and its density there."""
        readings, error = self.readings, math.exp(at[ERROR])
        misses = (readings.worn[:, None] - self.expected(readings, at)) / error
        if not (half := readings.step / 2 / error):
            return misses, -(misses**2) / 2 - math.log(error * math.sqrt(2 * math.pi))
        gap = np.abs(misses)
        return misses, np.log(
            (scipy.special.ndtr(half - gap) - scipy.special.ndtr(-half - gap)) / readings.step + 1e-300
        )

    def _past_the_cut(self, at: Array) -> Array:
        return np.clip((at[CUT] + self.logs - np.log(self.readings.seen)[:, None]) / _EDGE, -9, 9)

    def _standard(self, at: Array) -> Array:
        return (self.logs - self.readings.centres(at)[:, None]) / math.exp(at[SPREAD])

    def log_population(self, at: Array) -> Array:
        z = self._standard(at)
        logs = -z * z / 2 - math.log(2 * math.pi) / 2 if self.distribution == "lognormal" else z - np.exp(z)
        return logs - at[SPREAD]

    def _seen(self, at: Array) -> tuple[Array, Array, Array]:
        """The chance that a part like each lasts to be seen, with its derivatives in the centre and the spread."""
        (edges, weights), spread = _EDGES, math.exp(at[SPREAD])
        needed = np.log(self.readings.seen) - at[CUT] - self.readings.centres(at)
        z = np.clip((needed[:, None] + _EDGE * edges) / spread, -40, 40)
        if self.distribution == "lognormal":
            lasting, density, slope = scipy.special.ndtr(-z), _density(z), -z
        else:
            lasting, density, slope = np.exp(-np.exp(z)), np.exp(z - np.exp(z)), 1 - np.exp(z)
        weights, mixed = (1 - _KEPT_ON) * weights / weights.sum(), -(slope * z + 1)
        first = np.array([np.ones_like(z) / spread, z]) * density @ weights
        second = np.array([[-slope / spread**2, mixed / spread], [mixed / spread, mixed * z]]) * density @ weights
        return _KEPT_ON + lasting @ weights, first, second

    def _weighed(self, at: Array, read: Array, log_population: Array) -> tuple[Array, Array, Array]:
        """Each part's chance of each life, the logarithm of what that was divided by, and the chance of the cut."""
        kept = _KEPT_ON + (1 - _KEPT_ON) * scipy.special.ndtr(self._past_the_cut(at))
        logs = self.readings.total(read) + log_population
        weights = np.exp(np.maximum(logs - (highest := logs.max(axis=1))[:, None], -200)) * kept
        totals = weights.sum(axis=1)
        return weights / totals[:, None], np.log(totals * self.width) + highest, kept

    def posterior(self, at: Array, populations: Array) -> Array:
        """Each part's chance of each life, if the population is any of these."""
        population = sum(np.exp(self.log_population(own)) for own in populations)
        return self._weighed(at, self._read(at)[1], np.log(population + 1e-300))[0]

    def _with_strays(self, integral: Array, seen: Array) -> tuple[Array, Array]:
        """Each part's log-likelihood, and the chance that its readings are sound."""
        sound, counts = integral + math.log(1 - _STRAYS) - np.log(seen), self.readings.counts
        either = np.logaddexp(sound, math.log(_STRAYS) - counts * np.log(self.readings.allowance))
        return np.where(counts > 0, either, 0.0), np.exp(sound - either) * (counts > 0)

    @quiet
    def log_likelihoods(self, at: Array) -> tuple[Array, Array]:
        """As `_with_strays`."""
        return self._with_strays(self._weighed(at, self._read(at)[1], self.log_population(at))[1], self._seen(at)[0])

    def _slopes_of_reading(self, at: Array, misses: Array, read: Array, bend: int | None) -> tuple[list[Array], ...]:
        """Of each part's log density in the error and any bend: the first derivatives, then the second ones."""
        readings, error = self.readings, math.exp(at[ERROR])
        if half := readings.step / 2 / error:
            ends = half - misses, -half - misses
            upper, lower = (np.exp(-end * end / 2 - read) / (readings.step * math.sqrt(2 * math.pi)) for end in ends)
            by_error, by_miss = ends[1] * lower - ends[0] * upper, lower - upper
            upper, lower = upper * (1 - ends[0] ** 2), lower * (1 - ends[1] ** 2)
            twice, crossed = ends[0] * upper - ends[1] * lower - by_error**2, upper - lower - by_error * by_miss
        else:
            by_error, by_miss, twice, crossed = misses**2 - 1, -misses, -2 * misses**2, 2 * misses
        first, second = [by_error], [twice]
        if bend:
            logs, at_once = self._log_shares(readings, at), self._at_once(at[BREAK_IN])
            if bend == POWER:
                moved = (at_once - readings.allowance[readings.part, None]) * np.exp(logs) * logs / error
                curving = by_miss * moved * (1 + logs)
            else:
                is_free = at_once < 0.9 * readings.allowance.min()
                moved, curving = np.expm1(logs) * (is_free * readings.allowance.mean() / error), 0.0
            first.append(by_miss * moved)
            second += [crossed * moved, (by_error - by_miss**2) * moved**2 + curving]
        return [readings.total(values) for values in first], [readings.total(values) for values in second]

    @quiet
    def derivatives(self, at: Array, bend: int | None) -> tuple[float, Array, Array]:
        """The log-likelihood, each part's score in all the estimates, and the Hessian, by Louis's (1982) identity.

        Each part has a centre, spread, cut, error and bend, in this order, of which the estimates are linear maps.
        """
        (misses, read), z, spread = self._read(at), self._standard(at), math.exp(at[SPREAD])
        (weights, integral, kept), past = self._weighed(at, read, self.log_population(at)), self._past_the_cut(at)
        slope, curve = (-z, -1.0) if self.distribution == "lognormal" else (1 - np.exp(z), -np.exp(z))
        by_cut, mixed = (1 - _KEPT_ON) / _EDGE * _density(past) / kept, curve * z + slope
        of_reading, twice_of_reading = self._slopes_of_reading(at, misses, read, bend)
        first = np.stack([-slope / spread, -slope * z - 1, by_cut, *of_reading], axis=1)
        weighted = first * weights[:, None]
        scores, bends = weighted.sum(axis=2), weighted @ first.transpose(0, 2, 1)
        second = [curve / spread**2 + 0 * z, mixed / spread, mixed * z, -by_cut * (past / _EDGE + by_cut)]
        pairs = (0, 0), (0, 1), (1, 1), (2, 2), (3, 3), (3, 4), (4, 4)
        for (row, column), values in zip(pairs, second + twice_of_reading, strict=False):
            bends[:, row, column] = bends[:, column, row] = bends[:, row, column] + np.vecdot(weights, values)
        bends -= scores[:, :, None] * scores[:, None]

        seen, rise, bow = self._seen(at)
        like = [0, 1, 0]  # a later cut lets as many be seen as a longer life does
        rise = (rise / seen).T[:, like]
        scores[:, :3] -= rise
        bends[:, :3, :3] -= (bow / seen).T[:, like][:, :, like] - rise[:, :, None] * rise[:, None]

        values, sound = self._with_strays(integral, seen)
        bends = sound[:, None, None] * (bends + (1 - sound[:, None, None]) * scores[:, :, None] * scores[:, None])
        own = np.zeros((*scores.shape, len(at)))
        own[:, range(scores.shape[1]), [CENTRE, SPREAD, CUT, ERROR, *filter(None, [bend])]] = 1.0
        own[:, 0, DEPTH] = self.readings.depths
        own[:, 0, SLOPES:] = 0.0 if self.readings.covariates is None else self.readings.covariates
        is_sound = sound > 1e-30
        hessian = np.tensordot(own[is_sound], (bends @ own)[is_sound], axes=([0, 1], [0, 1]))
        return float(values.sum()), np.where(is_sound, sound * np.einsum("pa,pak->kp", scores, own), 0.0), hessian

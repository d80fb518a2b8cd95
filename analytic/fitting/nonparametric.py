"""Survival with no fitted family: Kaplan-Meier, and Turnbull where failures lie in intervals."""

from dataclasses import dataclass

import numpy as np
import scipy

from analytic.fitting.lives import Lives
from analytic.lifetimes import Empirical
from analytic.numerics import Array, quiet


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """Survival drops to `survival[i]` between `starts[i]` and `ages[i]`, which are equal at a known age.

    It is known up to `last_age`. Under Turnbull, `failures` and `at_risk` are expected numbers.
    """

    starts: Array
    ages: Array
    survival: Array
    failures: Array
    at_risk: Array
    last_age: float

    @property
    @quiet
    def greenwood(self) -> Array:
        """The variance that each step adds to ln R."""
        left = self.at_risk - self.failures
        return np.where(left > 1e-9, self.failures / (self.at_risk * left), 0.0)

    @quiet
    def band(self) -> tuple[Array, Array]:
        """Pointwise 95% limits on the log-log scale, which keeps them within [0, 1]."""
        reach = np.exp(scipy.special.ndtri(0.975) * np.sqrt(np.cumsum(self.greenwood)) / -np.log(self.survival))
        low, high = self.survival**reach, self.survival ** (1 / reach)
        gone = self.survival <= 0
        before = np.concatenate([[1.0], high])[:-1]
        return np.where(gone, 0.0, low), np.where(gone, before * scipy.special.betaincinv(1, self.at_risk, 0.975), high)

    def trusted(self, units: int) -> "SurvivalCurve":
        """Without the last failures, if so few parts were then at risk that each stands for a large share of all."""
        before = np.append(1.0, self.survival)[:-1]
        is_sound = before <= self.at_risk * max(0.08, 4 / units)
        if not len(is_sound) or is_sound[-1]:
            return self
        count = len(is_sound) - int(np.argmax(is_sound[::-1])) if is_sound.any() else 0
        columns = (self.starts, self.ages, self.survival, self.failures, self.at_risk)
        starts, ages, survival, failures, at_risk = (column[:count] for column in columns)
        end = max(float(self.starts[count]) * (1 - 1e-9), float(ages.max(initial=0)))
        return SurvivalCurve(starts, ages, survival, failures, at_risk, end)

    def empirical(self) -> Empirical:
        """The curve as a lifetime. Failures known only to an interval are spread evenly across it."""
        if (self.starts == self.ages).all():
            return Empirical(self.ages, self.survival, self.last_age)
        shares = (np.arange(32) + 0.5) / 32
        ages = self.starts[:, None] + (self.ages - self.starts)[:, None] * shares
        before = np.concatenate([[1.0], self.survival[:-1]])
        surviving = self.survival[:, None] + (before - self.survival)[:, None] * np.arange(31, -1, -1) / 32
        return Empirical(ages.ravel(), surviving.ravel(), self.last_age)


def survival_curve(lives: Lives, roughly: bool = False) -> SurvivalCurve:
    """`roughly` ends Turnbull's iteration once it moves by a twentieth of a part, which is enough for a resample."""
    return _turnbull(lives, 0.05 / lives.units if roughly else 1e-8) if lives.has_intervals else _kaplan_meier(lives)


def count_below(values: Array, counts: Array, ages: Array, inclusive: bool = False) -> Array:
    """For each age, the total count of the values below it."""
    order = np.argsort(values)
    totals = np.concatenate([[0.0], np.cumsum(counts[order])])
    return totals[np.searchsorted(values[order], ages, side="right" if inclusive else "left")]


def _kaplan_meier(lives: Lives) -> SurvivalCurve:
    """A part is at risk at the ages in (entry, exit]."""
    last_age = _watched_until(lives)
    known = lives.failed & (lives.lower <= last_age)
    ages, step = np.unique(lives.lower[known], return_inverse=True)
    failures = np.bincount(step, lives.count[known], minlength=len(ages))
    at_risk = count_below(lives.entry, lives.count, ages) - count_below(lives.lower, lives.count, ages)
    survival = np.cumprod(1 - failures / at_risk)
    reached = np.concatenate([[1.0], survival])[:-1] > 0
    ages = ages[reached]
    return SurvivalCurve(ages, ages, survival[reached], failures[reached], at_risk[reached], last_age)


def _watched_until(lives: Lives) -> float:
    """The end of the first unbroken stretch of ages at which some part was being watched."""
    if not lives.entry.any():
        return lives.last_age
    watched = lives.take(lives.lower > lives.entry)
    order = np.argsort(watched.entry)
    reach = np.maximum.accumulate(watched.lower[order])
    gaps = np.flatnonzero(watched.entry[order][1:] > reach[:-1])
    return float(reach[gaps[0]]) if len(gaps) else lives.last_age


def _turnbull(lives: Lives, tolerance: float) -> SurvivalCurve:
    """Turnbull's (1976) self-consistent estimate, with Frydman's (1994) intervals under truncation."""
    points = np.unique(np.concatenate([lives.lower, lives.upper, lives.entry, [np.inf]]))
    # Cell 2i is the age points[i], and cell 2i + 1 the open stretch after it.
    first = 2 * np.searchsorted(points, lives.lower) + ~lives.exact
    last = 2 * np.searchsorted(points, lives.upper)
    entry = 2 * np.searchsorted(points, lives.entry)
    lefts, rights = np.unique(first), np.union1d(last, entry[lives.entry > 0])
    ends = rights[np.searchsorted(rights, lefts)]
    innermost = np.append(ends[:-1] != ends[1:], True)
    lefts, ends = lefts[innermost], ends[innermost]
    start, stop = np.searchsorted(lefts, first), np.searchsorted(ends, last, side="right")
    entered, size = np.searchsorted(lefts, entry, side="right"), len(lefts)

    mass = np.full(size, 1 / size)
    for _ in range(max(50, min(1000, 50_000_000 // len(first)))):
        beyond = _convex_minorant_step(np.append(np.cumsum(mass[::-1])[::-1], 0.0), start, stop, entered, lives.count)
        previous, mass = mass, -np.diff(beyond)
        inside = lives.count / np.maximum(beyond[start] - beyond[stop], 1e-300)
        seen = mass * np.cumsum(np.bincount(start, inside, size + 1) - np.bincount(stop, inside, size + 1))[:-1]
        seen = np.maximum(seen, 0.0)
        at_risk = np.cumsum(np.bincount(entered, lives.count, size + 1))[:-1] - (np.cumsum(seen) - seen)
        survival = np.cumprod(1 - np.clip(seen / np.maximum(at_risk, 1e-300), 0, 1))
        survival[-1] = 0.0
        mass = -np.diff(np.append(1.0, survival))
        if np.abs(mass - previous).max() < tolerance:
            break
    starts, ages = points[lefts // 2], points[ends // 2]
    kept = np.isfinite(ages) & (mass > 1e-12)
    return SurvivalCurve(starts[kept], ages[kept], survival[kept], seen[kept], at_risk[kept], lives.last_age)


@quiet
def _convex_minorant_step(beyond: Array, start: Array, stop: Array, entered: Array, count: Array) -> Array:
    """A Newton step on the cumulative hazard, kept rising (Wellner and Zhan 1997; Pan 1999).

    Self-consistency alone takes thousands of rounds where intervals overlap widely. `beyond` is the survival before
    each cell and after the last, and each life fails in the cells from `start` to just before `stop`.
    """
    size = len(beyond)
    if size < 3:
        return beyond

    def log_likelihood(hazard: Array) -> float:
        return float(count @ (hazard[entered] - hazard[start] + np.log(-np.expm1(hazard[start] - hazard[stop]))))

    hazard = np.append(-np.log(np.clip(beyond[:-1], 1e-200, 1)), np.inf)
    odds = 1 / np.expm1(hazard[stop] - hazard[start])
    gain, bend = count * odds, count * odds * (1 + odds)
    slope = np.bincount(stop, gain, size) - np.bincount(start, gain + count, size) + np.bincount(entered, count, size)
    weights = (np.bincount(stop, bend, size) + np.bincount(start, bend, size))[1:-1] + 1e-9
    aim = hazard[1:-1] + slope[1:-1] / weights
    if not np.isfinite(aim).all():
        return beyond
    step = np.concatenate(
        [[0], np.clip(scipy.optimize.isotonic_regression(aim, weights=weights).x, 0, 460) - hazard[1:-1], [0]]
    )
    reached = log_likelihood(hazard)
    for share in (1, 1 / 2, 1 / 4, 1 / 16):
        if log_likelihood(hazard + share * step) > reached:
            return np.exp(-np.maximum.accumulate(hazard + share * step))
    return beyond

"""Does the fitted family describe the record? An Anderson-Darling test with a bootstrap p-value."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from analytic.fitting.fit import Fit
from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.lives import Lives
from analytic.fitting.nonparametric import count_below, survival_curve
from analytic.lifetimes import Lifetime
from analytic.numerics import Array

MOST_UNITS = 5_000
"""Larger records are tested on a random sample of this many parts."""


@dataclass(frozen=True)
class GoodnessOfFit:
    """`p_value` is None when the record allows no valid test, and `note` says why."""

    statistic: float | None
    p_value: float | None
    resamples: int = 0
    note: str = ""

    @property
    def rejected(self) -> bool:
        return self.p_value is not None and self.p_value <= 0.05


def anderson_darling(lives: Lives, lifetime: Lifetime) -> float:
    """n ∫ (Fₙ − F)² / (F (1 − F)) dF over the ages watched, with the product-limit estimate as Fₙ.

    For complete lives it is the classical statistic. For inspections it is a sum over their ages.
    """
    curve, start = survival_curve(lives, roughly=True), lifetime.cumulative_hazard(lives.entry.min())

    def fitted(ages: Array) -> Array:
        return np.clip(-np.expm1(start - lifetime.cumulative_hazard(ages)), 1e-15, 1 - 1e-15)

    if lives.has_intervals:
        ages = _inspection_ages(lives)
        model, seen = fitted(ages), 1 - curve.empirical().survival(ages)
        return lives.units * float(((seen - model) ** 2 / (model * (1 - model)) * np.diff(model, prepend=0)).sum())
    edges = np.append(1e-15, fitted(np.append(curve.ages, curve.empirical().known_until)))
    seen = np.append(0.0, 1 - curve.survival)
    pieces = seen**2 * np.diff(np.log(edges)) - (1 - seen) ** 2 * np.diff(np.log1p(-edges)) - np.diff(edges)
    return lives.units * float(pieces.sum())


def goodness_of_fit(lives: Lives, fit: Fit, resamples: int = 499, seed: int = 1, enough: int = 0) -> GoodnessOfFit:
    """Ranks the statistic among records drawn from the fit, censored and rounded like this one and fitted afresh.

    With `enough`, it stops once that many are as large, which is Besag and Clifford's sequential p-value.
    """
    if lives.failures < 3:
        return GoodnessOfFit(None, None, note="fewer than three failures cannot test a distribution")
    if not lives.is_whole:
        return GoodnessOfFit(None, None, note="the test needs whole numbers of parts, and these are weights")
    rng = np.random.default_rng(seed)
    lifetime, note = fit.lifetime, ""
    if lives.units > MOST_UNITS:
        chosen = rng.choice(lives.units, MOST_UNITS, replace=False)
        rows = lives.take(np.searchsorted(np.cumsum(lives.count), chosen, side="right"))
        lives = Lives(rows.lower, rows.upper, rows.entry, np.ones(MOST_UNITS)).pooled()
        note = f"tested on a random {MOST_UNITS:,} of the parts"
        try:
            lifetime = fit.refit(lives)
        except NoEstimate:
            return GoodnessOfFit(None, None, note=f"a sample of {MOST_UNITS:,} parts holds too few failures")
    observed, draw = anderson_darling(lives, lifetime), _imitator(lives, lifetime)
    drawn = as_large = 0
    for _ in range(resamples):
        imitation = draw(rng)
        try:
            as_large += anderson_darling(imitation, fit.refit(imitation)) >= observed
        except NoEstimate:
            continue
        drawn += 1
        if enough and as_large == enough:
            return GoodnessOfFit(observed, as_large / drawn, drawn, note)
    if drawn < 19:
        return GoodnessOfFit(None, None, note="too few records drawn from this fit can be fitted again")
    return GoodnessOfFit(observed, (as_large + 1) / (drawn + 1), drawn, note)


def _inspection_ages(lives: Lives) -> Array:
    ages = np.union1d(lives.lower, lives.upper)
    return ages[(ages > lives.entry.min()) & np.isfinite(ages)]


def _shares_inspections(lives: Lives) -> bool:
    ages, failed = _inspection_ages(lives), lives.take(lives.failed)
    spanned = np.searchsorted(ages, failed.upper, side="right") - np.searchsorted(ages, failed.lower, side="right")
    return bool((spanned == 1).all())


def _imitator(lives: Lives, lifetime: Lifetime) -> Callable[[np.random.Generator], Lives]:
    """The conditional bootstrap of Davison and Hinkley (1997, section 3.5).

    A survivor keeps the age at which its watch ended. A failed part gets one from the product-limit
    estimate of the censoring ages, given that it is no earlier than the failure.
    """
    units = lives.take(np.repeat(np.arange(len(lives.count)), lives.count.astype(int)))
    seen_until = np.where(units.failed, units.upper, units.lower)
    ones = np.ones(len(seen_until))
    if lives.has_intervals and (units.lower == units.entry)[units.failed].all():
        return partial(_inspected_once, units, seen_until, lifetime)
    ends, ended = np.unique(seen_until[~units.failed & (seen_until > units.entry)], return_counts=True)
    at_risk = count_below(units.entry, ones, ends) - count_below(seen_until, ones, ends, inclusive=True) + ended
    # Capping the hazard lets the last age censor for certain without an infinite sum.
    hazard = np.append(0.0, np.cumsum(-np.log(np.maximum(1 - ended / at_risk, 1e-20))))
    reached = hazard[np.searchsorted(ends, seen_until)]
    inspections = np.append(lives.entry.min(), _inspection_ages(lives)) if lives.has_intervals else None
    inspections = inspections if inspections is not None and _shares_inspections(lives) else None
    ends = np.append(ends, np.inf if inspections is None else inspections[-1])

    def draw(rng: np.random.Generator) -> Lives:
        drawn = ends[np.searchsorted(hazard[1:], reached + rng.standard_exponential(len(ones)))]
        watch = np.where(units.failed, drawn, seen_until)
        life = lifetime.sample(rng, ones.shape, units.entry)
        if step := lives.rounding:  # to the record's own grid
            grid = lives.lower[lives.exact].min()
            life = np.maximum(grid + step * ((life - grid) / step).round(), units.entry + step / 2)
        lower, upper = _on_own_schedule(units, life) if lives.has_intervals else (life, life)
        failed = life <= watch
        if inspections is not None:
            after = np.clip(np.searchsorted(inspections, life), 1, len(inspections) - 1)
            lower, upper = inspections[after - 1], inspections[after]
        imitation = Lives(np.where(failed, lower, watch), np.where(failed, upper, np.inf), units.entry, ones)
        return imitation if inspections is None else imitation.pooled()

    return draw


def _inspected_once(units: Lives, ages: Array, lifetime: Lifetime, rng: np.random.Generator) -> Lives:
    failed = lifetime.sample(rng, ages.shape, units.entry) <= ages
    lower, upper = np.where(failed, units.entry, ages), np.where(failed, ages, np.inf)
    return Lives(lower, upper, units.entry, np.ones(len(ages))).pooled()


def _on_own_schedule(units: Lives, life: Array) -> tuple[Array, Array]:
    """Each part is taken to be inspected as often as its own interval shows, and a survivor as often as is usual."""
    widths = units.upper - units.lower
    usual = np.median(widths[units.failed])
    # The first interval may be cut short by the start of the watch.
    widths = np.where(units.failed & ((units.lower > units.entry) | (widths > usual)), widths, usual)
    seen = np.where(units.failed, units.upper, units.lower)
    upper = seen + widths * np.ceil((life - seen) / np.where(widths > 0, widths, 1))
    return np.where(widths > 0, np.maximum(upper - widths, units.entry), life), np.where(widths > 0, upper, life)

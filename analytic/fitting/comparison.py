"""Do groups of parts have different lives? Rank tests of each pair, which count parts of one vehicle as related."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import chdtrc, stdtrit, xlogy

from analytic.fitting.lives import Lives
from analytic.fitting.nonparametric import count_below, survival_curve
from analytic.numerics import Array, quiet

LEVEL = 0.05
_SHARES = (0.8, 0.2)
"""Of the level: for lives that are longer in one group, and for lives that are more scattered in one."""


@dataclass(frozen=True)
class Pair:
    """`p_value` allows for the number of pairs. `log_hazard_ratio` is Peto's estimate, of the first over the second."""

    first: str
    second: str
    p_value: float
    differ: bool
    log_hazard_ratio: float


@dataclass(frozen=True)
class GroupTest:
    """`p_value` is that of the clearest pair; None if no two groups can be compared."""

    p_value: float | None
    differ: bool
    by_vehicle: bool
    pairs: list[Pair]


def compare_groups(lives: Lives, rows: Mapping[str, Array], vehicles: Array | None = None) -> GroupTest:
    """`rows` are those of each group, and `vehicles` has a code for each row. Holm's rule joins the pairs."""
    tested = []
    for first, second in combinations(rows, 2):
        both = np.append(rows[first], rows[second])
        pair, is_first = lives.take(both), np.arange(len(both)) < len(rows[first])
        if pair.failures and (found := _test(pair, is_first, None if vehicles is None else vehicles[both])):
            tested.append((*found, first, second))
    pairs, highest = [], 0.0
    for place, (p_value, ratio, first, second) in enumerate(sorted(tested)):
        highest = min(max(highest, p_value * (len(tested) - place)), 1.0)
        pairs.append(Pair(first, second, highest, highest <= LEVEL, ratio))
    return GroupTest(
        pairs[0].p_value if pairs else None, any(pair.differ for pair in pairs), vehicles is not None, pairs
    )


@quiet
def _test(lives: Lives, is_first: Array, vehicles: Array | None) -> tuple[float, float] | None:
    p_values, ratio = list[float](), 0.0
    scores = _interval_scores if lives.has_intervals else _log_rank_scores
    for share, (residuals, variance, statistic) in zip(_SHARES, scores(lives, is_first), strict=False):
        if not variance > 1e-9:
            break
        total, alone = float(lives.count @ residuals), float(lives.count @ residuals**2)
        statistic = total**2 / max(variance, alone) if statistic is None else statistic
        if vehicles is not None and alone:
            # Not centred, so that a handful of vehicles can never make a strong case.
            statistic /= max(float((np.bincount(vehicles, lives.count * residuals) ** 2).sum()) / alone, 1)
        ratio = ratio if p_values else total / variance
        p_values.append(float(chdtrc(1, statistic)) / share)
    return (min(p_values), ratio) if p_values else None


def _log_rank_scores(lives: Lives, is_first: Array) -> Iterator[tuple[Array, float, float | None]]:
    """Lin and Wei's residual of each row, with the variance of their sum: unweighted, then weighted by log hazard."""
    ages, step = np.unique(lives.lower[lives.failed], return_inverse=True)
    failures = np.bincount(step, lives.count[lives.failed])
    at_risk, own = (
        count_below(lives.entry, count, ages) - count_below(lives.lower, count, ages)
        for count in (lives.count, lives.count * is_first)
    )
    share, rise = np.clip(own / at_risk, 0, 1), failures / at_risk
    information = failures * share * (1 - share) * np.where(at_risk > 1, (at_risk - failures) / (at_risk - 1), 0)
    begins, ends = (np.searchsorted(ages, values, side="right") for values in (lives.entry, lives.lower))

    def weighted(weights: Array) -> tuple[Array, float]:
        whole, expected = (np.append(0, np.cumsum(weights * rise * value)) for value in (1, share))
        residuals = expected[ends] - expected[begins] - is_first * (whole[ends] - whole[begins])
        residuals[lives.failed] += weights[step] * (is_first[lives.failed] - share[step])
        return residuals, float(weights**2 @ information)

    residuals, variance = weighted(np.ones(len(ages)))
    expected = np.array([failures @ share, failures @ (1 - share)])
    seen = np.maximum(expected + np.array([1, -1]) * (lives.count @ residuals), 0)
    # The deviance keeps its level where one group expects few failures, and the squared score does not.
    deviance = max(2 * float(xlogy(seen, seen / expected).sum()), 0)
    yield residuals, variance, deviance / (1 / expected).sum() / variance if variance > 0 else None
    lateness = np.log(np.cumsum(rise) - rise / 2)
    yield *weighted(lateness - lateness @ information / variance), None


@quiet
def is_owed_to_vehicles(lives: Lives, is_first: Array, vehicles: Array) -> bool:
    """Whether the difference between two groups is clearly gone, or reversed, on the vehicles that carried both."""
    scores, count = _rank_scores(lives)[1], lives.count

    def centred(values: Array, codes: Array) -> Array:
        return values - (np.bincount(codes, count * values) / np.bincount(codes, count))[codes]

    overall, within = centred(is_first, 0 * vehicles), centred(is_first, vehicles)
    if (shared := len(np.unique(vehicles[np.abs(within) > 1e-9]))) < 5:
        return False
    slope, own = (count @ (values * scores) / (count @ values**2) for values in (overall, within))
    misses = np.bincount(vehicles, count * within * (centred(scores, vehicles) - own * within))
    error = math.sqrt(misses @ misses * shared / (shared - 1)) / (count @ within**2)
    return bool(own / slope < 0.3 and abs(own - slope) > stdtrit(shared - 1, 0.995) * error)


def _rank_scores(lives: Lives) -> tuple[Array, Array]:
    """Finkelstein's log-rank scores on Turnbull's curve, and Wilcoxon's."""
    survival = survival_curve(lives, roughly=True).empirical().survival
    before, entered = survival(lives.lower * (1 - 1e-12 * lives.exact)), survival(lives.entry)
    after = np.where(lives.failed, survival(lives.upper), 0.0)
    log_rank = (xlogy(before, before) - xlogy(after, after)) / (before - after) - np.log(entered)
    return np.nan_to_num(log_rank, posinf=0, neginf=0), before + after - entered


def _interval_scores(lives: Lives, is_first: Array) -> Iterator[tuple[Array, float, float | None]]:
    """The log-rank scores, then what Wilcoxon's add to them."""
    log_rank, wilcoxon = _rank_scores(lives)
    overlap = lives.count @ (wilcoxon * log_rank) / max(lives.count @ log_rank**2, 1e-300)
    share = float(np.average(is_first, weights=lives.count))
    for scores in (log_rank, wilcoxon - overlap * log_rank):
        yield (is_first - share) * scores, share * (1 - share) * math.fsum(lives.count * scores**2), None

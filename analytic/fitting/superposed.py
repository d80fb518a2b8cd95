"""Several like parts on a machine, whose log does not say which one failed.

A particle filter follows their ages, and so gives the likelihood of a Weibull shape. The mean life follows from the
number of failures.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from analytic.fitting.likelihood import NoEstimate
from analytic.lifetimes import Weibull
from analytic.numerics import Array, quiet
from analytic.repairs import Process

_SHAPES = np.geomspace(0.6, 14, 13)
_MOST_WORK, _MOST_PARTICLES = 1_000_000, 500


@dataclass(frozen=True, eq=False)
class Stream:
    """One machine's `gaps`: up to each failure, and last to the end of its watch.

    new_parts: how many were new when the watch began. The others had been there long enough to have any age.
    """

    gaps: Array
    new_parts: int


def regularity(streams: Sequence[Array]) -> tuple[float, int]:
    """By how many standard errors runs of gaps scatter less than in any order, and for which length of run most.

    Gaps are shuffled within each machine, and also among all, which is the stronger test where machines are alike.
    """
    rng, streams = (
        np.random.default_rng(0),
        [stream[1:500] for stream in streams[:200] if len(stream) > 4 and stream[1:].any()],
    )
    if not streams:
        return 0.0, 1
    lengths, evidence = np.array(list(map(len, streams))), {1: 0.0}
    machine = np.repeat(np.arange(len(streams)), lengths)
    first, place = (np.cumsum(lengths) - lengths)[machine], np.concatenate(list(map(np.arange, lengths)))
    for is_pooled in (True, False):
        gaps = np.concatenate(streams if is_pooled else [stream / stream.mean() for stream in streams])
        if gaps.std() > (1 + 1.5 / math.sqrt(len(gaps))) * gaps.mean():  # like parts that wear give no bursts
            continue
        orders = np.argsort((0 if is_pooled else machine) + rng.random((99, len(gaps))), axis=1)
        sums = values = np.vstack([gaps, gaps[orders]]) / gaps.mean() - 1
        for run in range(2, 17):
            # Each machine's gaps form a ring, so that a few long ones at its start count as much as the rest.
            sums = sums + values[:, first + (place + run - 1) % lengths[machine]]
            if np.count_nonzero(is_long := lengths[machine] > run + (not is_pooled)) >= 20:
                scatter = np.log((sums[:, is_long] ** 2).mean(axis=1) + 1e-12)
                found = float((scatter[1:].mean() - scatter[0]) / max(scatter[1:].std(), 1e-9))
                evidence[run] = max(evidence.get(run, 0.0), found)
    return max(evidence.values()), max(evidence, key=evidence.__getitem__)


def mean_life(streams: Sequence[Stream], parts: int, shape: float) -> float:
    """At which as many failures are expected as were seen."""
    spans, failures = (
        np.array([stream.gaps.sum() for stream in streams]),
        sum(len(stream.gaps) - 1 for stream in streams),
    )
    are_new, unit = (
        np.array([stream.new_parts == parts for stream in streams]),
        Weibull(shape, 1 / math.gamma(1 + 1 / shape)),
    )
    grid = np.linspace(0, 6, 241)
    lag = Process(unit, 0.0).mean_number(grid) - grid if are_new.any() else 0 * grid
    just_fitted = np.array([0 < stream.new_parts < parts for stream in streams])

    def excess(log_mean: float) -> float:
        lives = spans / math.exp(log_mean)
        return float(np.sum(parts * lives + (parts * are_new + just_fitted) * np.interp(lives, grid, lag))) - failures

    usual = math.log(parts * spans.sum() / failures)
    return math.exp(scipy.optimize.brentq(excess, usual - 8, usual + 8))


@quiet
def follow_ages(streams: Sequence[Stream], parts: int, life: Weibull, particles: int) -> tuple[float, list[Array]]:
    """The log-likelihood, and for each machine one likely history: its parts' ages at the start and after each gap."""
    rng, shape, rows = np.random.default_rng(0), life.shape, np.arange(len(streams))[:, None]
    lengths = np.array([len(stream.gaps) for stream in streams])
    ages = rng.gamma(1 / shape, size=(len(streams), particles, parts)) ** (1 / shape)
    ages *= (np.arange(parts) >= np.array([stream.new_parts for stream in streams])[:, None])[:, None]
    total, states, parents = 0.0, [ages], []
    for step in range(lengths.max()):
        is_on, fails = step < lengths, (step < lengths - 1)[:, None]
        gaps = (
            np.array([stream.gaps[step] if on else 0.0 for stream, on in zip(streams, is_on, strict=True)]) / life.scale
        )
        later = ages + gaps[:, None, None] + 1e-9
        exposure = later**shape
        hazards = np.cumsum(exposure / later, axis=2)
        logs = (ages**shape - exposure).sum(axis=2) + fails * np.log(shape / life.scale * hazards[..., -1])
        weights = np.cumsum(np.exp(logs - (highest := logs.max(axis=1, keepdims=True))), axis=1)
        total += float((highest[:, 0] + np.log(weights[:, -1] / particles))[is_on].sum())
        marks = (np.arange(particles) + rng.random()) / particles
        picked = np.searchsorted((weights / weights[:, -1:] + rows).ravel(), marks + rows) - rows * particles
        picked = picked.clip(0, particles - 1)
        ages, hazards = later[rows, picked], hazards[rows, picked]
        failed = (hazards < rng.random((*picked.shape, 1)) * hazards[..., -1:]).sum(axis=2, keepdims=True)
        ages = np.where(fails[..., None] & (np.arange(parts) == failed), 0.0, ages)
        states.append(ages)
        parents.append(picked)
    line, path = np.zeros((len(streams), 1), dtype=int), []
    for state, picked in zip(states[:0:-1], parents[::-1], strict=True):
        path.append(state[rows, line][:, 0])
        line = picked[rows, line]
    histories = life.scale * np.stack([states[0][rows, line][:, 0], *path[::-1]], axis=1)
    return total, [history[: length + 1] for history, length in zip(histories, lengths, strict=True)]


def fit_streams(streams: Sequence[Stream], parts: int, count: int, seed: int) -> tuple[Weibull, float, list[Weibull]]:
    """The likeliest Weibull, its log-likelihood, and equally likely ones."""
    if (failures := sum(len(stream.gaps) - 1 for stream in streams)) < 2 * parts:
        raise NoEstimate(f"{failures} failures are too few to tell the life of one of {parts} parts")

    def weibull(shape: float, mean: float) -> Weibull:
        return Weibull(shape, mean / math.gamma(1 + 1 / shape))

    some = [Stream(stream.gaps[:150], stream.new_parts) for stream in streams]
    some = some[: max(1500 // max(len(stream.gaps) for stream in some), 1)]
    work = len(some) * max(len(stream.gaps) for stream in some) * parts
    particles = int(np.clip(_MOST_WORK / work, 40, _MOST_PARTICLES))
    tried = [weibull(shape, mean_life(some, parts, shape)) for shape in _SHAPES]
    logs = np.array([follow_ages(some, parts, weibull, particles)[0] for weibull in tried])
    best, fine = int(np.argmax(logs)), np.geomspace(_SHAPES[0], _SHAPES[-1], 400)
    near = slice(max(best - 3, 0), best + 3)  # a smooth curve takes out the filter's noise
    smooth = np.polyval(np.polyfit(np.log(_SHAPES[near]), logs[near], min(3, len(logs[near]) - 2)), np.log(fine))
    curve = np.where((fine >= _SHAPES[near][0]) & (fine <= _SHAPES[near][-1]), smooth, np.interp(fine, _SHAPES, logs))
    weights, rng = np.exp(curve - curve.max()), np.random.default_rng(seed)
    shapes = np.interp((rng.permutation(count) + 0.5) / count, np.cumsum(weights) / weights.sum(), fine)
    means = np.interp(fine, _SHAPES, [mean_life(streams, parts, shape) for shape in _SHAPES])
    scatter = np.array([math.gamma(1 + 2 / shape) / math.gamma(1 + 1 / shape) ** 2 - 1 for shape in shapes])
    errors = np.sqrt(scatter / failures + parts * len(streams) / 6 / failures**2)
    drawn = np.interp(shapes, fine, means) * np.exp(errors * rng.standard_normal(count))
    at = int(np.argmax(curve))
    return (
        weibull(float(fine[at]), float(means[at])),
        float(curve[at]),
        list(map(weibull, shapes.tolist(), drawn.tolist())),
    )

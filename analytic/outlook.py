"""What parts of known ages will need in each coming year, by the renewal equation.

Between two failures, planned replacements come like clockwork. So the failures alone are a renewal process, whose
time between events has no jumps, and everything else follows from them by convolution.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from analytic.lifetimes import Lifetime
from analytic.numerics import Array, convolved, deconvolved, evenly_chosen, quiet
from analytic.objective import Objective
from analytic.rates import expected_failures, expected_length, expected_use, rate
from analytic.repairs import Process

_PACES = 12
_MOST_CELLS = 8192
_MOST_VALUES = 4_000_000
_ON_TIME = 1e-9


@dataclass(frozen=True, eq=False)
class Parts:
    """Each one's `age`, the `virtual` age that its repairs have left, and its use in a year."""

    age: Array
    virtual: Array
    pace: Array

    def take(self, chosen: Array) -> "Parts":
        return Parts(self.age[chosen], self.virtual[chosen], self.pace[chosen])


@dataclass(frozen=True, eq=False)
class Outlook:
    """Means by year. `totals` and `present_values` have an entry for each objective."""

    planned: Array
    failures: Array
    totals: dict[str, Array]
    present_values: dict[str, float]


@quiet
def outlook(
    lifetime: Lifetime, objectives: Mapping[str, Objective], parts: Parts, age: float, q: float | None, years: int
) -> Outlook:
    """Parts are replaced at `age`. A failure is replaced too, or with a `q`, repaired."""
    early, late = lifetime.quantile(np.array([0.25, 0.75]))
    finest = 20 * parts.pace.max() / min(late - early, age)
    a_year = max(int(np.clip(finest * years, _MOST_CELLS // 2, _MOST_CELLS) // years), 1)
    edges, cells = np.arange(years * a_year + 1) / a_year, np.zeros((2 + len(objectives), years * a_year))
    paces = np.unique(np.quantile(parts.pace, np.linspace(0, 1, _PACES + 1)[1:], method="inverted_cdf"))
    kinds = np.searchsorted(paces, parts.pace)
    for own in (parts.take(kinds == kind) for kind in range(len(paces))):
        first = _before_a_renewing_failure(lifetime, objectives, own, age, q, edges, _MOST_VALUES // len(paces))
        cells += (
            first if q is not None else first + _after(lifetime, objectives, first[1], age, edges * own.pace.mean())
        )
    times, chances = _first_replacements(lifetime, parts, age, q, years)
    year_of = np.maximum(np.ceil(times - _ON_TIME), 1).astype(int) - 1
    clockwork, yearly = np.bincount(year_of, chances, years), cells.reshape(len(cells), years, -1).sum(axis=2)
    totals, present = {}, {}
    for drift, (name, objective) in zip(cells[2:], objectives.items(), strict=True):
        failure = objective.unplanned(is_repaired=q is not None)
        charges = (
            objective.planned * cells[0]
            + failure * cells[1]
            + drift
            + objective.use_phase.at(0.0) * parts.pace.sum() / a_year
        )
        totals[name] = charges.reshape(years, -1).sum(axis=1) + objective.planned * clockwork
        dated = replace(objective, usage_a_year=1.0)
        present[name] = float(
            charges @ np.diff(dated.annuity(edges)) * a_year + objective.planned * np.sum(chances * dated.worth(times))
        )
    return Outlook(np.maximum(yearly[0] + clockwork, 0).round(12), np.maximum(yearly[1], 0).round(12), totals, present)


@quiet
def value_for_ever(lifetime: Lifetime, objective: Objective, parts: Parts, age: float) -> float:
    """The present value of the rest of each part's life, and of all that follow it."""
    total, kinds = 0.0, np.round(np.log(parts.pace) * 200)
    for own in (parts.take(kinds == kind) for kind in np.unique(kinds)):
        dated, ages = (
            replace(objective, usage_a_year=float(own.pace.mean())),
            np.array([own.age, np.maximum(own.age, age)]),
        )
        lengths, reached = expected_length(lifetime, dated, ages), lifetime.survival(own.age) * dated.worth(own.age)
        length, failed, use = (
            np.where(reached > 1e-9, (upto[1] - upto[0]) / reached, past_due)
            for upto, past_due in (
                (lengths, 0.0),
                (expected_failures(lifetime, dated, ages, lengths), own.age < age),
                (expected_use(lifetime, dated, ages, lengths), 0.0),
            )
        )
        onwards = dated.planned + rate(lifetime, dated, age) / dated.discount
        total += float(np.sum((1 - dated.discount * length) * onwards + dated.failure * failed + use))
    return total


def _unbroken(start: Array, used: Array, age: float) -> tuple[Array, Array]:
    """If no failure ends a part: how many planned replacements there have been, and the age of the one in place."""
    if age == math.inf:
        return np.zeros(np.broadcast(start, used).shape), start + used
    return np.divmod(np.minimum(start, age) + used, age)


def _surviving(lifetime: Lifetime, start: Array, cycles: Array, ages: Array, age: float) -> Array:
    hazard = lifetime.cumulative_hazard
    exposure = hazard(ages) - hazard(np.minimum(start, age)) + np.where(cycles > 0, cycles * hazard(age), 0)
    return np.nan_to_num(np.exp(-exposure))


def _first_replacements(
    lifetime: Lifetime, parts: Parts, age: float, q: float | None, years: int
) -> tuple[Array, Array]:
    """The time and the chance of each planned replacement that comes before any renewing failure."""
    if age == math.inf:
        return np.zeros(0), np.zeros(0)
    cycles, start = np.arange(1, years * parts.pace.max() / age + 2), np.minimum(parts.age, age)[:, None]
    times = (cycles * age - start) / parts.pace[:, None]
    chances = np.ones(times.shape) if q is not None else _surviving(lifetime, start, cycles, np.zeros(1), age)
    return times[times <= years + _ON_TIME], chances[times <= years + _ON_TIME]


def _before_a_renewing_failure(
    lifetime: Lifetime,
    objectives: Mapping[str, Objective],
    parts: Parts,
    age: float,
    q: float | None,
    edges: Array,
    most: int,
) -> Array:
    """Rows for the planned replacements (none yet), the failures, and each objective's drift in use, in each cell."""
    rows, counts = np.unique([parts.age, parts.virtual, parts.pace], axis=1, return_counts=True)
    if (size := max(most // len(edges), 1)) < len(counts):  # evenly spaced parts stand for all
        rows = rows[:, evenly_chosen(counts, size)]
        counts = np.full(size, counts.sum() / size)
    start, virtual, pace = rows[:, :, None]
    cycles, ages = _unbroken(start, pace * edges, age)
    if q is None:
        staying = _surviving(lifetime, start, cycles, ages, age)
        staying[:, 0] = 1.0
        failures = -np.diff(counts @ staying)
    else:
        staying = np.ones(ages.shape)
        failures = np.diff(counts @ _repairs(Process(lifetime, q), start, virtual, cycles, ages, age))
    middles = _unbroken(start, pace * (edges[1:] + edges[:-1]) / 2, age)[1]
    use = (staying[:, 1:] + staying[:, :-1]) / 2 * pace * edges[1]
    drifts = [counts @ (use * _drift(objective, middles)) for objective in objectives.values()]
    return np.array([np.zeros(len(failures)), failures, *drifts])


def _repairs(process: Process, start: Array, virtual: Array, cycles: Array, ages: Array, age: float) -> Array:
    grid = np.linspace(0, age if age < math.inf else ages.max(), 2049 if process.q < 1 else 16_385)
    new, own = process.mean_number(grid), process.mean_number(grid, start, virtual)
    so_far = np.array([np.interp(reached, grid, curve) for reached, curve in zip(ages, own, strict=True)])
    return np.where(cycles > 0, own[:, -1:] + (cycles - 1) * new[-1] + np.interp(ages, grid, new), so_far)


def _drift(objective: Objective, ages: Array) -> Array | float:
    return np.maximum(objective.use_phase.at(ages), 0) - objective.use_phase.at(0.0) if objective.drifts else 0.0


def _after(lifetime: Lifetime, objectives: Mapping[str, Objective], first: Array, age: float, used: Array) -> Array:
    """The same rows, for all that follows the `first` failures. A failure is spread evenly over its cell."""
    step, size, new = used[1], len(first), np.zeros(1)
    cycles, ages = _unbroken(new, used, age)
    staying, reaching = (
        _surviving(lifetime, new, cycles, ages, age),
        lifetime.survival(age) ** np.arange(cycles[-1] + 2),
    )
    whole = np.append(0.0, np.cumsum(reaching))[cycles.astype(int)] * lifetime.limited_moment(1, age)
    within = np.diff(whole + reaching[cycles.astype(int)] * lifetime.limited_moment(1, ages)) / step
    failures = deconvolved(first, np.diff(within, prepend=0))
    kernels = [np.zeros(size + 1)]
    if age < math.inf:
        cell, share = np.divmod(np.minimum(np.arange(1, len(reaching)) * age / step, size), 1)
        for later, part in ((0, 1 - share), (1, share)):
            np.add.at(kernels[0], np.minimum(cell.astype(int) + later, size), reaching[1:] * part)
    kernels += [step * staying * _drift(objective, ages) for objective in objectives.values()]
    planned, *drifts = (convolved(failures, kernel, size) if kernel.any() else np.zeros(size) for kernel in kernels)
    return np.array([planned, failures - first, *drifts])

"""Rules that act only at stops, which come at each multiple of an interval on the odometer.

A part that is fitted after a failure is out of step with the stops, so lives are not alike. The phase at fitting is a
Markov chain: a pull gives phase 0, and a failure its own. A rate is the mean charge over the mean length under the
chain's stationary distribution. The phases are 0 and the middles of equal cells, and ages step by half a cell.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from analytic.lifetimes import Lifetime
from analytic.numerics import Array, quiet
from analytic.objective import Objective

MOST_READINGS, MOST_STOPS = 600, 20_000
_MOST_VALUES = 1_500_000


@dataclass(frozen=True)
class Stops:
    """At each, pull what has reached `age`, or what reads as `worn`: a share of its wear life, read with an `error`.

    `positions` share the visit for whatever is pulled at one stop, and the inspection, if it `is_inspected`.
    """

    interval: float
    age: float = math.inf
    worn: float = math.inf
    error: float = 0.0
    positions: int = 1
    is_inspected: bool = True

    def count(self, lifetime: Lifetime) -> int | None:
        """How many stops a life can span; None if they are too many to follow."""
        reach = self.age
        if reach > 20 * self.interval:
            reach = min(reach, 1.3 * float(lifetime.age_at(12.0)))
        count = reach / self.interval + 2
        return math.ceil(count) if count <= (MOST_STOPS if self.worn == math.inf else MOST_READINGS) else None


class _Lives(NamedTuple):
    """By lifetime, phase and step: the use, and the chance of failing. By stop, that of being pulled."""

    used: Array
    failed: Array
    pulled: Array


@quiet
def stop_rates(
    lifetimes: Sequence[Lifetime], objectives: Sequence[Objective], stops: Stops, fineness: float = 40
) -> Array:
    """A row for each objective and a column for each lifetime. `fineness` is the cells between the quartiles."""
    return priced_totals(stop_totals(lifetimes, objectives, stops, fineness), objectives, stops)


@quiet
def priced_totals(totals: Array, objectives: Sequence[Objective], stops: Stops) -> Array:
    rates, sharing = [], 1.0
    if stops.positions > 1 and any(objective.visit for objective in objectives):
        used, _, _, pulled, _ = totals[-1]
        chance = np.clip(pulled * stops.interval / used, 1e-9, 1)
        sharing = (1 - (1 - chance) ** stops.positions) / (stops.positions * chance)
    for each, (used, use, failed, pulled, retreads) in zip(objectives, totals, strict=False):
        charges = use + each.unplanned(False) * failed + (each.replacement + each.visit * sharing) * pulled
        charges += (each.retread_price - each.replacement) * retreads
        rates.append(charges / used + stops.is_inspected * each.inspection / (stops.interval * stops.positions))
    return np.array(rates)


@quiet
def stop_totals(lifetimes: Sequence[Lifetime], objectives: Sequence[Objective], stops: Stops, fineness: float) -> Array:
    """Of a casing: its use, the charge for that, its failures, its pulls and its retreads, each by lifetime.

    There is such a table for each objective, of which only the casing, the discount and the use phase count. The last
    is undiscounted.
    """
    casing = objectives[0].casing
    stretches = (1.0, casing.life_factor) if casing and casing.life_factor != 1 else (1.0,)
    count = math.ceil((stops.count(lifetimes[0]) or MOST_STOPS) * max(stretches))
    early, late = np.minimum(lifetimes[0].age_at(np.array([0.29, 1.39])), count * stops.interval)
    wanted = fineness * max(stops.interval / max(late - early, 1e-3 * late), 0.3)
    most = math.sqrt(_MOST_VALUES / count / (2 if stops.worn == math.inf else count))
    grid = _Grid(stops, count, int(np.clip(min(wanted, most), 2, 3 * fineness)))
    size = max(_MOST_VALUES // grid.ages.size, 1)
    return np.dstack(
        [
            grid.totals([grid.lives(lifetimes[first : first + size], stretch) for stretch in stretches], objectives)
            for first in range(0, len(lifetimes), size)
        ]
    )


class _Grid:
    """`ages` has a row for each phase, and a column for each half cell on the odometer."""

    def __init__(self, stops: Stops, count: int, cells: int) -> None:
        self.stops, self.count, self.cells, self.step = stops, count, cells, stops.interval / cells / 2
        self.places = np.arange(2 * cells * count + 1) - np.append(0, 2 * np.arange(cells) + 1)[:, None]
        self.ages = np.maximum(self.places, 0) * self.step
        self.middles, self.at_stops = (self.ages[:, 1:] + self.ages[:, :-1]) / 2, self.ages[:, 2 * cells :: 2 * cells]
        self.passed = self._passed()

    def _passed(self) -> Array:
        """The chance of being left on at every stop so far: by phase, stop and, if it is read, wear life."""
        stops, ages = self.stops, self.at_stops
        passed = np.clip((stops.age - ages) / (2 * self.step) + 0.5, 0, 1)  # the share of a cell that is young enough
        passed[0] = ages[0] < stops.age * (1 - 1e-9)
        passed[:, -1] = 0.0
        if stops.worn == math.inf:
            return passed
        lives = np.maximum(self.middles, self.step / 2)[:, None, :]
        error = np.hypot(stops.error, 0.29 * self.step / lives)  # a step holds a range of lives
        return np.cumprod(ndtr((stops.worn - ages[:, :, None] / lives) / error), axis=1) * passed[:, :, None]

    def lives(self, lifetimes: Sequence[Lifetime], stretch: float) -> _Lives:
        ages, width, is_read = self.ages[0] / stretch, 2 * self.cells, self.passed.ndim == 3
        sudden = np.array([lifetime.sudden_hazard(ages) if is_read else np.zeros(len(ages)) for lifetime in lifetimes])
        worn = np.nan_to_num(np.exp(sudden - [lifetime.cumulative_hazard(ages) for lifetime in lifetimes]))
        worn[:, 0], places = 1.0, np.maximum(self.places, 0)
        worn, spared = worn[:, places], np.exp(-sudden)[:, places]
        before = np.concatenate([np.ones_like(self.passed[:, :1]), self.passed[:, :-1]], axis=1)
        ending, steps = -np.diff(worn), np.arange(width * self.count)
        if is_read:
            ending[..., -1] += worn[..., -1]
            reaches = steps >= width * np.arange(1, self.count + 1)[:, None]
            caught = ((before - self.passed) * reaches).transpose(0, 2, 1)
            pulled = (ending.transpose(1, 0, 2) @ caught).transpose(1, 0, 2)
            ending = ending * before[:, steps // width, steps]
        else:
            pulled, ending = worn[..., width::width] * (before - self.passed), ending * before[:, steps // width]
        leaving = ending.copy()
        leaving[..., width - 1 :: width] += pulled
        at_start = np.maximum(1 - np.cumsum(leaving, axis=-1) + leaving, 0)
        first, last = at_start * spared[..., :-1], np.maximum(at_start - ending, 0) * spared[..., 1:]
        return _Lives((first + last) / 2 * np.diff(self.ages), first - last, pulled * spared[..., width::width])

    def _moves(self, failed: Array, pulled: Array) -> Array:
        """From each phase to the next part's."""
        by_cell = failed.reshape(*failed.shape[:2], self.count, self.cells, 2).sum(axis=(2, 4))
        return np.concatenate([pulled.sum(axis=-1, keepdims=True), by_cell], axis=-1)

    def totals(self, kinds: list[_Lives], objectives: Sequence[Objective]) -> Array:
        """`kinds` are the lives of a new part, and last those of a retread."""
        casing = objectives[0].casing
        treads = [kinds[0], *[kinds[-1]] * (casing.most if casing else 0)]
        accepted = (casing.after_failure, casing.after_pull(self.at_stops)) if casing else (0.0, 0.0)

        def going_on(lives: _Lives, worths: Sequence[Array | float] = (1.0, 1.0)) -> Array:
            return self._moves(lives.failed * accepted[0] * worths[0], lives.pulled * accepted[1] * worths[1])

        whole = self._moves(treads[-1].failed, treads[-1].pulled)
        for lives in treads[-2::-1]:  # from the phase of a new casing to that of the next
            whole = self._moves(lives.failed, lives.pulled) + (on := going_on(lives)) @ whole - on
        balance = np.eye(self.cells + 1) - whole + 1
        start = np.linalg.solve(balance.transpose(0, 2, 1), np.ones((*whole.shape[:2], 1)))[..., 0]

        def totals(objective: Objective) -> Array:
            worths = objective.worth(self.middles), objective.worth(self.at_stops)
            use, shares, found = np.maximum(objective.use_phase.at(self.middles), 0) * worths[0], start, 0.0
            for tread, lives in enumerate(treads):
                rolling = use * (casing.use_factor if casing and tread else 1.0)
                parts = lives.used * worths[0], lives.used * rolling, lives.failed * worths[0], lives.pulled * worths[1]
                own = [(part.sum(axis=-1) * shares).sum(axis=-1) for part in parts]
                is_last = tread == len(treads) - 1
                shares = 0 * shares if is_last else (shares[:, None] @ going_on(lives, worths))[:, 0]
                found = found + np.array([*own, shares.sum(axis=-1)])
            return np.asarray(found)

        tables = [totals(objective) for objective in objectives]
        return np.array([*tables, totals(Objective(1.0)) if objectives[-1].discount else tables[-1]])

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
            reach = min(reach, 1.3 * float(_landmarks(lifetime)[2]))
        count = reach / self.interval + 2
        return math.ceil(count) if count <= (MOST_STOPS if self.worn == math.inf else MOST_READINGS) else None


def _landmarks(lifetime: Lifetime) -> Array:
    """The quartiles, and an age that hardly a part reaches."""
    return lifetime.age_at(np.array([0.29, 1.39, 12.0]))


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
    for priced, (used, use, failed, pulled, retreads) in zip(objectives, totals, strict=False):
        charges = use + priced.unplanned(False) * failed + (priced.replacement + priced.visit * sharing) * pulled
        charges += (priced.retread_price - priced.replacement) * retreads
        rates.append(charges / used + stops.is_inspected * priced.inspection / (stops.interval * stops.positions))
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
    early, late = np.minimum(_landmarks(lifetimes[0])[:2], count * stops.interval)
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
        self.is_read = stops.worn < math.inf
        self.left_on, self.caught = self._by_gauge() if self.is_read else self._by_age()
        self._to_cells = np.tile(np.repeat(np.eye(cells), 2, axis=0), (count, 1))

    def _young_enough(self) -> Array:
        """By phase and stop, the share of a cell that its age leaves on."""
        passed = np.clip((self.stops.age - self.at_stops) / (2 * self.step) + 0.5, 0, 1)
        passed[0] = self.at_stops[0] < self.stops.age * (1 - 1e-9)
        passed[:, -1] = 0.0
        return passed

    def _by_age(self) -> tuple[Array, Array]:
        """The chance of being left on until each step, and that of being pulled at each stop, if nothing fails."""
        passed = self._young_enough()
        before = np.column_stack([np.ones(len(passed)), passed[:, :-1]])
        return np.repeat(before, 2 * self.cells, axis=1), before - passed

    def _by_gauge(self) -> tuple[Array, Array]:
        """The same for a part whose wear life ends in each step. A stop matters only to those that it finds worn."""
        stops, width, lives = self.stops, 2 * self.cells, np.maximum(self.middles, self.step / 2)
        error = np.hypot(stops.error, 0.29 * self.step / lives)  # a step holds a range of lives
        limit, by_age = stops.worn / error, 1 / (lives * error)
        left_on, caught = np.ones(lives.shape), np.zeros((len(lives), self.count, lives.shape[1]))
        passed, safe = self._young_enough(), stops.worn - 6 * stops.error
        for stop, is_young in enumerate((passed == 1).all(axis=0)[:-1].tolist()):
            first = width * (stop + 1)
            band = slice(first, math.ceil((first + 2) / safe) + width if is_young and safe > 1e-9 else None)
            passes = ndtr(limit[:, band] - self.at_stops[:, stop, None] * by_age[:, band])
            passes *= left_on[:, band] if is_young else left_on[:, band] * passed[:, stop, None]
            caught[:, stop, band], left_on[:, band] = left_on[:, band] - passes, passes
        return left_on, caught.transpose(0, 2, 1)

    def lives(self, lifetimes: Sequence[Lifetime], stretch: float) -> _Lives:
        ages, width, places = self.ages[0] / stretch, 2 * self.cells, np.maximum(self.places, 0)
        spared = np.ones((len(lifetimes), len(ages)))
        if self.is_read:
            spared = np.exp(-np.array([lifetime.sudden_hazard(ages) for lifetime in lifetimes]))
        worn = np.nan_to_num([lifetime.survival(ages) for lifetime in lifetimes] / spared, posinf=0.0)
        worn[:, 0] = 1.0
        worn, spared = worn[:, places], spared[:, places]
        ending = worn[..., :-1] - worn[..., 1:]
        if self.is_read:
            ending[..., -1] += worn[..., -1]
            pulled = (ending.transpose(1, 0, 2) @ self.caught).transpose(1, 0, 2)
        else:
            pulled = worn[..., width::width] * self.caught
        ending *= self.left_on
        leaving = ending.copy()
        leaving[..., width - 1 :: width] += pulled
        at_start = np.maximum(1 - np.cumsum(leaving, axis=-1) + leaving, 0)
        first, last = at_start * spared[..., :-1], np.maximum(at_start - ending, 0) * spared[..., 1:]
        return _Lives((first + last) * (np.diff(self.ages) / 2), first - last, pulled * spared[..., width::width])

    def _moves(self, failed: Array, pulled: Array) -> Array:
        """From each phase to the next part's."""
        by_cell = (failed.reshape(-1, failed.shape[-1]) @ self._to_cells).reshape(*failed.shape[:2], -1)
        return np.concatenate([pulled.sum(axis=-1, keepdims=True), by_cell], axis=-1)

    def totals(self, kinds: list[_Lives], objectives: Sequence[Objective]) -> Array:
        """`kinds` are the lives of a new part, and last those of a retread."""
        casing = objectives[0].casing
        most = casing.most if casing else 0
        accepted = (casing.after_failure, casing.after_pull(self.at_stops)) if casing else (0.0, 0.0)

        def going_on(lives: _Lives, worths: Sequence[Array | float] = (1.0, 1.0)) -> Array:
            return self._moves(lives.failed * (accepted[0] * worths[0]), lives.pulled * (accepted[1] * worths[1]))

        def by_tread(values: list[Array]) -> list[Array]:
            return [values[0], *[values[-1]] * most]

        moves = by_tread([self._moves(lives.failed, lives.pulled) for lives in kinds])
        onward = by_tread([going_on(lives) for lives in kinds]) if most else []
        whole = moves[-1]
        for tread in reversed(range(most)):  # from the phase of a new casing to that of the next
            whole = moves[tread] + onward[tread] @ whole - onward[tread]
        balance = np.eye(self.cells + 1) - whole + 1
        start = np.linalg.solve(balance.transpose(0, 2, 1), np.ones((*whole.shape[:2], 1)))[..., 0]

        def totals(objective: Objective) -> Array:
            within, at_stop = (objective.worth(ages) + 0 * ages for ages in (self.middles, self.at_stops))
            weights = within, np.maximum(objective.use_phase.at(self.middles), 0) * within, within, at_stop
            sums = by_tread([np.array(list(map(np.vecdot, (lives.used, *lives), weights))) for lives in kinds])
            kept = by_tread([going_on(lives, (within, at_stop)) for lives in kinds]) if objective.discount else onward
            shares, found = start, np.zeros((5, len(start)))
            for tread, own in enumerate(sums):
                rolling = casing.use_factor if casing and tread else 1.0
                found[:4] += np.vecdot(own, shares) * [[1.0], [rolling], [1.0], [1.0]]
                if tread < most:
                    shares = (shares[:, None] @ kept[tread])[:, 0]
                    found[4] += shares.sum(axis=-1)
            return found

        tables = [totals(objective) for objective in objectives]
        return np.array([*tables, totals(Objective(1.0)) if objectives[-1].discount else tables[-1]])

"""Prices records as they arrive and keeps only totals."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from analytic.errors import InputError
from analytic.numerics import Array
from analytic.objective import LinearUse
from sim.discounting import Discounting
from sim.fleet import DAYS_A_YEAR, HOURS_A_DAY
from sim.record import SHELF_COUNTS, Record, prices_of
from sim.world import Plan, beyond_the_record

COUNTS = (
    # of the lives that make the long-run rate
    "lives",
    "lives_failed",
    # over the horizon
    "failures",
    "planned",
    "replacements",
    "stops",
    "inspections",
    "usage",
    "hours_down",
    "hours_waiting_for_spares",
    "hours_waiting_for_bays",
    "hours_in_bays",
    *SHELF_COUNTS,
)
DETAILED_COUNTS = (*COUNTS, "lives_worn_out", "retreads", "scrapped")
"""In a detailed world. Others keep the shorter list, which is what their stored checkpoints hold."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """One replication of one policy.

    measured: for each kind of position, the usage and then each objective's charges of the counted lives,
        and last the discounted usage of each discounted objective.
    counts: a value for each name in COUNTS.
    totals: each objective's charges over the horizon.
    budgets: for each whole year, each objective's charges other than the use phase.
    present: for each discounted objective, the present value of the horizon's charges and of its usage.
    """

    measured: Array
    counts: Array
    totals: Array
    budgets: Array
    present: Array

    def to_list(self) -> list[Any]:
        arrays = (self.measured, self.counts, self.totals, self.budgets, *[self.present] * bool(self.present.size))
        return [array.tolist() for array in arrays]

    @classmethod
    def from_list(cls, values: list[Any]) -> Self:
        measured, counts, totals, budgets, *present = (np.array(value, dtype=float) for value in values)
        return cls(measured, counts, totals, budgets.reshape(-1, len(totals)), np.reshape(present, (-1, 2)))


class Ledger:
    def __init__(self, plan: Plan) -> None:
        self._plan, fleet = plan, plan.world.fleet
        objectives = list(plan.world.objectives.values())
        self._uses = [objective.use_phase for objective in objectives]
        self._prices = np.array(list(map(prices_of, objectives)))
        self._discounting = Discounting(plan) if plan.world.discounted else None
        self._inspection_prices = np.array([objective.inspection for objective in objectives], dtype=float)
        self._kind_of = np.repeat(np.arange(len(fleet.kinds)), [kind.count for kind in fleet.kinds])
        self._measured = np.zeros((len(fleet.kinds), 1 + len(objectives)))
        self._use = np.zeros(1 + len(objectives))
        # A row for each of `prices_of`. Column 0 takes what lies past the horizon.
        self._by_year = np.zeros((6, math.ceil(fleet.days / DAYS_A_YEAR) + 2))
        self._lives_allowed = 100 * plan.lives + 10_000
        self.counts = dict.fromkeys(DETAILED_COUNTS if plan.world.is_detailed else COUNTS, 0.0)

    def add(self, record: Record) -> None:
        age = record.removed - record.fitted
        self._check(age)
        if record.repaired is not None:  # the part's use is counted when it comes off
            age *= ~record.repaired
        self._add_to_rates(record, age)
        self._add_to_horizon(record, age)

    def outcome(self, horizons: Array) -> Outcome:
        """`horizons` holds each vehicle's odometer on the last day."""
        fleet, interval = self._plan.world.fleet, self._plan.policy.inspection_interval
        replaced, failures, stops, hours, _, repairs = self._by_year[:, 1:].sum(axis=1)
        inspections = np.floor(horizons / interval + 1e-9).sum() if interval else 0.0
        self.counts.update(
            failures=failures + repairs,
            planned=replaced - failures,
            replacements=replaced,
            stops=round(stops),
            hours_down=hours,
            inspections=inspections,
            usage=self._use[0],
        )
        measured = self._measured.copy()
        if interval:
            measured[:, 1:] += measured[:, :1] * self._inspection_prices / (interval * fleet.parts_per_vehicle)
        yearly = (self._by_year.T[1:, None, :] * self._prices).sum(axis=2)
        inspecting = inspections * self._inspection_prices
        present = np.zeros((0, 2))
        if self._discounting:
            measured, present = self._discounting.completed(measured)
        return Outcome(
            measured,
            np.array(list(self.counts.values()), dtype=float),
            yearly.sum(axis=0) + inspecting + self._use[1:],
            yearly[: int(fleet.days // DAYS_A_YEAR)] + inspecting * DAYS_A_YEAR / fleet.days,
            present,
        )

    def _check(self, age: Array) -> None:
        plan = self._plan
        if plan.world.known_until < math.inf and age.max() > plan.world.known_until * (1 + 1e-9):
            raise beyond_the_record(plan.policy, plan.world)
        self._lives_allowed -= age.size
        if self._lives_allowed < 0:
            raise InputError(
                f"under {plan.policy.label} the simulation has taken a hundred times the lives expected and "
                "some vehicles still have not finished; give the depot more bays or spares, narrow the "
                "differences between vehicles, or check the policy"
            )

    def _add_to_rates(self, record: Record, age: Array) -> None:
        counted = (record.fitted >= self._plan.begin) & (record.fitted < record.group.end[record.vehicle])
        if (details := record.details) and self._plan.world.counts_casings:
            counted = details.counted
        if details:
            self.counts["lives_worn_out"] += np.count_nonzero(counted & details.worn_out)
        if self._discounting:
            self._discounting.add(record, counted, self._kind_of[record.position])
        for kind, row in enumerate(self._measured):
            chosen = counted if len(self._measured) == 1 else counted & (self._kind_of[record.position] == kind)
            events = np.array([np.count_nonzero(chosen), np.count_nonzero(chosen & record.failed), 0.0, 0.0, 0.0, 0.0])
            if record.repaired is not None:
                events[5] = np.count_nonzero(chosen & record.repaired)
                events[:2] -= events[5]
            if details:
                events[4] = np.count_nonzero(details.tread[chosen])
            if record.share is not None:
                events[2] = record.share[chosen].sum()
                if record.stop is not None:
                    events[3] = HOURS_A_DAY * (record.share * (record.stop.left - record.stop.arrived))[chosen].sum()
            row += self._use_of(age * chosen)
            row[1:] += (self._prices * events).sum(axis=1)
            self.counts["lives"] += events[0]
            self.counts["lives_failed"] += events[1] + events[5]

    def _add_to_horizon(self, record: Record, age: Array) -> None:
        group, fleet = record.group, self._plan.world.fleet
        horizon = group.horizon[record.vehicle]
        reached = horizon - record.fitted
        self._use += self._use_of(np.maximum(np.minimum(reached, age, out=reached), 0, out=reached))
        if fleet.start != "new":
            self._use -= self._use_of(-record.fitted[(record.fitted < 0) & (age > 0)])

        inside, years = record.removed <= horizon, self._by_year.shape[1]
        if record.stop is None:
            year = record.removed / (group.daily_usage[record.vehicle] * DAYS_A_YEAR)
        else:
            year = record.stop.arrived / DAYS_A_YEAR
        year = np.clip(np.ceil(year, out=year), 1, years - 1, out=year).astype(np.intp)
        year *= inside
        self._by_year[0] += np.bincount(year.ravel(), minlength=years)
        self._by_year[1] += np.bincount(year[record.failed], minlength=years)
        if record.repaired is not None:
            self._by_year[[0, 1, 5]] += np.outer([-1, -1, 1], np.bincount(year[record.repaired], minlength=years))
        if details := record.details:
            self._by_year[4] += np.bincount(year[details.retreaded], minlength=years)
            self.counts["retreads"] += np.count_nonzero(inside & details.retreaded)
            self.counts["scrapped"] += np.count_nonzero(inside & details.scrapped)
        if record.share is None or not self._plan.world.counts_stops:
            return
        self._by_year[2] += np.bincount(year, record.share, minlength=years)
        if stop := record.stop:
            moments = np.minimum([stop.arrived, stop.supplied, stop.started, stop.left], fleet.days)
            hours = np.diff(moments, axis=0) * record.share * HOURS_A_DAY
            self._by_year[3] += np.bincount(year, hours.sum(axis=0), minlength=years)
            for name, total in zip(("waiting_for_spares", "waiting_for_bays", "in_bays"), hours, strict=True):
                self.counts[f"hours_{name}"] += total.sum()

    def _use_of(self, ages: Array) -> Array:
        """The sum of these ages, and each objective's use charge for living to them."""
        ages = ages.ravel()
        # einsum, unlike a BLAS dot product, adds in the same order on any number of threads.
        total, squares = ages.sum(), np.einsum("i,i->", ages, ages)
        charges = [
            use.when_new * total + use.slope / 2 * squares if isinstance(use, LinearUse) else use.total(ages).sum()
            for use in self._uses
        ]
        return np.array([total, *charges])

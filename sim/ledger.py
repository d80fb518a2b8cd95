"""Prices records as they arrive and keeps only totals."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from analytic.errors import InputError
from analytic.numerics import Array
from analytic.uses import LinearUse
from sim.discounting import Discounting
from sim.fleet import DAYS_A_YEAR
from sim.record import SHELF_COUNTS, Record, prices_of
from sim.sums import FAILED, HOURS, OTHERS, REPAIRS, REPLACED, STOPS, Sums
from sim.world import Plan, World, beyond_the_record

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
        arrays = (self.measured, self.counts, self.totals, self.budgets, *([self.present] if self.present.size else []))
        return [array.tolist() for array in arrays]

    @classmethod
    def from_list(cls, values: list[Any]) -> Self:
        measured, counts, totals, budgets, *present = (np.array(value, dtype=float) for value in values)
        return cls(
            measured, counts, totals, budgets.reshape(-1, len(totals)), present[0] if present else np.zeros((0, 2))
        )


class Ledger:
    """`add_up` is that of `sim.sums`, or an engine's own that gives the same."""

    def __init__(self, plan: Plan, add_up: Callable[[Sums, Record], None]) -> None:
        self._plan, self._add_up, self._sums = plan, add_up, Sums.of(plan.world)
        self._discounting = Discounting(plan) if plan.world.discounted else None
        uses = enumerate(objective.use_phase for objective in plan.world.objectives.values())
        self._curves = {place: use for place, use in uses if not isinstance(use, LinearUse)}
        # What those use phases charge: a row for each kind of position, and last one for the horizon.
        self._curved = np.zeros((len(plan.world.fleet.kinds) + 1, len(plan.world.objectives)))
        self._harder = plan.world.retreading.use_factor - 1 if plan.world.retreading else 0.0
        self._lives_allowed = 100 * plan.lives + 10_000

    def add(self, record: Record) -> None:
        self._check(record)
        self._add_up(self._sums, record)
        if not (self._discounting or self._curves or self._harder):
            return
        kinds = np.broadcast_to(self._sums.kind_of[record.position], record.age.shape)[record.counted]
        if self._discounting:
            self._discounting.add(record, kinds)
        for place, use in self._curves.items():
            reached, started = record.ages_in_horizon
            self._curved[:, place] += np.bincount(kinds, use.total(record.age[record.counted]), len(self._curved))
            self._curved[-1, place] += use.total(reached).sum() - use.total(started).sum()
        if self._harder and record.details:
            extra = self._harder * (record.details.tread > 0)
            for place, objective in enumerate(self._plan.world.objectives.values()):
                counted = (extra * objective.use_phase.total(record.age))[record.counted]
                self._curved[:, place] += np.bincount(kinds, counted, len(self._curved))
                self._curved[-1, place] += (extra * objective.use_phase.total(record.ages_in_horizon[0])).sum()

    def outcome(self, horizons: Array, shelf: Mapping[str, float]) -> Outcome:
        """`horizons` holds each vehicle's odometer on the last day."""
        world, sums, interval = self._plan.world, self._sums, self._plan.policy.inspection_interval
        fleet, kinds, (prices, inspection_prices) = world.fleet, len(sums.ages), _price_lists(world)
        priced = np.einsum("ij,kj->ik", sums.table, prices)  # unlike a BLAS product, in one order on any machine
        if self._curves or self._harder:
            priced[: kinds + 1] += self._curved
        priced[kinds + 1] = 0.0  # past the horizon
        charges, totals, inspections = priced[:kinds], priced[kinds:].sum(axis=0), 0.0
        budgets = priced[kinds + 2 : kinds + 2 + int(fleet.days // DAYS_A_YEAR)]
        if interval:
            inspections = np.floor(horizons / interval + 1e-9).sum()
            charges += sums.ages[:, :1] * inspection_prices / (interval * fleet.parts_per_vehicle)
            totals += inspections * inspection_prices
            budgets += inspections * inspection_prices * DAYS_A_YEAR / fleet.days
        measured, present = np.concatenate([sums.ages[:, :1], charges], axis=1), np.zeros((0, 2))
        if self._discounting:
            measured, present = self._discounting.completed(measured)
        counts = self._counts(inspections) | dict(shelf)
        return Outcome(
            measured,
            np.array([counts.get(name, 0.0) for name in (DETAILED_COUNTS if world.is_detailed else COUNTS)], float),
            totals,
            budgets,
            present,
        )

    def _counts(self, inspections: float) -> dict[str, float]:
        sums = self._sums
        counted = [sum(column) for column in sums.events.T.tolist()]  # so few that NumPy would be the slower
        seen = [sum(years[1:]) for years in sums.by_year.tolist()]
        return dict(zip(OTHERS, sums.others.tolist(), strict=True)) | {
            "lives": counted[REPLACED],
            "lives_failed": counted[FAILED] + counted[REPAIRS],
            "failures": seen[FAILED] + seen[REPAIRS],
            "planned": seen[REPLACED] - seen[FAILED],
            "replacements": seen[REPLACED],
            "stops": round(seen[STOPS]),
            "hours_down": seen[HOURS],
            "inspections": inspections,
            "usage": sums.horizon[0],
        }

    def _check(self, record: Record) -> None:
        plan = self._plan
        if plan.world.known_until < math.inf and record.age.max() > plan.world.known_until * (1 + 1e-9):
            raise beyond_the_record(plan.policy, plan.world)
        self._lives_allowed -= record.fitted.size
        if self._lives_allowed < 0:
            raise InputError(
                f"under {plan.policy.label} the simulation has taken a hundred times the lives expected and "
                "some vehicles still have not finished; give the depot more bays or spares, narrow the "
                "differences between vehicles, or check the policy"
            )


@lru_cache(maxsize=8)
def _price_lists(world: World) -> tuple[Array, Array]:
    """For each objective: of the columns of `Sums.table`, where use is a straight line; and of an inspection."""
    objectives = world.objectives.values()
    lines = (
        use if isinstance(use := objective.use_phase, LinearUse) else LinearUse(0.0, 0.0) for objective in objectives
    )
    rows = [
        [*prices_of(objective), line.when_new, line.slope / 2]
        for objective, line in zip(objectives, lines, strict=True)
    ]
    return np.array(rows), np.array([objective.inspection for objective in objectives], dtype=float)

"""Prices records for the objectives that are discounted."""

import numpy as np

from analytic.numerics import Array
from analytic.objective import Objective
from sim.fleet import HOURS_A_DAY
from sim.record import Record, prices_of
from sim.world import Plan


class Discounting:
    """For the long-run rate, the clock starts anew at each renewal: a new part, a new casing, or a new block.

    Every renewal is then a sample of the first. The horizon's present value runs on the calendar, from day 0.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, world = plan, plan.world
        self._objectives = [world.objectives[name] for name in world.discounted]
        self._columns = [1 + list(world.objectives).index(name) for name in world.discounted]
        self._rates = np.zeros((2, len(world.fleet.kinds), len(self._objectives)))  # charges, usage
        self._present = np.zeros((len(self._objectives), 2))

    def add(self, record: Record, kinds: Array) -> None:
        """`kinds` are those of the counted lives' positions."""
        plan, fleet, details = self._plan, self._plan.world.fleet, record.details
        age, is_off = record.removed - record.fitted, 1.0 if record.repaired is None else ~record.repaired
        before = np.zeros(age.shape)
        if details and plan.world.retreading:
            before = details.before
        elif plan.period and plan.policy.renews:
            before = record.fitted - np.floor(record.fitted / plan.period + 1e-9) * plan.period
        share = 0.0 if record.share is None else record.share
        hours = HOURS_A_DAY * share * (record.stop.left - record.stop.arrived) if record.stop else 0.0
        retreaded = 0.0 if not details else ~details.scrapped if plan.world.counts_casings else details.retreaded
        events = is_off, record.failed * is_off, share, hours, retreaded, 1.0 - is_off

        casing = plan.world.retreading
        rolling = np.where(details.tread > 0, casing.use_factor, 1.0) if details and casing else 1.0

        # The calendar, as the odometer of a vehicle with the fleet's mean usage.
        pace = fleet.daily_usage / record.group.daily_usage[record.vehicle]
        horizon = record.group.horizon[record.vehicle]
        date = record.stop.arrived * fleet.daily_usage if record.stop else record.removed * pace
        first, last = (np.clip(values, 0, horizon) for values in (record.fitted, record.removed))
        for place, objective in enumerate(self._objectives):
            paid = sum(price * number for price, number in zip(prices_of(objective), events, strict=True))
            usage = objective.annuity(age) * is_off
            charges = (
                paid * objective.worth(age)
                + objective.use_until(age) * is_off * rolling
                + self._inspecting(objective) * usage
            )
            for row, values in zip(self._rates, (charges, usage), strict=True):
                row[:, place] += np.bincount(kinds, (values * objective.worth(before))[record.counted], len(row))

            used = (objective.annuity(last * pace) - objective.annuity(first * pace)) / pace * is_off
            use = rolling * self._use_rate(objective, first - record.fitted, last - record.fitted) + self._inspecting(
                objective
            )
            charges = paid * objective.worth(date) * (record.removed <= horizon) + use * used
            self._present[place] += charges.sum(), used.sum()

    def completed(self, measured: Array) -> tuple[Array, Array]:
        """The ledger's `measured` with these charges in place of its own, and `present`."""
        measured[:, self._columns] = self._rates[0]
        return np.hstack([measured, self._rates[1]]), self._present

    def _inspecting(self, objective: Objective) -> float:
        interval = self._plan.policy.inspection_interval
        return objective.inspection / (interval * self._plan.world.fleet.parts_per_vehicle) if interval else 0.0

    @staticmethod
    def _use_rate(objective: Objective, young: Array, old: Array) -> Array:
        """Its discounted mean between two ages."""
        young, old = np.maximum(young, 0), np.maximum(old, 0)
        length = objective.annuity(old) - objective.annuity(young)
        return (objective.use_until(old) - objective.use_until(young)) / np.where(length > 0, length, np.inf)

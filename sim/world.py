"""What is simulated, and the plan for simulating it under one policy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from analytic.errors import InputError
from analytic.lifetimes import Lifetime
from analytic.numerics import Array, Numbers
from analytic.objective import Objective
from analytic.retreading import Retreading
from sim.fleet import Depot, Fleet, Wear
from sim.policies import Age, Ages, Part, Policy, Repair

Engine: TypeAlias = Literal["simpy", "array", "auto", "compiled"]

MOST_REPAIRS = 1_000
WARM_UP_LIVES = 8
WINDOW_LIVES = 60
LONGEST_PERIOD_LIVES = 1_000
"""A period of more lives than this is not waited for, and counts as never coming."""


@dataclass(frozen=True, eq=False)
class World:
    """kept_by_repair: the share of the age gained since the last repair that the next one leaves, or with
    `repairs_whole_age`, of the whole virtual age.

    kept_by_replacement: the share of the old part's age with which its successor starts.
    settles: False keeps every warm-up short, which will do for a search.
    """

    lifetime: Lifetime
    objectives: Mapping[str, Objective]
    fleet: Fleet
    depot: Depot | None = None
    retreading: Retreading | None = None
    wear: Wear | None = None
    kept_by_repair: float = 1.0
    kept_by_replacement: float = 0.0
    settles: bool = True
    repairs_whole_age: bool = False

    def left_by_repair(self, age: Array, virtual: Array) -> Array:
        """The virtual age after a repair, given the part's age and its virtual age when it failed."""
        return self.kept_by_repair * (virtual if self.repairs_whole_age else age)

    def __post_init__(self) -> None:
        if self.retreading and not self.retreading.most:
            object.__setattr__(self, "retreading", None)
        if self.retreading and self.depot is None and (self.retreading.days or self.has_new_only):
            object.__setattr__(self, "depot", Depot())  # casings then pass between vehicles

    @property
    def has_new_only(self) -> bool:
        return any(kind.new_only for kind in self.fleet.kinds)

    @cached_property
    def is_detailed(self) -> bool:
        """Whether the engines also record each life's tread, and whether wear or damage ended it."""
        return bool(self.retreading or (self.wear and getattr(self.lifetime, "sudden", ())))

    @property
    def counts_casings(self) -> bool:
        """Whether the window picks casings and not lives. With `new_only`, spare casings can pile up unused."""
        return self.retreading is not None and not self.has_new_only

    @property
    def counts_stops(self) -> bool:
        """Finding the parts that share a stop is the costly part of a record, so it is done on need."""
        return self.depot is not None or any(objective.visit for objective in self.objectives.values())

    @cached_property
    def discounted(self) -> list[str]:
        return [name for name, objective in self.objectives.items() if objective.discount]

    @cached_property
    def known_until(self) -> float:
        return min((kind.lifetime or self.lifetime).known_until for kind in self.fleet.kinds)

    @cached_property
    def trial_lives(self) -> list[tuple[Array, Array]]:
        """A few lives and wear lives of each kind of position, to size the work by. No result uses them."""
        rng = np.random.default_rng(0)
        return [
            tuple(  # type: ignore[misc]
                kind.life_factor * np.minimum(ages, self.known_until)
                for ages in (kind.lifetime or self.lifetime).sample_with_wear(rng, (100,))
            )
            for kind in self.fleet.kinds
        ]

    @cached_property
    def typical_life(self) -> float:
        return max(float(np.average(lives)) for lives, _ in self.trial_lives)


@dataclass(frozen=True, eq=False)
class Plan:
    """One policy in one world. Lives fitted from odometer `begin` to `end(...)` make the long-run rate.

    Each is followed to its end, so the ratio of totals is exact by Wald's identity when lives renew.
    When they depend on each other, a warm-up comes first, and Campbell's theorem does the same for
    the steady state. A rule that follows the odometer is measured over whole periods.
    """

    world: World
    policy: Policy
    engine: Engine
    sized_for: Engine
    """The engine by which work is budgeted. That is the same with or without Numba, and so are the answers."""
    fallback: str = ""
    """Why the compiled engine does not run this plan, if it was asked for."""
    further_lives: int = 0
    """By which the window is put off, for parts that stay in step."""
    is_settled: bool = True
    """False if even that was not enough."""

    @cached_property
    def period(self) -> float | None:
        period, fleet = self.policy.period, self.world.fleet
        reach = max(fleet.daily_usage * fleet.days, LONGEST_PERIOD_LIVES * self.world.typical_life)
        return period if period and period <= reach else None

    @cached_property
    def begin(self) -> float:
        return self._warm_up + self._further

    @cached_property
    def _warm_up(self) -> float:
        world = self.world
        if not self.policy.renews or (world.retreading and self.period) or world.depot or world.kept_by_replacement:
            treads = world.retreading.most + 1 if world.retreading and world.has_new_only else 1
            return float(
                self._whole_periods(WARM_UP_LIVES * min(treads, 4) * min(world.typical_life, self.reach_of_a_life))
            )
        return self.period if self.period and world.fleet.start != "new" else 0.0

    @cached_property
    def _further(self) -> float:
        return float(self._whole_periods(self.further_lives * self.reach_of_a_life)) if self.further_lives else 0.0

    def end(self, daily_usage: Array) -> Array:
        fleet = self.world.fleet
        least = 2 * self._warm_up if self.begin or fleet.start == "new" else 2 * self.reach_of_a_life
        if fleet.wear_spread and not self.begin:
            # The last lives run past the window, and further on vehicles that are easy on parts, which would so
            # count for more than their share. In a window this long, they do not show.
            least = max(least, WINDOW_LIVES * self.reach_of_a_life)
        return self._further + self._whole_periods(np.maximum(daily_usage * fleet.days, least))

    @cached_property
    def usual_end(self) -> float:
        """That of a vehicle with the fleet's average duty."""
        return float(self.end(np.array(self.world.fleet.daily_usage)))

    @cached_property
    def reads_wear(self) -> bool:
        return self.policy.reads_wear or self.world.is_detailed

    @cached_property
    def repairs_until(self) -> float:
        """The age before which a failure is repaired."""
        return self.policy.planned_age if isinstance(self.policy, Repair) else 0.0

    def repairs(self, fitted: Numbers, odometer: Numbers) -> Numbers:
        """Whether a failure at this reading is repaired, so that the part stays on."""
        return odometer < fitted + self.repairs_until

    @cached_property
    def repairs_a_life(self) -> float:
        """About how many; no result uses it."""
        if not self.repairs_until:
            return 0.0
        kind = min(self.world.fleet.kinds, key=lambda position: position.life_factor)
        lifetime, rng = kind.lifetime or self.world.lifetime, np.random.default_rng(0)
        ages, failed_at, count = np.zeros(40), np.zeros(40), 0
        while len(ages) and count < 40 * MOST_REPAIRS:
            virtual = self.world.left_by_repair(ages, failed_at)
            failed_at = lifetime.sample(rng, ages.shape, virtual)
            is_on = (ages := ages + failed_at - virtual) < self.repairs_until / kind.life_factor
            ages, failed_at, count = ages[is_on], failed_at[is_on], count + int(is_on.sum())
        return count / 40

    @cached_property
    def joins_stops(self) -> bool:
        return type(self.policy).joins_stop is not Policy.joins_stop

    @cached_property
    def is_apart(self) -> bool:
        """Whether each position is a chain of lives that nothing else touches."""
        return not (self.world.counts_stops or self.joins_stops or self.repairs_until)

    @cached_property
    def is_life_by_life(self) -> bool:
        """Whether those lives are also plain ones, with no casing to follow."""
        return self.is_apart and not self.world.is_detailed

    @cached_property
    def oldest(self) -> float:
        """An age that no part passes, so that it does not matter when one would have failed after it."""
        is_by_age = type(self.policy) in (Age, Ages) and self.is_life_by_life
        return self.policy.planned_age if is_by_age else math.inf

    @cached_property
    def lives(self) -> float:
        """About how many lives one replication takes."""
        fleet, reach = self.world.fleet, self.usual_end
        per_vehicle = sum(
            kind.count * (reach / life + 1) for kind, life in zip(fleet.kinds, self._lives_by_kind, strict=True)
        )
        return fleet.vehicles * per_vehicle * (1 + self.repairs_a_life)

    @property
    def reach_of_a_life(self) -> float:
        return max(self._lives_by_kind)

    @cached_property
    def _lives_by_kind(self) -> list[float]:
        """The average of a chain of trial lives under the policy, for each kind of position."""
        averages, position = [], 0
        for kind, (lives, wear_lives) in zip(self.world.fleet.kinds, self.world.trial_lives, strict=True):
            odometer = 0.0
            for life, wear_life in zip(lives.tolist(), wear_lives.tolist(), strict=True):
                due = self.policy.due(Part(odometer, position, wear_life, 0.5))
                if not due > odometer:
                    raise InputError(
                        f"policy {self.policy.label}: a part fitted at {odometer:g} is due at {due}; "
                        "due() must return a later odometer reading"
                    )
                odometer = due if self.repairs_until else min(odometer + life, due)
            averages.append(odometer / len(lives))
            position += kind.count
        return averages

    def _whole_periods(self, odometer: Array | float) -> Array:
        return np.asarray(np.ceil(odometer / self.period - 1e-9) * self.period if self.period else odometer)


def beyond_the_record(policy: Policy, world: World) -> InputError:
    return InputError(
        f"policy {policy.label} depends on lives beyond {world.known_until:,.6g}, where the record ends with "
        "parts unfailed; use a policy that replaces by then, or simulate a fitted distribution"
    )


def out_of_spares(policy: Policy) -> InputError:
    return InputError(
        f"under {policy.label} the spares run out and none is ever ordered, so the fleet "
        "stops for good and has no long-run rate; set depot.spares.order_quantity to 1 or more"
    )


def sized_fleet(life: float) -> Fleet:
    """600 single parts for 25 lives of this length, for a scenario that describes no fleet."""
    fleet = Fleet(vehicles=600, daily_usage=1.0)
    return replace(fleet, daily_usage=25 * life / fleet.days)

"""The ways in which a fleet can depart from the model. Each class breaks one assumption, by some size."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from analytic.lifetimes import Competing, Exponential, Gamma, Lifetime, Lognormal, Stretched
from analytic.objective import Objective
from analytic.rates import Model
from analytic.retreading import Retreading
from analytic.uses import LinearUse
from experiments.inputs.assumed_sizes import SIZES
from sim.fleet import HOURS_A_DAY, Depot, Position, Spares
from sim.policies import Age, Ages, Inspect, Policy, Repair
from sim.world import World

DEPARTURES: dict[str, "Departure"] = {}


@dataclass(frozen=True)
class Premise:
    """What a departure may draw on: the scenario's own world, its cost objective and the advised rule."""

    world: World
    cost: str
    age: float | None
    is_retread: bool = False
    """Whether the part is itself a retread, as the paper's is."""
    policy: Policy | None = None
    """The advised rule, if it is not simply `age`. That is then the age at which it typically acts."""

    @property
    def life(self) -> float:
        """The mean life of a part under the recommendation."""
        return float(self.world.lifetime.limited_moment(1, self.age or math.inf))


@dataclass(frozen=True)
class Reality:
    """A world, with how an age is kept in it and how its cost is counted."""

    world: World
    inspection_interval: float | None = None
    over_horizon: bool = False

    def kept(self, policy: Policy) -> Policy:
        return (
            Inspect(self.inspection_interval, policy.age)
            if self.inspection_interval and type(policy) is Age
            else policy
        )

    def having(self, **changes: Any) -> "Reality":
        return replace(self, world=replace(self.world, **changes))

    def with_fleet(self, **changes: Any) -> "Reality":
        return self.having(fleet=replace(self.world.fleet, **changes))


class Departure(ABC):
    key: ClassVar[str]
    """Its name in a scenario's [assumptions] and in results."""
    assumption: ClassVar[str]
    size: ClassVar[float | None] = None
    """The assumed size, unless the scenario sets one. None if the departure has no size."""
    sizes: ClassVar[tuple[float, float]] = (0.0, 0.0)
    """The mildest and the harshest size: the range allowed, and searched for a break-even.

    Those of the built-in departures stand in `SIZES`, so that a scenario can be checked without them.
    """
    combines: ClassVar[bool] = True
    model: ClassVar[Model] = "exact"
    """The model whose prediction is put to the test."""

    def __init_subclass__(cls) -> None:
        if cls.size is not None:
            cls.sizes = SIZES.setdefault(cls.key, cls.sizes)
        DEPARTURES[cls.key] = cls()

    def size_in(self, premise: Premise) -> float | None:
        return self.size

    def applies(self, premise: Premise) -> bool:
        return True

    @abstractmethod
    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality: ...

    @abstractmethod
    def describe(self, premise: Premise, size: float) -> str: ...


def _any_drift(premise: Premise) -> bool:
    return any(objective.drifts for objective in premise.world.objectives.values())


class AverageLife(Departure):
    key, assumption = "average_life", "The use phase is that of an average life"
    combines, model = False, "published"

    def applies(self, premise: Premise) -> bool:
        return _any_drift(premise) and premise.policy is None

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        return reality

    def describe(self, premise: Premise, size: float) -> str:
        return "each part pays for its own life, which the published formula leaves out"


class Workshop(Departure):
    """Applied before the others, because it brings back the charges for visits and downtime."""

    key, assumption = "depot", "Replacement is instant, with a spare at hand"
    size = 1.0

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        own = premise.world
        depot, objectives = own.depot or self._assumed(reality, premise), dict(own.objectives)
        if own.depot is None and not any(objective.downtime for objective in objectives.values()):
            cost = objectives[premise.cost]
            objectives[premise.cost] = replace(cost, downtime=cost.planned / 4)
        slower = replace(
            depot, planned_hours=_times(depot.planned_hours, size), failure_hours=_times(depot.failure_hours, size)
        )
        return reality.having(depot=slower, objectives=objectives).with_fleet(start="staggered")

    def describe(self, premise: Premise, size: float) -> str:
        if premise.world.depot:
            return f"the scenario's depot, with stops {size:.3g} times as long as it says"
        priced = any(objective.downtime for objective in premise.world.objectives.values())
        return f"stops take {size:.3g} h, or {4 * size:.3g} h after a failure, in few bays, and spares take a week" + (
            "" if priced else "; an hour down costs a quarter of a replacement"
        )

    @staticmethod
    def _assumed(reality: Reality, premise: Premise) -> Depot:
        """Bays that are busy about half the time, and a shelf that is sometimes empty."""
        fleet = reality.world.fleet
        a_day = fleet.parts * fleet.daily_usage / premise.life
        a_week = math.ceil(7 * a_day)
        bays = math.ceil(2 * a_day * 2.5 / HOURS_A_DAY)
        return Depot(bays, 1.0, Exponential(4.0), Spares(a_week + math.isqrt(a_week), a_week, 7.0))


def _times(duration: float | Lifetime, factor: float) -> float | Lifetime:
    if not isinstance(duration, Lifetime):
        return duration * factor
    return Stretched(duration, factor) if factor else 0.0


class OtherFamily(Departure):
    key, assumption = "family", "Lives follow the chosen distribution"

    def applies(self, premise: Premise) -> bool:
        return math.isfinite(premise.world.lifetime.limited_moment(2, math.inf))

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        lifetime = premise.world.lifetime
        if not (premise.policy and premise.policy.reads_wear and isinstance(lifetime, Competing)):
            return reality.having(lifetime=self._twin(lifetime))
        modes = {name: mode if name in lifetime.sudden else self._twin(mode) for name, mode in lifetime.modes.items()}
        return reality.having(lifetime=replace(lifetime, modes=modes))  # damage stays unforeseen

    def describe(self, premise: Premise, size: float) -> str:
        return f"lives are {self._twin(premise.world.lifetime).name}, with the same mean and deviation"

    @staticmethod
    def _twin(lifetime: Lifetime) -> Lognormal | Gamma:
        mean = lifetime.mean
        scatter = max(float(lifetime.limited_moment(2, math.inf)) / mean**2 - 1, 1e-12)
        if isinstance(lifetime, Lognormal):
            return Gamma(1 / scatter, mean * scatter)
        return Lognormal(math.log(mean) - math.log1p(scatter) / 2, math.sqrt(math.log1p(scatter)))


class ShorterLives(Departure):
    key, assumption = "shorter_lives", "The length of life is known"
    size = 0.1

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        return reality.having(lifetime=Stretched(reality.world.lifetime, 1 - size))

    def describe(self, premise: Premise, size: float) -> str:
        return f"lives are {size:.0%} shorter"


class WiderLives(Departure):
    key, assumption = "wider_lives", "The scatter of lives is known"
    size = 0.25

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        median = float(premise.world.lifetime.quantile(0.5))
        return reality.having(lifetime=Stretched(reality.world.lifetime, 1.0, 1 + size, median))

    def describe(self, premise: Premise, size: float) -> str:
        return f"lives scatter {size:.0%} more about their median"


class RandomDamage(Departure):
    key, assumption = "random_damage", "Wear is the only cause of failure"
    size = 0.1

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        if not size:
            return reality
        damage = Exponential(-premise.world.lifetime.mean / math.log1p(-size))
        return reality.having(lifetime=Competing({"wear": reality.world.lifetime, "damage": damage}, ("damage",)))

    def describe(self, premise: Premise, size: float) -> str:
        return f"random damage strikes {size:.0%} of parts within a mean life"


class UnlikePositions(Departure):
    key, assumption = "unlike_positions", "All parts are alike"
    size = 0.15

    def applies(self, premise: Premise) -> bool:
        return not isinstance(premise.policy, Ages)

    def size_in(self, premise: Premise) -> float | None:
        return None if premise.world.fleet.has_unlike_positions else self.size

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        fleet = reality.world.fleet
        if premise.world.fleet.has_unlike_positions and not size:
            return reality.with_fleet(positions=premise.world.fleet.positions)
        half, odd = divmod(fleet.parts_per_vehicle, 2)
        positions = [Position("hard", half or 1, 1 - size), Position("easy", half or 1, 1 + size)]
        if not half:  # single parts are paired up, so that there are two kinds
            return reality.with_fleet(positions=positions, vehicles=math.ceil(fleet.vehicles / 2))
        return reality.with_fleet(positions=positions + [Position("middle")] * odd)

    def describe(self, premise: Premise, size: float) -> str:
        if premise.world.fleet.has_unlike_positions and not size:
            return "the positions differ as the scenario says"
        return f"half the positions last {size:.0%} less, and half {size:.0%} more"


class SharedWear(Departure):
    key, assumption = "shared_wear", "Parts fail independently"
    size = 0.1

    def size_in(self, premise: Premise) -> float | None:
        return premise.world.fleet.wear_spread or self.size

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        return reality.with_fleet(wear_spread=size)

    def describe(self, premise: Premise, size: float) -> str:
        return f"a vehicle's parts share a wear factor that varies by {size:.0%}"


class LateReplacement(Departure):
    key, assumption = "late_replacement", "Parts are replaced exactly on time"
    size = 0.1

    def applies(self, premise: Premise) -> bool:
        return premise.policy is None

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        return replace(reality, inspection_interval=size * premise.world.lifetime.mean or None)

    def describe(self, premise: Premise, size: float) -> str:
        return f"ages are checked only every {size:.0%} of a mean life"


class FailureImpact(Departure):
    key, assumption = "failure_impact", "A failure has no impact of its own"
    size = 0.5

    def applies(self, premise: Premise) -> bool:
        return bool(self._unharmed(premise))

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        objectives = dict(reality.world.objectives)
        for name in self._unharmed(premise):
            objectives[name] = replace(
                objectives[name], failure=objectives[name].failure + size * objectives[name].planned
            )
        return reality.having(objectives=objectives)

    def describe(self, premise: Premise, size: float) -> str:
        return f"a failure adds {size:.0%} of a replacement to {' and '.join(self._unharmed(premise))}"

    @staticmethod
    def _unharmed(premise: Premise) -> list[str]:
        return [name for name, objective in premise.world.objectives.items() if not objective.failure]


class ShortHorizon(Departure):
    key, assumption = "horizon", "The fleet runs for ever"
    size = 10.0
    combines = False  # it changes what is measured, which would hide the others

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        days = size * premise.world.lifetime.mean / reality.world.fleet.daily_usage
        return replace(reality.with_fleet(days=days), over_horizon=True)

    def describe(self, premise: Premise, size: float) -> str:
        return f"it starts new and is retired after {size:.3g} mean lives, with no credit for life left"


class OdometerDrift(Departure):
    key, assumption = "odometer_drift", "A new part resets the drift in use"
    size = 1.0

    def applies(self, premise: Premise) -> bool:
        return _any_drift(premise)

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        # Drift that follows the odometer is the same under every policy: its mean over the horizon.
        horizon = reality.world.fleet.daily_usage * reality.world.fleet.days
        objectives = {
            name: objective.with_use(1 - size, size * max(float(objective.use_phase.total(horizon)) / horizon, 0.0))
            for name, objective in reality.world.objectives.items()
        }
        return reality.having(objectives=objectives)

    def describe(self, premise: Premise, size: float) -> str:
        return f"{size:.0%} of the drift follows the vehicle's odometer, and no new part resets it"


class FallingDrift(Departure):
    key, assumption = "falling_drift", "Use changes with wear as stated"
    size = -1.0
    combines = False  # it contradicts the drift that follows the odometer

    def applies(self, premise: Premise) -> bool:
        return _any_drift(premise)

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        def turned(objective: Objective) -> Objective:
            use = objective.use_phase
            new = float(use.at(0.0))
            if isinstance(use, LinearUse):  # a table stops the line at zero
                slope = size * use.slope
                if slope >= 0 or not new:
                    return replace(objective, use_slope=max(slope, 0.0))
                return replace(objective, use=[(0.0, new), (-new / slope, 0.0)], use_slope=0.0)
            return replace(objective, use=lambda age: np.maximum(new + size * (use.at(age) - new), 0))

        return reality.having(
            objectives={name: turned(objective) for name, objective in reality.world.objectives.items()}
        )

    def describe(self, premise: Premise, size: float) -> str:
        return f"the drift is {abs(size):.0%} of the stated one" + (" and runs the other way" if size < 0 else "")


class ImperfectRenewal(Departure):
    key, assumption = "imperfect_renewal", "A replacement is as good as new"
    size = 0.1
    combines = False  # it shortens lives, as another departure already does

    def applies(self, premise: Premise) -> bool:
        # A retread's life_factor says this already, and only an age can be followed through such lives.
        return premise.world.retreading is None and premise.policy is None

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        return reality.having(kept_by_replacement=size)

    def describe(self, premise: Premise, size: float) -> str:
        return f"each part starts with {size:.0%} of the wear at which the one before it came off"


class RetreadSupply(Departure):
    """Without [retreading], the stated charges are taken as a retread's, as in the paper."""

    key, assumption = "retread_supply", "A retread is always to be had, at one price"
    size = 0.15
    combines = False  # it changes what the stated prices mean
    new_over_retread, most = 2.5, 2

    def applies(self, premise: Premise) -> bool:
        return (premise.is_retread and not isinstance(premise.policy, Repair)) or premise.world.retreading is not None

    def apply(self, reality: Reality, premise: Premise, size: float) -> Reality:
        if casing := reality.world.retreading:
            return reality.having(retreading=casing.with_acceptance(1 - size))
        objectives = {
            name: replace(
                objective, replacement=self.new_over_retread * objective.replacement, retread=objective.replacement
            )
            for name, objective in reality.world.objectives.items()
        }
        return reality.having(objectives=objectives, retreading=Retreading(self.most, 1 - size, min(0.2, 1 - size)))

    def describe(self, premise: Premise, size: float) -> str:
        if premise.world.retreading:
            return f"{size:.0%} fewer casings are accepted after a planned pull than stated"
        return (
            f"a casing takes {self.most} retreads at most, {size:.0%} are refused (most after a failure), "
            f"and a new tire is charged {self.new_over_retread:g} times a retread"
        )

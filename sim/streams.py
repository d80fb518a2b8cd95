"""Random numbers, addressed so that every policy and engine meets the same parts."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain, count, repeat
from struct import iter_unpack
from typing import Any

import numpy as np

from analytic.lifetimes import Family, Lifetime
from analytic.numerics import Array
from sim.world import Plan

TILE_ROWS = 32
LARGEST_BATCH = 2048
_GROUP_PARTS = 1024
_TILES_KEPT = {"simpy": 32, "array": 8, "compiled": 32}
_TILES_SHARED = 16


class Tiles(dict[tuple[object, ...], tuple[Array, ...]]):
    """Those that policies share in one world and replication. None of them lets a part pass the age `oldest`."""

    def __init__(self, oldest: float = math.inf) -> None:
        self.oldest = oldest


class Purpose(IntEnum):
    LIVES = 0
    CHANCES = 1
    VEHICLES = 2
    START = 3
    PLANNED_HOURS = 4
    FAILURE_HOURS = 5
    LEAD_DAYS = 6
    CASINGS = 7


def generator(seed: int, *address: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=address)))


def batches_of(duration: float | Lifetime, seed: int, *address: int) -> Iterator[Array]:
    """A family gives the same values in batches of any size. Failure modes take turns, so theirs is fixed."""
    if not isinstance(duration, Lifetime):
        yield from repeat(np.full(LARGEST_BATCH, float(duration)))
    else:
        rng, size = generator(seed, *address), 256
        while True:
            size = min(2 * size, LARGEST_BATCH) if isinstance(duration, Family) else size
            yield duration.sample(rng, (size,))


def durations(duration: float | Lifetime, seed: int, *address: int) -> Iterator[float]:
    return chain.from_iterable(batch.tolist() for batch in batches_of(duration, seed, *address))


@dataclass(eq=False)
class Vehicles:
    """Those from number `first` on. `end` closes the window of each.

    horizon: each one's odometer on the last day. A depot's delays lower it.
    """

    plan: Plan
    first: int
    daily_usage: Array
    end: Array
    horizon: Array

    @classmethod
    def joined(cls, groups: Sequence["Vehicles"]) -> "Vehicles":
        columns = (
            np.concatenate([getattr(group, name) for group in groups]) for name in ("daily_usage", "end", "horizon")
        )
        return Vehicles(groups[0].plan, groups[0].first, *columns)


class Group(Vehicles):
    """Some of the fleet's vehicles in one replication, and the lives that await their positions.

    Slot s is position s % P of the group's vehicle s // P. Row k holds the k-th life of every slot.
    Rows come in tiles that each have their own generator, so a tile can be dropped and drawn again,
    and memory grows neither with the fleet nor with the horizon.

    A life is the part's age at failure. After a repair, the next row holds the age at which that part fails again.
    """

    def __init__(self, plan: Plan, seed: int, replication: int, first: int, size: int, shared: Tiles) -> None:
        """`shared` holds tiles that other policies have drawn in this world and replication."""
        fleet = plan.world.fleet
        self.plan, self.first, self.size = plan, first, size
        self._seed, self._address = seed, (replication, first)
        self._tiles: dict[int, tuple[Array, ...]] = {}
        self._last_rows: dict[int, tuple[Array, Array]] = {}
        self._is_in_turn = bool(plan.repairs_until or plan.world.kept_by_replacement)
        self._shared = Tiles() if self._is_in_turn else shared
        self.daily_usage = np.full(size, float(fleet.daily_usage))
        self._wear_factors = None
        if fleet.duty_spread or fleet.wear_spread:
            normal = self._generator(Purpose.VEHICLES).standard_normal((2, size))
            self.daily_usage *= _lognormal(normal[0], fleet.duty_spread)
            self._wear_factors = _lognormal(normal[1], fleet.wear_spread)[:, None]
        self.end = plan.end(self.daily_usage) if fleet.duty_spread else np.full(size, plan.usual_end)
        self.horizon = self.daily_usage * fleet.days

    @property
    def keeps_all_tiles(self) -> bool:
        """Whether the tiles that a position is likely to need all fit in memory together."""
        return self.plan.lives / self.plan.world.fleet.parts < TILE_ROWS * _TILES_KEPT[self.plan.engine] / 2

    def start_ages(self) -> Array:
        fleet = self.plan.world.fleet
        slots = self.size * fleet.parts_per_vehicle
        if fleet.start == "new":
            return np.zeros(slots)
        if fleet.start == "staggered":
            reach = np.minimum(self.tile(0)[0][0], self.plan.policy.planned_age)
            return self._generator(Purpose.START).random(slots) * reach
        return np.take(fleet.start, self.first * fleet.parts_per_vehicle + np.arange(slots), mode="wrap")

    def tile(self, index: int) -> tuple[Array, ...]:
        """Lives, and for a policy that reads wear also wear lives and chances, as (row, slot) arrays.

        In a detailed world all three are followed by each casing's luck at the retreader.
        """
        if index not in self._tiles:
            if len(self._tiles) == _TILES_KEPT[self.plan.engine]:
                del self._tiles[next(iter(self._tiles))]
            key = self.first, index, self.plan.reads_wear
            self._tiles[index] = self._shared.get(key) or self._draw_tile(index)
            if len(self._shared) < _TILES_SHARED:
                self._shared[key] = self._tiles[index]
        return self._tiles[index]

    def column(self, slot: int) -> Iterator[Any]:
        """One slot's lives without end; with a tile's other values in a tuple, if it has any."""
        return chain.from_iterable(map(self._column_of_tile, count(), repeat(slot)))

    def _column_of_tile(self, index: int, slot: int) -> Iterable[Any]:
        """Kept as bytes, which are a quarter of the size of a list, and become numbers only when they are reached."""
        layers = self.tile(index)
        if len(layers) == 1:
            return array("d", layers[0][:, slot].tobytes())
        return iter_unpack("d" * len(layers), np.array([layer[:, slot] for layer in layers]).T.tobytes())

    def _generator(self, purpose: Purpose, index: int = 0) -> np.random.Generator:
        return generator(self._seed, *self._address, purpose, index)

    def _draw_tile(self, index: int) -> tuple[Array, ...]:
        rng, world, opening = self._generator(Purpose.LIVES, index), self.plan.world, None
        if index == 0 and not isinstance(world.fleet.start, str):
            opening = self._draw(self._generator(Purpose.START), 1, self.start_ages())
        if self._is_in_turn:
            layers = [self._draw_in_turn(rng, index, opening[0][0] if opening else None)]
        else:
            layers = self._draw(rng, TILE_ROWS)
        for layer, first in zip(layers, opening or (), strict=False):
            layer[0] = first[0]
        if self.plan.reads_wear:
            layers.append(self._generator(Purpose.CHANCES, index).random(layers[0].shape))
        if self.plan.world.is_detailed:
            layers.append(self._generator(Purpose.CASINGS, index).random(layers[0].shape))
        return tuple(layers)

    def _draw_in_turn(self, rng: np.random.Generator, index: int, opening: Array | None) -> Array:
        """Where a life does not start as good as new, but at a virtual age that the one before it leaves."""
        world, until = self.plan.world, self.plan.policy.planned_age
        lives = np.empty((TILE_ROWS, self.size * world.fleet.parts_per_vehicle))
        life, virtual = self._last_rows.get(index - 1) or np.zeros((2, lives.shape[1]))
        for row in range(TILE_ROWS):
            if self.plan.repairs_until:
                age = np.where(life < until, life, 0.0)
                virtual = world.left_by_repair(age, np.where(life < until, virtual, 0.0))
            else:
                age, virtual = np.zeros(len(life)), world.kept_by_replacement * (virtual + np.minimum(life, until))
            life = age + np.maximum(self._draw(rng, 1, virtual)[0][0] - virtual, 0)
            life = lives[row] = life if row or opening is None else opening
            virtual = virtual + life - age if self.plan.repairs_until else virtual
        self._last_rows[index] = life, virtual
        return lives

    def _draw(self, rng: np.random.Generator, rows: int, survived: Array | None = None) -> list[Array]:
        world, wanted = self.plan.world, 2 if self.plan.reads_wear else 1
        by_kind, position = [], 0
        for kind in world.fleet.kinds:
            is_scaled = kind.life_factor != 1 or self._wear_factors is not None
            factor = kind.life_factor * (1.0 if self._wear_factors is None else self._wear_factors)
            ages = (
                None
                if survived is None
                else survived.reshape(self.size, -1)[:, position : position + kind.count] / factor
            )
            lifetime, size = kind.lifetime or world.lifetime, (rows, self.size, kind.count)
            if ages is None and not is_scaled and self._shared.oldest < math.inf:
                drawn = (lifetime.sample_below(rng, size, self._shared.oldest),) * 2
            else:
                drawn = lifetime.sample_with_wear(rng, size, ages)
            if world.known_until < math.inf:  # the ledger refuses any part that lives this long
                drawn = (np.minimum(drawn[0], 1e3 * world.known_until), drawn[1])
            by_kind.append([lives * factor if is_scaled else lives for lives in drawn[:wanted]])
            position += kind.count
        return [
            (np.concatenate(layer, axis=2) if len(layer) > 1 else layer[0]).reshape(rows, -1)
            for layer in zip(*by_kind, strict=True)
        ]


def groups(plan: Plan, seed: int, replication: int, shared: Tiles) -> Iterator[Group]:
    fleet = plan.world.fleet
    size = max(_GROUP_PARTS // fleet.parts_per_vehicle, 1)
    for first in range(0, fleet.vehicles, size):
        yield Group(plan, seed, replication, first, min(size, fleet.vehicles - first), shared)


def _lognormal(normal: Array, spread: float) -> Array:
    sigma = math.sqrt(math.log1p(spread**2))
    return np.exp(sigma * normal - sigma**2 / 2)

"""Rules that act only at fixed services, and go by the odometer alone, so that no inspection is charged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytic.errors import require_number
from analytic.numerics import Numbers
from sim.policies import Ages, Inspect, Part


@dataclass(frozen=True)
class Service(Inspect, keyword="service"):
    """`service:I,T`: at each service, every `interval` on the odometer, replace what has reached `age`."""

    @property
    def inspection_interval(self) -> None:  # type: ignore[override]
        return None


@dataclass(frozen=True)
class Services(Ages, keyword="services"):
    """`services:I,T1,T2,…`: the same, with an age for each kind of position."""

    interval: float = math.nan

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("interval", self.interval, above=0)

    @classmethod
    def of(cls, values: Sequence[float]) -> "Services":
        return cls(tuple(values[1:]), interval=values[0])

    def over(self, kinds: Sequence[int]) -> "Services":
        return replace(self, counts=super().over(kinds).counts)

    def due(self, part: Part) -> Numbers:
        old_enough = np.ceil(super().due(part) / self.interval - 1e-9)
        return np.maximum(old_enough, np.floor(np.maximum(part.fitted, 0) / self.interval + 1e-9) + 1) * self.interval

    @property
    def label(self) -> str:
        return f"services:{','.join(f'{value:.12g}' for value in (self.interval, *self.ages))}"

    @property
    def renews(self) -> bool:
        return False

    @property
    def period(self) -> float:
        return self.interval

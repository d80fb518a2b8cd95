"""How often a casing gets another life."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from analytic.errors import InputError, require_count, require_number
from analytic.numerics import Numbers
from analytic.uses import checked_points

MOST_RETREADS = 20


ASSUMED_ACCEPTANCE = (0.85, 0.2)


@dataclass(frozen=True)
class Retreading:
    """A casing, or any core, gets up to `most` further lives, each `life_factor` times a new part's.

    accepted: the share that is fit for another after a planned pull, or (age, share) points.
    accepted_after_failure: that share after a failure. Left out, they are assumed to be 0.85 and 0.2.
    days: that a casing spends at the retreader. use_factor: a retread's use phase against a new part's.
    """

    most: int
    accepted: float | Sequence[Sequence[float]] | None = None
    accepted_after_failure: float | None = None
    life_factor: float = 1.0
    days: float = 0.0
    use_factor: float = 1.0

    def __post_init__(self) -> None:
        require_count("most", self.most, at_least=0)
        require_number("most", self.most, below=MOST_RETREADS + 1)
        require_number("life_factor", self.life_factor, above=0)
        require_number("use_factor", self.use_factor, at_least=0)
        require_number("days", self.days, at_least=0)
        if isinstance(self.accepted, list | tuple | np.ndarray):
            object.__setattr__(self, "accepted", checked_points(self.accepted, "accepted", "[[0, 0.9], [20000, 0.5]]"))
        elif self.accepted is not None:
            require_number("accepted", self.accepted, at_least=0)
        require_number("accepted_after_failure", self.after_failure, at_least=0)
        for name, share in (("accepted", max(self.points[1])), ("accepted_after_failure", self.after_failure)):
            if share > 1:
                raise InputError(f"{name} must be a share of at most 1, not {share:g}")

    @cached_property
    def points(self) -> tuple[tuple[float, ...], ...]:
        """The ages, and the shares that are accepted after a pull at each."""
        if isinstance(self.accepted, Sequence):
            return tuple(zip(*self.accepted, strict=True))
        return (0.0,), (ASSUMED_ACCEPTANCE[0] if self.accepted is None else self.accepted,)

    @property
    def corners(self) -> tuple[float, ...]:
        return tuple(age for age in self.points[0] if age)

    @cached_property
    def after_failure(self) -> float:
        return ASSUMED_ACCEPTANCE[1] if self.accepted_after_failure is None else self.accepted_after_failure

    def after_pull(self, age: Numbers) -> Numbers:
        ages, shares = self.points
        return shares[0] if len(ages) == 1 else np.interp(age, ages, shares)

    def after_pull_slope(self, age: Numbers) -> Numbers:
        ages, shares = self.points
        return np.concatenate([[0], np.diff(shares) / np.diff(ages), [0]])[np.searchsorted(ages, age)]

    def goes_on(self, tread: Numbers, age: Numbers, failed: Numbers, luck: Numbers) -> Numbers:
        """Whether a casing that comes off gets another life; `luck` is uniform between 0 and 1."""
        pulled = self.after_pull(age)
        return (tread < self.most) & (luck < pulled + failed * (self.after_failure - pulled))

    def with_acceptance(self, factor: float) -> Self:
        ages, shares = self.points
        scaled = [min(factor * share, 1.0) for share in shares]
        return replace(self, accepted=list(zip(ages, scaled, strict=True)) if len(ages) > 1 else scaled[0])

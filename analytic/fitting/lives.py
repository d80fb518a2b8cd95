"""Recorded lives, however each was seen to end."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analytic.errors import InputError
from analytic.numerics import Array


@dataclass(frozen=True, eq=False)
class Lives:
    """Row i stands for `count[i]` parts, watched from age `entry[i]`, that failed in (lower, upper].

    lower = upper is a failure at a known age, and an infinite upper is a part that had not failed by
    lower. `mode` names the cause of each failure, where it is known.
    """

    lower: Array
    upper: Array
    entry: Array
    count: Array
    mode: Array | None = None

    @classmethod
    def of(
        cls,
        age: ArrayLike,
        failed: ArrayLike = True,
        *,
        entry: ArrayLike = 0.0,
        count: ArrayLike = 1,
        upper: ArrayLike | None = None,
        mode: ArrayLike | None = None,
    ) -> Self:
        """Checked lives. With `upper`, a failure lies somewhere between `age` and `upper`."""
        ages = np.atleast_1d(np.asarray(age, dtype=float))
        try:
            flags, entries, counts, ends = (
                np.broadcast_to(np.asarray(column, dtype=float), ages.shape)
                for column in (failed, entry, count, ages if upper is None else upper)
            )
        except ValueError:
            raise InputError("age, failed, entry, count and upper must be numbers, as many of each") from None
        ends = np.where(flags == 1, ends, np.inf)
        for wrong, cause in (
            ((flags != 0) & (flags != 1), "failed must be true or false"),
            *faults(ages, ends, entries, counts),
        ):
            if wrong.any():
                raise InputError(f"life {np.argmax(wrong) + 1}: {cause}")
        modes = None if mode is None else np.asarray(mode, dtype=object)
        return cls(np.maximum(ages, entries), ends, entries, counts, modes)

    @cached_property
    def failed(self) -> Array:
        return np.isfinite(self.upper)

    @cached_property
    def exact(self) -> Array:
        return self.lower == self.upper

    @property
    def has_intervals(self) -> bool:
        return bool((self.failed != self.exact).any())

    @property
    def is_whole(self) -> bool:
        """False if the counts are weights, which may stand for part of a part."""
        return bool((self.count == self.count.round()).all())

    @property
    def units(self) -> int:
        return max(round(self.count.sum()), int(self.count.any()))

    @property
    def failures(self) -> int:
        return max(round(self.count[self.failed].sum()), int(self.count[self.failed].any()))

    @property
    def last_age(self) -> float:
        """The greatest age at which anything was seen."""
        return float(np.where(self.failed, self.upper, self.lower).max())

    @property
    def modes(self) -> list[str]:
        return [] if self.mode is None else sorted(set(self.mode[self.failed]))

    @cached_property
    def rounding(self) -> float:
        """The step to which the ages of failure were evidently rounded, going by their ties; 0 if there is none."""
        ages, failures = np.unique(self.lower[self.exact]), self.count[self.exact].sum()
        if len(ages) < 3 or len(ages) > 0.9 * failures:
            return 0.0
        step = float(np.diff(ages).min())
        multiples = (ages - ages[0]) / step
        return step if np.abs(multiples - multiples.round()).max() < 0.02 else 0.0

    def at_midpoints(self) -> "Lives":
        """With each failure in an interval put at its middle."""
        middle = np.where(self.failed, (self.lower + self.upper) / 2, self.lower)
        return replace(self, lower=middle, upper=np.where(self.failed, middle, np.inf))

    def thinned(self) -> "Lives":
        """With each run of neighbouring ages put at its mean, which leaves the likelihood all but the same."""
        if len(self.count) <= 400:
            return self
        lower, entry = self.lower.copy(), self.entry.copy()
        for ages, rows in ((lower, self.exact), (lower, ~self.failed), (entry, entry > 0)):
            rows = np.flatnonzero(rows)[np.argsort(ages[rows])]
            # The runs shorten towards both ends, where ages lie far apart and count for most.
            shares = (np.arange(len(rows)) + 0.5) / len(rows)
            runs = np.unique((np.log(shares / (1 - shares)) * 12).round(), return_inverse=True)[1]
            count = self.count[rows]
            ages[rows] = (np.bincount(runs, count * ages[rows]) / np.bincount(runs, count))[runs]
        return replace(self, lower=lower, upper=np.where(self.exact, lower, self.upper), entry=entry).pooled()

    def take(self, rows: Array) -> "Lives":
        mode = None if self.mode is None else self.mode[rows]
        return Lives(self.lower[rows], self.upper[rows], self.entry[rows], self.count[rows], mode)

    def of_mode(self, mode: str) -> Self:
        """These lives as one mode sees them: a failure of another kind only ends the watch."""
        return replace(self, upper=np.where(self.mode == mode, self.upper, np.inf), mode=None)

    def resampled(self, rng: np.random.Generator, units: int | None = None) -> "Lives":
        """Parts drawn from these with replacement."""
        count = rng.multinomial(units or self.units, self.count / self.count.sum())
        return replace(self, count=count.astype(float)).take(count > 0)

    def pooled(self) -> "Lives":
        """Equal rows merged and sorted, so that nothing later depends on the order of a file."""
        keys = [self.entry, self.upper, self.lower]
        if self.mode is not None:
            keys.insert(0, np.unique(self.mode.astype(str), return_inverse=True)[1])
        order = np.lexsort(keys)
        differs = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
        starts = np.flatnonzero(np.append(True, differs))
        return replace(self.take(order[starts]), count=np.add.reduceat(self.count[order], starts))


def faults(lower: Array, upper: Array, entry: Array, count: Array) -> list[tuple[Array, str]]:
    """Each way in which a row can be impossible: the rows concerned, and the cause in words."""
    return [
        (~np.isfinite(lower) | np.isnan(upper) | ~np.isfinite(entry), "an age is missing or not finite"),
        ((lower < 0) | (entry < 0), "an age is negative"),
        (
            upper == 0,
            "a failure at age 0 is not wear, and nudging or dropping it changes the answer; "
            "give its true age, or leave the row out on purpose",
        ),
        (upper < lower, "the upper end of the interval lies below the lower"),
        (
            (upper <= entry) | (np.isinf(upper) & (lower < entry)),
            "the life ends before the age at which observation began (entry)",
        ),
        (
            ~np.isfinite(count) | (count < 1) | (count != np.round(count)),
            "count must be a whole number above 0",
        ),
    ]

"""Casings between one tread and the next, for the SimPy engine."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from analytic.retreading import Retreading


@dataclass(slots=True)
class Casing:
    """`counted` says that it was bought within the window, so that all its lives make the long-run rate."""

    counted: bool
    tread: int = 0
    used: float = 0.0


class Yard:
    """Sends an accepted casing to the retreader, and scraps the rest.

    With a `clock`, casings come back to one stock after the retreader's days. Without, each returns at once to the
    position that it left.
    """

    def __init__(self, retreading: Retreading, clock: Callable[[], float] | None = None) -> None:
        self._retreading, self._clock = retreading, clock
        self._coming: deque[tuple[float, Casing]] = deque()
        self.open = 0
        """The counted casings that are not yet scrapped."""

    def bought(self, counted: bool) -> Casing:
        self.open += counted
        return Casing(counted)

    def from_stock(self) -> Casing | None:
        """The retread that has waited longest."""
        is_back = self._coming and self._clock and self._coming[0][0] <= self._clock()
        return self._coming.popleft()[1] if is_back else None

    def accepts(self, casing: Casing, age: float, failed: bool, luck: float) -> bool:
        if not self._retreading.goes_on(casing.tread, age, failed, luck):
            self.open -= casing.counted
            return False
        casing.tread += 1
        casing.used += age
        if self._clock:
            self._coming.append((self._clock() + self._retreading.days, casing))
        return True

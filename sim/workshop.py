"""The depot at work, on SimPy resources: bays, and a shelf of spares."""

import bisect
import math
from collections.abc import Callable, Generator, Iterator
from heapq import heappush
from operator import attrgetter
from typing import Any, TypeAlias

import simpy
from simpy.events import NORMAL
from simpy.resources.resource import SortedQueue

from sim.fleet import Spares
from sim.record import SHELF_COUNTS

Process: TypeAlias = Generator[simpy.Event, Any, None]


def alarm(env: simpy.Environment) -> Callable[[float], simpy.Event]:
    """As `env.timeout`, for one process, which waits for one thing at a time and so needs only one event."""
    event, calendar, numbers = env.event(), env._queue, env._eid
    event._ok, event._value = True, None

    def after(days: float) -> simpy.Event:
        event.callbacks = []
        heappush(calendar, (env._now + days, NORMAL, next(numbers), event))
        return event

    return after


class _InsertionQueue(SortedQueue):
    """SimPy sorts its whole queue at every request, which makes an overloaded depot quadratic."""

    _key = attrgetter("key")

    def append(self, item: Any) -> None:
        bisect.insort(self, item, key=self._key)


class Bays(simpy.PriorityResource):
    """Failed vehicles go first, but work that has begun is finished."""

    PutQueue = _InsertionQueue
    FAILURE, PLANNED = 0, 1

    def enter(self) -> bool:
        """Takes a free bay, if there is one, without the two events that a request and a release cost."""
        if len(self.users) < self._capacity:
            self.users.append(None)  # type: ignore[arg-type]
            return True
        return False

    def leave(self) -> None:
        """Hands the bay to the first in the queue at once, so none is ever free while a vehicle waits."""
        self.users.pop()  # the bays are alike, so only their count matters
        if self.put_queue:
            self._trigger_put(None)

    def _trigger_put(self, get_event: object) -> None:
        """As SimPy's own, without trying requests that cannot be granted."""
        while self.put_queue and len(self.users) < self._capacity:
            self.users.append(self.put_queue.pop(0).succeed())


class Shelf:
    def __init__(self, env: simpy.Environment, spares: Spares, lead_days: Iterator[float]) -> None:
        self._env, self._spares, self._lead_days = env, spares, lead_days
        self._stock = simpy.Container(env, init=spares.opening_stock)
        self._position = spares.opening_stock  # on hand and on order, less what is owed
        self._arrivals: list[float] = []
        self.stockouts = self.put_off = self.delivered = self._demanded = 0
        self._reorder()

    @property
    def counts(self) -> dict[str, float]:
        issued = self._demanded - len(self._stock.get_queue)
        return dict(
            zip(SHELF_COUNTS, (self.stockouts, self.put_off, issued, self.delivered, self._stock.level), strict=True)
        )

    def demand(self) -> simpy.Event | None:
        """A spare for a failed part: None if one is free, and else the request to wait for."""
        if self.take():
            return None
        request = self._stock.get(1)
        self.stockouts += not request.triggered
        self._demanded += 1
        self._position -= 1
        self._reorder()
        return request

    def take(self) -> bool:
        """A spare if one is free, without the event that a request costs. A refusal leaves no request behind."""
        stock = self._stock
        if stock._level < 1 or stock.get_queue:
            return False
        stock._level -= 1
        self._demanded += 1
        self._position -= 1
        if self._position <= self._spares.reorder_point:
            self._reorder()
        return True

    def days_until_retry(self) -> float:
        """Whole days until the next delivery, when planned work is worth trying again."""
        return max(math.ceil(self._arrivals[0] - self._env.now), 1) if self._arrivals else math.inf

    def _reorder(self) -> None:
        short = self._spares.reorder_point + 1 - self._position
        if short > 0 and self._spares.order_quantity:
            quantity = math.ceil(short / self._spares.order_quantity) * self._spares.order_quantity
            self._position += quantity
            days = next(self._lead_days)
            bisect.insort(self._arrivals, self._env.now + days)
            self._env.process(self._deliver(quantity, days))

    def _deliver(self, quantity: int, days: float) -> Process:
        yield self._env.timeout(days)
        del self._arrivals[0]
        self.delivered += quantity
        self._stock.put(quantity)

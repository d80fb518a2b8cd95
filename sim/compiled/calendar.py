"""A calendar of events, as a binary heap in an array."""

from typing import Any

from sim.compiled.compiler import jitable


@jitable
def is_before(day: float, order: int, other: Any) -> bool:
    return day < other.day or (day == other.day and order < other.order)


@jitable
def push(heap: Any, size: int, day: float, order: int, kind: int, subject: int) -> None:
    place = size
    while place and is_before(day, order, heap[(place - 1) >> 1]):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    event = heap[place]
    event.day, event.order, event.kind, event.subject = day, order, kind, subject


@jitable
def drop_first(heap: Any, size: int) -> None:
    last, place, child = heap[size - 1], 0, 1
    while child < size - 1:
        child += is_before(heap[child + 1].day, heap[child + 1].order, heap[child])
        if not is_before(heap[child].day, heap[child].order, last):
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = last

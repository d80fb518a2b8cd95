"""`Bays` takes short cuts through SimPy's private methods, and must behave as the plain resource does."""

import simpy
from hypothesis import given, settings
from hypothesis import strategies as st

from sim.workshop import Bays

# Failures and planned stops that arrive at one instant are tied; no stop ends at the instant of an arrival.
visits = st.lists(
    st.tuples(st.integers(0, 12), st.sampled_from([Bays.FAILURE, Bays.PLANNED]), st.integers(1, 6)), max_size=25
)


def starts(kind, capacity, arrivals):
    env, started = simpy.Environment(), {}
    bays = kind(env, capacity)

    def visit(number, arrival, priority, hours):
        yield env.timeout(arrival)
        if kind is not Bays or not bays.enter():
            yield (request := bays.request(priority))
        started[number] = env.now
        yield env.timeout(hours + 2.0 ** -(number + 6))
        bays.leave() if kind is Bays else bays.release(request)

    for number, each in enumerate(arrivals):
        env.process(visit(number, *each))
    env.run()
    return started


@settings(max_examples=200)
@given(st.integers(1, 3), visits)
def test_bays_serve_as_a_priority_resource_does(capacity, arrivals):
    assert starts(Bays, capacity, arrivals) == starts(simpy.PriorityResource, capacity, arrivals)


def test_a_failure_overtakes_planned_work_that_waits():
    started = starts(Bays, 1, [(0, Bays.PLANNED, 5), (1, Bays.PLANNED, 1), (2, Bays.FAILURE, 1)])
    assert sorted(started, key=started.get) == [0, 2, 1]

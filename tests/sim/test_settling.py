"""Parts that share stops forget their start before they are measured."""

from dataclasses import dataclass

import pytest

from analytic import Objective, Weibull
from sim import Fleet, Opportunistic, Policy
from sim.planning import plan
from sim.world import World
from tests.cases import TIRE, errors_off, tally_of

PRICES = {"cost": Objective(31.01, 30.77, visit=30)}


@pytest.mark.parametrize("start", ["new", "staggered"])
def test_regular_lives_give_the_long_run_rate_from_either_start(start):
    """No formula gives the rate; it is that of a separate simulation, run until it had forgotten its start."""
    world = World(TIRE, PRICES, Fleet(100, 250, 6, start=start))
    rate = tally_of(world, ["opportunistic:17700,15000"], 5, "array").rate(0, "cost")
    assert errors_off(rate, 0.002352) < 4 and rate.half_width < 0.03 * rate.estimate


def test_lives_that_scatter_need_no_long_warm_up_and_a_users_rule_gets_one_too():
    @dataclass(frozen=True)
    class Mine(Policy):
        def due(self, part):
            return part.fitted + 17_700

        def joins_stop(self, part, odometer):
            return odometer - part.fitted > 15_000

    fleet = Fleet(10, 250, 6)
    assert plan(World(Weibull(2, 20_000), PRICES, fleet), Opportunistic(17_700, 12_000)).further_lives < 30
    assert plan(World(TIRE, PRICES, fleet), Mine()).further_lives > 100

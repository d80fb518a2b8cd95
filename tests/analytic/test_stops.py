"""Rules that act only at stops. The tabled rates come from a separate calculation, good to about 0.2%."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytic import Competing, Exponential, Lognormal, Objective, Retreading, Weibull, block_rate, rate
from analytic.stops import Stops, stop_rates
from sim import Fleet
from sim.fleet import Wear
from sim.world import World
from tests.cases import errors_off, tally_of

PART, PRICES = Weibull(3, 1000), Objective(100, 400)
TIRE = Competing({"wear": Lognormal(math.log(80_000), 0.2), "damage": Exponential(900_000)}, ("damage",))
GAUGE = Wear(18, 3, 0.3, 0.5)


def rate_of(lifetime, objective, stops):
    return stop_rates([lifetime], [objective], stops)[0, 0]


@pytest.mark.parametrize(("age", "expected"), [(290, 0.3699), (350, 0.3123), (500, 0.3157), (610, 0.3813)])
def test_an_age_that_is_checked_at_stops(age, expected):
    assert rate_of(PART, PRICES, Stops(300, age)) == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize(("depth", "expected"), [(4, 0.00825), (4.5, 0.00779), (5, 0.00797), (5.5, 0.00819)])
def test_a_depth_that_is_read_at_stops(depth, expected):
    stops = Stops(5000, worn=GAUGE.share_at(depth), error=0.3 / 15)
    assert rate_of(TIRE, Objective(400, 1500, inspection=2.5), stops) == pytest.approx(expected, rel=0.003)


def test_close_stops_are_an_age_and_pulling_everything_is_a_block():
    assert rate_of(PART, PRICES, Stops(1, 500)) == pytest.approx(rate(PART, PRICES, 500), rel=1e-4)
    assert rate_of(PART, PRICES, Stops(700, 0)) == pytest.approx(block_rate(PART, PRICES, 700), rel=1e-3)
    assert rate_of(PART, PRICES, Stops(300)) == pytest.approx(rate(PART, PRICES), rel=1e-4)


@given(st.floats(0.8, 12), st.floats(0.05, 1.5), st.floats(0.1, 2), st.floats(1e-3, 1e3))
def test_a_change_of_unit_changes_no_rate_and_no_rule_at_stops_beats_the_best_free_age(shape, interval, age, unit):
    plain = rate_of(Weibull(shape, 1), PRICES, Stops(interval, age))
    other = rate_of(Weibull(shape, unit), PRICES, Stops(interval * unit, age * unit))
    assert other * unit == pytest.approx(plain, rel=1e-3)
    assert plain > 0.999 * rate(Weibull(shape, 1), PRICES, np.geomspace(0.01, 50, 2000)).min()


CASING = Retreading(2, [(0, 0.95), (90_000, 0.6)], 0.2, 0.8)
RICH = Objective(400, 1500, 0.01, 1e-7, visit=150, inspection=10, retread=170)


@pytest.mark.parametrize("discount", [0, 0.2])
@pytest.mark.parametrize("casing", [None, CASING])
@pytest.mark.parametrize(
    ("policy", "stops"),
    [
        ("inspect:15000,50000", Stops(15_000, 50_000)),
        ("depth:8000,5", Stops(8000, worn=GAUGE.share_at(5), error=0.02)),
        ("condition:9000,0.8,0", Stops(9000, worn=0.8)),
    ],
)
def test_the_simulation_agrees_with_casings_shared_visits_and_discounting(policy, stops, casing, discount):
    prices = replace(RICH, discount_rate=discount, usage_a_year=70_000)
    world = World(TIRE, {"cost": prices}, Fleet(250, 200, 4, 6000), None, casing, GAUGE)
    predicted = rate_of(TIRE, replace(prices, retreading=casing), replace(stops, positions=4))
    assert errors_off(tally_of(world, [policy], 10, "array").rate(0, "cost"), predicted) < 4

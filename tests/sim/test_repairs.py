"""Repairs and discounting in the simulated fleet."""

import math
from dataclasses import replace

import pandas as pd
import pytest

from analytic import Exponential, Objective, Retreading, Weibull, rate
from sim import Depot, Fleet, Spares
from sim.events import event_table
from sim.planning import plan
from sim.policy_text import parse_policy
from sim.world import World
from tests.cases import Fixed, errors_off, tally_of

LIFE, COST = Weibull(3, 40), Objective(5, 4, 0.01, 0.002, repair=1, retread=2, discount_rate=0.04)


def test_both_engines_meet_the_same_repairs():
    world = World(LIFE, {"x": COST}, Fleet(3, 1, 2, 2000, start=[0, 30, 70]), kept_by_repair=0.5)
    first, second = (event_table(plan(world, parse_policy("repair:60"), engine), 1, 0) for engine in ("simpy", "array"))
    pd.testing.assert_frame_equal(first, second)
    assert set(first["event"]) == {"repair", "planned", "running"}
    assert first.query("event == 'planned' and fitted >= 0")["age"].to_numpy() == pytest.approx(60)


def test_a_repair_takes_no_spare():
    world = World(LIFE, {"x": COST}, Fleet(4, 1, 2, 590), Depot(1, 1, 2, Spares(3, 8, 1)))
    tally = tally_of(world, ["repair:60"], 10)
    assert tally.count(0, "spares_issued").estimate == tally.count(0, "replacements").estimate == 8 * 9
    assert errors_off(tally.count(0, "failures"), 8 * (9 * 1.5**3 + (49 / 40) ** 3)) < 4


def test_the_present_value_of_clockwork():
    prices = Objective(5, use=0.1, discount_rate=0.1, usage_a_year=730)
    tally = tally_of(World(Fixed(730), {"x": prices}, Fleet(1, 2, 1, 1200)), ["failure"], 2)
    use = 0.1 * 730 * (1 - 1.1 ** (-1200 / 365)) / math.log(1.1)
    assert tally.present_value(0, "x").estimate == pytest.approx(5 * (1.1**-1 + 1.1**-2 + 1.1**-3) + use)


def test_discounted_casings_that_pass_between_vehicles():
    casing = Retreading(2, 0.8, 0.2, 0.9, days=5)
    tally = tally_of(World(LIFE, {"x": COST}, Fleet(20, 1, 2, 400), None, casing), ["age:30"], 15)
    assert errors_off(tally.rate(0, "x"), rate(LIFE, replace(COST, retreading=casing), 30)) < 4


def test_an_imperfect_renewal_harms_only_parts_that_wear():
    prices = {"x": replace(COST, discount_rate=0)}
    for life, is_harmed in ((Exponential(40), False), (LIFE, True)):
        found = tally_of(World(life, prices, Fleet(50, 1, 1, 900), kept_by_replacement=0.3), ["age:30"]).rate(0, "x")
        assert ((found.estimate - rate(life, prices["x"], 30)) / found.standard_error > 4) == is_harmed

"""Casings in the simulated fleet."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytic import Objective, Retreading, Weibull, rate
from sim import Depot, Fleet, Position, Spares
from sim.events import event_table
from sim.planning import plan
from sim.policy_text import parse_policy
from sim.world import World
from tests.cases import tally_of

LIFE, COST = Weibull(4, 100), Objective(100, 80, 0.1, 0.002, retread=35)


def events(world, policy, engine, seed=1):
    return event_table(plan(world, parse_policy(policy), engine), seed, 0)


@pytest.mark.parametrize(
    ("casing", "depot"),
    [
        (Retreading(2, 0.85, 0.2, 0.9), None),
        (Retreading(2, 1, 1), None),  # every casing goes round in step
        (Retreading(3, [(40, 1), (90, 0.4)], 0.1, 1.2), None),
        (Retreading(2, 0.85, 0.2, 0.9, days=20), Depot(2, 1, 3)),
    ],
)
def test_the_simulation_confirms_the_formula_over_a_short_horizon(casing, depot):
    tally = tally_of(World(LIFE, {"x": COST}, Fleet(20, 1, 3, 400), depot, casing), ["failure", "age:65"], 30)
    for place, age in enumerate([None, 65]):
        found = tally.rate(place, "x")
        assert abs(found.estimate - rate(LIFE, replace(COST, retreading=casing), age)) < 4 * found.standard_error


@pytest.mark.parametrize("engine", ["simpy", "array"])
@pytest.mark.parametrize("casing", [Retreading(0), Retreading(2, 0, 0)])
def test_no_retreads_is_the_plain_model_life_for_life(engine, casing):
    world = World(LIFE, {"x": COST}, Fleet(5, 1, 2, 900))
    plain = events(world, "age:70", engine)
    pd.testing.assert_frame_equal(events(replace(world, retreading=casing), "age:70", engine)[plain.columns], plain)


@pytest.mark.parametrize("policy", ["age:70", "block:60", "opportunistic:70,50", "condition:10,0.8"])
def test_both_engines_follow_the_same_casings(policy):
    world = World(LIFE, {"x": COST}, Fleet(4, 1, 3, 900, start="staggered"), None, Retreading(2, 0.8, 0.3, 0.9))
    pd.testing.assert_frame_equal(events(world, policy, "simpy"), events(world, policy, "array"))


@given(st.integers(0, 99), st.integers(1, 3), st.sampled_from([0, 5, 200]), st.booleans(), st.booleans())
@settings(max_examples=15)
def test_casings_are_conserved(seed, most, days, new_only, has_shelf):
    fleet = Fleet(3, 1, [Position("steer", 2, new_only=new_only), Position("drive", 3)], 1000)
    depot = Depot(1, 1, 2, Spares(1, 3, 10)) if has_shelf else None
    table = events(
        World(LIFE, {"x": COST}, fleet, depot, Retreading(most, 0.8, 0.3, days=days)), "age:70", "simpy", seed
    )
    ended = table[table["event"] != "running"]
    fitted, sent = (np.bincount(each["tread"], minlength=most + 2) for each in (table, ended[~ended["scrapped"]]))
    away = sent[:-1] - fitted[1:]  # at the retreader or in stock, by tread
    assert (away >= 0).all() and not sent[most] and (days or new_only or has_shelf or not away.any())
    assert fitted[0] == ended["scrapped"].sum() + fleet.parts + away.sum()
    assert not (new_only and table["tread"][table["position"].str.startswith("steer")].any())
    for tread in range(1, most + 1):  # none is fitted before it can be back
        refits = ended["day"][table.groupby(["vehicle", "position"])["tread"].shift(-1) == tread].to_numpy()
        left = ended["day"][(ended["tread"] == tread - 1) & ~ended["scrapped"]].to_numpy()
        assert (refits >= left[: len(refits)] + days - 1).all()

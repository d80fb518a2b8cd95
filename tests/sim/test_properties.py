import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytic import Competing, Exponential, InputError, Objective, Weibull
from analytic.lifetimes import Empirical
from sim import Age, Depot, Fleet, Policy, Position, Spares
from sim.events import event_table
from sim.ledger import COUNTS
from sim.planning import plan, require_affordable
from sim.policy_text import parse_policy
from sim.replication import replicate, replicate_all
from sim.world import World
from tests.cases import tally_of

LIFE = Competing({"wear": Weibull(4, 400), "road": Exponential(3000)}, sudden=("road",))
POLICIES = ["failure", "age:300", "block:310", "opportunistic:350,200", "inspect:70,280", "condition:60,0.7"]

fleets = st.builds(
    Fleet,
    vehicles=st.integers(1, 5),
    daily_usage=st.sampled_from([3.0, 10.0, 17.3]),
    positions=st.sampled_from([1, 3, (Position("a", 2, 0.8), Position("b", lifetime=Weibull(2, 900)))]),
    days=st.sampled_from([20, 365, 1200]),
    duty_spread=st.sampled_from([0, 0.3]),
    wear_spread=st.sampled_from([0, 0.2]),
    start=st.sampled_from(["new", "staggered", (0, 150, 420)]),
)
depots = st.builds(
    Depot,
    bays=st.sampled_from([None, 1, 2]),
    planned_hours=st.sampled_from([0, 30]),
    failure_hours=st.just(Exponential(60)),
    spares=st.none()
    | st.builds(Spares, st.integers(-1, 3), st.integers(1, 4), st.sampled_from([0, 20, Exponential(9)])),
)


def world_of(fleet, depot=None, visit=0.0):
    return World(LIFE, {"x": Objective(5, 20, 0.1, 1e-4, visit=visit, downtime=2, inspection=0.5)}, fleet, depot)


def events(world, policy, engine="simpy", seed=7):
    return event_table(plan(world, parse_policy(policy), engine), seed, 0)


@pytest.mark.parametrize("policy", POLICIES)
@given(fleet=fleets, visit=st.sampled_from([0.0, 3.0]), seed=st.integers(0, 99))
def test_both_engines_give_the_same_totals(policy, fleet, visit, seed):
    world = world_of(fleet, visit=visit)
    first, second = (replicate(plan(world, parse_policy(policy), engine), seed, 0) for engine in ("simpy", "array"))
    for name, values in vars(first).items():
        np.testing.assert_allclose(getattr(second, name), values, rtol=1e-11, atol=1e-9)


def test_both_engines_agree_on_a_fleet_of_several_groups():
    world = world_of(Fleet(700, 10, 3, 100))
    pd.testing.assert_frame_equal(events(world, "age:300"), events(world, "age:300", "array"))


@pytest.mark.parametrize("policy", POLICIES)
@given(fleet=fleets, depot=depots)
def test_usage_hours_spares_and_money_are_conserved(policy, fleet, depot):
    fleet = replace(fleet, duty_spread=0)
    world = world_of(fleet, depot, visit=3)
    outcome, table = replicate(plan(world, parse_policy(policy)), 7, 0), events(world, policy)
    counts = dict(zip(COUNTS, outcome.counts, strict=True))
    start_ages = np.maximum(-table.fitted, 0)

    assert counts["usage"] == pytest.approx((table.age - start_ages).sum())
    hours_driven = counts["usage"] / fleet.parts_per_vehicle / fleet.daily_usage * 24
    assert hours_driven + counts["hours_down"] == pytest.approx(fleet.vehicles * fleet.days * 24)
    stood = counts["hours_waiting_for_spares"] + counts["hours_waiting_for_bays"] + counts["hours_in_bays"]
    assert stood == pytest.approx(counts["hours_down"])
    assert counts["failures"] == (table.event == "failure").sum()
    if depot.spares:
        supply = depot.spares.opening_stock + counts["spares_delivered"]
        assert supply == counts["spares_issued"] + counts["spares_on_hand"]
        assert 0 <= counts["failures"] + counts["planned"] - counts["spares_issued"] <= fleet.parts
    use = 0.1 * counts["usage"] + 0.5e-4 * (table.age**2 - start_ages**2).sum()
    work = 5 * counts["planned"] + 25 * counts["failures"] + 3 * counts["stops"] + 0.5 * counts["inspections"]
    assert outcome.totals[0] == pytest.approx(use + work + 2 * counts["hours_down"])


@pytest.mark.parametrize(
    ("policy", "simpler"),
    [
        ("age:1e12", "failure"),
        ("block:1e12", "failure"),
        ("opportunistic:300,300", "age:300"),
        ("inspect:70,1e12", "failure"),
        ("inspect:310,1e-6", "block:310"),
        ("inspect:1e-7,300", "age:300"),
        ("condition:60,1,0", "failure"),
        ("condition:310,1e-9,0", "block:310"),
    ],
)
def test_each_policy_reduces_to_a_simpler_one_life_for_life(policy, simpler):
    world = world_of(Fleet(4, 10, 3, 401))
    first, second = (
        events(world, each).sort_values(["vehicle", "position", "life"], ignore_index=True)
        for each in (policy, simpler)
    )
    pd.testing.assert_frame_equal(first, second, atol=1e-4)


def test_an_instant_depot_changes_nothing():
    fleet = Fleet(4, 10, 3, 401)
    plain = events(world_of(fleet), "age:300")
    at_depot = events(world_of(fleet, Depot(1, spares=Spares(50, 1, 0))), "age:300")
    order = ["vehicle", "position", "life"]
    pd.testing.assert_frame_equal(
        at_depot[plain.columns].sort_values(order, ignore_index=True),
        plain.sort_values(order, ignore_index=True),
    )


def test_each_positions_kth_life_is_the_same_under_every_policy():
    world, key = world_of(Fleet(5, 10, 2, 4000)), ["vehicle", "position", "life"]
    early, late = (events(world, policy).query("event != 'running'") for policy in ("age:300", "age:400"))
    both = early.merge(late, on=key)
    assert both.life.max() > 100
    np.testing.assert_allclose(both.age_x, np.minimum(both.age_y, 300))


@given(st.sampled_from([1e-6, 0.3, 1e7]))
def test_the_unit_of_age_does_not_change_a_simulation(unit):
    def cost(unit):
        world = World(Weibull(3, 100 * unit), {"x": Objective(1, 4)}, Fleet(20, 1.01 * unit, 2, 900))
        return tally_of(world, [Age(57 * unit)], 3).rate(0, "x").estimate * unit

    assert cost(unit) == pytest.approx(cost(1), rel=1e-9)


class FrontFirst(Policy):
    def due(self, part):
        return part.fitted + (100 if part.position == 0 else 200)


def test_a_users_policy_runs_on_simpy_and_the_array_engine_says_why_not():
    world = world_of(Fleet(3, 10, 2, 300))
    assert events(world, FrontFirst(), "auto").groupby("position").age.max().tolist() == pytest.approx([100, 200])
    with pytest.raises(InputError, match="vectorized"):
        plan(world, FrontFirst(), "array")
    with pytest.raises(InputError, match="share a depot"):
        plan(world_of(world.fleet, Depot(1)), Age(300), "array")


def test_a_policy_that_is_due_in_the_past_is_refused():
    class Confused(Policy):
        def due(self, part):
            return 100.0

    with pytest.raises(InputError, match="later odometer"):
        tally_of(world_of(Fleet(3, 10)), [Confused()], 1)


def test_a_record_is_not_simulated_beyond_its_last_survivor():
    world = World(Empirical(np.array([10.0, 30.0]), np.array([0.75, 0.375]), 40), {"x": Objective(1, 4)}, Fleet(50, 1))
    assert abs(tally_of(world, ["age:25"]).rate(0, "x").estimate / (2 / 21.25) - 1) < 0.02
    for engine in ("simpy", "array"):
        with pytest.raises(InputError, match="beyond 40"):
            tally_of(world, ["failure"], 1, engine)


@pytest.mark.parametrize(("fleet", "policy"), [(Fleet(100, 250), "age:1e-9"), (Fleet(10**9, 250), "failure")])
def test_too_much_work_is_refused_with_its_size_and_the_limit(fleet, policy):
    with pytest.raises(InputError, match=r"about \d.*e\+\d+ lives.*limit is 200,000,000"):
        require_affordable([plan(world_of(fleet), parse_policy(policy), "simpy")], 20)


@pytest.mark.parametrize(
    "text",
    ["age", "age:-1", "age:nan", "age:17,696", "agee:5", "block:inf", "opportunistic:1,2", "condition:5,85"],
)
def test_bad_policies_are_refused(text):
    with pytest.raises(InputError, match="policy"):
        parse_policy(text)


@pytest.mark.parametrize("engine", ["simpy", "array"])
def test_memory_does_not_grow_with_the_horizon(engine):
    def peak(days):
        ready = plan(World(Weibull(3, 100), {"x": Objective(1)}, Fleet(20, 10, days=days)), Age(80), engine)
        tracemalloc.start()
        replicate(ready, 1, 0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(30_000) < 1.5 * peak(5_000)


@given(
    fleet=fleets, ages=st.lists(st.sampled_from([40, 300, 399.9, 700]), min_size=1, max_size=2), seed=st.integers(0, 99)
)
def test_an_age_meets_the_same_lives_when_only_the_short_ones_are_drawn_in_full(fleet, ages, seed):
    world = replace(world_of(fleet), lifetime=Weibull(4, 400))
    plans = [plan(world, Age(age), "array") for age in ages]
    alone, beside_failure = (
        replicate_all(own, seed, 0, 2) for own in (plans, [*plans, plan(world, parse_policy("failure"), "array")])
    )
    assert alone == [outcomes[:-1] for outcomes in beside_failure]

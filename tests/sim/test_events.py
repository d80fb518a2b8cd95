"""Small fleets whose every event can be worked out by hand."""

import pytest

from analytic import InputError, Objective
from sim import Age, Depot, Fleet, Position, Spares
from sim.events import event_table
from sim.planning import plan
from sim.policy_text import parse_policy
from sim.world import World
from tests.cases import Fixed, tally_of

PRICES = {"x": Objective(1, 10, visit=100, downtime=1000)}


def world_of(lives, days, vehicles=1, depot=None, start="new"):
    positions = [Position(f"p{number}", lifetime=Fixed(life)) for number, life in enumerate(lives)]
    return World(Fixed(lives[0]), PRICES, Fleet(vehicles, 1, positions, days, start=start), depot)


def story(world, policy, columns=("day", "position", "event"), engine="auto"):
    table = event_table(plan(world, parse_policy(policy), engine), 1, 0)
    return [tuple(row) for row in table[table.event != "running"][list(columns)].to_numpy()]


@pytest.mark.parametrize("engine", ["simpy", "array"])
@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ("failure", [(7, "p0", "failure"), (14, "p0", "failure"), (20, "p1", "failure")]),
        ("age:7", [(7, "p0", "failure"), (7, "p1", "planned"), (14, "p0", "failure"), (14, "p1", "planned")]),
        ("block:10", [(7, "p0", "failure"), (10, "p0", "planned"), (10, "p1", "planned"),
                      (17, "p0", "failure"), (20, "p0", "planned"), (20, "p1", "planned")]),
        ("opportunistic:18,10", [(7, "p0", "failure"), (14, "p0", "failure"), (14, "p1", "planned")]),
        ("inspect:4,5", [(7, "p0", "failure"), (8, "p1", "planned"), (12, "p0", "planned"),
                         (16, "p1", "planned"), (19, "p0", "failure")]),
        ("condition:3,0.7,0", [(6, "p0", "planned"), (12, "p0", "planned"), (15, "p1", "planned"),
                               (18, "p0", "planned")]),
    ],
)  # fmt: skip
def test_each_policy_on_two_parts_that_last_7_and_20(policy, expected, engine):
    assert story(world_of([7, 20], 20), policy, engine=engine) == expected


@pytest.mark.parametrize("engine", ["simpy", "array"])
def test_parts_due_together_share_one_stop_and_one_visit(engine):
    tally = tally_of(world_of([50, 50, 50], 30), ["age:10"], 2, engine)
    assert tally.count(0, "stops").estimate == 3
    assert tally.total(0, "x").estimate == pytest.approx(9 * 1 + 3 * 100)
    assert tally.rate(0, "x").estimate == pytest.approx((3 + 100) / 30)


def test_an_overdue_part_is_replaced_at_the_start():
    assert story(world_of([50], 12, start=[15]), "age:10", ("day", "age")) == [(0, 15), (10, 10)]


def test_a_failure_overtakes_planned_work_but_does_not_interrupt_it():
    # Vehicles 1 and 2 fall due on days 1 and 2, and vehicle 3's second part fails on day 3.
    depot = Depot(bays=1, planned_hours=5 * 24, failure_hours=24)
    world = world_of([100, 40], 12, vehicles=3, depot=depot, start=[49, 0, 48, 0, 0, 37])
    assert story(world, "age:50", ("day", "vehicle", "event", "hours_waiting", "hours_down")) == [
        (1, 1, "planned", 0, 5 * 24),
        (2, 2, "planned", 5 * 24, 10 * 24),
        (3, 3, "failure", 3 * 24, 4 * 24),
    ]


def test_parts_do_not_age_while_the_vehicle_stands():
    world = world_of([10], 25, depot=Depot(failure_hours=48))
    assert story(world, "failure", ("day", "odometer")) == [(10, 10), (22, 20)]
    assert tally_of(world, ["failure"], 2).count(0, "usage").estimate == pytest.approx(21)


def test_a_request_abandoned_at_2_does_not_take_the_spare_from_one_made_at_3():
    depot = Depot(spares=Spares(reorder_point=0, order_quantity=1, lead_days=5, stock=0))
    world = world_of([100, 40], 7, vehicles=2, depot=depot, start=[48, 0, 0, 37])
    assert story(world, "age:50", ("day", "vehicle", "event", "hours_waiting")) == [(3, 2, "failure", 2 * 24)]
    tally = tally_of(world, ["age:50"], 2)
    assert (tally.count(0, "put_off").estimate, tally.count(0, "stockouts").estimate) == (1, 1)


def test_planned_work_waits_for_the_delivery_while_the_vehicle_drives_on():
    depot = Depot(spares=Spares(reorder_point=0, order_quantity=1, lead_days=5, stock=0))
    assert story(world_of([100], 7, depot=depot, start=[48]), "age:50", ("day", "age", "hours_down")) == [(5, 53, 0)]


def test_stock_that_is_never_ordered_is_said_so():
    depot = Depot(spares=Spares(reorder_point=0, order_quantity=0, lead_days=1, stock=3))
    with pytest.raises(InputError, match="stops for good"):
        tally_of(world_of([10], 100, 2, depot), [Age(5)], 1)


@pytest.mark.parametrize(
    "depot",
    [Depot(bays=1, planned_hours=2000, failure_hours=2000), Depot(spares=Spares(0, 1, lead_days=1e9))],
)
def test_a_hopeless_depot_ends_with_most_vehicles_standing(depot):
    tally = tally_of(world_of([10], 1000, 30, depot), ["age:8"], 1)
    assert tally.count(0, "hours_down").estimate > 0.9 * 30 * 1000 * 24

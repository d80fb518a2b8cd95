"""Each test compares the simulation with a formula, within four standard errors, on a fixed seed."""

import math

import numpy as np
import pytest
from scipy import stats

from analytic import Competing, Exponential, Gamma, Objective, Uniform, Weibull, block_rate, rate
from sim import Depot, Fleet, Position, Spares
from sim.world import World
from tests.cases import COST, GWP, TIRE, errors_off, tally_of

BOTH = {"cost": COST, "gwp": GWP}


@pytest.mark.parametrize("start", ["new", "staggered", [0, 9000, 19000, 30000]])
@pytest.mark.parametrize("days", [30, 1825])
def test_age_replacement_is_unbiased_at_any_horizon_and_start(days, start):
    tally = tally_of(World(TIRE, BOTH, Fleet(100, 250, 6, days, start=start)), ["failure", "age:17696"], 60)
    for policy, age in enumerate((None, 17696)):
        for name, objective in BOTH.items():
            assert errors_off(tally.rate(policy, name), rate(TIRE, objective, age)) < 4


def test_the_published_formula_is_far_outside_the_noise():
    tally = tally_of(World(TIRE, BOTH, Fleet(100, 250, 6)), ["age:19504"])
    assert errors_off(tally.rate(0, "gwp"), 92.69235) > 50


def test_common_random_numbers_sharpen_a_difference():
    tally = tally_of(World(TIRE, BOTH, Fleet(100, 250, 6)), ["age:17696", "age:17800"])
    difference = tally.difference(1, 0, "cost")
    assert errors_off(difference, rate(TIRE, COST, 17800) - rate(TIRE, COST, 17696)) < 4
    assert difference.standard_error < tally.rate(0, "cost").standard_error / 2


def test_horizon_totals_of_a_poisson_process():
    charges = Objective(2, 3, 0.5, 0.01)
    tally = tally_of(World(Exponential(100), {"x": charges}, Fleet(50, 1, 2, 730)), ["failure"], 200)
    mean_age = 100 * (1 - 100 / 730 * (1 - math.exp(-7.3)))
    assert errors_off(tally.count(0, "failures"), 730) < 4
    assert errors_off(tally.total(0, "x"), 730 * 5 + 73_000 * (0.5 + 0.01 * mean_age)) < 4
    assert tally.budget(0, "x").deviation == pytest.approx(5 * math.sqrt(365), rel=4 / math.sqrt(2 * 400))


@pytest.mark.parametrize("start", ["new", "staggered"])
def test_block_replacement_against_the_erlang_2_renewal_function(start):
    renewals = 150 / 200 - (1 - math.exp(-3)) / 4
    world = World(Gamma(2, 100), {"x": Objective(1, 9)}, Fleet(200, 1, 4, 400, start=start))
    assert errors_off(tally_of(world, ["block:150"], 40).rate(0, "x"), (1 + 10 * renewals) / 150) < 4


def test_block_replacement_with_drift_and_shared_visits_against_the_solver():
    charges = Objective(31, 30, 0.02, 1e-7, visit=40)
    tally = tally_of(World(TIRE, {"x": charges}, Fleet(100, 250, 6)), ["block:19000"])
    assert errors_off(tally.rate(0, "x"), block_rate(TIRE, charges, 19000, positions=6)) < 4


def test_competing_modes_and_a_table_of_use_against_the_solver():
    lifetime = Competing({"wear": TIRE, "road": Exponential(90_000)}, sudden=("road",))
    charges = Objective(31, 30, [[0, 0.02], [9000, 0.019], [20000, 0.03]])
    tally = tally_of(World(lifetime, {"x": charges}, Fleet(100, 250, 6)), ["age:18000"])
    assert errors_off(tally.rate(0, "x"), rate(lifetime, charges, 18000)) < 4


def test_unlike_positions_give_the_mean_of_their_rates_even_at_a_short_horizon():
    positions = [Position("steer", 2, life_factor=0.5), Position("drive", 4, lifetime=Weibull(4, 30000))]
    tally = tally_of(World(TIRE, BOTH, Fleet(100, 250, positions, 200)), ["age:19000"], 60)
    expected = (2 * rate(Weibull(13.3585, 10708.15), COST, 19000) + 4 * rate(Weibull(4, 30000), COST, 19000)) / 6
    assert errors_off(tally.rate(0, "cost"), expected) < 4


def test_vehicles_that_differ_in_duty_and_wear():
    # For a lognormal factor with mean 1, E[1 / factor] = 1 + spread².
    fleet = Fleet(300, 10, 1, 2000, duty_spread=0.3, wear_spread=0.3)
    tally = tally_of(World(Exponential(100), {"x": Objective(1)}, fleet), ["failure"], 40)
    assert errors_off(tally.count(0, "usage"), 300 * 20_000) < 4
    assert errors_off(tally.rate(0, "x"), 1.09 / 100) < 4


def test_opportunistic_replacement_of_everything_is_a_series_system():
    # With t = 0 each stop renews the vehicle, whose life is the least of its three.
    vehicle = Weibull(3, 100 * 3 ** (-1 / 3))
    tally = tally_of(
        World(Weibull(3, 100), {"x": Objective(1, 4, visit=2)}, Fleet(100, 1, 3, 1500)),
        ["opportunistic:60,0"],
    )
    assert errors_off(tally.rate(0, "x"), rate(vehicle, Objective(3 + 2, 4), 60) / 3) < 4


def test_inspection_against_its_markov_chain():
    # The state is the odometer's place between inspections at a fitting, cut into 400 cells.
    lifetime, interval, age, cells = Weibull(3, 100), 50, 70, 400
    phase = np.append(0, (np.arange(cells) + 0.5) * interval / cells)
    limit = np.ceil((phase + age) / interval) * interval - phase
    edges = np.arange(4 * cells + 1) * interval / cells
    reached = lifetime.failure_probability(np.clip(edges - phase[:, None], 0, limit[:, None]))
    moves = np.column_stack([lifetime.survival(limit), np.diff(reached).reshape(-1, 4, cells).sum(axis=1)])
    steady = np.linalg.matrix_power(moves, 256)[0]
    expected = steady @ (1 + 4 * lifetime.failure_probability(limit)) / (steady @ lifetime.limited_moment(1, limit))
    world = World(lifetime, {"x": Objective(1, 4, inspection=0.6)}, Fleet(300, 1, 2, 100))
    assert errors_off(tally_of(world, ["inspect:50,70"], 100).rate(0, "x"), expected + 0.6 / 50 / 2) < 4


def test_a_noisy_reading_is_a_fresh_draw_at_each_inspection():
    # Parts that never fail are caught at the k-th inspection with a product of normal probabilities.
    shares = np.arange(1, 21) * 50 / 1000
    mean_life = 50 * (1 + np.cumprod(stats.norm.cdf((0.5 - shares) / 0.08)).sum())
    world = World(Uniform(1000, 1000.001), {"x": Objective(1)}, Fleet(200, 1, 2, 10_000))
    assert errors_off(tally_of(world, ["condition:50,0.5,0.08"]).rate(0, "x"), 1 / mean_life) < 4


def test_road_damage_gives_no_warning():
    lifetime = Competing({"wear": Uniform(1000, 1000.001), "road": Exponential(2000)}, sudden=("road",))
    tally = tally_of(World(lifetime, {"x": Objective(1e-9, 1)}, Fleet(200, 1, 2, 20_000)), ["condition:50,0.5"])
    assert errors_off(tally.rate(0, "x"), 1 / 2000) < 4


@pytest.mark.parametrize("bays", [1, 2])
def test_availability_against_the_finite_source_queue(bays):
    vehicles, load = 10, 12 / 24 / 5  # a repair takes half a day; a vehicle fails every five
    states = np.cumprod([1] + [(vehicles - down) * load / min(down + 1, bays) for down in range(vehicles)])
    down = states @ np.arange(vehicles + 1) / states.sum() / vehicles
    depot = Depot(bays, failure_hours=Exponential(12))
    world = World(Exponential(500), {"hours": Objective(0, downtime=1)}, Fleet(vehicles, 100, days=2000), depot)
    tally = tally_of(world, ["failure"])
    assert errors_off(tally.count(0, "hours_down").times(1 / (vehicles * 2000 * 24)), down) < 4
    assert errors_off(tally.rate(0, "hours"), down / (1 - down) * 24 / 100) < 4


def test_stockouts_against_the_poisson_base_stock_formula():
    # So many vehicles that those waiting (0.2 on average) leave the demand Poisson: 1 a day, lead time 4 days.
    depot = Depot(spares=Spares(reorder_point=5, order_quantity=1, lead_days=4))
    world = World(Exponential(400), {"x": Objective(1)}, Fleet(400, 1, days=6400), depot)
    tally, pipeline = tally_of(world, ["failure"], 10), stats.poisson(4)
    backorders = sum((count - 6) * pipeline.pmf(count) for count in range(7, 60))
    assert errors_off(tally.count(0, "stockouts"), 6400 * pipeline.sf(5)) < 4
    assert errors_off(tally.count(0, "hours_waiting_for_spares"), 6400 * 24 * backorders) < 4


def test_failures_too_rare_to_be_seen_widen_the_interval():
    lifetime, charges = Weibull(3, 1000), Objective(1, 1e5)
    tally = tally_of(World(lifetime, {"x": charges}, Fleet(10, 1, days=100)), ["age:10"])
    assert tally.count_in_all(0, "lives_failed") == 0
    assert tally.rate(0, "x").high > rate(lifetime, charges, 10)

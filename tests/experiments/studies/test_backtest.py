"""Policies priced on a record, and the plan for its running parts."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytic import Lives, Objective
from analytic.fitting.product_limit import RecordPricer
from experiments import InputError, backtest, load_scenario, simulate
from tests.cases import errors_off, record, weibull_rate

PRICES = {"objectives": {"cost": {"replacement": 1, "failure": 4}}}


def rates(table, *policies):
    return [
        each.rates["cost"] and each.rates["cost"].estimate
        for each in backtest(PRICES, table, policies=policies).policies
    ]


def test_rates_worked_by_hand():
    found = rates(record([10, 30, 40], [20]), "age:25", "age:30", "failure")
    assert found == pytest.approx([2 / 21.25, 3.5 / 25, 5 / 28.75])


def test_what_lies_beyond_the_last_survivor_is_said_and_bounded():
    known, failing, late = backtest(
        PRICES, record([10, 30], [20, 40]), policies=["age:25", "failure", "age:50"]
    ).to_dict()["policies"]
    assert known["rates"]["cost"]["estimate"] == pytest.approx(2 / 21.25)
    for policy in (failing, late):
        assert policy["rates"]["cost"] is None
        assert "ends at 40" in policy["reason"]
    # The last 3/8 of the parts fail at once at 40, or reach 50 unfailed.
    assert late["bounds"]["cost"] == pytest.approx([3.5 / 32.5, 5 / 28.75])
    assert failing["bounds"]["cost"] == pytest.approx([0, 5 / 28.75], abs=1e-9)


def test_a_record_with_no_failure_can_still_be_priced_up_to_its_end():
    assert rates(record([], [20, 30, 40]), "age:20", "failure") == [pytest.approx(1 / 20), None]


def test_late_entry_is_weighted():
    table = pd.DataFrame({"entry": [0, 0, 5], "age": [5, 9, 9], "event": [1, 0, 0]})
    assert rates(table, "age:8") == pytest.approx([(1 + 4 / 2) / (5 + 3 / 2)])


def test_what_the_fleet_did_is_given_only_where_the_record_tells():
    table = pd.DataFrame({"age": [10, 20, 30, 40], "status": ["failed", "planned", "failed", "running"]})
    assert backtest(PRICES, table).actual.rates["cost"] == pytest.approx((3 + 2 * 4) / 100)
    assert backtest(PRICES, record([10, 30], [20, 40])).actual is None


@given(st.lists(st.floats(1, 100), min_size=3, max_size=30), st.floats(2, 90), st.sampled_from([1e-6, 1, 1e6]))
def test_on_complete_lives_it_is_plain_bookkeeping_in_any_unit(lives, age, unit):
    lives = np.array(lives)
    paid = (len(lives) + 4 * (lives <= age * (1 + 1e-12)).sum()) / np.minimum(lives, age).sum()
    assert RecordPricer(Lives.of(lives[::-1] * unit)).rate(
        Objective(1, 4), age * unit
    ).estimate * unit == pytest.approx(paid)


def test_intervals_cover_the_true_rate_under_censoring():
    rng, truth, trials = np.random.default_rng(1), weibull_rate(3, 100, 70, 1, 4), 600
    covered = 0
    for _ in range(trials):
        life, watch = 100 * rng.weibull(3, 150), rng.uniform(20, 250, 150)
        found = RecordPricer(Lives.of(np.minimum(life, watch), life <= watch)).rate(Objective(1, 4), 70)
        covered += found.low <= truth <= found.high
    assert abs(covered / trials - 0.95) < 3 * math.sqrt(0.95 * 0.05 / trials)


@pytest.fixture(scope="module")
def bus_log():
    scenario = load_scenario(values={"fleet.vehicles": 30, "fleet.start": "staggered", "fit.resamples": 100})
    simulation = simulate(scenario, policies="age:19500", replications=1, engine="array")
    return scenario, simulation, simulation.workshop_log()


def test_a_simulated_log_read_back_gives_the_true_parameters_and_rates(bus_log):
    scenario, simulation, log = bus_log
    result = backtest(scenario, log, policies=["age:17696", "age:19000"])
    assert any("synthetic" in note for note in result.notes)
    assert result.actual.failures == simulation.policies[0].failures.estimate
    assert result.actual.planned == simulation.policies[0].planned.estimate
    for name, truth in (("shape", 13.3585), ("scale", 21416.3)):
        low, high = result.case.fit.chosen.intervals[name]
        assert low < truth < high
    for policy in result.policies:
        truth = weibull_rate(13.3585, 21416.3, policy.age, 31.01, 30.77, 0.0196, 8.743e-9)
        assert policy.rates["cost"].low < truth < policy.rates["cost"].high


def test_out_of_sample_splits_keep_choosing_and_pricing_apart(bus_log):
    scenario, _, log = bus_log
    result = backtest(scenario, log, folds=3, split_date="2022-01-01")
    by_date, *folds = result.out_of_sample
    units = result.case.history.lives.units
    assert by_date.split == "after 2022-01-01"
    assert by_date.chosen_on + by_date.priced_on == units + 180  # the parts then running are cut in two
    assert sum(fold.priced_on for fold in folds) == units
    assert all(fold.chosen_on + fold.priced_on == units and "by vehicle" in fold.split for fold in folds)
    assert all(each.age == pytest.approx(17_696, rel=0.02) for each in result.out_of_sample)


def test_the_simulation_can_draw_from_the_record_itself():
    scenario = PRICES | {"simulation": {"lives": "record"}}
    found = simulate(scenario, record([10, 30, 40], [20]), policies=["age:25", "age:30", "failure"], engine="array")
    for policy, truth in zip(found.policies, [2 / 21.25, 3.5 / 25, 5 / 28.75], strict=True):
        assert errors_off(policy.rates["cost"], truth) < 4
    with pytest.raises(InputError, match="beyond 40"):
        simulate(scenario, record([10, 30], [20, 40]), policies="age:50")


def test_a_fleet_can_start_from_the_ages_of_the_running_parts():
    scenario = PRICES | {"fleet": {"vehicles": 3, "daily_usage": 1, "days": 100, "start": "history"}}
    history = record([60, 80, 90, 120], [10, 20, 35], "running")
    events = simulate(scenario, history, policies="age:50", replications=1).events()
    assert sorted(-events["fitted"][events["life"] == 1]) == [10, 20, 35]


def test_a_policy_that_lives_cannot_price_is_sent_to_the_simulation():
    with pytest.raises(InputError, match="--lives record"):
        backtest(PRICES, record([10, 30, 40]), policies="condition:20,0.8")

"""The rate of repairing, the test of trend and the mean number of failures."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytic import Bounds, Exponential, Gamma, Objective, Weibull, optimal_repair, repair_rate
from analytic.fitting.recurrence import MeanNumber, Sequences, trend_test
from analytic.repairs import Process

PRICES = Objective(5, 100, 0.3, repair=2)


@given(st.floats(1.1, 12), st.floats(1e-3, 1e6), st.floats(0.05, 20))
def test_the_closed_form_of_a_weibull(shape, scale, repair):
    best = optimal_repair(Weibull(shape, scale), Objective(1, repair=repair))
    assert best.age == pytest.approx(scale * (repair * (shape - 1)) ** (-1 / shape), rel=1e-6)


def test_memoryless_parts_are_never_replaced_unless_a_bound_says_so():
    best = optimal_repair(Exponential(10), PRICES)
    assert (best.age, best.rate) == (None, pytest.approx(0.3 + 2 / 10))
    assert optimal_repair(Exponential(10), PRICES, bounds=Bounds(max_age=40)).age == 40


def test_partial_repair_runs_from_renewal_to_minimal():
    ages = np.linspace(0, 9, 513)
    renewals = ages / 2 - (1 - np.exp(-2 * ages)) / 4
    assert Process(Gamma(2, 1), 0).mean_number(ages) == pytest.approx(renewals, abs=1e-4)
    for prices in (PRICES, replace(PRICES, discount_rate=0.1)):
        assert repair_rate(Weibull(3, 4), prices, 7, 1 - 1e-9) == pytest.approx(repair_rate(Weibull(3, 4), prices, 7))
        partial, minimal = (optimal_repair(Weibull(3, 4), prices, q).age for q in (1 - 1e-9, 1))
        assert partial == pytest.approx(minimal, rel=1e-4)


def sequences(places, running=0.0):
    """Each place has these failed lives, and then one that is still running."""
    ages = np.concatenate([[*each, running] for each in places])
    place = np.repeat(np.arange(len(places)), [len(each) + 1 for each in places])
    failed = np.append(np.diff(place) == 0, False).astype(int)
    return Sequences(np.arange(len(ages)), place, np.diff(place, prepend=-1) == 0, ages, 0 * ages, failed, ages < 0)


@pytest.mark.parametrize(("shape", "spread"), [(15, 0), (0.8, 0), (3, 0.6)])
def test_the_test_keeps_its_level_within_a_watch(shape, spread):
    rng, rejected = np.random.default_rng(1), []
    for _ in range(600):
        lives = rng.weibull(shape, (20, 40)) * np.exp(spread * rng.standard_normal((20, 1)))
        rejected.append(trend_test(sequences([each[each.cumsum() < 4] for each in lives])).rejected)
    assert abs(np.mean(rejected) - 0.05) < 3 * math.sqrt(0.05 * 0.95 / 600)


def test_it_sees_lives_that_shorten_or_lengthen_and_needs_a_few():
    lives = np.random.default_rng(1).weibull(4, (20, 5)) * 0.8 ** np.arange(5)
    shorter, longer = trend_test(sequences(lives)), trend_test(sequences(lives[:, ::-1]))
    assert shorter.matters
    assert shorter.p_value == pytest.approx(longer.p_value)
    assert shorter.ratio > 1 > longer.ratio
    assert trend_test(sequences(lives[:1])).p_value is None


def test_with_one_watch_for_all_the_mean_number_is_a_plain_mean():
    curve, counts = MeanNumber(sequences([[1, 2, 3], [4], [], [2.5, 1]], running=20), False), np.array([3, 1, 0, 2])
    assert curve.at(10) == pytest.approx((counts.mean(), counts.std() / 2))
    assert curve.at(10, 0.1)[0] == pytest.approx(np.exp(-0.1 * np.array([1, 3, 6, 4, 2.5, 3.5])).sum() / 4)

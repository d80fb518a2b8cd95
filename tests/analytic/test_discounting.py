"""Discounted rates, against the reference case and plain quadrature."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from analytic import (
    Bounds,
    Exponential,
    InputError,
    Lives,
    Objective,
    Retreading,
    Weibull,
    block_rate,
    check_kkt,
    optimal_age,
    rate,
)
from analytic.fitting.product_limit import RecordPricer
from analytic.outlook import Parts, outlook, value_for_ever
from analytic.prospects import Prospects

POLE, DATED = Weibull(3, 40), Objective(1, 4, discount_rate=0.0408107742)
DRIFTING = replace(DATED, use=0.01, use_slope=0.002, retread=0.3)
CASING = Retreading(2, [(10, 1), (40, 0.4)], 0.2, 0.9)


def one_part(age):
    return Parts(np.array([age], float), np.array([age], float), np.ones(1))


def test_the_optimum_is_relifes():
    best = optimal_age(POLE, DATED)
    assert (best.age, best.rate, best.run_to_failure_rate) == pytest.approx(
        (22.307742, 0.0533066285, 0.0750668026), rel=1e-7
    )
    assert check_kkt(POLE, DATED, best.age).satisfied
    assert not check_kkt(POLE, DATED, 20.104383).satisfied
    assert optimal_age(POLE, replace(DATED, discount_rate=1e-9)).age == pytest.approx(20.104383, rel=1e-7)


def test_the_present_values_are_repyabilitys():
    assert outlook(POLE, {"x": DATED}, one_part(0), 20, None, 30).present_values["x"] == pytest.approx(
        0.764610, abs=1e-6
    )
    assert value_for_ever(POLE, DATED, one_part(15), 20) == pytest.approx(2.186001, abs=1e-6)


@pytest.mark.parametrize(("age", "now"), [(20, 15), (20, 33), (math.inf, 15)])
def test_enough_years_are_worth_as_much_as_for_ever(age, now):
    dear = replace(DRIFTING, discount_rate=0.12)
    years = outlook(POLE, {"x": dear}, one_part(now), age, None, 150)
    assert years.present_values["x"] == pytest.approx(value_for_ever(POLE, dear, one_part(now), age), rel=2e-4)


def test_memoryless_parts_fail_at_one_rate_whatever_the_rule():
    parts = Parts(np.array([0.0, 5, 30]), np.array([0.0, 5, 30]), np.array([1.0, 7, 20]))
    for q in (None, 1.0, 0.3):
        assert outlook(Exponential(10), {"x": DATED}, parts, 12, q, 5).failures == pytest.approx([2.8] * 5, rel=1e-3)


@pytest.mark.parametrize("use", [(0.01, 0.002), ([(0, 0.01), (100, 0.21)], 0.0)])
def test_a_use_phase_against_quadrature(use):
    def integral(weight):
        return quad(lambda x: weight(x) * math.exp(-0.04 * x - (x / 40) ** 3), 0, 25, epsrel=1e-12)[0]

    charges = integral(lambda x: 5 * 3 * x**2 / 40**3 + 0.01 + 0.002 * x) + math.exp(-1 - (25 / 40) ** 3)
    objective = replace(DATED, use=use[0], use_slope=use[1])
    assert rate(POLE, objective, 25) == pytest.approx(charges / integral(lambda _: 1), rel=1e-8)
    assert objective.use_until(25) == pytest.approx(quad(lambda x: (0.01 + 0.002 * x) * math.exp(-0.04 * x), 0, 25)[0])


def test_blocks_of_memoryless_parts():
    annuity = (1 - math.exp(-0.4)) / 0.04
    assert block_rate(Exponential(7), DATED, 10) == pytest.approx(5 / 7 + math.exp(-0.4) / annuity, rel=1e-6)


@pytest.mark.parametrize("objective", [DRIFTING, replace(DRIFTING, retreading=CASING)])
def test_the_solver_the_grid_of_doubt_and_a_long_record_agree(objective):
    best = optimal_age(POLE, objective)
    assert (rate(POLE, objective, best.age * np.array([0.999, 1.001])) > best.rate).all()
    prospects = Prospects([POLE], POLE, ages=[22])
    assert prospects.rates(objective)[0, prospects.place_of(22)] == pytest.approx(rate(POLE, objective, 22), rel=1e-6)
    lives = Lives.of(POLE.quantile((np.arange(20_000) + 0.5) / 20_000))
    assert RecordPricer(lives).rate(objective, 22).estimate == pytest.approx(rate(POLE, objective, 22), rel=1e-3)
    (bound,) = check_kkt(POLE, objective, 8, bounds=Bounds(max_age=8)).constraints
    assert bound.multiplier == pytest.approx(-np.diff(rate(POLE, objective, [7.999, 8.001]))[0] / 0.002, rel=1e-5)


@given(st.floats(1e-3, 1e6), st.floats(0.001, 0.3), st.floats(1.5, 9))
def test_a_change_of_time_unit_changes_nothing_else(factor, yearly, shape):
    years = optimal_age(Weibull(shape, 40), Objective(1, 9, discount_rate=yearly))
    other = optimal_age(Weibull(shape, 40 * factor), Objective(1, 9, discount_rate=yearly, usage_a_year=factor))
    assert ((other.age or 0) / factor, other.rate * factor) == pytest.approx((years.age or 0, years.rate), rel=1e-7)


def test_kilometres_are_not_taken_as_years():
    with pytest.raises(InputError, match="usage_a_year"):
        optimal_age(Weibull(3, 20_000), DATED)

import math

import pytest

from analytic import Exponential, Gamma, Objective, Weibull, block_rate, optimal_block, rate
from tests.cases import COST, TIRE


@pytest.mark.parametrize("interval", [30, 150, 900])
def test_erlang_2_has_its_closed_form_renewal_function(interval):
    renewals = interval / 200 - (1 - math.exp(-interval / 50)) / 4
    assert block_rate(Gamma(2, 100), Objective(1, 9), interval) == pytest.approx(
        (1 + 10 * renewals) / interval, rel=1e-8
    )


def test_age_dependent_use_under_poisson_failures():
    # The mean age at time t is scale × (1 − exp(−t / scale)).
    mean_age = 100 * (1 - 100 / 250 * (1 - math.exp(-2.5)))
    expected = (1 + 3 * 2.5) / 250 + 0.5 + 0.01 * mean_age
    assert block_rate(Exponential(100), Objective(1, 2, 0.5, 0.01), 250) == pytest.approx(expected, rel=1e-8)


def test_the_erlang_2_optimum_solves_its_first_order_condition():
    # T m(T) − M(T) = r / (r + f), which is (1 − (1 + x) exp(−x)) / 4 with x = 2T / scale.
    x = optimal_block(Gamma(2, 100), Objective(1, 9)).age / 50
    assert (1 - (1 + x) * math.exp(-x)) / 4 == pytest.approx(0.1, rel=1e-5)


def test_blocks_lie_between_age_replacement_and_failure_on_the_tire():
    assert rate(TIRE, COST, 17696) < optimal_block(TIRE, COST).rate < rate(TIRE, COST)


def test_no_block_pays_under_a_falling_hazard():
    assert optimal_block(Weibull(0.8, 100), Objective(1, 9)).age is None

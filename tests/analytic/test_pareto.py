import math
import tracemalloc

import numpy as np
import pytest

from analytic import Bounds, Objective, Weibull, optimal_age
from analytic.pareto import TradeOff
from tests.cases import COST, GWP, TIRE

WASTE = Objective(9.0)
SAFETY = Objective(1, 200)


@pytest.mark.parametrize(
    ("objectives", "first", "last"),
    [
        ([COST, GWP], 17695.977, 19160.639),
        ([COST, WASTE], 17695.977, math.inf),
        ([Objective(31.01, 30.77), Objective(62.02, 61.54)], 17756.007, 17756.007),
        ([WASTE, Objective(2.0)], math.inf, math.inf),
        ([COST], 17695.977, 17695.977),
        ([COST, GWP, SAFETY], optimal_age(TIRE, SAFETY).age, 19160.639),
    ],
)
def test_the_front_spans_the_optima_and_agrees_with_the_grid(objectives, first, last):
    front = TradeOff(TIRE, dict(enumerate(objectives))).front()
    assert (front.ages[0], front.ages[-1]) == pytest.approx((first, last), rel=1e-6)
    assert front.check.satisfied
    assert len(front.ages) == 1 if first == last else len(front.ages) > 20
    assert not any((other < rates).all() for rates in front.rates for other in front.rates)


def test_the_grid_check_fails_on_a_dominated_or_a_partial_front():
    trade_off = TradeOff(TIRE, {"cost": COST, "gwp": GWP})
    whole = np.linspace(17696, 19160, 60)
    assert trade_off.check(trade_off.rates(whole)).satisfied
    assert not trade_off.check(trade_off.rates(np.append(whole, 17000))).satisfied
    assert not trade_off.check(trade_off.rates(whole[:30])).satisfied


def test_the_front_respects_bounds():
    front = TradeOff(TIRE, {"cost": COST, "gwp": GWP}, Bounds(max_age=18500)).front()
    assert front.ages[-1] == 18500 and front.check.satisfied


def test_a_price_on_carbon_is_one_more_cost():
    price = 0.02
    merged = Objective(31.01 + price * 11450, 30.77, 0.0196 + price * 91.496, 8.743e-9 + price * 6.25e-5)
    age = TradeOff(TIRE, {"cost": COST, "gwp": GWP}).best_age(np.array([1, price]))
    assert age == pytest.approx(optimal_age(TIRE, merged).age, rel=1e-6)


def test_the_check_of_a_front_needs_memory_for_one_point_at_a_time():
    objectives = {str(failure): Objective(1, failure) for failure in range(2, 62)}
    trade_off = TradeOff(Weibull(3, 1000), objectives)
    rates = trade_off.rates(np.linspace(200, 640, 100))
    tracemalloc.start()
    check = trade_off.check(rates)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert check.dominated_by < 0.01 and peak < 100 * 2000 * 60 * 8 / 4

"""The casing model, against a table that was worked out separately and against its own sum by quadrature."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from analytic import Bounds, Lives, Objective, Retreading, Weibull, check_kkt, optimal_age, rate
from analytic.fitting.product_limit import RecordPricer
from analytic.prospects import Prospects

TIRE = Weibull(13.3585, 21416.3)
SLOPED = Retreading(3, [(400, 0.95), (900, 0.3)], 0.1, 0.8)
CHARGES = Objective(100, 150, 0.01, 1e-4, visit=5, retread=30, retreading=SLOPED)


@pytest.mark.parametrize(
    ("most", "factor", "expected"),
    [
        (0, 1, (19_022.07, 0.004434488, 0.005255297)),
        (1, 1, (18_191.99, 0.003346310, 0.004879202)),
        (2, 1, (17_888.34, 0.002972427, 0.004818542)),
        (2, 0.9, (16_731.98, 0.003188236, 0.004913644)),
    ],
)
def test_the_papers_tire_with_assumed_casings(most, factor, expected):
    cost = Objective(77.5, 30.77, retread=31.01, retreading=Retreading(most, 0.85, 0.2, factor))
    best = optimal_age(TIRE, cost)
    assert (best.age, best.rate, best.run_to_failure_rate) == pytest.approx(expected, rel=1e-6)
    assert check_kkt(TIRE, cost, best.age).satisfied and not check_kkt(TIRE, cost, 0.99 * best.age).satisfied


def by_quadrature(age):
    weight, charge, length = 1.0, 0.0, 0.0
    for tread in range(4):
        life = stats.weibull_min(3, scale=800 if tread else 1000)
        use = integrate.quad(lambda x, life=life: (0.01 + 1e-4 * x) * life.sf(x), 0, age)[0]
        charge += weight * ((30 if tread else 100) + 5 + 150 * life.cdf(age) + use)
        length += weight * integrate.quad(life.sf, 0, age)[0]
        weight *= np.interp(age, [400, 900], [0.95, 0.3]) * life.sf(age) + 0.1 * life.cdf(age)
    return charge / length


def test_with_use_and_an_acceptance_that_falls_with_age():
    lifetime = Weibull(3, 1000)
    expected, best = optimize.minimize_scalar(by_quadrature, bounds=(200, 900)), optimal_age(lifetime, CHARGES)
    assert (best.age, best.rate) == pytest.approx((expected.x, expected.fun), rel=1e-5)
    prospects = Prospects([lifetime], lifetime, ages=[650])
    assert prospects.rates(CHARGES)[0, prospects.place_of(650)] == pytest.approx(by_quadrature(650), rel=1e-6)


def test_the_multiplier_of_a_bound_is_the_slope_of_the_rate():
    (bound,) = check_kkt(Weibull(3, 1000), CHARGES, 650, bounds=Bounds(min_age=650)).constraints
    assert bound.multiplier == pytest.approx((by_quadrature(650.01) - by_quadrature(649.99)) / 0.02, rel=1e-5)


def test_on_a_record_the_rate_and_its_interval_match_the_formula_and_repeated_samples():
    lifetime, rng = Weibull(3, 1000), np.random.default_rng(0)
    found = [RecordPricer(Lives.of(lifetime.sample(rng, (2000,)))).rate(CHARGES, 600) for _ in range(200)]
    estimates = [each.estimate for each in found]
    assert abs(np.mean(estimates) - rate(lifetime, CHARGES, 600)) < 4 * np.std(estimates) / 200**0.5
    assert np.mean([each.high - each.low for each in found]) == pytest.approx(3.92 * np.std(estimates), rel=0.15)

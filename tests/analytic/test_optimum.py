import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analytic import (
    Bounds,
    Competing,
    Exponential,
    Gamma,
    InputError,
    LogLogistic,
    Lognormal,
    Objective,
    Uniform,
    Weibull,
    check_kkt,
    optimal_age,
    rate,
    weibull_optima,
)
from analytic.genetic import bracket, genetic_search
from analytic.optimum import UNBOUNDED, near_optimal_ages
from analytic.rates import breakdown
from analytic.sensitivity import elasticities
from tests.cases import COST, GWP, TIRE

# (age, rate, run-to-failure rate) under the exact and the published model, from 30-digit arithmetic.
REFERENCE = [
    (
        Weibull(13.3585, 21416.3),
        Objective(31.01, 30.77, 0.0196, 8.743e-09),
        (17695.9773857, 0.0215702033683, 0.0226895416082),
        (17696.5831496, 0.0215701510301, 0.0226887895864),
    ),
    (
        Weibull(13.3585, 21416.3),
        Objective(11450, 0, 91.496, 6.25e-05),
        (19160.6386666, 92.6935399167, 92.7009599733),
        (19503.7616724, 92.6923486114, 92.6955840883),
    ),
    (
        Weibull(13.3585, 21416.3),
        Objective(31.01, 30.77, 0.0196, 0),
        (17756.0071916, 0.0214930827857, 0.0225987276324),
        (17756.0071916, 0.0214930827857, 0.0225987276324),
    ),
    (
        Weibull(13.3585, 21416.3),
        Objective(11450, 0, 91.496, 0),
        (None, 92.0517693653, 92.0517693653),
        (None, 92.0517693653, 92.0517693653),
    ),
    (
        Weibull(13.3585, 21416.3),
        Objective(14000, 0, 91.496, 6.25e-05),
        (21243.1474532, 92.8236967158, 92.8247339367),
        (None, 92.8193580518, 92.8193580518),
    ),
    (
        Weibull(13.3585, 21416.3),
        Objective(31.01, 30.77, 0.0196, -5e-08),
        (18070.0767221, 0.0210476209588, 0.0220793751461),
        (18066.2738286, 0.0210480184836, 0.022083675854),
    ),
    (
        Weibull(13.3585, 21416300),
        Objective(31.01, 30.77, 0, 0),
        (17756007.1916, 1.89308278575e-06, 2.99872763242e-06),
        (17756007.1916, 1.89308278575e-06, 2.99872763242e-06),
    ),
    (
        Weibull(2.5, 1000),
        Objective(1, 4, 0, 0),
        (493.046957597, 0.00346204273879, 0.00563530248993),
        (493.046957597, 0.00346204273879, 0.00563530248993),
    ),
    (
        Weibull(2.5, 0.5),
        Objective(100, 900, 0, 0),
        (0.177287204815, 950.109359796, 2254.12099597),
        (0.177287204815, 950.109359796, 2254.12099597),
    ),
    (
        Weibull(3, 1000000.0),
        Objective(1, 999, 0, 0),
        (79398.182699, 1.88933020335e-05, 0.00111984652172),
        (79398.182699, 1.88933020335e-05, 0.00111984652172),
    ),
    (
        Weibull(1.3, 50000.0),
        Objective(100, 200, 0, 0),
        (103879.583676, 0.00647547159199, 0.00649648249026),
        (103879.583676, 0.00647547159199, 0.00649648249026),
    ),
    (
        Weibull(0.8, 1000),
        Objective(100, 400, 0, 0),
        (None, 0.441305060528, 0.441305060528),
        (None, 0.441305060528, 0.441305060528),
    ),
    (
        Exponential(1000),
        Objective(50, 100, 1, 0.002),
        (232.260076648, 1.5645201533, 3.15),
        (253.0961832, 1.5472135955, 2.15),
    ),
    (
        Lognormal(7, 0.8),
        Objective(1, 4.2, 0, 0),
        (None, 0.0034432434983, 0.0034432434983),
        (None, 0.0034432434983, 0.0034432434983),
    ),
    (
        Gamma(4, 250),
        Objective(10, 60, 0.01, 1e-05),
        (397.607791146, 0.0495328924126, 0.08625),
        (398.005508531, 0.0495185151445, 0.085),
    ),
]


@pytest.mark.parametrize(("lifetime", "objective", "exact", "published"), REFERENCE)
def test_optima_match_high_precision_values(lifetime, objective, exact, published):
    for model, (age, best, run_to_failure) in (("exact", exact), ("published", published)):
        found = optimal_age(lifetime, objective, model)
        assert found.age == (age and pytest.approx(age, rel=1e-6))
        assert found.rate == pytest.approx(best, rel=1e-9, abs=0)
        assert found.run_to_failure_rate == pytest.approx(run_to_failure, rel=1e-9, abs=0)
        assert bool(found.reason) == (age is None)
        assert check_kkt(lifetime, objective, found.age, model).satisfied
        assert (genetic_search(lifetime, objective, model).age is None) == (age is None)


@pytest.mark.parametrize(
    ("objective", "model", "age"),
    [
        (COST, "exact", 17695.977),
        (COST, "published", 17696.583),
        (GWP, "exact", 19160.639),
        (GWP, "published", 19503.762),
    ],
)
def test_the_genetic_algorithm_alone_is_within_a_thousandth_on_the_tire(objective, model, age):
    low, high = bracket(TIRE, objective, model, UNBOUNDED)
    assert low < 0.95 * age < 1.05 * age < high
    for seed in range(5):
        assert genetic_search(TIRE, objective, model, seed=seed).age == pytest.approx(age, rel=1e-3)


@given(st.floats(-9, 9))
def test_changing_the_unit_of_age_changes_nothing_else(exponent):
    unit = 10**exponent
    found = optimal_age(Weibull(13.3585, 21416.3 * unit), Objective(31.01, 30.77, 0.0196 / unit, 8.743e-9 / unit**2))
    assert found.age / unit == pytest.approx(17695.9773857, rel=1e-9)
    assert found.rate * unit == pytest.approx(0.0215702033683, rel=1e-9)


def test_the_models_differ_by_the_variance_of_a_life():
    life = TIRE.limited_moment(1, 19000)
    variance = TIRE.limited_moment(2, 19000) - life**2
    gap = rate(TIRE, GWP, 19000) - rate(TIRE, GWP, 19000, "published")
    assert gap == pytest.approx(6.25e-5 * variance / (2 * life), rel=1e-6)


def test_the_breakdown_of_an_exponential_life():
    parts = breakdown(Exponential(1000), Objective(50, 100, 1, 0.002), None)
    assert (parts.replacement, parts.failure, parts.use) == pytest.approx((0.05, 0.1, 3.0))


@pytest.mark.parametrize(
    "use",
    [
        [[0, 91.496], [40000, 93.996]],
        lambda age: 91.496 + 6.25e-5 * age,
        lambda age: math.fsum([91.496, 6.25e-5 * age]),
    ],
)
def test_tables_and_functions_agree_with_the_straight_line(use):
    assert optimal_age(TIRE, Objective(11450, use=use)).age == pytest.approx(19160.6386666, rel=1e-6)
    assert optimal_age(TIRE, Objective(11450, use=use), "published").age == pytest.approx(19503.7616724, rel=1e-6)


def test_a_scipy_distribution_is_a_lifetime():
    found = optimal_age(stats.gamma(4, scale=250), Objective(10, 60, 0.01, 1e-5))
    assert (found.age, found.rate) == pytest.approx((397.607791146, 0.0495328924126), rel=1e-8)


def test_an_optimum_before_anything_fails_is_the_economic_life():
    assert optimal_age(TIRE, Objective(1, 0, 0, 2.0)).age == pytest.approx(1.0)  # √(2r / a)


def test_an_optimum_at_a_jump_of_the_hazard():
    lifetime, objective = Weibull(0.7, 100, location=500), Objective(1, 20)
    assert optimal_age(lifetime, objective).age == 500
    assert check_kkt(lifetime, objective, 500).satisfied


def test_the_uniform_optimum_solves_its_quadratic():
    # h L − F = r / f reduces to f T² + 2 r T − 2 r = 0 on (0, 1).
    assert optimal_age(Uniform(0, 1), Objective(1, 4)).age == pytest.approx(0.5)


def test_the_lower_of_two_local_minima_wins():
    lifetime = Competing({"early": Lognormal(math.log(1000), 0.02), "late": Weibull(8, 5000)})
    stepped = Objective(100, use=[[0, 0], [300, 0], [301, 0.6], [400, 0.6], [401, 0], [900, 0], [901, 1]])
    ages = np.linspace(10, 2000, 20_000)
    assert optimal_age(lifetime, stepped).age == pytest.approx(ages[np.argmin(rate(lifetime, stepped, ages))], abs=0.1)


def test_the_near_optimal_range_keeps_99_per_cent_of_the_saving():
    best = optimal_age(TIRE, COST)
    for age in near_optimal_ages(TIRE, COST, best, "exact", UNBOUNDED):
        assert best.run_to_failure_rate - rate(TIRE, COST, age) == pytest.approx(0.99 * best.saving)


@pytest.mark.parametrize("age", [100, 17690, 17700.506, 19000, 60000, None])
def test_kkt_fails_on_a_wrong_point(age):
    assert not check_kkt(TIRE, COST, age).satisfied


def test_kkt_fails_on_a_maximum():
    from scipy.optimize import minimize_scalar

    lifetime, objective = Lognormal(7, 0.8), Objective(1, 4.2)
    peak = minimize_scalar(lambda age: -rate(lifetime, objective, age), bounds=(1500, 20000), options={"xatol": 1e-7}).x
    assert "maximum" in check_kkt(lifetime, objective, peak, tolerance=1e-4).reason


@pytest.mark.parametrize(("name", "limit"), [("max_age", 16000), ("min_age", 19000), ("max_failure_probability", 0.01)])
def test_an_active_bound_has_its_shadow_price_as_multiplier(name, limit):
    def solved(value):
        return optimal_age(TIRE, COST, bounds=Bounds(**{name: value}))

    check = check_kkt(TIRE, COST, solved(limit).age, bounds=Bounds(**{name: limit}))
    (constraint,) = check.constraints
    shadow = abs(solved(limit * 1.0001).rate - solved(limit * 0.9999).rate) / (limit * 0.0002)
    assert check.satisfied and constraint.active
    assert constraint.multiplier == pytest.approx(shadow, rel=1e-4)
    assert abs(constraint.complementary_slackness) < 1e-12


def test_a_slack_bound_has_no_multiplier_and_a_wrong_bound_fails():
    bounds = Bounds(max_age=19000)
    assert check_kkt(TIRE, COST, 17695.9773857, bounds=bounds).constraints[0].multiplier == 0
    assert not check_kkt(TIRE, COST, 19000, bounds=bounds).satisfied
    assert not check_kkt(TIRE, COST, 17695.9773857, bounds=Bounds(max_age=17000)).satisfied


def test_a_maximum_age_rules_out_running_to_failure():
    assert optimal_age(Exponential(100), Objective(1, 4), bounds=Bounds(max_age=300)).age == 300


def test_elasticities_follow_the_envelope_theorem():
    best = optimal_age(TIRE, COST)
    found = {each.input: each for each in elasticities(TIRE, COST)}
    parts = breakdown(TIRE, COST, best.age)
    assert found["replacement"].rate == pytest.approx(parts.replacement / best.rate, rel=1e-6)
    assert found["failure"].rate == pytest.approx(parts.failure / best.rate, rel=1e-6)
    # Scaling every charge scales the rate and leaves the age.
    charges = [found[name] for name in ("replacement", "failure", "use", "use_slope")]
    assert sum(each.rate for each in charges) == pytest.approx(1)
    assert sum(each.age for each in charges) == pytest.approx(0, abs=1e-7)


@given(st.floats(0.5, 60), st.floats(0, 300), st.floats(-1e-5, 1e-2))
def test_batched_weibull_optima_equal_single_ones(shape, failure, slope):
    single = optimal_age(Weibull(shape, 100), Objective(2, failure, 1, slope))
    batch = weibull_optima([shape], 100, 2, failure, 1, slope)
    assert batch.age[0] == pytest.approx(single.age or math.inf, rel=1e-7)
    assert batch.rate[0] == pytest.approx(single.rate, rel=1e-9)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Objective(0, 4), "free replacement"),
        (lambda: Objective(1, -4), "failure must be 0 or more"),
        (lambda: Objective(math.nan), "finite"),
        (lambda: Objective(1, use=[[5, 1], [2, 1]]), "use point 2"),
        (lambda: optimal_age(TIRE, Objective(1, 1, 1, -1e-3)), "turns negative"),
        (lambda: optimal_age(LogLogistic(0.9, 5), Objective(1, 1)), "no finite mean"),
        (lambda: optimal_age(TIRE, COST, bounds=Bounds(20000, None, 0.01)), "no age meets"),
        (lambda: weibull_optima([2, -1], 1, 1), "input 1"),
    ],
)
def test_impossible_problems_are_refused(attempt, words):
    with pytest.raises(InputError, match=words):
        attempt()


@pytest.mark.parametrize("most", [None, 300.0, 640.0])
def test_elasticities_agree_with_a_search_of_the_rate_also_at_a_bound(most):
    def lowest(scale=1000.0, failure=400.0):
        lifetime = Competing({"wear": Weibull(3, scale), "damage": Exponential(9000)})
        ages = np.linspace(100, most or 900, 80_001)
        rates = rate(lifetime, Objective(100, failure), ages)
        return np.log([ages[rates.argmin()], rates.min()])

    lifetime = Competing({"wear": Weibull(3, 1000), "damage": Exponential(9000)})
    found = {own.input: own for own in elasticities(lifetime, Objective(100, 400), bounds=Bounds(max_age=most))}
    for name, argument, value in (("lifetime.modes.wear.scale", "scale", 1000), ("failure", "failure", 400)):
        slopes = (lowest(**{argument: value * math.exp(0.02)}) - lowest(**{argument: value * math.exp(-0.02)})) / 0.04
        assert [found[name].age, found[name].rate] == pytest.approx(slopes, abs=1e-3)

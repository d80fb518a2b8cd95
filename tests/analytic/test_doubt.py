import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from analytic import Lives, Objective, Weibull, fit_lifetime, optimal_age
from analytic.fitting.doubt import design_effect, plausible_lifetimes
from analytic.fitting.vehicles import Vehicles
from analytic.lifetimes import Limited, Mixture
from analytic.prospects import Prospects

AGES = Weibull(3, 1000).quantile((np.arange(12) + 0.5) / 12)


@pytest.mark.parametrize("arguments", [{"distribution": "exponential"}, {"shape": 1}])
def test_the_limits_of_an_exponential_mean_are_the_chi_squared_ones(arguments):
    lives = Lives.of(AGES)
    means = [each.mean for each in plausible_lifetimes(lives, fit_lifetime(lives, **arguments), 4000)]
    expected = 2 * AGES.sum() / stats.chi2(24).ppf([0.975, 0.025])
    assert np.quantile(means, [0.025, 0.975]) == pytest.approx(expected, rel=0.06)


def test_a_record_copied_four_times_within_its_vehicles_holds_no_more_evidence():
    ages = Weibull(3, 1000).quantile((np.arange(100) + 0.5) / 100)
    lives = Lives.of(np.repeat(ages, 4))
    assert design_effect(fit_lifetime(lives), Vehicles(lives, np.arange(400) // 4)) == pytest.approx(4, rel=0.02)


def test_prospects_agree_with_the_solver():
    lifetime, prices = Weibull(3, 1000), Objective(100, 900)
    prospects, best = Prospects([lifetime], lifetime), optimal_age(lifetime, prices)
    (age,), (rate,) = prospects.best(prospects.rates(prices))
    assert age == pytest.approx(best.age, rel=0.01) and rate == pytest.approx(best.rate, rel=1e-4)


@settings(max_examples=9)
@given(
    st.sampled_from([Mixture(0.2, 1.5, 100, 6, 1000), Limited(0.3, 2, 300), Weibull(1.6, 300, 500)]),
    st.sampled_from([1e-3, 1, 1e4]),
)
def test_the_richer_families_recover_their_world_in_any_unit(truth, factor):
    ages = truth.quantile((np.arange(1000) + 0.5) / 1000)
    lives = Lives.of(np.minimum(ages, 1200) * factor, ages < 1200)
    fitted = fit_lifetime(lives, truth.name.replace("weibull", "weibull3")).lifetime
    points = np.array([100, 300, 600, 900])
    assert fitted.survival(points * factor) == pytest.approx(truth.survival(points), abs=0.005)


def test_where_nearly_all_parts_outlive_the_watch_the_shape_has_the_limits_of_a_power_law_process():
    """There, twice the shape times the sum of log(end / age) is chi-squared with two degrees a failure."""
    ages = np.array([310.0, 420, 455, 480, 495])
    lives = Lives.of([*ages, 500], [*[True] * 5, False], count=[*[1] * 5, 100_000])
    shapes = [each.shape for each in plausible_lifetimes(lives, fit_lifetime(lives), 4000)]
    expected = stats.chi2(10).ppf([0.025, 0.5, 0.975]) / (2 * np.log(500 / ages).sum())
    assert np.quantile(shapes, [0.025, 0.5, 0.975]) == pytest.approx(expected, rel=0.01)

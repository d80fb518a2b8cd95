import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analytic import Competing, Exponential, InputError, Lives, Lognormal, Objective, Weibull, fit_lifetime
from analytic.fitting.doubt import plausible_lifetimes
from analytic.fitting.fit import fit_modes, fitted_families, rank_families
from analytic.fitting.goodness import anderson_darling, goodness_of_fit
from analytic.fitting.likelihood import log_likelihood_of
from analytic.fitting.nonparametric import survival_curve
from analytic.fitting.regression import rank_regression
from analytic.prospects import Prospects
from tests.cases import COST, TIRE


def lives_of(failures, survivors=()):
    return Lives.of([*failures, *survivors], [True] * len(failures) + [False] * len(survivors))


def censored_sample(lifetime, size, rng, truncated=False):
    entry = rng.uniform(0, lifetime.quantile(0.3), size) * truncated
    life, watch = lifetime.sample(rng, (size,), entry), entry + rng.uniform(0, 2 * lifetime.mean, size)
    return Lives.of(np.minimum(life, watch), life <= watch, entry=entry)


@pytest.mark.parametrize(
    ("failures", "survivors", "shape", "scale"),
    [
        ([120, 340, 560, 810, 1050], [], 1.76428, 645.808),
        ([15, 40, 70], [100] * 2000, 0.94677, 96153),
        ([3, 7, 7, 7, 12, 12], [12] * 30, 2.07393, 27.315),
        ([300, 500, 700], [1000] * 97, 1.34443, 13394),
        ([300, 500, 700], [], 3.496, 558),
    ],
)
def test_awkward_weibull_fits_match_separate_calculations(failures, survivors, shape, scale):
    fitted = fit_lifetime(lives_of(failures, survivors)).lifetime
    assert (fitted.shape, fitted.scale) == pytest.approx((shape, scale), rel=1e-4 if survivors else 1e-3)


PLAIN = [name for name in fitted_families() if name not in ("weibull3", "mixture", "limited")]


@given(st.sampled_from(PLAIN), st.sampled_from([1e-6, 0.37, 1e6]), st.permutations(range(5)))
def test_a_fit_follows_the_unit_and_ignores_the_order_of_rows(family, factor, order):
    ages = np.array([120, 340, 560, 810, 1050.0])
    plain, scaled = (fit_lifetime(Lives.of(values), family) for values in (ages, ages[order] * factor))
    assert scaled.lifetime.quantile(0.1) == pytest.approx(plain.lifetime.quantile(0.1) * factor, rel=1e-5)
    if "scale" in plain.intervals:
        assert np.divide(scaled.intervals["scale"], factor) == pytest.approx(plain.intervals["scale"], rel=1e-3)


@pytest.mark.parametrize(
    ("family", "twin", "parameters"),
    [
        ("weibull", stats.weibull_min, lambda c, _, scale: (c, scale)),
        ("gamma", stats.gamma, lambda a, _, scale: (a, scale)),
        ("loglogistic", stats.fisk, lambda c, _, scale: (c, scale)),
        ("gompertz", stats.gompertz, lambda c, _, scale: (c, scale)),
        ("lognormal", stats.lognorm, lambda s, _, scale: (math.log(scale), s)),
    ],
)
def test_every_kind_of_censoring_matches_scipy(family, twin, parameters):
    data = stats.CensoredData([1.2, 2.1, 2.6, 3.3], left=[1.5], right=[2.8, 3.0], interval=[[1, 2], [2, 4]])
    lives = Lives.of(
        [1.2, 2.1, 2.6, 3.3, 0, 2.8, 3.0, 1, 2],
        [1, 1, 1, 1, 1, 0, 0, 1, 1],
        upper=[1.2, 2.1, 2.6, 3.3, 1.5, 0, 0, 2, 4],
    )
    expected = parameters(*twin.fit(data, floc=0))
    assert tuple(fit_lifetime(lives, family).parameters.values()) == pytest.approx(expected, rel=2e-3)


def test_a_truncated_exponential_is_failures_over_exposure():
    lives = Lives.of([50, 80, 120], [1, 0, 1], entry=[10, 0, 100], count=[2, 1, 1])
    fit = fit_lifetime(lives, "exponential")
    assert fit.lifetime.scale == pytest.approx(180 / 3, rel=1e-6)
    assert fit.intervals["scale"][1] == pytest.approx(60 * math.exp(1.959964 / math.sqrt(3)), rel=1e-4)


def test_a_part_found_failed_is_judged_from_its_entry():
    likelihood = log_likelihood_of(Lives.of([0], upper=[300], entry=100))(Exponential(200))
    assert math.exp(likelihood) == pytest.approx(1 - math.exp(-1))


@pytest.mark.parametrize("lives", [lives_of([900], [400, 600]), lives_of([5, 5, 5]), lives_of([], [4, 6])])
def test_no_finite_estimate_is_said_and_a_fixed_shape_offered(lives):
    with pytest.raises(InputError, match=r"no finite estimate.*--shape"):
        fit_lifetime(lives)
    exposure = (lives.lower**2).sum() / max(lives.failures, 1)
    assert fit_lifetime(lives, shape=2).lifetime.scale == pytest.approx(math.sqrt(exposure))


def test_a_fixed_shape_stays_fixed():
    fit = fit_lifetime(lives_of([200, 450, 700]), shape=4)
    assert fit.lifetime.shape == 4 and list(fit.intervals) == ["scale"]


def test_a_failure_at_age_zero_is_named():
    with pytest.raises(InputError, match="life 1: a failure at age 0"):
        lives_of([0, 400, 600, 800, 1000])


def test_families_that_cannot_be_fitted_are_listed_and_the_rest_ranked():
    for lives in (lives_of([3, 7, 7, 7, 12, 12], [12] * 30), lives_of([1, 2, 4, 30, 200, 900])):
        fits, failed = rank_families(lives)
        assert sorted([fit.lifetime.name for fit in fits] + list(failed)) == sorted(fitted_families())
        assert [fit.aicc for fit in fits] == sorted(fit.aicc for fit in fits)
    assert "gompertz" in failed  # its hazard cannot fall


def test_aicc_finds_the_true_family():
    lives = censored_sample(Lognormal(3, 0.9), 3000, np.random.default_rng(1), truncated=True)
    assert rank_families(lives)[0][0].lifetime.name == "lognormal"


def test_modes_are_fitted_apart():
    rng = np.random.default_rng(1)
    wear, damage = Weibull(6, 100).sample(rng, (4000,)), Exponential(300).sample(rng, (4000,))
    fits = fit_modes(Lives.of(np.minimum(wear, damage), mode=np.where(wear < damage, "wear", "damage")))
    assert isinstance(fits.lifetime, Competing)
    for mode, truth in (("wear", 6), ("damage", 1)):
        assert abs(math.log(fits.fits[mode].lifetime.shape / truth)) < 4 * math.sqrt(fits.fits[mode].covariance[0, 0])


def test_rank_regression_recovers_points_that_lie_on_a_line():
    # Johnson's ranks for F, S, F, F of four parts are 1, 2⅓ and 3⅔.
    ages = Weibull(3, 50).quantile((np.array([1, 7 / 3, 11 / 3]) - 0.3) / 4.4)
    found = rank_regression(lives_of(ages, [ages[0] + 1]))
    assert (found.lifetime.shape, found.lifetime.scale, found.correlation) == pytest.approx((3, 50, 1))


def test_a_part_is_not_at_risk_at_its_own_entry():
    curve = survival_curve(Lives.of([5, 9, 9], [1, 0, 0], entry=[0, 0, 5]))
    assert curve.empirical().survival(5) == 0.5


def test_kaplan_meier_and_its_band_match_scipy():
    lives = lives_of([30, 60], [80] * 200)
    twin = stats.ecdf(stats.CensoredData.right_censored(lives.lower, ~lives.failed)).sf
    curve, band = survival_curve(lives), twin.confidence_interval(method="log-log")
    assert curve.survival == pytest.approx(twin.evaluate(curve.ages))
    assert curve.band()[0] == pytest.approx(band.low.evaluate(curve.ages))
    assert (curve.band()[1] <= 1).all() and (curve.band()[0] >= 0).all()


def test_a_gap_in_the_watch_ends_what_is_known():
    assert survival_curve(Lives.of([5, 9, 30], [1, 0, 1], entry=[0, 0, 20])).last_age == 9


def test_turnbull_solves_a_case_worked_on_paper():
    # The likelihood is p² (1 − p) with p the mass in (1, 2]; the interval (0, 4] says nothing.
    curve = survival_curve(Lives.of([0, 1, 3, 0], upper=[2, 2, 4, 4]))
    assert (curve.starts.tolist(), curve.ages.tolist()) == ([1, 3], [2, 4])
    assert curve.survival == pytest.approx([1 / 3, 0], abs=1e-6)


def test_turnbull_pools_adjacent_violators_when_each_part_is_inspected_once():
    # The shares found failed are 0.1, 0.4, 0.2, 0.5 and 0.5; the second and third pool to 10 of 40.
    ages, failed, seen = np.arange(1.0, 6), np.array([1, 4, 6, 5, 10]), np.array([10, 10, 30, 10, 20])
    count = np.append(failed, seen - failed)
    lives = Lives.of(np.append(0 * ages, ages), np.arange(10) < 5, upper=np.tile(ages, 2), count=count)
    assert survival_curve(lives).empirical().survival(ages) == pytest.approx([0.9, 0.75, 0.75, 0.5, 0.5], abs=1e-7)


def test_turnbull_is_kaplan_meier_when_intervals_are_narrow():
    lives = censored_sample(Weibull(2, 100), 60, np.random.default_rng(1), truncated=True)
    narrow = Lives.of(lives.lower - 1e-7 * lives.failed, lives.failed, upper=lives.lower, entry=lives.entry)
    ages = np.array([30, 60, 90])
    assert survival_curve(narrow).empirical().survival(ages) == pytest.approx(
        survival_curve(lives).empirical().survival(ages), abs=1e-5
    )


def test_anderson_darling_is_the_classical_statistic_for_complete_lives():
    ages = np.array([120, 340, 560, 810, 1050.0])
    shares, odd = Weibull(2, 600).failure_probability(ages), np.arange(1, 10, 2)
    classical = -5 - (odd * (np.log(shares) + np.log(1 - shares[::-1]))).sum() / 5
    assert anderson_darling(Lives.of(ages), Weibull(2, 600)) == pytest.approx(classical)


def test_the_p_value_is_uniform_under_censoring_truncation_and_estimation():
    rng, values = np.random.default_rng(1), []
    for trial in range(150):
        lives = censored_sample(Weibull(2, 100), 60, rng, truncated=True)
        values.append(goodness_of_fit(lives, fit_lifetime(lives), resamples=39, seed=trial).p_value)
    assert abs(np.mean(values) - 20.5 / 40) < 4 * math.sqrt(1 / 12 / 150)
    assert np.mean(np.array(values) <= 0.05) < 0.05 + 4 * math.sqrt(0.05 * 0.95 / 150)


def test_a_wrong_family_is_rejected():
    lives = censored_sample(Lognormal(3, 1.2), 800, np.random.default_rng(1))
    assert goodness_of_fit(lives, fit_lifetime(lives), resamples=99).rejected


def doubt_in(lives, fit, seed, objective, age):
    lifetimes = [fit.lifetime, *plausible_lifetimes(lives, fit, 200, seed)]
    return Prospects(lifetimes, fit.lifetime).uncertainty(objective, age)


def test_the_interval_on_the_optimal_age_covers_the_truth():
    rng, covered = np.random.default_rng(1), 0
    for trial in range(40):
        lives = Lives.of(TIRE.sample(rng, (127,)))
        fit = fit_lifetime(lives)
        found = doubt_in(lives, fit, trial, COST, 17696)
        covered += found.age[0] < 17695.977 < found.age[1]
        assert found.pays == 1 and found.age[1] - found.age[0] < 2000
    assert covered >= 33  # 38 expected, less 3.6 standard deviations


def test_a_nearly_constant_hazard_makes_prevention_doubtful():
    lives = Lives.of(Exponential(100).quantile((np.arange(40) + 0.5) / 40))
    fit = fit_lifetime(lives)
    found = doubt_in(lives, fit, 1, Objective(1, 4), None)
    assert found.pays < 0.8 and found.age[1] == math.inf

import math

import numpy as np
import pytest
from scipy import integrate, stats

from analytic import (
    Competing,
    Exponential,
    Gamma,
    Gompertz,
    InputError,
    LogLogistic,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from analytic.lifetimes import Mixture, Stretched, as_lifetime

TWINS = [
    (Weibull(2.5, 1000), stats.weibull_min(2.5, scale=1000)),
    (Weibull(0.6, 1e-4), stats.weibull_min(0.6, scale=1e-4)),
    (Weibull(3, 1000, 400), stats.weibull_min(3, loc=400, scale=1000)),
    (Exponential(2e7), stats.expon(scale=2e7)),
    (Lognormal(7, 0.8), stats.lognorm(0.8, scale=math.exp(7))),
    (Gamma(4, 250), stats.gamma(4, scale=250)),
    (Normal(100, 60), stats.truncnorm(-100 / 60, np.inf, loc=100, scale=60)),
    (Normal(-50, 60), stats.truncnorm(50 / 60, np.inf, loc=-50, scale=60)),
    (LogLogistic(5, 300), stats.fisk(5, scale=300)),
    (Gompertz(0.05, 40), stats.gompertz(0.05, scale=40)),
    (Uniform(20, 90), stats.uniform(20, 70)),
    (as_lifetime(stats.rayleigh(scale=3e8)), stats.rayleigh(scale=3e8)),
    (as_lifetime(stats.norm(100, 60)), stats.truncnorm(-100 / 60, np.inf, loc=100, scale=60)),
    (Competing({"a": Weibull(2, 3), "b": Weibull(2, 4)}), stats.weibull_min(2, scale=2.4)),
    (Stretched(Weibull(4, 10), 3, spread=2, pivot=10), stats.weibull_min(2, scale=30)),
]
twins = pytest.mark.parametrize(("lifetime", "twin"), TWINS, ids=[repr(pair[0])[:24] for pair in TWINS])


@twins
def test_distribution_functions_match_scipy(lifetime, twin):
    shares = np.array([1e-4, 0.1, 0.5, 0.9, 0.9999])
    ages = twin.ppf(shares)
    assert lifetime.failure_probability(ages) == pytest.approx(shares, rel=1e-8)
    assert lifetime.hazard(ages) == pytest.approx(twin.pdf(ages) / twin.sf(ages), rel=1e-8)
    assert lifetime.quantile(shares) == pytest.approx(ages, rel=1e-8)


@twins
def test_limited_moments_match_scipy(lifetime, twin):
    age = twin.ppf(0.7)
    for order in (1, 2):
        below = integrate.quad(lambda share, order=order: twin.ppf(share) ** order, 0, 0.7, epsabs=0, epsrel=1e-11)[0]
        assert lifetime.limited_moment(order, age) == pytest.approx(below + 0.3 * age**order, rel=1e-9)
        assert lifetime.limited_moment(order, math.inf) == pytest.approx(twin.moment(order), rel=1e-7)
        assert lifetime.limited_moment(order, 0.0) == pytest.approx(0, abs=1e-12 * age**order)


@twins
def test_samples_follow_the_distribution_also_given_survival(lifetime, twin):
    rng, age = np.random.default_rng(1), twin.median()
    assert stats.kstest(lifetime.sample(rng, (4000,)), twin.cdf).pvalue > 1e-3
    assert stats.kstest(lifetime.sample(rng, (4000,), age), lambda x: 2 * twin.cdf(x) - 1).pvalue > 1e-3


def test_a_steep_weibull_does_not_underflow():
    assert Weibull(400, 1000).limited_moment(1, 10.0) == pytest.approx(10)


def test_a_heavy_tail_has_an_infinite_second_moment():
    assert LogLogistic(1.5, 10).limited_moment(2, math.inf) == math.inf
    assert LogLogistic(1.5, 10).mean == pytest.approx(stats.fisk(1.5, scale=10).mean())


def test_a_sudden_mode_shortens_life_but_not_wear_life():
    lifetime = Competing({"wear": Uniform(100, 101), "nail": Exponential(100)}, sudden=("nail",))
    lives, wear = lifetime.sample_with_wear(np.random.default_rng(1), (100,))
    assert wear.min() >= 100 > lives.min()


@pytest.mark.parametrize(
    "attempt",
    [lambda: Weibull(0, 1), lambda: Gamma(1, math.inf), lambda: Uniform(2, 1), lambda: Weibull("2", 1)],
)
def test_bad_parameters_are_refused(attempt):
    with pytest.raises(InputError):
        attempt()


@pytest.mark.parametrize("shape", [0.3, 4, 900])
def test_a_large_gamma_sample_is_the_exact_inversion(shape):
    drawn = Gamma(shape, 7).sample(np.random.default_rng(1), (100, 500))
    exposure = np.random.default_rng(1).standard_exponential((100, 500))
    np.testing.assert_allclose(drawn, stats.gamma(shape, scale=7).isf(np.exp(-exposure)), rtol=2e-9)


@pytest.mark.parametrize("survived", [None, 30.0])
@pytest.mark.parametrize("lifetime", [Weibull(3, 50), Weibull(3, 50, 10), Mixture(0.2, 1, 9, 4, 50), Gamma(2, 20)])
def test_samples_follow_their_own_distribution(lifetime, survived):
    drawn = lifetime.sample(np.random.default_rng(1), (40, 50), survived).ravel()
    assert stats.kstest(lifetime.survival(drawn) / lifetime.survival(survived or 0.0), "uniform").pvalue > 0.001


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e9])
@pytest.mark.parametrize(
    "modes",
    [
        lambda unit: (Lognormal(math.log(unit), 0.2), Exponential(12 * unit)),
        lambda unit: (Weibull(0.5, 30 * unit), Weibull(25, unit, 2 * unit)),
        lambda unit: (Uniform(unit, 2 * unit), Weibull(3, unit, 1.5 * unit), Gamma(2, 9 * unit)),
    ],
)
def test_the_quantiles_of_competing_modes_are_where_their_survivals_multiply_to_that_share(modes, unit):
    own, shares = modes(unit), np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 1 - 1e-6])
    lifetime = Competing(dict(zip("abc", own, strict=False)))
    ages = lifetime.quantile(shares)
    assert sum(mode.cumulative_hazard(ages) for mode in own) == pytest.approx(-np.log1p(-shares), rel=1e-6)
    assert lifetime.quantile(0.3) == pytest.approx(ages[2], rel=1e-11)

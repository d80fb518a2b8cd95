"""Root finding and fitting, against the other Python packages that do them."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import count

import numpy as np

from analytic import Lives, Objective, Weibull, fit_lifetime, optimal_age, weibull_optima
from analytic.fitting.doubt import plausible_lifetimes
from analytic.prospects import Prospects
from experiments.benchmarks.timing import BUS, Row, side_by_side

SHAPE, SCALE = 13.3585, 21416.3


def _agree(*values: float) -> None:
    if max(values) > 1.001 * min(values):
        raise RuntimeError(f"the packages disagree, so their times cannot be compared: {values}")


def optimum() -> Iterator[Row]:
    """The peers have no use phase, so all solve the tire without one, each building its objects anew."""

    def ours() -> float:
        return optimal_age(Weibull(SHAPE, SCALE), Objective(31.01, 30.77)).age or np.inf

    rng = np.random.default_rng(1)
    many = (
        rng.uniform(2, 20, 10_000),
        rng.uniform(1e4, 3e4, 10_000),
        31.01,
        rng.uniform(10, 200, 10_000),
        0.0196,
        8.743e-9,
    )
    single, batch = side_by_side(ours, partial(weibull_optima, *many), rounds=30)
    result = f"{batch / single:.0f} single calls ({1e3 * batch:.1f} ms)"
    yield Row("10,000 Weibull optima in one call", result, "< 100", batch / single < 100)

    import relife.lifetime_models
    import relife.policies
    import repyability
    import surpyval

    def by_relife() -> float:
        policy = relife.policies.AgeReplacementPolicy(relife.lifetime_models.Weibull(SHAPE, 1 / SCALE))
        return float(np.ravel(policy.compute_optimal_ar(cf=61.78, cp=31.01))[0])

    def by_repyability() -> float:
        model = surpyval.Weibull.from_params([SCALE, SHAPE])
        return float(
            repyability.NonRepairable(model, planned_cost=31.01, unplanned_cost=61.78).find_optimal_replacement()
        )

    _agree(ours(), by_relife(), by_repyability())
    single, *peers = side_by_side(ours, by_relife, by_repyability, rounds=30)
    result = f"{min(peers) / single:.0f}× ({1e3 * single:.2f} ms against {1e3 * min(peers):.0f} ms)"
    yield Row("One optimum against the faster of relife and RePyability", result, "≥ 20×", min(peers) / single >= 20)


def discounted() -> Iterator[Row]:
    """Each call has another scale, so that nothing is left over from the one before."""
    import relife.lifetime_models
    import relife.policies

    def ours(scale: float) -> float:
        return optimal_age(Weibull(3, scale), Objective(1, 4, discount_rate=math.expm1(0.04))).age or np.inf

    def by_relife(scale: float) -> float:
        policy = relife.policies.AgeReplacementPolicy(relife.lifetime_models.Weibull(3, 1 / scale))
        return float(np.ravel(policy.compute_optimal_ar(cf=5, cp=1, discounting_rate=0.04))[0])

    _agree(ours(40), by_relife(40))
    scales = count(40.001, 0.001)
    single, peer = side_by_side(lambda: ours(next(scales)), lambda: by_relife(next(scales)), rounds=30)
    result = f"{peer / single:.0f}× ({1e3 * single:.2f} ms against {1e3 * peer:.0f} ms)"
    yield Row("One discounted optimum against relife", result, "≥ 10×", peer / single >= 10)


def fitting() -> Iterator[Row]:
    """On synthetic tire lives."""
    rng, tire = np.random.default_rng(1), Weibull(SHAPE, SCALE)
    few = Lives.of(tire.sample(rng, (127,)))

    def bootstrap() -> None:
        fit = fit_lifetime(few)
        Prospects(plausible_lifetimes(few, fit, 1000), fit.lifetime).uncertainty(BUS.objectives["cost"], 17_696)

    (taken,) = side_by_side(bootstrap, rounds=3)
    yield Row("1,000 bootstrap optima on 127 lives", f"{taken:.2f} s", "≤ 2 s", taken <= 2)

    import surpyval
    from reliability.Fitters import Fit_Weibull_2P

    lives, watches = tire.sample(rng, (100_000,)), rng.uniform(15_000, 30_000, 100_000)
    ages, failed = np.minimum(lives, watches), lives <= watches
    calls = (
        lambda: fit_lifetime(Lives.of(ages, failed)).parameters["shape"],
        lambda: surpyval.Weibull.fit(ages, c=(~failed).astype(int)).params[1],
        lambda: Fit_Weibull_2P(ages[failed], ages[~failed], show_probability_plot=False, print_results=False).beta,
    )
    _agree(*(call() for call in calls))
    ours, *peers = side_by_side(*calls, rounds=2)
    result = f"{peers[0] / ours:.0f}× and {peers[1] / ours:.0f}× ({1e3 * ours:.0f} ms)"
    yield Row(
        "Censored Weibull fit of 100,000 lives against SurPyval and reliability", result, "≥ 2×", min(peers) >= 2 * ours
    )

"""Optima and decisions, in any unit and for any lifetime."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize_scalar

from experiments import InputError, load_scenario, run, solve
from tests.cases import PUMP, bus_rates, weibull_rate

FAST = {"simulation.engine": "array"}


@settings(max_examples=3)
@given(st.sampled_from([1e-6, 1 / 24, 1e6]))
def test_changing_the_unit_of_age_changes_nothing_else(factor):
    base, other = (run(load_scenario(PUMP, FAST | {"lifetime.scale": 5000 * each})) for each in (1, factor))
    assert other.recommendation.age == pytest.approx(base.recommendation.age * factor, rel=1e-9)
    for first, second in zip(base.simulation.verdicts, other.simulation.verdicts, strict=True):
        assert (second.estimate * factor, second.verdict) == (pytest.approx(first.estimate, rel=1e-5), first.verdict)
    assert base.recommendation.yearly_savings is None


def test_running_to_failure_comes_with_its_reason():
    result = run(load_scenario(PUMP, FAST | {"lifetime.shape": 0.8}))
    assert result.to_dict()["optima"]["cost"]["exact"]["age"] is None
    assert "Run to failure" in str(result) and "no likelier to fail" in str(result)
    assert [check.verdict for check in result.checks] == ["confirmed", "confirmed"]


def test_a_scipy_lifetime_and_a_function_for_use():
    scenario = {
        "lifetime": stats.weibull_min(3, scale=100),
        "objectives": {"cost": {"replacement": 1, "failure": 4, "use": lambda age: 1e-4 * age}},
    }
    result = run(scenario, engine="array")
    best = result.solution.optima["cost"]["exact"]
    assert best.rate == pytest.approx(weibull_rate(3, 100, best.age, 1, 4, 0, 1e-4), rel=1e-9)
    assert result.checks[0].verdict == "confirmed"
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_carbon_price_picks_the_age_where_the_last_tonne_costs_that_much():
    age = solve(load_scenario(values={"decision.carbon_price": 20_000})).decision.age
    cost, grams = bus_rates(age + 1) - bus_rates(age - 1)
    assert cost / (-grams * 1e-6) == pytest.approx(20_000, rel=1e-3)


def test_too_many_modes_are_refused_at_once():
    modes = {f"m{number}": {"distribution": "weibull", "shape": 3, "scale": 1e4 + number} for number in range(100)}
    with pytest.raises(InputError, match="100 failure modes, and the limit for solving is 50"):
        solve(PUMP | {"lifetime": {"distribution": "competing", "modes": modes}})


@pytest.mark.parametrize(
    "lifetime",
    [stats.weibull_min(3, scale=5000), 5000 * stats.make_distribution(stats.weibull_min)(c=3)],
    ids=["frozen", "newer"],
)
def test_both_kinds_of_scipy_distribution_give_the_weibull_optimum(lifetime):
    best = minimize_scalar(lambda age: weibull_rate(3, 5000, age, 400, 2500), bounds=(500, 5000))
    solution = solve(PUMP | {"lifetime": lifetime})
    assert (solution.decision.age, solution.main.rate) == pytest.approx((best.x, best.fun), rel=1e-5)


def test_a_newer_normal_is_truncated_like_the_built_in_one_and_a_histogram_is_a_lifetime():
    built_in = solve(PUMP | {"lifetime": {"distribution": "normal", "mu": 5000, "sigma": 2000}})
    assert solve(PUMP | {"lifetime": stats.Normal(mu=5000, sigma=2000)}).decision.age == pytest.approx(
        built_in.decision.age
    )
    # For lives uniform on (0, 1), a replacement at 1 and a failure at 4, the best age solves 2 T² + T − 1 = 0.
    even = {
        "lifetime": stats.rv_histogram(([1, 1], [0, 0.5, 1])),
        "objectives": {"cost": {"replacement": 1, "failure": 4}},
    }
    assert solve(even).decision.age == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("lifetime", "words"),
    [
        (stats.gamma, "family"),
        (stats.expon, "family"),
        (stats.Normal, "family"),
        (stats.gamma(-1), "one valid number"),
        (stats.Normal(mu=[1, 2], sigma=1), "one valid number"),
        (stats.poisson(3), "continuous"),
    ],
)
def test_what_is_not_one_continuous_distribution_is_refused(lifetime, words):
    with pytest.raises(InputError, match=words):
        solve(PUMP | {"lifetime": lifetime})

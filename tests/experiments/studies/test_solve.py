"""Optima and decisions, in any unit and for any lifetime."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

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

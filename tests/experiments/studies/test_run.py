"""The main job, and the validator put on trial itself."""

import json

import numpy as np
import pytest
from scipy import stats

from experiments import load_scenario, run, solve
from experiments.benchmarks.coverage import validation_trial
from experiments.running.runner import Runner
from experiments.studies.run.validation import validate
from experiments.studies.shared import verdicts
from tests.cases import PUMP, bus_rates, weibull_rate

FAST = {"simulation.engine": "array"}


@pytest.fixture(scope="module")
def bus():
    return run(engine="array")


def test_the_default_run_confirms_the_exact_model_and_rejects_the_published_gwp(bus):
    """On the array engine; the README's example holds the same on SimPy."""
    result, document = bus, bus.to_dict()
    assert {each["verdict"] for each in document["verdicts"] if each["model"] == "exact"} == {"confirmed"}
    (published,) = (
        each
        for each in document["verdicts"]
        if (each["policy"], each["objective"], each["model"]) == ("age:19503.76", "gwp", "published")
    )
    assert (published["verdict"], published["changes_decision"]) == ("rejected", True)
    assert published["predicted"] == pytest.approx(92.69235, abs=1e-5)
    assert published["gap"] == pytest.approx(-1.3e-3, abs=1e-4)
    assert {check.subject: check.verdict for check in result.checks} == {
        "exact model": "confirmed",
        "published gwp formula": "rejected",
        "cost saving": "confirmed",
        "gwp saving": "confirmed",
        "cost–gwp trade-off": "confirmed",
    }
    assert "19,504 km" in result.checks[1].explanation and "average life" in result.checks[1].explanation


def test_the_json_has_the_promised_fields(bus):
    document = json.loads(json.dumps(bus.to_dict(), allow_nan=False))
    assert document["format"] == 1
    for name, model, age in (
        ("cost", "exact", 17695.977),
        ("cost", "published", 17696.583),
        ("gwp", "exact", 19160.639),
        ("gwp", "published", 19503.762),
    ):
        best = document["optima"][name][model]
        assert best["age"] == pytest.approx(age, abs=1e-3)
        assert best["ga"]["age"] == pytest.approx(age, rel=1e-3)
        assert best["kkt"]["satisfied"] and best["rate"] < best["run_to_failure_rate"]
    assert {"age", "rates"} <= document["pareto"][0].keys()
    assert {"policy", "lives", "availability", "rates"} <= document["policies"][0].keys()
    assert {"estimate", "low", "high"} <= document["policies"][0]["rates"]["gwp"].keys()
    assert {"policy", "objective", "model", "predicted", "estimate", "low", "high", "verdict"} <= document["verdicts"][
        0
    ].keys()
    assert {"scenario", "seed", "versions"} <= document.keys()


def test_yearly_figures_follow_from_the_rates(bus):
    usage, advice = 600 * 250 * 365, bus.recommendation
    assert advice.yearly_savings["cost"] == pytest.approx(usage * (0.02268954 - 0.02157020), rel=1e-5)
    failures_a_km = weibull_rate(13.3585, 21416.3, 17695.977, 0, 1)
    assert advice.yearly_failures_avoided == pytest.approx(usage * (1 / 20602.07 - failures_a_km), rel=1e-5)
    (caveat,) = advice.caveats
    assert "trivial" in caveat and "untested assumption" in caveat and "0.095" in caveat


def test_a_planted_error_of_two_in_a_thousand_is_rejected(bus, monkeypatch):
    true_rate = verdicts.rate
    monkeypatch.setattr(verdicts, "rate", lambda *arguments: 1.002 * true_rate(*arguments))
    found = validate(bus.solution, Runner())
    assert found.checks[0].verdict == "rejected"
    assert {each.verdict for each in found.simulation.verdicts} == {"rejected"}


def test_too_little_simulation_is_inconclusive_not_confirmed():
    result = run(load_scenario(values=FAST | {"fleet.vehicles": 1, "fleet.days": 100}), replications=3)
    assert result.checks[0].verdict == "inconclusive"


def test_a_fleet_that_the_formula_misdescribes_rejects_it_and_says_why():
    positions = [{"name": "steer", "count": 2, "life_factor": 0.75}, {"name": "drive", "count": 4}]
    result = run(load_scenario(values=FAST | {"fleet.positions": positions}))
    assert result.checks[0].verdict == "rejected"
    assert "positions that differ" in result.checks[0].explanation
    assert (result.recommendation.basis, result.recommendation.trust) == ("simulation", "weak")


@pytest.mark.parametrize("days", [100, 1825])
def test_intervals_cover_and_a_correct_model_is_seldom_rejected(days):
    seeds = 100
    solution = solve(
        load_scenario(values=FAST | {"fleet.days": days, "fleet.vehicles": 20, "simulation.replications": 6})
    )
    *covered, rejected = np.sum([validation_trial(solution, seed) for seed in range(seeds)], axis=0)
    assert min(covered) >= stats.binom.ppf(0.001, seeds, 0.95)
    assert rejected <= stats.binom.ppf(0.999, seeds, 0.05)


def test_weights_and_the_knee_pick_from_the_front(bus):
    ages = np.linspace(17695.977, 19160.639, 201)
    table = np.array([bus_rates(age) for age in ages])
    scaled = (table - table.min(axis=0)) / np.ptp(table, axis=0)
    assert bus.solution.knee.age == pytest.approx(ages[scaled.sum(axis=1).argmin()], abs=8)
    weighted = solve(load_scenario(values={"decision.weights": {"cost": 3, "gwp": 1}}))
    assert weighted.decision.age == pytest.approx(ages[(scaled @ [3, 1]).argmin()], abs=8)
    cost, grams = table[-1] - table[0]
    assert bus.solution.pareto[-1].cost_per_tonne == pytest.approx(cost / (-grams * 1e-6), rel=1e-5)


def test_the_marginal_price_of_a_tonne_along_the_front(bus):
    first, *inner, last = bus.solution.pareto
    assert (first.marginal_cost_per_tonne, last.marginal_cost_per_tonne) == (None, None)  # zero, and without limit
    for point in inner[10:-10:8]:
        cost, grams = bus_rates(point.age + 1) - bus_rates(point.age - 1)
        assert point.marginal_cost_per_tonne == pytest.approx(cost / (-grams * 1e-6), rel=1e-3)


def test_trust_follows_the_record():
    """Synthetic lives: many that fit, few that fit, and many with a second kind of failure early in life."""
    lives = 5000 * stats.weibull_min(3).ppf((np.arange(300) + 0.5) / 300)
    scenario = load_scenario(PUMP, FAST | {"fit.resamples": 100, "fit.distribution": "weibull"})
    records = (lives, lives[15::30], np.append(lives, lives[::5] / 50))
    assert [run(scenario, record).recommendation.trust for record in records] == ["strong", "fair", "weak"]


def test_simpy_is_the_witness_of_an_advised_rule_of_any_kind_and_of_todays():
    scenario = {
        "lifetime": {"distribution": "weibull", "shape": 3, "scale": 50_000},
        "objectives": {"cost": {"replacement": 100, "failure": 400}},
        "service": {"interval": 15_000},
        "current": {"policy": "block:45000"},
        "fleet": {"vehicles": 20, "daily_usage": 200},
    }
    found = run(scenario, replications=2)
    engines = {outcome.policy: outcome.engine for outcome in found.trial.policies}
    assert found.advice.policy.startswith("inspect:15000,")
    assert {policy for policy, engine in engines.items() if engine == "simpy"} == {found.advice.policy, "block:45000"}

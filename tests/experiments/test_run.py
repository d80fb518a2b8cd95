"""The main job, and the validator put on trial itself."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from experiments import InputError, load_scenario, run, simulate, solve
from experiments.benchmarks.coverage import stopping_trial, validation_trial
from experiments.running.runner import Runner
from experiments.studies import verdicts
from experiments.studies.validation import validate
from tests.cases import PUMP, weibull_rate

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


def test_running_to_a_precision_reaches_it_or_says_that_the_budget_ended():
    scenario = load_scenario(values=FAST | {"fleet.vehicles": 10})
    reached = simulate(scenario, precision={"cost": 3e-6})
    assert reached.precision_reached and reached.replications > 20
    assert all(each.rates["cost"].half_width <= 3e-6 for each in reached.policies)
    paired = simulate(scenario, precision=3e-6, paired=True)
    assert paired.policies[1].differences["cost"].half_width <= 3e-6
    stopped = simulate(scenario, precision=1e-9, max_replications=30)
    assert (stopped.precision_reached, stopped.replications) == (False, 30)
    assert any("not reached" in note for note in stopped.notes)


def test_coverage_survives_the_stopping_rule():
    assert sum(map(stopping_trial, range(60))) >= stats.binom.ppf(0.001, 60, 0.95)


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


def bus_rates(age):
    prices = ((31.01, 30.77, 0.0196, 8.743e-9), (11450, 0, 91.496, 6.25e-5))
    return np.array([weibull_rate(13.3585, 21416.3, age, *each) for each in prices])


def test_a_carbon_price_picks_the_age_where_the_last_tonne_costs_that_much():
    age = solve(load_scenario(values={"decision.carbon_price": 20_000})).decision.age
    cost, grams = bus_rates(age + 1) - bus_rates(age - 1)
    assert cost / (-grams * 1e-6) == pytest.approx(20_000, rel=1e-3)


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
    scenario = load_scenario(PUMP, FAST | {"fit.resamples": 100})
    records = (lives, lives[15::30], np.append(lives, lives[::5] / 50))
    assert [run(scenario, record).recommendation.trust for record in records] == ["strong", "fair", "weak"]


def test_tuning_finds_the_known_block_optimum_and_ranks_every_policy(monkeypatch):
    monkeypatch.setattr("experiments.studies.tuning._SECONDS_A_TRIAL", 0.02)
    scenario = load_scenario(values={"fleet.vehicles": 10, "objectives.cost.visit": 20, "fleet.start": "staggered"})
    result = simulate(scenario, tune=True)
    policies = {each.policy.partition(":")[0]: each for each in result.policies}
    assert set(policies) == {"failure", "age", "block", "opportunistic", "inspect", "condition"}
    best = solve(scenario).block["cost"]
    assert policies["block"].rates["cost"].estimate == pytest.approx(best.rate, rel=1e-3)
    assert policies["failure"].rank == 6
    assert policies["opportunistic"].rank < policies["age"].rank  # visits are dear, so sharing them pays


def test_the_event_table_reconciles_with_the_totals():
    result = simulate(load_scenario(values={"fleet.vehicles": 3}), policies=["failure", "age:17000"], replications=2)
    for outcome, (_, events) in zip(result.policies, result.events().groupby("policy", sort=False), strict=True):
        assert (events["event"] == "failure").sum() == 2 * outcome.failures.estimate
        assert events["age"].sum() == pytest.approx(2 * 18 * 250 * 1825)


def test_a_depot_that_cannot_keep_up_says_so_and_stock_that_never_comes_is_refused():
    small = load_scenario(values={"fleet.vehicles": 20, "fleet.days": 400})
    crowded = simulate(
        small.with_values({"depot": {"bays": 1, "failure_hours": 200}}), policies="failure", replications=2
    )
    assert any("cannot keep up" in note for note in crowded.notes)
    assert crowded.policies[0].availability < 0.5
    spares = {"reorder_point": 3, "order_quantity": 0, "lead_days": 1}
    with pytest.raises(InputError, match="spares run out"):
        simulate(small.with_values({"depot": {"spares": spares}}), replications=2)

"""Comparing policies: precision, tuning, events and the depot."""

import pytest
from scipy import stats

from experiments import InputError, load_scenario, simulate, solve
from experiments.benchmarks.coverage import stopping_trial

FAST = {"simulation.engine": "array"}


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


def test_tuning_finds_the_known_block_optimum_and_ranks_every_policy(monkeypatch):
    monkeypatch.setattr("experiments.studies.simulate.tuning._SECONDS_A_TRIAL", 0.02)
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

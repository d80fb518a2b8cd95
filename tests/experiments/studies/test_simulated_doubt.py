"""Where the simulation's own intervals could mislead."""

import json

import numpy as np
import pytest
from scipy import special

from experiments import run, simulate, sweep

COST = {"cost": {"replacement": 100, "failure": 900}}
WEAR = {"distribution": "weibull", "shape": 3, "scale": 1000}


def scenario(lifetime=WEAR, objectives=COST, **fleet):
    fleet = {"vehicles": 20, "daily_usage": 10, "days": 100} | fleet
    return {"lifetime": lifetime, "objectives": objectives, "fleet": fleet, "simulation": {"engine": "array"}}


def test_a_short_horizon_does_not_bias_the_rate_of_vehicles_that_wear_parts_unequally():
    """The rate is the mean over vehicles of price / life, and a lognormal factor of mean 1 has E[1/x] = 1 + cv²."""
    found = simulate(scenario(wear_spread=0.3), policies=["failure"], replications=400).policies[0].rates["cost"]
    assert abs(found.estimate - 1.09 / special.gamma(4 / 3)) < 4 * found.standard_error < 0.02


def test_heavy_tails_do_not_reject_a_correct_model():
    heavy = {"distribution": "lognormal", "mu": 5, "sigma": 1.5}
    objectives = {"cost": {"replacement": 100, "failure": 900, "use_slope": 0.01}}
    results = [simulate(scenario(heavy, objectives), policies=["failure"], seed=seed) for seed in range(20)]
    assert sum(each.verdicts[0].verdict == "rejected" for each in results) <= 3
    assert sum(any("very long lives" in note for note in each.notes) for each in results) > 10


def test_tuning_does_not_foresee_random_failures():
    result = simulate(scenario({"distribution": "exponential", "scale": 1000}), tune=True, replications=2)
    assert not any(each.policy.startswith("condition") for each in result.policies)
    assert "running to failure" in str(result)[:100] or "failure has the lowest" in str(result)[:100]
    assert any("no sign of wear" in note for note in result.notes)


def test_differences_that_the_record_already_holds_are_not_applied_again():
    lives = 1000 * (-np.log1p(-(np.arange(60) + 0.5) / 60)) ** (1 / 3)
    unequal = scenario(wear_spread=0.4, positions=[{"name": "front", "count": 1, "life_factor": 0.5}])
    result = run(unequal | {"fit": {"resamples": 100}}, lives)
    assert result.checks[0].verdict != "rejected" and any("were not applied" in note for note in result.notes)


@pytest.mark.parametrize("spread", [0, 0.3])
def test_a_checkpoint_of_the_first_method_is_computed_again_only_where_that_was_wrong(tmp_path, spread):
    def simulated():
        return simulate(scenario(wear_spread=spread), policies=["failure"], checkpoint=tmp_path)

    first, manifest = simulated(), tmp_path / "study.json"
    manifest.write_text(
        json.dumps({key: each for key, each in json.loads(manifest.read_text()).items() if key != "method"})
    )
    second = simulated()
    assert second.policies[0].rates == first.policies[0].rates
    assert any("done again" in note for note in second.notes) == (tmp_path / "method-2").exists() == bool(spread)


@pytest.mark.parametrize("hours", [1, 9])
def test_so_is_a_sweep_in_which_a_failure_takes_the_shorter_stop(tmp_path, hours):
    values = {"depot": {"planned_hours": 5, "failure_hours": hours}, "objectives.cost.downtime": 10}
    study = {"set": values, "vary": {"objectives.cost.failure": [5, 50]}}
    sweep(study, out=tmp_path)
    manifest = tmp_path / "checkpoint" / "study.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"method": 1}))
    assert any("done again" in note for note in sweep(study, out=tmp_path).notes) == (hours < 5)

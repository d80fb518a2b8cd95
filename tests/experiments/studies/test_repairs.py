"""Repairs, discounting and the coming years, through the studies."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import analytic.block
import analytic.rates
import analytic.repairs
import experiments
import experiments.studies.forecast.projecting
from experiments import InputError, load_scenario
from experiments.benchmarks.repairs import Machines
from tests.cases import PUMP

POLE = load_scenario(
    {
        "unit": "years",
        "lifetime": {"distribution": "weibull", "shape": 3, "scale": 40},
        "objectives": {"cost": {"replacement": 1, "failure": 4, "repair": 2, "discount_rate": 0.0408107742}},
    }
)
ENGINE = {"objectives": {"cost": {"replacement": 1, "failure": 4, "repair": 3}}, "fit": {"resamples": 200}}


def test_valve_seats(records):
    history = experiments.read_history(records / "valve_seats.csv")
    found = experiments.fit(history, repair="minimal").to_dict()
    assert (*found["parameters"].values(), found["log_likelihood"]) == pytest.approx(
        (1.39958, 553.643, -346.490), rel=1e-5
    )
    last = found["mean_number"][-1]
    assert (last["age"], last["estimate"], last["standard_error"]) == pytest.approx((653, 1.542688, 0.311656), abs=1e-6)
    assert "renewal" in found["supported"]


def test_mine_truck_engines(records):
    history = experiments.read_history(records / "mine_truck_engines.csv")
    partial = experiments.fit(history, repair="partial").summary()
    assert (*partial["parameters"].values(), partial["log_likelihood"]) == pytest.approx(
        (2.45755, 15_585.8, 0.47145, -2118.588), rel=1e-4
    )
    assert partial["supported"] == ["partial", "kijima2"]
    minimal = experiments.solve(ENGINE, history, repair="minimal")
    assert minimal.case.lifetime.parameters == pytest.approx(
        {"shape": 2.12523, "scale": 16_714.9, "location": 0}, rel=1e-5
    )
    assert minimal.to_dict()["repair"]["cost"]["age"] == pytest.approx(9429.6, abs=0.05)
    assert "are not renewals" in " ".join(str(minimal).split())


def test_repairs_taken_as_renewals_are_undecided_and_as_repairs_give_the_overhaul(tmp_path):
    history = Machines(q=1, overhaul=160, watch=500).history(1)
    scenario = load_scenario(ENGINE, {"fit.distribution": "weibull"})
    renewed = experiments.run(scenario, history, engine="array", replications=4)
    assert (renewed.recommendation.action, renewed.recommendation.trust) == ("undecided", "weak")
    assert any("not renewals" in each for each in renewed.recommendation.reasons)
    repaired = experiments.run(ENGINE, history, repair="minimal", engine="array")
    low, high = repaired.solution.repair["cost"].age_interval
    assert low < 100 * (3 * 1.5) ** -0.4 < high
    assert (repaired.recommendation.action, repaired.recommendation.today) == ("replace", "repair:160")
    assert repaired.checks[0].verdict == "confirmed"
    today = repaired.backtest.policies[-1].rates["cost"]
    assert today.low < (1 + 3 * 1.6**2.5) / 160 < today.high
    repaired.save(tmp_path)
    assert (tmp_path / "figures" / "mean-number.png").exists()


def test_the_order_of_rows_neither_makes_a_trend_nor_changes_one():
    log = Machines(q=0.3).log(2)
    log["date"] = pd.Timestamp("2000-01-01") + pd.to_timedelta((20 * log["odometer"]).round(), "D")
    first, second = (experiments.fit(each, "weibull").trend for each in (log, log.sample(frac=1, random_state=1)))
    assert first.matters
    assert first == second
    sorted_lives = pd.DataFrame({"vehicle": np.repeat([1, 2, 3], 8), "life": np.tile(np.arange(1, 9) * 100, 3)})
    history = experiments.read_history(sorted_lives, ages="own")
    assert experiments.fit(history, "weibull").trend is None
    with pytest.raises(InputError, match="what followed each failure"):
        experiments.fit(history, repair="minimal")


def _stretched(function, factor):
    return lambda *arguments: factor * function(*arguments)


@pytest.mark.parametrize(
    ("policy", "values", "owner", "name"),
    [
        ("age:22", {}, analytic.rates, "expected_failures"),
        ("age:22", {"objectives.cost.use_slope": 0.01}, analytic.rates, "expected_use"),
        ("block:30", {}, analytic.block, "expected_failures"),
        ("repair:50", {}, analytic.repairs, "rate_with"),
        ("repair:50", {"objectives.cost.discount_rate": 0}, analytic.repairs, "rate_with"),
        ("repair:50", {"repair.q": 0.4}, analytic.repairs.Process, "mean_number"),
    ],
)
def test_a_planted_error_in_a_formula_is_rejected(monkeypatch, policy, values, owner, name):
    def verdict():
        return experiments.simulate(POLE.with_values(values), policies=[policy], engine="array").verdicts[0].verdict

    assert verdict() == "confirmed"
    monkeypatch.setattr(owner, name, _stretched(getattr(owner, name), 1.04))
    assert verdict() == "rejected"


def test_a_rate_of_zero_changes_nothing_and_other_objectives_stay_undiscounted():
    def found(rate):
        scenario = load_scenario(
            values={"fleet.vehicles": 5} | ({} if rate is None else {"objectives.cost.discount_rate": rate})
        )
        return experiments.simulate(scenario, policies=["age:17000"], engine="array", replications=3).to_dict()

    plain, zero, dated = found(None), found(0), found(0.08)
    assert plain == zero
    assert dated["policies"][0]["rates"]["gwp"] == pytest.approx(plain["policies"][0]["rates"]["gwp"])
    assert dated["policies"][0]["rates"]["cost"]["estimate"] < plain["policies"][0]["rates"]["cost"]["estimate"]


@pytest.mark.parametrize(
    ("values", "year"),
    [({"unit": "months"}, 12), ({"unit": "km", "fleet": {"vehicles": 3, "daily_usage": 100}}, 36_500)],
)
def test_ages_become_time_through_the_unit_or_the_fleet(values, year):
    solution = experiments.solve(POLE.with_values(values | {"lifetime.scale": 40 * year}))
    assert (solution.main.age / year, solution.main.rate * year) == pytest.approx((22.307742, 0.0533066285), rel=1e-7)
    assert "discount_rate" in [each.input for each in solution.sensitivity["cost"]]


def test_with_neither_it_says_what_to_add():
    with pytest.raises(InputError, match=r"discount_rate needs .* \[fleet\]"):
        experiments.solve(POLE.with_values({"unit": "km"}))


def test_the_years_show_the_hump_and_a_planted_error_is_rejected(monkeypatch):
    fleet = {"vehicles": 30, "daily_usage": 1 / 365, "start": [3, 19.5, 26]}
    scenario = POLE.with_values({"fleet": fleet, "current.policy": "repair:30", "repair.q": 0.5})
    budget = experiments.plan(scenario, policy="age:20", years=3).budget
    planned = budget.recommended.expected[:, 0]
    assert planned[0] == pytest.approx(10 + 10 * np.exp((19.5**3 - 20**3) / 40**3))
    assert (budget.recommended.overdue, *planned[1:]) == pytest.approx((10, 0, 0), abs=1e-9)
    assert {each.verdict for each in budget.rules.values()} == {"confirmed"}
    true = experiments.studies.forecast.projecting.outlook

    def wrong(*arguments):
        return replace(found := true(*arguments), failures=1.05 * found.failures)

    monkeypatch.setattr(experiments.studies.forecast.projecting, "outlook", wrong)
    assert experiments.plan(scenario, policy="failure", years=3).budget.recommended.verdict == "rejected"


def test_the_years_of_groups_add_up(tmp_path):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"part": ["seal", "belt"] * 60, "hours": 5000 * rng.weibull(3, 120)})
    table["status"] = ["failed"] * 100 + ["running"] * 20
    result = experiments.plan(load_scenario(PUMP, {"fit.resamples": 100}), table, by="part", years=2)
    own = [each.budget.recommended.expected for each in result.plans.values()]
    assert result.budget.recommended.expected == pytest.approx(sum(own))
    assert "The coming years" in str(result)


def test_a_fleet_whose_repairs_are_dearer_than_new_parts_is_told_to_stop():
    values = {"objectives.cost.repair": 9, "current.policy": "repair:100"}
    run = experiments.run(
        load_scenario(ENGINE, values),
        Machines(q=1, watch=200).history(1),
        repair="minimal",
        engine="array",
        replications=2,
    )
    assert run.recommendation.policy.startswith("age:")
    assert run.recommendation.trust != "strong"
    assert run.recommendation.saving.low > 0
    assert "Replace what fails instead" in str(run)


def test_a_log_that_opens_late_takes_its_odometers_for_ages_and_cannot_price_their_youth():
    log = Machines(q=1, watch=250).log(1)
    opening = pd.DataFrame({"vehicle": log["vehicle"].unique(), "odometer": 80.0, "action": "reading"})
    log = pd.concat([opening, log[log["odometer"] > 80]]).sort_values(["vehicle", "odometer"])
    assert experiments.solve(ENGINE, log, repair="minimal").case.lifetime.shape == pytest.approx(2.5, rel=0.15)
    history = experiments.read_history(log, first_part="new")
    assert experiments.backtest(ENGINE, history, policies=["repair:120"], repair="minimal").policies[0].rates == {
        "cost": None
    }


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"fleet": {"vehicles": 1, "daily_usage": 1}}, "would age 365 years in a year"),
        ({"fleet": {"vehicles": 1, "daily_usage": 0.001}, "objectives.cost.usage_a_year": 1}, "give only one"),
    ],
)
def test_an_impossible_year_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        experiments.solve(POLE.with_values(values))


def test_a_stop_for_a_failure_may_be_shorter_than_a_planned_one():
    scenario = load_scenario(PUMP, {"objectives.cost.downtime": 100, "objectives.cost.repair": 800})
    depot = {"planned_hours": 300, "failure_hours": 40}
    scenario = scenario.with_values({"fleet": {"vehicles": 30, "daily_usage": 20, "days": 9000}, "depot": depot})
    found = experiments.simulate(scenario, policies=["age:4000", "repair:6000"], replications=10)
    assert found.verdicts[1].predicted == pytest.approx((400 + 300 * 100 + (800 + 40 * 100) * 1.2**3) / 6000)
    assert "rejected" not in [each.verdict for each in found.verdicts]
    assert experiments.solve(scenario).decision.age is None


def test_a_sweep_of_a_record_of_repairs_follows_the_price_of_one():
    study = {"scenario": ENGINE | {"fit": {"repair": "minimal"}}, "vary": {"objectives.cost.repair": [1, 4]}}
    swept = experiments.sweep(study, Machines(q=1, watch=250).history(1))
    first, second = swept.table["optimal_age"]
    assert first / second == pytest.approx(4 ** (1 / swept.case.lifetime.shape), rel=1e-6)

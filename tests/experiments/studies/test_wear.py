"""Studies on wear readings and casings. The records are synthetic, but for the two public ones."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments import InputError, backtest, fit, load_scenario, plan, read_history, run, simulate, solve
from experiments.studies.assumptions.departures import DEPARTURES, Premise, Reality
from experiments.studies.shared.opening import prepare

PRICES = {
    "objectives": {"cost": {"replacement": 100, "failure": 900}},
    "fit": {"resamples": 200},
    "simulation": {"engine": "array"},
}
LIVES = 1000 * np.exp(0.3 * stats.norm.ppf((np.arange(40) + 0.5) / 40))


def paths(power=1.0, error=0.02, ages=(100, 200, 300, 400)):
    """Wear that rises from 0 and reaches 10 at each of LIVES."""
    rng = np.random.default_rng(0)
    rows = [(n, age, 10 * (age / life) ** power + error * rng.normal()) for n, life in enumerate(LIVES) for age in ages]
    return pd.DataFrame(rows, columns=["serial", "hours", "wear"])


def test_one_inspection_gives_each_brands_median_life():
    """Drawn with medians of 72,000 and 55,000 km."""
    result = fit(Path(__file__).parent.parent / "records/synthetic/tread_inspection.csv", by="brand")
    medians = {each.group: each.median_life.estimate for each in result.groups}
    assert medians == pytest.approx({"Norvik": 72_000, "Saltaro": 55_000}, rel=0.04) and result.group_test.differ


def test_precise_readings_give_the_fit_and_the_limits_of_the_lives_themselves():
    result, logs = fit(read_history(paths(), limit=10), "lognormal"), np.log(LIVES)
    assert result.chosen.parameters == pytest.approx({"mu": logs.mean(), "sigma": logs.std()}, rel=0.01)
    median, reach = result.wear.median_life, stats.t(39).ppf(0.975) * logs.std(ddof=1) / 40**0.5
    assert np.log(median.high / median.low) / 2 == pytest.approx(reach, rel=0.1)
    assert result.wear.error == pytest.approx(0.02, rel=0.2) and result.wear.forecast.holds and not result.is_rejected


def test_the_units_and_the_order_of_the_rows_change_nothing():
    table = paths(error=0.3)
    other = table.assign(hours=table["hours"] * 60, wear=50 - table["wear"] * 3).sample(frac=1, random_state=1)
    first, second = fit(read_history(table, limit=10)), fit(read_history(other, limit=20, new=50))
    assert second.lifetime.quantile([0.1, 0.5]) == pytest.approx(60 * first.lifetime.quantile([0.1, 0.5]), rel=1e-3)


def test_curved_paths_are_said_to_be_and_followed():
    result = run(PRICES, read_history(paths(1.5, 0.1), limit=10), replications=4)
    line = result.case.fit.wear.straightness
    assert line.low < 1.5 < line.high and result.case.fit.wear.forecast.holds
    assert result.advice.trust != "strong" and any("not straight" in note for note in result.notes)


@pytest.mark.parametrize(("name", "limit"), [("laser_drift", 10), ("cylinder_liners", 4)])
def test_a_run_completes_on_public_readings(records, name, limit):
    result = run(PRICES | {"history": {"limit": limit}}, records / f"{name}.csv", replications=4)
    found = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert found["wear"]["straightness"]["is_curved"] is (name == "cylinder_liners")
    if name == "laser_drift":  # from a line through the origin for each laser
        assert found["parameters"] == pytest.approx({"mu": 8.5159, "sigma": 0.2041}, abs=0.003)


def test_each_part_gets_its_own_remaining_life_and_pull_date():
    table = paths()
    table["date"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(table["hours"] / 10, "D")
    table = table.assign(**{"fitting date": pd.Timestamp("2024-01-01")}, vehicle=table["serial"])
    result = plan(PRICES, read_history(table, limit=10), policy="depth:50,8", period=300)
    parts = result.parts.set_index(result.parts["serial"].astype(int)).sort_index()
    assert parts["remaining"].to_numpy() == pytest.approx(LIVES - 400, rel=0.03)
    assert ((parts["remaining_low"] < LIVES - 400) & (parts["remaining_high"] > LIVES - 400)).mean() >= 0.85
    days = (pd.to_datetime(parts["pull_date"]) - pd.Timestamp("2024-01-01")).dt.days
    assert days.to_numpy() == pytest.approx(0.8 * LIVES / 10, abs=3)
    rare = plan(PRICES, read_history(table, limit=10), policy="depth:2000,8", period=300)
    assert rare.failures.estimate == pytest.approx((1 - 0.2 * LIVES / 2000)[LIVES < 700].sum(), abs=0.3)
    assert result.count("due") == (0.8 * LIVES < 700).sum() and result.failures.high == 0


def test_damage_stands_beside_wear_and_a_backtest_is_refused():
    scenario = PRICES | {"wear": {"damage": {"distribution": "exponential", "scale": 5000}}}
    history = read_history(paths(), limit=10)
    both, alone = solve(scenario, history).case.lifetime, fit(history).lifetime
    assert both.survival(800) == pytest.approx(alone.survival(800) * np.exp(-800 / 5000))
    with pytest.raises(InputError, match="forecast"):
        backtest(PRICES, history)


@pytest.mark.parametrize("damage", [{}, {"damage": {"distribution": "exponential", "scale": 1e12}}])
def test_how_often_a_depth_rule_lets_a_part_reach_the_limit(damage):
    """A true 5.5 mm reads as 5, which leaves 2.5 of 15 mm, or 1/6 of a life; inspections come at a random phase."""
    life = {"distribution": "uniform", "low": 900, "high": 1100}
    scenario = PRICES | {"lifetime": life, "wear": {"new": 18, "limit": 3, "step": 1} | damage}
    result = simulate(scenario, policies=["depth:250,5", "depth:100,5", "age:900"], replications=4)
    rng, missed, odometer = np.random.default_rng(0), 0, np.zeros(20_000)
    for _ in range(30):  # the same by hand, since the phase depends on the lives before
        lives = rng.uniform(900, 1100, len(odometer))
        pull = np.ceil((odometer + lives * 5 / 6) / 250) * 250
        missed, odometer = (pull >= odometer + lives).mean(), np.minimum(pull, odometer + lives)
    assert [each.past_limit for each in result.policies] == pytest.approx([missed, 0, 0], abs=0.015)
    assert (result.inspecting.policy, result.inspecting.against) == ("depth:100,5", "age:900")
    with pytest.raises(InputError, match="needs wear readings"):
        simulate(policies=["depth:250,5"])


CASINGS = {
    "lifetime": {"distribution": "weibull", "shape": 13.3585, "scale": 21416.3},
    "objectives": {"cost": {"replacement": 77.5, "retread": 31.01, "failure": 30.77}},
    "retreading": {"most": 2, "accepted": 0.85, "accepted_after_failure": 0.2},
    "fleet": {"vehicles": 30, "daily_usage": 250},
}


def test_a_run_finds_the_number_of_retreads_and_the_simulation_confirms_it():
    result = run(CASINGS, engine="array")
    rates = [each.rates["cost"] for each in result.solution.retread_options]
    assert rates == pytest.approx([0.004434488, 0.003346310, 0.002972427], rel=1e-6) and result.solution.retreads == 2
    assert result.solution.main.ga.age == pytest.approx(17_888.34, rel=1e-3) and result.checks[0].verdict == "confirmed"
    flow = result.simulation.policies[0].casings
    assert flow.new == pytest.approx(flow.scrapped.estimate)


def test_a_retread_that_does_not_pay_is_not_advised():
    result = solve(load_scenario(CASINGS, {"objectives.cost.retread": 70, "retreading.life_factor": 0.6}))
    assert (result.retreads, result.decision.age) == (0, pytest.approx(19_022.07, rel=1e-6))
    assert result.to_dict()["scenario"]["retreading"]["most"] == 2 and "do not retread" in str(result)


def test_the_audit_gives_the_papers_retread_a_casing_and_leaves_other_parts_alone():
    world, departure = prepare(None).world(), DEPARTURES["retread_supply"]
    premise = Premise(world, "cost", 17_696, is_retread=True)
    broken = departure.apply(Reality(world), premise, 0.15).world
    assert (broken.retreading.accepted, broken.objectives["cost"].retread) == (0.85, 31.01) and world.retreading is None
    assert not departure.applies(Premise(world, "cost", 17_696))


def test_a_slight_curve_that_precise_readings_show_is_followed():
    found = fit(read_history(paths(0.95, 0.005), limit=10), "lognormal")
    assert found.wear.straightness.is_curved
    assert found.wear.median_life.estimate == pytest.approx(1000, rel=0.01)


@pytest.mark.parametrize("break_in", [0.0, 1.0])
def test_very_many_readings_of_each_part_do_not_lose_the_search(break_in):
    table = paths(error=0.1, ages=range(3, 450, 3))
    table["wear"] = break_in + table["wear"] * (1 - break_in / 10)
    found = fit(read_history(table, limit=10, new=0), "lognormal").wear
    assert found.straightness and found.break_in == pytest.approx(break_in, abs=0.05)
    assert found.median_life.estimate == pytest.approx(1000, rel=0.01)


@pytest.mark.parametrize(("header", "new", "retread"), [("Type", "New", "Retread"), ("Retreads", 0, 1)])
def test_retreads_on_a_sheet_get_their_own_life_and_are_not_shortened_twice(header, new, retread):
    first, second = paths().assign(**{header: new}), paths().assign(**{header: retread})
    sheet = pd.concat([first, second.assign(serial=second["serial"] + 100, hours=second["hours"] * 0.7)])
    scenario = PRICES | {"objectives": {"cost": {"replacement": 100, "retread": 40, "failure": 900}}}
    case = prepare(scenario | {"retreading": {"most": 1, "life_factor": 0.9}}, read_history(sheet, limit=10))
    assert case.lifetime.quantile(0.5) == pytest.approx(1000, rel=0.01)
    assert case.scenario.retreading.life_factor == pytest.approx(0.7, abs=0.01) and not case.fit.splits


def test_a_part_past_its_limit_waits_for_no_inspection_and_other_jobs_may():
    sheet = pd.DataFrame({"vehicle": np.arange(40), "position": 1, "date": "2025-03-01", "age (km)": 50 * LIVES})
    sheet["wear"] = np.append([10.5, 9.2], np.linspace(3, 7, 38)) + np.random.default_rng(0).normal(0, 0.01, 40)
    sheet = pd.concat([sheet.assign(date="2024-09-01", wear=sheet["wear"] / 2, **{"age (km)": 25 * LIVES}), sheet])
    found = plan(PRICES, read_history(sheet, limit=10), policy="depth:1500,9", days=10)
    parts = found.parts.set_index("vehicle")
    # Vehicle 1 does 81 km a day, so its inspection is 18 days off, and its limit 31.
    assert parts.loc[["0", "1"], "due_on"].tolist() == ["2025-03-01", "2025-03-19"]
    assert parts.index[parts["waits"]].tolist() == ["1"]

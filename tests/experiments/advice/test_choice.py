"""Which rule is chosen, where that is not an age. Records are synthetic, from worlds whose true rates are known."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from experiments import InputError, backtest, choose, load_scenario, plan, read_history, run, simulate, solve
from tests.kinds import EXAMPLES, LOG, TREAD

SYNTHETIC = Path(__file__).with_name("synthetic")
LIFE = stats.weibull_min(3, scale=1000)
PART = {
    "unit": "km",
    "lifetime": {"distribution": "weibull", "shape": 3, "scale": 1000},
    "objectives": {"cost": {"replacement": 100, "failure": 400}},
}
QUICK = {"fit.resamples": 100}


def part(**values):
    return load_scenario(PART, QUICK | {key.replace("__", "."): value for key, value in values.items()})


def words(result):
    return " ".join(str(result).split())


def rates_in(advice):
    return {each["policy"]: each["rates"]["cost"] for each in advice["rules"]}


def test_a_record_of_monthly_readings_gets_a_depth_and_shows_todays():
    """True rates: 0.00779 at 4.5 mm, 0.00825 at today's 4 mm, and 0.00998 at the best age."""
    scenario = load_scenario(SYNTHETIC / "tread_monthly.toml", QUICK | {"wear.unit": "mm"})
    result = run(scenario, replications=4, engine="array")
    advice, rates = result.to_dict()["advice"], rates_in(result.to_dict()["advice"])
    assert (advice["policy"], advice["today"], advice["action"]) == ("depth:5000,4.5", "depth:5000,4", "replace")
    age = next(rate for policy, rate in rates.items() if policy.startswith("age:"))
    assert [rates["depth:5000,4.5"], rates["depth:5000,4"], age] == pytest.approx([0.00779, 0.00825, 0.00998], rel=0.03)
    extra = next(each for each in advice["rules"] if each["is_today"])["differences"]["cost"]
    assert extra["low"] < 0.00825 - 0.00779 < extra["high"]
    assert "Pull at 4.5 mm, at the inspection every 5,000 km" in words(result) and "Optima" not in str(result)
    assert result.recommendation.action == "undecided" and result.checks[-1].verdict != "rejected"


@pytest.mark.parametrize("sheet", ["with no positions", "without the reading that pulled each"])
def test_todays_depth_shows_in_other_sheets_too(sheet):
    table = pd.read_csv(SYNTHETIC / "tread_monthly.csv")
    table = table.drop(columns="position") if "positions" in sheet else table[table["tread depth"] > 4]
    scenario = load_scenario(SYNTHETIC / "tread_monthly.toml", QUICK | {"history": None})
    assert solve(scenario, table).advice.choice.today.label == "depth:5000,4"


def test_between_fixed_services_the_advice_is_which_service():
    """With stops every 300, T = 350 costs 0.3123, and 290, 500 and 610 more. The best free age is 502.6."""
    found = solve(part(service__interval=300))
    interval, age = map(float, found.advice.policy.removeprefix("inspect:").split(","))
    assert interval == 300 and 300 < age < 500 and found.advice.rule.rates["cost"] == pytest.approx(0.3123, rel=0.003)
    assert found.decision.age == pytest.approx(502.6, abs=0.05) and found.evidence.action == "undecided"
    assert "(usually the 2nd, at 600 km)" in words(found) and "age" in found.advice.choice.excluded


def test_no_part_passes_the_bound_between_two_services_and_a_bound_that_none_can_keep_is_refused():
    events = simulate(
        part(service__interval=300, bounds__max_age=550), policies="optimum", replications=1, engine="array"
    )
    assert events.events()["age"].max() <= 550
    with pytest.raises(InputError, match=r"keeps to \[bounds\]"):
        choose(part(service__interval=300, bounds__max_age=200))


def test_brands_are_ranked_by_depth_and_the_plan_follows_the_same_rules():
    scenario = load_scenario(str(EXAMPLES / "bus_casings.toml"), QUICK | {"service.interval": 5000})
    ranked, planned = solve(scenario, TREAD, by="brand"), plan(scenario, TREAD, by="brand")
    rules = {each.group: each.policy for each in ranked.groups}
    assert rules == {name: each.policy for name, each in planned.plans.items()}
    for each in ranked.groups:
        assert each.policy.startswith("depth:5000,") and each.rate < each.result.decision.rates["cost"]
        assert len(each.result.advice.front) > 1 and "Trade-off" in str(each.result)


def test_a_brand_that_only_has_the_easier_routes_is_no_winner():
    found = solve(load_scenario(SYNTHETIC / "brand_chance.toml", QUICK), by="brand")
    assert found.cheapest is None and "on those that carried both" in words(found)


def test_every_command_takes_the_best_number_of_retreads():
    casing = {"most": 3, "accepted": 0.9, "accepted_after_failure": 0.2, "life_factor": 0.6}
    scenario = part(retreading=casing, objectives__cost__retread=90)
    rule, simulated = (
        choose(scenario),
        simulate(scenario, policies="optimum", engine="array", replications=4).policies[0],
    )
    assert (rule.retreads, rule.age, simulated.policy) == (0, pytest.approx(502.6, abs=0.05), str(rule))
    assert simulated.rates["cost"].estimate == pytest.approx(0.30314, rel=0.02)


def test_mine_truck_engines_are_replaced_in_every_command(records):
    scenario = {"objectives": {"cost": {"replacement": 30_000, "failure": 60_000, "repair": 90_000}}}
    given = load_scenario(scenario, QUICK), records / "mine_truck_engines.csv"
    solved, planned, tested = (study(*given, repair="partial") for study in (solve, plan, backtest))
    assert solved.advice.policy == planned.policy == tested.policies[0].policy
    assert planned.policy.startswith("age:") and solved.advice.rule.age == pytest.approx(10_300, rel=0.005)


def mixed_record():
    """60% of the parts are meant to come off at 500, and the rest at 1,100."""
    lives = LIFE.ppf((np.arange(200) + 0.5) / 200)
    lives, planned = np.tile(lives, 5), np.repeat([500, 500, 500, 1100, 1100], 200)
    ended = pd.DataFrame({"age": np.minimum(lives, planned), "status": np.where(lives < planned, "failed", "planned")})
    return pd.concat([ended, pd.DataFrame({"age": np.linspace(1, 20, 40), "status": "running"})])


def test_a_mixture_of_ages_is_todays_rule_everywhere():
    shares = {500: 0.6, 1100: 0.4}
    charge = sum(share * (100 + 400 * LIFE.cdf(age)) for age, share in shares.items())
    truth = charge / sum(share * integrate.quad(LIFE.sf, 0, age)[0] for age, share in shares.items())
    scenario, record = part(lifetime=None, fleet={"vehicles": 40, "daily_usage": 20}), read_history(mixed_record())
    planned = plan(scenario, record, years=4)
    assert rates_in(planned.to_dict()["advice"])["today"] == pytest.approx(truth, rel=0.01)
    assert planned.budget.today.expected[1:, 2].mean() == pytest.approx(truth * 40 * 20 * 365, rel=0.015)
    today, limited, age = simulate(
        scenario, record, policies=["today", "today:500", "age:500"], engine="array"
    ).policies
    assert today.rates["cost"].estimate == pytest.approx(truth, rel=0.015) and limited.rates == age.rates
    assert backtest(scenario, record, policies="today").policies[0].rates["cost"].estimate == pytest.approx(
        truth, rel=0.01
    )


def test_a_cheaper_rule_of_today_stays_and_so_does_one_that_is_nearly_the_best():
    assert str(choose(part(current__policy="condition:50,0.8"))) == "condition:50,0.8"
    assert str(choose(part(current__policy="age:520"))) == "age:520"
    assert choose(part(current__policy="age:700")).age == pytest.approx(502.6, abs=0.05)
    assert choose(part(current__policy="age:520", bounds__max_age=510)).age <= 510


def test_positions_that_do_not_differ_get_one_rule_and_those_that_do_an_age_each():
    alike = plan(load_scenario(values=QUICK), LOG, by="position")
    assert {each.policy for each in alike.plans.values()} == {alike.advice.policy}
    assert "does not show that they differ" in alike.advice.choice.excluded["ages"]
    kinds = [{"name": "front", "life_factor": 0.5}, {"name": "rear"}]
    rule = choose(part(fleet={"vehicles": 5, "daily_usage": 1, "positions": kinds}))
    assert rule.policy.ages == pytest.approx((502.6 / 2, 502.6), abs=0.05)


def test_a_dear_visit_is_shared():
    rule = choose(part(fleet={"vehicles": 5, "daily_usage": 1, "positions": 6}, objectives__cost__visit=300))
    assert rule.family.kind in ("block", "opportunistic")
    assert rule.rates["cost"] < 0.8 * min(
        (400 + 400 * LIFE.cdf(x)) / integrate.quad(LIFE.sf, 0, x)[0] for x in (700, 800)
    )


def test_with_one_spare_the_formulas_age_does_not_lead():
    """One part comes every 90 days, and the vehicles wait for it: no age can save much."""
    found = solve(load_scenario(SYNTHETIC / "one_spare.toml", QUICK))
    advice = found.to_dict()["advice"]
    assert {each["basis"] for each in advice["rules"]} == {"simulation"} and "stock of spares" in words(found)
    assert advice["rules"][0]["rates"]["cost"] > 10 * found.decision.rates["cost"]
    assert found.advice.rule.age > 1.2 * found.decision.age


def test_a_record_with_no_readings_is_offered_no_rule_that_needs_them(monkeypatch):
    monkeypatch.setattr("experiments.studies.simulate.tuning._SECONDS_A_TRIAL", 0.001)
    scenario, lives = part(fleet={"vehicles": 20, "daily_usage": 5, "days": 500}), LIFE.ppf((np.arange(40) + 0.5) / 40)
    found = simulate(scenario, lives, tune=True, replications=2, engine="array")
    assert not any(each.policy.startswith(("condition", "depth")) for each in found.policies)
    assert any("no wear readings" in note for note in found.notes)


def test_doubt_alone_does_not_send_the_fleet_back_to_running_to_failure():
    advice = solve(part(objectives__cost__failure=900), LIFE.ppf((np.arange(6) + 0.5) / 6) ** 1.9 / 400).advice
    assert advice.action == "undecided" and advice.rule.age < math.inf


@pytest.mark.parametrize(
    ("values", "word"),
    [
        ({"objectives__cost__inspection": 5}, "inspection has a price"),
        ({"repair__q": 0.5}, "repair.q"),
        ({"fit__by_mode": True}, "options of the fit"),
        ({"simulation__replications": 5}, "replications"),
        ({"assumptions__shorter_lives": 0.2}, "[assumptions]"),
    ],
)
def test_an_input_that_goes_unused_gets_a_note(values, word):
    found = plan(part(fleet={"vehicles": 2, "daily_usage": 1}, **values), years=1)
    assert sum(word in note for note in found.notes) == 1


def test_positions_that_differ_each_get_their_own_service_and_no_service_is_charged_as_an_inspection():
    positions = [{"name": "front", "life_factor": 0.5}, {"name": "rear", "life_factor": 1.5}]
    fleet = {"vehicles": 20, "daily_usage": 5, "positions": positions}
    front, rear = choose(part(service__interval=50, fleet=fleet)).policy.ages
    assert (front + 25, rear + 25) == pytest.approx((0.5 * 502.6, 1.5 * 502.6), abs=30)
    free, priced = (choose(part(service__interval=300, objectives__cost__inspection=price)) for price in (0, 30))
    assert priced.rates == free.rates and str(priced) == str(free).replace("inspect", "service")


def test_the_parts_that_share_a_vehicles_inspection_are_read_from_the_record():
    table = pd.read_csv(SYNTHETIC / "tread_monthly.csv")
    scenario = load_scenario(SYNTHETIC / "tread_monthly.toml", QUICK | {"history": None, "fleet": None})
    free, priced = (choose(scenario.with_values({"objectives.cost.inspection": each}), table) for each in (0, 12))
    assert priced.rates["cost"] - free.rates["cost"] == pytest.approx(12 / 5000 / table["position"].nunique())


def test_the_usual_inspection_is_that_of_most_of_the_distance_and_parts_that_vanish_early_are_noticed():
    table = pd.read_csv(SYNTHETIC / "tread_monthly.csv")
    scenario = load_scenario(SYNTHETIC / "tread_monthly.toml", QUICK | {"history": None})
    seldom = table[(pd.factorize(table["vehicle"])[0] % 3 == 0) | (table["odometer"] % 15_000 == 0)]
    found = solve(scenario, seldom).advice
    assert found.policy.startswith("depth:15000,") and "uneven_inspections" in [each.key for each in found.findings]
    cut_short = table[(pd.factorize(table["serial"])[0] % 2 == 0) | (table["tread depth"] > 11)]
    assert "unexplained" in [each.key for each in solve(scenario, cut_short).advice.findings]
    assert {"unexplained", "uneven_inspections"}.isdisjoint(each.key for each in solve(scenario, table).advice.findings)


def test_a_plan_takes_more_parts_where_retreads_last_less():
    """With every casing retreaded once at half the life, two parts cover 1.5 mean lives."""
    casing = {"most": 1, "accepted": 1, "accepted_after_failure": 1, "life_factor": 0.5}
    record = pd.DataFrame({"age": [*LIFE.ppf((np.arange(400) + 0.5) / 400), *[1] * 20]})
    record["status"] = ["failed"] * 400 + ["running"] * 20
    scenario = part(retreading=casing, objectives__cost__retread=10)
    found = plan(scenario, record, policy="failure", period=30 * LIFE.mean())
    assert found.spares.estimate == pytest.approx(20 * 30 / 0.75, rel=0.03)

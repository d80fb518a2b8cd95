"""Synthetic records that are not what a plain fit assumes. The right answers are those of the worlds that made them."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analytic import Objective, Weibull
from analytic.repairs import Process
from experiments import InputError, backtest, fit, load_scenario, plan, read, read_history, simulate, solve
from experiments.advice.advising import advise
from experiments.benchmarks.flaws import WORLDS, trial
from experiments.studies.shared.opening import prepare

SYNTHETIC = Path(__file__).with_name("synthetic")
PRICES = {"unit": "km", "objectives": {"cost": {"replacement": 300, "failure": 900}}}


def scenario_of(name, **values):
    values = {"fit.resamples": 100} | {key.replace("__", "."): value for key, value in values.items()}
    if (SYNTHETIC / f"{name}.toml").exists():
        return load_scenario(SYNTHETIC / f"{name}.toml", values)
    return load_scenario(PRICES, values | {"history.file": str(SYNTHETIC / f"{name}.csv")})


def advice_on(name, **values):
    return advise(prepare(scenario_of(name, **values)))


def failed(advice):
    return {each.key: each.text for each in advice.choice.case.checked if each.outcome == "failed"}


@pytest.mark.parametrize(
    ("name", "age", "rate"), [("pulled_worn", 34_600, 0.00575), ("pulled_worn_90", 41_700, 0.00502)]
)
def test_pulls_for_wear_are_kept_and_an_age_is_added(name, age, rate):
    result = solve(scenario_of(name))
    advice = result.advice
    assert advice.policy.startswith("today:") and advice.rule.age == pytest.approx(age, rel=0.05)
    assert advice.rule.rates["cost"] == pytest.approx(rate, rel=0.04) and result.evidence.action == "undecided"
    assert (
        "drop today's pulls" in advice.choice.excluded["age"]
        and "drop today's pulls" in advice.choice.excluded["failure"]
    )


def test_the_rule_that_keeps_the_pulls_costs_what_cutting_the_recorded_lives_short_does():
    table = pd.read_csv(SYNTHETIC / "pulled_worn.csv").query("status != 'running'")
    age = table["removed odometer"] - table["fitted odometer"]
    plain = (150 + 900 * ((table["status"] == "failed") & (age <= 35_000)).mean()) / age.clip(upper=35_000).mean()
    tested = backtest(scenario_of("pulled_worn"), policies="today:35000").policies[0]
    simulated = simulate(scenario_of("pulled_worn"), policies="today:35000", replications=4, engine="array").policies[0]
    assert [tested.rates["cost"].estimate, simulated.rates["cost"].estimate] == pytest.approx([plain] * 2, rel=0.04)


@pytest.mark.parametrize("planned", ["a loose age rule", "by chance", "a block"])
def test_other_planned_removals_are_not_taken_for_wear(planned):
    rng = np.random.default_rng(1)
    life = 1000 * rng.weibull(3, 500)
    limit = {"a loose age rule": rng.normal(700, 70, 500), "by chance": rng.exponential(1500, 500)}
    limit = limit.get(planned, np.where(rng.random(500) < 0.7, 800, rng.uniform(0, 800, 500)))
    record = pd.DataFrame({"age": np.minimum(life, limit), "status": np.where(life < limit, "failed", "planned")})
    assert not prepare(PRICES, record).keeps_pulls


@pytest.mark.parametrize(
    ("name", "age", "month"),
    [
        ("supplier_late", 28_100, "2023-01"),
        ("supplier_register", 28_100, "2023-01"),
        ("supplier_under_age_rule", 30_100, "2022-07"),
        ("supplier_meanwhile", 30_100, "2021-07"),
    ],
)
def test_the_advice_is_for_the_parts_fitted_since_a_change(name, age, month):
    advice = advice_on(name)
    found = pd.Timestamp(failed(advice)["drift"].split()[4])
    assert abs(found - pd.Timestamp(month)).days < 45
    assert advice.action == "replace" and advice.rule.age == pytest.approx(age, rel=0.05)


def test_a_plan_after_a_change_keeps_the_older_parts_and_says_so():
    planned = plan(scenario_of("supplier_late"))
    assert planned.to_dict()["running"] == (pd.read_csv(SYNTHETIC / "supplier_late.csv")["status"] == "running").sum()
    assert any("so the advice is for them" in note for note in planned.notes)


def test_several_like_parts_are_asked_about_and_one_parts_life_is_fitted():
    """8 rollers on each of 12 machines last Weibull(4, 900 days)."""
    (question,) = read(SYNTHETIC / "rollers.csv", watched_until="end", merge_within="none").history.questions
    assert ["--parts-per-vehicle", "8"] in [each.args for each in question.readings]
    scenario = scenario_of("rollers", history__parts_per_vehicle=8)
    advice = advise(prepare(scenario))
    assert (advice.rule.age, advice.rule.rates["cost"]) == pytest.approx((458, 2.93), rel=0.08)
    assert advice.choice.failure.rates["cost"] == pytest.approx(7.36, rel=0.04)
    assert plan(scenario).to_dict()["running"] == 8 * 12
    with pytest.raises(InputError, match="--parts-per-vehicle cannot be combined with backtest"):
        backtest(scenario)


def test_lives_that_look_random_in_a_log_with_no_position_are_never_strong():
    days = np.cumsum(np.random.default_rng(2).exponential(50, (10, 40)), axis=1).ravel()
    log = pd.DataFrame({"asset": np.arange(400) // 40, "odometer": days, "action": "failed"})
    advice = advise(prepare(PRICES, log))
    assert not advice.choice.case.history.questions and "like_parts" in [each.key for each in advice.findings]


def test_retreads_in_the_record_give_their_own_life():
    """New tires last Weibull(5, 100,000), and retreads 70% of that."""
    advice = advice_on("retreads_mixed", retreading__life_factor=0.9)
    assert advice.rule.case.scenario.retreading.life_factor == pytest.approx(0.7, abs=0.07)
    assert (advice.rule.age, advice.rule.retreads) == (pytest.approx(43_800, rel=0.05), 2)


def test_right_truncation_is_in_the_likelihood():
    """A separate likelihood gives 2.2815 and 1,099.8, whose best age is 620."""
    columns = {"age": "x", "until": "tr"}
    assert read(SYNTHETIC / "right_truncated.csv", columns={"age": "x"}).settled["columns"] == columns
    advice = advice_on("right_truncated", history__columns=columns)
    lifetime = advice.rule.case.lifetime
    assert (lifetime.shape, lifetime.scale, advice.rule.age) == pytest.approx((2.2815, 1099.8, 620), rel=1e-3)


def test_a_dated_list_of_failures_alone_is_truncated_by_its_end():
    rng = np.random.default_rng(3)
    fitted, life = rng.uniform(0, 1500, 1500), 1000 * rng.weibull(3, 1500)
    days = {"fitted on": fitted, "removed on": fitted + life}
    record = pd.DataFrame({name: np.datetime64("2019-01-01") + day.astype(int) for name, day in days.items()})
    case = prepare(PRICES | {"unit": "days"}, record[fitted + life < 1500])
    assert (
        case.lifetime.scale == pytest.approx(1000, rel=0.08) and fit(case.recorded.table[["age"]]).lifetime.scale < 850
    )


def test_repairs_that_level_off_are_never_overhauled():
    """Kijima II with Weibull(3, 3,000) and q 0.6 costs 2.46 an hour. Its fit leads the first model's by 23.8."""
    advice = advice_on("levels_off", fit__repair="partial")
    assert advice.policy == "repair:inf" and advice.rule.rates["cost"] == pytest.approx(2.46, rel=0.05)
    found = {each.model: each for each in advice.rule.case.fit.compared}
    assert found["kijima2"].log_likelihood - found["partial"].log_likelihood == pytest.approx(23.8, abs=0.05)
    assert found["kijima2"].parameters["q"] == pytest.approx(0.6, abs=0.08)


def test_kijimas_second_model_agrees_with_its_limits_and_with_the_simulation():
    life, ages = Weibull(3, 3000), np.linspace(0, 90_000, 7)
    assert 3000 * np.diff(Process(life, 0.6, True).mean_number(ages))[-1] / 15_000 == pytest.approx(2.46, abs=0.01)
    assert Process(life, 0.0, True).mean_number(ages) == pytest.approx(
        Process(life, 0.0).mean_number(np.linspace(0, 9e4, 601))[::100], rel=0.003
    )
    prices = {"replacement": 12_000, "failure": 3000, "repair": 3000}
    scenario = {"lifetime": life, "objectives": {"cost": prices}, "repair": {"q": 0.6, "model": "kijima2"}}
    scenario["fleet"] = {"vehicles": 200, "daily_usage": 20, "days": 2000, "start": [0]}
    rate = simulate(scenario, policies="repair:15000", replications=6, engine="array").policies[0].rates["cost"]
    assert abs(rate.estimate - Process(life, 0.6, True).rate(Objective(**prices), 15_000)) < 4 * rate.standard_error
    failures = plan(scenario, policy="repair:15000", years=2).to_dict()["budget"]["recommended"]["years"]
    assert sum(each["failures"]["estimate"] for each in failures) == pytest.approx(
        200 * Process(life, 0.6, True).mean_number(np.linspace(0, 2 * 365.25 * 20, 9))[-1], rel=0.01
    )


def test_wear_follows_its_curve_or_its_break_in():
    """The first loses tread as age to the power 0.75, with a median life of 80,000. The second loses 1.2 mm at once."""
    curved = advice_on("tread_curved", service__interval=5000)
    assert curved.rule.policy.depth == pytest.approx(4, abs=0.5) and curved.rule.rates["cost"] == pytest.approx(
        0.0079, rel=0.05
    )
    assert curved.rule.case.fit.wear.median_life.estimate == pytest.approx(80_000, rel=0.04)
    broken_in = advice_on("tread_break_in").rule.case.fit.wear
    assert broken_in.median_life.low < 118_600 < broken_in.median_life.high and broken_in.break_in == pytest.approx(
        1.2, abs=0.25
    )


def test_a_fit_far_from_the_plain_totals_says_so_first():
    result = solve(scenario_of("tread_first_tires"))
    assert result.advice.action == "undecided" and "plain sums give" in " ".join(str(result).split()[:25])


def test_copied_depths_are_named_and_do_not_sway_the_ranking():
    """Alpha lasts 60,000 km and Beta 90,000. Six vehicles' readings were copied."""
    result = solve(scenario_of("tread_copied_depths"), by="brand")
    assert result.cheapest == "Beta" and len(result.history.reading.copied) == 6 and "T01" in str(result)
    lives = {each.group: each.result.case.fit.wear.median_life.estimate for each in result.groups}
    assert lives == pytest.approx({"Alpha": 60_000, "Beta": 90_000}, rel=0.1)
    assert not read_history(
        SYNTHETIC / "tread_copied_depths.csv", columns={"age": "km run"}, slips="keep"
    ).reading.copied


def test_alike_brands_on_unlike_axles_are_compared_on_like_ones():
    result = solve(scenario_of("tread_brand_by_axle"), by="brand", covariates="axle")
    first, second = (each.rate for each in result.groups)
    assert result.cheapest is None and first == pytest.approx(second, rel=0.08)


def test_hours_are_not_ranked_against_km():
    sheet = pd.DataFrame(
        {"brand": [*"AAABBB"], "unit": ["km"] * 3 + ["hours"] * 3, "age": [10, 20, 30] * 2, "depth": [9, 8, 7] * 2}
    )
    with pytest.raises(InputError, match="--where"):
        read_history(sheet, by="brand", limit=3, new=10)


def test_the_report_lists_each_assumption_and_draws_the_one_that_failed(tmp_path):
    result = solve(scenario_of("supplier_late"))
    outcomes = {each["key"]: each["outcome"] for each in result.to_dict()["advice"]["checks"]}
    assert (outcomes["drift"], outcomes["pulls"], outcomes["totals"]) == ("failed", "passed", "untestable")
    result.save(tmp_path)
    assert "Parts fitted now last as" in (tmp_path / "report.html").read_text("utf-8") and list(
        tmp_path.rglob("check?drift.*")
    )


@pytest.mark.parametrize("name", list(WORLDS)[::3])
def test_a_world_of_the_benchmark_has_a_truth_to_score_against(name):
    assert all(map(math.isfinite, trial(name, 0)))


def tread_sheet(rng, lives, visits=4, copies=0, break_in=0.0, oldest=60_000):
    """Six tires on each vehicle, with 15 mm to wear. The first vehicles' later readings repeat their first."""
    rows = []
    for vehicle, (brand, median) in enumerate(lives):
        for position in range(6):
            life, age = median * math.exp(0.15 * rng.standard_normal()), rng.uniform(5000, oldest)
            for visit in range(visits):
                if not visit or vehicle >= copies:
                    worn = break_in + (15 - break_in) * (age + 8000 * visit) / life + 0.2 * rng.standard_normal()
                rows.append((vehicle, f"T{vehicle}-{position}", brand, round(age + 8000 * visit), round(18 - worn, 1)))
    return pd.DataFrame(rows, columns=["vehicle", "serial", "brand", "km", "tread depth (mm)"])


@pytest.mark.parametrize("flaw", [{"copies": 8}, {"visits": 1, "break_in": 2, "oldest": 30_000}])
def test_brands_keep_their_lives_with_repeated_readings_or_a_break_in_on_young_tires(flaw):
    sheet = tread_sheet(np.random.default_rng(0), [("A", 120_000)] * 15 + [("B", 150_000)] * 15, **flaw)
    found = fit(read_history(sheet, limit=3, new=18, by="brand"), by="brand")
    assert [each.median_life.estimate for each in found.groups] == pytest.approx([120_000, 150_000], rel=0.15)
    assert found.history.reading.copied == tuple(map(str, range(flaw.get("copies", 0))))


def test_unfailed_parts_that_may_have_been_pulled_as_worn_lower_the_trust():
    rng = np.random.default_rng(0)
    life, is_pulled = 60_000 * rng.weibull(3, 600), rng.random(600) < 0.8
    hidden = pd.DataFrame({"km": np.where(is_pulled, 0.9 * life, life), "failed": 1 * ~is_pulled})
    watch = rng.uniform(0, 90_000, 600)
    blind = pd.DataFrame({"km": np.minimum(life, watch), "failed": 1 * (life < watch)})
    found = [
        [each.severity for each in prepare(PRICES, record).checked if each.key == "pulls"] for record in (hidden, blind)
    ]
    assert found == [["fair"], [None]]


@pytest.mark.parametrize(("header", "more"), [("Date put on", {}), ("date", {"covariates": "load"})])
def test_a_change_of_supplier_is_found_under_any_header_and_with_a_covariate(header, more):
    rng = np.random.default_rng(0)
    day, load = rng.integers(0, 2500, 900), rng.uniform(2, 8, 900).round(1)
    life = 400 * rng.weibull(3, 900) * np.where(day < 1700, 1, 0.5)
    record = pd.DataFrame(
        {header: np.datetime64("2019-01-01") + day, "days": np.minimum(life, 2501 - day), "load": load}
    )
    record["status"] = np.where(life < 2501 - day, "failed", "running")
    case = prepare(PRICES | {"unit": "days", "history": more, "fit": {"resamples": 100}}, record)
    assert case.lifetime.mean == pytest.approx(Weibull(3, 200).mean, rel=0.08)


@pytest.mark.parametrize("column", [{"type": ["new", "retread"]}, {"life": [1, 2]}])
def test_retreads_are_told_by_a_word_or_by_a_bare_number(column):
    ((header, values),), ages = column.items(), np.arange(1, 41) * 1000
    record = pd.DataFrame({"km": ages, "status": "failed", header: values * 20})
    table = read_history(record).table
    assert table["age"].tolist() == ages.tolist() and table["tread"].tolist() == [0, 1] * 20


def test_jobs_that_went_unrecorded_at_first_are_not_taken_for_several_parts():
    rng = np.random.default_rng(0)
    days = np.cumsum(300 * rng.weibull(3, (60, 20)), axis=1)
    is_seen = (days < 3000) & ((days > 1500) | (rng.random(days.shape) < 0.5))
    log = pd.DataFrame(
        {"vehicle": np.nonzero(is_seen)[0], "date": np.datetime64("2016-01-01") + days[is_seen].astype(int)}
    )
    history = read_history(log.assign(action="failed"), watched_until="end")
    assert history.like_parts == 1 and not any("such parts" in each.text for each in history.questions)


def test_a_watch_of_a_set_length_is_not_taken_for_pulls():
    from experiments.benchmarks.trust import PRICES, WORLDS
    from experiments.studies.shared.opening import prepare

    world = WORLDS["late entry"]
    records = (world.record(world.lifetime, np.random.default_rng(seed)) for seed in range(3))
    cases = (prepare({"objectives": {"cost": PRICES}, "fit": {"distribution": "weibull"}}, own) for own in records)
    assert not any(check.severity for case in cases for check in case.checked if check.key == "pulls")

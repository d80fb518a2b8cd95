"""Synthetic records from known worlds, on which plausible advice is wrong."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from analytic import InputError
from experiments import backtest, fit, plan, read_history, run, simulate, solve

RECORDS = Path(__file__).with_name("advice")
WEAR = {"distribution": "weibull", "shape": 3, "scale": 1000}


def prices(replacement=100, failure=900, **tables):
    cost = {"replacement": replacement, "failure": failure}
    return {"objectives": {"cost": cost}, "simulation": {"engine": "array"}, "fit": {"resamples": 300}} | tables


def true_rate(life, age, failure=900):
    return (100 + failure * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]


def test_a_fleet_that_replaces_early_is_not_told_to_stop():
    """The bus tire with Weibull(0.6, 120,000) damage, replaced at 15,000. Stopping would cost 2.3 times as much."""
    result = run(prices(31.01, 300), RECORDS / "replaced_early.csv")
    advice = result.to_dict()["recommendation"]
    assert (advice["action"], advice["trust"]) == ("undecided", "weak")
    text = " ".join(str(result).split())
    assert "does not decide" in text and "keep replacing at about 15,000" in text and "leave ten or twenty" in text


@pytest.mark.parametrize(
    ("name", "family", "age"),
    [
        ("missed_inspection", "mixture", 3470),  # 15% weak parts, inspected every 400 hours but once
        ("threshold", "weibull3", 2000),  # 2,000 + Weibull(1.4, 1,000)
        ("bathtub", "mixture", 3300),  # 20% Weibull(0.7, 60), 80% Weibull(6, 5,000)
        ("staggered_inspections", "mixture", 3470),  # a weak batch, each part inspected on its own schedule
    ],
)
def test_a_family_that_the_record_clearly_prefers_gives_the_age(name, family, age):
    result = solve(prices(), RECORDS / f"{name}.csv")
    assert result.case.fit.distribution == family and any(family in note for note in result.notes)
    assert result.decision.age == pytest.approx(age, rel=0.05)


def test_the_fit_is_tested_though_an_inspection_was_missed():
    assert fit(RECORDS / "missed_inspection.csv", "weibull").is_rejected


def test_a_weibull_rounded_to_months_stands():
    advice = run(prices(), RECORDS / "whole_months.csv").recommendation
    assert advice.action == "replace" and not any("rejects" in each or "cheaper" in each for each in advice.reasons)


def test_the_failure_of_the_oldest_part_does_not_price_running_to_failure():
    """Exponential lives, most of them still running."""
    found = backtest(prices(1, 4), RECORDS / "oldest_failed.csv", policies=["failure", "age:40"]).to_dict()
    failing, early = found["policies"]
    assert failing["rates"]["cost"] is None and failing["bounds"]["cost"][0] < 0.05 < failing["bounds"]["cost"][1]
    assert early["savings"]["cost"] is None


def test_no_failure_bounds_the_scale_from_below_only():
    ages = read_history(RECORDS / "no_failures.csv").table["age"]
    lowest = ((ages**3).sum() / -math.log(0.025)) ** (1 / 3)
    assert fit(RECORDS / "no_failures.csv", shape=3).chosen.intervals["scale"] == (pytest.approx(lowest), math.inf)


@pytest.mark.parametrize(("name", "spares", "most"), [("few_failures_many_parts", 3.4, 10), ("three_failures", 7, 26)])
def test_spares_after_few_failures(name, spares, most):
    found = plan(prices(fit={"distribution": "weibull"}), RECORDS / f"{name}.csv", period=300, policy="failure").spares
    assert (found.low, found.estimate, found.high) == pytest.approx((0, spares, most), rel=0.1)


def test_memoryless_lives_do_not_get_an_age():
    lives = stats.expon(scale=1000).ppf((np.arange(25) + 0.5) / 25) ** 0.9  # leaning a little towards wear
    result = run(prices(), lives)
    assert result.recommendation.age and result.recommendation.action == "undecided"
    assert "more failures" in " ".join(str(result).split())


def test_the_saving_against_todays_rule_comes_first():
    result = run(prices(lifetime=WEAR, current={"policy": "age:600"}))
    life, advice = stats.weibull_min(3, scale=1000), result.recommendation
    assert advice.today.savings["cost"].estimate == pytest.approx(
        true_rate(life, 600) - true_rate(life, advice.age), rel=1e-4
    )
    text = " ".join(str(result).split())
    assert 0 < text.index("today's rule") < text.index("against running to failure")


def test_todays_rule_is_read_from_the_record():
    lives = stats.weibull_min(3, scale=1000).ppf((np.arange(300) + 0.5) / 300)
    record = pd.DataFrame({"age": np.minimum(lives, 700), "status": np.where(lives < 700, "failed", "planned")})
    assert run(prices(), record).recommendation.today.age == 700


def test_at_the_ends_of_its_range_of_failure_prices_the_age_is_two_percent_dearer_than_the_best():
    life, advice = stats.weibull_min(3, scale=1000), run(prices(lifetime=WEAR)).recommendation
    for price in (advice.failure_price.low, advice.failure_price.high):
        best = min(true_rate(life, age, price) for age in np.arange(250, 550, 2))
        assert 0.015 < true_rate(life, advice.age, price) / best - 1 <= 0.0201


def test_stated_doubt_in_the_scale_carries_over_to_the_age():
    """With no use phase, the best age is proportional to the scale."""
    best = solve(prices(lifetime=WEAR, doubt={"scale": [800, 1250]}, fit={})).main
    assert best.uncertainty.age == pytest.approx((0.8 * best.age, 1.25 * best.age), rel=0.02)
    with pytest.raises(InputError, match=r"doubt\.scale"):
        solve(prices(lifetime=WEAR, doubt={"scale": [1250, 800]}))


def test_a_plan_takes_each_vehicles_usage_and_sets_aside_one_that_left():
    rows, start = [], pd.Timestamp("2020-01-01")
    for vehicle, daily, days in (("slow", 10, 1500), ("fast", 40, 1500), ("gone", 20, 700)):
        odometers = np.cumsum(np.resize([900, 1200, 700, 1000, 1400], 70))
        events = [(0, "fitted"), *((each, "failed") for each in odometers[odometers < daily * days])]
        rows += [
            (vehicle, start + pd.Timedelta(days=int(km // daily)), km, what)
            for km, what in [*events, (daily * days, "reading")]
        ]
    result = plan(prices(), pd.DataFrame(rows, columns=["vehicle", "date", "odometer", "action"]), days=10)
    periods = result.parts.set_index("vehicle")["period"].to_dict()
    assert periods == pytest.approx({"slow": 100, "fast": 400}, rel=0.01)
    assert any("Set aside" in note and "gone" in note for note in result.notes)


def test_a_plan_brings_ages_forward_from_a_vehicles_last_row():
    lives, start = np.resize([900, 1200, 700, 1000, 1400], 10), pd.Timestamp("2020-01-01")
    rows = [
        (vehicle, start + pd.Timedelta(days=km // 10), km, "failed" if km else "fitted")
        for vehicle, count in (("A", 10), ("B", 9))
        for km in [0, *np.cumsum(lives[:count])]
    ]
    result = plan(prices(), pd.DataFrame(rows, columns=["vehicle", "date", "odometer", "action"]), days=10)
    assert result.parts.set_index("vehicle")["age"].to_dict() == pytest.approx({"A": 0, "B": 1400})


def test_a_few_failures_decide_nothing():
    assert run(prices(), [880, 900, 930]).recommendation.action == "undecided"


def test_meanwhile_the_last_age_within_the_record_is_advised_where_it_clearly_beats_todays():
    lives = stats.weibull_min(3, scale=10_000).ppf((np.arange(3000) + 0.5) / 3000)
    record = pd.DataFrame({"age": np.minimum(lives, 2500), "failed": lives < 2500})
    assert run(prices(current={"policy": "age:500"}), record).recommendation.evidence.interim_age == 2500


def test_where_the_formula_is_off_todays_rule_is_priced_in_the_simulated_fleet():
    """Some vehicles wear parts so fast that the formula's age is far too late for them."""
    fleet = {"vehicles": 20, "daily_usage": 10, "days": 300, "wear_spread": 0.4}
    result = run(prices(lifetime=WEAR | {"shape": 8}, fleet=fleet, current={"policy": "age:350"}), replications=20)
    assert result.recommendation.today.savings["cost"].high < 0 and result.recommendation.action == "undecided"
    assert result.advice.policy == "age:350"


@pytest.mark.parametrize("never", [300, 18])
def test_parts_that_never_fail_get_no_age_from_the_end_that_is_assumed_for_them(never):
    lives = np.append(stats.weibull_min(3, scale=800).ppf((np.arange(100) + 0.5) / 100), np.full(never, 5000))
    result = run(prices(), pd.DataFrame({"age": lives, "failed": lives < 5000}), replications=4)
    advice = result.recommendation
    assert (result.case.fit.distribution, advice.action, advice.age) == ("limited", "undecided", None)


def test_the_other_commands_say_when_the_age_is_undecided():
    lives = stats.expon(scale=1000).ppf((np.arange(25) + 0.5) / 25) ** 0.9
    record = pd.DataFrame({"age": [*lives, 50], "status": [*["failed"] * 25, "running"]})
    for study in (solve, plan, simulate):
        headline = " ".join(str(study(prices(), record)).splitlines()[1:3])
        assert "does not decide" in headline or "leaves open" in headline


def test_a_cheaper_rule_of_another_kind_that_is_in_use_today_is_kept():
    result = run(prices(lifetime=WEAR, current={"policy": "condition:50,0.8"}), replications=4)
    assert result.recommendation.action == "undecided" and "Keep today's rule" in str(result)

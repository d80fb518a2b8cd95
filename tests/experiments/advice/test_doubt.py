"""Doubt in the inputs, what knowing is worth, and limits. Expected values are from closed forms of their own."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

from experiments import InputError, choose, load_scenario, plan, run, simulate, solve
from sim import Inspect

AGES = np.append(np.geomspace(100, 3000, 400), 1e5)
LIFE = {"distribution": "weibull", "shape": 3, "scale": 1000}
PLAIN = {"unit": "km", "lifetime": LIFE, "objectives": {"cost": {"replacement": 100, "failure": 400}}}
FAILURE = {"objectives.cost.failure": [100, 1600]}


def rate(age, replacement, failure, scale=1000, shape=3):
    exposure = (age / scale) ** shape
    return (replacement - failure * np.expm1(-exposure)) / (
        scale * math.gamma(1 + 1 / shape) * special.gammainc(1 / shape, exposure)
    )


def lognormal(low, high):
    return stats.lognorm(math.log(high / low) / 3.919928, scale=math.sqrt(low * high))


def test_a_price_in_doubt_counts_by_its_mean_and_knowing_it_has_the_known_worth():
    found = solve(PLAIN | {"doubt": FAILURE})
    advice = found.to_dict()["advice"]
    assert found.advice.rule.age == pytest.approx(461.9, abs=0.1)
    assert advice["rules"][0]["rates"]["cost"] == pytest.approx(0.32872, rel=1e-4)
    assert advice["information"]["perfect"] == pytest.approx(0.01675, rel=0.02)
    assert advice["information"]["inputs"] == pytest.approx({"objectives.cost.failure": 0.01675}, rel=0.02)
    assert "Find out the cost of a failure first" in " ".join(str(found).split())
    ages = [AGES[rate(AGES, 100, price).argmin()] for price in (1600, 100)]
    savings = [rate(1e5, 100, price) - rate(461.9, 100, price) for price in (100, 1600)]
    saving = found.advice.rule.saving(found.advice.choice.failure, "cost")
    assert found.main.uncertainty.age == pytest.approx(ages, rel=0.02)
    assert (saving.low, saving.high) == pytest.approx(savings, abs=0.015) and found.advice.trust == "weak"


def test_each_inputs_worth_agrees_with_a_nested_simulation():
    doubt = FAILURE | {"objectives.cost.replacement": [50, 200], "scale": [700, 1430]}
    found = solve(PLAIN | {"doubt": doubt}).advice.information
    rng, spreads = np.random.default_rng(0), [lognormal(*each) for each in ([50, 200], [100, 1600], [700, 1430])]
    inner = [each.ppf((rng.permutation(500) + 0.5) / 500)[:, None] for each in spreads]
    for place, key in enumerate(("objectives.cost.replacement", "objectives.cost.failure", "lifetime")):
        outer = spreads[place].ppf((np.arange(200) + 0.5) / 200)
        known = np.array([rate(AGES[::4], *inner[:place], value, *inner[place + 1 :]).mean(axis=0) for value in outer])
        assert found.inputs[key] == pytest.approx(known.mean(axis=0).min() - known.min(axis=1).mean(), rel=0.06)
    assert found.perfect > max(found.inputs.values())


def test_a_trial_is_worth_more_the_larger_it_is_and_at_most_the_lifetime():
    worths = [
        solve(PLAIN | {"doubt": {"scale": [600, 1670]}, "trial": {"parts": parts}}).advice.information
        for parts in (2, 300)
    ]
    assert 0.3 * worths[0].perfect < worths[0].trial.worth < 0.8 * worths[0].perfect
    assert worths[1].trial.worth == pytest.approx(worths[1].inputs["lifetime"], rel=0.03)
    extra = rate(1e5, 100, 400) - rate(AGES, 100, 400).min()
    assert worths[0].trial.cost == pytest.approx(2 * 1000 * math.gamma(4 / 3) * extra, rel=1e-3)


def test_a_share_and_a_distribution_can_be_in_doubt():
    doubt = {
        "retreading.accepted": [0.5, 0.95],
        "objectives.cost.retread": {"distribution": "uniform", "low": 39.99, "high": 40.01},
    }
    scenario = PLAIN | {"retreading": {"most": 2, "accepted_after_failure": 0.2}}
    rule = solve(scenario | {"doubt": doubt}).advice.rule
    ends = [
        simulate(
            load_scenario(scenario, {"retreading.accepted": share, "objectives.cost.retread": 40}),
            policies=[rule.label],
            engine="array",
        )
        .policies[0]
        .rates["cost"]
        .estimate
        for share in (0.95, 0.5)
    ]
    assert np.quantile(rule.drawn["cost"], [0.025, 0.975]) == pytest.approx(ends, rel=0.01)


def test_brands_share_a_doubt_in_a_common_price_and_not_in_their_own():
    lives = 1000 * stats.weibull_min(3).ppf((np.arange(200) + 0.5) / 200)
    record = pd.DataFrame({"km": [*lives, *1.2 * lives], "status": "failed", "brand": ["A"] * 200 + ["B"] * 200})
    scenario = {"objectives": PLAIN["objectives"], "fit": {"distribution": "weibull", "resamples": 200}}
    assert solve(scenario | {"doubt": FAILURE}, record, by="brand").cheapest == "B"
    own = solve(scenario | {"doubt": {"groups.B.objectives.cost.replacement": [50, 250]}}, record, by="brand")
    assert own.cheapest is None and 0.3 < own.groups[0].chance_best["cost"] < 0.8


def test_a_plans_spend_holds_the_doubt_in_its_prices():
    scenario = PLAIN | {
        "fleet": {"vehicles": 2000, "daily_usage": 10},
        "doubt": {"objectives.cost.replacement": [50, 200]},
    }
    year = plan(scenario, policy="age:500", years=1).budget.recommended
    bought, count = year.of("purchases"), year.of("spares").estimate
    assert (bought.low / count, bought.high / count) == pytest.approx((50, 200), rel=0.1)


@pytest.mark.parametrize(
    ("doubt", "said"),
    [
        ({"objectives.cost.failure": [9, 1]}, "as .low, high."),
        ({"objectives.cost.failure": [-9, 1]}, "0 or more"),
        ({"objectives.gwp.failure": [1, 9]}, "does not fit the scenario"),
        ({"retreading.accepted": [0.5, 1.5]}, "between 0 and 1"),
        ({"fleet.vehicles": [1, 9]}, "doubt is taken for"),
    ],
)
def test_a_wrong_doubt_is_named(doubt, said):
    with pytest.raises(InputError, match=said):
        solve(PLAIN | {"doubt": doubt})


CAPPED = PLAIN | {"objectives": PLAIN["objectives"] | {"gwp": {"unit": "kg CO2", "replacement": 50, "failure": 20}}}


def cheapest_within(limit, scale=1000):
    age = optimize.brentq(lambda age: rate(age, 50, 20, scale) - limit, 0.3 * scale, scale)
    return age, rate(age, 100, 400, scale)


def test_a_limit_gives_the_cheapest_age_within_it_and_its_price_is_the_slope_of_the_front():
    found = run(CAPPED | {"decision": {"limits": {"gwp": 0.09}}}, engine="array")
    age, limited = cheapest_within(0.09)[0], found.solution.limited
    assert (found.advice.rule.age, limited.ga_age) == pytest.approx((age, age), rel=2e-3) and limited.kkt.satisfied
    slope = (cheapest_within(0.08999)[1] - cheapest_within(0.09001)[1]) / 2e-5
    assert found.to_dict()["advice"]["shadow_prices"] == pytest.approx({"gwp": slope}, rel=1e-4)
    assert f"{1000 * slope:,.0f} cost a tonne" in " ".join(str(found).split())
    assert (found.checks[-1].subject, found.checks[-1].verdict) == ("limit on gwp", "confirmed")
    assert solve(CAPPED | {"decision": {"limits": {"gwp": 0.2}}}).advice.choice.shadow_prices == {"gwp": 0}


def test_the_simulation_rejects_a_limit_that_the_formula_keeps_wrongly(monkeypatch):
    import analytic.limited
    import experiments.advice.pricing

    true = analytic.limited.rate
    monkeypatch.setattr(analytic.limited, "rate", lambda *arguments: 0.95 * true(*arguments))
    monkeypatch.setattr(experiments.advice.pricing, "beyond_limits", lambda *_: [])
    found = run(CAPPED | {"decision": {"limits": {"gwp": 0.09}}}, engine="array")
    assert found.checks[-1].verdict == "rejected" and found.advice.trust == "weak"


def test_a_limit_out_of_reach_is_refused_with_the_lowest():
    with pytest.raises(InputError, match=f"the lowest gwp is {rate(AGES, 50, 20).min():.4f}"[:-1]):
        choose(CAPPED | {"decision": {"limits": {"gwp": 0.05}}})


@settings(max_examples=6)
@given(st.floats(0.079, 0.11), st.sampled_from([None, 100]))
def test_no_rule_passes_its_limit_and_a_looser_one_never_costs_more(limit, interval):
    scenario = CAPPED | {"service": {"interval": interval}}
    tight, loose = (choose(scenario | {"decision": {"limits": {"gwp": each}}}).rates for each in (limit, 1.05 * limit))
    assert tight["gwp"] <= limit * (1 + 1e-6) and loose["cost"] <= tight["cost"] * (1 + 1e-6)


def test_parts_share_one_limit_at_one_price():
    lives = stats.weibull_min(3).ppf((np.arange(200) + 0.5) / 200)
    record = pd.DataFrame(
        {"km": [*1000 * lives, *2000 * lives], "status": "failed", "part": ["belt"] * 200 + ["pump"] * 200}
    )
    scenario = {"objectives": CAPPED["objectives"], "fit": {"distribution": "weibull", "resamples": 100}}
    scenario["groups"] = {"pump": {"objectives": {"cost": {"failure": 1500}}}}
    found = solve(scenario | {"decision": {"limits": {"gwp": 0.15}}}, record, by="part")
    advices = [each.result.advice for each in found.groups]
    assert sum(each.rule.rates["gwp"] for each in advices) == pytest.approx(0.15, rel=1e-5)
    belt = np.linspace(510, 1000, 500)
    pump = np.interp(
        rate(belt, 50, 20) - 0.15, -rate(np.linspace(500, 2000, 900), 50, 20, 2000), np.linspace(500, 2000, 900)
    )
    best = np.min(rate(belt, 100, 400) + rate(pump, 100, 1500, 2000))
    assert sum(each.rule.score for each in advices) == pytest.approx(best, rel=0.01)
    assert advices[0].choice.shadow_prices == pytest.approx(advices[1].choice.shadow_prices, rel=0.03)


@pytest.mark.parametrize(
    ("policy", "engine", "discount"),
    [("age:600", "simpy", 0), ("age:600", "auto", 0.1), ("inspect:200,500", "array", 0)],
)
def test_a_retread_that_rolls_harder(policy, engine, discount):
    """With every casing retreaded once for as long a life, half of the use is 30% dearer."""
    gwp = {"replacement": 50, "retread": 10, "use": 1.0, "discount_rate": discount, "usage_a_year": 2000}
    casing = {"most": 1, "accepted": 1, "accepted_after_failure": 1}
    found = [
        simulate(
            PLAIN | {"objectives": {"gwp": gwp}, "retreading": casing | {"use_factor": each}},
            policies=[policy],
            engine=engine,
            replications=4,
        )
        for each in (1, 1.3)
    ]
    assert found[1].policies[0].rates["gwp"].estimate - found[0].policies[0].rates["gwp"].estimate == pytest.approx(
        0.15, rel=0.03
    )
    assert found[1].verdicts[0].predicted == pytest.approx(found[1].policies[0].rates["gwp"].estimate, rel=2e-3)
    assert [
        choose(PLAIN | {"objectives": {"gwp": gwp}, "retreading": casing | {"use_factor": each}}).retreads
        for each in (1, 1.3)
    ] == [1, 0]


def test_under_a_limit_knowing_the_emission_factor_is_worth_what_its_price_makes_it():
    doubt = {"objectives.gwp.replacement": [30, 80]}
    advice = solve(CAPPED | {"decision": {"limits": {"gwp": 0.09}}, "doubt": doubt}).advice
    factors = lognormal(30, 80).ppf((np.arange(500) + 0.5) / 500)[:, None]
    table = rate(AGES, 100, 400) + advice.shadow_prices["gwp"] * rate(AGES, factors, 20)
    assert advice.information.perfect == pytest.approx(table.mean(axis=0).min() - table.min(axis=1).mean(), rel=0.03)
    assert "limit" in [each.key for each in advice.findings]


def test_parts_at_services_share_a_limit_as_the_best_of_all_pairs_does():
    lives = stats.weibull_min(3).ppf((np.arange(200) + 0.5) / 200)
    record = pd.DataFrame({"km": [*1000 * lives, *2000 * lives], "status": "failed", "part": ["A"] * 200 + ["B"] * 200})
    scenario = {"objectives": CAPPED["objectives"], "fit": {"distribution": "weibull", "resamples": 100}}
    scenario |= {"service": {"interval": 300}, "decision": {"limits": {"gwp": 0.13}}}
    rules = [each.result.advice.rule for each in solve(scenario, record, by="part").groups]
    first, second = (
        np.array([list(each.family.rates(each.case, Inspect(300, age)).values()) for age in range(30, 2400, 30)])
        for each in rules
    )
    pairs = (first[:, None] + second).reshape(-1, 2)
    assert sum(each.rates["gwp"] for each in rules) <= 0.13
    assert sum(each.score for each in rules) == pytest.approx(pairs[pairs[:, 1] <= 0.13, 0].min(), rel=0.01)

"""Which brand is named, when more than the cost at the best age decides."""

import numpy as np
import pandas as pd
import pytest

import experiments
from analytic import Weibull

LIVES = Weibull(4, 1000).quantile((np.arange(60) + 0.5) / 60)
RECORD = pd.DataFrame({"life": np.tile(LIVES, 2), "brand": np.repeat(["Cheap", "Clean"], 60)})
SCENARIO = experiments.load_scenario(
    {
        "objectives": {"cost": {"replacement": 100, "failure": 200}, "gwp": {"replacement": 10, "unit": "kg CO2-eq"}},
        "groups": {"Cheap": {"objectives": {"cost": {"replacement": 50}, "gwp": {"replacement": 410}}}},
        "fit": {"distribution": "weibull", "resamples": 200},
    }
)


def test_a_carbon_price_ranks_the_brands_too():
    found = experiments.solve(SCENARIO.with_values({"decision.carbon_price": 500}), RECORD, by="brand")
    assert found.cheapest == "Clean"
    # With the same lives, the two tie at the same price with CO2 charged.
    assert found.groups[0].break_even_price == pytest.approx(50 + 0.5 * (410 - 10), rel=1e-3)


def test_weights_name_no_brand_and_a_filter_takes_the_brands_prices():
    assert experiments.solve(SCENARIO.with_values({"decision.knee": True}), RECORD, by="brand").cheapest is None
    picked = experiments.solve(SCENARIO.with_values({"history.where": {"brand": "cheap"}}), RECORD)
    assert picked.case.scenario.objectives["cost"].replacement == 50


def test_brands_are_ranked_each_under_its_own_best_rule():
    rng, rows = np.random.default_rng(1), []
    for brand, median, sigma in (("Even", 100, 0.05), ("Long", 125, 0.35)):
        for number, life in enumerate(median * np.exp(sigma * rng.standard_normal(60))):
            rows += [
                (f"{brand}{number}", brand, km, 16 - 13 * km / life + rng.normal(0, 0.1)) for km in range(0, 41, 5)
            ]
    sheet = pd.DataFrame(rows, columns=["serial", "brand", "km", "tread mm"])
    scenario = {"objectives": {"cost": {"replacement": 100, "failure": 500}}, "history": {"limit": 3}}
    found = experiments.solve(scenario | {"fit": {"resamples": 200}}, sheet, by="brand")
    by_age = min(found.groups, key=lambda each: each.result.decision.rates["cost"])
    assert (by_age.group, found.groups[0].group) == ("Even", "Long") and found.groups[0].policy.startswith("depth:")

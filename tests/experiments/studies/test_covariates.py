"""Studies with covariates, on a synthetic record in which life halves from load 2 to load 4."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments import InputError, fit, plan, run, solve

PRICES = {"objectives": {"cost": {"replacement": 100, "failure": 900}}, "fit": {"resamples": 200}}
BASE = stats.weibull_min(3, scale=1000).ppf((np.arange(60) + 0.5) / 60)
LIVES = pd.DataFrame(
    [
        (life * 2 ** (1 - load / 2) * factor, "failed", load, route)
        for load in (2, 4)
        for route, factor in (("flat", 1), ("hill", 0.8))
        for life in BASE
    ],
    columns=["life", "status", "load", "route"],
)
BOTH = ["load", "route"]


def test_the_coefficients_are_the_changes_in_log_life():
    found = fit(LIVES, covariates=BOTH).regression
    assert found.coefficients == pytest.approx({"load": -math.log(2) / 2, "route=hill": math.log(0.8)}, rel=1e-5)


def test_the_published_regression_of_the_capacitors(records):
    found = fit(records / "capacitors.csv", covariates=["temperature", "voltage"]).to_dict()
    regression = found["regression"]
    assert (regression["intercept"], found["parameters"]["shape"]) == pytest.approx((13.407017, 2.748694), rel=1e-6)
    assert regression["coefficients"] == pytest.approx({"temperature": -0.0289047, "voltage": -0.0059108}, abs=1e-7)
    assert regression["log_likelihood"] == pytest.approx(-244.24234, abs=1e-5)


def test_the_best_age_follows_the_stated_values_and_is_less_sure_outside_the_record():
    plain = solve(PRICES, BASE).decision.age
    inside, outside = (solve(PRICES, LIVES, covariates=BOTH, at={"load": load, "route": "Hill"}) for load in (3, 8))
    assert (inside.decision.age, outside.decision.age) == pytest.approx((0.8 * plain / 2**0.5, 0.1 * plain), rel=1e-4)
    near, far = (np.divide(*each.main.uncertainty.age[::-1]) for each in (inside, outside))
    assert far > 1.2 * near and any("outside the recorded range (2.00 to 4.00)" in note for note in outside.notes)
    advice = run(PRICES, LIVES, covariates=BOTH, at={"load": 8}, engine="array", replications=4).recommendation
    assert advice.trust == "weak"


def test_a_plan_takes_each_part_at_its_own_values():
    running = pd.DataFrame({"life": 1.0, "status": "running", "load": [2, 4, 6], "route": "flat"})
    result = plan(PRICES, pd.concat([LIVES, running]), covariates=BOTH, period=150)
    parts, plain = result.parts.set_index("load"), solve(PRICES, BASE)
    assert parts["planned_age"].to_dict() == pytest.approx(
        {n: plain.decision.age / 2 ** (n / 2 - 1) for n in (2, 4, 6)}, rel=1e-4
    )
    assert parts["chance_if_kept"][4] == pytest.approx(plain.case.lifetime.failure_probability(302), rel=1e-3)
    assert result.spares.estimate == pytest.approx(1, abs=0.15)  # only the part under load 6 falls due
    assert any("For 1 part, load lies outside" in note for note in result.notes)


@pytest.mark.parametrize(
    ("lives", "arguments", "message"),
    [
        (
            LIVES.assign(tonnes=LIVES["load"] * 3 + 1),
            {"covariates": [*BOTH, "tonnes"]},
            "'load' and 'tonnes' are collinear",
        ),
        (LIVES.assign(load=3), {"covariates": "load"}, "the same for every life"),
        (
            LIVES.assign(status=np.where(LIVES["route"] == "hill", "running", "failed")),
            {"covariates": BOTH},
            "route is 'hill'",
        ),
        (LIVES, {"covariates": BOTH, "at": {"lod": 1}}, "load"),
        (LIVES, {"covariates": BOTH, "at": {"route": "sand"}}, "flat"),
        (LIVES, {"covariates": BOTH, "distribution": "gamma"}, "weibull or lognormal"),
        (LIVES, {"at": {"load": 1}}, "needs --covariate"),
    ],
)
def test_refusals(lives, arguments, message):
    with pytest.raises(InputError, match=message):
        fit(lives, **arguments)

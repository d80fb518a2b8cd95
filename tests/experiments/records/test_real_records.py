"""Public failure records, against their published or separately computed fits."""

import json

import pytest

from experiments import fit, read_history, run, solve
from tests.cases import PUMP

# file: units, failures, and the Weibull's shape, scale and log-likelihood
FITS = {
    "shock_absorbers": (38, 11, 3.16047, 27718.7, -123.995),
    "madison_bus_engines": (286, 124, 3.79260, 263250, -1588.344),
    "madison_bus_events": (286, 124, 3.79260, 263250, -1588.344),
    "bearing_cage": (1703, 6, 2.03532, 11792.2, -76.437),
    "turbine_cracks": (167, 94, 1.48477, 2182.0, -309.631),
    "generator_fans": (70, 12, 1.05845, 26296.8, -135.153),
    "ball_bearings": (23, 23, 2.10185, 81.8746, -113.692),
    "aarset": (50, 50, 0.94904, 44.9125, -241.002),
    "firestone_tires": (34, 11, 8.69566, 1.22607, -4.958),
}
PRICES = {"objectives": PUMP["objectives"], "fit": {"resamples": 100}, "simulation": {"engine": "array"}}
WEIBULL = PRICES | {"fit": {"resamples": 100, "distribution": "weibull"}}


@pytest.mark.parametrize("name", FITS)
def test_a_run_fits_the_record_and_goes_on_to_a_checked_decision(records, name):
    units, failures, shape, scale, log_likelihood = FITS[name]
    result = run(WEIBULL if name == "aarset" else PRICES, records / f"{name}.csv")
    found = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (found["units"], found["failures"]) == (units, failures)
    assert found["parameters"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)
    assert found["log_likelihood"] == pytest.approx(log_likelihood, abs=1e-3)
    assert found["history"]["questions"] == []
    assert found["optima"]["cost"]["exact"]["kkt"]["satisfied"]
    assert found["checks"][0]["verdict"] == "confirmed"
    assert ("run to failure" in str(result)[:200].lower()) == (name in ("aarset", "generator_fans"))
    if name in ("aarset", "bearing_cage"):  # a rejected Weibull; an optimum beyond the data
        assert result.recommendation.trust == "weak"


@pytest.mark.parametrize(
    ("name", "family", "parameters", "log_likelihood"),
    [
        ("alloy_t7987", "weibull3", [1.3202, 93.2642, 92.9928], -363.943),  # Meeker and Escobar (1998)
        ("generator_bars", "mixture", [0.2574, 0.8234, 69.66, 4.805, 330.34], -274.771),  # Doganaksoy et al. (2002)
    ],
)
def test_published_fits_of_the_richer_families(records, name, family, parameters, log_likelihood):
    found = fit(records / f"{name}.csv", family).chosen
    assert list(found.parameters.values()) == pytest.approx(parameters, rel=1e-3)
    assert found.log_likelihood == pytest.approx(log_likelihood, abs=1e-3)


def test_the_weibull_is_rejected_on_a_bathtub_hazard(records):
    assert fit(records / "aarset.csv", "weibull").to_dict()["goodness_of_fit"]["rejected"]


def test_a_record_without_a_scenario_says_first_whose_prices_these_are(records, wearout):
    shown = wearout("solve", "--history", records / "shock_absorbers.csv").stdout
    assert shown.startswith("THE PRICES ARE THE BUS-TIRE EXAMPLE'S")
    assert "shape 3.1605" in shown and "scale 27,719" in shown


def test_modes_are_fitted_apart_and_used_by_the_solver_and_the_simulation(records):
    result = run(PRICES | {"fit": {"by_mode": True, "resamples": 100}}, records / "shock_absorbers.csv")
    assert set(result.to_dict()["parameters"]) == {"Mode1", "Mode2"}
    assert [check.verdict for check in result.checks] == ["confirmed", "confirmed"]


BUCKET = {"where": {"OriginalShorttext": "~bucket"}}
AS_SAVED = {
    "excavator_orders": (BUCKET, 368, 0.79491, 26.497),
    "valve_seats": ({}, 46, 1.06528, 542.13),
    "turbine_wheels": ({}, 106, 2.17578, 46.777),
    "vacuum_tubes": ({}, 175, 0.82782, 29.213),
}


@pytest.mark.parametrize("name", AS_SAVED)
def test_a_run_on_a_file_as_its_owner_saved_it(records, name):
    options, failures, shape, scale = AS_SAVED[name]
    for question in read_history(records / f"{name}.csv", **options).questions:
        options = options | question.readings[0].options
    result = run(WEIBULL | {"history": options}, records / f"{name}.csv")
    found = result.to_dict()
    assert (found["failures"], found["history"]["questions"]) == (failures, [])
    assert found["parameters"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)
    assert (result.recommendation.age is None) == (shape < 1)


def test_the_excavators_are_not_told_to_replace_early_under_the_family_that_they_prefer(records):
    result = solve(PRICES | {"history": BUCKET | {"watched_until": "end"}}, records / "excavator_orders.csv")
    assert result.decision.age is None


def test_the_excavators_watched_to_the_end_of_the_file(records):
    history = read_history(records / "excavator_orders.csv", **BUCKET, watched_until="end")
    assert fit(history, "weibull").to_dict()["parameters"] == pytest.approx(
        {"shape": 0.66576, "scale": 28.515}, rel=1e-4
    )

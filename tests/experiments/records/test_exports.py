"""Synthetic files in the shapes of real exports. Each Weibull pair comes from a separate likelihood."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import experiments
from analytic import fit_lifetime
from experiments import InputError, fit, plan, read
from tests.cases import every_reading

FOLDER = Path(__file__).with_name("exports")
PRICES = {"objectives": {"cost": {"replacement": 400, "failure": 1600}}, "fit": {"resamples": 100}}
END = {"watched_until": "end"}

# The file, its options, the number of parts, and the Weibull's shape and scale.
FIRST = [
    ("rotation_unmarked.csv", {}, 86, 4.397, 62_306),
    ("rotation_stints.csv", {}, 84, 4.008, 60_884),
    ("snapshots.csv", {}, 80, 2.959, 21_776),
    ("tag_spellings.csv", END, None, 2.799, 304.0),
    ("monthly_counter.csv", {}, 57, 3.509, 154_421),
    ("life_number.csv", {}, 80, 4.726, 74_274),
    ("register.csv", {"failure_list": FOLDER / "register_breaks.csv"}, 300, 3.244, 30_401),
    ("register.csv", {"join": FOLDER / "register_breaks.csv"}, 300, 3.244, 30_401),
    ("register_breaks.csv", {"join": FOLDER / "register.csv"}, 300, 3.244, 30_401),
    ("clock_with_start_row.csv", {}, None, 0.812, 101.8),
    ("two_digit_years.csv", {}, None, 4.692, 16_683),
    ("open_until_9999.csv", {}, None, 5.122, 16_305),
    ("yes_no_header.csv", {}, 120, 1.257, 681.6),
    ("two_times.csv", {}, 80, 2.093, 808.9),
    ("susp_flag.csv", {"columns": {"event": "SuspFlag"}}, 90, 2.318, 845),
    ("date_as_number.csv", END, None, 2.799, 304.0),
    ("blank_is_survivor.csv", {"failed": "E17", "skip_bad_rows": True}, 120, 1.729, 4455),
    ("end_of_watch.csv", {}, None, 1.248, 337.7),
    ("r_row_names.csv", {}, 25, 2.043, 645.5),
    ("unit_twice.csv", {}, 30, 4.2885, 11_448),
    *((name, {}, None, 2.660, 1047) for name in ("lives.json", "lives_html.xls", "lives_xml.xls")),
]
ANSWERED = [
    ("mains.csv", {"failure_list": FOLDER / "mains_breaks_two_dates.csv"}, 2.689, 24_000),
    ("notifications.csv", END, 0.931, 497.1),
]


def history_of(name, **options):
    return read(FOLDER / name, **options).history


def settled(name, **options):
    """With the first answer to every question."""
    return next(every_reading(FOLDER / name, 8, **options))


def weibull(history):
    return tuple(fit_lifetime(history.lives).parameters.values())


def said(history):
    return " ".join([*history.reading.notes, *(each.text for each in history.questions)])


@pytest.mark.parametrize(("name", "options", "parts", "shape", "scale"), FIRST, ids=[each[0] for each in FIRST])
def test_the_first_reading_is_right(name, options, parts, shape, scale):
    for history in (history_of(name, **options), settled(name, **options)):
        assert weibull(history) == pytest.approx((shape, scale), rel=1e-3)
        assert history.parts == (parts or history.parts)


@pytest.mark.parametrize(("name", "options", "shape", "scale"), ANSWERED, ids=[each[0] for each in ANSWERED])
def test_an_answer_gives_the_right_reading(name, options, shape, scale):
    readings = (each for each in every_reading(FOLDER / name, 6, **options) if each.lives.failures > 2)
    assert any(weibull(each) == pytest.approx((shape, scale), rel=1e-3) for each in readings)


@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [
        ("repairs_start_stop.csv", 1.9915, 2704),
        ("repairs_seen_late.csv", 2.001, 2777),
        ("repairs_counted.csv", 2.444, 2260),
    ],
)
def test_a_machines_clock_may_start_in_mid_life_or_only_count_failures(name, shape, scale):
    readings = [fit(each, repair="minimal") for each in every_reading(FOLDER / name) if each.sequences]
    assert any(
        (each.lifetime.shape, each.lifetime.scale) == pytest.approx((shape, scale), rel=1e-3) for each in readings
    )
    assert (readings[0].lifetime.shape, readings[0].lifetime.scale) == pytest.approx((shape, scale), rel=0.1)
    assert not readings[0].history.reading.concerns


@pytest.mark.parametrize(
    ("name", "options", "parts", "median"),
    [
        ("seasonal_tread.csv", {"limit": 3}, 30, 53_500),
        ("percent.csv", {"limit": 20, "new": 100}, 40, 49_300),
        ("percent.xlsx", {"limit": 20, "new": 100}, 40, 49_300),
        ("fraction.csv", {"limit": 4, "new": 22}, 40, 86_800),
        ("fraction.xlsx", {"limit": 4, "new": 22}, 40, 86_800),
        ("tread_wide_sheet.csv", {}, 64, 88_000),
        ("wear_id_swapped.csv", {"limit": 2}, None, 408),
    ],
)
def test_a_sheet_of_wear(name, options, parts, median):
    history = settled(name, **options)
    assert history.parts == (parts or history.parts)
    assert fit(history).chosen.lifetime.quantile(0.5) == pytest.approx(median, rel=0.03)


def test_the_kind_of_vehicle_is_not_the_vehicle_since_no_position_holds_two_tires():
    history = history_of("tread_wide_sheet.csv")
    assert history.table["vehicle"].nunique() == 16 and "cannot be" in said(history)


def test_tires_with_no_position_are_each_their_own():
    history = settled("tread_blank_position.csv")
    assert (history.table["state"] == "running").sum() == 24
    assert (history.readings.most_worn >= history.readings.allowance).sum() == 1


def test_periods_under_several_loads_are_one_part():
    history = settled("load_by_period.csv", covariates="load")
    assert history.parts == 80 and plan(PRICES, history, period=10).to_dict()["running"] == 5


@pytest.mark.parametrize(
    ("name", "row"), [("odometer_typo.csv", 48), ("one_typo.csv", 449), ("tread_one_wrong_year.csv", 7)]
)
def test_a_slip_is_named(name, row):
    assert f"In row {row}" in said(history_of(name))


def test_a_slip_does_not_sway_the_answer():
    assert weibull(settled("odometer_typo.csv")) == pytest.approx((3.148, 43_303), rel=0.02)
    scenario = experiments.load_scenario(FOLDER / "one_typo.toml", {"fit.resamples": 100})
    assert experiments.choose(scenario).age == pytest.approx(31_700, rel=0.05)
    assert plan(PRICES, settled("tread_one_wrong_year.csv"), policy="depth:5000,4").to_dict()["overdue"] == 0


def test_headers_and_rows_that_are_no_data():
    assert history_of("tread_percent_in_header.csv").wear.unit != "%"
    assert "fitted" in history_of("tread_role_headers.csv").reading.columns
    assert history_of("tread_units_row.csv").unit == "km" and history_of("unit_twice.csv").unit == "miles"
    footer = settled("report_footer.csv")
    assert footer.parts == 8 and np.median(footer.table["age"]) == pytest.approx(52_000, rel=0.01)
    assert settled("merged.ods").lives.failures == 25
    assert history_of("epoch_1904.xlsx").table["age"].mean() == pytest.approx(328.7, abs=0.05)
    assert history_of("spanish_times.csv").is_dated
    assert history_of("tread_serial_dates.csv").table["ended_on"].notna().all()


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("asset_register.csv", {}, "not a failure record.*--join"),
        ("fraction_as_date.xlsx", {"limit": 4, "new": 22}, "date"),
    ],
)
def test_a_refusal_says_what_the_file_is(name, options, words):
    with pytest.raises(InputError, match=words) as raised:
        history_of(name, **options)
    assert "--skip-bad-rows" not in str(raised.value)


def test_a_workbook_of_inspections_and_a_tire_log_is_joined():
    """144 tires are on. The world's rates, at a failure price of 600, are 0.00627, 0.00634 and 0.00696."""
    (question,) = history_of("tires.xlsx", limit=3).questions
    assert question.readings[0].args == ["--sheet", "Inspections", "--join-sheet", "Tire log"]
    history = history_of("tires.xlsx", limit=3, by="Brand", **question.readings[0].options)
    assert not history.questions and (history.parts, history.count("running"), history.lives.failures) == (535, 144, 50)
    prices = history.table.groupby("group")["price"].mean()
    groups = {brand: {"objectives": {"cost": {"replacement": price}}} for brand, price in prices.items()}
    found = experiments.solve(
        PRICES | {"objectives": {"cost": {"replacement": 1, "failure": 600}}, "groups": groups}, history
    )
    rates = {each.group: each.rate for each in found.groups}
    assert (
        rates == pytest.approx({"Alpha": 0.00627, "Beta": 0.00634, "Gamma": 0.00696}, rel=0.05) and not found.cheapest
    )
    assert [each.result.advice.choice.likeliest.policy.depth for each in found.groups] == pytest.approx(
        [4.5] * 3, abs=0.6
    )


def test_a_joined_log_keeps_its_reasons_when_the_readings_are_set_aside():
    from experiments import read

    path = Path(__file__).parent / "exports/tires.xlsx"
    history = read(path, sheet="Inspections", join_sheet="Tire log", columns={"wear": "none"}, removed="worn").history
    reasons = pd.read_excel(path, "Tire log", engine="calamine")["Removal reason"].dropna()
    assert history.lives.failures == (reasons != "Worn").sum()

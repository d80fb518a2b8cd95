"""From a file and two prices to one page, a workbook and a scenario. The records are synthetic."""

import datetime
import json
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from experiments import InputError, choose, read_history, run, solve
from experiments.benchmarks.forecasts import World
from experiments.studies.shared.opening import Stated, scenario_for

TIRES = Path(__file__).parents[1] / "records/exports/tires.xlsx"
ANSWERS = ["--limit", "3", "--by", "Brand", "--sheet", "Inspections", "--join-sheet", "Tire log"]
QUICK = ["--set", "fit.resamples=100", "--set", "fit.distribution=weibull"]


@pytest.fixture(scope="module")
def tires(tmp_path_factory):
    history = read_history(TIRES, limit=3, by="Brand", sheet="Inspections", join_sheet="Tire log")
    result, folder = (
        run(history, failure_price=600, currency="EUR", engine="array", replications=4),
        tmp_path_factory.mktemp("tires"),
    )
    result.save(folder)
    return result, folder


def test_the_tires_get_their_rule_their_due_list_and_their_budget(tires):
    """The world that made them: pull at about 4.5 mm. Its last year took 148 tires, for 63,000."""
    document = tires[0].to_dict()
    assert str(tires[0]).count(", depth: depth:") == len(document["groups"])  # the simulation's verdict on each
    rates = {each["group"]: each["rate"] for each in document["groups"]}
    assert rates == pytest.approx({"Alpha": 0.00627, "Beta": 0.00634, "Gamma": 0.00696}, rel=0.04)
    assert document["contenders"] == ["Alpha", "Beta"] and "pull at 4.5 mm" in str(tires[0]).splitlines()[1]
    log, plan = pd.read_excel(TIRES, "Tire log", engine="calamine"), document["plan"]
    assert {each["serial"] for each in plan["parts"]} == set(log["Tire ID"][log["Date removed"].isna()])
    spend = plan["budget"]["recommended"]["years"][0]["spend"]
    assert spend["low"] < 63_000 < plan["last_year"]["on_planned"] + plan["last_year"]["on_failures"] < spend["high"]
    scenario = document["scenario"]
    assert list(scenario["objectives"]) == ["cost"] and scenario["fleet"]["vehicles"] == 24 and "note" not in scenario


def test_the_due_list_is_a_sheet_with_real_dates_and_units(tires):
    book = openpyxl.load_workbook(tires[1] / "results.xlsx")
    assert book.sheetnames[:2] == ["Summary", "Due"] and len(book.sheetnames) == 1 + len(list(tires[1].glob("*.csv")))
    header, first, *_ = book["Due"].values
    part, sheet = dict(zip(header, first, strict=True)), pd.read_excel(TIRES, "Inspections", engine="calamine")
    last = sheet[sheet["Tire ID"] == part["Serial"]].sort_values("Date").iloc[-1]
    assert part["Last reading (mm)"] == pytest.approx(last.iloc[-3:].mean()) and part["Read on"] == last["Date"]
    assert (part["Vehicle"], part["Position"]) == (last["Bus"], last["Position"])
    assert isinstance(part["Due on"], datetime.datetime) and book["Due"].auto_filter.ref


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the path")
def test_the_action_fills_one_page_and_a_phones_first_screen(tires):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 360, "height": 640})
        page.goto((tires[1] / "report.html").as_uri())
        box = page.locator(".figures > div", has_text="Due in").bounding_box()
        assert box["y"] + box["height"] < 640 and page.evaluate("document.documentElement.scrollWidth") <= 360
        page.set_viewport_size({"width": 688, "height": 1017})  # A4 within its margins
        page.emulate_media(media="print")
        first = page.locator("header")
        assert first.bounding_box()["height"] < 1017 and "p <" not in first.inner_text()
        assert all(words in first.inner_text() for words in ("Saved a year", "Next year's spend", "per 1,000 km"))
        browser.close()


def test_users_text_stays_text_in_the_workbook(tmp_path):
    names = ["=1+1", "007", "2024-01-31", "http://example.invalid", "@SUM(A1)"]
    record = pd.DataFrame(
        {"vehicle": names * 6, "km": np.arange(30) * 31 + 400, "status": ["failed"] * 25 + ["running"] * 5}
    )
    from experiments import plan

    plan(record, price=100, failure_price=900, policy="age:100").save(tmp_path)
    sheet = openpyxl.load_workbook(tmp_path / "results.xlsx")["Due"]
    assert sorted((cell.value, cell.data_type) for cell in sheet["A"][1:]) == [(name, "s") for name in sorted(names)]
    assert not sheet._hyperlinks


@pytest.fixture
def log(wearout):
    table = World(10, years=1.5, age=45_000).log(np.random.default_rng(0))
    table["Cost"] = table["action"].map({"planned": "€ 300", "failed": "€ 4,100.00"})
    table.to_csv("log.csv", index=False)
    table.drop(columns="Cost").to_csv("bare.csv", index=False)
    return table


def test_prices_come_from_the_jobs_and_init_writes_all_down(wearout, log):
    Path("kept").mkdir()
    assert wearout("init", "kept/a.toml", "--from", "log.csv", "--first-part", "new", *QUICK).exit_code == 0
    direct, written = (
        json.loads(wearout("solve", *arguments, "--json").stdout)
        for arguments in (["log.csv", "--first-part", "new", *QUICK], ["kept/a.toml"])
    )
    assert direct["scenario"]["objectives"] == {"cost": {"replacement": 300, "failure": 3800, "unit": "€"}}
    odometers, fleet = log.groupby("vehicle")["odometer (km)"].max(), direct["scenario"]["fleet"]
    assert (fleet["vehicles"], fleet["positions"]) == (10, 4)
    assert fleet["daily_usage"] == pytest.approx(odometers.mean() / 548, rel=0.01)
    assert written["advice"] == direct["advice"] and not written["history"]["questions"]
    assert "already exists" in wearout("init", "kept/a.toml", "--from", "log.csv").stderr


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--price", "5"], "--failure-price X"),
        (["--failure-price", "5"], "--price X"),
        (["--price", "1,5"], "plain number"),
        (["--price", "Alpha=5"], "needs --by"),
        (["--price", "-5", "--failure-price", "5"], "replacement must be"),
        (["--history", "log.csv"], "two records"),
    ],
)
def test_a_script_is_told_what_is_missing(wearout, log, options, said):
    refused = wearout("run", "bare.csv", "--first-part", "new", *options)
    assert refused.exit_code == 2 and said in refused.stderr and not Path("wearout-results").exists()


def test_a_person_is_asked_only_for_what_is_missing_and_each_group_has_its_price():
    record = pd.DataFrame({"km": np.arange(1, 41) * 100, "status": "failed", "brand": list("ABCD") * 10})
    record["Price (USD)"] = record["brand"].map({"A": 50, "B": 70})
    asked, values = [], {"history.by": "brand"}
    given = Stated(values, {"replacement": {"c": 90}}, None, lambda question, option: asked.append(question) or 11.0)
    scenario = scenario_for(record, None, given)[0]
    prices = {name: scenario.of_group(name).objectives["cost"] for name in "ABCD"}
    assert {name: each.replacement for name, each in prices.items()} == {"A": 50, "B": 70, "C": 90, "D": 11}
    assert len(asked) == 2 and "for D" in asked[0] and prices["A"].unit == "USD"


def test_a_change_of_currency_changes_no_rule():
    record = pd.DataFrame({"hours": 1000 * np.random.default_rng(0).weibull(3, 60), "status": "failed"})
    first, second = (choose(record, price=100 * each, failure_price=900 * each) for each in (1, 37))
    assert first.age == pytest.approx(second.age, rel=1e-5)
    with pytest.raises(InputError, match="need a failure record"):
        solve(price=3)


def test_work_orders_of_repairs_give_their_meanings_and_their_prices():
    rng, rows = np.random.default_rng(0), []
    for pump in range(12):
        for start in (0, 15_000, 30_000):
            ages = 6000 * rng.exponential(size=30).cumsum() ** 0.4
            rows += [(pump, round(start + age), "Repair", 3000) for age in ages[ages < 14_990]]
            rows += [(pump, start + 15_000, *(("Overhaul", 12_000) if start < 30_000 else ("Inspection", 50)))]
    orders = pd.DataFrame(rows, columns=["Equipment", "Run hours", "Work type", "Cost"])
    orders = orders.drop_duplicates(["Equipment", "Run hours"])
    with pytest.raises(InputError, match=r"(?s)kinds of work.*odometer=Run hours"):  # with no dates, it might be lives
        read_history(orders)
    orders["Date"] = pd.Timestamp("2015-01-01") + pd.to_timedelta(orders["Run hours"] // 20, unit="D")
    found = solve(read_history(orders, first_part="new", parts_per_vehicle=1), repair="minimal")
    cost = found.case.scenario.objectives["cost"]
    assert (cost.replacement, cost.repair, cost.failure) == (12_000, 3000, 0)
    assert found.case.recorded.lives.failures == orders["Work type"].eq("Repair").sum()
    assert found.advice.rule.age == pytest.approx(6000 * (4 / 1.5) ** 0.4, rel=0.1)
    assert "single age" not in str(found).partition("The rules")[0]

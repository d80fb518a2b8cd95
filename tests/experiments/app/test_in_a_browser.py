"""From upload to download in Chromium, against the command's own JSON. The records are synthetic."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the path")
TIRES = Path(__file__).parents[1] / "records/exports/tires.xlsx"
SCRIPT = "<img src=x onerror=alert(1)>"
UNLABELLED = """[...document.querySelectorAll('input:not([type=hidden]), select, textarea')]
    .filter(box => !box.labels.length && !box.ariaLabel).map(box => box.name)"""


@pytest.fixture
def page(app):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, faults = browser.new_page(viewport={"width": 768, "height": 1024}), []
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on("request", lambda sent: sent.url.startswith((app.address, "data:")) or faults.append(sent.url))
        page.goto(app.address)
        yield page
        browser.close()
    assert faults == []


def shows(page, selector):
    """Also that the screen fits a tablet, labels its fields and names no option."""
    page.wait_for_selector(selector)
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
    assert page.evaluate(UNLABELLED) == []
    assert " --" not in page.inner_text("main").partition("To repeat it")[0]


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).click()


def upload(page, *paths):
    page.set_input_files("#files", paths)
    shows(page, "table.rows")


def taken_away(page, folder):
    """Unpacks all that the last step offers, and returns the results."""
    page.get_by_role("link", name="Take it away").click()
    shows(page, "text=All of it")
    for name in ("wearout.zip", "report.html", "results.xlsx", "scenario.toml"):
        with page.expect_download() as download:
            page.locator(f"a[href$='{name}']").click()
        download.value.save_as(folder / name)
    with zipfile.ZipFile(folder / "wearout.zip") as archive:
        assert archive.read("results/results.xlsx") == (folder / "results.xlsx").read_bytes()
        assert archive.read("scenario.toml") == (folder / "scenario.toml").read_bytes()
        archive.extractall(folder)
    return json.loads((folder / "results/results.json").read_text("utf-8"))


def assert_same(results, printed):
    """But for where the record lay, and the notes, which the options add to."""
    assert printed.exit_code == 0, printed.stderr
    command = json.loads(printed.stdout)
    keys = results.keys() - {"history", "fit", "notes", "scenario"}
    assert {"advice", "checks", "plan"} <= keys
    assert {key: results[key] for key in keys} == {key: command[key] for key in keys}


def test_a_life_table_with_a_slip_a_wrong_entry_and_another_price(page, wearout, tmp_path):
    lives = np.round(1000 * np.random.default_rng(1).weibull(3, 80))
    table = pd.DataFrame({"Hours": np.minimum(lives, 1200), "Failed": 1 * (lives < 1200), SCRIPT: SCRIPT})
    table.loc[40, ["Hours", "Failed"]] = 91_000, 1
    table.to_csv(tmp_path / "pumps & co.csv", index=False)
    upload(page, tmp_path / "pumps & co.csv")
    assert page.get_by_label("Role of Hours").input_value() == "age" and SCRIPT in page.inner_text("table.rows")
    assert page.inner_text("tr.doubted th").startswith("42") and page.inner_text("mark") == "91000.0"
    press(page, "Continue")
    page.get_by_label("a slip").check()
    press(page, "Use these answers")
    page.get_by_role("link", name="Continue").click()
    page.get_by_label("A planned replacement", exact=True).fill("100,5")
    page.get_by_label("A failure, on top of that", exact=True).fill("9oo")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    shows(page, "text=Write a number")
    assert page.evaluate("document.activeElement.name") == "objectives.cost.failure"
    assert page.get_by_label("A planned replacement", exact=True).input_value() == "100,5"
    page.get_by_label("A failure, on top of that", exact=True).fill("900")
    page.get_by_role("link", name="Prices").click()
    assert page.get_by_label("A planned replacement", exact=True).input_value() == "100,5"
    press(page, "Get the advice")
    shows(page, "text=a failure 900 more")
    first, address = page.inner_text("h1"), page.url
    page.get_by_label("A failure, on top of that", exact=True).fill("1.200,0")
    shows(page, "text=a failure 1,200 more")
    assert page.inner_text("h1") != first and page.evaluate("document.activeElement.name") == "objectives.cost.failure"
    page.go_back()
    shows(page, "text=a failure 900 more")
    assert (page.inner_text("h1"), page.url) == (first, address)
    page.go_forward()
    shows(page, "text=a failure 1,200 more")
    page.get_by_label("A failure, on top of that", exact=True).fill("1300")  # and on at once
    results = taken_away(page, tmp_path)
    options = "--slips", "omit", "--price", 100.5, "--failure-price", 1300, "--workers", 1
    assert_same(results, wearout("run", "pumps & co.csv", *options, "--json"))


def work_orders(last_day):
    rng, rows = np.random.default_rng(2), []
    for machine in range(14):
        for text, scale in (("Replace worn tooth", 200), ("Hose burst, replaced", 300)):
            days = np.cumsum(scale * rng.weibull(3, 12)).astype(int)
            rows += [(day, f"EX-{machine}", text) for day in days[days < last_day]]
    table = pd.DataFrame(sorted(rows), columns=["Date", "Equipment", "Description"])
    return table.assign(Date=pd.Timestamp("2020-01-01") + pd.to_timedelta(table["Date"], "D"))


def test_work_orders_and_then_next_months_export(page, app, wearout, tmp_path):
    work_orders(1200).to_csv(tmp_path / "orders.csv", index=False)
    upload(page, tmp_path / "orders.csv")
    press(page, "Continue")
    page.get_by_label("Parts in the text").fill("tooth: tooth, teeth\nhose")
    press(page, "Sort the orders")
    shows(page, "caption, h2:text('Groups')")
    page.get_by_label("Column to filter by").select_option("part")
    page.get_by_label("Value or word").fill("tooth")
    press(page, "Filter")
    page.get_by_label("Compare by").select_option("")
    press(page, "Compare")
    while page.locator("fieldset").count():
        for question in page.locator("fieldset").all():
            question.get_by_role("radio").first.check()
        press(page, "Use these answers")
    shows(page, "#timeline img")
    page.get_by_role("link", name="Continue").click()
    page.get_by_label("A planned replacement", exact=True).fill("80")
    page.get_by_label("A failure, on top of that", exact=True).fill("400")
    page.get_by_label("Upper limit: a failure, on top of that").fill("900")
    press(page, "Get the advice")
    shows(page, "#verdict")
    results = taken_away(page, tmp_path)
    assert "wearout-" not in json.dumps(results["history"]["files"])
    assert results["scenario"]["doubt"] == {"objectives.cost.failure": [400, 900]}
    assert_same(results, wearout(*page.inner_text("#command").split()[1:], "--workers", 1, "--json"))

    work_orders(1230).to_csv(tmp_path / "later.csv", index=False)
    page.goto(app.address)
    upload(page, tmp_path / "wearout.zip", tmp_path / "later.csv")
    press(page, "Continue")
    shows(page, "text=Nothing that could change the lives is in doubt")
    page.get_by_role("link", name="Advice").click()
    shows(page, "text=What came true")
    teeth = [work_orders(day)["Description"].str.contains("tooth").sum() for day in (1200, 1230)]
    assert f"{teeth[1] - teeth[0]} failure" in page.inner_text("#evidence .figures")


def test_a_workbook_of_two_sheets(page, wearout, tmp_path):
    upload(page, TIRES)
    press(page, "Continue")
    page.get_by_label("joined by 'Tire ID'").check()
    press(page, "Use these answers")
    page.get_by_label("Reading when worn out").fill("3")
    press(page, "Use these answers")
    page.get_by_label("Column to filter by").select_option("Brand")
    page.get_by_label("Value or word").fill("Alpha")
    press(page, "Filter")
    page.get_by_role("link", name="Continue").click()
    shows(page, "text=Filled in from")
    prices = pd.read_excel(TIRES, "Tire log", engine="calamine").groupby("Brand")["Price"].mean()
    assert float(page.get_by_label("A planned replacement", exact=True).input_value()) == prices["Alpha"]
    page.get_by_label("A failure, on top of that", exact=True).fill("600")
    press(page, "Get the advice")
    shows(page, "text=Due in 30 days")
    early = page.inner_text("h1")
    assert "pull at 4.5 mm" in early.lower()
    results = taken_away(page, tmp_path)
    assert early in (tmp_path / "report.html").read_text("utf-8")
    options = (
        "--limit",
        3,
        "--where",
        "Brand=Alpha",
        "--sheet",
        "Inspections",
        "--join-sheet",
        "Tire log",
        "--workers",
        1,
    )
    assert_same(results, wearout("run", "tires.xlsx", *options, "--failure-price", 600, "--json"))

"""The page, the figures and the tables, and users' text in each."""

import base64
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from experiments import InputError, figures, plan, run, solve
from tests.cases import PUMP

SCRIPT = "<b>x</b><script>document.title='ran'</script>"
NAME, MONEY, FORMULA = f"{SCRIPT} [/red] \x1b[2J轮胎 {'W' * 90}", "US$ or A$", "=1+1"
AWKWARD = {
    "name": NAME,
    "unit": "[/red]",
    "objectives": {
        FORMULA: {"unit": MONEY, "replacement": 1, "failure": 4},
        "_../<b>": {"unit": r"$\frac{$", "replacement": 1, "failure": 1},
    },
    "fleet": {"vehicles": 50, "daily_usage": 1},
    "fit": {"resamples": 100},
}


def synthetic_record(size=80):
    life = 100 * np.random.default_rng(1).weibull(3, size)
    return pd.DataFrame(
        {"age": life, "status": ["failed", "failed", "failed", "running"] * (size // 4), "vehicle": FORMULA}
    )


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    folder, result = tmp_path_factory.mktemp("awkward"), run(AWKWARD, synthetic_record(), engine="array")
    result.save(folder)
    return result, folder


def test_users_text_stays_text_in_the_terminal_the_tables_and_the_figures(awkward, tmp_path):
    result, folder = awkward
    shown = str(result)
    assert SCRIPT in shown and "[/red]" in shown and MONEY in shown and "\x1b" not in shown
    assert f"'{FORMULA}" in set(pd.read_csv(folder / "optima.csv")["objective"])
    plan(AWKWARD, synthetic_record()).save(tmp_path)
    assert set(pd.read_csv(tmp_path / "plan.csv")["vehicle"]) == {f"'{FORMULA}"}
    pictures = re.findall(r"base64,([^\"]*)", (folder / "report.html").read_text("utf-8"))
    words = " ".join(" ".join(ElementTree.fromstring(base64.b64decode(each)).itertext()) for each in pictures)
    assert MONEY in words and r"$\frac{$" in words and "_../<b>" in words
    assert len(list((folder / "figures").iterdir())) == len(pictures)


@pytest.mark.skipif(not shutil.which("chromium"), reason="install chromium to test the report in a browser")
def test_the_page_in_a_browser(awkward):
    from playwright.sync_api import sync_playwright

    address, complaints, requests = (awkward[1] / "report.html").as_uri(), [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_context(offline=True).new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        for width, media in ((1280, "screen"), (900, "screen"), (768, "screen"), (320, "screen"), (690, "print")):
            page.set_viewport_size({"width": width, "height": 800})
            page.emulate_media(media=media)
            assert page.evaluate("document.documentElement.scrollWidth") <= width, media
        page.set_viewport_size({"width": 1280, "height": 720})
        page.emulate_media(media="screen")
        trust = page.locator(".figures > div").last
        assert "Trust" in trust.inner_text() and trust.bounding_box()["y"] + trust.bounding_box()["height"] < 720
        assert page.locator("h1").inner_text().startswith("Replace at")
        assert SCRIPT in page.locator(".subject").inner_text()
        assert page.locator("script, b").count() == 0
        assert page.evaluate("document.images.length > 8 && [...document.images].every(image => image.naturalWidth)")
        browser.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def test_another_part_is_never_called_a_tire_and_empty_sections_are_left_out(tmp_path):
    result = run(PUMP, engine="array")
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    pictures = [base64.b64decode(each).decode() for each in re.findall(r"base64,([^\"]*)", page)]
    for text in (str(result), re.sub(r"base64,[^\"]*", "", page), (tmp_path / "results.json").read_text(), *pictures):
        assert not re.search(r"\b(tires?|km|bus|gwp|CO2)\b", text, re.IGNORECASE)
    titles = [title.partition(":")[0] for title in re.findall("<h2>(.*?)</h2>", page)]
    assert titles == [
        "Optima",
        "If a failure costs more or less",
        "Simulation",
        "The rules",
        "Sensitivity",
        "Convergence",
        "To repeat this",
    ]


def test_a_figure_draws_differences_on_the_axis_that_it_is_given():
    solution, ax = solve(), Figure().subplots()
    assert figures.rate_curve(solution, "gwp", ax=ax) is ax
    ax.figure.draw_without_rendering()
    assert ax.lines[0].get_ydata().min() == pytest.approx(92.69354 - 92.70096, abs=2e-5)
    assert ax.yaxis.get_offset_text().get_text() == ""
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()
    with pytest.raises(InputError, match="holds none"):
        figures.survival_plot(solution, ax=ax)


def test_a_notebook_shows_the_report():
    shown = solve(PUMP | {"name": SCRIPT})._repr_html_()
    assert "Replace at" in shown and "<iframe" in shown and "<script" not in shown

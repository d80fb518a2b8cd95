"""Synthetic files in the shapes of real exports, each of which stands for a kind of misreading.

The Weibull shapes and scales come from a separate likelihood.
"""

import datetime
import json
import subprocess
import sys
import tomllib
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from experiments import InputError, fit, read_history

FILES = Path(__file__).parent / "synthetic"
CLEAR = {
    "two_parts_log.csv --where part=belt": (1.67258, 107_601),
    "first_parts.csv": (1.84409, 483.49),
    "left_right.csv": (2.26383, 395.88),
    "inspected_failed.csv": (2.26383, 395.88),
    "side_by_side.csv": (2.64314, 979.18),
    "number_above_header.csv --column age=KILOMET.\xa0RODADO --column event=none": (5.49356, 49_010),
    "merged_cells.xlsx": (3.25239, 22_805),
    "hidden_sheet.xlsx": (3.38258, 19_566),
    "far_corner.xlsx": (3.38258, 19_566),
}
ASKED = {
    "dated_log.csv --as-of 2023-12-31": (0.88131, 616.62),
    "same_day_orders.csv": (1.58718, 64.873),
    "no_action.csv": (4.13641, 145.12),
    "cumulative_ages.csv": (7.77812, 1045.5),
    "censor_column.csv": (2.71015, 3794.0),
    "censor_status.csv": (2.97219, 1012.7),
    "blank_status.csv": (3.73123, 13_885),
    "start_stop.csv": (2.90664, 2144.3),
    "start_end.csv": (3.28064, 843.87),
    "weight_column.csv": (3.56125, 997.74),
    "warranty_chart.csv": (2.00138, 25.540),
    "two_parts_log.csv": (1.67258, 107_601),
}


def words_of(command):
    name, *options = command.split(" ")
    return [FILES / name, *options]


def as_json(wearout, *words):
    result = wearout(*words, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def weibull(source, **options):
    lifetime = fit(read_history(source, **options), "weibull").lifetime
    return lifetime.shape, lifetime.scale


@pytest.mark.parametrize("command", [*CLEAR, *ASKED])
def test_the_first_reading_is_right_and_every_answer_does_what_it_says(wearout, command):
    words, expected = words_of(command), pytest.approx((CLEAR | ASKED)[command], rel=1e-4)
    found = as_json(wearout, "read", *words)
    assert bool(found["questions"]) == (command in ASKED)
    for question in found["questions"]:
        for answer in question["readings"]:
            followed = as_json(wearout, "read", *words, *answer["args"])
            assert (followed["failures"], followed["survivors"]) == (answer["failures"], answer["unfailed"])
            assert question["text"] not in [each["text"] for each in followed["questions"]]
    answers = [word for question in found["questions"] for word in question["readings"][0]["args"]]
    settled = as_json(wearout, "read", *words, *answers)
    assert settled["questions"] == []
    assert weibull(words[0], **settled["settled"]) == expected

    shown = wearout("read", *words).stdout
    table = tomllib.loads(shown[shown.index("[history]") :].split("\n\n")[0]) if "[history]" in shown else {}
    assert not read_history(words[0], **table.get("history", {})).questions
    assert weibull(words[0], **table.get("history", {})) == expected


def test_returns_at_whole_months():
    assert weibull(FILES / "warranty_chart.csv", timing="exact") == pytest.approx((2.749, 15.45), rel=1e-4)


def test_an_unclosed_quote_swallows_nothing():
    history = read_history(FILES / "unclosed_quote.csv")
    assert history.lives.units == 60
    assert any("quotation mark in line 18" in note for note in history.reading.notes)


def test_the_cells_after_an_unclosed_quote_keep_their_columns(read):
    history = read('age,remark,event\n5,"bald,1\n6,17" rim,0\n7,"two\nlines",1\n8,"last,0')
    assert history.table[["age", "state"]].to_numpy().tolist() == [
        [5, "failed"],
        [6, "unfailed"],
        [7, "failed"],
        [8, "unfailed"],
    ]


@pytest.mark.parametrize(("name", "words"), [("error_cells", "#REF!"), ("uncomputed_formulas", "formula")])
def test_a_cell_with_no_value_is_named_and_never_taken_as_empty(name, words):
    with pytest.raises(InputError, match=f"{words}.* in cell B2.*--skip-bad-rows.*drop the very parts"):
        read_history(FILES / f"{name}.xlsx")
    lives = read_history(FILES / f"{name}.xlsx", skip_bad_rows=True).lives
    assert (lives.units, lives.failures) == (8, 8)


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return book


def test_an_error_in_an_unused_column_does_no_harm(tmp_path):
    workbook(tmp_path / "a.xlsx", [["age", "event", "cost"], [5, 1, "#DIV/0!"], [7, 0, "=A3*2"]])
    assert read_history(tmp_path / "a.xlsx").lives.units == 2


def test_cells_far_down_cost_no_memory():
    code = """
import resource, sys, experiments
for name in sys.argv[1:]:
    try:
        print(experiments.read_history(name).lives.units)
    except experiments.InputError as error:
        print(error)
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""
    if sys.platform != "linux":
        pytest.skip("it reads the peak memory from /proc")
    files = [FILES / "far_corner.xlsx", FILES / "stray_cell.xlsx"]
    read, refused, peak = subprocess.check_output([sys.executable, "-c", code, *files], text=True).splitlines()
    assert read == "12" and "cell CQ1048576" in refused and int(peak) < 500_000


def test_a_header_of_two_rows(read, tmp_path):
    rows = [["Bus", "Fitted", None, "Removed", None, "Status"], [None, "Date", "Odometer", "Date", "Odometer", None]]
    rows += [
        ["A", "2024-01-05", 100, "2024-03-01", 900, "failed"],
        ["B", "2024-01-09", 50, "2024-05-01", 700, "planned"],
    ]
    book = workbook(tmp_path / "a.xlsx", rows)
    for cells in ("A1:A2", "B1:C1", "D1:E1", "F1:F2"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "a.xlsx")
    text = "\n".join(",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    for history in (read_history(tmp_path / "a.xlsx"), read(text), read(f"Tires of depot 2\n\n{text}")):
        assert history.table[["vehicle", "age", "state"]].to_numpy().tolist() == [
            ["A", 800, "failed"],
            ["B", 650, "removed unfailed"],
        ]
        assert history.is_dated


def test_merged_cells_saved_as_text(read):
    history = read("vehicle,fitted,removed\nA,0,300\n,300,700\n,700,\nB,9000,9250\n,9250,\n")
    assert history.table["vehicle"].tolist() == ["A", "A", "A", "B", "B"]
    assert history.table["age"].tolist() == [300, 400, 0, 250, 0]


def test_the_header_row_can_be_stated(read):
    text = "age,event\nx,y\n5,1\n7,0\n"
    assert read(text, header_row=2, columns={"age": "x", "event": "y"}).lives.failures == 1
    assert read("5\n7\n", header_row=0).lives.units == 2
    with pytest.raises(InputError, match="row 9 is empty"):
        read(text, header_row=9)


def test_an_accent_after_the_first_megabyte(read):
    text = "vehicle,life,event\n" + f"{'a' * 200},5,1\n" * 6000 + "Müller,7,0\n"
    assert read(text.encode("cp1252")).table["vehicle"].iloc[-1] == "Müller"


def test_durations_are_hours(read, tmp_path):
    spans = [datetime.timedelta(hours=hours) for hours in (1234.5, 12.25, 80)]
    workbook(tmp_path / "a.xlsx", [["life"], *([span] for span in spans)])
    frame = pd.DataFrame({"life": pd.to_timedelta(spans)})
    for history in (read_history(tmp_path / "a.xlsx"), read_history(frame), read("life\n1234:30\n12:15:00\n80:00\n")):
        assert (history.table["age"].tolist(), history.unit) == (pytest.approx([1234.5, 12.25, 80]), "hours")


def test_decimals_and_unused_columns_of_lists():
    frame = pd.DataFrame({"age": [Decimal("5.5"), Decimal(7)], "event": [Decimal(1), Decimal(0)]})
    frame = frame.assign(tags=[["a"], []], signal=[np.arange(3), np.arange(2)], more=[{"a": 1}, ([],)])
    history = read_history(frame)
    assert (history.table["age"].tolist(), history.lives.failures) == ([5.5, 7], 1)


def test_a_header_of_ten_million_commas(read):
    assert read("age,event" + "," * 10_000_000 + "\n5,1\n7,0\n").lives.units == 2
    with pytest.raises(InputError, match="16,384 columns"):
        read("age" + "," * 10_000_000 + "event\n5,1\n7,0\n")


def test_a_warranty_chart_in_any_order_and_under_any_names():
    chart = pd.read_csv(FILES / "warranty_chart.csv")
    for changed in (chart.iloc[::-1], chart.iloc[:, ::-1], chart.assign(**{"Ship month": list("vwxyz")})):
        assert weibull(changed) == pytest.approx(ASKED["warranty_chart.csv"], rel=1e-4)

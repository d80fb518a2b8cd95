"""Files as people save them give the same lives as clean ones, or a message that settles the doubt."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments import InputError, fit, read_history, solve
from experiments.records.cells.grid import MOST_ROWS
from tests.cases import PUMP

CLEAN = "age,event\n18500,1\n20250.5,0\n17100,1\n"
LIVES = [(17100, "failed"), (18500, "failed"), (20250.5, "unfailed")]


def lives(history):
    return sorted(zip(history.table["age"], history.table["state"], strict=True))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.upper(),
        "age;event\n18.500;1\n20.250,5;0\n17.100;1\n",
        'age,event\n"18,500",1\n"20,250.5",0\n"17,100",1\n',
        "Age,Status\n18 500 km,F\n20 250.5 km,S\n17\xa0100 km,F\n",
        "Tire lives, depot 2\n\nage,event\n18500,1\n\n20250.5,0\n17100,1\n,\nTotal,2\n",
        "age;event;Prüfer\n18500;1;Müller\n20250,5;0;Schäfer\n17100;1;Groß\n".encode("cp1252"),
        "life,censored\n18500,0\n20250.5,1\n17100,0\n",
        "Age at removal, Removal status, Entry age\n18500, 1, 0\n20250.5, 0, 0\n17100, 1, 0\n",
        "age,event\nkm,-\n18500,1\n20250.5,0\n17100,1\n",
        " age , failed \n 18500 , yes\n20250.5, no\n17100, yes",
    ],
)
def test_every_spelling_gives_the_same_lives(read, content):
    assert lives(read(content)) == LIVES


def test_decimal_commas_and_thousands_in_one_column(read):
    assert read("age;event\n12,5;1\n80,0;1\n2.450,5;0\n").table["age"].tolist() == [12.5, 80, 2450.5]


def test_a_bare_list_is_all_failures_and_earns_a_note(read):
    history = read("300\n500\n700\n")
    assert lives(history) == [(300, "failed"), (500, "failed"), (700, "failed")]
    assert any("Every part in the record failed" in note for note in history.reading.notes)


@pytest.mark.parametrize(
    ("content", "words", "options", "expected"),
    [
        ('age,event\n"20,602",1\n"18,950",1\n', "'age' is ambiguous.*--decimal", {"decimal": "."}, [18950, 20602]),
        ('age,event\n"20,602",1\n"18,950",1\n', "--decimal", {"decimal": ","}, [18.95, 20.602]),
        ("age,status\n5,1\n7,2\n", "Which is a failure.*--failed", {"failed": "2"}, [7]),
        ("age,event\n5,1\nsoon,1\n", "row 3.*not a number", {"skip_bad_rows": True}, [5]),
        ("n/a\n400\n", "row 1.*no value", {"skip_bad_rows": True}, [400]),
        ("about 300\n400\n", "row 1.*not a number", {"skip_bad_rows": True}, [400]),
        ("age,event\n0,1\n400,1\n", "row 2.*failure at age 0", {"skip_bad_rows": True}, [400]),
        ("age,event\n-5,1\n400,1\n", "row 2.*negative", {"skip_bad_rows": True}, [400]),
        ("age,event\ninf,1\n400,1\n", "row 2.*not finite", {"skip_bad_rows": True}, [400]),
        ("age,event\n5,\n400,1\n", "row 2.*no value", {"skip_bad_rows": True}, [400]),
        ("Laufleistung,kaputt\n5,1\n7,0\n", "--column", {"columns": {"age": "Laufleistung", "event": "kaputt"}}, [5]),
        ("age,kaputt\n5,1\n7,0\n", "'kaputt' may tell failures", {"columns": {"event": "kaputt"}}, [5]),
        ("fitted date,removed date,event\n01/02/2024,01/03/2024,1\n", "--dates", {"dates": "dmy"}, [29]),
        ("fitted date,removed date,event\n01/02/2024,01/03/2024,1\n", "--dates", {"dates": "mdy"}, [1]),
    ],
)
def test_a_doubt_is_refused_and_its_option_settles_it(read, content, words, options, expected):
    with pytest.raises(InputError, match=words):
        read(content)
    assert [age for age, state in lives(read(content, **options)) if state == "failed"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "meanings"),
    [
        ("age,censored\n5,1\n7,0\n", {"1": "unfailed", "0": "failed"}),
        ("age,status\n5,S\n7,F\n", {"s": "unfailed", "f": "failed"}),
        (
            "age,status\n5,Running\n7,Failed\n9,Removed\n",
            {"running": "running", "failed": "failed", "removed": "removed unfailed"},
        ),
    ],
)
def test_the_reading_of_each_status_is_echoed(read, content, meanings):
    history = read(content)
    assert history.to_dict()["meanings"] == meanings
    assert [age for age, state in lives(history) if state == "failed"] == [7]


def test_skipped_rows_are_listed_with_their_reasons(read):
    history = read("Fleet A\nage,event,depot\n5,1,north\n\n7,0,south\n8,0,north\n", where={"depot": "North"})
    assert history.reading.skipped == {"above the table": [1], "empty": [4], "depot is not North": [5]}


def test_a_failure_after_the_cut_off_is_a_survivor_at_the_cut_off(read):
    history = read("fitted date,removed date,status\n2025-01-01,2025-02-20,failed\n", as_of="2025-01-31")
    assert lives(history) == [(30, "running")]


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-01-15", "2024-03-20"),
        ("15.01.2024", "20.03.2024"),
        ("1/15/2024", "3/20/2024"),
        ("15 Jan 2024", "20-Mar-24"),
    ],
)
def test_other_spellings_of_dates(read, dates):
    history = read("installed,removed,status\n{},{},failed\n".format(*dates))
    assert (lives(history), history.unit) == ([(65, "failed")], "days")


def test_odometers_at_fitting_and_removal(read):
    history = read("fitted km,removed km,current km,status\n100,350,900,failed\n350,700,900,planned\n700,,900,\n")
    assert lives(history) == [(200, "running"), (250, "failed"), (350, "removed unfailed")]


def test_miles_are_converted_under_a_scenario_in_km_and_refused_under_one_in_hours(read):
    history = read("age (miles),event\n100,1\n200,1\n300,1\n400,0\n")
    assert solve(
        PUMP | {"unit": "km", "fit": {"resamples": 100}}, history
    ).case.history.lives.last_age == pytest.approx(643.7376)
    with pytest.raises(InputError, match="miles, which cannot be converted to hours"):
        solve(PUMP, history)


LOG = """vehicle,position,odometer,action,date
A,left,0,fitted,2024-01-01
A,right,0,fitted,2024-01-01
A,left,900,failed,2024-02-01
A,right,1000,planned replacement,2024-02-05
A,,1500,reading,2024-03-01
"""


def test_lives_are_rebuilt_from_a_log_with_the_parts_still_running(read):
    assert lives(read(LOG)) == [(500, "running"), (600, "running"), (900, "failed"), (1000, "removed unfailed")]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("A,left,1200,failed,2024-04-01", "row 7, vehicle A: the odometer goes backwards"),
        ("A,left,900,failed,2024-02-01", "row 7, vehicle A: it duplicates"),
        ("B,left,50,failed,2024-02-01\nB,left,70,fitted,2024-02-02", "row 7, vehicle B: a part is removed before"),
    ],
)
def test_a_faulty_log_names_the_vehicle_and_the_row(read, row, words):
    with pytest.raises(InputError, match=words):
        read(LOG + row)


def test_a_removal_before_its_fitting_in_a_life_table(read):
    with pytest.raises(InputError, match="row 2, vehicle 12: the part is removed before it is fitted"):
        read("bus,fitted km,removed km,status\n12,500,400,failed\n")


@given(st.permutations(LOG.splitlines()[1:]))
def test_the_order_of_a_dated_log_does_not_matter(rows):
    def of(lines):
        return lives(read_history(pd.read_csv(io.StringIO("\n".join([LOG.splitlines()[0], *lines])))))

    assert of(rows) == of(LOG.splitlines()[1:])


@given(st.lists(st.tuples(st.floats(0.01, 1e7), st.booleans(), st.integers(1, 50)), min_size=1, max_size=30))
def test_counts_reconcile(rows):
    found = read_history(pd.DataFrame(rows, columns=["age", "failed", "count"])).to_dict()
    assert found["failures"] == sum(count for _, failed, count in rows if failed)
    assert found["failures"] + found["survivors"] == sum(count for *_, count in rows)


def test_a_workbook_needs_a_choice_only_when_two_sheets_hold_lives(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "lives.xlsx"
    book.active.append(["Notes for the reader"])
    for row in [["Tires"], [], ["Age", "Event"], [18500, 1], [20250.5, 0], [17100, 1]]:
        (book["Tires"] if "Tires" in book else book.create_sheet("Tires")).append(row)
    book.save(path)
    assert lives(read_history(path)) == LIVES
    dated = book.create_sheet("Pumps")
    dated.append(["Installed", "Removed", "Status"])
    dated.append([datetime.date(2024, 1, 15), datetime.datetime(2024, 3, 20), "failed"])
    book.save(path)
    with pytest.raises(InputError, match="'Tires', 'Pumps' with --sheet"):
        read_history(path)
    assert lives(read_history(path, sheet="Pumps")) == [(65, "failed")]


def test_a_dataframe_and_a_list_need_no_file():
    assert lives(read_history(pd.DataFrame({"age": [18500, 20250.5, 17100], "event": [True, False, True]}))) == LIVES
    assert fit(np.array([120, 340, 560, 810, 1050]), "weibull").lifetime.shape == pytest.approx(1.76428, rel=1e-5)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("age,event\n", "no rows"),
        (b"\x89PNG\0\0\1\2" * 9, "record.csv"),
        (b"PK\x03\x04 broken", "workbook"),
        ('age,note\n5,"a\n6,b\n7,c"\n', "line 2: a quotation mark takes in the rows down to line 4"),
    ],
)
def test_what_is_no_record_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_too_many_rows_are_refused_before_they_are_parsed(read):
    with pytest.raises(InputError, match="limit is 5,000,000 rows"):
        read(b"age\n" + b"1\n" * (MOST_ROWS + 100))

"""Logs of all the work on a fleet, from which one part's lives are rebuilt."""

import math

import pytest

from experiments import InputError, load_scenario, read_history
from tests.cases import every_reading, lives_of

ORDERS = """Asset,Raised,Text,Cost
A,2024-01-01,Replace PUMP seal,10
A,2024-01-01,pump seal again,12
A,2024-01-31,Pümp leaking,10
A,2024-02-20,Oil change,5
B,2024-01-11,pump noisy,10
B,2024-03-01,PUMP swapped,10
C,2024-03-11,Lights,1
"""
PUMPS = {"where": {"Text": "~pump"}, "columns": {"action": "none"}}


def ages(history):
    lives = lives_of(history)
    return [age for age, end, _ in lives if end < math.inf], [age for age, end, _ in lives if end == math.inf]


def test_other_work_shows_how_long_a_vehicle_was_there(read):
    assert ages(read(ORDERS, **PUMPS, watched_until="own")) == ([30, 50], [20])
    assert ages(read(ORDERS, **PUMPS, watched_until="end")) == ([30, 50], [10, 40])
    assert ages(read(ORDERS, **PUMPS, watched_until="end", as_of="2024-03-21")) == ([30, 50], [20, 50])
    assert ages(read(ORDERS, **PUMPS, watched_until="end", as_of="2024-02-10")) == ([30], [10, 30])


def test_every_row_is_accounted_for(read):
    skipped = read(ORDERS, **PUMPS).reading.skipped
    assert skipped == {"Text does not contain pump": [5, 8], "the same job as an earlier row": [3]}


def test_contains_on_the_command_line(wearout, tmp_path):
    (tmp_path / "orders.csv").write_text(ORDERS, "utf-8")
    assert "of which 2 failed" in wearout("read", "orders.csv", "--where", "Text~PUMP").stdout
    assert "no row has Text ~ belt" in wearout("read", "orders.csv", "--where", "Text~belt").stderr


def test_a_vehicle_that_never_needed_the_part_is_a_survivor_unless_it_is_filtered_out(read):
    log = "bus,depot,odometer,part,action\n1,N,50,belt,failed\n1,N,70,oil,changed\n"
    log += "2,N,90,oil,changed\n3,S,99,belt,failed\n"
    assert ages(read(log, where={"part": "belt"})) == ([50, 99], [20, 90])
    assert ages(read(log, where={"part": "belt", "depot": "N"})) == ([50], [20, 90])


def test_a_slip_in_another_rows_odometer_is_no_evidence(read):
    log = "bus,date,odometer,part,action\n1,2024-01-01,0,belt,fitted\n1,2024-02-01,9000,oil,x\n1,2024-03-01,80,oil,x\n"
    history = read(log + "1,2024-04-01,?,oil,x\n", where={"part": "belt"})
    assert ages(history) == ([], [80]) and any("row 3" in note for note in history.reading.notes)


def test_rows_of_another_brand_end_lives_too(read):
    log = "bus,odometer,action,brand\n1,0,fitted,A\n1,40,failed,A\n1,40,fitted,B\n1,70,failed,B\n"
    log += "1,70,fitted,A\n1,75,reading,\n"
    assert ages(read(log, where={"brand": "A"})) == ([40], [5])
    removals = "bus,odometer,action,brand\n1,40,failed,A\n1,70,failed,B\n1,120,failed,A\n1,125,reading,\n"
    history = read(removals, where={"brand": "A"})
    assert ages(history) == ([40, 50], [5]) and "brand is not A" in history.questions[0].text


def test_follow_up_orders_are_asked_about_and_merged(read, tmp_path):
    days = ["01-01", "04-10", "04-12", "07-19", "07-20", "10-27"]
    log = "bus,date,action\n" + "".join(f"{bus},2023-{day},failed\n" for bus in "AB" for day in days)
    (question,) = read(log).questions
    assert "4 replacements came within 2 days" in question.text
    readings = [ages(each)[0] for each in every_reading(tmp_path / "record.csv")]
    assert readings == [[1, 1, 2, 2, 98, 98, 99, 99, 99, 99], [99, 99, 100, 100, 100, 100]]


def test_a_job_is_a_failure_if_any_of_its_orders_says_so(read):
    log = "bus,date,action\n1,2024-01-01,fitted\n1,2024-01-21,planned\n1,2024-01-21,fitted\n1,2024-01-22,failed\n"
    log += "1,2024-01-22,fitted\n1,2024-01-31,reading\n"
    assert ages(read(log, merge_within=1)) == ([20], [9])
    assert ages(read(log, merge_within="none")) == ([1], [9, 20])


MAINTENANCE = """datetime,machineID,comp
2024-01-01 06:00,1,comp1
2024-01-31 06:00,1,comp1
2024-02-20 06:00,1,comp1
2024-02-25 06:00,1,comp2
2024-01-01 06:00,2,comp1
2024-02-25 06:00,2,comp2
"""
FAILURES = "datetime,machineID,failure\n2024-01-31 03:00,1,comp1\n2024-02-20 03:00,1,comp2\n"


def test_a_second_file_says_which_replacements_were_failures(read, tmp_path):
    listed = tmp_path / "failures.csv"
    listed.write_text(FAILURES)
    history = read(MAINTENANCE, where={"comp": "comp1"}, failure_list=listed)
    assert (ages(history), history.questions) == (([30], [5, 20, 55]), ())
    listed.write_text(FAILURES + "2024-01-11 06:00,2,comp1\n2024-01-11 06:00,9,comp1\n")
    history = read(MAINTENANCE, where={"comp": "comp1"}, failure_list=listed)
    assert ages(history) == ([10, 30], [5, 20, 45])
    assert any("1 listed failure matched no replacement" in note for note in history.reading.notes)


@pytest.mark.parametrize(
    ("failures", "words"),
    [
        ("machineID,date\n1,2020-01-01\n", "no failure in .*failures.csv has a replacement"),
        ("date\n2024-01-31\n", "failures.csv: .*no column for the vehicle; call it 'machineID'"),
        ("machineID,date\n1,2024-01-31\n1,soon\n", "failures.csv, row 3.*not a date"),
    ],
)
def test_a_failure_list_that_does_not_fit_is_refused(read, tmp_path, failures, words):
    (tmp_path / "failures.csv").write_text(failures)
    with pytest.raises(InputError, match=words):
        read(MAINTENANCE, where={"comp": "comp1"}, failure_list=tmp_path / "failures.csv")


def test_a_failure_list_is_never_ignored(read, tmp_path):
    (tmp_path / "failures.csv").write_text(FAILURES)
    with pytest.raises(InputError, match="--failure-list applies to a log"):
        read("age,event\n5,1\n", failure_list=tmp_path / "failures.csv")


def test_a_scenario_finds_its_failure_list_beside_itself(tmp_path):
    (tmp_path / "failures.csv").write_text(FAILURES)
    (tmp_path / "jobs.csv").write_text(MAINTENANCE)
    text = '[objectives.cost]\nreplacement = 1\n[history]\nfile = "jobs.csv"\nfailure_list = "failures.csv"\n'
    (tmp_path / "a.toml").write_text(text + 'where = { comp = "comp1" }')
    options = load_scenario(tmp_path / "a.toml").history
    assert read_history(options.file, **options.model_dump()).lives.failures == 1


def test_orders_that_only_inspect_the_part_are_asked_about(read, wearout):
    orders = ORDERS + "".join(f"A,2024-01-{day},Inspect pump,1\n" for day in (11, 21, 25))
    history = read(orders, **PUMPS, watched_until="own")
    (question,) = history.questions
    assert ages(history) == ([30, 50], [20]) and [each.failures for each in question.readings] == [2, 5]
    shown = wearout(
        "read", "record.csv", "--column", "action=none", "--watched-until", "own", *question.readings[0].args
    )
    assert "of which 2 failed" in shown.stdout and "Question" not in shown.stdout


def test_the_type_of_order_is_offered_as_the_status(read):
    orders = "asset,date,order type\n1,2024-01-01,PM02\n1,2024-01-11,PM01\n1,2024-01-31,PM02\n1,2024-03-01,PM01\n"
    (question,) = read(orders + "1,2024-03-02,PM01\n").questions
    assert ["--column", "action=order type", "--failed", "pm01", "--removed", "pm02"] in [
        each.args for each in question.readings
    ]


def test_a_leap_of_the_last_odometer_or_date_does_not_stretch_the_survivors(read):
    days = [f"2024-{month:02}-{day:02}" for month in range(1, 8) for day in (1, 11, 21)]
    log = f"bus,date,odometer,part,action\n1,{days[0]},0,belt,fitted\n"
    log += "".join(f"1,{day},{100 * place},oil,x\n" for place, day in enumerate(days[1:], 1))
    assert ages(read(log + "1,2024-08-01,999999,oil,x\n", where={"part": "belt"})) == ([], [2000 + 11 * 10])
    history = read(log + "1,2042-08-01,2100,oil,x\n", where={"part": "belt"}, columns={"odometer": "none"})
    assert ages(history) == ([], [202]) and "In row 23, vehicle 1, 'date' is 2042" in history.questions[0].text

"""A guess that could change the lives is asked, a clear file raises no question, and every remedy works."""

import json
import os
import pickle
import re
import select
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import experiments
from experiments import InputError, read, read_history, run
from tests.cases import PUMP, every_reading, lives_of
from tests.experiments.records.doubtful_files import ASKED, CLEAR, failed, unfailed

FILES = Path(__file__).parent / "synthetic"


@pytest.fixture
def record(tmp_path):
    def write(text, name="record.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n", "utf-8")
        return tmp_path / name

    return write


# The text, the words of its question, and the lives by its first reading and by another.


@pytest.mark.parametrize("case", CLEAR)
def test_a_clear_file_raises_no_question(record, case):
    text, lives = CLEAR[case]
    history = read_history(record(text))
    assert (history.questions, lives_of(history)) == ((), sorted(lives))


@pytest.mark.parametrize("case", ASKED)
def test_a_fair_doubt_is_asked_with_the_likeliest_reading_first(record, case):
    text, words, first, other = ASKED[case]
    history = read_history(record(text))
    assert lives_of(history) == sorted(first)
    if words:
        assert [words in question.text for question in history.questions] == [True]
        readings = [lives_of(each) for each in every_reading(record(text))]
        assert readings[0] == sorted(first) and sorted(other) in readings


@pytest.mark.parametrize(
    ("text", "lives"),
    [
        ("age,status / 5,1 / 7,2", failed(7) + unfailed(5)),
        ('age,event / "20,602",1', failed(20602)),
        ("installed,removed,event / 01/02/2024,01/03/2024,1", failed(1)),
        ("age,zq / 5,1 / 7,0", failed(7) + unfailed(5)),
        ("age,mode / 5,crack / 7,", failed(5) + unfailed(7)),
        ("age,status / 5,failed / 6,worn / 7,running", failed(5) + unfailed(6, 7)),
        ("age,status / 5,failed / 6, / 7,running", failed(5) + unfailed(7)),
        ("km,hours,event / 50,1,1 / 70,2,1", failed(1, 2)),
        ("zq,event / 50,1 / 70,0 / 60,1", failed(50, 60) + unfailed(70)),
        ("zq,date,action / a,2024-01-01,fitted / a,2024-01-11,failed / b,2024-01-05,fitted", failed(10)),
        ("bus,odometer,action / 1,0,fitted / 1,5,failed / 1,5,failed / 1,9,reading", failed(5) + unfailed(4)),
        ("bus,odometer,action / 1,0,fitted / 1,5,failed / 2,7,failed / 2,9,reading", failed(5, 7) + unfailed(2)),
    ],
)
def test_with_no_likely_reading_only_read_goes_on(record, wearout, text, lives):
    path = record(text)
    with pytest.raises(InputError, match=" --") as refusal:
        read_history(path)
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)
    stopped, shown = wearout("fit", path), wearout("read", path)
    assert (stopped.exit_code, shown.exit_code) == (2, 0)
    assert "Question 1" in stopped.stderr and shown.stdout.startswith("Question 1")
    assert sorted(lives) in [lives_of(each) for each in every_reading(path)]


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("age,event / 5,1 / soon,1", "", "biases"),
        ("fitted,removed / 0,5 / 5,", "", "shorter than they are"),
        ("bus,odometer,action / 1,0,fitted / 1,9,failed / 1,5,failed / 2,0,fitted / 2,4,failed", "", "fail most"),
        ("5,1,x / 7,0,y", "", ""),
        ("bus,age,count / 1,5,2 / 1,9,1", "--ages cumulative", ""),
        ("bus,date,job / " + " / ".join(f"1,2024-01-{day + 10},WORD z{day}" for day in range(14)), "", ""),
        ("hours,inspected,failed / 10,5,1 / 20,9,3", "--timing exact", ""),
    ],
)
def test_the_remedy_in_a_refusal_works_and_owns_up_to_its_bias(record, wearout, text, options, warning):
    words = ["read", record(text), *options.split()]
    refusal = wearout(*words)
    assert refusal.exit_code == 2 and warning in refusal.stderr
    remedies = re.findall(r"--skip-bad-rows|--column \w+=\w+|--where '[^']+'|--timing \w+", refusal.stderr)
    remedies = [each for each in remedies if each != "--skip-bad-rows"] or remedies
    assert wearout(*words, *shlex.split(" ".join(remedies))).exit_code == 0


def test_skipping_bad_rows_leaves_a_warning(record):
    notes = read_history(record("age,event / 5,1 / soon,0"), skip_bad_rows=True).reading.notes
    assert any("only if they are like the rest" in note for note in notes)


def test_when_the_likeliest_reading_fails_the_next_is_taken_and_the_question_stays(record):
    text = "id,hours,status / 1,0,running / " + " / ".join(
        f"{unit},{age},{status}" for unit in "234" for age, status in ((0, "planned"), (9, "failed"), (12, "running"))
    )
    (question,) = read_history(record(text)).questions
    assert "it stops: row 3" in question.text and question.readings[0].args == ["--ages", "own"]


def test_the_layout_says_what_was_stated_proved_and_guessed():
    basis = read_history(FILES / "dated_log.csv", columns={"vehicle": "vehicle"}).to_dict()["basis"]
    assert [basis[key] for key in ("columns.vehicle", "columns.date", "watched_until")] == [
        "stated",
        "proved",
        "guessed",
    ]


def test_an_open_question_leads_the_report_and_makes_trust_weak(tmp_path):
    scenario = PUMP | {"unit": None, "fit": {"resamples": 100}, "simulation": {"engine": "array"}}
    scenario = {key: value for key, value in scenario.items() if value and key != "lifetime"}
    asked = run(scenario, FILES / "censor_status.csv")
    assert asked.recommendation.trust == "weak" and "not answered" in asked.recommendation.reasons[0]
    assert str(asked).startswith("Question 1")
    asked.save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("rests on a guess") < page.index("<h1>") < page.index("Question 1")
    (question,) = asked.to_dict()["history"]["questions"]
    answered = run(scenario | {"history": question["readings"][0]["options"]}, FILES / "censor_status.csv")
    assert answered.recommendation.trust != "weak" and answered.recommendation.age == asked.recommendation.age


def test_an_answer_keeps_the_columns_that_the_scenario_names(record, wearout):
    record("zq,event,weight / 10,1,3 / 20,1,1 / 20,0,4 / 30,1,2")
    record('[objectives.cost] / replacement = 1 / failure = 4 / [history] / columns = { age = "zq" }', "a.toml")
    words = ["backtest", "a.toml", "--history", "record.csv", "--json"]
    (question,) = json.loads(wearout(*words).stdout)["history"]["questions"]
    history = json.loads(wearout(*words, *question["readings"][1]["args"]).stdout)["history"]
    assert (history["questions"], history["units"]) == ([], 4)


@pytest.mark.parametrize("name", ["dated_log", "cumulative_ages", "warranty_chart", "start_stop"])
def test_the_lives_that_read_writes_read_back_the_same(tmp_path, name):
    result = read(FILES / f"{name}.csv")
    result.save(tmp_path)
    again = read_history(tmp_path / "lives.csv")
    assert (again.questions, again.unit, lives_of(again)) == ((), result.history.unit, lives_of(result.history))
    assert (tmp_path / "figures" / "timeline-1.png").exists() == (name in ("dated_log", "cumulative_ages"))


def test_the_timeline_follows_each_vehicle():
    timeline = read(FILES / "cumulative_ages.csv").tables()["timeline"]
    assert timeline[timeline["vehicle"] == "K1"][["from", "to"]].to_numpy().tolist() == [
        [0, 900],
        [900, 1950],
        [1950, 2800],
        [2800, 3500],
    ]


def test_fractional_weights_fit_as_their_multiples_do(record):
    rows = [(10, 1, 0.5), (20, 1, 6.25), (30, 1, 9.75), (30, 0, 2.5), (40, 1, 8.25), (50, 1, 1.5)]
    scenario = {"objectives": PUMP["objectives"], "fit": {"resamples": 100}, "simulation": {"engine": "array"}}
    weighted, whole = (
        run(
            scenario | {"history": {"columns": {role: "w"}}},
            record("age,event,w / " + " / ".join(f"{a},{e},{w * by}" for a, e, w in rows)),
        )
        for role, by in (("weight", 1), ("count", 4))
    )
    assert weighted.to_dict()["parameters"] == pytest.approx(whole.to_dict()["parameters"], rel=1e-8)
    assert "whole numbers" in weighted.to_dict()["fit"]["goodness_of_fit"]["note"]
    with pytest.raises(InputError, match=r"row 2.*not a whole number.*--column weight=count"):
        read_history(record("age,count / 5,0.5"))


def at_a_terminal(typed, *words, piped=False):
    """What a command shows on a terminal of its own, where `typed` has been typed."""
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    attach = (
        "import fcntl, os, sys, termios; fcntl.ioctl(1, termios.TIOCSCTTY, 0); os.execv(sys.executable, sys.argv[1:])"
    )
    command = [sys.executable, "-c", attach, sys.executable, "-m", "experiments", *map(str, words)]
    environment = {key: value for key, value in os.environ.items() if key != "CI"} | {"TERM": "dumb"}
    streams = {"stdin": subprocess.DEVNULL if piped else theirs, "stdout": theirs, "stderr": theirs}
    with subprocess.Popen(command, **streams, env=environment, start_new_session=True) as process:
        os.write(ours, typed.encode())
        shown = b""
        while select.select([ours], [], [], 0.2)[0] or process.poll() is None:
            shown += os.read(ours, 65536) if select.select([ours], [], [], 0)[0] else b""
    os.close(ours), os.close(theirs)
    return shown.decode()


def test_a_person_can_answer_at_the_terminal_and_a_script_is_never_asked():
    shown = at_a_terminal("7\n2\n", "read", FILES / "censor_column.csv")
    assert shown.count("Answer with 1 or 2") == 2 and "of which 4 failed" in shown and "add: --failed 0" in shown
    for words, piped in ((["--no-input"], False), ([], True)):
        shown = at_a_terminal("2\n", "read", FILES / "censor_column.csv", *words, piped=piped)
        assert "Answer with" not in shown and "of which 7 failed" in shown


def test_parts_that_only_a_free_text_names_are_not_pooled_unasked():
    texts = ["Brake pads failed, replaced", "R&R water pump", "roadcall; brake pads changed"] * 10
    orders = pd.DataFrame(
        {"Unit": [1, 2] * 15, "Odometer": range(1000, 31_000, 1000), "Type": "Breakdown", "Description": texts}
    )
    (question,) = (each for each in experiments.read(orders).history.questions if "kinds of part" in each.text)
    assert [each.failures for each in question.readings] == [30, 20, 10]

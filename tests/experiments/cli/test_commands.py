"""The command line: its outputs, its refusals, and its care with files."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from experiments import load_scenario

QUICK = ["--set", "fleet.vehicles=5", "--replications", "3", "--workers", "1"]


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_help_loads_nothing_numerical():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "experiments", "run", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--history" in done.stdout and "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "matplotlib", "pymoo", "simpy"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run --set objectives.cost.failure=-1", "objectives.cost.failure must be 0 or more"),
        ("run --set lifetime.shape=nan", "lifetime.shape must be a finite number"),
        ("run --set lifetime.scale=inf", "lifetime.scale must be a finite number"),
        ("run --set lifetime.scale=long", "lifetime.scale must be a number"),
        ("run --set lifetime.scale=true", "lifetime.scale must be a number"),
        ("run --set lifetime.scale=none", "lifetime.scale is missing"),
        ("run --set lifetime=none", "no [lifetime]"),
        ("run --set lifetime.shap=3", "did you mean 'shape'"),
        ("run --set lifetime.distribution=weibul", "did you mean 'weibull'"),
        ("run --set flete.days=3", "did you mean 'fleet'"),
        ("run --set objectives.cost.replacement=0", "free replacement"),
        ("run --set objectives.gwp.use_slope=-1", "turns negative"),
        ("run --set fleet.vehicles=2.5", "whole number"),
        ("run --set fleet.vehicles=1000000000", "the limit is"),
        ("run --set format=2", "newer wearout"),
        ("run --set shape", "key.path=value"),
        ("run --set decision.objective=cots", "did you mean 'cost'"),
        ("run --set assumptions.horizon=1e9", "between"),
        ("run --seed -1", "seed"),
        ("run --replications 0", "replications"),
        ("run --workers 0", "workers"),
        ("run --engine fast", "simpy, array, auto"),
        ("run missing.toml", "missing.toml: cannot be read"),
        ("run --history missing.csv", "missing.csv: cannot be read"),
        ("run --shape 3", "--history"),
        ("simulate --policy age:1e-9", "lives, most of them under age:1e-09, and the limit is 200,000,000"),
        ("simulate --policy age:17,000", "no thousands separators"),
        ("simulate --policy agee:5", "did you mean 'age'"),
        ("simulate --policy age:-5", "above 0"),
        ("simulate --set depot.bays=1 --engine array", "share a depot"),
        ("simulate --precision soon", "--precision"),
        ("simulate --paired", "--precision"),
        ("backtest", "--history"),
        ("plan", "--history"),
        ("init --example bus", "bus-tire"),
        ("sweep missing.toml", "cannot be read"),
    ],
)
def test_bad_input_is_refused_with_status_2_and_writes_nothing(wearout, arguments, words):
    result = wearout(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr
    assert not list(Path().iterdir())


@pytest.mark.parametrize(("lives", "shape"), [("900,1\n400,0\n600,0", 3), ("5,1\n5,1\n5,1", 2), ("5,0\n9,0", 2)])
def test_a_record_with_no_estimate_offers_to_fix_the_shape(wearout, lives, shape):
    Path("few.csv").write_text(f"age,event\n{lives}\n")
    refused = wearout("fit", "few.csv")
    assert refused.exit_code == 2 and "--shape" in refused.stderr
    assert strict(wearout("fit", "few.csv", "--shape", shape, "--json").stdout)["parameters"]["shape"] == shape


def test_init_writes_the_built_in_scenario_and_never_overwrites(wearout):
    assert wearout("init").exit_code == 0
    assert load_scenario("scenario.toml").to_dict() == load_scenario().to_dict()
    Path("scenario.toml").write_text("mine")
    assert wearout("init").exit_code == 2
    assert Path("scenario.toml").read_text() == "mine"


def test_run_writes_its_folder_and_its_results_repeat_it(wearout):
    shown = wearout("run", *QUICK, "--seed", "7")
    assert shown.stdout.splitlines()[1] == "Replace at 17,700 km" and len(shown.stdout.splitlines()) < 45
    folder = Path("wearout-results")
    assert {
        "report.html",
        "optima.csv",
        "pareto.csv",
        "verdicts.csv",
        "rate-gwp.png",
        "front-gwp.png",
        "simulation-convergence.png",
    } <= {path.name for path in folder.rglob("*")}
    first = strict((folder / "results.json").read_text())
    assert strict(wearout("run", folder / "results.json", "--json").stdout) == first


def test_only_files_that_wearout_wrote_are_replaced(wearout):
    command = ["simulate", *QUICK, "--out", "out"]
    Path("out").mkdir()
    Path("out/report.html").write_text("mine")
    refused = wearout(*command)
    assert refused.exit_code == 2 and "not written by wearout" in refused.stderr
    Path("out/report.html").rename("out/mine.html")
    assert [wearout(*command).exit_code for _ in range(2)] == [0, 0]
    Path("out/rates.csv").write_text("edited")
    assert "was changed after" in wearout(*command).stderr
    assert [Path("out", name).read_text() for name in ("mine.html", "rates.csv")] == ["mine", "edited"]


def test_one_replication_gives_strict_json_and_notes_go_to_standard_error(wearout):
    result = wearout("simulate", "--replications", "1", "--json", "--events", "events.csv", "--policy", "failure")
    assert strict(result.stdout)["policies"][0]["rates"]["cost"]["low"] is None
    assert "One replication gives no interval" in result.stderr
    assert set(pd.read_csv("events.csv")["event"]) == {"failure", "running"}


def test_reading_options_reach_the_reader_and_are_kept_with_the_results(wearout):
    Path("r.csv").write_text("Weg;Code;Hof\n1,5;2;a\n2,5;2;a\n4;2;a\n5;1;a\n9;2;b\n")
    options = ["--column", "age=Weg", "--column", "event=Code", "--failed", "2", "--where", "Hof=a", "--unit", "km"]
    first = wearout("backtest", "--history", "r.csv", *options, "--policy", "age:3", "--json").stdout
    assert (strict(first)["history"]["units"], strict(first)["history"]["failures"]) == (4, 3)
    Path("first.json").write_text(first)
    assert (
        strict(wearout("backtest", "first.json", "--policy", "age:3", "--json").stdout)["policies"]
        == strict(first)["policies"]
    )


def test_a_minus_sign_survives_a_terminal_that_lacks_it():
    command = [sys.executable, "-m", "experiments", "simulate", *QUICK]
    done = subprocess.run(command, capture_output=True, check=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert b"-0.001" in done.stdout and b"+/-" in done.stdout and b"?" not in done.stdout


def test_results_are_saved_when_nobody_reads_the_output(tmp_path):
    command = [sys.executable, "-m", "experiments", "simulate", *QUICK, "--policy", "failure", "--out", tmp_path]
    command += ["--events", tmp_path / "events.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()
    assert (tmp_path / "report.html").exists()
    assert (tmp_path / "events.csv").exists()


def test_the_packaged_depot_runs(wearout):
    wearout("init", "depot.toml", "--example", "depot")
    result = wearout("simulate", "depot.toml", "--policy", "opportunistic:17000,12000", "--replications", "2", "--json")
    (policy,) = strict(result.stdout)["policies"]
    assert 0.9 < policy["availability"] < 1 and 0 < policy["depot"]["bay_use"] < 1
    assert policy["yearly"]["budget"]["cost"]["deviation"] > 0
    assert "assumed" in result.stderr


@pytest.mark.parametrize(
    "deep",
    ["x = " + "[" * 5000 + "]" * 5000, "x = " + "[" * 200 + "]" * 200, "name" + ".a" * 3000 + " = 1"],
    ids=["unparsable", "lists", "keys"],
)
def test_deep_nesting_is_refused_in_a_file_and_in_an_option(wearout, deep):
    Path("deep.toml").write_text(deep)
    for words in (["solve", "deep.toml"], ["sweep", "deep.toml"], ["solve", "--set", deep]):
        refusal = wearout(*words)
        assert refusal.exit_code == 2 and "nested 40 deep at most" in refusal.stderr


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"], ["run", "--no-such-option"]])
def test_help_on_a_narrow_ascii_console(words):
    environment = os.environ | {"COLUMNS": "24", "TERMINAL_WIDTH": "24", "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([sys.executable, "-m", "experiments", *words], env=environment, capture_output=True)
    assert b"Usage" in done.stdout + done.stderr and b"Traceback" not in done.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_help_to_a_full_disk():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([sys.executable, "-m", "experiments", "--help"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"error: [Errno 28] No space left on device\n")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("both", [False, True])
def test_results_are_saved_when_the_output_goes_to_a_full_disk(tmp_path, both):
    words = ["simulate", "--set", "fleet.vehicles=1", "--replications", "2", "--out", "out", "--events", "events.csv"]
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "experiments", *words]
        done = subprocess.run(command, cwd=tmp_path, stdout=full, stderr=full if both else subprocess.PIPE)
    assert done.returncode == 1 and (both or b"No space left on device: 'standard output'" in done.stderr)
    assert (tmp_path / "out/results.json").exists() and (tmp_path / "events.csv").exists()

"""What was stored with format 1 must open whole in every later release. Never edit the files in stored/."""

import json
import shutil
from pathlib import Path

import pytest

import analytic
import experiments
import sim
from experiments import InputError, backtest, figures, load_scenario, simulate, sweep

STORED = Path(__file__).parents[1] / "stored" / "format-1"
LATER = STORED.parent / "release-1e4c6c2"


def shape(value):
    if isinstance(value, dict):
        return {(key, *inner) for key, item in value.items() for inner in shape(item)}
    return {inner for item in value for inner in shape(item)} if isinstance(value, list) else {()}


def test_a_scenario_and_the_results_that_hold_it():
    results = json.loads((STORED / "results.json").read_text())
    assert load_scenario(STORED / "scenario.toml").to_dict() == results["scenario"]
    assert load_scenario(STORED / "results.json").to_dict() == results["scenario"]
    assert shape(results) <= shape(simulate(STORED / "results.json", policies="age:17000").to_dict())


def test_a_study_resumes_from_its_checkpoint(tmp_path, monkeypatch):
    for budget in ("_SECONDS", "_SECONDS_A_TRIAL"):  # of the advice at each point, which was not stored
        monkeypatch.setattr(f"experiments.advice.pricing.{budget}", 0.01)
    shutil.copytree(STORED / "checkpoint", tmp_path / "checkpoint")
    before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("checkpoint/*.json")}
    assert len(sweep(STORED / "study.toml", out=tmp_path).table) == 2 * 2 * 2
    assert {path: path.stat().st_mtime_ns for path in tmp_path.glob("checkpoint/*.json")} == before


def test_results_with_groups_casings_and_a_record_that_has_moved():
    results, again = json.loads((LATER / "results.json").read_text()), backtest(LATER / "results.json").to_dict()
    assert shape(results) <= shape(again)
    for scenario in (again["scenario"], load_scenario(LATER / "scenario.toml").to_dict()):
        assert scenario | {"history": None} == results["scenario"] | {"history": None}


def test_a_simulation_resumes_from_a_checkpoint_of_the_second_method(tmp_path):
    shutil.copytree(LATER / "ages", folder := tmp_path / "ages")
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*.json")}
    options = {"policies": ["age:500", "block:400"], "replications": 3}
    resumed = simulate(LATER / "stated.toml", checkpoint=folder, **options)
    assert resumed.policies == simulate(LATER / "stated.toml", **options).policies
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*.json")} == before


def test_a_checkpoint_with_too_short_a_warm_up_is_kept_and_done_again(tmp_path):
    shutil.copytree(LATER / "coupled", folder := tmp_path / "coupled")
    before = {path: path.read_bytes() for path in folder.glob("*.json")}
    options = {"policies": "opportunistic:500,300", "replications": 3}
    resumed = simulate(LATER / "stated.toml", checkpoint=folder, **options)
    assert resumed.policies == simulate(LATER / "stated.toml", **options).policies
    assert {path: path.read_bytes() for path in folder.glob("*.json")} == before


def test_a_checkpoint_of_a_later_format_is_refused(tmp_path):
    (tmp_path / "study.json").write_text('{"format": 2, "study": {}}')
    with pytest.raises(InputError, match="upgrade"):
        simulate(checkpoint=tmp_path)


@pytest.mark.parametrize("package", [analytic, sim, experiments, figures])
def test_every_public_name_exists_and_is_documented(package):
    manual = (Path(__file__).parents[3] / "docs" / "reference.md").read_text("utf-8")
    for name in package.__all__:
        assert getattr(package, name).__doc__, name
        assert f"`{name}" in manual, name

"""A stored run is never mixed with a changed one, and a refusal comes before the work and leaves nothing behind."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from analytic import Family, Weibull
from analytic.lifetimes import FAMILIES
from experiments import InputError, load_scenario, simulate, sweep
from experiments.running.runner import Runner
from sim import Policy
from tests.cases import PUMP

SMALL = load_scenario(values={"fleet.vehicles": 2, "fleet.days": 200})


def test_inputs_or_objectives_in_another_order_are_another_study(tmp_path):
    vary = {"lifetime.shape": [9, 13], "lifetime.scale": {"low": 2e4, "high": 3e4, "steps": 3}}
    first = sweep({"vary": vary}, out=tmp_path)
    with pytest.raises(InputError, match="the order of vary"):
        sweep({"vary": dict(reversed(vary.items()))}, out=tmp_path)
    swapped = load_scenario().to_dict()
    swapped["objectives"] = dict(reversed(swapped["objectives"].items()))
    with pytest.raises(InputError, match="the order of scenario"):
        sweep({"vary": vary, "scenario": swapped}, out=tmp_path)
    same = vary | {"lifetime.scale": {"steps": 3, "high": 3e4, "low": 2e4}}
    assert sweep({"vary": same}, out=tmp_path).table.equals(first.table)


@pytest.mark.parametrize("from_position", [0, 7])
def test_a_sweep_notices_a_policy_whose_code_changed_even_at_its_last_point(tmp_path, from_position):
    class Mine(Policy):
        age = 17_000

        def due(self, part):
            return part.fitted + (self.age if part.position >= from_position else 17_000)

    scenario = load_scenario(values={"fleet.vehicles": 20})
    study = {"scenario": scenario, "vary": {"fleet.positions": [5, 6, 7, 8]}, "policies": [Mine()], "replications": 20}
    first = sweep(study, out=tmp_path)
    assert len(list(tmp_path.glob("checkpoint/batch-points*"))) > 1
    assert sweep(study, out=tmp_path).table.equals(first.table)
    Mine.age = 5_000
    try:
        resumed = sweep(study, out=tmp_path)
    except InputError as refusal:
        assert "different study" in str(refusal)
    else:  # shorter lives make other batches, none of which was stored
        assert from_position == 0 and resumed.table.equals(sweep(study).table)


def test_a_sweep_notices_a_function_that_changed_beyond_its_first_batch(tmp_path):
    late = [0.0]
    cost = PUMP["objectives"]["cost"] | {"use": lambda age: 0.01 + late[0] * (age > 1e5)}
    study = {"scenario": PUMP | {"objectives": {"cost": cost}}, "vary": {"lifetime.scale": [*range(100, 356), 1e5]}}
    sweep(study, out=tmp_path)
    late[0] = 1.0
    with pytest.raises(InputError, match="different study"):
        sweep(study, out=tmp_path)


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(Runner, "results", lambda *_, **__: pytest.fail("work began before the refusal"))


def test_a_sweep_past_the_limit_is_refused_after_a_few_points_and_its_advice_works(tmp_path, monkeypatch):
    study = {"vary": {"lifetime.shape": {"low": 9, "high": 14}}, "policies": ["failure"], "engine": "simpy"}
    looked, real = [], type(SMALL).with_values
    monkeypatch.setattr(type(SMALL), "with_values", lambda *arguments: looked.append(1) or real(*arguments))
    with pytest.raises(InputError, match=r"times the limit.*fewer points"):
        sweep(study | {"points": 20_000}, out=tmp_path / "a" / "out")
    assert len(looked) < 100 and not list(tmp_path.iterdir())
    assert len(sweep(study | {"points": 2, "replications": 2}, out=tmp_path / "a" / "out").table) == 4


def test_a_refusal_in_mid_study_leaves_no_checkpoint(tmp_path):
    with pytest.raises(InputError, match="spares run out"):
        spares = {"reorder_point": 1, "order_quantity": 0, "lead_days": 1}
        simulate(SMALL.with_values({"depot.spares": spares}), checkpoint=tmp_path / "a" / "kept")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--tune --checkpoint strangers", "not a wearout checkpoint"),
        ("--tune --checkpoint kept", "different study"),
        ("--tune --replications 10000000", "the limit is"),
        ("--tune --engine array --set depot.bays=1", "array engine does not apply"),
        ("--events events.csv --replications 5000 --engine array --checkpoint new", "event table"),
        ("--log log.csv --set fleet.vehicles=200000 --replications 1 --engine array", "the log would have"),
        ("--events a.csv --log a.csv", "its own file"),
        ("--events out/policies.csv", "its own file"),
    ],
)
def test_simulate_refuses_before_any_work(wearout, request, options, words):
    Path("strangers").mkdir()
    Path("strangers/notes.txt").write_text("mine")
    simulate(SMALL, checkpoint="kept", replications=2)
    request.getfixturevalue("no_work")
    before = set(Path().rglob("*"))
    refusal = wearout("simulate", *options.split(), "--out", "out")
    assert (refusal.exit_code, set(Path().rglob("*"))) == (2, before) and words in refusal.stderr


@pytest.mark.parametrize("released", [False, True])
def test_results_find_their_record_from_anywhere_and_notice_a_change(wearout, monkeypatch, tmp_path, released):
    Path("fleet/data").mkdir(parents=True)
    record, results = tmp_path / "fleet/data/lives.csv", tmp_path / "fleet/out/results.json"
    record.write_text("age,event\n120,1\n340,1\n560,1\n810,0\n")
    monkeypatch.chdir("fleet")
    wearout("backtest", "--history", "data/lives.csv", "--out", "out")
    first = json.loads(results.read_text())
    if released:  # format 1 as first released holds no full path
        del first["history"]["files"]
        results.write_text(json.dumps(first))
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    Path("data/lives.csv").write_text("age\n1\n2\n3\n")  # another record of the same name
    again = json.loads(wearout("backtest", results, "--json").stdout)
    assert (again["policies"], again["notes"]) == (first["policies"], first["notes"])
    Path("data/lives.csv").unlink()
    record.write_text(record.read_text() + "900,1\n")
    assert "lives.csv has changed" in wearout("backtest", results, "--json").stderr
    record.unlink()
    refusal = wearout("backtest", results)
    assert refusal.exit_code == 2 and "data/lives.csv, which cannot be found" in refusal.stderr


def test_a_folder_holds_one_runs_files_and_whatever_is_the_users(wearout):
    Path("a.csv").write_text("age,event\n120,1\n340,1\n560,1\n810,0\n")
    wearout("fit", "a.csv", "--out", "out")
    Path("out/fits.csv").write_text("edited")
    wearout("read", "a.csv", "--out", "out")
    assert {path.name for path in Path("out").iterdir()} == {
        ".wearout.json",
        "report.html",
        "results.json",
        "results.xlsx",
        "lives.csv",
        "fits.csv",
    }
    assert wearout("backtest", "--history", "out/lives.csv", "--out", "out").exit_code == 0
    assert Path("out/lives.csv").exists()


def test_a_refused_resume_takes_back_the_batches_that_it_wrote(tmp_path):
    class Mine(Policy):
        age = 17_000
        vectorized, reads_wear = True, False

        def due(self, part):
            return part.fitted + self.age

    options = {"policies": Mine(), "replications": 300, "engine": "array", "checkpoint": tmp_path}
    first = simulate(**options).policies
    next(tmp_path.glob("batch-0-*")).write_text("damaged")
    Mine.age = 17_001
    for _ in range(2):
        with pytest.raises(InputError, match="different study"):
            simulate(**options)
    Mine.age = 17_000
    assert simulate(**options).policies == first


def test_a_family_that_comes_in_by_name_is_rechecked(tmp_path, monkeypatch):
    @dataclass(frozen=True)
    class Mine(Family):
        scale: float
        power = 2

        def cumulative_hazard(self, age):
            return (age / self.scale) ** self.power

        def log_hazard(self, age):
            return np.log(self.power / age) + self.power * np.log(age / self.scale)

    Mine.name = "mine"
    monkeypatch.setitem(FAMILIES, "mine", Mine)
    scenario = PUMP | {"lifetime": {"distribution": "exponential", "scale": 100}}
    study = {"scenario": scenario, "vary": {"lifetime.distribution": [*["exponential"] * 256, "mine"]}}
    sweep(study, out=tmp_path)
    Mine.power = 3
    with pytest.raises(InputError, match="different study"):
        sweep(study, out=tmp_path)


def test_a_subclass_of_a_built_in_lifetime_never_turns_into_its_parent():
    class Harsh(Weibull):
        def age_at(self, cumulative_hazard):
            return super().age_at(cumulative_hazard / 8)

    scenario = SMALL.with_values({"lifetime": Harsh(3, 20_000)})
    harsh, halved = (
        simulate(each, policies="failure", replications=2).policies[0].failures.estimate
        for each in (scenario, SMALL.with_values({"lifetime": Weibull(3, 10_000)}))
    )
    assert harsh == halved

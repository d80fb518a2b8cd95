"""Every kind of rule on every part model, and the same rule in every command. All inputs are synthetic or assumed."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import experiments
from analytic import Weibull
from experiments import InputError, load_scenario
from experiments.advice.rules import FAMILIES
from experiments.advice.search import stand_in
from experiments.inputs.combinations import REFUSED
from experiments.running.comparison import Comparison
from experiments.studies.assumptions.departures import DEPARTURES
from experiments.studies.shared.opening import prepare
from sim import Position
from sim.habits import Habit
from tests.kinds import ENGINES, PUMPS, TREAD

BASE = {
    "objectives": {"cost": {"replacement": 100, "failure": 400, "visit": 40, "inspection": 2}},
    "fleet": {"vehicles": 10, "daily_usage": 5, "positions": 2, "days": 300},
    "fit": {"resamples": 100},
}
STATED, REPAIRED = {"lifetime": {"distribution": "weibull", "shape": 3, "scale": 1000}}, {"objectives.cost.repair": 150}
GAUGE = {"wear": {"new": 10, "limit": 2, "error": 0.2, "step": 0.5}}
MODELS = {
    "stated": (STATED | REPAIRED, None),
    "casings": (STATED | GAUGE | {"retreading": {"most": 2, "life_factor": 0.9}, "objectives.cost.retread": 40}, None),
    "renewal": (REPAIRED, PUMPS),
    "covariates": (GAUGE | {"history.covariates": "load"}, PUMPS),
    "repairs": (REPAIRED | {"fit.repair": "partial"}, ENGINES),
    "wear": ({}, TREAD),
}


@cache
def case_of(model):
    values, record = MODELS[model]
    return prepare(load_scenario(BASE, values), record)


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.kind)
@pytest.mark.parametrize("model", MODELS)
def test_a_rule_agrees_with_the_simulation_or_is_refused_by_the_table(model, family, monkeypatch):
    case = case_of(model)
    if family.kind in ("inspect", "services"):
        case = case.having(service={"interval": float(f"{case.lifetime.mean / (4 if model != 'wear' else 9):.2g}")})
    if family.kind in ("ages", "services"):
        kinds = [Position("hard", life_factor=0.7), Position("easy")]
        case = case.having(fleet=BASE["fleet"] | {"positions": kinds})
    if family.kind == "today_limited":
        ages = case.lifetime.quantile(np.array([0.2, 0.5, 0.9])).tolist()
        monkeypatch.setattr(
            "experiments.advice.rules.pulls.todays_policy", lambda _: Habit(tuple(ages), (0.3, 0.4, 0.3))
        )
        case = replace(case, keeps_pulls=True)
    if why := family.unavailable(case):  # a part that is repaired has no gauge, and one that has is not repaired
        assert family.kind in ("depth", "repair")
        with pytest.raises(InputError, match=REFUSED["repairs", "wear readings"]):
            case.scenario.with_values(GAUGE if family.kind == "depth" else REPAIRED)
        assert why
        return
    policy = family.best(case)
    simulated = Comparison(stand_in(case), [policy], 1).run_to(8).rate(0, "cost")
    allowed = 0.03 if family.kind == "opportunistic" else family.grid_error(policy)  # the first is itself simulated
    gap = abs(family.rates(case, policy)["cost"] - simulated.estimate)
    assert gap < 4.5 * simulated.standard_error + allowed * simulated.estimate < 0.06 * simulated.estimate


@settings(max_examples=4)
@given(st.floats(2, 8), st.sampled_from([None, 200]), st.sampled_from([None, "age:900", "block:400"]), st.booleans())
def test_every_command_follows_the_same_rule_whatever_the_order_of_rows(shape, service, today, has_casings):
    lives = Weibull(shape, 1000).quantile((np.arange(19) + 0.5) / 19)
    record = pd.DataFrame({"age": [*lives, 100, 300], "status": ["failed"] * 19 + ["running"] * 2})
    values = {"service.interval": service, "current.policy": today, "objectives.cost.visit": 0}
    values |= (
        {"retreading.most": 1, "objectives.cost.retread": 95, "retreading.life_factor": 0.7} if has_casings else {}
    )
    scenario = load_scenario(BASE, {key: value for key, value in values.items() if value is not None})
    rule = str(experiments.choose(scenario, record[::-1]))
    ran = experiments.run(scenario, record, replications=2, engine="array")
    planned, tested = experiments.plan(scenario, record), experiments.backtest(scenario, record, policies="optimum")
    simulated = experiments.simulate(scenario, record, policies="optimum", replications=1, engine="array")
    study = {"scenario": scenario, "vary": {"fleet.vehicles": [3]}, "policies": ["optimum"], "replications": 2}
    assert {
        *(each.to_dict()["advice"]["policy"] for each in (ran, ran.solution, planned, tested)),
        *(planned.policy, tested.policies[0].policy, simulated.policies[0].policy),
        experiments.sweep(study, record).table["as_run"][0],
    } == {rule}


def test_the_audit_breaks_the_assumptions_of_the_advised_rule(monkeypatch):
    monkeypatch.setattr("experiments.studies.assumptions.study._SECONDS", 0.01)
    kept = {key: DEPARTURES[key] for key in ("shorter_lives", "random_damage")}
    monkeypatch.setattr("experiments.studies.assumptions.study.DEPARTURES", kept)
    scenario = load_scenario(
        BASE, STATED | {"service.interval": 100, "objectives.cost.visit": 0, "fleet.vehicles": 200}
    )
    found = experiments.assumptions(scenario.with_values({"assumptions.shorter_lives": 0.4}))
    assert found.to_dict()["policy"] == str(rule := experiments.choose(scenario))
    shorter = next(each for each in found.findings if each.key == "shorter_lives").effects["cost"]
    assert shorter.best_policy.startswith("service:100,") and shorter.best_age == pytest.approx(0.6 * rule.age, rel=0.2)


@pytest.mark.parametrize("option", [{"covariates": "load", "at": {"load": 2}}, {"repair": "minimal"}])
def test_a_group_gets_what_it_would_alone(option):
    table = pd.read_csv(ENGINES if "repair" in option else PUMPS, comment="#")
    if "repair" in option:
        table["brand"] = np.where(table["machine"].str.len() > 2, "North", "South")
    scenario = load_scenario(BASE, REPAIRED | {"objectives.cost.visit": 0})
    north = next(
        each for each in experiments.solve(scenario, table, by="brand", **option).groups if each.group == "North"
    )
    assert north.policy == experiments.solve(scenario, table[table["brand"] == "North"], **option).advice.policy


def test_each_brand_is_simulated_under_its_own_optimum():
    scenario = load_scenario(BASE, {"objectives.cost.visit": 0})
    found = experiments.simulate(scenario, PUMPS, by="brand", policies="optimum", replications=2, engine="array")
    alone = {name: scenario.with_values({"history.where": {"brand": name}}) for name in ("North", "South")}
    assert {each.group: each.result.policies[0].policy for each in found.groups} == {
        name: str(experiments.choose(each, PUMPS)) for name, each in alone.items()
    }
    assert "North" in str(found) and set(found.tables()["rates"]["group"]) == set(alone)


def test_the_manual_lists_what_cannot_be_combined():
    manual = (
        (Path(__file__).parents[3] / "docs/advice.md").read_text("utf-8").partition("## What cannot be combined")[2]
    )
    rows = [line for line in manual.splitlines() if line.startswith("| ")][1:]
    cells = (row.strip("| ").split(" | ") for row in rows)
    assert {(first, second) for first, others in cells for second in others.split("; ")} == set(REFUSED)

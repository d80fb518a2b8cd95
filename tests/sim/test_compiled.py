"""The compiled engine gives SimPy's events."""

import importlib
import os
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import experiments
import sim.planning
from analytic import Competing, Exponential, Gamma, InputError, Objective, Retreading, Weibull
from analytic.lifetimes import Mixture
from experiments.inputs.scenario import example_text
from sim import Age, Depot, Fleet, Position, Spares
from sim.events import event_table
from sim.fleet import Wear
from sim.planning import plan
from sim.policy_text import parse_policy
from sim.replication import replicate
from sim.world import World
from tests.cases import Fixed

pytest.importorskip("numba")


@dataclass(frozen=True)
class Whole(Weibull):
    """In steps of ten, so that much happens at once."""

    def age_at(self, cumulative_hazard):
        return np.ceil(super().age_at(cumulative_hazard) / 10) * 10


PRICES = {
    "x": Objective(5, 4, 0.1, 0.01, visit=1, downtime=0.2, inspection=0.3, retread=2, repair=1, discount_rate=0.001)
}
DAMAGED = Competing({"wear": Weibull(4, 50), "damage": Exponential(200)}, ("damage",))
POLICIES = "failure age:40 ages:30,inf block:40 opportunistic:40,20 inspect:10,30 condition:10,0.7 depth:10,4 repair:60"
pick = st.sampled_from
hours = pick([0, 24, 120, Gamma(2, 30), Whole(2, 40)])
spares = st.builds(
    Spares, st.integers(-1, 4), st.integers(1, 5), pick([0, 10, 25, Whole(2, 20)]), st.none() | st.integers(0, 6)
)
depots = st.builds(Depot, st.none() | st.integers(1, 3), hours, hours, st.none() | spares)
casings = st.builds(
    Retreading, st.integers(1, 3), pick([1, 0.7, [(20, 1), (45, 0.3)]]), pick([0, 0.5]), pick([1, 0.5]), pick([0, 10])
)
positions = st.tuples(
    st.builds(Position, st.just("a"), st.integers(1, 3), new_only=pick([False, False, True])),
    st.builds(Position, st.just("b"), st.integers(1, 2), pick([1, 0.5])),
)
fleets = st.builds(
    Fleet, st.integers(1, 5), pick([1, 2]), positions, pick([100, 400, 1500]), pick([0, 0, 0.3]), pick([0, 0, 0.2]),
    pick(["new", "staggered", (0, 20, 70)]),
)  # fmt: skip


def require_the_same(world, policy, seed=1):
    plans = [plan(world, parse_policy(policy), engine) for engine in ("simpy", "compiled")]
    pd.testing.assert_frame_equal(*(event_table(each, seed, 0) for each in plans), rtol=1e-12)
    for first, second in zip(*(replicate(each, seed, 0).to_list() for each in plans), strict=True):
        np.testing.assert_allclose(first, second, rtol=1e-9, atol=1e-9)


@given(
    pick([Whole(3, 40), Whole(1, 40), Fixed(40), DAMAGED, Gamma(0.1, 400), Mixture(0.2, 1, 9, 4, 50)]),
    fleets,
    st.one_of(st.none(), depots, depots),
    st.none() | casings,
    pick(POLICIES.split()),
    st.integers(0, 999),
)
@settings(max_examples=int(os.environ.get("WEAROUT_EXAMPLES", 120)))
def test_any_fleet_has_the_same_events_ties_included(lifetime, fleet, depot, casing, policy, seed):
    world = World(lifetime, PRICES, fleet, depot, casing, Wear(10, 2, 0.5, 1) if "depth" in policy else None)
    if "repair" in policy:
        world = World(DAMAGED if lifetime is DAMAGED else Weibull(2, 40), PRICES, fleet, depot, kept_by_repair=0.5)
    if seed % 2:  # with no price for a visit, the engines need not find the parts that share one
        world = replace(world, objectives={"x": Objective(5, 4, [(0, 1), (30, 2)]), "y": Objective(1, 2, 3, 4)})
    require_the_same(world, policy, seed)


def test_a_fleet_that_outgrows_every_buffer():
    fleet = Fleet(180, 1, [Position("a", 3, new_only=True), Position("b", 3, 1.2)], 300, 0.1)
    depot = Depot(40, Gamma(2, 1), 3, Spares(900, 1, Exponential(30)))
    require_the_same(World(Weibull(2, 10), PRICES, fleet, depot, Retreading(1, 1, 1)), "age:30")


def test_spares_that_run_out_for_good():
    world = World(Weibull(3, 40), PRICES, Fleet(2, 1), Depot(spares=Spares(0, 0, 1, 3)))
    with pytest.raises(InputError, match="spares run out"):
        replicate(plan(world, Age(30), "compiled"), 1, 0)


def test_a_policy_of_your_own_falls_back_with_the_reason():
    class Sooner(Age):
        def due(self, part):
            return part.fitted + self.age / 2

    found = experiments.simulate(policies=[Sooner(30_000), "age:15000"], engine="compiled", replications=2)
    assert [each.engine for each in found.policies] == ["array", "compiled"]
    assert found.policies[0].rates["cost"].estimate == pytest.approx(found.policies[1].rates["cost"].estimate)
    assert any("Sooner is not one of the built-in policies" in note for note in found.notes)


def test_the_extra_changes_the_engine_and_no_answer(monkeypatch, tmp_path):
    (path := tmp_path / "depot.toml").write_text(example_text("depot"))
    scenario = experiments.load_scenario(path, {"fleet.vehicles": 6})

    def found():
        return experiments.simulate(scenario, policies=["age:auto"], engine="auto", replications=3).policies[0]

    fast = found()
    monkeypatch.setattr(sim.planning, "can_compile", lambda: False)
    slow = found()
    assert (fast.engine, slow.engine, fast.policy) == ("compiled", "simpy", slow.policy)
    assert vars(fast.rates["cost"]) == pytest.approx(vars(slow.rates["cost"]), rel=1e-9)
    with pytest.raises(InputError, match='"fast" extra'):
        experiments.simulate(engine="compiled")


def test_it_loads_from_its_cache_and_also_where_nothing_can_be_written():
    replicate(plan(world := World(Weibull(3, 40), PRICES, Fleet(2, 1)), Age(30), "compiled"), 1, 0)
    assert [plan(world, Age(30), repeats=each).engine for each in (20, 1e7)] == ["array", "compiled"]
    code = """if True:
        import experiments, numba.core.caching, sim.compiled.kernel as kernel
        experiments.simulate(policies=["failure"], engine="compiled", replications=1)
        assert kernel.chain.compiled.stats.cache_hits and not kernel.chain.compiled.stats.cache_misses
        def refuse(self): raise PermissionError
        numba.core.caching._CacheLocator.ensure_cache_path = refuse
        assert kernel.Cached(kernel.chain.compiled.py_func).compiled.stats.cache_path is None
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_without_the_extra_a_long_study_mentions_it_once(wearout, monkeypatch):
    monkeypatch.setattr("experiments.cli.waiting._LONG_SECONDS", 0)
    arguments = ("simulate", "--engine", "array", "--replications", 400, "--workers", 1)
    assert "fast" not in wearout(*arguments).stderr
    monkeypatch.setattr(sim.planning, "can_compile", lambda: False)
    assert wearout(*arguments).stderr.count('"fast" extra') == 1


def test_a_damaged_cache_is_done_without_and_then_mended(tmp_path, monkeypatch):
    from sim.compiled.compiler import Cached

    (tmp_path / "doubling.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    double = importlib.import_module("doubling").double
    (first := Cached(double))(1)
    (stored,) = Path(first.compiled.stats.cache_path).glob("*double*.nbc")
    stored.write_bytes(stored.read_bytes()[:100])
    assert [Cached(double)(2) for _ in range(2)] == [4, 4]
    assert stored.stat().st_size > 100

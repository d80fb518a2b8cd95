"""Synthetic fleets whose records are not what a plain fit assumes, each with the true rate of any rule.

Sizes, lives and flaws are drawn anew for each record, and all prices are assumed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.advice.case import Case
from experiments.advice.choice import Choice
from experiments.advice.pricing import by_formula
from experiments.inputs.scenario import load_scenario
from sim.habits import Habit
from sim.policies import Age, Depth, Policy, Repair, RunToFailure

Rng = np.random.Generator
_START, _DAYS, _PACE = np.datetime64("2019-01-01"), 2190, 200.0
_COST = {"replacement": 400, "failure": 1600}
_STATED = {"unit": "km", "objectives": {"cost": _COST}}


@dataclass(frozen=True, eq=False)
class Fleet:
    """`rate` is the truth for a policy, a number of retreads and a group. `answers` are for a reader's questions."""

    scenario: dict[str, Any]
    record: pd.DataFrame
    rate: Callable[[Policy, int | None, str], float]
    best: float
    today: float
    answers: dict[str, Any] = field(default_factory=dict)


def _stated(scenario: dict[str, Any], truth: dict[str, Any], record: pd.DataFrame, today: Policy, **more: Any) -> Fleet:
    """For a truth that a scenario can state, and the formulas price."""
    case = Case(load_scenario({key: value for key, value in scenario.items() if key != "history"} | truth))

    def rate(policy: Policy, retreads: int | None = None, group: str = "") -> float:
        found = by_formula(case.with_retreads(retreads), today if type(policy) is Habit else policy)
        return found.score if found else math.nan

    return Fleet(scenario, record, rate, min(rule.score for rule in Choice(case).rules), rate(today), **more)


def _weibull(shape: float, scale: float) -> dict[str, Any]:
    return {"lifetime": {"distribution": "weibull", "shape": shape, "scale": scale}}


def _lives(rng: Rng, ending: Callable[[float, dict[str, Any]], dict[str, Any]], positions: int = 2) -> pd.DataFrame:
    """`ending` gives the `age` and `status` of a part, from the day on which it went on and the one before it."""
    rows = []
    for vehicle, position in np.ndindex(int(rng.integers(15, 45)), positions):
        odometer, last = 0.0, dict[str, Any]()
        while odometer < _DAYS * _PACE:
            last = ending(odometer / _PACE, last)
            end = min(round(odometer + max(last["age"], 1)), _DAYS * _PACE)
            status = last["status"] if end < _DAYS * _PACE else "running"
            rows.append(
                last
                | {
                    "vehicle": f"V{vehicle}",
                    "position": position,
                    "fitted km": odometer,
                    "removed km": end,
                    "status": status,
                }
            )
            odometer = end
    table = pd.DataFrame(rows).drop(columns="age")
    return table.assign(
        **{f"{end} date": _START + (table[f"{end} km"] // _PACE).to_numpy(int) for end in ("fitted", "removed")}
    )


def _by_age(life: float, limit: float) -> dict[str, Any]:
    return {"age": min(life, limit), "status": "failed" if life <= limit else "planned"}


def clean(rng: Rng) -> Fleet:
    shape = rng.uniform(2.5, 5)
    record = _lives(rng, lambda day, last: _by_age(7e4 * rng.weibull(shape), math.inf))
    if rng.random() < 0.5:  # as a log, of one part to a vehicle
        log = record.query("position == 0").replace("running", "reading")
        record = log[["vehicle", "removed date", "removed km", "status"]].set_axis(
            ["vehicle", "date", "odometer", "action"], axis=1
        )
    return _stated(_STATED, _weibull(shape, 7e4), record, RunToFailure())


def clean_under_an_age_rule(rng: Rng) -> Fleet:
    """It leaves about 100 failures, and lies 10% to 50% past the best age."""
    shape = rng.uniform(2.5, 5)
    limit = round(7e4 * (400 / 1600 / (shape - 1)) ** (1 / shape) * rng.uniform(1.1, 1.5))
    parts = round(100 / -math.expm1(-((limit / 7e4) ** shape)))
    record = pd.DataFrame([_by_age(life, limit) for life in 7e4 * rng.weibull(shape, parts)])
    return _stated(_STATED, _weibull(shape, 7e4), record, Age(limit))


def pulled_when_worn(rng: Rng) -> Fleet:
    shape, spotted, has_reasons = rng.uniform(3, 5), rng.uniform(0.4, 0.95), rng.random() < 0.5

    def endings(size: int) -> tuple[Array, Array, Array]:
        life, is_pulled = 5e4 * rng.weibull(shape, size), rng.random(size) < spotted
        return life, np.where(is_pulled, rng.uniform(0.85, 0.97, size), 1) * life, is_pulled

    def ending(day: float, last: dict[str, Any]) -> dict[str, Any]:
        _, (age,), (is_pulled,) = endings(1)
        reason = {"reason": "worn" if is_pulled else "burst"} if has_reasons else {}
        return {"age": age, "status": "planned" if is_pulled else "failed"} | reason

    record, (life, age, is_pulled) = _lives(rng, ending), endings(100_000)

    def rate(policy: Policy, retreads: int | None = None, group: str = "") -> float:
        keeps = isinstance(policy, Habit)
        limit, ends = policy.limit if isinstance(policy, Habit) else policy.planned_age, age if keeps else life
        failed = (ends <= limit) & ~(is_pulled & keeps)
        return float((150 + 900 * failed.mean()) / np.minimum(ends, limit).mean())

    best = min(rate(Habit((1.0,), (1.0,), limit)) for limit in np.linspace(2e4, 9e4, 36))
    prices = {"objectives": {"cost": {"replacement": 150, "failure": 900}}}
    return Fleet(_STATED | prices, record, rate, best, rate(Habit((1.0,), (1.0,))))


def changed_with_the_date(rng: Rng) -> Fleet:
    """A new supplier; or in one record of five, early years in which half the jobs went unrecorded."""
    shape, change, was_unrecorded = rng.uniform(3, 6), _DAYS * rng.uniform(0.3, 0.8), rng.random() < 0.2
    ratio = 1.0 if was_unrecorded else rng.uniform(0.6, 0.92) ** rng.choice([1, 1, 1, -1])
    limit = 55_000 if rng.random() < 0.4 and not was_unrecorded else math.inf

    def ending(day: float, last: dict[str, Any]) -> dict[str, Any]:
        life = 7e4 * rng.weibull(shape) * (ratio if day >= change else 1)
        while was_unrecorded and day + life / _PACE < change and rng.random() < 0.5:
            life += 7e4 * rng.weibull(shape)
        return _by_age(life, limit)

    record = _lives(rng, ending)
    if rng.random() < 0.3:
        record = record.assign(km=record["removed km"] - record["fitted km"])[["fitted date", "km", "status"]]
    return _stated(_STATED, _weibull(shape, 7e4 * ratio), record, Age(limit) if limit < math.inf else RunToFailure())


def several_like_parts(rng: Rng) -> Fleet:
    shape, parts, machines = rng.uniform(2.5, 5), int(rng.choice([2, 4, 6, 8, 12])), int(rng.integers(6, 16))
    days = (
        np.cumsum(900 * rng.weibull(shape, (machines, parts, 24)), axis=2)
        - 6000
        - 900 * rng.random((machines, parts, 1))
    )
    is_seen = (days > 0) & (days < 2900)
    record = pd.DataFrame(
        {"asset": np.nonzero(is_seen)[0], "date": _START + days[is_seen].astype(int), "action": "failed"}
    )
    scenario = _STATED | {"unit": "days", "history": {"watched_until": "end", "merge_within": "none"}}
    return _stated(
        scenario, _weibull(shape, 900), record.sort_values("date"), RunToFailure(), answers={"parts_per_vehicle": parts}
    )


def new_and_retreaded(rng: Rng) -> Fleet:
    shape, factor = rng.uniform(3.5, 6), rng.uniform(0.55, 0.95)

    def ending(day: float, last: dict[str, Any]) -> dict[str, Any]:
        goes_on = last and last["life number"] < 3 and rng.random() < (0.2 if last["status"] == "failed" else 0.85)
        number = last["life number"] + 1 if goes_on else 1
        return _by_age(1e5 * rng.weibull(shape) * (factor if goes_on else 1), 75_000) | {"life number": number}

    casing = {"most": 2, "accepted": 0.85, "accepted_after_failure": 0.2}
    scenario = {"unit": "km", "objectives": {"cost": {"replacement": 450, "failure": 1200, "retread": 200}}}
    truth = _weibull(shape, 1e5) | {"retreading": casing | {"life_factor": factor}}
    return _stated(scenario | {"retreading": casing | {"life_factor": 0.7}}, truth, _lives(rng, ending, 4), Age(75_000))


def right_truncated(rng: Rng) -> Fleet:
    shape, size = rng.uniform(2, 4), int(rng.integers(300, 900))
    life, until = 1000 * rng.weibull(shape, size), rng.uniform(400, rng.uniform(1200, 2200), size)
    record = pd.DataFrame({"life": life, "listed until": until}).query("life < `listed until`")
    return _stated(
        _STATED, _weibull(shape, 1000), record, RunToFailure(), answers={"columns": {"until": "listed until"}}
    )


def levelling_off(rng: Rng) -> Fleet:
    shape, q, overhaul = rng.uniform(2.5, 3.5), rng.uniform(0.3, 0.8), rng.uniform(6000, 20_000)

    def failures(machines: int, count: int) -> Array:
        virtual, times = np.zeros(machines), np.zeros((count + 1, machines))
        for turn in range(count):
            reached = 3000 * ((virtual / 3000) ** shape + rng.exponential(size=machines)) ** (1 / shape)
            times[turn + 1], virtual = times[turn] + reached - virtual, q * reached
        return times[1:].T

    rows, watch = [], rng.uniform(15_000, 30_000)
    for machine, times in enumerate(failures(int(rng.integers(8, 25)), 120)):
        rows += [
            (machine, 0, "fitted"),
            *((machine, time, "failed") for time in times[times < watch]),
            (machine, watch, "reading"),
        ]
    many = failures(3000, 120)

    def rate(policy: Policy, retreads: int | None = None, group: str = "") -> float:
        age = policy.planned_age
        if not isinstance(policy, Repair):
            return float((overhaul + 3000 * np.mean(many[:, 0] < age)) / np.minimum(many[:, 0], age).mean())
        if age > many[:, -1].min():
            return float(3000 * 60 / (many[:, -1] - many[:, -61]).mean())
        return float((overhaul + 3000 * (many < age).sum(axis=1).mean()) / age)

    best = min(rate(Repair(age)) for age in [*np.geomspace(2000, 50_000, 30), math.inf])
    prices = {"cost": {"replacement": overhaul, "failure": 3000, "repair": 3000}}
    record = pd.DataFrame(rows, columns=["vehicle", "odometer", "action"])
    return Fleet(
        {"unit": "hours", "objectives": prices, "fit": {"repair": "partial"}},
        record,
        rate,
        best,
        rate(Repair(math.inf)),
    )


_TREAD = _STATED | {"service": {"interval": 5000}, "current": {"policy": "depth:5000,6"}}


def _sheet(rng: Rng, medians: Array, vehicles: Array, path: dict[str, float]) -> pd.DataFrame:
    """One inspection of a fleet that pulls at 6 mm. Long lives are the likelier to be met."""
    gauge = path.get("break_in", 0.0), path.get("power", 1.0)
    life = medians * np.exp(0.2 * rng.standard_normal(len(medians)) + 0.2**2)
    share = rng.random(len(life)) * (((0.8 - gauge[0]) / (1 - gauge[0])) ** (1 / gauge[1]) + 2500 / life)
    depth = 18 - 15 * (gauge[0] + (1 - gauge[0]) * share ** gauge[1]) + 0.3 * rng.standard_normal(len(life))
    columns = {"vehicle": vehicles, "position": np.arange(len(life)) % 6, "km run": (share * life).round() + 1}
    return pd.DataFrame(columns | {"tread depth": (2 * depth).round() / 2, "new depth": 18, "limit": 3})


def _worn(median: float, path: dict[str, float]) -> dict[str, Any]:
    lifetime = {"distribution": "lognormal", "mu": math.log(median), "sigma": 0.2}
    return {"lifetime": lifetime, "wear": {"new": 18, "limit": 3, "error": 0.3, "step": 0.5} | path}


def _tread(rng: Rng, path: dict[str, float], copied: float = 0.0) -> Fleet:
    vehicles = np.arange(6 * int(rng.integers(15, 45))) // 6
    record = _sheet(rng, np.full(len(vehicles), 8e4), vehicles, path)
    record.loc[vehicles < copied * vehicles.max(), "tread depth"] = 18
    return _stated(_TREAD, _worn(8e4, path), record, Depth(5000, 6))


def clean_tread(rng: Rng) -> Fleet:
    return _tread(rng, {})


def not_straight(rng: Rng) -> Fleet:
    return _tread(
        rng, {"break_in": rng.uniform(0.5, 2.5) / 15} if rng.random() < 0.5 else {"power": rng.uniform(0.6, 0.9)}
    )


def copied_depths(rng: Rng) -> Fleet:
    return _tread(rng, {}, rng.uniform(0.05, 0.4))


def brands_on_unlike_axles(rng: Rng) -> Fleet:
    """Beta is mostly on the axle that wears faster. The truth is that on the steer axle."""
    vehicles = np.arange(6 * int(rng.integers(20, 45))) // 6
    is_drive = np.arange(len(vehicles)) % 6 > 2
    is_beta = is_drive ^ (rng.random(len(vehicles)) < rng.uniform(0.1, 0.25))
    medians = {"Alpha": 9e4, "Beta": 9e4 * rng.uniform(0.85, 1.3)}
    own = np.where(is_beta, medians["Beta"], medians["Alpha"]) * np.where(is_drive, rng.uniform(0.55, 0.8), 1)
    record = _sheet(rng, own, vehicles, {}).assign(
        brand=np.where(is_beta, "Beta", "Alpha"), axle=np.where(is_drive, "drive", "steer")
    )
    truths = {name: _stated(_TREAD, _worn(median, {}), record, Depth(5000, 6)) for name, median in medians.items()}
    scenario = _TREAD | {"history": {"by": "brand", "covariates": "axle"}, "fit": {"at": {"axle": "steer"}}}
    best, today = (
        min(fleet.best for fleet in truths.values()),
        float(np.mean([fleet.today for fleet in truths.values()])),
    )
    return Fleet(
        scenario, record, lambda policy, retreads, group: truths[group].rate(policy, retreads, ""), best, today
    )


CLEAN = {"clean lives": clean, "clean, under an age rule": clean_under_an_age_rule, "clean tread": clean_tread}
FLAWED = {
    "pulled when worn": pulled_when_worn,
    "changed with the date": changed_with_the_date,
    "several like parts": several_like_parts,
    "new and retreaded": new_and_retreaded,
    "right truncated": right_truncated,
    "repairs level off": levelling_off,
    "wear not straight": not_straight,
    "copied depths": copied_depths,
    "brands on unlike axles": brands_on_unlike_axles,
}

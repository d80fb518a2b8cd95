"""A designed experiment: the optimum, and simulated policies, at many values of a scenario."""

import hashlib
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.objective import Objective
from analytic.optimum import Optimum, optimal_age
from analytic.repairs import best_repair
from experiments.advice.advising import advise, resolved
from experiments.advice.case import Case
from experiments.advice.pricing import Rule
from experiments.inputs.scenario import Scenario, load_scenario
from experiments.inputs.study import Study, StudyLike, load_study
from experiments.records.lives.rows import COLUMNS
from experiments.records.reader import HistoryLike
from experiments.running import progress
from experiments.running.comparison import Comparison, run_together
from experiments.running.runner import Runner, Task
from experiments.storage.checkpoint import Checkpoint
from experiments.storage.folder import require_result_folder
from experiments.storage.formats import plain
from experiments.studies.shared.opening import prepare
from experiments.studies.shared.outcomes import baseline_of
from experiments.studies.shared.resuming import (
    METHOD_CHANGED,
    has_own_code,
    is_new_optimum,
    last_revision,
    without_doubt,
)
from experiments.studies.shared.verdicts import prediction
from experiments.studies.sweep.decisions import all_at_once, case_at, decided, is_plain, scenario_at
from experiments.studies.sweep.designs import SobolIndex, design_points, indices_of, points_at, saltelli_shares
from experiments.studies.sweep.result import NEARLY_ALL, Sweep
from experiments.studies.sweep.samples import Samples, columns_of
from experiments.studies.sweep.wording import OWN_SAMPLES, idle_key, late_ages
from sim.planning import MOST_LIVES, share_of_limit
from sim.policies import Policy

_DEFAULT_INDEX_SAMPLE = 512
_POINTS_A_TASK, _DECISIONS_A_TASK = 256, 32
_SOLVED = ("optimal_age", "optimal_rate", "run_to_failure_rate", "saving")
_DECIDED = ("advised", "advised_kind", "advised_age", "advised_retreads", "regret")
_SIMULATED = ("policy", "as_run", "engine", "predicted", "estimate", "low", "high", "availability")


def sweep(
    study: StudyLike,
    history: HistoryLike | None = None,
    *,
    values: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    samples: Samples | None = None,
) -> Sweep:
    """Runs a study file, or a dict with the same keys. `values` overrides keys of its scenario.

    With `out`, finished batches are kept there, so that the same call resumes, and the results are saved there.
    `samples` has a column for each key and a row for each point, in place of the study's `vary`.
    """
    plan = load_study(study, columns_of, samples)
    if clash := [key for key in plan.vary if key in ("point", "objective", *_SOLVED, *_DECIDED, *_SIMULATED)]:
        raise InputError(f"vary: {clash[0]!r} is the name of a column of the results; call it something else")
    case = prepare(
        load_scenario(plan.scenario, plan.set | dict(values or {}) | {"simulation.seed": plan.seed}), history
    )
    if out is not None:
        require_result_folder(Path(out))
    record = case.history and pd.util.hash_pandas_object(case.history.table[list(COLUMNS)]).sum()
    scenario = without_doubt(case.scenario) | {"history": None} | ({"lifetime": None} if case.history else {})
    identity = plain(plan.to_dict() | {"scenario": scenario, "record": record})
    is_own = has_own_code(case.scenario, plan.policies) or plan.varies_objects
    points = design_points(plan)
    kept = advise(case).rule
    at_once = _at_once(case, kept, plan, points)
    comparisons, predicted, is_chosen_anew = (
        ([], [], False) if at_once and not plan.policies else _prepared(case, plan, points)
    )
    revised = last_revision(case, (plan for own in comparisons for plan in own.plans), plan.vary, is_chosen_anew)
    checkpoint = None if out is None else Checkpoint(Path(out) / "checkpoint", identity, is_own, revised)
    if checkpoint:
        checkpoint.require_usable()
    with Runner(workers, scheduler) as runner, checkpoint or nullcontext() as store:
        solved = at_once[0] if at_once else _solved(case, plan, points, "optima", runner, store)
        decisions = at_once[1] if at_once else []
        if not at_once:  # these rest on more of the scenario than the simulations do, so they have their own folder
            more = plain({"doubt": case.scenario.doubt, "current": case.scenario.current.policy})
            folder = f"checkpoint/decisions-{hashlib.sha256(repr(more).encode()).hexdigest()[:8]}"
            with nullcontext() if out is None else Checkpoint(Path(out) / folder, identity | more, is_own, 3) as own:
                decisions = _decided(case, kept, plan, points, runner, own)
        indices, notes = _indices(case, kept, plan, runner, store)
        run_together(comparisons, plan.replications, runner, store)
    if store and store.is_redone:
        notes += (METHOD_CHANGED,)
    notes += tuple(idle_key(key, bool(plan.policies)) for key in _idle_keys(case, kept, plan, points, decisions))
    table = _table(case, plan, points, solved, decisions, comparisons, predicted)
    result = Sweep(case, plan, table, indices, notes, kept)
    if out is not None:
        result.save(out)
    return result


@contextmanager
def _at(point: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"at {', '.join(f'{key} = {value}' for key, value in point.items())}: {error}") from None


def _prepared(
    case: Case, study: Study, points: list[dict[str, Any]]
) -> tuple[list[Comparison], list[list[dict[str, float | None]]], bool]:
    """Checks every point before any work is done, and gives what to simulate there and what the model expects.

    Last comes whether any optimum is other than the formula's age.
    """
    anew = []
    repeats = len(points) * study.replications

    def prepared(point: dict[str, Any]) -> tuple[Scenario, Comparison | None]:
        with _at(point):
            own = case_at(case, {key: point[key] for key in study.scenario_keys})
            scenario = own.scenario
            if list(scenario.objectives) != list(case.scenario.objectives):
                raise InputError("a sweep cannot add an objective; check the key, or add it to the scenario")
            if not (asked := list(study.policies_at(point))):
                return scenario, None
            advice, own = advise(own), replace(case, scenario=scenario)
            anew.append(is_new_optimum(own, advice, asked))
            own, policies = resolved(own, advice, asked)
            return own.scenario, Comparison(own.world(), policies, study.seed, study.engine, repeats=repeats)

    # In random order, the points so far tell the size of the whole, so a study far past the limit is refused at once.
    found, shares = {}, []
    with progress.task("Checking the design", len(points)) as advance:
        for place in [0, *(1 + np.random.default_rng(0).permutation(len(points) - 1)).tolist()]:
            _, comparison = found[place] = prepared(points[place])
            if comparison:
                shares.append(study.replications * share_of_limit(comparison.plans))
                if len(shares) == len(points) or (len(shares) >= 32 and len(shares).bit_count() == 1):
                    _require_within_limit(np.array(shares), len(points))
            advance()
    simulated = [(scenario, comparison) for scenario, comparison in map(found.__getitem__, sorted(found)) if comparison]
    predicted = [
        [{name: prediction(scenario, plan.policy, name) for name in scenario.objectives} for plan in comparison.plans]
        for scenario, comparison in simulated
    ]
    return [comparison for _, comparison in simulated], predicted, any(anew)


def _require_within_limit(shares: np.ndarray, points: int) -> None:
    """`shares` of the limit are those of a random sample of the points; the rest are granted five standard errors."""
    least = max(shares.mean() - 5 * shares.std() / math.sqrt(len(shares)), 0.0)
    if shares.sum() + least * (points - len(shares)) > 1:
        raise InputError(
            f"this study would take about {shares.mean() * points:.3g} times the limit of {MOST_LIVES['simpy']:,} "
            f"lives on SimPy or {MOST_LIVES['array']:,} on the array engine; "
            "use fewer points, replications, vehicles or days"
        )


def _optimum(scenario: Scenario, objective: Objective) -> Optimum:
    best = optimal_age(scenario.life, objective, "exact", scenario.bounds)
    if not scenario.fit.repair:
        return best
    repairing = best_repair(scenario.repair.process(scenario.life), [(1.0, objective)], scenario.bounds)
    return Optimum(repairing.age, repairing.rate, best.run_to_failure_rate)


def _solve(base: Scenario, points: list[dict[str, Any]]) -> list[list[list[float | None]]]:
    """For each point and objective: the columns of _SOLVED, and the age by which nearly all parts have failed."""
    rows = []
    for point in points:
        with _at(point):
            scenario = scenario_at(base, point)
            lifetime = scenario.life
            late = float(lifetime.quantile(NEARLY_ALL))
            optima = [_optimum(scenario, objective) for objective in scenario.formula_objectives.values()]
        late *= 10 if scenario.fit.repair else 1  # a repaired part outlives its first failure
        rows.append([[best.age, best.rate, best.run_to_failure_rate, best.saving, late] for best in optima])
    return plain(rows)


def _solved(
    case: Case, study: Study, points: list[dict[str, Any]], stage: str, runner: Runner, store: Checkpoint | None
) -> np.ndarray:
    values = [{key: point[key] for key in study.scenario_keys} for point in points]
    tasks = (
        Task(f"{stage}-{first}", _solve, (case.scenario, values[first : first + _POINTS_A_TASK]))
        for first in range(0, len(points), _POINTS_A_TASK)
    )
    rows = []
    with progress.task("Solving", len(points)) as advance:
        for batch in runner.results(tasks, 1e-3 * len(points), store):
            rows += batch
            advance(len(batch))
    return np.array(rows, dtype=float)


def _at_once(
    case: Case, kept: Rule, study: Study, points: list[dict[str, Any]]
) -> tuple[np.ndarray, list[list[Any]]] | None:
    if not is_plain(case, kept, keys := study.scenario_keys):
        return None
    return all_at_once(case.scenario, [{key: point[key] for key in keys} for point in points], kept.age)


def _decide(base: Case, kept: Policy, retreads: int | None, points: list[dict[str, Any]]) -> list[list[Any]]:
    rows = []
    for point in points:
        with _at(point), progress.listening(None):
            rows.append(decided(case_at(base, point), kept, retreads))
    return plain(rows)


def _decided(
    case: Case, kept: Rule, study: Study, points: list[dict[str, Any]], runner: Runner, store: Checkpoint | None
) -> list[list[Any]]:
    values = [{key: point[key] for key in study.scenario_keys} for point in points]
    distinct = list({repr(value): value for value in values}.values())
    tasks = (
        Task(
            f"decisions-{first}",
            _decide,
            (case, kept.policy, kept.retreads, distinct[first : first + _DECISIONS_A_TASK]),
        )
        for first in range(0, len(distinct), _DECISIONS_A_TASK)
    )
    rows = []
    with progress.task("Deciding", len(distinct)) as advance:
        seconds = 0.003 if kept.family.kind == "age" and not case.history else 0.2
        for batch in runner.results(tasks, seconds * len(distinct), store):
            rows += batch
            advance(len(batch))
    found = dict(zip(map(repr, distinct), rows, strict=True))
    return [found[repr(value)] for value in values]


def _idle_keys(
    case: Case, kept: Rule, study: Study, points: list[dict[str, Any]], decisions: list[list[Any]]
) -> Iterator[str]:
    """The keys whose other values, tried at a few points, change neither an optimum nor the decision."""
    values = [{key: point[key] for key in study.scenario_keys} for point in points]
    places = sorted({0, len(points) // 2, len(points) - 1})

    def is_idle(key: str) -> bool:
        levels = list({repr(value[key]): value[key] for value in values}.values())
        if all(isinstance(level, int | float) for level in levels):
            levels = [min(levels), max(levels)]
        tried = [[values[at] | {key: level} for level in levels[:7]] for at in places]
        if any(len(set(map(repr, _solve(case.scenario, own)))) > 1 for own in tried):
            return False
        known = dict(zip(map(repr, values), decisions, strict=True))
        found = [
            known.get(repr(point)) or _decide(case, kept.policy, kept.retreads, [point])[0]
            for point in tried[1 % len(tried)]
        ]
        others: dict[str, set[str]] = {}  # and the points that differ in this key alone must agree
        for point, decision in zip(values, decisions, strict=True):
            others.setdefault(repr(point | {key: None}), set()).add(repr(decision))
        return len(set(map(repr, found))) == 1 and all(len(other) == 1 for other in others.values())

    for key in study.scenario_keys if len(points) > 1 else ():
        with suppress(InputError):  # those values do not go together
            if is_idle(key):
                yield key


def _indices(
    case: Case, kept: Rule, study: Study, runner: Runner, store: Checkpoint | None
) -> tuple[dict[str, dict[str, dict[str, SobolIndex]]], tuple[str, ...]]:
    keys = study.scenario_keys
    size = _DEFAULT_INDEX_SAMPLE * (study.kind != "grid" and len(keys) > 1) if study.indices is None else study.indices
    if study.kind == "rows":
        return {}, (OWN_SAMPLES,)
    if not size or not keys:
        return {}, ()
    points = points_at({key: study.vary[key] for key in keys}, saltelli_shares(len(keys), size, study.seed))
    at_once = _at_once(case, kept, study, points)
    solved = at_once[0] if at_once else _solved(case, study, points, "indices", runner, store)
    indices, notes = {}, []
    for name, (age, _, _, saving, late) in zip(case.scenario.objectives, solved.transpose(1, 2, 0), strict=True):
        outputs = {"optimal_age": np.fmin(age, late), "saving": saving}
        found = {output: indices_of(values, len(keys), study.seed) for output, values in outputs.items()}
        if np.isnan(age).all():
            found["optimal_age"] = None
        elif not (age <= late).all():
            notes.append(late_ages(name))
        indices[name] = {output: dict(zip(keys, shares, strict=True)) for output, shares in found.items() if shares}
    return indices, tuple(notes)


def _table(
    case: Case,
    study: Study,
    points: list[dict[str, Any]],
    solved: np.ndarray,
    decisions: list[list[Any]],
    comparisons: list[Comparison],
    predicted: list[list[dict[str, float | None]]],
) -> pd.DataFrame:
    rows, labels = [], study.to_dict()["policies"]
    for number, point in enumerate(points):
        inputs = {key: str(value) if isinstance(value, list | dict) else value for key, value in point.items()}
        for name, optimum in zip(case.scenario.objectives, solved[number].tolist(), strict=True):
            row = {"point": number + 1, **inputs, "objective": name, **dict(zip(_SOLVED, optimum, strict=False))}
            row |= dict(zip(_DECIDED, decisions[number], strict=True))
            rows += [
                row | {"policy": label} | _simulated(comparisons[number], place, name, predicted[number][place][name])
                for place, label in enumerate(labels)
            ] or [row]
    table = pd.DataFrame(rows).astype({"advised_age": float, "regret": float})
    table = table.drop(columns="advised_retreads") if table["advised_retreads"].isna().all() else table
    return table.replace([math.inf, -math.inf], math.nan)


def _simulated(comparison: Comparison, place: int, name: str, predicted: float | None) -> dict[str, Any]:
    plan, tally = comparison.plans[place], comparison.tally
    rate, difference = tally.rate(place, name), tally.difference(place, baseline_of(comparison), name)
    return {
        "as_run": plan.policy.label,
        "engine": plan.engine,
        "predicted": math.nan if predicted is None else predicted,
        "estimate": rate.estimate,
        "low": rate.low,
        "high": rate.high,
        "difference": difference.estimate,
        "difference_low": difference.low,
        "difference_high": difference.high,
        "availability": tally.availability(place).estimate,
    }

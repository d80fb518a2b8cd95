"""Policies compared in the simulated fleet."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from analytic.errors import InputError, require_count, require_number, unknown
from experiments.advice.advising import Advice, advise, resolved
from experiments.advice.case import DEFAULT_REPLICATIONS, Case
from experiments.advice.examining import case_of
from experiments.advice.rules import AGE
from experiments.advice.rules.depth import shows_wear
from experiments.inputs.combinations import require_combinable
from experiments.inputs.scenario import Scenario
from experiments.parts.fitting import group_models
from experiments.records.reader import HistoryLike
from experiments.running.comparison import IN_A_SEARCH, Comparison
from experiments.running.runner import Runner
from experiments.storage.checkpoint import Checkpoint
from experiments.storage.formats import plain
from experiments.studies.shared.groups import advice_by_position, case_by_position, study_groups
from experiments.studies.shared.opening import Subject, opened, simulating, stated
from experiments.studies.shared.outcomes import baseline_of, outcomes_of
from experiments.studies.shared.resuming import (
    METHOD_CHANGED,
    has_own_code,
    is_new_optimum,
    last_revision,
    without_doubt,
)
from experiments.studies.shared.verdicts import Verdict, judge_of
from experiments.studies.simulate.groups import GroupSimulations
from experiments.studies.simulate.inspecting import worth_of_inspecting
from experiments.studies.simulate.result import Simulation, require_listable
from experiments.studies.simulate.tuning import (
    assumes_interval,
    needs_tuning,
    starting_policy,
    to_tune,
    tune_policies,
)
from experiments.studies.simulate.wording import NO_REPAIR_PRICE, NO_WEAR, UNDECIDED, cautions, shortfalls
from sim.estimates import Estimate
from sim.planning import SIMPY_OR_COMPILED, plan, require_affordable
from sim.policies import Condition, Policy, Repair


def simulate(
    scenario: Subject = None,
    history: HistoryLike | None = None,
    *,
    policies: Sequence[str | Policy] = (),
    tune: bool = False,
    replications: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    precision: float | Mapping[str, float] | None = None,
    paired: bool = False,
    max_replications: int = 10_000,
    checkpoint: str | os.PathLike[str] | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    events: bool = False,
    log: bool = False,
    by: str | None = None,
    covariates: str | Sequence[str] = (),
    at: Mapping[str, float | str] | None = None,
    repair: str | None = None,
    lives: str | None = None,
) -> Simulation | Any:
    """Compares policies on common random numbers; by default, running to failure and the optimum.

    policies: Policy objects, or text such as "age:17000", "optimum" or "inspect:2000,auto".
    tune: also tunes and ranks every built-in policy.
    precision: a 95% half-width, for the main objective or by objective. Replications are added until
        every rate has it (or with `paired`, every difference from the baseline), up to `max_replications`.
    checkpoint: a folder that keeps finished batches, so that the same call resumes after an interruption.
    workers: local processes; None for as many as pay off. scheduler: a Dask scheduler's address.
    events, log: the result's `events()` or `workshop_log()` will be asked for, so check their limits before the work.
    lives: "record" draws from the history itself.
    by: positions share one fleet, and other groups each get their own, in a result with `groups`.
        `covariates`, `at` and `repair` are as in `fit`.
    """
    settings = simulating(replications=replications, seed=seed, engine=engine, lives=lives)
    settled, record = opened(scenario, history, stated(by, covariates, at, repair, more=settings))
    study = partial(
        simulate_case,
        policies=policies,
        tune=tune,
        precision=precision,
        paired=paired,
        max_replications=max_replications,
    )
    with Runner(workers, scheduler) as runner:
        if not (record and record.has_groups):
            case, advice = case_of(settled, record, needs_lifetime=settled.simulation.lives == "model"), None
        elif record.reading.settings["groups_are"] == "positions" and not settled.groups and not settled.fit.repair:
            if settled.simulation.lives == "record":
                raise InputError("a fleet by position has fitted lives; leave out --lives")
            case = case_by_position(settled, record, group_models(record, settled.fit, settled.simulation.seed))
            advice = advice_by_position(case)
        else:
            require_combinable({"simulate --by": True, "--checkpoint, --events or --log": checkpoint or events or log})
            of_a_group = partial(_of_a_group, study)
            return GroupSimulations(
                **study_groups(settled, record, of_a_group, runner, settled.simulation.lives == "model")
            )
        return study(case, runner, checkpoint=checkpoint, events=events, log=log, advice=advice)


def _of_a_group(study: Callable[..., Simulation], case: Case, advice: Advice | None) -> Simulation:
    return study(case, Runner(), advice=advice)


def simulate_case(
    case: Case,
    runner: Runner,
    policies: Sequence[str | Policy] = (),
    tune: bool = False,
    precision: float | Mapping[str, float] | None = None,
    paired: bool = False,
    max_replications: int = 10_000,
    checkpoint: str | os.PathLike[str] | None = None,
    events: bool = False,
    log: bool = False,
    advice: Advice | None = None,
) -> Simulation:
    asked: list[str | Policy] = [policies] if isinstance(policies, str | Policy) else list(policies)
    advice = advice or (advise(case) if case.scenario.lifetime else None)
    kinds, left_out = to_tune(case) if tune else ([], "")
    asked += [word for word in kinds if word not in asked]
    if not asked and case.by_position:
        asked = ["failure", AGE.best(case) or "failure", "ages"]
    asked = asked or ["failure", "optimum", *filter(None, [case.scenario.current.policy])]
    templates, stated = [str(policy) for policy in asked if needs_tuning(policy)], case
    case, fixed = resolved(case, advice, [policy for policy in asked if not needs_tuning(policy)])
    scenario, world, is_advised = case.scenario, case.world(), advice and "optimum" in asked
    half_widths = _half_widths(scenario, precision)
    require_count("max_replications", max_replications, at_least=2)
    if paired and (not half_widths or len(asked) < 2):
        raise InputError("--paired sets the precision of a difference, so it needs --precision and two policies")

    engine = scenario.simulation.engine or (SIMPY_OR_COMPILED if tune else "simpy")
    start = scenario.simulation.replications or min(DEFAULT_REPLICATIONS, max_replications)

    def checkpoint_for(policies: list[Policy]) -> Checkpoint | None:
        if not checkpoint:
            return None
        study = {"scenario": without_doubt(scenario), "policies": [policy.label for policy in policies]}
        revised = last_revision(case, plans, is_chosen_anew=bool(templates) or is_new_optimum(stated, advice, asked))
        return Checkpoint(Path(checkpoint), plain(study), has_own_code(scenario, asked), revised)

    # Tuning takes long, so whatever would refuse its winners is tried first on where it starts.
    starting = [starting_policy(case, template) for template in templates]
    plans = [plan(world, policy, engine) for policy in (*_distinct(fixed), *starting)]
    require_affordable(plans, start)
    require_listable(plans, start * events, log)
    if early := checkpoint_for(_distinct(fixed)):
        early.require_usable(so_far=bool(templates))

    tuned = tune_policies(case, templates, runner) if templates else []
    chosen, repeats = _distinct([*fixed, *tuned]), IN_A_SEARCH if tuned else max_replications if half_widths else start
    with checkpoint_for(chosen) or nullcontext() as store:
        comparison = Comparison(world, chosen, case.seed, engine, runner, store, repeats=repeats)
        tally, baseline, reached = comparison.run_to(start), baseline_of(comparison), None

        def targets() -> list[tuple[Estimate, float]]:
            return [
                (tally.difference(place, baseline, name) if paired else tally.rate(place, name), half_width)
                for place in range(len(chosen))
                for name, half_width in half_widths.items()
            ]

        if half_widths:
            reached = comparison.run_to_precision(targets, max_replications)

    assumed = any(assumes_interval(scenario, template) for template in templates)
    notes = shortfalls(scenario, tally.replications, reached, assumed)
    notes += [f"Tuning found {own!r}; its `label` does not show that." for own in tuned if ":" not in own.label]
    if left_out:
        notes.append(left_out)
    notes += [NO_WEAR] if not shows_wear(scenario) and any(type(policy) is Condition for policy in chosen) else []
    is_open = bool(advice and (tune or is_advised) and case.fit and advice.action == "undecided")
    if is_open:
        notes.append(UNDECIDED)
    if case is not stated:
        notes.append(f"The optimum goes with {case.retreads} retreads, so every policy here has that many.")
    notes += [NO_REPAIR_PRICE] if not scenario.can_repair and any(type(policy) is Repair for policy in chosen) else []
    if store and store.is_redone:
        notes.append(METHOD_CHANGED)
    result = simulation_of(
        case, comparison, verdicts_on(case, comparison), [own.label for own in tuned], reached, notes
    )
    return replace(result, is_undecided=is_open)


def verdicts_on(case: Case, comparison: Comparison) -> list[Verdict]:
    """On each rate that has a formula."""
    scenario, tally, plans = case.scenario, comparison.tally, comparison.plans
    judge = judge_of(tally, len(plans), len(plans) * len(scenario.objectives))
    return [
        verdict
        for place, policy in enumerate(comparison.policies)
        for name in scenario.objectives
        if (verdict := judge.judge(scenario, policy, name, "exact", tally.rate(place, name)))
    ]


def simulation_of(
    case: Case,
    comparison: Comparison,
    verdicts: list[Verdict],
    tuned: Sequence[str] = (),
    reached: bool | None = None,
    notes: Sequence[str] = (),
) -> Simulation:
    outcomes = outcomes_of(case.scenario, comparison)
    notes = (*notes, *cautions(case.scenario, comparison, outcomes))
    baseline, count = outcomes[baseline_of(comparison)].policy, comparison.tally.replications
    return Simulation(
        case,
        count,
        baseline,
        outcomes,
        verdicts,
        list(tuned),
        reached,
        notes,
        comparison.plans,
        worth_of_inspecting(case, comparison),
    )


def _distinct(policies: list[Policy]) -> list[Policy]:
    by_label: dict[str, Policy] = {}
    for policy in policies:
        if by_label.setdefault(policy.label, policy) != policy:
            raise InputError(f"two different policies are both called {policy.label}; give each its own label")
    return list(by_label.values())


def _half_widths(scenario: Scenario, precision: float | Mapping[str, float] | None) -> dict[str, float]:
    if precision is None:
        return {}
    half_widths = dict(precision) if isinstance(precision, Mapping) else {scenario.main_objective: precision}
    for name, half_width in half_widths.items():
        if name not in scenario.objectives:
            raise unknown("objective", name, scenario.objectives)
        require_number("precision", half_width, above=0)
    return half_widths

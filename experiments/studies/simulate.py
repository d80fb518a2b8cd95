"""Policies compared in the simulated fleet."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from analytic.errors import InputError, require_count, require_number, unknown
from experiments.formatting import listed, number, percent
from experiments.inputs.scenario import Scenario, ScenarioLike, load_scenario
from experiments.records.reader import HistoryLike
from experiments.running.comparison import Comparison
from experiments.running.runner import Runner
from experiments.storage.checkpoint import Checkpoint
from experiments.storage.formats import plain
from experiments.studies.case import Case, prepare
from experiments.studies.decision import resolve_policy
from experiments.studies.outcomes import PolicyOutcome, baseline_of, outcomes_of
from experiments.studies.result import Result, flat_table
from experiments.studies.synthetic import synthetic_log
from experiments.studies.tuning import assumes_interval, needs_tuning, tune_policies
from experiments.studies.verdicts import Judge, Verdict, departures_in
from sim.estimates import Estimate
from sim.events import event_table
from sim.policies import POLICIES, Condition, Policy
from sim.world import Plan

DEFAULT_REPLICATIONS = 20
MOST_EVENTS = 20_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """`verdicts` compare the exact model with each policy that has a formula.

    `precision_reached` is None unless a precision was asked for.
    """

    case: Case
    replications: int
    baseline: str
    policies: list[PolicyOutcome]
    verdicts: list[Verdict]
    tuned: list[str]
    precision_reached: bool | None
    own_notes: tuple[str, ...]
    _plans: list[Plan]
    command = "simulate"

    @property
    def notes(self) -> tuple[str, ...]:
        return self.case.notes + self.own_notes

    def own_fields(self) -> dict[str, Any]:
        names = ("replications", "baseline", "policies", "verdicts", "tuned", "precision_reached")
        return {name: getattr(self, name) for name in names}

    def _fields(self) -> dict[str, Any]:
        return self.own_fields() | self.case.fields()

    def tables(self) -> dict[str, pd.DataFrame]:
        rates = [
            {"policy": each.policy, "objective": name, **vars(rate), "difference": each.differences[name]}
            for each in self.policies
            for name, rate in each.rates.items()
        ]
        tables = {"rates": flat_table(rates), "policies": flat_table(self.policies).dropna(axis=1, how="all")}
        return tables | ({"verdicts": flat_table(self.verdicts)} if self.verdicts else {})

    def events(self, replications: int | None = None) -> pd.DataFrame:
        """Every life within the horizon, for each policy, in the first so many replications (default: all).

        The replications are run again from their seeds, so nothing is kept unless it is asked for.
        """
        count = self.replications if replications is None else replications
        require_count("replications", count)
        if (rows := count * sum(plan.lives for plan in self._plans)) > MOST_EVENTS:
            raise InputError(
                f"the event table would have about {rows:,.0f} rows, and the limit is {MOST_EVENTS:,}; "
                "use fewer replications"
            )
        tables = {
            (plan.policy.label, number + 1): event_table(plan, self.case.seed, number)
            for plan in self._plans
            for number in range(count)
        }
        return pd.concat(tables, names=["policy", "replication"]).reset_index(level=[0, 1]).reset_index(drop=True)

    def workshop_log(self) -> pd.DataFrame:
        """The first replication of the first policy as a synthetic workshop log, which `read_history` reads."""
        if self._plans[0].lives > MOST_EVENTS:
            raise InputError(f"the log would have more than {MOST_EVENTS:,} rows; use a smaller fleet or fewer days")
        return synthetic_log(event_table(self._plans[0], self.case.seed, 0), self.case.scenario.unit)


def with_settings(scenario: ScenarioLike, **settings: Any) -> Scenario:
    """The scenario with these values in its [simulation], where they are given, so that it records them."""
    return load_scenario(scenario, {f"simulation.{key}": value for key, value in settings.items() if value is not None})


def simulate(
    scenario: ScenarioLike = None,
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
) -> Simulation:
    """Compares policies on common random numbers; by default, running to failure and the optimum.

    policies: Policy objects, or text such as "age:17000", "optimum" or "inspect:2000,auto".
    tune: also tunes and ranks every built-in policy.
    precision: a 95% half-width, for the main objective or by objective. Replications are added until
        every rate has it (or with `paired`, every difference from the baseline), up to `max_replications`.
    checkpoint: a folder that keeps finished batches, so that the same call resumes after an interruption.
    workers: local processes; None for as many as pay off. scheduler: a Dask scheduler's address.
    """
    settings = with_settings(scenario, replications=replications, seed=seed, engine=engine)
    case = prepare(settings, history, needs_lifetime=settings.simulation.lives == "model")
    scenario, world = case.scenario, case.world()
    asked = [policies] if isinstance(policies, str | Policy) else list(policies)
    asked += [word for word in POLICIES if word not in asked and POLICIES[word].__module__ == Policy.__module__] * tune
    asked = asked or ["failure", "optimum"]
    templates = [str(policy) for policy in asked if needs_tuning(policy)]
    fixed = [resolve_policy(scenario, policy) for policy in asked if not needs_tuning(policy)]
    half_widths = _half_widths(scenario, precision)
    require_count("max_replications", max_replications, at_least=2)
    if paired and (not half_widths or len(asked) < 2):
        raise InputError("--paired sets the precision of a difference, so it needs --precision and two policies")

    with Runner(workers, scheduler) as runner:
        tuned = tune_policies(scenario, world, templates, runner) if templates else []
        chosen = _distinct([*fixed, *tuned])
        study = {"scenario": scenario.to_dict(), "policies": [policy.label for policy in chosen]}
        with Checkpoint(Path(checkpoint), plain(study)) if checkpoint else nullcontext() as store:
            comparison = Comparison(world, chosen, case.seed, scenario.simulation.engine or "simpy", runner, store)
            start = scenario.simulation.replications or min(DEFAULT_REPLICATIONS, max_replications)
            tally, baseline, reached = comparison.run_to(start), baseline_of(comparison), None

            def targets() -> list[tuple[Estimate, float]]:
                return [
                    (tally.difference(place, baseline, name) if paired else tally.rate(place, name), half_width)
                    for place in range(len(chosen))
                    for name, half_width in half_widths.items()
                ]

            if half_widths:
                reached = comparison.run_to_precision(targets, max_replications)

    notes = []
    if reached is False:
        notes.append(f"The precision was not reached within {tally.replications:,} replications.")
    if any(assumes_interval(scenario, template) for template in templates):
        notes.append(
            "Inspections have no price, so their interval is assumed (a tenth of the mean life), not tuned; "
            f"set objectives.{scenario.main_objective}.inspection to tune it."
        )
    judge = Judge(tally.replications, len(chosen) * len(scenario.objectives))
    verdicts = [
        verdict
        for place, policy in enumerate(chosen)
        for name in scenario.objectives
        if (verdict := judge.judge(scenario, policy, name, "exact", tally.rate(place, name)))
    ]
    return simulation_of(case, comparison, verdicts, [policy.label for policy in tuned], reached, notes)


def simulation_of(
    case: Case,
    comparison: Comparison,
    verdicts: list[Verdict],
    tuned: Sequence[str] = (),
    reached: bool | None = None,
    notes: Sequence[str] = (),
) -> Simulation:
    outcomes = outcomes_of(case.scenario, comparison)
    notes = (*notes, *_cautions(case.scenario, comparison, outcomes))
    baseline, count = outcomes[baseline_of(comparison)].policy, comparison.tally.replications
    return Simulation(case, count, baseline, outcomes, verdicts, list(tuned), reached, notes, comparison.plans)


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


def _cautions(scenario: Scenario, comparison: Comparison, outcomes: list[PolicyOutcome]) -> list[str]:
    notes, plans = [], comparison.plans
    if comparison.tally.replications == 1:
        notes.append("One replication gives no interval; use at least 2, and better 20.")
    for each in outcomes:
        depot, idle = each.depot, each.availability < 0.9
        if depot and (
            (depot.bay_use or 0) > 0.95 or (idle and depot.hours_waiting_for_bays > depot.hours_waiting_for_spares)
        ):
            notes.append(
                f"The bays cannot keep up under {each.policy}: availability is {percent(each.availability, 3)}."
            )
        elif depot and idle and depot.hours_waiting_for_spares:
            notes.append(
                f"Spares come too slowly under {each.policy}: availability is {percent(each.availability, 3)}."
            )
    in_step = scenario.depot or "parts that share a stop" in departures_in(scenario)
    if in_step and comparison.world.fleet.start == "new":
        notes.append(
            "All parts start new, so they fall due together for years: stops and queues are this fleet's, not "
            'yet the long run\'s. Set fleet.start = "staggered" for a settled fleet.'
        )
    if errors := {number(plan.policy.error, 1) for plan in plans if isinstance(plan.policy, Condition)}:
        notes.append(
            f"Condition policies assume that wear is even and can be read, with an error of {listed(sorted(errors))} "
            "of the wear life, and that every failure not marked as sudden gives this warning."
        )
    notes += [
        f"Under {plan.policy.label} the interval is too long to come up in the simulation."
        for plan in plans
        if plan.policy.period and not plan.period
    ]
    return notes

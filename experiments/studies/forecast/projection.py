"""The running parts under a rule: when each is due, and what the coming periods take."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.lifetimes import Competing, Lifetime, Stretched
from analytic.numerics import Array, evenly_chosen
from analytic.objective import Objective
from experiments.advice.case import Case
from experiments.advice.rules import AGE, family_of
from experiments.inputs.scenario import Scenario
from experiments.running import progress
from sim.fleet import Position
from sim.habits import Habit
from sim.outlook import Played, Running, due_at, play
from sim.policies import Ages, Depth, Part, Policy, Repair

SHARES = (np.arange(200) + 0.5) / 200
_MOST_SOLVED = 25


class Projection:
    """`is_own` says that the policy is an optimum, so that each part gets the one for its own covariates."""

    def __init__(self, case: Case, table: pd.DataFrame, policy: Policy, is_own: bool = False) -> None:
        self.case, self.table, self.counts, size = case, table, table["count"].to_numpy(float), len(table)
        self.asked, self.is_own = policy, is_own
        kind = table["kind"].to_numpy(int) if "kind" in table else np.full(size, -1)
        if not policy.vectorized or (isinstance(policy, Ages) and (kind < 0).any()):
            remedy = "name the positions under [fleet] as the record does, or add --by position"
            raise InputError(f"a plan cannot follow {policy.label}" + (f"; {remedy}" if policy.vectorized else ""))
        self.family, self.kinds = family_of(policy) or AGE, case.kinds if (kind >= 0).all() else (Position(""),)
        kind, policy = (
            kind * (kind >= 0).all(),
            policy.over([1] * len(self.kinds)) if isinstance(policy, Ages) else policy,
        )
        self.policy = policy.read_with(case.scenario.wear) if isinstance(policy, Depth) else policy
        self.age = self.family.age(case, policy)
        no_conditions: tuple[Array, Array] = np.zeros((size, 0)), np.zeros((2, 0))
        self._offsets, self._slopes = case.fit.conditions(table.index) if case.fit else no_conditions
        stretch, age = np.exp(self._offsets @ self._slopes[0]), table["age"].to_numpy(float)
        later = self._later(stretch) if is_own and np.ptp(stretch) + abs(stretch[0] - 1) else np.zeros(size)
        self._factors = np.array([position.life_factor for position in self.kinds])[kind]
        lives = case.fit.own_lives(table.index, SHARES) if case.fit else None
        self.pulled_at, read_as = np.ones(size), np.ones(size)
        """The share of its wear life at which each part reaches the policy's depth."""
        if lives is not None and isinstance(self.policy, Depth) and (wear := case.scenario.wear):
            worn = ((self.policy.depth - table["new"]) / (table["limit"] - table["new"])).to_numpy()
            self.pulled_at = np.clip(wear.on_the_path(worn), 0.01, 1)
            usual = wear.on_the_path((self.policy.depth - (wear.new or 0.0)) / wear.span)
            read_as = self.pulled_at / np.clip(usual, 0.01, 1)
        named = table["vehicle"].ne("").all()
        vehicle = pd.factorize(table["vehicle"])[0] if named else np.full(size, -1)
        odometer = table["odometer"].groupby(vehicle).transform("max") if named else table["odometer"]
        self.parts = Running(
            age,
            age - table["undone"].to_numpy(float),
            table["period"].to_numpy(float),
            odometer.to_numpy(float),
            vehicle,
            kind,
            later,
            stretch * self._factors,
            np.zeros((size, 0)) if lives is None else lives,
            read_as,
            table["tread"].fillna(0).to_numpy(int) if "tread" in table else np.zeros(size, dtype=int),
            table["held"].to_numpy(float) if "held" in table else np.zeros(size),
        )

    def _later(self, stretch: Array) -> Array:
        """The best age is found for a few stretches of life, and the rest lie between those."""
        case, levels = self.case, np.unique(stretch)
        if self.family.kind not in ("age", "inspect") or isinstance(self.policy, Habit) or self.age == math.inf:
            return np.zeros(len(stretch))
        levels = levels if len(levels) <= _MOST_SOLVED else np.geomspace(levels[0], levels[-1], _MOST_SOLVED)
        best = (self.family.best(case.having(lifetime=Stretched(case.lifetime, level))) for level in levels.tolist())
        ages = np.array([policy.planned_age if policy else math.inf for policy in best])
        own = np.exp(np.interp(np.log(stretch), np.log(levels), np.log(np.minimum(ages, 1e300))))
        return np.where(own > 1.000001 * ages[ages < math.inf].max(initial=0), np.inf, own) - self.policy.planned_age

    @cached_property
    def planned_ages(self) -> Array:
        """At which each part comes off unless it fails first; infinite if that goes by its readings."""
        parts, policy = self.parts, self.policy
        if isinstance(policy, Habit):
            return policy.age_at(0.5, parts.age)
        unread = Part(parts.odometer - parts.age, parts.position, parts.age * 0 + math.inf, parts.age * 0 + 0.5)
        own_age = policy.by_position[parts.position] if isinstance(policy, Ages) else policy.planned_age
        if policy.reads_wear or not policy.period:
            is_plain = not policy.reads_wear and policy.planned_age == math.inf
            own = policy.due(Part(parts.age * 0, parts.position)) if is_plain else own_age
            return own + parts.later
        with np.errstate(invalid="ignore"):
            at_a_stop = due_at(policy, unread, parts.later, parts.odometer) - unread.fitted
        is_late = at_a_stop - policy.period >= own_age + parts.later  # it has missed its stop
        return np.where(np.isnan(at_a_stop) | is_late, own_age + parts.later, at_a_stop)

    def lives_in(self, use: Array) -> float:
        """About the most lives that a position goes through in this use."""
        stretch = self.parts.stretch
        ages = np.where(self.parts.later == 0, self.age, np.minimum(self.policy.planned_age + self.parts.later, 1e300))
        return float(np.max(use / stretch / self.case.lifetime.limited_moment(1, ages / stretch)))

    def of_new_parts(self, count: int) -> "Projection":
        """So many typical ones, just fitted at a stop."""
        new = copy(self)
        vars(new).pop("planned_ages", None)
        typical, zeros = np.full(count, np.argsort(self.parts.stretch)[len(self.counts) // 2]), np.zeros(count)
        new.parts, new.pulled_at = self.parts.take(typical), self.pulled_at[typical]
        lives, lifetime = new.parts.wear_lives, self.case.lifetime
        if lives.size:
            wear = lifetime.modes["wear"] if isinstance(lifetime, Competing) else lifetime
            lives = np.outer(new.parts.stretch, wear.quantile(SHARES))
        new.parts = replace(new.parts, age=zeros, virtual=zeros, odometer=zeros, wear_lives=lives)
        return new

    @property
    def is_alike(self) -> bool:
        """Whether age is all that tells the parts apart."""
        parts = self.parts
        is_own = parts.wear_lives.size or parts.held.any() or any(position.lifetime for position in self.kinds)
        return bool(not is_own and (parts.stretch == 1).all())

    def by_lifetime(self, function: Callable[[Lifetime, Array], Array], ages: Array) -> Array:
        """Of each part's lifetime at its row of ages."""
        ages = (ages.T / self.parts.stretch).T
        found = np.array(function(self.case.lifetime, ages), dtype=float)
        for place, kind in enumerate(self.kinds):
            if kind.lifetime:
                found[self.parts.position == place] = function(kind.lifetime, ages[self.parts.position == place])
        return found

    @cached_property
    def plausible(self) -> Array:
        """Which of the plausible processes are so for these very vehicles, as opposed to others like them.

        Where vehicles differ, the doubt about a fit is mostly about which ones happened to be watched. Theirs is the
        future that is asked for, so a process counts as far as it would have given the failures that they had.
        """
        case, drawn = self.case, self.case.plausible_processes[:1000]
        history, all_of_them = case.history, np.arange(len(drawn))
        if not (history and case.has_lives and history.vehicles) or history.lives.has_intervals:
            return all_of_them
        if case.repair_fit and case.scenario.repair.q != 1:  # its lives hold for the estimate of q alone
            return all_of_them
        lives = history.lives.take(evenly_chosen(history.lives.count, min(history.lives.units, 2000)))
        ages = np.array([lives.lower, lives.entry])
        with np.errstate(all="ignore"):
            exposures = [
                np.diff(lifetime.cumulative_hazard(ages), axis=0).sum()
                for lifetime in (case.lifetime, *case.plausible[:1000])
            ]
            off = np.nan_to_num(np.log(np.divide(exposures[1:], exposures[0])), nan=99, posinf=99, neginf=-99)
        chance, doubt = 1.5 / max(history.lives.failures, 1), (np.diff(np.quantile(off, [0.25, 0.75]))[0] / 1.35) ** 2
        weights = np.exp(-(off**2) / 2 * max(1 / chance - 1 / max(doubt, 1e-12), 0.05 / chance))
        if not weights.sum() > 10:
            return all_of_them
        return np.random.default_rng(case.seed).permutation(evenly_chosen(weights, len(drawn)))

    def played(
        self,
        objectives: Callable[[Scenario], list[Objective]],
        pace: Array,
        periods: int,
        draws: int,
        kinds: int,
        most: int,
        last_lives: int | None = None,
        is_open_ended: bool = False,
    ) -> Played:
        """As `play` gives it, under up to so many `kinds` of plausible lifetime, or with none under the estimate.

        At `most` so many evenly spaced parts stand for all; chance then matters little beside doubt.
        """
        case, total, rng = self.case, int(self.counts.sum()), np.random.default_rng(self.case.seed)
        chosen, steps = evenly_chosen(self.counts, min(total, most)), round(20 * self.lives_in(pace)) + 50
        parts, found = replace(self.parts, pace=pace).take(chosen), []
        dealt = rng.permutation(len(chosen)) // case.positions
        parts = replace(parts, vehicle=np.where(parts.vehicle < 0, dealt, pd.factorize(parts.vehicle)[0]))
        if not isinstance(self.policy, Repair):  # a part that is no longer repaired is as worn as its repairs left it
            parts = replace(parts, age=parts.virtual)
        places = self.plausible[:kinds].tolist() if kinds else [-1]
        lifetimes = np.array([place if position.lifetime else -1 for place, position in enumerate(self.kinds)])[
            parts.position
        ]

        processes = (
            [case.plausible_processes[place] for place in places]
            if kinds
            else [case.scenario.repair.process(case.lifetime)]
        )
        # Draws that differ in nothing but the lifetime are played together, which is much quicker.
        is_alike = (
            not (case.inputs or self._offsets.size)
            and len({(process.q, process.of_whole_age) for process in processes}) == 1
        )
        size, count = len(places) if is_alike else 1, draws // len(places) or 1
        with progress.task("Planning", len(places)) as advance:
            for first in range(0, len(places), size):
                scenario, process = case.scenario_at(places[first] + 1), processes[first]
                slopes = self._slopes[1 + places[first] % (len(self._slopes) - 1) if kinds else 0]
                stretched = replace(parts, stretch=np.exp(self._offsets[chosen] @ slopes) * self._factors[chosen])
                how, by_kind = (count * size, rng, steps, scenario.casing, last_lives, is_open_ended), []
                for kind in np.unique(lifetimes).tolist():
                    stated = self.kinds[kind].lifetime if kind >= 0 else None
                    lives = [stated] if stated else [own.lifetime for own in processes[first : first + size]]
                    own, repair = stretched.take(np.flatnonzero(lifetimes == kind)), (process.q, process.of_whole_age)
                    by_kind.append(
                        vars(play(lives, repair, objectives(scenario), own, self.policy, periods, *how)).values()
                    )
                found.append([sum(values) for values in zip(*by_kind, strict=True)])
                advance(size)
        return Played(*(np.concatenate(batches) * total / len(chosen) for batches in zip(*found, strict=True)))

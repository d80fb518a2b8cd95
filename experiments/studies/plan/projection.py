"""The running parts under a rule: when each is due, and what the coming periods take."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.product_limit import Interval
from analytic.lifetimes import Stretched
from analytic.numerics import Array, evenly_chosen, quiet
from analytic.objective import Objective
from experiments.advice.case import Case
from experiments.advice.rules import AGE, family_of
from experiments.running import progress
from sim.habits import Habit
from sim.outlook import Running, due_at, play
from sim.policies import Ages, Depth, Part, Policy, Repair

SHARES = (np.arange(200) + 0.5) / 200
_MOST_PARTS_DRAWN, _MOST_LIVES_A_DRAW, _MOST_SOLVED = 100_000, 2_000_000, 25


class Projection:
    """`is_own` says that the policy is an optimum, so that each part gets the one for its own covariates."""

    def __init__(self, case: Case, table: pd.DataFrame, policy: Policy, is_own: bool = False) -> None:
        if not policy.vectorized or isinstance(policy, Ages):
            raise InputError(f"a plan cannot follow {policy.label}; for an age at each position, add --by position")
        self.case, self.counts, size = case, table["count"].to_numpy(float), len(table)
        self.family = family_of(policy) or AGE
        self.policy = policy.read_with(case.scenario.wear) if isinstance(policy, Depth) else policy
        self.age = self.family.age(case, policy)
        no_conditions: tuple[Array, Array] = np.zeros((size, 0)), np.zeros((2, 0))
        self._offsets, self._slopes = case.fit.conditions(table.index) if case.fit else no_conditions
        stretch, age = np.exp(self._offsets @ self._slopes[0]), table["age"].to_numpy(float)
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
            np.zeros(size, dtype=int),
            self._later(stretch) if is_own and np.ptp(stretch) + abs(stretch[0] - 1) else np.zeros(size),
            stretch,
            np.zeros((size, 0)) if lives is None else lives,
            read_as,
            table["tread"].to_numpy(int) if "tread" in table else np.zeros(size, dtype=int),
        )

    def _later(self, stretch: Array) -> Array:
        """The best age is found for a few stretches of life, and the rest lie between those."""
        case, levels = self.case, np.unique(stretch)
        if self.family.kind not in ("age", "inspect") or isinstance(self.policy, Habit) or self.age == math.inf:
            return np.zeros(len(stretch))
        levels = levels if len(levels) <= _MOST_SOLVED else np.geomspace(levels[0], levels[-1], _MOST_SOLVED)
        best = (self.family.best(case.having(lifetime=Stretched(case.lifetime, each))) for each in levels.tolist())
        ages = np.array([each.planned_age if each else math.inf for each in best])
        own = np.exp(np.interp(np.log(stretch), np.log(levels), np.log(np.minimum(ages, 1e300))))
        return np.where(own > 1.000001 * ages[ages < math.inf].max(initial=0), np.inf, own) - self.policy.planned_age

    @property
    def planned_ages(self) -> Array:
        """At which each part comes off unless it fails first; infinite if that goes by its readings."""
        parts, policy = self.parts, self.policy
        if isinstance(policy, Habit):
            return policy.age_at(0.5, parts.age)
        unread = Part(parts.odometer - parts.age, parts.position, parts.age * 0 + math.inf, parts.age * 0 + 0.5)
        if policy.reads_wear or not policy.period:
            is_plain = not policy.reads_wear and policy.planned_age == math.inf
            own = policy.due(Part(parts.age * 0, parts.position)) if is_plain else policy.planned_age
            return own + parts.later
        with np.errstate(invalid="ignore"):
            at_a_stop = due_at(policy, unread, parts.later, parts.odometer) - unread.fitted
        is_late = at_a_stop - policy.period >= policy.planned_age + parts.later  # it has missed its stop
        return np.where(np.isnan(at_a_stop) | is_late, policy.planned_age + parts.later, at_a_stop)

    def lives_in(self, use: Array) -> float:
        """About the most lives that a position goes through in this use."""
        stretch = self.parts.stretch
        ages = np.where(self.parts.later == 0, self.age, np.minimum(self.policy.planned_age + self.parts.later, 1e300))
        return float(np.max(use / stretch / self.case.lifetime.limited_moment(1, ages / stretch)))

    def played(
        self, objectives: list[Objective], pace: Array, periods: int, draws: int, lives: float, kinds: int, most: int
    ) -> tuple[Array, Array]:
        """As `play` gives it, under up to so many `kinds` of plausible lifetime, or with none under the estimate.

        At `most` so many evenly spaced parts stand for all; chance then matters little beside doubt.
        """
        case, total, rng = self.case, int(self.counts.sum()), np.random.default_rng(self.case.seed)
        chosen = evenly_chosen(self.counts, min(total, most))
        parts, found = replace(self.parts, pace=pace).take(chosen), []
        dealt = rng.permutation(len(chosen)) // case.positions
        parts = replace(parts, vehicle=np.where(parts.vehicle < 0, dealt, pd.factorize(parts.vehicle)[0]))
        if not isinstance(self.policy, Repair):  # a part that is no longer repaired is as worn as its repairs left it
            parts = replace(parts, age=parts.virtual)
        processes = case.plausible_processes[:kinds] or [case.scenario.repair.process(case.lifetime)]
        with progress.task("Planning", len(processes)) as advance:
            for place, each in enumerate(processes):
                slopes = self._slopes[1 + place % (len(self._slopes) - 1) if kinds else 0]
                own, count = replace(parts, stretch=np.exp(self._offsets[chosen] @ slopes)), draws // len(processes)
                steps = round(20 * lives / periods) + 50
                playing = (
                    own,
                    self.policy,
                    each.q,
                    periods,
                    count or 1,
                    rng,
                    steps,
                    case.scenario.casing,
                    each.of_whole_age,
                )
                found.append(play(each.lifetime, objectives, *playing))
                advance()
        yearly, present = (np.concatenate(each) * total / len(chosen) for each in zip(*found, strict=True))
        return yearly, present

    @quiet
    def demand(self, most_draws: int = 4000) -> Array:
        """A row of spares and failures for each time that the coming period is played out."""
        lives, size = self.lives_in(self.parts.pace), min(int(self.counts.sum()), _MOST_PARTS_DRAWN)
        if lives > 200 or size * lives > _MOST_LIVES_A_DRAW:
            raise InputError(
                f"the period spans {lives:,.0f} lives of each part, too many for a plan; shorten it, or use simulate"
            )
        draws = int(np.clip(2e7 / (size * (1 + lives) + 500 * lives), 100, most_draws))
        planned, failed = self.played([], self.parts.pace, 1, draws, lives, min(draws, 1000), size)[0][:, 0].T
        return np.column_stack([planned + failed * (not isinstance(self.policy, Repair)), failed])


def predicted(draws: Array) -> tuple[Interval, Interval]:
    """Spares and failures, with intervals that hold both chance and doubt."""
    spares, failures = (
        Interval(float(column.mean()), math.floor(np.quantile(column, 0.025)), math.ceil(np.quantile(column, 0.975)))
        for column in draws.T
    )
    return spares, failures

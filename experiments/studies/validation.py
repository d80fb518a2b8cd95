"""Puts a solution on trial in the simulated fleet: its rates, its savings and its trade-off."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from analytic.rates import MODELS, Model
from experiments.formatting import age_text, number, percent, plus_minus, rate_unit
from experiments.running.comparison import Comparison, seconds_for
from experiments.running.runner import Runner
from experiments.studies.case import Case
from experiments.studies.decision import policy_at, tidy
from experiments.studies.simulate import DEFAULT_REPLICATIONS, Simulation, simulation_of
from experiments.studies.solve import Solution
from experiments.studies.verdicts import TOLERANCE, Judge, Outcome, Verdict, at_stake, prediction, why_rejected
from sim.estimates import Estimate
from sim.world import plan, require_affordable

_SAME_AGE = 5e-4
_EXTRA_SECONDS = 15


@dataclass(frozen=True)
class Check:
    """One claim of the solution and what the simulation made of it, with a sentence that says so."""

    subject: str
    verdict: Outcome
    explanation: str


@dataclass(frozen=True, eq=False)
class Validation:
    simulation: Simulation
    recommended: int
    """The place of the recommended age among the simulated policies."""
    checks: list[Check]
    convergence: dict[int, Estimate]
    """The main objective's rate at the recommended age, after so many replications."""


def ages_to_simulate(solution: Solution) -> list[float | None]:
    """Running to failure, the recommendation, each optimum, points along the front, and ages around them."""
    optima = [models[model].age for model in MODELS for models in solution.optima.values()]
    front = [point.age for point in solution.pareto if point.age]
    along = np.quantile(front, [1 / 3, 2 / 3]).tolist() if len(front) > 3 else []
    wanted = [age for age in (solution.decision.age, *optima, *along) if age]
    if wanted:
        around = [0.88 * min(wanted), *([] if along else [1.15 * max(wanted)])]
    else:
        around = solution.case.lifetime.quantile(np.array([0.3, 0.6, 0.9])).tolist()
    low, high = solution.case.scenario.bounds.ages(solution.case.lifetime)
    ages: list[float] = []
    for age in [*wanted, *(age for age in around if low <= age <= high)]:
        if not any(abs(age / other - 1) < _SAME_AGE for other in ages):
            ages.append(age)
    return [None, *map(tidy, sorted(ages))]


def expected_seconds(case: Case) -> float:
    """About what `validate` will take on one core, before the ages are known. Refuses what is past a limit."""
    settings = case.scenario.simulation
    failing = plan(case.world(), policy_at(None), settings.engine or "simpy")
    require_affordable([failing], settings.replications or DEFAULT_REPLICATIONS)
    return 7 * (settings.replications or DEFAULT_REPLICATIONS) * seconds_for([failing])


def validate(solution: Solution, runner: Runner) -> Validation:
    return _Trial(solution, runner).run()


class _Trial:
    def __init__(self, solution: Solution, runner: Runner) -> None:
        self.solution, self.case, self.scenario = solution, solution.case, solution.case.scenario
        self.ages = ages_to_simulate(solution)
        self.policies = list(map(policy_at, self.ages))
        shortest = float(self.case.lifetime.limited_moment(1, self.ages[1] if len(self.ages) > 1 else math.inf))
        engine = self.scenario.simulation.engine or "simpy"
        self.comparison = Comparison(self.case.world(shortest), self.policies, self.case.seed, engine, runner)
        self.tally = self.comparison.tally
        self.pairs = [(place, name) for place in range(len(self.ages)) for name in self.scenario.objectives]

    @property
    def judge(self) -> Judge:
        return Judge(self.tally.replications, len(self.pairs) * len(MODELS))

    def place_of(self, age: float | None) -> int:
        if age is None:
            return 0
        return min(range(1, len(self.ages)), key=lambda place: abs((self.ages[place] or 0) - age))

    def run(self) -> Validation:
        recommended = self.place_of(self.solution.decision.age)
        convergence: dict[int, Estimate] = {}

        def trace() -> None:
            if self.tally.replications >= 1.05 * max(convergence, default=1):
                convergence[self.tally.replications] = self.tally.rate(recommended, self.scenario.main_objective)

        asked = self.scenario.simulation.replications
        self.comparison.run_to(asked or DEFAULT_REPLICATIONS, trace)
        if not asked:  # a little more work is better than an inconclusive answer
            budget = self.comparison.replications_within(_EXTRA_SECONDS, DEFAULT_REPLICATIONS, 10_000)
            self.comparison.run_to_precision(self._needed_precision, budget, trace)
        verdicts = {model: self._verdicts(model) for model in MODELS}
        checks = [
            self._exact_model(verdicts["exact"]),
            *self._published_model(verdicts),
            *map(self._saving, self.scenario.objectives),
            *self._trade_offs(),
        ]
        everything = [verdict for model in MODELS for verdict in verdicts[model]]
        return Validation(simulation_of(self.case, self.comparison, everything), recommended, checks, convergence)

    def _needed_precision(self) -> list[tuple[Estimate, float]]:
        targets = []
        for place, name in self.pairs:
            rate, predicted = self.tally.rate(place, name), prediction(self.scenario, self.policies[place], name) or 0.0
            widening = self.judge.margin(rate) / rate.half_width if rate.half_width else 1.0
            targets.append((rate, TOLERANCE * at_stake(self.scenario, name, predicted) / widening))
        return targets

    def _beaten(self, age: float | None, name: str) -> list[int]:
        """The simulated policies that clearly do better than this age, best first."""
        chosen = self.place_of(age)
        gains = {place: self.tally.difference(place, chosen, name) for place in range(len(self.ages))}
        return sorted(
            (place for place in gains if self.judge.sign(gains[place]) < 0), key=lambda place: gains[place].estimate
        )

    def _verdicts(self, model: Model) -> list[Verdict]:
        beaten = {name: bool(self._beaten(models[model].age, name)) for name, models in self.solution.optima.items()}
        judged = (
            self.judge.judge(self.scenario, self.policies[place], name, model, self.tally.rate(place, name))
            for place, name in self.pairs
        )
        return [
            replace(verdict, changes_decision=verdict.verdict == "rejected" and beaten[verdict.objective])
            for verdict in judged
            if verdict
        ]

    def _unit(self, name: str) -> str:
        return rate_unit(self.scenario, name)

    def _age(self, age: float | None) -> str:
        return age_text(age, self.scenario.age_unit)

    def _exact_model(self, verdicts: list[Verdict]) -> Check:
        rejected = [verdict for verdict in verdicts if verdict.verdict == "rejected"]
        unsure = sum(verdict.verdict == "inconclusive" for verdict in verdicts)
        if not rejected and not unsure:
            worst = percent(max(abs(verdict.relative_gap) for verdict in verdicts), 1)
            return Check("exact model", "confirmed", f"All {len(verdicts)} predictions hold, to within {worst}.")
        if not rejected:
            text = f"No prediction is rejected, but {unsure} of {len(verdicts)} need more --replications to confirm."
            return Check("exact model", "inconclusive", text)
        worst = percent(max(abs(verdict.relative_gap) for verdict in rejected))
        cause = why_rejected(self.scenario)
        name = self.scenario.main_objective
        better = self._beaten(self.solution.optima[name]["exact"].age, name)
        effect = (
            f"It changes the decision: replacing {self._when(self.ages[better[0]])} gives a lower {name}."
            if better
            else f"It does not change the decision: no simulated age gives a lower {name}."
        )
        text = f"{len(rejected)} of {len(verdicts)} predictions are off, by up to {worst}. {cause} {effect}"
        return Check("exact model", "rejected", text)

    def _when(self, age: float | None) -> str:
        return f"at {self._age(age)}" if age else "only at failure"

    def _published_model(self, verdicts: dict[Model, list[Verdict]]) -> list[Check]:
        """One sentence for each objective in which the published formula fails where the exact one holds."""
        checks = []
        for name, models in self.solution.optima.items():
            failing = [
                (place, published)
                for (place, _), exact, published in zip(
                    self.pairs, verdicts["exact"], verdicts["published"], strict=True
                )
                if published.objective == name and published.verdict == "rejected" and exact.verdict != "rejected"
            ]
            if not failing:
                continue
            own, true = models["published"].age, models["exact"].age
            place, verdict = next((pair for pair in failing if pair[0] == self.place_of(own)), failing[0])
            moved = "That does not move the best age."
            if self.place_of(own) != self.place_of(true):
                kept = name != self.scenario.main_objective and self.solution.decision.age == self.solution.main.age
                moved = f"The true optimum is {self._when(true)}, not {self._when(own)}"
                moved += "; the recommendation stands." if kept else "."
            text = (
                f"Replacing {self._when(self.ages[place])}, it is {number(abs(verdict.gap), 2)} {self._unit(name)} "
                f"too {'high' if verdict.gap > 0 else 'low'} ({percent(abs(verdict.relative_gap))}), "
                "because it charges the use of an average life, while a fleet pays the average over lives that vary. "
                f"{moved}"
            )
            checks.append(Check(f"published {name} formula", "rejected", text))
        return checks

    def _saving(self, name: str) -> Check:
        best = self.solution.optima[name]["exact"]
        if best.age is None:
            better = self._beaten(None, name)
            if better:
                text = f"Replacing {self._when(self.ages[better[0]])} beats running to failure after all."
                return Check(f"{name} saving", "rejected", text)
            worse = any(self.judge.sign(self.tally.difference(place, 0, name)) > 0 for place in range(len(self.ages)))
            text = f"No simulated age beats running to failure on {name}."
            return Check(f"no {name} saving", "confirmed" if worse else "inconclusive", text)
        saving = self.tally.difference(0, self.place_of(best.age), name)
        sign = self.judge.sign(saving) * (1 if best.saving > 0 else -1)
        text = (
            f"Replacing at {self._age(best.age)} saves {plus_minus(saving)} {self._unit(name)}; "
            f"the model says {number(best.saving, 3)}."
        )
        return Check(f"{name} saving", _OUTCOME_OF_SIGN[sign], text)

    def _trade_offs(self) -> list[Check]:
        """Each of two optima should beat the other on its own objective."""
        checks = []
        for first, second in combinations(self.scenario.objectives, 2):
            ages = [self.solution.optima[name]["exact"].age for name in (first, second)]
            one, other = map(self.place_of, ages)
            if one == other:
                continue
            dearer, cleaner = self.tally.difference(other, one, first), self.tally.difference(one, other, second)
            text = (
                f"Replacing {self._when(ages[1])} instead of {self._when(ages[0])} adds {plus_minus(dearer)} "
                f"{self._unit(first)} and saves {plus_minus(cleaner)} {self._unit(second)}."
            )
            sign = min(self.judge.sign(dearer), self.judge.sign(cleaner))
            checks.append(Check(f"{first}–{second} trade-off", _OUTCOME_OF_SIGN[sign], text))
        return checks


_OUTCOME_OF_SIGN: dict[int, Outcome] = {1: "confirmed", 0: "inconclusive", -1: "rejected"}

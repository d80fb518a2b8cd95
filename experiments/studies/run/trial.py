"""A solution's ages in the simulated fleet, replicated until its predictions can be judged."""

import math
from dataclasses import replace

from analytic.rates import MODELS, Model
from experiments.advice.case import DEFAULT_REPLICATIONS
from experiments.advice.decision import at_stake, policy_at
from experiments.running.comparison import Comparison
from experiments.running.runner import Runner
from experiments.studies.shared.verdicts import TOLERANCE, Judge, Verdict, judge_of, prediction
from experiments.studies.solve.result import Solution, ages_to_simulate
from sim.estimates import Estimate

_EXTRA_SECONDS = 15
_BEYOND_DOUBT = 1.5
"""A prediction that is off by so many margins stays rejected, however long the simulation goes on."""


class Trial:
    def __init__(self, solution: Solution, runner: Runner) -> None:
        self.solution, self.case, self.scenario = solution, solution.case, solution.case.scenario
        self.ages = ages_to_simulate(solution)
        self.policies = list(map(policy_at, self.ages))
        shortest = float(self.case.lifetime.limited_moment(1, self.ages[1] if len(self.ages) > 1 else math.inf))
        # SimPy is the witness of the advice, of its rivals and of the trade-off. The rest may run on any engine.
        optima = [models["exact"].age for models in solution.optima.values()]
        claims = {0, *map(self.place_of, [solution.decision.age, *optima])}
        engines = [
            self.scenario.simulation.engine or ("simpy" if place in claims else "auto")
            for place in range(len(self.ages))
        ]
        self.comparison = Comparison(self.case.world(shortest), self.policies, self.case.seed, engines, runner)
        self.tally = self.comparison.tally
        self.pairs = [(place, name) for place in range(len(self.ages)) for name in self.scenario.objectives]

    @property
    def judge(self) -> Judge:
        return judge_of(self.tally, len(self.ages), len(self.pairs) * len(MODELS))

    def place_of(self, age: float | None) -> int:
        if age is None:
            return 0
        return min(range(1, len(self.ages)), key=lambda place: abs((self.ages[place] or 0) - age))

    def run(self) -> dict[int, Estimate]:
        """Returns the main objective's rate at the recommended age, by replications."""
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
        return convergence

    def _needed_precision(self) -> list[tuple[Estimate, float]]:
        targets = []
        for place, name in self.pairs:
            rate, predicted = self.tally.rate(place, name), prediction(self.scenario, self.policies[place], name) or 0.0
            if abs(predicted - rate.estimate) > _BEYOND_DOUBT * self.judge.margin(rate):
                continue
            widening = self.judge.margin(rate) / rate.half_width if rate.half_width else 1.0
            targets.append((rate, TOLERANCE * at_stake(self.scenario, name, predicted) / widening))
        return targets

    def beaten(self, age: float | None, name: str) -> list[int]:
        """The simulated policies that clearly do better than this age, best first."""
        chosen = self.place_of(age)
        gains = {place: self.tally.difference(place, chosen, name) for place in range(len(self.ages))}
        return sorted(
            (place for place in gains if self.judge.sign(gains[place]) < 0), key=lambda place: gains[place].estimate
        )

    def verdicts(self, model: Model) -> list[Verdict]:
        beaten = {name: bool(self.beaten(models[model].age, name)) for name, models in self.solution.optima.items()}
        judged = (
            self.judge.judge(self.scenario, self.policies[place], name, model, self.tally.rate(place, name))
            for place, name in self.pairs
        )
        return [
            replace(verdict, changes_decision=verdict.verdict == "rejected" and beaten[verdict.objective])
            for verdict in judged
            if verdict
        ]

"""Is the advice good when the record is not what a plain fit assumes, and are the checks quiet when it is?"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from experiments.advice.advising import Advice, advise
from experiments.advice.evidence import COSTLY
from experiments.advice.examining import case_of
from experiments.benchmarks.flawed_worlds import CLEAN, FLAWED, Fleet
from experiments.benchmarks.timing import Row
from experiments.inputs.scenario import load_scenario
from experiments.parts.fitting import group_models
from experiments.running.runner import Runner, Task
from experiments.studies.fit.groups import usable
from experiments.studies.shared.opening import opened

WORLDS, RECORDS = CLEAN | FLAWED, 200
MEASURES = ("dearer than today", "excess", "strong", "strong and costly", "raised")


def _advised(fleet: Fleet, seed: int) -> tuple[Advice, str]:
    """Of groups, for the likeliest best. A question of the reader's gets its true answer, if the world has one."""
    scenario = load_scenario(fleet.scenario, {"simulation.seed": seed, "fit.resamples": 200})
    settled, history = opened(scenario, fleet.record)
    if history and history.questions and fleet.answers:
        answers = {f"history.{key}": value for key, value in fleet.answers.items()}
        settled, history = opened(scenario.with_values(answers), fleet.record)
    if not (history and history.has_groups):
        return advise(case_of(settled, history)), ""
    models = group_models(history, settled.fit, seed)
    found = [
        (advise(case_of(settled, own, fit=partial(usable, models[name]))), name)
        for name, own in history.groups().items()
    ]
    return min(found, key=lambda advised: advised[0].rule.score)


def trial(name: str, seed: int) -> list[float]:
    fleet = WORLDS[name](np.random.default_rng([seed, list(WORLDS).index(name)]))
    advice, group = _advised(fleet, seed)
    rate, is_strong = fleet.rate(advice.rule.policy, advice.rule.retreads, group), advice.trust == "strong"
    excess, is_raised = max(rate / fleet.best - 1, 0), any(check.outcome == "failed" for check in advice.checks)
    return [rate > 1.03 * fleet.today, excess, is_strong, is_strong and excess > COSTLY, is_raised]


def flaws() -> Iterator[Row]:
    with Runner(None) as runner:
        for name in WORLDS:
            rows = list(runner.results(Task("", partial(trial, name), (seed,)) for seed in range(RECORDS)))
            found = dict(zip(MEASURES, np.mean(rows, axis=0).tolist(), strict=True))
            met = found["dearer than today"] <= 0.05 and found["excess"] <= 0.1 and found["strong and costly"] <= 0.03
            target = "dearer ≤ 5%; excess ≤ 10%; strong and costly ≤ 3%"
            if name in CLEAN:
                met, target = met and found["raised"] <= 0.1, f"{target}; raised ≤ 10%"
            if name == "clean, under an age rule":
                met, target = met and found["strong"] >= 0.7, f"{target}; strong ≥ 70%"
            yield Row(f"Advice, {name}", ", ".join(f"{key} {value:.1%}" for key, value in found.items()), target, met)

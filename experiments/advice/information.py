"""What it is worth to know more before choosing: everything (EVPI), one input (EVPPI), or a trial's result (EVSI)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import softmax

from analytic.numerics import Array, quiet
from experiments.advice.case import Case
from experiments.advice.choice import Choice
from experiments.advice.decision import score
from experiments.advice.doubted import effects
from experiments.advice.pricing import Rule, at_age, by_formula
from experiments.advice.rules import AGE, family_of
from experiments.advice.rules.age import is_alike, shared_prospects
from experiments.inputs.settings import Trial
from sim.policies import Age, RunToFailure

_SETTINGS, _WIDE = (0.8, 0.92, 1.08, 1.25), (0.4, 0.6, 1.6, 2.2)
_BINS = 12


@dataclass(frozen=True)
class TrialWorth:
    """Of leaving so many `parts` on until they fail or reach `age`. `cost` is what that adds, once."""

    parts: int
    age: float | None
    worth: float
    cost: float


@dataclass(frozen=True)
class Information:
    """By how much the rate that decides is expected to fall. `inputs` has the dotted keys in doubt, and "lifetime"."""

    perfect: float
    inputs: dict[str, float]
    trial: TrialWorth | None = None

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"worth": self.inputs | {"everything": self.perfect}})


def _options(choice: Choice) -> tuple[list[Case], list[Rule]]:
    """The cases in which every age is an option, and the other rules, with settings around the best."""
    best = choice.likeliest
    has_ages = is_alike(best.case) and not (AGE.unavailable(best.case) or best.errors or best.case.keeps_pulls)
    rules = [rule for rule in choice.rules if not rule.objection]
    cases = list({rule.case.retreads: rule.case for rule in rules if rule.family is AGE}.values()) if has_ages else []
    rules = [rule for rule in rules if not (rule.case in cases and type(rule.policy) in (Age, RunToFailure))]
    if family_of(best.policy) and not best.errors and not (cases and best.family is AGE):
        factors = (*_SETTINGS, *_WIDE) if best.case.inputs or best.family is AGE else _SETTINGS
        settings = dict.fromkeys(best.family.varied(best.case, best.policy, factor) for factor in factors)
        rules += [
            varied
            for policy in settings
            if (varied := by_formula(best.case, policy)) and not best.family.objection(best.case, policy)
        ]
    return cases, rules


def _score(case: Case, shadow_prices: Mapping[str, float], rates: Mapping[str, Array]) -> Array:
    """What has a limit is charged at that limit's price, so that a rule is not free to exceed it."""
    return np.asarray(score(case.scenario, rates) + sum(price * rates[name] for name, price in shadow_prices.items()))


def _at_every_age(shadow_prices: Mapping[str, float], case: Case) -> Array:
    prospects = shared_prospects(case)
    rates = _score(
        case,
        shadow_prices,
        {name: prospects.rates(objective) for name, objective in case.scenario.formula_objectives.items()},
    )
    return np.asarray(rates[:, np.atleast_2d(prospects.allowed)[0] & (prospects.ages > 0)])


def _of_a_rule(shadow_prices: Mapping[str, float], rule: Rule, case: Case) -> Array:
    """It is set level with the rule's own rate, which may be finer, or simulated."""
    rates = rule.by_draw(case) + (np.array(list(rule.rates.values())) - rule.by_draw(rule.case)[0])
    return _score(case, shadow_prices, dict(zip(rule.rates, rates.T, strict=True)))[:, None]


def _worth(table: Array) -> float:
    """Of choosing a column for each row, over one for all."""
    return max(float(table.mean(axis=0).min() - table.min(axis=1).mean()), 0.0)


@quiet
def information(choice: Choice, ends_short: bool) -> Information:
    """`ends_short` says that the record does, so that a trial is worth pricing even if none is stated."""
    (cases, rules), prices = _options(choice), choice.shadow_prices
    sources = [(case, partial(_at_every_age, prices)) for case in cases] + [
        (rule.case, partial(_of_a_rule, prices, rule)) for rule in rules
    ]
    bases = [rates(case) for case, rates in sources]
    count, case = min(map(len, bases)), choice.likeliest.case
    by_input: dict[str, list[Array]] = {key: [] for key in case.inputs}
    everything = []
    for (own, rates), base in zip(sources, bases, strict=True):
        drawn = lives = base[1:count]
        for key, weights, gains in effects(own, rates, base):
            pairs = list(zip(weights[1:count].T[:, :, None], (gain[1:count] for gain in gains), strict=True))
            drawn = drawn + sum(weight * gain for weight, gain in pairs)
            by_input[key].append(lives.mean(axis=0) + sum(weight * gain.mean(axis=0) for weight, gain in pairs))
        everything.append(drawn)

    def joined(tables: list[Array]) -> Array:
        return np.nan_to_num(np.hstack(tables), nan=1e100, posinf=1e100)

    lives, perfect = joined([base[1:count] for base in bases]), _worth(joined(everything))
    inputs = {key: _worth(joined(tables)) for key, tables in by_input.items()}
    if case.fit or case.plausible[0] is not case.plausible[-1]:
        inputs["lifetime"] = _worth(lives)
    # Knowing all is worth no less than knowing a part, whatever the draws' noise.
    inputs = dict(sorted(inputs.items(), key=lambda pair: -pair[1]))
    perfect = max(perfect, *inputs.values())
    trial = case.scenario.trial or (Trial() if ends_short else None)
    is_open = trial and "lifetime" in inputs and not case.repair_fit
    return Information(perfect, inputs, _of_a_trial(choice.likeliest, trial, lives) if trial and is_open else None)


def _of_a_trial(rule: Rule, trial: Trial, rates: Array) -> TrialWorth:
    """Each plausible lifetime in turn is the truth. The others are weighed by its trial, and choose for it."""
    case, rng, end = rule.case, np.random.default_rng(rule.case.seed), trial.age or math.inf
    lifetimes, rates = case.plausible[: min(len(rates), 1000)], rates[:1000]
    spread = np.concatenate([lifetime.quantile((np.arange(8) + rng.random()) / 8) for lifetime in lifetimes[:100]])
    early = np.append(spread[spread < end], min(end, spread.max()))
    edges = np.unique(np.quantile(early, np.arange(1, _BINS + 1) / _BINS, method="inverted_cdf"))
    chances = np.diff([[0.0, *lifetime.failure_probability(edges), 1.0] for lifetime in lifetimes]).clip(1e-12)
    chances, gains = chances / chances.sum(axis=1, keepdims=True), []
    for _ in range(4):
        logs = rng.multinomial(trial.parts, chances) @ np.log(chances).T
        np.fill_diagonal(logs, -np.inf)
        chosen = (softmax(logs, axis=1) @ rates).argmin(axis=1)
        gains.append(rates.mean(axis=0).min() - rates[np.arange(len(rates)), chosen].mean())
    longer = at_age(case, end if trial.age else None)
    cost = trial.parts * float(case.lifetime.limited_moment(1, end)) * (longer.score - rule.score)
    return TrialWorth(trial.parts, trial.age, float(np.clip(np.mean(gains), 0, _worth(rates))), max(cost, 0.0))

"""What the record and the doubt in the lifetime say about a rule, in numbers."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtri

from analytic.fitting.product_limit import Interval
from analytic.numerics import Array
from analytic.repairs import RepairProspects
from experiments.advice.case import Case
from experiments.advice.decision import best_age_for, beyond_limits
from experiments.advice.pricing import Rule, at_age, by_formula, priced
from experiments.advice.rules import AGE, REPAIR, family_of
from experiments.advice.rules.repair import reach_of
from sim.policies import RunToFailure

Action: TypeAlias = Literal["replace", "run_to_failure", "undecided"]

COSTLY = 0.05
"""A decision that costs this much more than the best one is wrong."""
SURE = 0.96
MANY_OUTLIVE = 0.2
FEWEST_FAILURES = 5


@dataclass(frozen=True)
class Evidence:
    """For the main objective. None stands for a check that could not be made.

    confidence: the chance that the age beats running to failure, or that running to failure is not costly.
    risk: the chance that the decision costs over 5% more than the best one.
    record_ends: the age up to which the record's own curve holds. outliving: the share of parts that pass it.
    saving: on the recorded lives, over running to failure, or else over `record_ends` if few parts pass that.
    record_age, record_gain: the best age on the recorded lives, and the share by which it is cheaper there.
    held_out: whether the rates on held-out lives bear the predictions out.
    more_failures: about how many more would decide, if the estimate stays as it is.
    interim_age: an age within the record at which to replace meanwhile, if the best one lies beyond it.
    interim_confidence: the chance that this beats today's rule.
    is_unsure: whether the confidence, or the number of failures, is too low to act on.
    is_forced: whether a bound or another objective calls for the age, so that it need not save anything.
    rival_regret: what the rule costs extra under the process of repair that the record prefers to the fitted one.
    """

    action: Action
    confidence: float | None = None
    risk: float | None = None
    is_extrapolation: bool = False
    record_ends: float | None = None
    outliving: float | None = None
    saving: Interval | None = None
    record_age: float | None = None
    record_gain: Interval | None = None
    held_out: bool | None = None
    more_failures: int | None = None
    interim_age: float | None = None
    interim_confidence: float | None = None
    is_unsure: bool = False
    is_forced: bool = False
    rival_regret: float | None = None

    @property
    def is_contradicted(self) -> bool:
        """Whether the recorded lives, with no distribution assumed, clearly favour something else."""
        gain = self.record_gain
        return bool((self.saving and self.saving.high < 0) or (gain and gain.low > 0 and gain.estimate > 2 * COSTLY))


def weigh(rule: Rule, kept: Rule | None = None) -> Evidence:
    """`action` is the rule's own, before any check. `risk` is that of `kept`, if that stays in its place."""
    case, name, replaces = rule.case, rule.case.scenario.main_objective, rule.age < math.inf
    action: Action = "replace" if replaces else "run_to_failure"
    if not case.plausible:
        return Evidence(action)
    failing = at_age(case, None)
    quick = rule.family.regrets(case, rule.policy) if family_of(rule.policy) and not rule.errors else None
    regrets, pays = quick or _regrets(rule, failing)
    # A rule that was chosen with other objectives in mind gives some of this one up on purpose.
    given_up, regrets = regrets[0], regrets[1:]
    risk = float(np.mean(regrets > COSTLY + given_up))
    saves_nothing = (
        replaces and rule.family is not REPAIR and not rule.errors and rule.rates[name] >= failing.rates[name]
    )
    is_forced = bool(case.age_limits[1] < math.inf or saves_nothing or beyond_limits(case.scenario, failing.rates))
    confidence = 1.0 if is_forced else pays if replaces else 1 - risk
    if kept:
        count = min(len(regrets), len(extra := rule.gains(kept)[name]))
        risk = float(np.mean(regrets[:count] + (extra / rule.drawn[name][: len(extra)])[:count] > COSTLY + given_up))
    is_unsure = confidence < (SURE if replaces else 0.9) or bool(case.fit and case.fit.telling < FEWEST_FAILURES)
    found = Evidence(action, confidence, risk, is_unsure=is_unsure, is_forced=is_forced)
    if not case.has_lives:
        return found
    if case.by_position:
        found = _beside_positions(rule, found)
    else:
        found = _beside_repairs(rule, found) if rule.family is REPAIR else _beside_lives(rule, found, given_up)
    is_short = is_unsure and not found.is_extrapolation
    return replace(found, more_failures=_more_failures(case.recorded.lives.failures, confidence) if is_short else None)


def _regrets(rule: Rule, failing: Rule) -> tuple[Array, float]:
    """Against the best of a few other settings, by how the formula moves with each draw."""
    case, name, family = rule.case, rule.case.scenario.main_objective, rule.family
    own = by_formula(case, rule.policy) or at_age(case, rule.age)
    settings = dict.fromkeys(
        own.family.varied(case, own.policy, factor) for factor in (0.75, 0.92, 0.965, 1.035, 1.1, 1.3)
    )
    others = [other for policy in settings if (other := by_formula(case, policy)) and not other.objection]
    if not failing.objection:
        others.append(failing)

    def regret(other: Rule) -> Array:
        """A simulation has set this rule where it is, whatever the formula says of the estimate."""
        gain = np.append(own.rates[name] - other.rates[name], other.gains(own)[name][: family.draws])
        return gain - max(gain[0], 0) * bool(rule.errors)

    table = [regret(rule) for rule in (own, *others)]
    count = min(map(len, table))
    regrets = (
        np.max([values[:count] for values in table], axis=0) / np.append(rule.rates[name], rule.drawn[name])[:count]
    )
    never = priced([(case, RunToFailure())])[0] if rule.errors else failing
    return regrets, float(np.mean(rule.gains(never)[name] > 0))


def _beside_lives(rule: Rule, found: Evidence, given_up: float) -> Evidence:
    """The record prices ages, so another kind of rule is tried as the age at which it typically acts."""
    case, age, is_forced = rule.case, rule.age, found.is_forced
    pricer, objective = case.pricer, case.scenario.formula_objectives[case.scenario.main_objective]
    ends = pricer.empirical.last_age
    outliving = float(pricer.empirical.survival(ends))
    can_pay = objective.failure > 0 or objective.drifts
    is_extrapolation = age > ends if age < math.inf else outliving > MANY_OUTLIVE and can_pay
    saving = own_age = gain = None
    if age < ends and not is_forced and pricer.knows(age) and outliving <= MANY_OUTLIVE:
        saving = pricer.saving(objective, age, math.inf if not outliving else ends)
    fitted = (
        age if rule.family is AGE and not rule.errors else best_age_for(case.scenario, case.scenario.main_objective)
    )
    kept = pricer.between_ties(fitted or math.inf) if pricer.knows(fitted or math.inf) else ends
    if not is_forced and not is_extrapolation and not given_up > COSTLY and (own_age := pricer.best_age(objective)):
        cheaper, rate = pricer.saving(objective, own_age, kept), pricer.rate(objective, kept).estimate
        gain = Interval(cheaper.estimate / rate, cheaper.low / rate, cheaper.high / rate)
    if saving and saving.high < 0 and fitted != age:  # as a plain age it may well lose
        saving = None
    record = {"record_ends": ends, "outliving": outliving, "saving": saving, "record_age": own_age, "record_gain": gain}
    return replace(found, is_extrapolation=bool(is_extrapolation), **record)  # type: ignore[arg-type]


def _beside_positions(rule: Rule, found: Evidence) -> Evidence:
    """The pooled lives describe no position, so each is held against its own record."""
    for place, kind in enumerate(rule.case.kinds):
        age, fit = (
            rule.family.age(rule.case, rule.family.at_position(rule.policy, place)),
            rule.case.by_position.get(kind.name),
        )
        if fit and fit.history.lives.last_age < age < math.inf:
            return replace(found, is_extrapolation=True, record_ends=fit.history.lives.last_age)
    return found


def _beside_repairs(rule: Rule, found: Evidence) -> Evidence:
    case: Case = rule.case
    fit, scenario, ends, rival = case.repair_fit, case.scenario, reach_of(case), None
    if fit:
        objective = scenario.formula_objectives[scenario.main_objective]
        rivals = [
            process.process
            for process in fit.compared
            if process.model in set(fit.supported) - {"renewal", fit.settings.repair}
        ]
        own = RepairProspects.of(rivals, objective, rule.age, ends, scenario.bounds) if rivals else None
        rival = float(np.max(own.kept / own.lowest) - 1) if own else None
    is_beyond = ends < rule.age < math.inf and not found.is_forced
    return replace(found, is_extrapolation=is_beyond, record_ends=ends, rival_regret=rival)


def _more_failures(failures: int, confidence: float) -> int:
    """Doubt shrinks with the root of the failures. Where the odds are near even, that says little, so it is capped."""
    growth = min((ndtri(0.975) / max(ndtri(min(confidence, 0.95)), 0.1)) ** 2, 5)
    return max(5, int(float(f"{failures * (growth - 1):.1g}")))

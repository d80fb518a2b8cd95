"""What the record and the doubt in the lifetime say about a decision, in numbers."""

import math
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import ndtri

from analytic.fitting.product_limit import Interval
from analytic.prospects import Prospects
from experiments.advice.case import Case
from experiments.advice.decision import Decision, is_failure_in_effect
from experiments.parts.wear import WearFit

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

    @property
    def is_contradicted(self) -> bool:
        """Whether the recorded lives, with no distribution assumed, clearly favour something else."""
        gain = self.record_gain
        return bool((self.saving and self.saving.high < 0) or (gain and gain.low > 0 and gain.estimate > 2 * COSTLY))


def is_sure(confidence: float, replaces: object) -> bool:
    return confidence >= (SURE if replaces else 0.9)


def weigh(case: Case, decision: Decision, prospects: Prospects) -> Evidence:
    scenario, objective = case.scenario, case.scenario.formula_objectives[case.scenario.main_objective]
    age = None if is_failure_in_effect(scenario, decision) else decision.age
    action: Action = "replace" if age else "run_to_failure"
    if not case.plausible:
        return Evidence(action)
    regrets = prospects.regrets(objective, age)
    # An age that was chosen with other objectives in mind gives some of this one up on purpose.
    risk = float(np.mean(regrets[1:] > COSTLY + regrets[0]))
    is_forced = scenario.bounds.ages(case.lifetime)[1] < math.inf or (
        age and decision.savings[scenario.main_objective] <= 0
    )
    confidence = 1.0 if is_forced else prospects.uncertainty(objective, age).kept_pays if age else 1 - risk
    is_unsure = not is_sure(confidence, age)
    if case.history is None:
        return Evidence("undecided" if is_unsure else action, confidence, risk, is_unsure=is_unsure)

    if isinstance(case.fit, WearFit):
        is_unsure = is_unsure or int(case.history.readings.is_telling.sum()) < FEWEST_FAILURES
        is_open = is_unsure or case.history.reading.concerns
        return Evidence("undecided" if is_open else action, confidence, risk, is_unsure=bool(is_unsure))
    lives = case.history.lives
    is_unsure = is_unsure or lives.failures < FEWEST_FAILURES
    pricer = case.pricer
    ends = pricer.empirical.last_age
    outliving = float(pricer.empirical.survival(ends))
    can_pay = objective.failure > 0 or objective.drifts
    is_extrapolation = age > ends if age else outliving > MANY_OUTLIVE and can_pay
    kept, saving, own_age, gain = age or math.inf, None, None, None
    if age and not is_forced and pricer.knows(age) and outliving <= MANY_OUTLIVE and age < ends:
        saving = pricer.saving(objective, age, math.inf if not outliving else ends)
    priced = pricer.between_ties(kept) if pricer.knows(kept) else ends
    if not is_forced and not is_extrapolation and not regrets[0] > COSTLY and (own_age := pricer.best_age(objective)):
        cheaper, rate = pricer.saving(objective, own_age, priced), pricer.rate(objective, priced).estimate
        gain = Interval(cheaper.estimate / rate, cheaper.low / rate, cheaper.high / rate)
    more = _more_failures(lives.failures, confidence) if is_unsure and not is_extrapolation else None
    found = Evidence(action, confidence, risk, is_extrapolation, ends, outliving, saving, own_age, gain, None, more)
    is_open = is_unsure or is_extrapolation or found.is_contradicted or case.history.reading.concerns
    return replace(
        found,
        action="undecided" if is_open or case.is_no_renewal else action,
        is_unsure=is_unsure,
        is_forced=bool(is_forced),
    )


def _more_failures(failures: int, confidence: float) -> int:
    """Doubt shrinks with the root of the failures. Where the odds are near even, that says little, so it is capped."""
    growth = min((ndtri(0.975) / max(ndtri(min(confidence, 0.95)), 0.1)) ** 2, 5)
    return max(5, int(float(f"{failures * (growth - 1):.1g}")))

"""Repairing failures against replacing what fails."""

import math
from dataclasses import dataclass

from analytic.fitting.product_limit import Interval
from analytic.optimum import Optimum
from analytic.prospects import Prospects, limits
from analytic.repairs import best_repair
from experiments.advice.advising import Advice, Assessment
from experiments.advice.case import Case
from experiments.advice.evidence import Action
from experiments.advice.pricing import priced
from experiments.advice.rules import REPAIR
from experiments.advice.rules.age import age_rates
from experiments.advice.rules.repair import reach_of, repair_prospects
from sim.policies import Repair


@dataclass(frozen=True)
class Repairing:
    """The best age at which to replace a part whose failures are repaired; None if that never pays.

    saving: over the best age with failures replaced. Its limits, and `age_interval`, come from the doubt, if any.
    is_cheaper: None if the doubt leaves that open, or if it rests on ages that nothing is known of.
    """

    age: float | None
    rate: float
    age_interval: tuple[float, float] | None
    saving: Interval
    is_cheaper: bool | None
    is_extrapolation: bool


@dataclass(frozen=True)
class RepairEvidence:
    """For the age at which to replace a part whose failures are repaired; `risk` is as in `Evidence`.

    confidence: the chance that some age is worth replacing at, or that never replacing is not costly.
    rival_regret: what the age costs extra under the process that the record prefers, if it rejects the fitted one.
    """

    action: Action
    age: float | None
    confidence: float
    risk: float
    record_ends: float
    is_extrapolation: bool
    rival_regret: float | None


def repair_evidence(advice: Advice) -> RepairEvidence:
    choice = advice.choice
    rule = choice.of_kind(REPAIR) or priced([(choice.case, REPAIR.best(choice.case) or Repair(math.inf))])[0]
    found = (advice.assessment if rule.is_same(advice.assessment.rule) else Assessment(rule, choice.today)).evidence
    numbers = found.confidence or 0.0, found.risk or 0.0, reach_of(choice.case), found.is_extrapolation
    return RepairEvidence(found.action, rule.age if rule.age < math.inf else None, *numbers, found.rival_regret)


def repairing(case: Case, name: str, replacing: Optimum, prospects: Prospects) -> Repairing:
    scenario, objective = case.scenario, case.scenario.formula_objectives[name]
    best = best_repair(scenario.repair.process(case.lifetime), [(1.0, objective)], scenario.bounds)
    age, gain, ages = best.age or math.inf, replacing.rate - best.rate, None
    saving = Interval(gain, gain, gain)
    if case.plausible:
        drawn = repair_prospects(case, objective, age)
        gains = age_rates(case, prospects, name)[: len(drawn.kept), prospects.place_of(replacing.age)] - drawn.kept
        ages, saving = limits(drawn.ages[1:], age), Interval(gain, *limits(gains[1:], gain))
    known = reach_of(case)
    is_cheaper = False if saving.high <= 0 else True if saving.low > 0 and age <= known else None
    return Repairing(best.age, best.rate, ages, saving, is_cheaper, age > known)

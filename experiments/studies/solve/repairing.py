"""Repairing failures against replacing what fails."""

import math
from dataclasses import dataclass

from analytic.fitting.product_limit import Interval
from analytic.optimum import Optimum
from analytic.prospects import Prospects, limits
from analytic.repairs import optimal_repair
from experiments.advice.case import Case
from experiments.studies.shared.repair_evidence import repair_prospects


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


def repairing(case: Case, name: str, replacing: Optimum, prospects: Prospects) -> Repairing:
    scenario, objective = case.scenario, case.scenario.formula_objectives[name]
    best = optimal_repair(case.lifetime, objective, scenario.repair.q, scenario.bounds)
    age, gain, ages = best.age or math.inf, replacing.rate - best.rate, None
    saving = Interval(gain, gain, gain)
    if case.plausible:
        drawn = repair_prospects(case, objective, age)
        gains = prospects.rates(objective)[: len(drawn.kept), prospects.place_of(replacing.age)] - drawn.kept
        ages, saving = limits(drawn.ages[1:], age), Interval(gain, *limits(gains[1:], gain))
    curve = case.repair_fit.mean_number if case.repair_fit else None
    known = curve.known_until if curve else case.history.lives.last_age if case.history else math.inf
    is_cheaper = False if saving.high <= 0 else True if saving.low > 0 and age <= known else None
    return Repairing(best.age, best.rate, ages, saving, is_cheaper, age > known)

"""What a record of repairs says about the age at which to replace."""

import math
from dataclasses import dataclass

import numpy as np

from analytic.objective import Objective
from analytic.repairs import Process, RepairProspects
from experiments.advice.case import Case
from experiments.advice.decision import repair_policy
from experiments.advice.evidence import COSTLY, FEWEST_FAILURES, Action, is_sure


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


def weigh_repairs(case: Case) -> RepairEvidence:
    scenario, fit = case.scenario, case.repair_fit
    assert fit is not None and fit.mean_number is not None
    age, objective = repair_policy(scenario).age, scenario.formula_objectives[scenario.main_objective]
    prospects, ends = repair_prospects(case, objective, age), fit.mean_number.known_until
    regrets = prospects.kept / prospects.lowest - 1
    risk, replaces = float(np.mean(regrets[1:] > COSTLY + regrets[0])), age < math.inf
    is_forced = replaces and scenario.bounds.ages(case.lifetime)[1] == age
    confidence = float(np.mean(prospects.ages[1:] < math.inf)) if replaces else 1 - risk
    rival = None
    if scenario.fit.repair not in fit.supported:
        q = fit.compared[0].parameters["q"]
        found = RepairProspects.of([Process(fit.processes.fit(q).lifetime, q)], objective, age, ends, scenario.bounds)
        rival = float(found.kept[0] / found.lowest[0] - 1)
    is_beyond = ends < age < math.inf
    is_open = not is_sure(confidence, replaces) or is_beyond or (rival or 0) > COSTLY
    is_open = (is_open and not is_forced) or fit.history.lives.failures < FEWEST_FAILURES
    action: Action = "replace" if replaces else "run_to_failure"
    action = "undecided" if is_open or fit.history.reading.concerns else action
    return RepairEvidence(action, age if replaces else None, confidence, risk, ends, is_beyond, rival)


def repair_prospects(case: Case, objective: Objective, age: float) -> RepairProspects:
    """Under the process in use and then each plausible one, in the order of `case.plausible`."""
    q, fit, drawn = case.scenario.repair.q, case.repair_fit, case.plausible_processes
    reach = fit.mean_number.known_until if fit and fit.mean_number else 2 * case.lifetime.mean
    processes = [Process(case.lifetime, q), *drawn[: 400 if any(each.q < 1 for each in drawn) else 2000]]
    return RepairProspects.of(processes, objective, age, reach, case.scenario.bounds)

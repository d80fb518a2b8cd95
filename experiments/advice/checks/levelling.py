"""Do repairs work as the fitted model says? Under Kijima's second, failures level off and an overhaul may never pay."""

import math
from functools import partial

import numpy as np

from analytic.repairs import RepairProspects, best_repair
from experiments.advice.case import Case
from experiments.advice.checked import Checked, Sketch
from experiments.advice.rules.repair import reach_of
from experiments.parts.repairs import MODELS, fit_repairs

_MATTERS = 0.02


def levelling(case: Case) -> tuple[Checked, Case] | None:
    if (fit := case.repair_fit) is None or fit.mean_number is None:
        return None
    asked, best, scenario = str(fit.settings.repair), fit.compared[0], case.scenario
    found = partial(Checked, "process", f"The failures follow {MODELS[asked]}")
    if asked in fit.supported:
        rivals = [MODELS[name] for name in fit.supported if name != asked]
        return found(
            "passed", f"the record also allows {' and '.join(rivals)}" if rivals else "no other model fits"
        ), case
    objective, reach = scenario.formula_objectives[scenario.main_objective], reach_of(case)
    age = best_repair(scenario.repair.process(case.lifetime), [(1.0, objective)], scenario.bounds).age or math.inf
    other = RepairProspects.of([best.process], objective, age, reach, scenario.bounds)
    ages = np.linspace(0, reach, 60)
    lines = {
        MODELS[process.model]: (ages, process.process.mean_number(ages))
        for process in fit.compared
        if process.model in (asked, best.model)
    }
    recorded = ages[1:], np.array([fit.mean_number.at(age)[0] for age in ages[1:]])
    sketch = Sketch(f"Use since new ({scenario.age_unit})", "Mean number of failures", {"record": recorded}, lines)
    seen = f"the record clearly prefers {MODELS[best.model]}"
    if best.model == "renewal" or other.kept[0] < (1 + _MATTERS) * other.lowest[0]:
        return found(
            "failed", seen if best.model == "renewal" else f"{seen}, which gives much the same rule", None, sketch
        ), case
    settings = fit.settings.model_copy(update={"repair": best.model})
    better = case.with_fit(fit_repairs(fit.recorded, settings, fit.seed, fit.among))
    return found("failed", f"{seen} (--repair {best.model}), so the advice follows that", None, sketch), better

"""Whether a study that follows the optimum must say that this is only the likeliest age."""

from experiments.advice.case import Case
from experiments.advice.decision import decide
from experiments.advice.evidence import weigh
from experiments.studies.shared.repair_evidence import weigh_repairs

UNDECIDED = (
    "The record does not decide the age, so this rests only on the likeliest one. `wearout run` says why, and what to "
    "do meanwhile; --policy takes that rule."
)


def is_undecided(case: Case) -> bool:
    if case.fit is None:
        return False
    if case.repair_fit:
        return weigh_repairs(case).action == "undecided"
    decision = decide(case.scenario)
    return weigh(case, decision, case.prospects(decision.age)).action == "undecided"

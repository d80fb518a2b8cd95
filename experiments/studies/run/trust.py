"""How far a decision can be trusted, and why."""

from experiments.report.formatting import counted
from experiments.studies.backtest.result import Backtest
from experiments.studies.run.result import Validation
from experiments.studies.solve.result import Solution


def evidence(
    solution: Solution, validation: Validation, backtest: Backtest | None
) -> tuple[list[str], list[str], list[str]]:
    """What undermines the decision, what leaves it open, and what supports it."""
    case, name, age = solution.case, solution.case.scenario.main_objective, solution.decision.age
    weak, fair, good = [], [], []
    if case.history and (count := len(case.history.questions)):
        weak.append(f"{counted(count, 'question')} about the record {'is' if count == 1 else 'are'} not answered")
    if case.has_example_prices:
        weak.append("the prices are the example's")
    own = [each for each in validation.simulation.verdicts if each.model == "exact" and each.objective == name]
    saving = next(check for check in validation.checks if check.subject.removeprefix("no ") == f"{name} saving")
    if any(each.changes_decision for each in own) or saving.verdict == "rejected":
        weak.append("another age does better in the simulated fleet")
    elif saving.verdict == "inconclusive":
        fair.append("the simulation cannot tell the policies apart")
    elif validation.checks[0].verdict == "confirmed":
        good.append("an independent simulation confirms the model and the decision")
    else:
        fair.append("the simulation confirms the decision, but not every predicted rate")
    if case.fit is None or backtest is None:
        fair.append("the lifetime is taken as given, with no failure record to test it on")
        return weak, fair, good

    if case.fit.is_rejected:
        weak.append(f"the record rejects the {case.fit.distribution} distribution")
    if solution.is_beyond_the_data:
        weak.append("the age lies beyond the oldest part in the record")
    if (failures := case.fit.history.lives.failures) < 20:
        (weak if failures < 5 else fair).append(
            f"the record has {f'only {failures}' if failures else 'no'} failure{'s' * (failures != 1)}"
        )
    if doubt := solution.main.uncertainty:
        agree = doubt.kept_pays if age else 1 - doubt.pays
        claim = "this age beats running to failure" if age else "running to failure is best"
        (good if agree >= 0.95 else fair if agree >= 0.8 else weak).append(
            f"{claim} in {agree:.0%} of resampled records"
        )
    shown = [each.savings[name] for each in backtest.policies if age and each.age and abs(each.age / age - 1) < 1e-6]
    if shown and shown[0] is None:
        fair.append("the record alone cannot show the saving, as its oldest parts had not failed")
    elif shown and shown[0] and shown[0].low > 0:
        good.append("the saving shows on the recorded lives, with no distribution assumed")
    elif shown and shown[0]:
        (weak if shown[0].high < 0 else fair).append("the recorded lives alone do not show a clear saving")
    return weak, fair, good

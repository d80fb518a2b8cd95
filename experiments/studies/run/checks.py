"""What the trial found, a sentence for each claim."""

from itertools import combinations

from analytic.rates import Model
from experiments.report.formatting import age_text, number, objective_text, percent, plus_minus, rate_unit
from experiments.studies.run.result import Check
from experiments.studies.run.trial import Trial
from experiments.studies.shared.verdicts import Outcome, Verdict, why_rejected

_OUTCOME_OF_SIGN: dict[int, Outcome] = {1: "confirmed", 0: "inconclusive", -1: "rejected"}


def checks_of(trial: Trial, verdicts: dict[Model, list[Verdict]]) -> list[Check]:
    savings = (saving_check(trial, name) for name in trial.scenario.objectives)
    return [_exact_model(trial, verdicts["exact"]), *_published_model(trial, verdicts), *savings, *_trade_offs(trial)]


def _unit(trial: Trial, name: str) -> str:
    return rate_unit(trial.scenario, name)


def _age(trial: Trial, age: float | None) -> str:
    return age_text(age, trial.scenario.age_unit)


def _exact_model(trial: Trial, verdicts: list[Verdict]) -> Check:
    rejected = [verdict for verdict in verdicts if verdict.verdict == "rejected"]
    unsure = sum(verdict.verdict == "inconclusive" for verdict in verdicts)
    if not rejected and not unsure:
        worst = percent(max(abs(verdict.relative_gap) for verdict in verdicts), 1)
        return Check("exact model", "confirmed", f"All {len(verdicts)} predictions hold, to within {worst}.")
    if not rejected:
        text = f"No prediction is rejected, but {unsure} of {len(verdicts)} need more --replications to confirm."
        return Check("exact model", "inconclusive", text)
    worst = percent(max(abs(verdict.relative_gap) for verdict in rejected))
    cause = why_rejected(trial.scenario, rejected)
    name = trial.scenario.main_objective
    better = trial.beaten(trial.solution.optima[name]["exact"].age, name)
    effect = (
        f"It changes the decision: replacing {_when(trial, trial.ages[better[0]])} gives lower {objective_text(name)}."
        if better
        else f"It does not change the decision: no simulated age gives lower {objective_text(name)}."
    )
    text = f"{len(rejected)} of {len(verdicts)} predictions are off, by up to {worst}. {cause} {effect}"
    return Check("exact model", "rejected", text)


def _when(trial: Trial, age: float | None) -> str:
    return f"at {_age(trial, age)}" if age else "only at failure"


def _published_model(trial: Trial, verdicts: dict[Model, list[Verdict]]) -> list[Check]:
    """One sentence for each objective in which the published formula fails where the exact one holds."""
    checks = []
    for name, models in trial.solution.optima.items():
        failing = [
            (place, published)
            for (place, _), exact, published in zip(trial.pairs, verdicts["exact"], verdicts["published"], strict=True)
            if published.objective == name and published.verdict == "rejected" and exact.verdict != "rejected"
        ]
        if not failing:
            continue
        own, true = models["published"].age, models["exact"].age
        place, verdict = next((pair for pair in failing if pair[0] == trial.place_of(own)), failing[0])
        moved = "That does not move the best age."
        if trial.place_of(own) != trial.place_of(true):
            kept = name != trial.scenario.main_objective and trial.solution.decision.age == trial.solution.main.age
            moved = f"The true optimum is {_when(trial, true)}, not {_when(trial, own)}"
            moved += "; the recommendation stands." if kept else "."
        text = (
            f"Replacing {_when(trial, trial.ages[place])}, it is {number(abs(verdict.gap), 2)} {_unit(trial, name)} "
            f"too {'high' if verdict.gap > 0 else 'low'} ({percent(abs(verdict.relative_gap))}), "
            "because it charges the use of an average life, while a fleet pays the average over lives that vary. "
            f"{moved}"
        )
        checks.append(Check(f"published {name} formula", "rejected", text))
    return checks


def saving_check(trial: Trial, name: str) -> Check:
    best = trial.solution.optima[name]["exact"]
    if best.age is None:
        better = trial.beaten(None, name)
        if better:
            text = f"Replacing {_when(trial, trial.ages[better[0]])} beats running to failure after all."
            return Check(f"{name} saving", "rejected", text)
        worse = any(trial.judge.sign(trial.tally.difference(place, 0, name)) > 0 for place in range(len(trial.ages)))
        text = f"No simulated age beats running to failure on {objective_text(name)}."
        return Check(f"no {name} saving", "confirmed" if worse else "inconclusive", text)
    saving = trial.tally.difference(0, trial.place_of(best.age), name)
    sign = trial.judge.sign(saving) * (1 if best.saving > 0 else -1)
    text = (
        f"Replacing at {_age(trial, best.age)} saves {plus_minus(saving)} {_unit(trial, name)}; "
        f"the model says {number(best.saving, 3)}."
    )
    return Check(f"{name} saving", _OUTCOME_OF_SIGN[sign], text)


def _trade_offs(trial: Trial) -> list[Check]:
    """Each of two optima should beat the other on its own objective."""
    checks = []
    for first, second in combinations(trial.scenario.objectives, 2):
        ages = [trial.solution.optima[name]["exact"].age for name in (first, second)]
        one, other = map(trial.place_of, ages)
        if one == other:
            continue
        dearer, cleaner = trial.tally.difference(other, one, first), trial.tally.difference(one, other, second)
        text = (
            f"Replacing {_when(trial, ages[1])} instead of {_when(trial, ages[0])} adds {plus_minus(dearer)} "
            f"{_unit(trial, first)} and saves {plus_minus(cleaner)} {_unit(trial, second)}."
        )
        sign = min(trial.judge.sign(dearer), trial.judge.sign(cleaner))
        checks.append(Check(f"{first}–{second} trade-off", _OUTCOME_OF_SIGN[sign], text))
    return checks

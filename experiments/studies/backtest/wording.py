"""A backtest in words."""

from experiments.report.formatting import number, objective_text, rate_unit, replacing, with_range
from experiments.report.result import notes_for
from experiments.studies.backtest.result import Backtest
from experiments.studies.forecast.sections import held_text


@notes_for.register
def notes(result: Backtest) -> tuple[str, ...]:
    history, said = result.case.lived, list(result.case_notes)
    if history.lives.has_intervals:
        said.append("Failures known only to an interval were spread evenly across it for the backtest.")
    if (first := history.lives.entry.min()) > 0 and result.policies:
        said.append(f"No part was watched before age {number(first)}, so the backtest assumes that none fails earlier.")
    if not result.case.repair_fit and any(priced.repairs for priced in result.policies):
        said.append("repair:T is priced as if each recorded failure was repaired; if they were, add --repair.")
    return tuple(said)


def opening(backtest: Backtest) -> tuple[str, str]:
    """The headline and the lead."""
    scenario = backtest.case.scenario
    name, lead = scenario.main_objective, ""
    known = [(rate.estimate, place) for place, priced in enumerate(backtest.policies) if (rate := priced.rates[name])]
    headline = "The record is too short to price these policies"
    if not backtest.policies:
        headline = held_text(list(map(vars, backtest.past_forecasts)))
    if known:
        best = backtest.policies[min(known)[1]]
        among = "On the record" if len(known) == len(backtest.policies) else "Of those that the record can price"
        headline = f"{among}, {replacing(best.policy, scenario.age_unit)} has the lowest {objective_text(name)}"
        lead = f"It is {with_range(best.rates[name])} {rate_unit(scenario, name)}, with no distribution assumed."
        if saving := best.savings[name]:
            lead += f" Its saving over running to failure is {'clear' if saving.low > 0 else 'within chance'}."
    if advice := backtest.advice:
        lead += f" The advice{', meanwhile,' if advice.action == 'undecided' else ''} is to {advice.rule.text}."
    return headline, lead.strip()


def too_short(last_age: float, unit: str) -> str:
    return (
        f"the record ends at {number(last_age)} {unit} with parts unfailed, "
        "so it cannot show how long they would have lasted"
    )

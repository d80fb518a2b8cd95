"""What to find out next, and what a limit costs, for a reader."""

from functools import partial
from typing import TYPE_CHECKING

from analytic.errors import InputError
from analytic.limited import LimitedOptimum
from analytic.prospects import limits
from experiments.advice.advising import Advice
from experiments.advice.case import Case
from experiments.advice.choice import WORTH_A_CHANGE
from experiments.advice.decision import prices_of, stake
from experiments.inputs.units import tonnes_per
from experiments.parts.usage import Whereabouts
from experiments.records.vocabulary import State
from experiments.report.blocks import Block, Chart, Facts, Paragraph, Section, Table
from experiments.report.formatting import (
    age_text,
    amount,
    counted,
    number,
    objective_text,
    percent,
    rate_unit,
    sentence,
)
from experiments.report.result import Result
from experiments.report.style import BLUE, GREY, axis, rows
from sim.fleet import DAYS_A_YEAR

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _yearly_use(case: Case) -> float | None:
    """Of the record's own running parts if it is one group of several, and else of the fleet."""
    fleet, history = case.scenario.fleet, case.history and case.recorded
    if history and (not fleet or case.scenario.history.by):
        running = history.table["count"][history.table["state"].isin([State.RUNNING, State.UNFAILED])].sum()
        if (daily := float(running * Whereabouts.of(history).pace)) > 0:
            return daily * DAYS_A_YEAR
    return fleet.yearly_usage if fleet else None


def _named(key: str) -> str:
    if not key.startswith("objectives."):
        return "the lifetime" if key == "lifetime" else key
    name, _, charge = key.removeprefix("objectives.").rpartition(".")
    if charge == "discount_rate":
        return f"the discount rate of {objective_text(name)}"
    what = {"use": "use", "use_slope": "drift in use", "downtime": "an hour down", "inspection": "an inspection"}
    return f"the {objective_text(name)} of {what.get(charge, f'a {charge}')}"


def information_section(advice: Advice) -> Section:
    if (found := advice.information) is None:
        return Section("", [])
    rule = advice.choice.likeliest
    scenario, use = rule.case.scenario, _yearly_use(rule.case)
    name, at_stake = next(iter(prices_of(scenario))), stake(scenario, rule.rates)
    unit = scenario.objectives[name].unit

    def shown(worth: float) -> str:
        if worth < 1e-6 * at_stake:
            return "nothing"
        return f"{amount(worth * use, unit, name)} a year" if use else f"{number(worth, 2)} {rate_unit(scenario, name)}"

    key, best = next(iter(found.inputs.items()))
    text = f"Find out {_named(key)} first: knowing it is worth {shown(best)}."
    if best < WORTH_A_CHANGE * at_stake:
        text = (
            f"No one number would change the decision by enough to matter. Knowing {_named(key)} is worth most, "
            f"{shown(best)}, which is under {percent(WORTH_A_CHANGE, 1)} of what the rule decides."
        )
    if found.perfect < 1e-6 * at_stake:
        text = "Nothing that is in doubt would change the decision."
    if trial := found.trial:
        until = f" or reach {age_text(trial.age, scenario.age_unit, 3)}" if trial.age else ""
        text += f" Leaving {counted(trial.parts, 'new part')} on until they fail{until} is worth {shown(trial.worth)},"
        text += f" and is expected to cost {amount(trial.cost, unit, name)} more, once."
    lines = [
        [sentence(_named(key)) if key == "lifetime" or key.startswith("objectives.") else key, shown(worth)]
        for key, worth in found.inputs.items()
    ]
    table = Table(["Knowing", "Is worth"], [*lines, ["Everything (EVPI)", shown(found.perfect)]], "Each alone (EVPPI)")
    chart = Chart(
        "information",
        "The expected saving from choosing with that known.",
        partial(information_chart, advice),
        1.8 + 0.3 * len(lines),
    )
    is_asked = bool(scenario.doubts or found.trial)
    more: list[Block] = [table, chart] if len(lines) > 1 else []
    return Section("What to find out next", [Paragraph(text), *more], in_terminal=is_asked)


def information_chart(result: "Result | Advice", ax: "Axes | None" = None) -> "Axes":
    """What knowing each input is worth, beside knowing them all."""
    advice = getattr(result, "advice", result)
    if not isinstance(advice, Advice) or (found := advice.information) is None:
        raise InputError("this figure draws an advice with something in doubt; add [doubt] or a record")
    scenario, use = advice.rule.case.scenario, _yearly_use(advice.rule.case)
    name = next(iter(prices_of(scenario)))
    unit = f"{scenario.objectives[name].unit or name} a year" if use else rate_unit(scenario, name)
    ax, worths = axis(ax, "What knowing is worth", unit), [found.perfect, *found.inputs.values()]
    ax.barh(
        range(len(worths)), [worth * (use or 1) for worth in worths], 0.6, color=[GREY] + [BLUE] * len(found.inputs)
    )
    rows(ax, ["everything", *(_named(key).removeprefix("the ") for key in found.inputs)])
    return ax


def limits_section(advice: Advice, solved: LimitedOptimum | None = None) -> Section:
    rule, facts = advice.rule, []
    scenario = rule.case.scenario
    main = next(iter(prices_of(scenario)))
    money = scenario.objectives[main].unit or main
    for name, price in advice.shadow_prices.items():
        limit, unit = scenario.decision.limits[name], scenario.objectives[name].unit
        text = f"The limit is {limit:.7g} {rate_unit(scenario, name)}, and the rule gives {rule.rates[name]:.7g}."
        if rule.case.plausible:
            low, high = limits(rule.drawn[name], rule.rates[name])
            text += f" With the doubt that is {low:.6g} to {high:.6g} (95%)."
        tonnes = tonnes_per(unit, name)
        worth = f"{number(price / (tonnes or 1), 3)} {money} {'a tonne' if tonnes else f'for each {unit or name}'}"
        facts.append(
            (objective_text(name), f"{text} " + (f"Saving more would cost {worth}." if price else "It does not bind."))
        )
    blocks: list[Block] = [Facts(facts)] if facts else []
    if solved and solved.is_feasible and solved.age and blocks:
        ages = (age_text(value, scenario.age_unit) if value else "no age" for value in (solved.age, solved.ga_age))
        kkt = "hold there" if solved.kkt.satisfied else f"FAIL: {solved.kkt.reason}"
        blocks.append(
            Paragraph(
                "Within the limits the best single age is {}, and the genetic algorithm finds {}. ".format(*ages)
                + f"The KKT conditions {kkt}."
            )
        )
    return Section("Limits", blocks)

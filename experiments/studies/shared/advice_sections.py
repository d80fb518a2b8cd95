"""The advice for a reader: the headline, what it saves, and the table of rules."""

import math
import textwrap
from functools import partial

from analytic.fitting.product_limit import Interval
from experiments.advice.advising import Advice
from experiments.advice.checks.finding import Finding
from experiments.advice.choice import WORTH_A_CHANGE
from experiments.advice.decision import beyond_limits, prices_of
from experiments.advice.pricing import Rule, beyond_formulas
from experiments.advice.rules import AGE
from experiments.advice.rules.family import replacing_unpriced
from experiments.report.blocks import Block, Chart, Facts, KeyFigure, Section, Table
from experiments.report.formatting import (
    NO_VALUE,
    amount,
    listed,
    number,
    objective_text,
    percent,
    sentence,
    spoken,
    with_range,
)
from experiments.studies.groups.figures import comparison
from experiments.studies.shared.verdicts import departures_in
from sim.policies import Repair, RunToFailure

_KINDS = {
    "age": "One age",
    "inspect": "At a service",
    "ages": "Ages by position",
    "services": "Services by position",
    "today_limited": "Pulls and an age",
    "block": "All together",
    "opportunistic": "At a shared stop",
    "failure": "To failure",
}
_FRONT_ROWS = 7


def times(interval: Interval, factor: float) -> Interval:
    return Interval(interval.estimate * factor, interval.low * factor, interval.high * factor)


def _units(rule: Rule) -> dict[str, tuple[float, str]]:
    """A record's rates are shown as people say them, and a stated model's as the paper has them."""
    scenario, is_recorded = rule.case.scenario, bool(rule.case.history)
    return {name: spoken(scenario, name, rate if is_recorded else math.inf) for name, rate in rule.rates.items()}


def _share(rule: Rule, other: Rule) -> str:
    name = next(iter(prices_of(rule.case.scenario)))
    share = 1 - rule.score / other.score
    return f"{percent(abs(share))} {'less' if share >= 0 else 'more'} {objective_text(name)}"


def _today_of(advice: Advice) -> Rule | None:
    """If it is a rule with a long-run rate."""
    today = advice.choice.today
    return None if today is None or today.policy == Repair(math.inf) else today


def _undecided(advice: Advice, obstacle: Finding) -> tuple[str, str]:
    rule, assessment = advice.rule, advice.assessment
    if assessment.interim and rule is assessment.interim[0]:
        meanwhile = f"{rule.text}, which is {min(assessment.interim[1], 0.99):.0%} sure to beat today's rule"
    elif rule is advice.choice.today:
        habit = rule.text.replace("replace", "keep replacing", 1) if rule.text.startswith("replace") else rule.text
        meanwhile = f"{habit}, as you do today"
    else:
        meanwhile = f"{'follow that rule' if rule.is_same(assessment.rule) else rule.text}, as the best bet"
    return (
        f"{'The record' if rule.case.history else 'What is known'} does not decide this",
        f"The likeliest answer is to {assessment.rule.text}, but {obstacle.text}. "
        f"Meanwhile, {meanwhile}. To settle it, {obstacle.settle}.",
    )


def opening(advice: Advice, of_the_age: tuple[str, str] | None = None) -> tuple[str, str]:
    """The headline and the lead. `of_the_age` are those for the paper's answer, in case that is the advice."""
    if advice.action == "undecided" and (obstacle := advice.assessment.obstacle):
        return _undecided(advice, obstacle)
    choice, rule, today = advice.choice, advice.rule, _today_of(advice)
    case, age = rule.case, choice.textbook
    headline, lead = (
        sentence(rule.text),
        f"Of the rules that this fleet can run, that gives {case.decision.rule}.",
    )
    if of_the_age and rule.is_same(age):
        headline, lead = of_the_age
    elif rule is choice.today:
        lead = "No other rule that this fleet can run is clearly cheaper."
        if not rule.is_same(choice.likeliest):
            lead += f" The likeliest best is to {choice.likeliest.text}, for {_share(choice.likeliest, rule)}."
    if case.repair_fit and not isinstance(rule.policy, Repair):
        headline = f"Replace what fails instead of repairing it, and {headline[0].lower()}{headline[1:]}"
    if rule.is_same(today):
        headline = f"Keep today's rule: {headline[0].lower()}{headline[1:]}"
    elif today and type(today.policy) is not RunToFailure:
        headline += f", for {_share(rule, today)} than today"
    if (case.stated or case.scenario).casing and rule.case.retreads and today:
        lead += " Today's rule is priced with the same retreads; the table shows what doing without them costs."
    age = (case.has_unlike_positions and choice.of_kind(AGE)) or age
    if (
        abs(1 - rule.score / age.score) > WORTH_A_CHANGE
        and not (case.keeps_pulls or beyond_limits(case.scenario, age.rates))
        and not (case.repair_fit and (rule.score > age.score or replacing_unpriced(case)))
    ):
        if rule.score < age.score:
            is_naive = age is choice.textbook and (beyond_formulas(case) or case.has_unlike_positions)
            other = "the age for a lone, average part" if is_naive else "the best single age"
            other = "running to failure" if age.age == math.inf else f"{other}, to {age.text}"
            lead += f" It is {percent(1 - rule.score / age.score)} cheaper than {other}."
        elif case.scenario.service.interval:
            lead += f" Working between services too, to {age.text}, would give {_share(age, rule)}."
    if beyond_formulas(case) and rule.basis == "simulation":
        lead += f" The rules were priced in the simulated fleet, which has {listed(departures_in(case.scenario))}."
    return headline, lead


def saving_figure(rule: Rule, other: Rule, name: str, usage: float | None, against: str) -> KeyFigure:
    """`usage` is the fleet's in a year, if there is one."""
    scenario, saving = rule.case.scenario, rule.saving(other, name)
    unit, sign = scenario.objectives[name].unit, 1 if saving.estimate >= 0 else -1
    factor, rate_in = _units(rule)[name]

    def shown(value: float) -> str:
        return amount(sign * value * usage, unit, name) if usage else number(sign * value * factor, 3)

    ends = sorted((saving.low, saving.high), key=lambda end: sign * end)
    reach = f"{' to '.join(map(shown, ends))} (95%); " if ends[0] != ends[1] and math.isfinite(sum(ends)) else ""
    return KeyFigure(
        ("Saved" if sign > 0 else "Added") + (" a year" if usage else ""),
        shown(saving.estimate) + ("" if usage else f" {rate_in}"),
        f"{reach}{percent(abs(saving.estimate) / other.rates[name])} of {objective_text(name)}, against {against}",
    )


def advice_figures(advice: Advice, usage: float | None = None) -> list[KeyFigure]:
    rule, today, failure = advice.rule, _today_of(advice), advice.choice.failure
    scenario, figures = rule.case.scenario, []
    if advice.action == "undecided":
        return []
    if today and type(today.policy) is not RunToFailure and not rule.is_same(today):
        figures.append(saving_figure(rule, today, scenario.main_objective, usage, f"today's rule, to {today.text}"))
    if advice.action == "replace" and not (rule.case.repair_fit or rule.case.keeps_pulls):
        return figures + [saving_figure(rule, failure, name, usage, "running to failure") for name in rule.rates]
    return figures + [
        KeyFigure(f"Long-run {objective_text(name)}", f"{number(rule.rates[name] * factor)} {unit}")
        for name, (factor, unit) in _units(rule).items()
        if rule.policy != Repair(math.inf)
    ]


def trust_figure(advice: Advice) -> KeyFigure:
    return KeyFigure("Trust", advice.trust, f"{sentence('; '.join(finding.text for finding in advice.findings))}.")


def rules_section(advice: Advice) -> Section:
    chosen, scenario = advice.rule, advice.rule.case.scenario
    main, rows, extras = scenario.main_objective, [], dict[str, Interval]()
    is_all_simulated = all(rule.basis == "simulation" for rule in advice.rules)
    units = _units(chosen)
    for other in advice.rules:
        is_chosen, extra = other.is_same(chosen), times(chosen.saving(other, main), units[main][0])
        marks = (["advised"] if is_chosen else []) + (["today"] if other.is_same(advice.choice.today) else [])
        shown = with_range(extra) if extra.low < extra.high else number(extra.estimate, 3)
        rows.append(
            [
                sentence(other.text) + (f" ({', '.join(marks)})" if marks else ""),
                *(number(rate * units[name][0]) for name, rate in other.rates.items()),
                NO_VALUE if is_chosen else shown,
                ("simulated" if other.basis == "simulation" and not is_all_simulated else ""),
                other.policy.label,
            ]
        )
        if math.isfinite(extra.high - extra.low):
            extras[textwrap.fill(rows[-1][0], 44)] = extra
    header = ["Rule", *(unit for _, unit in units.values()), f"Extra {objective_text(main)}"]
    caption = f"Each at its best setting{', simulated' if is_all_simulated else ''}."
    caption += " The extra is over the advised rule, with its 95% interval."
    blocks: list[Block] = [Table([*header, "Basis", "For --policy"], rows, caption, (0, len(header), len(header) + 1))]
    draw = partial(comparison, extras, "Each rule against the advised one", f"Extra {units[main][1]}")
    if len(extras) > 1:
        blocks.append(Chart("rules", "With 95% intervals; lower is better.", draw, 1.6 + 0.45 * len(extras)))
    left_out = [(_KINDS.get(kind, sentence(kind)), f"Left out: {why}.") for kind, why in advice.choice.excluded.items()]
    return Section("The rules", [*blocks, Facts(left_out, in_terminal=bool(chosen.case.history))])


def front_section(advice: Advice) -> Section:
    """Along the chosen kind of rule. One age has the genetic algorithm's front instead."""
    rule, front = advice.choice.likeliest, advice.front
    if len(front) < 2 or rule.family is AGE:
        return Section("", [])
    lowest, step = (
        {name: min(rates[name] for rates in front.values()) for name in rule.rates},
        len(front) // _FRONT_ROWS,
    )
    rows = [
        [sentence(rule.family.text(rule.case, policy)), *(percent(rates[name] / lowest[name] - 1) for name in lowest)]
        for place, (policy, rates) in enumerate(front.items())
        if not place % (step + 1) or place == len(front) - 1
    ]
    header = ["Setting", *(f"Extra {objective_text(name)}" for name in lowest)]
    return Section("Trade-off", [Table(header, rows, "No setting of this rule beats one of these in every objective")])

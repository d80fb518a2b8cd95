"""The one page to act on, with which the report of a run on a record opens."""

import re
from dataclasses import replace

from analytic.fitting.product_limit import Interval
from experiments.advice.advising import Advice
from experiments.advice.checks.finding import in_order, trust_of
from experiments.inputs.scenario import Scenario
from experiments.report.blocks import Block, Document, Facts, KeyFigure, Paragraph, Section, Table
from experiments.report.formatting import amount, counted, number, percent, rounded, sentence, some_of, spoken
from experiments.studies.forecast.sections import held_text, past_forecasts
from experiments.studies.plan.budget_sections import coming_years
from experiments.studies.plan.result import Work
from experiments.studies.plan.sections import running_parts
from experiments.studies.plan.services import fitters_list
from experiments.studies.plan.work_sections import deferred, listing, services
from experiments.studies.solve.groups import GroupSolutions, action_text
from sim.fleet import DAYS_A_YEAR

_PRICED = {"replacement": "a replacement costs {}", "failure": "a failure {} more", "repair": "a repair {}"}
_ROWS, _MOST_GROUPS, _IN_THE_RUNNING = 16, 6, 0.05


def one_page(document: Document, advice: Advice, work: Work | None, unplanned: str, is_rated: bool = True) -> Document:
    figures = _figures({"": advice}, work, is_rated)
    blocks = [*_due(work, _ROWS), _basis(advice.rule.case.scenario, {"": advice}, work, unplanned)]
    others = [(figure.label, f"{figure.value}; {figure.detail}".removesuffix("; ")) for figure in document.key_figures]
    sections = [Section("In figures", [Facts(others)]), *document.sections[:-1], *_more(work), *document.sections[-1:]]
    if advice.action == "undecided":
        document = replace(
            document, headline=f"For now, {advice.rule.text}", lead=f"{document.headline}. {document.lead}"
        )
    return replace(document, key_figures=figures, page=blocks, sections=sections)


def groups_page(document: Document, result: GroupSolutions, work: Work | None, is_rated: bool = True) -> Document:
    ranked, scenario, headline, lead = result.ranked, result.scenario, document.headline, document.lead
    advices: dict[str, Advice] = {standing.group: standing.result.advice for standing in ranked}
    first, main = list[KeyFigure](), scenario.main_objective
    factor, unit = spoken(scenario, main, ranked[0].rates[main].estimate)
    if result.groups_are == "alternatives":
        first, texts = [_brand(result, work)], {advices[name].rule.text for name in result.contenders or advices}
        rule = next(iter(texts)) if len(texts) == 1 else f"follow each {result.by}'s own rule"
        buy = f"Buy {first[0].value}, and " if result.contenders else ""
        is_open = any(advice.action == "undecided" for advice in map(advices.__getitem__, result.contenders or advices))
        headline, lead = sentence(f"{buy}{'for now ' if is_open else ''}{rule}"), f"{headline}. {lead}"
    rows = [
        [
            standing.group,
            sentence(action_text(standing)),
            number(factor * standing.rates[main].estimate, 3),
            standing.trust or "",
        ]
        for standing in ranked[:_MOST_GROUPS]
    ]
    caption = f"The first {len(rows)} of {len(ranked)}." if len(ranked) > len(rows) else ""
    figures = [*first, *_figures(advices, work, is_rated)]
    blocks = [
        Table([result.by, "Rule", sentence(unit), "Trust"], rows, caption, (0, 1, 3)),
        *_due(work, _ROWS - 2 - len(rows)),
    ]
    blocks.append(_basis(scenario, advices, work, ranked[0].result.unplanned))
    sections = [*document.sections, *_more(work)]
    return replace(document, headline=headline, lead=lead, key_figures=figures, page=blocks, sections=sections)


def _figures(advices: dict[str, Advice], work: Work | None, is_rated: bool) -> list[KeyFigure]:
    return [*_to_buy(work), _saving(advices, work), *_ahead(work), *([_trust(advices)] if is_rated else [])]


def _more(work: Work | None) -> list[Section]:
    if work is None:
        return []
    past = past_forecasts(work.past_forecasts, work.scenario.age_unit, is_brief=True)
    return [
        deferred(work),
        *(section.page_only() for section in (services(work), coming_years(work), running_parts(work.parts), past)),
    ]


def _range(interval: Interval) -> str:
    """To no more digits than the figure beside it, which could otherwise seem to lie outside."""
    digits = 3 if interval.high - interval.low < 0.2 * abs(interval.high) else 2
    low, high = rounded(interval.low, digits), rounded(interval.high, digits)
    return f"{low} to {high}" if low != high else "with next to no doubt"


def _uses(work: Work | None) -> dict[str, float]:
    """Of each group's running parts in a year."""
    plans = work.plans if work else {}
    return {name: plan.projection.table.eval("count * daily").sum() * DAYS_A_YEAR for name, plan in plans.items()}


def _brand(result: GroupSolutions, work: Work | None) -> KeyFigure:
    names = result.contenders
    if not names:
        return KeyFigure("Buy", "as today", f"the record cannot rank by {result.by}")
    others = [standing.group for standing in result.ranked if standing.group not in names]
    detail = "; ".join(
        filter(None, ["too close to call" if len(names) > 1 else "", f"not {some_of(others, 3)}" if others else ""])
    )
    if result.cheapest and work and work.budget:
        uses, main = _uses(work), result.scenario.main_objective
        lowest, unit = result.ranked[0].rates[main].estimate, result.scenario.objectives[main].unit
        more = sum(uses.get(standing.group, 0) * (standing.rates[main].estimate - lowest) for standing in result.ranked)
        detail += f"; once all are changed, that saves {amount(more, unit, main)} a year more"
    return KeyFigure("Buy", some_of(names, 3).replace(" and ", " or "), detail)


def _to_buy(work: Work | None) -> list[KeyFigure]:
    if work is None:
        return []
    span, spares = work.window.text(work.scenario.age_unit), work.spares
    overdue, chance = work.count("overdue"), percent(work.scenario.plan.stock_chance)
    used = f"{number(spares.estimate, 2)} will be used; this stock lasts with a chance of {chance}"
    running = (
        f"{overdue:,} of them overdue; " if overdue else ""
    ) + f"of {work.count('overdue', 'due', 'later'):,} running"
    due = work.count("overdue", "due")
    if "waits" in work.parts and (waiting := round(work.parts["count"][work.parts["waits"].eq(True)].sum())):
        running += f". The stop for {waiting:,} of them comes only after that"
    return [
        KeyFigure(f"Due in {span}", counted(due, "part"), running, Interval(due, due, due), "parts"),
        KeyFigure(f"Spares for {span}", f"{work.stock:,}", used, Interval(work.stock, work.stock, work.stock), "parts"),
    ]


def _saving(advices: dict[str, Advice], work: Work | None) -> KeyFigure:
    """The groups' limits are added as if their doubts were one, which errs on the wide side."""
    scenario = next(iter(advices.values())).rule.case.scenario
    name, saved, paid = scenario.main_objective, [0.0, 0.0, 0.0], 0.0
    uses = _uses(work)
    is_yearly = bool(work and work.budget)
    if not is_yearly and len(advices) == 1 and scenario.fleet:
        is_yearly, uses = True, dict.fromkeys(advices, scenario.fleet.yearly_usage)
    is_known = all(advice.choice.today and advice.choice.today.score < float("inf") for advice in advices.values())
    decided = {group: advice for group, advice in advices.items() if advice.action != "undecided"}
    for group, advice in (decided or advices).items():
        other = advice.choice.today if advice.choice.today and is_known else advice.choice.failure
        weight = uses.get(group, 0.0) if is_yearly else 1 / len(advices)
        saved = [
            total + weight * saving
            for total, saving in zip(saved, vars(advice.rule.saving(other, name)).values(), strict=True)
        ]
        paid += weight * other.rates[name]
    factor, unit = (1.0, scenario.objectives[name].unit) if is_yearly else spoken(scenario, name, paid)
    label, against = "Saved" + (" a year" if is_yearly else ""), "today" if is_known else "running to failure"
    if not saved[0]:
        return KeyFigure(label, "nothing", f"the rule is {'that of ' if is_known else ''}{against}")
    found = Interval(*(factor * value for value in saved))
    detail = f"{_range(found)}; {percent(saved[0] / paid)} against {against}, in the long run"
    return KeyFigure(label, amount(found.estimate, unit or " ", name if is_yearly else ""), detail, found, unit)


def _ahead(work: Work | None) -> list[KeyFigure]:
    if work is None or work.budget is None:
        return []
    year, scenario = work.budget.recommended, work.scenario
    unit, bought, spend = scenario.objectives[scenario.cost_objective].unit, year.of("purchases"), year.of("spend")
    parts = f"{year.of('spares').estimate:,.0f} parts"
    if year.of("retreads").estimate:
        parts = f"{year.of('new').estimate:,.0f} new parts and {year.of('retreads').estimate:,.0f} retreads"
    before = ""
    if last := work.last_year:
        before = (
            f"; last year {last.planned + last.failures * (not scenario.fit.repair):,} for {rounded(last.purchases)}"
        )
    failures = counted(round(year.of("failures").estimate), "failure")
    details = {
        "Next year's parts": (bought, f"for {parts}{before}"),
        "Next year's spend": (spend, f"with {failures}" + (f"; last year {rounded(last.spend)}" if last else "")),
    }
    return [
        KeyFigure(
            label,
            amount(interval.estimate, unit or " "),
            f"{_range(interval)}, {text}",
            interval,
            unit,
        )
        for label, (interval, text) in details.items()
    ]


def _trust(advices: dict[str, Advice]) -> KeyFigure:
    """Of the least trusted group, with its first reasons."""
    findings = in_order(finding for advice in advices.values() for finding in advice.findings)
    trust = trust_of(findings)
    names = [name for name, advice in advices.items() if advice.trust == trust]
    reasons = [
        finding.text
        for finding in advices[names[0]].findings
        if finding.severity == ("good" if trust == "strong" else trust)
    ]
    whose = (
        f"for {some_of(names, 3)}. {'On ' + names[0] + ', ' if len(names) > 1 else ''}"
        if len(names) < len(advices) or (len(names) > 1 and trust != "strong")
        else ""
    )
    reasons = [re.sub(r" \([^()]*\bp [=<][^()]*\)", "", reason) for reason in reasons]  # p-values come later
    text = "; ".join(reasons[:2]) + (f"; and {len(reasons) - 2} more" if len(reasons) > 2 and trust != "strong" else "")
    return KeyFigure("Trust", trust, sentence(whose + (sentence(text) if whose.endswith(". ") else text)) + ".")


def _due(work: Work | None, most: int) -> list[Block]:
    if work is None:
        return []
    jobs = fitters_list(work.parts).drop(columns=["read_on", "service", "service_at", "deferred"], errors="ignore")
    caption = "What is due, most urgent first."
    if "remaining" in work.parts and (spent := round(work.parts["count"][work.parts["remaining"] <= 0].sum())):
        caption += f" Pull {counted(spent, 'part')} at once, for being past the limit."
    if "service" in work.parts and "due_on" in jobs:
        caption += " A job is dated by the stop at which it is done."
    return listing(jobs, work, caption, most)


def _basis(scenario: Scenario, advices: dict[str, Advice], work: Work | None, unplanned: str) -> Block:
    """What the figures rest on, in a few lines."""
    name, said = scenario.cost_objective, []
    if work:
        table, daily = work.parts, [plan.projection.table["daily"].mean() for plan in work.plans.values()]
        vehicles = table["vehicle"][table["vehicle"] != ""].nunique()
        size = counted(work.count("overdue", "due", "later"), "part") + (
            f" on {counted(vehicles, 'vehicle')}" if vehicles else ""
        )
        pace = (
            f", at {rounded(sum(daily) / len(daily))} {scenario.age_unit} a day"
            if bool(work.budget) and scenario.unit != "days"
            else ""
        )
        said.append(f"The record shows {size}{pace}" + (f", on {work.window.as_of}" if work.window.as_of else "") + ".")
    todays = list(dict.fromkeys(advice.choice.today.text for advice in advices.values() if advice.choice.today))
    if todays:
        said.append(f"Today's rule is to {todays[0]}." if len(todays) == 1 else "Today's rule differs by group.")
    costs = {group: advice.rule.case.scenario.objectives[name] for group, advice in advices.items()}
    prices = []
    for key, words in _PRICED.items():
        if key != "replacement" and not any(getattr(objective, key) for objective in costs.values()):
            continue
        own = {group: number(getattr(objective, key), 3) for group, objective in costs.items()}
        text = some_of([f"{price} ({group})" for group, price in own.items()], 3)
        prices.append(words.format(text if len(set(own.values())) > 1 else next(iter(own.values()))))
    said.append(
        sentence("; ".join(prices))
        + (f", in {scenario.objectives[name].unit}" if scenario.objectives[name].unit else "")
        + "."
    )
    if work and work.budget and len(advices) > 1 and getattr(work, "groups_are", "") == "alternatives":
        said.append("The year's figures replace like with like.")
    if work and work.past_forecasts:
        said.append(f"{held_text(work.past_forecasts)}.")
    if work and not work.budget:
        said.append(f"For dates and a year's spend, add --set fleet.daily_usage=X, in {scenario.age_unit} a day.")
    if unplanned and not work:
        said.append(f"There is no due list: {unplanned}.")
    return Paragraph(" ".join([*said, "Ranges are 95%."]))

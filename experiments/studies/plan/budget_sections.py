"""The coming years, for a reader."""

from functools import partial

from analytic.fitting.product_limit import Interval
from experiments.inputs.scenario import Scenario
from experiments.inputs.units import tonnes_per
from experiments.report.blocks import Block, Chart, Facts, KeyFigure, Paragraph, Section, Table
from experiments.report.formatting import (
    NO_VALUE,
    amount,
    counted,
    listed,
    number,
    objective_text,
    percent,
    replacing,
    rounded,
    sentence,
)
from experiments.studies.forecast.years import Budget
from experiments.studies.plan.figures import years_chart
from experiments.studies.plan.result import Work
from experiments.studies.shared.verdicts import departures_in


def expected(count: Interval) -> str:
    return f"{number(round(count.estimate, 4), 2)} ({count.low:,.0f} to {count.high:,.0f})"


def coming_years(result: Work, with_one_bar: bool = False) -> Section:
    """A single year is drawn only `with_one_bar`, as its table says as much."""
    budget, scenario = result.budget, result.scenario
    if budget is None:
        return Section("", [])
    own, today, unit = budget.recommended, budget.today, scenario.age_unit
    sizes = {name: _size(scenario, name, own.expected[:, own.column(name)].max()) for name in own.names}
    labels = [f"{objective_text(name)} ({shown})" if shown else name for name, (_, shown) in sizes.items()]
    blocks: list[Block] = []
    shown = {"This plan": own}
    if today and today is not own:
        shown["Today's rule" if scenario.current.policy else "Today's rule, as the record shows it"] = today
    for title, years in shown.items():
        rows = [
            [
                f"Year {row['year']}",
                expected(row["planned"]),
                expected(row["failures"]),
                *(expected(row[name]) if scenario.casing else "" for name in ("new", "retreads")),
                charge(row["purchases"]),
                *(charge(total, sizes[name][0]) for name, total in row["totals"].items()),
            ]
            for row in years.rows()
        ]
        rule = replacing(years.policy, unit)
        blocks.append(
            Table(
                ["When", "Planned", "Failures", "New", "Retreads", "Parts bought for", *labels],
                rows,
                f"{title}: {rule}. Ranges are 95%, and use is included.",
            )
        )
    rows = [
        [label, percent(objective.discount_rate) if objective.discount_rate else "none"]
        + [charge(years.present_values[name], sizes[name][0]) if years else NO_VALUE for years in (own, today)]
        + [
            rounded(years.for_ever[name] * sizes[name][0]) if years and name in years.for_ever else NO_VALUE
            for years in (own, today)
        ]
        for label, (name, objective) in zip(labels, scenario.objectives.items(), strict=True)
    ]
    header = ["In", "Discount", "This plan", "Today's rule", "This, for ever", "Today's, for ever"]
    blocks.append(Table(header, rows, f"Present value of {counted(len(own.expected), 'year')}"))
    said = "No credit is given for the life left in parts at the end."
    if own.overdue:
        said = f"Year 1 holds {counted(round(own.overdue), 'overdue part')}, replaced at once. {said}"
    if today is None:
        said += " For a comparison, give today's rule as [current]."
    if left_out := departures_in(scenario, with_positions=bool(result.record)):
        said += f" These figures leave out {listed(left_out)}."
    verdicts = [
        (
            judged.verdict,
            f"{sentence(replacing(judged.policy, unit))}: the renewal equation's years, against a simulation.",
        )
        for judged in {years.policy: years for years in budget.rules.values()}.values()
        if judged.verdict
    ]
    caption = "What each year is expected to take, with the range that chance and doubt allow."
    charts = [Chart("years", "Expected planned replacements and failures.", partial(years_chart, result))]
    charts += [Chart(f"years {name}", caption, partial(years_chart, result, name)) for name in scenario.objectives]
    if len(budget.recommended.expected) == 1 and not with_one_bar:
        charts = []
    return Section("The coming years", [*blocks, Paragraph(said), *([Facts(verdicts)] if verdicts else []), *charts])


def _size(scenario: Scenario, name: str, typical: float) -> tuple[float, str]:
    """A factor and the unit that it leads to, which for much CO2 is the tonne."""
    unit = scenario.objectives[name].unit
    return (tonnes, "t") if (tonnes := tonnes_per(unit, name)) and typical * tonnes >= 1 else (1.0, unit)


def charge(value: Interval, factor: float = 1.0) -> str:
    digits = 3 if value.high - value.low > 0.02 * value.estimate else 4 + (value.high < 1.002 * value.low)
    shown = [rounded(figure * factor, digits) if figure > 1e-9 * value.high else "0" for figure in vars(value).values()]
    return shown[0] if len(set(shown)) == 1 else "{} ({} to {})".format(*shown)


def budget_figures(budget: Budget | None, scenario: Scenario) -> list[KeyFigure]:
    if budget is None:
        return []
    own, name = budget.recommended, scenario.cost_objective
    objective, yearly = scenario.objectives[name], own.expected[:, own.column(name)]
    total, span = own.present_values[name], counted(len(yearly), "year")
    today = f"; {rounded(budget.today.present_values[name].estimate)} under today's rule" if budget.today else ""
    later = f"then {rounded(yearly[1:].mean())} a year on average" if len(yearly) > 1 else ""
    return [
        KeyFigure("Year 1", amount(yearly[0], objective.unit, name), later),
        KeyFigure(
            f"Present value of {span}" if objective.discount_rate else f"In {span}",
            amount(total.estimate, objective.unit, name),
            f"{rounded(total.low)} to {rounded(total.high)} (95%){today}",
        ),
    ]

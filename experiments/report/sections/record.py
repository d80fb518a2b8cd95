"""The failure record: how it was read, what fits it, and what policies would have cost on it."""

import math

from analytic.fitting.fit import Fit
from analytic.fitting.product_limit import Interval
from experiments.formatting import NO_VALUE, age_text, beside, counted, number, rate_unit, with_range
from experiments.records.history import History
from experiments.records.vocabulary import State
from experiments.report.blocks import Block, Chart, Facts, Paragraph, Section, Table
from experiments.report.charts import figure
from experiments.studies.backtest import Backtest, PricedPolicy
from experiments.studies.fit import FitResult
from experiments.studies.plan import Plan

_PARTS_SHOWN = {"terminal": 12, "page": 100}


def reading(history: History, fit: FitResult | None = None, with_basis: bool = False) -> Section:
    """Guesses are marked. `with_basis` also marks what the user stated, and the rest is then what the file proves."""
    read = history.reading

    def marked(text: str, key: str) -> str:
        basis = read.basis.get(key)
        return f"{text} ({basis})" if basis == "guessed" or (with_basis and basis == "stated") else text

    counts = ", ".join(f"{count:,} {state}" for state in State if (count := history.count(state)))
    columns = ", ".join(
        marked(role if role == header else f"{role} = {header!r}", f"columns.{role}")
        for role, header in read.columns.items()
    )
    ignored = f"; not used: {', '.join(read.ignored_columns)}" if read.ignored_columns else ""
    settings = [
        marked(f"{key.replace('_', ' ')} = {value}", key)
        for key, value in read.settings.items()
        if with_basis or read.basis[key] != "proved"
    ]
    unit = f" in {history.unit}" if history.unit else ", with no unit named"
    items = [
        ("Read", f"{read.source}, as a {read.layout}{unit}"),
        ("Columns", columns + ignored),
        ("Values", ", ".join(marked(f"{word} = {state}", f"means.{word}") for word, state in read.meanings.items())),
        ("Settings", ", ".join(settings)),
        ("Parts", f"{history.lives.units:,}: {counts}"),
        ("Skipped", "; ".join(f"{_rows(rows)}: {reason}" for reason, rows in read.skipped.items())),
        ("Fit", fitted_text(fit) if fit else ""),
        ("Basis", "What is not marked as stated or guessed, the file itself shows." if with_basis else ""),
    ]
    return Section("The record", [Facts([item for item in items if item[1]])])


def _rows(rows: list[int]) -> str:
    if len(rows) > 4:
        return f"{len(rows):,} rows (the first is {rows[0]})"
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows))}"


def parameters_text(fit: Fit, intervals: bool = True) -> str:
    def one(name: str, value: float) -> str:
        if name not in fit.intervals:
            return f"{name} {number(value, 5)} (fixed)"
        low, high = fit.intervals[name]
        return f"{name} {number(value, 5)}" + f" ({number(low, 3)} to {number(high, 3)})" * intervals

    return ", ".join(one(*pair) for pair in fit.parameters.items())


def fitted_text(fit: FitResult) -> str:
    if isinstance(fit.chosen, Fit):
        return f"{fit.distribution}, {parameters_text(fit.chosen)}"
    return "; ".join(f"{mode}: {each.lifetime.name}, {parameters_text(each)}" for mode, each in fit.chosen.fits.items())


def fitting(fit: FitResult) -> Section:
    fits, failed = fit.ranking

    def test(name: str) -> str:
        found = fit.tests.get(name)
        return "" if not found else NO_VALUE if found.p_value is None else f"{found.p_value:.3f}"

    rows = [
        [
            each.lifetime.name,
            parameters_text(each, intervals=False),
            f"{each.log_likelihood:,.3f}".replace("-", "−"),
            f"{each.aicc - fits[0].aicc:,.1f}" if math.isfinite(each.aicc) else NO_VALUE,
            test(each.lifetime.name),
        ]
        for each in fits
    ]
    header = ["Distribution", "Parameters", "Log-likelihood", "ΔAICc", "Fit test p"]
    caption = "Best first. The test is Anderson–Darling with a bootstrap p-value; 0.05 or less rejects."
    facts = [("Not fitted", f"{name}: {reason}") for name, reason in failed.items()]
    facts += [("Fit test", note) for note in {each.note for each in fit.tests.values() if each.note}]
    if line := fit.regression:
        shape, scale = number(line.lifetime.shape, 5), number(line.lifetime.scale, 5)
        facts.append(("Rank regression", f"weibull, shape {shape}, scale {scale}, correlation {line.correlation:.3f}"))
    if fit.modes:
        facts += [
            (f"Mode {mode}", f"{counted(each.failures, 'failure')}: {each.lifetime.name}, {parameters_text(each)}")
            for mode, each in fit.modes.fits.items()
        ]
    blocks: list[Block] = [Table(header, rows, caption, (0, 1))] if rows else []
    blocks += [Facts(facts)] if facts else []
    blocks.append(
        Chart(
            "survival", "The fit should stay within the band of the record's own curve.", figure("survival_plot", fit)
        )
    )
    if fit.history.lives.failures:
        caption = "A bend in the points means that one Weibull does not describe them."
        blocks.append(Chart("probability", caption, figure("probability_plot", fit)))
    return Section("The fit", blocks)


def _priced(policy: PricedPolicy, name: str) -> list[str]:
    rate = with_range(policy.rates[name])
    if policy.bounds:
        low, high = policy.bounds[name]
        ends = (beside(end, Interval(low, low, high)) for end in (low, high))
        rate = f"unknown: {' to '.join(ends)}" if high < math.inf else f"unknown: {number(low)} or more"
    return [policy.policy, rate, number(policy.predicted[name], 5), with_range(policy.savings[name])]


def backtesting(backtest: Backtest, brief: bool = False) -> Section:
    scenario, blocks = backtest.case.scenario, list[Block]()
    main, actual = scenario.main_objective, backtest.actual
    for name in scenario.objectives:
        rows = [_priced(policy, name) for policy in backtest.policies]
        rows += [["paid so far", number(actual.rates[name], 5), NO_VALUE, NO_VALUE]] if actual else []
        header, caption = (
            ["Policy", "On the record", "Model", "Saving over failure"],
            f"{name}, in {rate_unit(scenario, name)}",
        )
        blocks.append(Table(header, rows, caption, in_terminal=not brief or name == main))
    blocks += [
        Paragraph(f"Unknown: {reason}. The bounds cover every fate of those parts, but not sampling error.", not brief)
        for reason in {policy.reason for policy in backtest.policies if policy.reason}
    ]
    if actual:
        text = (
            f"Paid so far: {counted(actual.failures, 'failure')} and "
            f"{counted(actual.planned, 'planned replacement')} in "
            f"{number(actual.usage, 3)} {scenario.age_unit}. It flatters the fleet while parts still run uncharged."
        )
        blocks.append(Paragraph(text, not brief))
    if backtest.out_of_sample:
        rows = [
            [
                each.split,
                age_text(each.age, digits=3) if each.predicted else NO_VALUE,
                number(each.predicted),
                with_range(each.rate),
                with_range(each.saving),
            ]
            for each in backtest.out_of_sample
        ]
        caption = f"Out of sample: the age is chosen on the rest of the record, and its {main} priced on these lives"
        blocks.append(
            Table(["Priced on", "Age", "Model", "On the record", "Saving"], rows, caption, in_terminal=not brief)
        )
        reasons = dict.fromkeys(each.reason for each in backtest.out_of_sample if each.reason)
        blocks += [Paragraph(f"Where a figure is missing, {' or '.join(reasons)}.", not brief)] if reasons else []
    caption = "Priced on the recorded lives with no fitted distribution, beside the model's prediction."
    height = 2.6 + 0.2 * len(backtest.policies)
    blocks += [
        Chart(f"backtest {name}", caption, figure("backtest_chart", backtest, name), height)
        for name in scenario.objectives
    ]
    return Section("Backtest", blocks)


def running_parts(plan: Plan) -> Section:
    named = [column for column in ("vehicle", "position") if (plan.parts[column] != "").any()] or ["row"]
    several = bool((plan.parts["count"] > 1).any())
    header = [*map(str.capitalize, named), *["Parts"] * several, "Age", "Status", "Due in", "May fail", "If kept"]
    rows = [
        [
            *(str(part[column]) for column in named),
            *[f"{part['count']:,}"] * several,
            number(part["age"], 3),
            part["status"],
        ]
        + [number(part["due_in"], 3) if math.isfinite(part["due_in"]) else NO_VALUE]
        + [f"{part[chance]:.1%}".replace("100.0%", ">99.9%") for chance in ("chance_of_failure", "chance_if_kept")]
        for part in plan.parts.head(_PARTS_SHOWN["page"]).to_dict("records")
    ]
    first, words = _PARTS_SHOWN["terminal"], (*range(len(named)), header.index("Status"))
    caption = "Oldest first, with the chance of failing in the period: before the planned replacement, and if left on."
    blocks: list[Block] = [Table(header, rows[:first], caption, words)]
    if len(rows) > first:
        blocks.append(Table(header, rows[first:], "The next oldest", words, in_terminal=False))
        blocks.append(Paragraph(f"All {len(plan.parts):,} rows are in plan.csv, which --out writes."))
    return Section("Running parts", blocks)

"""What the simulated fleet showed."""

from functools import partial

from experiments.report.blocks import Block, Chart, Document, Paragraph, Section, Table
from experiments.report.formatting import (
    NO_VALUE,
    amount,
    beside,
    counted,
    listed,
    number,
    objective_text,
    percent,
    plus_minus,
    policy_text,
    rate_unit,
    replacing,
    rounded,
)
from experiments.report.result import document_for
from experiments.studies.shared.outcomes import DepotUse, PolicyOutcome
from experiments.studies.shared.sections import case_document, inputs_section, record_sections
from experiments.studies.shared.verdicts import RULE, why_rejected
from experiments.studies.simulate.figures import policy_chart
from experiments.studies.simulate.result import Simulation
from experiments.studies.simulate.wording import opening


def verdicts(simulation: Simulation) -> Section:
    if not simulation.verdicts:
        return Section("", [])
    outcomes = [verdict.verdict for verdict in simulation.verdicts]
    text = listed([f"{outcomes.count(word)} {word}" for word in dict.fromkeys(outcomes)])
    gaps = [abs(verdict.relative_gap) for verdict in simulation.verdicts if verdict.verdict == "rejected"]
    cause = (
        f" The largest gap is {percent(max(gaps))}. {why_rejected(simulation.case.scenario, simulation.verdicts)}"
        if gaps
        else ""
    )
    return Section("Against the exact model", [Paragraph(f"Predictions: {text}.{cause}"), *verdict_tables(simulation)])


def verdict_tables(simulation: Simulation, of_a_run: bool = False) -> list[Block]:
    blocks: list[Block] = [Paragraph(RULE, in_terminal=False)]
    header = ["Policy", "Model", "Predicted", "Simulated", "Gap", "Verdict", "Changes its optimum"]
    for name in simulation.case.scenario.objectives:
        rows = [
            [
                policy_text(verdict.policy, simulation.case.scenario.age_unit),
                verdict.model,
                beside(verdict.predicted, verdict),
                plus_minus(verdict),
                percent(verdict.relative_gap),
                verdict.verdict,
                ("yes" if verdict.changes_decision else "no") if of_a_run and verdict.verdict == "rejected" else "",
            ]
            for verdict in simulation.verdicts
            if verdict.objective == name
            and (verdict.model == "exact" or simulation.case.scenario.objectives[name].drifts)
        ]
        caption = f"Every prediction of {objective_text(name)}, in {rate_unit(simulation.case.scenario, name)}"
        blocks.append(Table(header, rows, caption, (0, 1, 5, 6), in_terminal=False, folded=True))
    return blocks


def policies(simulation: Simulation) -> Section:
    scenario, blocks = simulation.case.scenario, list[Block]()
    ranked, main = sorted(simulation.policies, key=lambda outcome: outcome.rank), scenario.main_objective
    for name in scenario.objectives:
        rows = [
            [
                policy_text(outcome.policy, scenario.age_unit)
                + (" (tuned)" if outcome.policy in simulation.tuned else ""),
                plus_minus(outcome.rates[name]),
            ]
            + [plus_minus(outcome.differences[name]) if outcome.policy != simulation.baseline else NO_VALUE]
            + ([plus_minus(outcome.behind_best) if outcome.rank > 1 else NO_VALUE] if name == main else [])
            for outcome in ranked
        ]
        header = [
            "Policy",
            "Rate",
            "Against failure"
            if simulation.baseline == "failure"
            else f"Against {replacing(simulation.baseline, scenario.age_unit)}",
            *(["Behind the best"] if name == main else []),
        ]
        blocks.append(Table(header, rows, f"{objective_text(name)}, in {rate_unit(scenario, name)}"))
    if simulation.tuned:
        blocks.append(
            Paragraph(
                f"Tuned on other seeds than those that price them here. For --policy: {'  '.join(simulation.tuned)}"
            )
        )
    if len(ranked) > 1:
        caption = f"Differences from {simulation.baseline} on the same lives, with 95% intervals. Lower is better."
        others = [name for name in scenario.objectives if name != main] or [main]
        height = 3.6 + 0.1 * len(ranked)
        blocks += [
            Chart(f"policies {name}", caption, partial(policy_chart, simulation, name), height) for name in others
        ]
    return Section("Long-run rates", blocks)


def wearing_out(simulation: Simulation) -> Section:
    scenario, ranked = simulation.case.scenario, sorted(simulation.policies, key=lambda outcome: outcome.rank)
    if not (scenario.wear and scenario.wear.span):
        return Section("", [])
    rows = [[policy_text(outcome.policy, scenario.age_unit), percent(outcome.past_limit)] for outcome in ranked]
    blocks: list[Block] = [Table(["Policy", "Parts that reach the limit before they are pulled"], rows)]
    if found := simulation.inspecting:
        name = scenario.main_objective
        text = (
            f"Against {replacing(found.against, scenario.age_unit)}, pulling by depth saves {plus_minus(found.saving)} "
            f"{rate_unit(scenario, name)} ({percent(found.relative_saving)})."
        )
        if found.break_even_price > 0:
            price = amount(found.break_even_price, scenario.objectives[name].unit, name)
            text += f" It pays while inspecting a vehicle costs under {price}."
        blocks.append(Paragraph(text))
    return Section(f"The limit of {scenario.wear.limit:.3g} {scenario.wear.unit}".strip(), blocks)


def fleet(simulation: Simulation) -> Section:
    scenario, ranked = simulation.case.scenario, sorted(simulation.policies, key=lambda outcome: outcome.rank)
    if scenario.fleet is None:
        return Section("", [])
    name, unit = scenario.cost_objective, scenario.objectives[scenario.cost_objective].unit
    rows = [
        [
            policy_text(outcome.policy, scenario.age_unit),
            *(rounded(count.estimate) for count in (year.failures, year.spares)),
            amount(year.totals[name].estimate, unit, name),
            f"{rounded(budget.mean)} ± {rounded(budget.deviation, 2)}" if (budget := year.budget[name]) else NO_VALUE,
        ]
        for outcome in ranked
        if (year := outcome.yearly)
    ]
    caption = (
        f"A year, averaged over {scenario.fleet.days:,g} days. The budget leaves out use, "
        "and ± is its deviation between years."
    )
    blocks: list[Block] = [
        Table(["Policy", "Failures", "Spares", f"Total {objective_text(name)}", "Budget"], rows, caption)
    ]
    if flows := [(outcome.policy, outcome.casings) for outcome in ranked if outcome.casings]:
        rows = [
            [
                policy_text(policy, scenario.age_unit),
                *map(rounded, (flow.new, flow.retreads.estimate, flow.scrapped.estimate, flow.left_over)),
            ]
            for policy, flow in flows
        ]
        caption = "Casings a year. The fleet starts on new ones, so its first years have more retreads than later ones."
        blocks.append(Table(["Policy", "New bought", "Retreads", "Scrapped", "Left in stock"], rows, caption))
    if scenario.depot:
        header = ["Policy", "Available", "Wait for a bay", "For a spare", "Bay use", "Stock-outs", "Put off"]
        blocks.append(
            Table(
                header,
                [_depot_row(outcome, outcome.depot, scenario.age_unit) for outcome in ranked if outcome.depot],
                "The depot: waits in hours a stop, counts a year",
            )
        )
    return Section(f"The fleet of {counted(scenario.fleet.vehicles, 'vehicle')}", blocks)


def _depot_row(outcome: PolicyOutcome, depot: DepotUse, unit: str) -> list[str]:
    waits = (f"{hours:,.2f}" for hours in (depot.hours_waiting_for_bays, depot.hours_waiting_for_spares))
    counts = (number(count.estimate, 2) for count in (depot.stockouts_a_year, depot.put_off_a_year))
    return [
        policy_text(outcome.policy, unit),
        percent(outcome.availability, 4),
        *waits,
        percent(depot.bay_use),
        *counts,
    ]


@document_for.register
def simulate_document(result: Simulation) -> Document:
    sections = [policies(result), wearing_out(result), fleet(result), verdicts(result)]
    return case_document(
        result.case,
        *opening(result),
        (),
        [*record_sections(result.case), *sections, inputs_section(result.case, result.command)],
    )

"""What the simulated fleet showed."""

from experiments.formatting import (
    NO_VALUE,
    amount,
    beside,
    counted,
    listed,
    number,
    percent,
    plus_minus,
    rate_unit,
    rounded,
)
from experiments.report.blocks import Block, Chart, Facts, Paragraph, Section, Table
from experiments.report.charts import figure
from experiments.studies.outcomes import PolicyOutcome
from experiments.studies.run import Run
from experiments.studies.simulate import Simulation
from experiments.studies.verdicts import RULE, why_rejected

_ENGINES = {"simpy": "SimPy", "array": "the array engine"}


def size_of(simulation: Simulation) -> str:
    engines = listed(sorted({_ENGINES[each.engine] for each in simulation.policies}))
    lives = sum(each.lives for each in simulation.policies)
    return (
        f"{lives:,} lives in {counted(simulation.replications, 'replication')} on {engines}, "
        f"seed {simulation.case.seed}"
    )


def checks(run: Run) -> Section:
    items = [(each.verdict, f"{each.subject}: {each.explanation}") for each in run.checks]
    return Section(f"Simulation: {size_of(run.simulation)}", [Facts(items), *_verdicts(run.simulation, of_a_run=True)])


def verdicts(simulation: Simulation) -> Section:
    if not simulation.verdicts:
        return Section("", [])
    outcomes = [each.verdict for each in simulation.verdicts]
    text = listed([f"{outcomes.count(word)} {word}" for word in dict.fromkeys(outcomes)])
    gaps = [abs(each.relative_gap) for each in simulation.verdicts if each.verdict == "rejected"]
    cause = f" The largest gap is {percent(max(gaps))}. {why_rejected(simulation.case.scenario)}" if gaps else ""
    return Section("Against the exact model", [Paragraph(f"Predictions: {text}.{cause}"), *_verdicts(simulation)])


def _verdicts(simulation: Simulation, of_a_run: bool = False) -> list[Block]:
    blocks: list[Block] = [Paragraph(RULE, in_terminal=False)]
    header = ["Policy", "Model", "Predicted", "Simulated", "Gap", "Verdict", "Changes its optimum"]
    for name in simulation.case.scenario.objectives:
        rows = [
            [
                each.policy,
                each.model,
                beside(each.predicted, each),
                plus_minus(each),
                percent(each.relative_gap),
                each.verdict,
                ("yes" if each.changes_decision else "no") if of_a_run and each.verdict == "rejected" else "",
            ]
            for each in simulation.verdicts
            if each.objective == name and (each.model == "exact" or simulation.case.scenario.objectives[name].drifts)
        ]
        caption = f"{name}, in {rate_unit(simulation.case.scenario, name)}"
        blocks.append(Table(header, rows, caption, (0, 1, 5, 6), in_terminal=False))
    return blocks


def policies(simulation: Simulation) -> Section:
    scenario, blocks = simulation.case.scenario, list[Block]()
    ranked, main = sorted(simulation.policies, key=lambda each: each.rank), scenario.main_objective
    for name in scenario.objectives:
        rows = [
            [each.policy + " (tuned)" * (each.policy in simulation.tuned), plus_minus(each.rates[name])]
            + [plus_minus(each.differences[name]) if each.policy != simulation.baseline else NO_VALUE]
            + [plus_minus(each.behind_best) if each.rank > 1 else NO_VALUE] * (name == main)
            for each in ranked
        ]
        header = ["Policy", "Rate", f"Against {simulation.baseline}", *["Behind the best"] * (name == main)]
        blocks.append(Table(header, rows, f"{name}, in {rate_unit(scenario, name)}"))
    if simulation.tuned:
        blocks.append(Paragraph("Tuned policies were searched on other seeds than the ones that price them here."))
    if len(ranked) > 1:
        caption = f"Differences from {simulation.baseline} on the same lives, with 95% intervals. Lower is better."
        others = [name for name in scenario.objectives if name != main] or [main]
        height = 3.6 + 0.1 * len(ranked)
        blocks += [
            Chart(f"policies {name}", caption, figure("policy_chart", simulation, name), height) for name in others
        ]
    return Section("Long-run rates", blocks)


def fleet(simulation: Simulation) -> Section:
    scenario, ranked = simulation.case.scenario, sorted(simulation.policies, key=lambda each: each.rank)
    if scenario.fleet is None:
        return Section("", [])
    name, unit = scenario.cost_objective, scenario.objectives[scenario.cost_objective].unit
    rows = [
        [
            each.policy,
            *(rounded(count.estimate) for count in (year.failures, year.spares)),
            amount(year.totals[name].estimate, unit, name),
            f"{rounded(budget.mean)} ± {rounded(budget.deviation, 2)}" if (budget := year.budget[name]) else NO_VALUE,
        ]
        for each in ranked
        if (year := each.yearly)
    ]
    caption = (
        f"A year, averaged over {scenario.fleet.days:,g} days. The budget leaves out use, "
        "and ± is its deviation between years."
    )
    blocks: list[Block] = [Table(["Policy", "Failures", "Spares", f"Total {name}", "Budget"], rows, caption)]
    if scenario.depot:
        header = ["Policy", "Available", "Wait for a bay", "For a spare", "Bay use", "Stock-outs", "Put off"]
        blocks.append(Table(header, list(map(_depot_row, ranked)), "The depot: waits in hours a stop, counts a year"))
    return Section(f"The fleet of {counted(scenario.fleet.vehicles, 'vehicle')}", blocks)


def _depot_row(outcome: PolicyOutcome) -> list[str]:
    depot = outcome.depot
    assert depot is not None
    waits = (f"{hours:,.2f}" for hours in (depot.hours_waiting_for_bays, depot.hours_waiting_for_spares))
    counts = (number(count.estimate, 2) for count in (depot.stockouts_a_year, depot.put_off_a_year))
    return [outcome.policy, percent(outcome.availability, 4), *waits, percent(depot.bay_use), *counts]

"""What a reader must know about a simulation."""

import math

from experiments.advice.rules.depth import shows_wear
from experiments.inputs.scenario import Scenario
from experiments.report.formatting import (
    counted,
    listed,
    number,
    objective_text,
    percent,
    plus_minus,
    rate_unit,
    replacing,
    sentence,
)
from experiments.report.result import notes_for
from experiments.running.comparison import Comparison
from experiments.studies.shared.outcomes import PolicyOutcome
from experiments.studies.shared.verdicts import departures_in, unseen_tail
from experiments.studies.simulate.result import Simulation
from sim.policies import Condition

NO_WEAR = (
    "These lives hardly depend on age, so there is no sign of wear for an inspection to read. A condition policy would "
    "foresee random failures, so any saving that one shows is not to be believed."
)
UNDECIDED = "The record does not decide the rule, so `optimum` is the one for the meantime. `wearout run` says why."
NO_REPAIR_PRICE = "A repair has no price, so it was charged only as a `failure`; give each objective its `repair`."
_ENGINES = {"simpy": "SimPy", "array": "the array engine", "compiled": "the compiled engine"}


def size_of(simulation: Simulation) -> str:
    engines = listed(sorted({_ENGINES[outcome.engine] for outcome in simulation.policies}))
    lives = sum(outcome.lives for outcome in simulation.policies)
    return (
        f"{lives:,} lives in {counted(simulation.replications, 'replication')} on {engines}, "
        f"seed {simulation.case.seed}"
    )


def cautions(scenario: Scenario, comparison: Comparison, outcomes: list[PolicyOutcome]) -> list[str]:
    plans = comparison.plans
    said = [f"{plan.fallback}, so it ran on {_ENGINES[plan.engine]}." for plan in plans if plan.fallback]
    if comparison.tally.replications == 1:
        said.append("One replication gives no interval; use at least 2, and better 20.")
    for outcome, plan in zip(outcomes, plans, strict=True):
        depot, idle = outcome.depot, outcome.availability < 0.9
        if depot and (
            (depot.bay_use or 0) > 0.95 or (idle and depot.hours_waiting_for_bays > depot.hours_waiting_for_spares)
        ):
            said.append(
                f"The bays cannot keep up under {outcome.policy}: availability is {percent(outcome.availability, 3)}."
            )
        elif depot and idle and depot.hours_waiting_for_spares:
            said.append(
                f"Spares come too slowly under {outcome.policy}: availability is {percent(outcome.availability, 3)}."
            )
        for name, rate in outcome.rates.items():
            if unseen_tail(scenario, plan.policy, name, outcome.lives) > max(
                rate.standard_error, 0.002 * rate.estimate
            ):
                said.append(
                    f"When {replacing(outcome.policy, scenario.age_unit)}, much of the {objective_text(name)} comes "
                    "from rare, very long lives, of which the simulation meets few, so its interval is too narrow."
                )
    oldest = scenario.bounds.ages(scenario.lifetime)[1] if scenario.lifetime else math.inf
    unbound = [plan.policy.label for plan in plans if plan.policy.planned_age > 1.0001 * oldest]
    if unbound := [label for label in unbound if label != "failure"]:
        said.append(f"Under {listed(unbound)}, parts may run past the age that [bounds] allows.")
    in_step = scenario.depot or "parts that share a stop" in departures_in(scenario)
    if in_step and comparison.world.fleet.start == "new" and all(plan.policy.renews for plan in plans):
        said.append(
            "All parts start new, so they fall due together for years: stops and queues are this fleet's, not "
            'yet the long run\'s. Set fleet.start = "staggered" for a settled fleet.'
        )
    if errors := {number(plan.policy.error, 1) for plan in plans if isinstance(plan.policy, Condition)}:
        said.append(
            f"Condition policies assume that wear is even and can be read, with an error of {listed(sorted(errors))} "
            "of the wear life, and that every failure not marked as sudden gives this warning."
        )
    said += [
        f"Under {plan.policy.label} the parts are still in step after {plan.further_lives:,} lives, so its rate "
        "depends on fleet.start."
        for plan in plans
        if not plan.is_settled
    ]
    said += [
        f"Under {plan.policy.label} the interval is too long to come up in the simulation."
        for plan in plans
        if plan.policy.period and not plan.period
    ]
    return said


@notes_for.register
def notes(result: Simulation) -> tuple[str, ...]:
    return result.case_notes + result.own_notes


def opening(result: Simulation) -> tuple[str, str]:
    """The headline and the lead."""
    scenario = result.case.scenario
    name, ranked = scenario.main_objective, sorted(result.policies, key=lambda outcome: outcome.rank)
    reads = [isinstance(result._plans[result.policies.index(outcome)].policy, Condition) for outcome in ranked]
    if result.tuned and reads[0] and not all(reads) and not (scenario.wear and scenario.wear.span):
        headline = f"{sentence(replacing(ranked[reads.index(False)].policy, scenario.age_unit))} has the lowest"
        lead = f"If wear could be read, {replacing(ranked[0].policy, scenario.age_unit)} would do better still."
        return f"{headline} {objective_text(name)} of the rules that need no gauge", f"{lead} {size_of(result)}."
    best, *others = ranked
    what, rule = objective_text(name), sentence(replacing(best.policy, scenario.age_unit))
    headline = f"{rule}: {what} of {plus_minus(best.rates[name])} {rate_unit(scenario, name)}"
    if others:
        tied = [outcome.policy for outcome in others if outcome.behind_best.sign <= 0]
        rules = replacing(tied[0], scenario.age_unit) if len(tied) == 1 else f"{len(tied)} other rules"
        headline = f"{rule} has the lowest {what}" + (f", but cannot be told from {rules}" if tied else "")
        if "failure" in tied:
            headline = f"No rule clearly has lower {what} than running to failure"
    lead = f"{size_of(result)}; ± is a 95% interval." + (
        " The precision was reached." if result.precision_reached else ""
    )
    if reads[0] and not shows_wear(scenario):
        headline = f"{rule} seems best, but these lives show no wear that an inspection could read"
    if result.is_undecided:
        headline = f"If the fit is right, which the record leaves open: {headline[0].lower()}{headline[1:]}"
    return headline, lead


def shortfalls(scenario: Scenario, replications: int, reached: bool | None, interval_assumed: bool) -> list[str]:
    said = []
    if reached is False:
        said.append(f"The precision was not reached within {replications:,} replications.")
    if interval_assumed:
        said.append(
            "Inspections have no price, so their interval is assumed (a tenth of the mean life), not tuned; "
            f"set objectives.{scenario.main_objective}.inspection to tune it."
        )
    return said

"""What a tally of replications says about each policy."""

import math
from dataclasses import dataclass

from experiments.inputs.scenario import Scenario
from experiments.report.brief import brief
from experiments.running.comparison import Comparison
from sim.estimates import Estimate, Spread
from sim.fleet import DAYS_A_YEAR, HOURS_A_DAY
from sim.policies import RunToFailure


@dataclass(frozen=True)
class DepotUse:
    """Over the horizon. Waits are per stop; `stockouts` are failures that found the shelf empty."""

    hours_waiting_for_bays: float
    hours_waiting_for_spares: float
    bay_use: float | None
    stockouts_a_year: Estimate
    put_off_a_year: Estimate


@brief
@dataclass(frozen=True)
class Yearly:
    """The whole fleet's year. `budget` is the spread of a year's charges other than the use phase."""

    totals: dict[str, Estimate]
    failures: Estimate
    spares: Estimate
    budget: dict[str, Spread | None]


@dataclass(frozen=True)
class CasingFlow:
    """A year, averaged over the horizon. `new` leaves out the parts that the fleet starts with.

    left_over: by how much the casings at the retreader and in stock grow.
    """

    new: float
    retreads: Estimate
    scrapped: Estimate
    left_over: float


@brief
@dataclass(frozen=True)
class PolicyOutcome:
    """rates: long-run, per unit of one part's use, from `lives` lives in all replications.

    differences: from the baseline policy. behind_best: from the best, in the main objective. Both are paired.
    totals, failures, planned, stops, usage: of one replication's horizon.
    present_values: of those totals, for each discounted objective.
    yearly: None unless the scenario describes a fleet.
    casings: None without [retreading]. past_limit: with wear readings, the share of parts that wear out unpulled.
    """

    policy: str
    engine: str
    lives: int
    availability: float
    availability_interval: Estimate
    rates: dict[str, Estimate]
    differences: dict[str, Estimate]
    rank: int
    behind_best: Estimate
    totals: dict[str, Estimate]
    failures: Estimate
    planned: Estimate
    stops: Estimate | None
    usage: Estimate
    yearly: Yearly | None
    depot: DepotUse | None
    casings: CasingFlow | None
    past_limit: float | None
    present_values: dict[str, Estimate]


def baseline_of(comparison: Comparison) -> int:
    """Running to failure if it was simulated, and otherwise the first policy."""
    return next((place for place, plan in enumerate(comparison.plans) if type(plan.policy) is RunToFailure), 0)


def outcomes_of(scenario: Scenario, comparison: Comparison) -> list[PolicyOutcome]:
    tally, world, main = comparison.tally, comparison.world, scenario.main_objective
    places, baseline = range(len(comparison.plans)), baseline_of(comparison)
    order = sorted(places, key=lambda place: tally.rate(place, main).estimate)
    hours = world.fleet.days * HOURS_A_DAY
    bays = world.depot.bays if world.depot else None
    per_year = DAYS_A_YEAR / world.fleet.days

    def outcome(place: int) -> PolicyOutcome:
        def count(name: str) -> Estimate:
            return tally.count(place, name)

        availability = tally.availability(place)
        totals = {name: tally.total(place, name) for name in world.objectives}
        yearly = Yearly(
            {name: total.times(per_year) for name, total in totals.items()},
            count("failures").times(per_year),
            count("replacements").times(per_year),
            {name: tally.budget(place, name) for name in world.objectives},
        )
        stops = count("stops").estimate or math.inf
        depot = DepotUse(
            count("hours_waiting_for_bays").estimate / stops,
            count("hours_waiting_for_spares").estimate / stops,
            count("hours_in_bays").estimate / (hours * bays) if bays else None,
            count("stockouts").times(per_year),
            count("put_off").times(per_year),
        )
        casings = None
        if world.retreading:
            retreads = count("retreads").times(per_year)
            new, scrapped = yearly.spares.estimate - retreads.estimate, count("scrapped").times(per_year)
            casings = CasingFlow(new, retreads, scrapped, round(new - scrapped.estimate, 9))
        worn_out = count("lives_worn_out" if world.is_detailed else "lives_failed").estimate
        return PolicyOutcome(
            policy=comparison.plans[place].policy.label,
            engine=comparison.plans[place].engine,
            lives=tally.count_in_all(place, "lives"),
            availability=availability.estimate,
            availability_interval=availability,
            rates={name: tally.rate(place, name) for name in world.objectives},
            differences={name: tally.difference(place, baseline, name) for name in world.objectives},
            rank=order.index(place) + 1,
            behind_best=tally.difference(place, order[0], main),
            totals=totals,
            failures=count("failures"),
            planned=count("planned"),
            stops=count("stops") if world.counts_stops else None,
            usage=count("usage"),
            yearly=yearly if scenario.fleet else None,
            depot=depot if scenario.depot else None,
            casings=casings,
            past_limit=worn_out / max(count("lives").estimate, 1e-300) if world.wear else None,
            present_values={name: tally.present_value(place, name) for name in world.discounted if scenario.fleet},
        )

    return [outcome(place) for place in places]

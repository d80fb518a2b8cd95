"""Groups against each other: which is the cheapest, and where a rule pays most."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analytic.fitting.product_limit import Interval
from analytic.lifetimes import Competing
from analytic.prospects import Prospects, limits
from analytic.rates import rate
from experiments.advice.decision import carbon_prices
from experiments.inputs.scenario import Scenario
from experiments.parts.usage import yearly_usage
from experiments.records.history import History
from experiments.studies.groups.result import Group
from experiments.studies.solve.result import Solution


@dataclass(frozen=True, eq=False)
class Standing(Group):
    """A group at its own best age; `rate` and the savings are in the main objective. All are None with no result.

    chance_best, ranks: by objective, among the groups with a result.
    break_even_price: of a replacement, at which the group would tie with the cheapest of the others.
    priced: with a carbon price, the cost with CO2 charged. `chance_best` and `ranks` then have it too, and it decides.
    by_wear: with wear readings, what decides, if every part were pulled just before its limit.
    saving: per unit of use, against "today" where that is known, or else "failure".
    yearly_saving: None if the use in a year is unknown. recorded_saving: over all the use in the record.
    """

    age: float | None = None
    age_interval: tuple[float, float] | None = None
    rate: float | None = None
    rates: dict[str, Interval] = field(default_factory=dict)
    action: str = "undecided"
    trust: str | None = None
    saving: Interval | None = None
    against: str | None = None
    yearly_usage: float | None = None
    yearly_saving: Interval | None = None
    recorded_saving: Interval | None = None
    chance_best: dict[str, float] = field(default_factory=dict)
    ranks: dict[str, int] = field(default_factory=dict)
    break_even_price: float | None = None
    priced: Interval | None = None
    by_wear: float | None = None


PRICED = "priced"


def deciding(scenario: Scenario) -> tuple[str, dict[str, float]]:
    """The key by which alternatives are ranked, and the weight of each objective in it."""
    prices = carbon_prices(scenario)
    return (PRICED, prices) if prices else (scenario.main_objective, {scenario.main_objective: 1.0})


def solved(group: Group) -> tuple[Solution, dict[str, Any]]:
    """A group's solution, and the fields of its standing that a fuller study knows better."""
    return group.result, {}


def standings(
    scenario: Scenario,
    history: History,
    groups: list[Group],
    findings: Callable[[Group], tuple[Solution, dict[str, Any]]] = solved,
) -> list[Standing]:
    """Best first: alternatives by their rate, and the rest by their saving."""
    main, rng = scenario.main_objective, np.random.default_rng(scenario.simulation.seed)
    found = {each.group: findings(each) for each in groups if each.result}
    solutions = {name: solution for name, (solution, _) in found.items()}
    # The groups' draws came from one seed, so they are shuffled apart.
    orders = {name: rng.permutation(len(each.drawn_rates[main])) for name, each in solutions.items()}
    key, weights = deciding(scenario)

    def with_key(values: dict[str, Any]) -> dict[str, Any]:
        return values | {key: sum(weight * values[name] for name, weight in weights.items())}

    drawn = {name: with_key(each.drawn_rates) for name, each in solutions.items()}
    rates = {name: with_key(each.decision.rates) for name, each in solutions.items()}
    wins = {
        objective: np.argmin([each[objective][orders[name]] for name, each in drawn.items()], axis=0)
        for objective in (*scenario.objectives, key)
    }
    usage, ranked = yearly_usage(scenario, history), []
    for place, (name, (solution, known)) in enumerate(found.items()):
        decision, doubt, lives = solution.decision, solution.main.uncertainty, solution.case.recorded.lives
        assert doubt is not None
        own: dict[str, Any] = {"action": solution.evidence.action, "against": "failure"} | known
        saving = own.setdefault("saving", Interval(decision.savings[main], *doubt.kept_saving))
        others = [each for other, each in rates.items() if other != name]
        intervals = {each: Interval(level, *limits(drawn[name][each], level)) for each, level in rates[name].items()}
        ranked.append(
            Standing(
                **vars(next(each for each in groups if each.group == name)),
                **own,
                age=None if solution.is_failure_in_effect else decision.age,
                age_interval=doubt.age,
                rate=decision.rates[main],
                rates={each: intervals[each] for each in scenario.objectives},
                priced=intervals[key] if key == PRICED else None,
                by_wear=_by_wear(solution, weights) if history.wear else None,
                yearly_usage=usage.get(name),
                yearly_saving=_times(saving, usage[name]) if name in usage else None,
                recorded_saving=_times(saving, float(lives.count @ (lives.lower - lives.entry))),
                chance_best={each: float(np.mean(winners == place)) for each, winners in wins.items()},
                ranks={each: 1 + sum(other[each] < level for other in others) for each, level in rates[name].items()},
                break_even_price=_break_even(solution, weights, min(each[key] for each in others)) if others else None,
            )
        )
    if history.reading.settings["groups_are"] == "alternatives":
        ranked.sort(key=lambda each: each.ranks[key])
    else:
        ranked = [replace(each, chance_best={}, ranks={}, break_even_price=None) for each in ranked]
        ranked.sort(key=lambda each: -worth(each).estimate)
    return ranked + [Standing(**vars(each)) for each in groups if not each.result]


def worth(standing: Standing) -> Interval:
    return standing.yearly_saving or standing.recorded_saving or Interval(0.0, 0.0, 0.0)


def _times(saving: Interval, usage: float) -> Interval:
    return Interval(saving.estimate * usage, saving.low * usage, saving.high * usage)


def _by_wear(solution: Solution, weights: dict[str, float]) -> float:
    """Damage still comes, at the price of a failure, and about as often as its hazard at half a life says."""
    lifetime, total = solution.case.lifetime, 0.0
    modes = [lifetime.modes[name] for name in lifetime.sudden] if isinstance(lifetime, Competing) else []
    damage = sum(float(each.hazard(lifetime.mean / 2)) for each in modes)
    for name, weight in weights.items():
        objective = solution.case.scenario.formula_objectives[name]
        casing = objective.casing
        casing = casing and replace(casing, accepted_after_failure=float(casing.after_pull(lifetime.mean)))
        total += weight * (
            rate(lifetime, replace(objective, failure=0.0, retreading=casing)) + objective.failure * damage
        )
    return float(total)


def _break_even(solution: Solution, weights: dict[str, float], level: float) -> float | None:
    """The highest price at which some age still gives this rate; None if not even a free part would."""
    case, name = solution.case, next(iter(weights))
    prospects, objectives = (
        Prospects([case.lifetime], case.lifetime, case.scenario.bounds),
        case.scenario.formula_objectives,
    )
    with np.errstate(invalid="ignore"):
        rates = sum(weight * prospects.rates(objectives[each]) for each, weight in weights.items())
        lives = prospects.totals(objectives[name])[1]
        spare = (level - rates) * lives / np.maximum(1 - objectives[name].discount * lives, 1e-12)
    price = case.scenario.objectives[name].replacement + float(np.nanmax(np.where(prospects.allowed, spare, -math.inf)))
    return price if price > 1e-6 * objectives[name].planned else None

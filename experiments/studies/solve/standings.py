"""Groups against each other: which is the cheapest, and where a rule pays most."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analytic.fitting.product_limit import Interval
from analytic.prospects import Prospects, limits
from experiments.inputs.scenario import Scenario
from experiments.records.history import History
from experiments.studies.groups.result import Group
from experiments.studies.shared.usage import yearly_usage
from experiments.studies.solve.result import Solution


@dataclass(frozen=True, eq=False)
class Standing(Group):
    """A group at its own best age; `rate` and the savings are in the main objective. All are None with no result.

    chance_best, ranks: by objective, among the groups with a result.
    break_even_price: of a replacement, at which the group would tie with the cheapest of the others.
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
    wins = {
        objective: np.argmin([each.drawn_rates[objective][orders[name]] for name, each in solutions.items()], axis=0)
        for objective in scenario.objectives
    }
    usage, ranked = yearly_usage(scenario, history), []
    for place, (name, (solution, known)) in enumerate(found.items()):
        decision, doubt, lives = solution.decision, solution.main.uncertainty, solution.case.recorded.lives
        assert doubt is not None
        own: dict[str, Any] = {"action": solution.evidence.action, "against": "failure"} | known
        saving = own.setdefault("saving", Interval(decision.savings[main], *doubt.kept_saving))
        others = [each.decision.rates for other, each in solutions.items() if other != name]
        ranked.append(
            Standing(
                **vars(next(each for each in groups if each.group == name)),
                **own,
                age=None if solution.is_failure_in_effect else decision.age,
                age_interval=doubt.age,
                rate=decision.rates[main],
                rates={
                    key: Interval(rate, *limits(solution.drawn_rates[key], rate))
                    for key, rate in decision.rates.items()
                },
                yearly_usage=usage.get(name),
                yearly_saving=_times(saving, usage[name]) if name in usage else None,
                recorded_saving=_times(saving, float(lives.count @ (lives.lower - lives.entry))),
                chance_best={key: float(np.mean(each == place)) for key, each in wins.items()},
                ranks={key: 1 + sum(each[key] < rate for each in others) for key, rate in decision.rates.items()},
                break_even_price=_break_even(solution, min(each[main] for each in others)) if others else None,
            )
        )
    if history.reading.settings["groups_are"] == "alternatives":
        ranked.sort(key=lambda each: each.ranks[main])
    else:
        ranked = [replace(each, chance_best={}, ranks={}, break_even_price=None) for each in ranked]
        ranked.sort(key=lambda each: -worth(each).estimate)
    return ranked + [Standing(**vars(each)) for each in groups if not each.result]


def worth(standing: Standing) -> Interval:
    return standing.yearly_saving or standing.recorded_saving or Interval(0.0, 0.0, 0.0)


def _times(saving: Interval, usage: float) -> Interval:
    return Interval(saving.estimate * usage, saving.low * usage, saving.high * usage)


def _break_even(solution: Solution, rate: float) -> float | None:
    """The highest price at which some age still gives this rate; None if not even a free part would."""
    case, name = solution.case, solution.case.scenario.main_objective
    prospects = Prospects([case.lifetime], case.lifetime, case.scenario.bounds)
    charges, lives = prospects.totals(objective := case.scenario.formula_objectives[name])
    spare = (rate * lives - charges) / np.maximum(1 - objective.discount * lives, 1e-12)
    price = case.scenario.objectives[name].replacement + float(np.where(prospects.allowed, spare, -math.inf).max())
    return price if price > 1e-6 * case.scenario.formula_objectives[name].planned else None

"""Groups against each other: which is the cheapest, and where a rule pays most."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from analytic.fitting.product_limit import Interval
from analytic.prospects import limits
from experiments.advice.case import Case
from experiments.advice.decision import carbon_prices, prices_of, score
from experiments.advice.pricing import Rule
from experiments.advice.rules import DEPTH
from experiments.inputs.scenario import Scenario
from experiments.parts.usage import yearly_usage
from experiments.records.history import History
from experiments.report.brief import brief
from experiments.report.result import held
from experiments.studies.groups.result import Group
from experiments.studies.shared.advice_sections import times
from experiments.studies.solve.result import Solution
from sim.policies import Repair, RunToFailure


@brief
@dataclass(frozen=True, eq=False)
class Standing(Group):
    """A group under its own best rule; `rate` and the savings are in the main objective. All are None with no result.

    policy: the rule to follow. age, age_interval, action: of the paper's rule, of one age.
    chance_best, ranks: by objective, among the groups with a result.
    break_even_price: of a replacement, at which the group would tie with the cheapest of the others.
    priced: with a carbon price, the cost with CO2 charged. `chance_best` and `ranks` then have it too, and it decides.
    by_wear: with wear readings, what decides, under the best depth.
    saving: per unit of use, against "today" where that is known, or else "failure".
    yearly_saving: None if the use in a year is unknown. recorded_saving: over all the use in the record.
    """

    policy: str | None = None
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
_PAIRINGS = 2000


def deciding(scenario: Scenario) -> str:
    """The key by which alternatives are ranked."""
    return PRICED if carbon_prices(scenario) else scenario.main_objective


def standings(scenario: Scenario, history: History, groups: list[Group]) -> list[Standing]:
    """Best first: alternatives by their rate, and the rest by their saving. A preview gets less."""
    main, rng, key = scenario.main_objective, np.random.default_rng(scenario.simulation.seed), deciding(scenario)
    found = [group for group in groups if group.result]
    rules: dict[str, Rule] = {group.group: group.result.advice.choice.likeliest for group in found}
    rates = {name: rule.rates | {key: rule.score} for name, rule in rules.items()}
    drawn = {name: rule.drawn | {key: score(scenario, rule.drawn)} for name, rule in rules.items()}
    # The groups' draws came from one seed, so they are shuffled apart.
    orders = {name: rng.permutation(np.arange(_PAIRINGS) % len(draw[main])) for name, draw in drawn.items()}
    lives = {name: rule.drawn_lives | {key: score(scenario, rule.drawn_lives)} for name, rule in rules.items()}
    common = np.arange(_PAIRINGS) % min(len(draw[main]) for draw in drawn.values())  # but they share their prices

    def paired(name: str, objective: str) -> np.ndarray:
        return (
            lives[name][objective][orders[name]]
            + np.nan_to_num(drawn[name][objective] - lives[name][objective])[common]
        )

    wins = {text: np.argmin([paired(name, text) for name in drawn], axis=0) for text in (*scenario.objectives, key)}
    usage, ranked = yearly_usage(scenario, history), []
    are_alternatives = history.reading.settings["groups_are"] == "alternatives"
    for place, group in enumerate(found):
        name, solution, advice = group.group, held(group.result, Solution), group.result.advice
        rule, today, recorded = rules[name], advice.choice.today, group.result.case.recorded.lives
        is_habit = today and today.policy not in (RunToFailure(), Repair(math.inf))
        saving = advice.choice.chosen.saving(today if is_habit else advice.choice.failure, main)
        others, by_wear = [rate for other, rate in rates.items() if other != name], advice.choice.of_kind(DEPTH)
        intervals = {text: Interval(level, *limits(drawn[name][text], level)) for text, level in rates[name].items()}
        own = Standing(
            **vars(group),
            policy=advice.policy,
            rate=rule.rates[main],
            rates={name: intervals[name] for name in scenario.objectives},
            saving=saving,
            against="today" if is_habit else "failure",
            priced=intervals[key] if key == PRICED else None,
            by_wear=by_wear.score if by_wear else None,
            yearly_usage=usage.get(name),
            yearly_saving=times(saving, usage[name]) if name in usage else None,
            recorded_saving=times(saving, float(recorded.count @ (recorded.lower - recorded.entry))),
        )
        if solution:
            own = replace(
                own,
                age=None if solution.is_failure_in_effect else solution.decision.age,
                age_interval=solution.main.uncertainty.age if solution.main.uncertainty else None,
                action=getattr(group.result, "recommendation", solution.evidence).action,
                trust=advice.trust,
            )
        if are_alternatives:
            lowest = min(other[key] for other in others) if others and solution else None
            own = replace(
                own,
                chance_best={name: float(np.mean(winners == place)) for name, winners in wins.items()},
                ranks={text: 1 + sum(other[text] < level for other in others) for text, level in rates[name].items()},
                break_even_price=None if lowest is None else _break_even(rule, lowest),
            )
        ranked.append(own)
    ranked.sort(key=lambda standing: standing.ranks[key] if are_alternatives else -worth(standing).estimate)
    return ranked + [Standing(**vars(group)) for group in groups if not group.result]


def worth(standing: Standing) -> Interval:
    return standing.yearly_saving or standing.recorded_saving or Interval(0.0, 0.0, 0.0)


def _break_even(rule: Rule, level: float) -> float | None:
    """The highest price at which this kind of rule still gives that rate; None if not even a free part would.

    The lowest rate is concave in the price, so Newton's method closes in from below.
    """
    scenario, family, policy = rule.case.scenario, rule.family, rule.policy
    name = next(iter(prices_of(scenario)))
    price = stated = scenario.objectives[name].replacement

    def at(price: float) -> Case:
        return rule.case.having(
            objectives=scenario.objectives | {name: replace(scenario.objectives[name], replacement=price)}
        )

    def rate(price: float) -> float:
        return float(score(scenario, family.rates(at(price), policy) or rule.rates))

    level, step = level - (rule.score - rate(stated)), 1e-3 * scenario.objectives[name].planned or 1e-3
    for _ in range(4):
        if (slope := (rate(price + step) - (now := rate(price))) / step) <= 0:
            return None
        last, price = price, max(price + (level - now) / slope, step)
        if abs(price - last) < 5 * step or rule.errors:
            break
        policy = family.best(at(price)) or policy
    return price if price > step else None

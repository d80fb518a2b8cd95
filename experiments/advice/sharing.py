"""One limit on the sum over several parts, shared out so that the last unit saved costs the same on each."""

from collections.abc import Mapping

import numpy as np

from analytic.errors import InputError
from analytic.numerics import Array
from experiments.advice.case import Case
from experiments.advice.choice import Choice
from experiments.advice.decision import score
from experiments.advice.rules import AGE, family_of
from experiments.report.formatting import rate_unit
from sim.policies import Age

_FACTORS = np.geomspace(0.4, 2.5, 121).tolist()


def _options(case: Case, name: str) -> Array:
    """A row of the cost and of the limited rate for each rule, from the cheapest to the lowest in that."""
    free = case.having(decision=case.scenario.decision.model_copy(update={"limits": {}}))
    ends = [Choice(own_case) for own_case in (free, case.having(decision={"objective": name}))]
    rules = [rule for choice in ends for rule in choice.rules if not rule.objection]
    found = [rule.rates for rule in rules]
    for rule in (choice.likeliest for choice in ends):
        if rule.family is AGE and not rule.errors:
            ages = [min(choice.likeliest.age, float(case.lifetime.quantile(0.9999))) for choice in ends]
            between = [
                Age(age)
                for age in np.geomspace(ages[0], ages[1], 300).tolist()
                if not AGE.objection(rule.case, Age(age))
            ]
            found += filter(None, (AGE.rates(rule.case, policy) for policy in between))
        elif family_of(rule.policy) and not rule.errors:
            settings = dict.fromkeys(rule.family.varied(rule.case, rule.policy, factor) for factor in _FACTORS)
            found += filter(
                None,
                (
                    rule.family.rates(rule.case, policy)
                    for policy in settings
                    if not rule.family.objection(rule.case, policy)
                ),
            )
    return np.array([[score(free.scenario, rates), rates[name]] for rates in found])


def _cheapest_together(options: list[Array], limit: float) -> tuple[float, Array]:
    """The lowest cost within the limit, and each part's rate. Part by part, only sums that no other beats are kept."""
    sums, shares = np.zeros((1, 2)), np.zeros((1, 0))
    for place, own in enumerate(options):
        shares = np.column_stack([shares.repeat(len(own), axis=0), np.tile(own[:, 1], len(sums))])
        sums = (sums[:, None] + own).reshape(-1, 2)
        order = np.lexsort(sums.T)
        order = order[sums[order, 1] + sum(option[:, 1].min() for option in options[place + 1 :]) <= limit]
        order = order[sums[order, 0] < np.append(np.inf, np.minimum.accumulate(sums[order, 0])[:-1])]
        order = order[np.unique(np.linspace(0, len(order) - 1, min(len(order), 1500)).astype(int))]
        sums, shares = sums[order], shares[order]
    return (float(sums[-1, 0]), shares[-1]) if len(sums) else (np.inf, np.zeros(len(options)))


def shared_limits(cases: Mapping[str, Case], limits: Mapping[str, float]) -> dict[str, dict[str, float]]:
    """Each part's own limit. Their rates are added, so the limit is for a unit of use of one of each."""
    if len(limits) > 1:
        raise InputError("decision.limits: groups of parts share one limit; put any other under [groups.NAME.decision]")
    ((name, limit),) = limits.items()
    options = [_options(case, name) for case in cases.values()]

    def chosen_at(price: float) -> Array:
        return np.array(
            [option[np.argmin(option[:, 0] + price * (option[:, 1] - option[:, 1].min()))] for option in options]
        )

    def rates_at(price: float) -> Array:
        return chosen_at(price)[:, 1]

    if (lowest := sum(option[:, 1].min() for option in options)) > limit:
        unit = rate_unit(next(iter(cases.values())).scenario, name)
        raise InputError(
            f"decision.limits: no rules keep {name} within {limit:.7g}; the lowest sum is {lowest:.7g} {unit}"
        )
    low, high = -300.0, 300.0
    for _ in range(80):
        middle = (low + high) / 2
        low, high = (low, middle) if rates_at(np.exp(middle)).sum() <= limit else (middle, high)
    own, wanted = rates_at(np.exp(high)), rates_at(np.exp(low))
    cost, shares = _cheapest_together(options, limit)
    if cost < 0.998 * chosen_at(np.exp(high))[:, 0].sum():  # rules that move in steps may fit the limit at no one price
        own = wanted = shares
    gaps = wanted - own if (wanted > own).any() else np.ones(len(own))
    own = own + (limit - own.sum()) * gaps / gaps.sum()  # what is left goes to the part that would use it next
    return {group: {name: float(share)} for group, share in zip(cases, own, strict=True)}

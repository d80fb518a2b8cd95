"""The rules that a fleet could run, each at its best setting, and the one that wins."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analytic.errors import InputError, OutOfReach
from experiments.advice.case import Case
from experiments.advice.decision import beyond_limits, limited_optimum, score, stake
from experiments.advice.evidence import COSTLY
from experiments.advice.pricing import Rule, beyond_formulas, by_formula, priced, tuned_in_the_fleet
from experiments.advice.rules import AGE, FAMILIES, family_of
from experiments.advice.rules.age import is_alike, policy_of, with_best_retreads
from experiments.advice.rules.family import RuleFamily, replacing_unpriced
from experiments.advice.today import todays_policy
from experiments.report.brief import brief
from experiments.report.formatting import listed, rate_unit
from sim.planning import plan
from sim.policies import Age, Policy, RunToFailure

WORTH_A_CHANGE, _CLEAR = 0.005, 0.9
_AGES = [family for family in FAMILIES if family.kind in ("age", "inspect")]


def is_clearly_cheaper(rule: Rule, other: Rule) -> bool:
    """By enough to matter, and either probably, or by so much on average that waiting to be sure would be costly."""
    scenario, at_stake = rule.case.scenario, stake(rule.case.scenario, rule.rates)
    if not other.score - rule.score > WORTH_A_CHANGE * at_stake:
        return False
    if not (rule.errors or other.errors or rule.case.plausible) or other.score == math.inf:
        return True
    gains = score(scenario, rule.gains(other))
    return bool(np.mean(gains > 0) >= _CLEAR or np.mean(gains) > COSTLY * at_stake)


@brief
@dataclass(frozen=True, eq=False)
class Choice:
    """`imposed`: for one of several positions, its part in the rule that was chosen for all, and the retreads."""

    case: Case
    imposed: tuple[Policy, int | None] | None = None

    @cached_property
    def _cases(self) -> list[Case]:
        """With no retreads, and with the most: a rate moves one way with their number. A limit may stop between."""
        if self.case.retreads and self.case.scenario.decision.limits:
            return [self.case.with_retreads(most) for most in range(self.case.retreads + 1)]
        return [self.case.with_retreads(0), self.case] if self.case.retreads else [self.case]

    @cached_property
    def _field(self) -> tuple[dict[str, Rule], list[Rule], dict[str, str]]:
        """The rules with a part of their own to play; each kind's best, simplest first; and why the rest are out."""
        case, excluded = (
            self._cases[-1],
            {family.kind: why for family in FAMILIES if (why := family.unavailable(self.case))},
        )
        excluded = (
            {family.kind: "the rule is chosen for all positions together" for family in FAMILIES}
            if self.imposed
            else excluded
        )
        settings = []
        for own in self._cases:
            kinds = [family for family in FAMILIES if family.kind not in excluded]
            found = [family.within_limits(own) for family in kinds if family.can_win(own) or beyond_formulas(own)]
            policies = tuned_in_the_fleet(own, list(filter(None, found))) if beyond_formulas(own) else found
            settings += [(own, policy) for policy in policies if policy and type(policy) is not RunToFailure]
        named: dict[str, tuple[Case, Policy]] = {
            "failure": (case, RunToFailure()),
            "bare": (self._cases[0], RunToFailure()),
        }
        try:
            if today := todays_policy(self.case):
                _ = by_formula(case, today) or plan(case.having(simulation={}).world(), today)
                named["today"] = (case, today)
        except InputError as error:
            excluded["today"] = str(error)
        if beyond_formulas(case):
            named["textbook"] = self._textbook
        rules = priced([*named.values(), *settings])
        return dict(zip(named, rules, strict=False)), rules[len(named) :], excluded

    @cached_property
    def _textbook(self) -> tuple[Case, Policy]:
        case = with_best_retreads(self.case)
        return case, policy_of(case)

    @cached_property
    def textbook(self) -> Rule:
        """The paper's answer: one age for alike parts, by the formula, whether or not this fleet can run it."""
        return self._field[0].get("textbook") or priced([self._textbook])[0]

    @property
    def today(self) -> Rule | None:
        return self._field[0].get("today")

    @cached_property
    def failure(self) -> Rule:
        return min(
            self._field[0]["bare"], self._field[0]["failure"], key=lambda rule: (bool(rule.objection), rule.score)
        )

    @cached_property
    def _by_kind(self) -> list[Rule]:
        """Each kind with its best number of retreads, if it is allowed and beats running to failure."""
        kinds = ([rule for rule in self._field[1] if rule.family is family] for family in FAMILIES)
        best = (
            min(own, key=lambda rule: (bool(rule.objection), rule.case.handicap * rule.score)) for own in kinds if own
        )
        may_fail = not (self.failure.objection or replacing_unpriced(self.case))
        rules = [rule for rule in best if not rule.objection and not (may_fail and rule.score >= self.failure.score)]
        return rules + ([self.failure] if may_fail else [])

    @cached_property
    def likeliest(self) -> Rule:
        """Today's kind of rule, or else the simplest, unless another is clearly cheaper.

        Running to failure is the age of infinity, so it is the simplest only where no finite age beats it.
        """
        if self.imposed:
            policy, retreads = self.imposed
            return priced([(self.case.with_retreads(retreads), policy)])[0]
        today, rules = self.today, self._by_kind
        has_an_age = any(rule.family in _AGES and rule is not self.failure for rule in rules)
        usual = today.family if today and type(today.policy) is not RunToFailure else None
        rules = sorted(rules, key=lambda rule: 2 * has_an_age if rule is self.failure else rule.family is not usual)
        rules += [today] if today and not today.objection and not self.case.is_a_compromise else []
        if not rules and self.case.scenario.decision.limits:
            raise self._out_of_reach()
        if not rules:
            reasons = "; ".join(f"{kind}: {why}" for kind, why in self.excluded.items() if kind in ("inspect", "block"))
            raise InputError(f"no rule that this fleet can run keeps to [bounds] ({reasons}); relax them")
        best = min(rules, key=lambda rule: rule.score)
        winner = next(rule for rule in rules if rule is best or not is_clearly_cheaper(best, rule))
        if not self.case.is_a_compromise:
            return winner
        case = self.case.with_retreads(winner.case.retreads)
        family = AGE if winner is self.failure else winner.family
        return priced([(case, winner.policy if family.unavailable(case) else family.balanced(case, winner.policy))])[0]

    def _out_of_reach(self) -> InputError:
        scenario, said = self.case.scenario, []
        for name, limit in scenario.decision.limits.items():
            lowest = Choice(self.case.having(decision={"objective": name}))
            best = min([*lowest._by_kind, lowest.likeliest], key=lambda rule: rule.score)
            said.append(f"the lowest {name} is {best.score:.7g} {rate_unit(scenario, name)}, if you {best.text}")
            if self.case.plausible:
                said[-1] += f". Its doubt allows {np.quantile(best.drawn[name], 0.025):.4g} (97.5%)"
            if self.case.has_lives and (ends := self.case.recorded.lives.last_age) < best.age:
                said[-1] += f", and it is an extrapolation, as the record ends at {ends:,.4g} {scenario.age_unit}"
            if best.score > limit:
                return OutOfReach(f"decision.limits: no rule keeps {name} within {limit:.7g}; {said[-1]}")
        return OutOfReach(f"decision.limits: no rule was found that keeps them all; {listed(said)}")

    @cached_property
    def shadow_prices(self) -> dict[str, float]:
        """What the rate that is minimised rises by, for each unit by which a limit is lowered; 0 if it does not bind.

        For a rule that moves in steps, it is the slope to the nearest cheaper rule.
        """
        rule, limits = self.likeliest, self.case.scenario.decision.limits
        if not limits:
            return {}
        found = dict.fromkeys(limits, 0.0)
        if type(rule.policy) is Age and is_alike(rule.case) and not rule.errors:
            found = limited_optimum(rule.case.scenario).multipliers
        if any(found.values()):
            return found
        free = Choice(self.case.having(decision=self.case.scenario.decision.model_copy(update={"limits": {}})))
        others = [*rule.family.front(rule.case, rule.policy).values(), free.likeliest.rates]
        others = [other for other in others if score(rule.case.scenario, other) < rule.score]
        for name in limits if beyond_limits(rule.case.scenario, free.likeliest.rates) else ():
            over = [other for other in others if name in beyond_limits(rule.case.scenario, other)]
            slopes = [
                (rule.score - score(rule.case.scenario, rates)) / (rates[name] - rule.rates[name]) for rates in over
            ]
            found[name] = float(max(slopes, default=0.0))
        return found

    @cached_property
    def chosen(self) -> Rule:
        """Today's rule stays unless the likeliest is clearly cheaper. Doing nothing is no rule to stay with."""
        today, likeliest = self.today, self.likeliest
        if today is None or today.objection or today.age == math.inf or self.case.is_a_compromise or self.imposed:
            return likeliest
        return likeliest if is_clearly_cheaper(likeliest, today) else today

    @cached_property
    def rules(self) -> list[Rule]:
        """Cheapest first: each kind, today's rule, running to failure, and the winner with the other retreads."""
        winner, others = self.likeliest, self._field[1]
        late = [(case, family.within_limits(case)) for family in self._outclassed for case in self._cases[-1:]]
        rules = [winner, *filter(None, [self.today]), *self._by_kind]
        rules += [rule for rule in priced([(case, policy) for case, policy in late if policy]) if not rule.objection]
        rules += [rule for rule in others if rule.family is winner.family and not rule.objection]
        kept: dict[tuple[str, int | None], Rule] = {}
        for other in rules:
            is_idle = other not in (winner, self.today, self.failure) and other.score >= self.failure.score
            if not (is_idle and self.failure in self._by_kind):
                kept.setdefault((other.policy.label, other.case.retreads), other)
        return sorted(kept.values(), key=lambda rule: rule.score)

    @property
    def _outclassed(self) -> list[RuleFamily]:
        """The kinds that the choice itself can skip."""
        case = self._cases[-1]
        return [
            family
            for family in FAMILIES
            if not (family.kind in self._field[2] or family.can_win(case) or beyond_formulas(case))
        ]

    def of_kind(self, family: RuleFamily) -> Rule | None:
        """Its best setting, even if that may not be chosen."""
        return min(
            (rule for rule in self._field[1] if rule.family is family), key=lambda rule: rule.score, default=None
        )

    @cached_property
    def excluded(self) -> dict[str, str]:
        """Why each other kind is not among `rules`."""
        reasons, has_rules = dict(self._field[2]), bool(self._by_kind)
        listed = (
            {family_of(rule.policy) for rule in self.rules if rule not in (self.today, self.failure)}
            if has_rules
            else set()
        )
        bounded = self.failure.objection
        for family in (family for family in FAMILIES if family not in listed and family.kind not in reasons):
            own = self.of_kind(family)
            reasons[family.kind] = (own and own.objection) or bounded or "no setting beats running to failure"
        if self.today is None:
            reasons.setdefault("today", "neither [current] nor a record tells what is done today")
        if why := self.failure.objection or replacing_unpriced(self.case):
            reasons["failure"] = why
        if not self.case.scenario.casing:
            reasons["retreads"] = "there is no [retreading]"
        return reasons

"""The advice: the rule to follow now, and how far that can be trusted."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analytic.errors import InputError, require_number, unknown
from analytic.numerics import Array
from experiments.advice.case import Case
from experiments.advice.checked import Checked
from experiments.advice.checks import DECIDING, SUPPORTING
from experiments.advice.checks.finding import Finding, Trust, in_order, trust_of
from experiments.advice.checks.supporting import of_the_fit
from experiments.advice.choice import Choice, is_clearly_cheaper
from experiments.advice.decision import at_stake, best_age_for, policy_at, tidy
from experiments.advice.evidence import COSTLY, Action, Evidence, weigh
from experiments.advice.holdout import Holdout, bears_out, holdouts
from experiments.advice.information import Information, information
from experiments.advice.pricing import Rule, priced
from experiments.advice.rules import AGE, REPAIR, family_of
from experiments.advice.rules.age import AgesByPosition, with_best_retreads
from experiments.advice.rules.depth import is_interval_assumed
from experiments.advice.rules.family import Rates
from experiments.advice.today import todays_policy
from experiments.report.brief import Rows, brief
from experiments.storage.formats import plain
from sim.habits import Capped, Habit, Limited
from sim.policies import Age, Depth, Policy, Repair, RunToFailure
from sim.policy_text import parse_policy

_PROBABLE, _DEARER = 0.8, 0.03


@dataclass(frozen=True, eq=False)
class Assessment:
    """What the checks make of a rule. `kept` is today's, if that stays because this one is no clear gain."""

    rule: Rule
    today: Rule | None
    kept: Rule | None = None

    @cached_property
    def _numbers(self) -> Evidence:
        return weigh(self.rule, self.kept)

    @cached_property
    def _deciding(self) -> list[Finding]:
        return [finding for check in DECIDING for finding in check(self.rule.case, self._numbers)]

    @cached_property
    def obstacle(self) -> Finding | None:
        """The first finding that leaves this undecided."""
        return next((finding for finding in self._deciding if finding.settle), None)

    @cached_property
    def interim(self) -> tuple[Rule, float] | None:
        """For an age beyond the record: the last one within it, with its chance of beating today's rule, if good."""
        rule, ends = self.rule, self._numbers.record_ends
        if rule.case.by_position or not (self._numbers.is_extrapolation and ends and rule.age < math.inf):
            return None
        oldest = rule.family.oldest(rule.case, rule.policy)
        policy = (
            Age(ends) if rule.family is AGE else rule.family.varied(rule.case, rule.policy, ends / min(oldest, 1e300))
        )
        within, failing = priced([(rule.case, policy), (rule.case, RunToFailure())])
        chance = float(np.mean(within.gains(self.today or failing)[rule.case.scenario.main_objective] > 0))
        return (within, chance) if chance >= _PROBABLE and not within.objection else None

    @cached_property
    def meanwhile(self) -> Rule | None:
        """If the fit is not to be relied on: the rule with the lowest mean rate over the models that remain.

        Those are the plausible lifetimes, and as much the record's own curve if it contradicts them. Today's rule stays
        if the winner may well be dearer. Mere doubt calls for no other rule than the one that it favours.
        """
        faults = {finding.key for finding in self._deciding if finding.is_a_fault}
        if faults == {"extrapolation"} and self.interim:
            return self.interim[0]
        rule, today, case = self.rule, self.today if self.today and not self.today.objection else None, self.rule.case
        if not faults or "totals" in faults:  # then no model remains
            return today if faults else None
        is_plain = rule.family is AGE and not (rule.errors or case.by_position or case.is_a_compromise)
        settings = (
            [rule.family.varied(case, rule.policy, factor) for factor in (0.5, 0.7, 0.85, 1.2, 1.5)] if is_plain else []
        )
        settings += [Age(age)] if is_plain and (age := tidy(self._numbers.record_age)) else []
        rules = [rule, *(rule for rule in priced([(case, policy) for policy in settings]) if not rule.objection)]
        if "extrapolation" in faults:  # no model is known to hold beyond the record
            rules = [rule for rule in rules if rule.age <= (self._numbers.record_ends or math.inf)]
        if not rules:
            return today
        name = case.scenario.main_objective

        def rates(candidate: Rule) -> Array:
            drawn = candidate.drawn[name][:250]
            recorded = (
                candidate.family.on_record(case, candidate.policy)[0]
                if is_plain and self._numbers.is_contradicted
                else {}
            )
            return np.append(drawn, np.full(250, recorded[name].estimate) if name in recorded else drawn)

        best = min(rules, key=lambda candidate: float(np.mean(rates(candidate))))
        if today is None or len(own := rates(best)) != len(usual := rates(today)):
            return best
        is_safe = np.mean(own > (1 + _DEARER) * usual) < 1 - _PROBABLE
        return best if is_safe and own.mean() < (1 - _DEARER) * usual.mean() else today

    @cached_property
    def holdouts(self) -> list[Holdout]:
        return self.held_out()

    def held_out(self, folds: int | None = None, split_date: str | None = None) -> list[Holdout]:
        """A kind that needs more than the lives to be priced is tried as an age."""
        rule = self.rule
        is_own = rule.family.kind in ("inspect", "block") or (rule.family is REPAIR and rule.case.repair_fit)
        case = (
            rule.case.having(fleet=replace(fleet, positions=fleet.parts_per_vehicle))
            if (fleet := rule.case.scenario.fleet)
            else rule.case
        )
        return [] if case.by_position else holdouts(case, rule.family if is_own else AGE, folds, split_date)

    @cached_property
    def evidence(self) -> Evidence:
        within, chance = self.interim or (None, None)
        found = replace(self._numbers, interim_age=within.age if within else None, interim_confidence=chance)
        return replace(found, action="undecided" if self.obstacle else found.action)

    @cached_property
    def tested(self) -> Evidence:
        return replace(self.evidence, held_out=bears_out(self.holdouts))

    @cached_property
    def findings(self) -> list[Finding]:
        others = (finding for check in SUPPORTING for finding in check(self.rule.case, self.tested))
        return list(dict.fromkeys([*self._deciding, *others]))


@brief
@dataclass(frozen=True, eq=False)
class Advice:
    """Nothing is worked out before it is asked for, so the `rule` alone is quick.

    later: what a study's own tests found. They may lower the trust, and never change the rule.
    joint: for one of several positions, the advice for all together.
    """

    choice: Choice
    later: tuple[Finding, ...] = ()
    joint: "Advice | None" = None

    @cached_property
    def assessment(self) -> Assessment:
        if self.joint:
            return self.joint.assessment
        choice = self.choice
        return Assessment(choice.likeliest, choice.today, None if choice.chosen is choice.likeliest else choice.chosen)

    @cached_property
    def of_the_age(self) -> Assessment:
        """Of the paper's answer, which the released fields describe."""
        is_same = self.choice.textbook.is_same(self.choice.chosen) and not self.joint
        return self.assessment if is_same else Assessment(self.choice.textbook, self.choice.today)

    @cached_property
    def rule(self) -> Rule:
        """The one to follow now."""
        is_free = self.choice.case.history and not self.joint
        return (self.assessment.meanwhile if is_free else None) or self.choice.chosen

    def held_out(self, folds: int | None, split_date: str | None) -> list[Holdout]:
        own = self.of_the_age if self.joint else self.assessment
        return own.held_out(folds, split_date) if folds or split_date else own.holdouts

    @property
    def policy(self) -> str:
        return self.rule.policy.label

    @property
    def action(self) -> Action:
        return "undecided" if self.assessment.obstacle else "replace" if self.rule.age < math.inf else "run_to_failure"

    @cached_property
    def overrules_the_age(self) -> bool:
        """Whether another kind of rule is chosen, or the formula's age is far off in this fleet."""
        chosen, age = self.choice.chosen, self.choice.textbook
        if type(chosen.policy) not in (Age, RunToFailure, Habit) or chosen.case.keeps_pulls:
            return True
        return age.score > (1 + COSTLY) * chosen.score and is_clearly_cheaper(chosen, age)

    @cached_property
    def findings(self) -> list[Finding]:
        rule, assumed = self.rule, []
        if type(rule.policy) is Depth and rule is not self.choice.today and is_interval_assumed(rule.case):
            text = "the interval of inspections is assumed; give [service] interval, or the price of an `inspection`"
            assumed = [Finding("interval", "fair", text)]
        for name, limit in rule.case.scenario.decision.limits.items() if rule.case.plausible else ():
            margin = 0.05 * at_stake(rule.case.scenario, name, limit)
            if (chance := float(np.mean(rule.drawn[name] > limit + margin))) > 0.1:
                text = (
                    f"the limit on {name} holds for the estimate, and is clearly exceeded with a chance of {chance:.0%}"
                )
                assumed.append(Finding("limit", "fair", text))
        return Rows(in_order([*self.later, *self.assessment.findings, *assumed]))

    @property
    def trust(self) -> Trust:
        return trust_of(self.findings)

    def having(self, *findings: Finding) -> "Advice":
        changed = replace(self, later=(*self.later, *findings))
        vars(changed).update({key: value for key, value in vars(self).items() if key not in ("later", "findings")})
        return changed

    @cached_property
    def rules(self) -> list[Rule]:
        rules = self.choice.rules
        is_listed = any(map(self.rule.is_same, rules))
        return Rows(rules if is_listed else sorted([self.rule, *rules], key=lambda rule: rule.score))

    @cached_property
    def front(self) -> dict[Policy, Rates]:
        """The trade-off between the objectives, along the likeliest kind of rule."""
        rule = self.choice.likeliest
        has_one = len(rule.rates) > 1 and family_of(rule.policy) and rule.age < math.inf and not self.joint
        return rule.family.front(rule.case, rule.policy) if has_one else {}

    @cached_property
    def information(self) -> Information | None:
        """What it is worth to know more; None if nothing is in doubt, or for one of several positions."""
        if self.joint or not self.choice.case.plausible or self.choice.case.is_a_compromise:
            return None
        return information(self.choice, self.assessment.evidence.is_extrapolation)

    @property
    def shadow_prices(self) -> dict[str, float]:
        return {} if self.joint else self.choice.shadow_prices

    @cached_property
    def checks(self) -> list[Checked]:
        """Each assumption about the record: those that were checked on the way to the case, and those of the fit."""
        case = self.choice.case
        return Rows([*case.checked, *of_the_fit(case)])

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"policy": rule.policy.label, "retreads": rule.case.retreads, "text": rule.text}
            | {"kind": rule.family.kind, "is_today": rule.is_same(self.choice.today), "basis": rule.basis}
            | {"rates": rule.rates, "differences": {name: self.rule.saving(rule, name) for name in rule.rates}}
            for rule in self.rules
        ]

    def to_dict(self) -> dict[str, Any]:
        found: dict[str, Any] = plain(self._fields())
        return found

    def _fields(self) -> dict[str, Any]:
        return {
            "policy": self.policy,
            "retreads": self.rule.case.retreads,
            "text": self.rule.text,
            "action": self.action,
            "trust": self.trust,
            "likeliest": self.choice.likeliest.policy.label,
            "today": self.choice.today and self.choice.today.policy.label,
            "findings": [
                {"key": finding.key, "severity": finding.severity, "text": finding.text} for finding in self.findings
            ],
            "checks": [check.row() for check in self.checks],
            "excluded": [{"kind": kind, "reason": reason} for kind, reason in self.choice.excluded.items()],
            "rules": self.rows(),
            "information": self.information,
            "shadow_prices": self.shadow_prices,
            "front": [{"policy": policy.label, "rates": rates} for policy, rates in self.front.items()],
        }


def advise(case: Case) -> Advice:
    return Advice(Choice(case))


def advise_position(case: Case, joint: Advice, name: str) -> Advice:
    rule, place = joint.rule, [kind.name for kind in joint.rule.case.kinds].index(name)
    return Advice(Choice(case, (rule.family.at_position(rule.policy, place), rule.case.retreads)), joint=joint)


def resolved(case: Case, advice: Advice | None, asked: list[str | Policy]) -> tuple[Case, list[Policy]]:
    """Policies from text, which may also be `optimum`, `optimum:NAME`, `ages`, `today` or `today:T`.

    The case has the number of retreads that goes with an optimum, if one is asked for.
    """
    words = [name.strip().partition(":") if isinstance(name, str) else ("", "", "") for name in asked]
    optima = [name.strip() for word, _, name in words if word.strip().lower() == "optimum"]
    if optima and (case.scenario.lifetime is None or advice is None):
        raise InputError("there is no optimum, because no lifetime can be fitted to this record; name an age:T")
    own = advice.rule.case if advice and "" in optima else with_best_retreads(case) if optima else case
    own = case.with_retreads(own.retreads)

    def one(policy: str | Policy, word: str, value: str) -> Policy:
        if word == "ages" and not value:
            if case.scenario.fleet is None or case.scenario.lifetime is None:
                raise InputError("an age for each position needs positions: give [fleet] some, or add --by position")
            return AgesByPosition().best(own)
        if word == "today":
            return _todays(case, value)
        if word != "optimum" or advice is None:
            return parse_policy(policy)
        if value and value not in case.scenario.objectives:
            raise unknown("objective", value, case.scenario.objectives)
        if value and case.repair_fit:
            return Repair(REPAIR.best_age(own, {value: 1.0}))
        return policy_at(tidy(best_age_for(own.scenario, value))) if value else advice.rule.policy

    return own, [
        one(name, word.strip().lower(), value.strip()) for name, (word, _, value) in zip(asked, words, strict=True)
    ]


def _todays(case: Case, text: str) -> Policy:
    if (today := todays_policy(case)) is None:
        raise InputError("policy 'today': nothing tells what is done today; give [current] a policy, or add a record")
    if not text:
        return today
    try:
        require_number("policy today:T: its age", limit := float(text), above=0)
    except ValueError:
        raise InputError(f"policy 'today:{text}': write it as today:AGE, with a plain number above 0") from None
    if isinstance(today, Habit):
        return Capped(today.ages, today.shares, limit) if case.keeps_pulls else replace(today, limit=limit)
    if type(today) in (Age, RunToFailure, Repair):
        return (Repair if type(today) is Repair else Age)(min(today.planned_age, limit))
    return Limited(today.read_with(case.scenario.wear) if isinstance(today, Depth) else today, limit)

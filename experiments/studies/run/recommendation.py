"""The released `recommendation`: a view of the advice, which describes the paper's answer of one age."""

import math
from dataclasses import replace

import numpy as np

from analytic.fitting.product_limit import Interval
from analytic.prospects import Prospects
from analytic.rates import frequencies
from experiments.advice.advising import Advice
from experiments.advice.case import Case
from experiments.advice.checks.finding import Finding, in_order, trust_of
from experiments.advice.choice import WORTH_A_CHANGE, is_clearly_cheaper
from experiments.advice.decision import at_stake
from experiments.advice.evidence import COSTLY
from experiments.advice.rules import AGE, REPAIR
from experiments.studies.run.result import (
    NEARLY_AS_GOOD,
    Cheaper,
    PriceRange,
    Recommendation,
    RepairAdvice,
    Today,
    Validation,
)
from experiments.studies.run.wording import caveats
from experiments.studies.solve.repairing import repair_evidence
from experiments.studies.solve.result import Solution
from sim.estimates import Estimate
from sim.fleet import DAYS_A_YEAR
from sim.policies import Ages, Block, Repair, RunToFailure
from sim.policy_text import parse_policy


def _finite(age: float) -> float | None:
    return age if age < math.inf else None


def recommend(solution: Solution, validation: Validation) -> Recommendation:
    case, decision, advice = solution.case, solution.decision, solution.advice
    scenario, lifetime = case.scenario, case.lifetime
    failing, kept = (validation.simulation.policies[place] for place in (0, validation.recommended))
    simulated = validation.checks[0].verdict == "rejected"
    savings = (
        {name: -estimate.estimate + 0.0 for name, estimate in kept.differences.items()}
        if simulated
        else decision.savings
    )
    rates = {name: estimate.estimate for name, estimate in kept.rates.items()} if simulated else decision.rates
    relative = {name: saving / (saving + rates[name]) for name, saving in savings.items()}
    yearly = avoided = usage = None
    if scenario.fleet:
        usage = kept.usage.estimate * DAYS_A_YEAR / scenario.fleet.days
        yearly = {name: saving * usage for name, saving in savings.items()}
        main = scenario.formula_objectives[scenario.main_objective]
        avoided = usage * (frequencies(lifetime, main, None)[1] - frequencies(lifetime, main, decision.age)[1])
        if simulated:
            avoided = (failing.failures.estimate - kept.failures.estimate) * DAYS_A_YEAR / scenario.fleet.days
    cheaper, findings = _cheaper(solution, validation), [validation.finding, *advice.of_the_age.findings]
    is_beaten = bool(cheaper and cheaper[0].share > COSTLY)
    if advice.overrules_the_age:
        findings.append(Finding("overruled", "weak" if is_beaten else "fair", f"the advice is to {advice.rule.text}"))
    evidence = replace(advice.of_the_age.tested, action="undecided" if is_beaten else solution.evidence.action)
    return Recommendation(
        age=decision.age,
        basis="simulation" if simulated else "model",
        savings=savings,
        relative_savings=relative,
        yearly_savings=yearly,
        yearly_failures_avoided=avoided,
        trust=trust_of(findings),
        reasons=[finding.text for finding in in_order(findings)],
        caveats=caveats(solution, savings, relative),
        action=evidence.action,
        saving_intervals={
            name: _interval(solution, name, kept.differences[name] if simulated else None) for name in savings
        },
        yearly_usage=usage,
        today=_today(advice),
        cheaper=cheaper,
        failure_price=None
        if any(rule.rule in ("age", "today") for rule in cheaper)
        else price_range(case, decision.age),
        evidence=evidence,
    )


def recommend_repairs(solution: Solution, advice: Advice) -> RepairAdvice:
    rule, today, evidence = advice.choice.likeliest, advice.choice.today, solution.repair_evidence
    evidence = evidence or repair_evidence(advice)
    has_rates = today and Repair(math.inf) not in (today.policy, rule.policy)
    return RepairAdvice(
        rule.policy.label,
        _finite(rule.policy.planned_age),
        advice.action if rule.family in (AGE, REPAIR) else "undecided",
        advice.trust,
        [finding.text for finding in advice.findings],
        today.policy.label if today else None,
        rule.saving(today, solution.case.scenario.main_objective) if today and has_rates else None,
        evidence,
    )


def _today(advice: Advice) -> Today | None:
    today, age, stated = advice.choice.today, advice.choice.textbook, advice.rule.case.scenario.current.policy
    if today is None or (type(today.policy) is RunToFailure and not stated):
        return None
    is_an_age = today.family is AGE and today.basis == age.basis
    label, typical = None if is_an_age and not stated else today.policy.label, _finite(today.age) if is_an_age else None
    return Today(label, typical, today.rates, {name: age.saving(today, name) for name in today.rates})


def _cheaper(solution: Solution, validation: Validation) -> list[Cheaper]:
    choice, name, found = solution.advice.choice, solution.case.scenario.main_objective, []
    if solution.decision.age != solution.main.age:  # the age is a compromise between objectives
        return []
    for other in (rule for rule in choice.rules if is_clearly_cheaper(rule, choice.textbook)):
        kind, ages = "today" if other is choice.today else other.family.kind, {"age": _finite(other.age)}
        if type(other.policy) is Ages and kind != "today":
            kind, ages = (
                "positions",
                {own.name: _finite(age) for own, age in zip(other.case.kinds, other.policy.ages, strict=True)},
            )
        ages = {"interval": other.age} if isinstance(other.policy, Block) and kind != "today" else ages
        found.append(Cheaper(kind, ages, 1 - other.rates[name] / choice.textbook.rates[name]))
    if validation.simulation.overturns_the_formula and not any(cheaper.rule == "age" for cheaper in found):
        lowest = min(outcomes := validation.simulation.policies, key=lambda outcome: outcome.rank)
        share = 1 - lowest.rates[name].estimate / outcomes[validation.recommended].rates[name].estimate
        found.append(Cheaper("age", {"age": _finite(parse_policy(lowest.policy).planned_age)}, share))
    return sorted((cheaper for cheaper in found if cheaper.share > WORTH_A_CHANGE), key=lambda cheaper: -cheaper.share)


def _interval(solution: Solution, name: str, simulated: Estimate | None) -> Interval | None:
    """Around a simulated saving, the doubt in the lifetime and the simulation's own error add in quadrature."""
    doubt, saving = solution.optima[name]["exact"].uncertainty, solution.decision.savings[name]
    if doubt is None:
        return None
    low, high = doubt.kept_saving
    if simulated is None:
        return Interval(saving, min(low, saving), max(high, saving))
    below, above = (math.hypot(reach, simulated.half_width) for reach in (saving - low, high - saving))
    return Interval(-simulated.estimate, -simulated.estimate - below, -simulated.estimate + above)


def price_range(case: Case, age: float | None) -> PriceRange | None:
    """None if a failure has no price, or the decision is not the best at its own."""
    scenario, name = case.scenario, case.scenario.main_objective
    objective = scenario.formula_objectives[name]
    if not scenario.objectives[name].failure:
        return None
    prospects = Prospects([case.lifetime], case.lifetime, scenario.bounds, [age] if age else [])
    stated, factors = scenario.objectives[name].failure, np.geomspace(1 / 32, 32, 241)
    without = prospects.rates(replace(objective, failure=objective.failure - stated))
    with np.errstate(invalid="ignore"):
        rates = without + factors[:, None] * (prospects.rates(objective) - without)
    ages, lowest = prospects.best(rates)
    holds = rates[:, prospects.place_of(age)] - lowest <= NEARLY_AS_GOOD * (lowest + at_stake(scenario, name, 0.0))
    if not holds[len(factors) // 2]:
        return None
    low, high = (0.0 if holds[0] else factors[holds][0], math.inf if holds[-1] else factors[holds][-1])
    return PriceRange(float(stated * low), float(stated * high), (stated * factors[::4]).tolist(), ages[::4].tolist())

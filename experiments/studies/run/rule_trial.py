"""The advised rule on trial in the simulated fleet, where that is not the paper's age. So too a rule of repair."""

from contextlib import suppress
from dataclasses import replace

from analytic.errors import InputError
from experiments.advice.advising import Advice
from experiments.advice.case import DEFAULT_REPLICATIONS
from experiments.advice.checks.finding import Finding
from experiments.advice.decision import at_stake
from experiments.advice.pricing import Rule
from experiments.advice.rules import REPAIR, family_of
from experiments.report.formatting import percent, plus_minus, rate_unit, replacing
from experiments.running.comparison import Comparison
from experiments.running.runner import Runner
from experiments.studies.run.result import NEARLY_AS_GOOD, Check
from experiments.studies.shared.verdicts import TOLERANCE, Outcome, judge_of_rates, why_rejected
from experiments.studies.simulate.result import Simulation
from experiments.studies.simulate.study import simulation_of, verdicts_on
from sim.estimates import Estimate
from sim.planning import plan

_SECONDS = 2


def try_rules(advice: Advice, runner: Runner) -> tuple[Simulation | None, list[Check], list[Finding]]:
    """Beside a setting on either side, the paper's age and today's rule. The finding is on the advised rule."""
    choice, rule = advice.choice, advice.rule
    is_own = rule.case.repair_fit or not rule.is_same(choice.textbook) or rule.basis == "simulation"
    repairing = choice.of_kind(REPAIR)
    tried = ([rule] if is_own else []) + ([repairing] if repairing and not repairing.is_same(rule) else [])
    if not tried:
        return None, [], []
    simulation = _simulated(advice, tried, runner)
    checks = [_check(own, simulation) for own in tried]
    return simulation, checks, [_finding(advice, simulation, checks[0])] if is_own else []


def _simulated(advice: Advice, tried: list[Rule], runner: Runner) -> Simulation | None:
    """SimPy is the witness of these rules and of today's, as it is of the paper's age in `Trial`."""
    case, scenario, today = advice.rule.case, advice.rule.case.scenario, advice.choice.today
    case = case.having(fleet=replace(scenario.fleet, start="staggered")) if scenario.fleet else case
    witnessed = [rule.policy for rule in (*tried, today) if rule]
    world, policies, engines = case.world(), [], []
    # The settings on either side are only shown. A depot makes them slow, and a page of groups has no room for them.
    factors = () if world.depot or (case.fit and case.fit.among > 1) else (0.8, 1.1)
    varied = [rule.family.varied(case, rule.policy, by) for rule in tried if family_of(rule.policy) for by in factors]
    for policy in {own.label: own for own in (advice.choice.textbook.policy, *witnessed, *varied)}.values():
        engine = scenario.simulation.engine or ("simpy" if policy in witnessed else "auto")
        with suppress(InputError):  # such as an age with repairs without end
            plan(world, policy, engine)
            policies.append(policy)
            engines.append(engine)
    if not policies:
        return None
    comparison = Comparison(world, policies, case.seed, engines, runner)
    tally, reached = comparison.run_to(scenario.simulation.replications or DEFAULT_REPLICATIONS), None
    widths = {name: TOLERANCE * at_stake(scenario, name, rate) / 1.8 for name, rate in advice.rule.rates.items()}

    def targets() -> list[tuple[Estimate, float]]:
        places = [place for place, policy in enumerate(policies) if policy in witnessed]
        return [(tally.rate(place, name), width) for place in places for name, width in widths.items() if width > 0]

    if not scenario.simulation.replications:
        budget = comparison.replications_within(_SECONDS, DEFAULT_REPLICATIONS, 10_000)
        reached = comparison.run_to_precision(targets, budget)
    return simulation_of(case, comparison, verdicts_on(case, comparison), reached=reached)


def try_limits(advice: Advice, simulation: Simulation | None) -> tuple[list[Check], list[Finding]]:
    """A rule at its limit is simulated just above it half of the time, so only a clear excess rejects it."""
    rule, checks = advice.rule, []
    scenario = rule.case.scenario
    own = (
        next((outcome for outcome in simulation.policies if outcome.policy == advice.policy), None)
        if simulation
        else None
    )
    for name, limit in scenario.decision.limits.items():
        if own is None:
            checks.append(Check(f"limit on {name}", "inconclusive", f"{advice.policy} was not simulated."))
            continue
        rate, room = own.rates[name], TOLERANCE * at_stake(scenario, name, limit)
        reach = 1.5 * rate.half_width
        verdict: Outcome = "confirmed" if rate.estimate + reach <= limit + 2 * room else "inconclusive"
        verdict = (
            "rejected"
            if rate.estimate - reach > limit + rule.family.grid_error(rule.policy) * room / TOLERANCE
            else verdict
        )
        text = f"The fleet gives {plus_minus(rate)} {rate_unit(scenario, name)}, against a limit of {limit:.7g}."
        checks.append(Check(f"limit on {name}", verdict, text))
    broken = [check.subject for check in checks if check.verdict == "rejected"]
    return checks, [Finding("limit", "weak", f"the simulated fleet exceeds the {name}") for name in broken]


def _check(rule: Rule, simulation: Simulation | None) -> Check:
    scenario, subject = rule.case.scenario, rule.family.kind if rule.family.kind != "age" else "advised rule"
    own = (
        next((outcome for outcome in simulation.policies if outcome.policy == rule.policy.label), None)
        if simulation
        else None
    )
    if simulation is None or own is None:
        return Check(subject, "inconclusive", f"{rule.policy.label} cannot be simulated in this fleet.")
    name, verdicts = scenario.main_objective, judge_of_rates(rule, own, simulation.replications)
    rate, gap = f"{plus_minus(own.rates[name])} {rate_unit(scenario, name)}", abs(verdicts[0].relative_gap)
    source = "search" if rule.errors else "formula"
    text = f"{rule.policy.label} gives {rate}; the {source} is {percent(gap, 1)} from that."
    outcomes = {verdict.verdict for verdict in verdicts}
    if "rejected" in outcomes:
        worst = percent(max(abs(verdict.relative_gap) for verdict in verdicts))
        return Check(subject, "rejected", f"Predictions are off by up to {worst}. {why_rejected(scenario, verdicts)}")
    is_open = "inconclusive" in outcomes
    return Check(
        subject,
        "inconclusive" if is_open else "confirmed",
        text + (" More --replications would tell." if is_open else ""),
    )


def _finding(advice: Advice, simulation: Simulation | None, check: Check) -> Finding:
    rule, scenario = advice.rule, advice.rule.case.scenario
    outcomes = {outcome.policy: outcome for outcome in simulation.policies} if simulation else {}
    runnable = [rule.policy.label for rule in advice.rules if not rule.objection]
    if (own := outcomes.get(rule.policy.label)) and not (rule.case.is_a_compromise or advice.action == "undecided"):
        best = min(outcomes.values(), key=lambda outcome: outcome.rank)
        is_behind = own.behind_best.low > NEARLY_AS_GOOD * at_stake(scenario, scenario.main_objective, rule.score)
        if (
            is_behind
            and best.policy in runnable
            and not scenario.decision.carbon_price
            and rule is not advice.choice.today
        ):
            return Finding(
                "simulation", "weak", f"{replacing(best.policy, scenario.age_unit)} does better in the simulation"
            )
    if check.verdict == "confirmed":
        return Finding("simulation", "good", "an independent simulation confirms the rule's rates")
    return Finding(
        "simulation", "weak" if check.verdict == "rejected" else "fair", "the simulation does not confirm every rate"
    )

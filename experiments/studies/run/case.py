"""The main job on one case."""

import math
from dataclasses import replace

from analytic.errors import InputError
from experiments.advice.advising import Advice, advise
from experiments.advice.case import Case
from experiments.parts.usage import Whereabouts
from experiments.running.runner import Runner
from experiments.studies.assumptions.study import audit_case
from experiments.studies.backtest.study import backtest_case
from experiments.studies.forecast.hindcasts import hindcasts, verdict_on
from experiments.studies.forecast.running import daily_use
from experiments.studies.plan.period import USUAL_DAYS, period_of
from experiments.studies.plan.result import Plan
from experiments.studies.plan.study import plan_case
from experiments.studies.run.recommendation import recommend, recommend_repairs
from experiments.studies.run.result import Run
from experiments.studies.run.rule_trial import try_limits, try_rules
from experiments.studies.run.validation import expected_seconds, validate
from experiments.studies.solve.study import solve_case


def run_case(
    case: Case,
    advice: Advice | None = None,
    *,
    runner: Runner,
    assumptions: bool = False,
    vehicles: Whereabouts | None = None,
    life: float | None = None,
) -> Run:
    """With `vehicles`, the running parts are planned too; see `next_work`."""
    found = _tried(case, advice or advise(case), runner, assumptions)
    limited, findings = try_limits(found.advice, found.trial or found.simulation)
    found = replace(found, checks=[*found.checks, *limited], rule_checks=found.rule_checks + len(limited))
    advice = found.advice.having(*findings, *verdict_on(hindcasts(case)))
    plan, unplanned = next_work(case, advice, vehicles, life) if vehicles else (None, "")
    return replace(found, advice=advice, plan=plan, unplanned=unplanned)


def next_work(
    case: Case, advice: Advice, vehicles: Whereabouts, life: float | None, is_rough: bool = False
) -> tuple[Plan | None, str]:
    """The next month and year of the running parts, or else why there is no plan.

    With no dates, the period goes by the mean life, or by a `life` that all groups share.
    """
    is_dated = len(vehicles.usage) or math.isfinite(daily_use(case.scenario, vehicles))
    try:
        window = period_of(case.scenario, None, USUAL_DAYS if is_dated else None, vehicles, life or case.lifetime.mean)
        return plan_case(case, advice, "optimum", window, vehicles, 1 if is_dated else None, True, is_rough), ""
    except InputError as error:
        return None, str(error)


def _tried(case: Case, advice: Advice, runner: Runner, assumptions: bool) -> Run:
    runner.expect(expected_seconds(case))
    solution = solve_case(case, advice)
    trial, checks, findings = try_rules(advice, runner)
    audit = audit_case(case, advice, runner) if assumptions else None
    backtest = backtest_case(case, advice) if case.has_lives else None
    if case.repair_fit:  # the paper's model is of renewals, so it is not on trial
        advice = advice.having(*findings)
        return Run(recommend_repairs(solution, advice), checks, solution, trial, {}, backtest, audit, advice)
    validation = validate(solution, runner)
    simulation = validation.simulation
    known = {outcome.policy for outcome in simulation.policies}
    more = [verdict for verdict in (trial.verdicts if trial else ()) if verdict.policy not in known]
    return Run(
        recommend(solution, validation),
        [*validation.checks, *checks],
        solution,
        replace(simulation, verdicts=[*simulation.verdicts, *more]),
        validation.convergence,
        backtest,
        audit,
        advice.having(*(findings or [validation.finding])),
        trial,
        len(checks),
    )

"""The whole case study in one result."""

import experiments.studies.paper.case_study as case_study
import experiments.studies.paper.sensitivity as sensitivity
from analytic.errors import require_count
from experiments.advice.case import DEFAULT_REPLICATIONS, Case
from experiments.advice.decision import policy_at
from experiments.running import progress
from experiments.running.comparison import Comparison
from experiments.running.runner import Runner, Task
from experiments.studies.paper.curves import plots
from experiments.studies.paper.result import Paper

_RUNS_A_TASK = 10


def paper(*, ga_runs: int = 100, seed: int = 1, workers: int | None = 1) -> Paper:
    """Recomputes the case study of Afrinaldi et al., each printed figure beside the computed and simulated one."""
    require_count("ga_runs", ga_runs, at_least=2)
    require_count("seed", seed, at_least=0)
    seeds = range(seed, seed + ga_runs)
    ages: dict[str, list[float]] = {"cost": [], "gwp": []}
    work = [(name, seeds[first : first + _RUNS_A_TASK]) for name in ages for first in range(0, ga_runs, _RUNS_A_TASK)]
    with Runner(workers) as runner:
        with progress.task("Repeating the GA", len(work)) as advance:
            found = runner.results((Task("", case_study.ga_ages, arguments) for arguments in work), 0.1 * ga_runs)
            for (name, _), batch in zip(work, found, strict=True):
                ages[name] += batch
                advance()
        policies = [policy_at(age) for age in case_study.SIMULATED_AGES]
        world = Case(case_study.SCENARIO).world()
        tally = Comparison(world, policies, seed, "simpy", runner).run_to(DEFAULT_REPLICATIONS)
    claims = {
        "Inputs (4.1)": case_study.inputs(),
        "Table 1: the lifetime (4.2)": case_study.table_1(seed),
        "Table 2: equation 22": case_study.table_2(),
        "The cost optimum (4.3.1)": case_study.cost_optimum(ages["cost"], tally),
        "Table 3: equation 24": case_study.table_3(),
        "The GWP optimum (4.3.2)": case_study.gwp_optimum(ages["gwp"], tally),
        "Coefficients of equations 23, 25 and 26, as scanned": case_study.coefficients(),
        "The trade-off (4.3.3)": case_study.trade_off(tally),
        "Special cases (4.4.1 to 4.4.3, 4.4.5), with the simulated saving per km": sensitivity.special_cases(seed),
        "Elasticities (4.4.4, 4.4.5)": sensitivity.rate_elasticities(),
    }
    return Paper(claims, plots(), seed)

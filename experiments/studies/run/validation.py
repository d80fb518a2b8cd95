"""Puts a solution on trial in the simulated fleet: its rates, its savings and its trade-off."""

from analytic.rates import MODELS
from experiments.advice.case import DEFAULT_REPLICATIONS, Case
from experiments.advice.checks.finding import Finding
from experiments.advice.decision import policy_at
from experiments.running.comparison import seconds_for
from experiments.running.runner import Runner
from experiments.studies.run.checks import checks_of, saving_check
from experiments.studies.run.result import Validation
from experiments.studies.run.trial import Trial
from experiments.studies.simulate.study import simulation_of
from experiments.studies.solve.result import Solution
from sim.planning import plan, require_affordable


def expected_seconds(case: Case) -> float:
    """About what `validate` will take on one core, before the ages are known. Refuses what is past a limit."""
    settings = case.scenario.simulation
    failing = plan(case.world(), policy_at(None), settings.engine or "simpy", 7 * DEFAULT_REPLICATIONS)
    require_affordable([failing], settings.replications or DEFAULT_REPLICATIONS)
    return 7 * (settings.replications or DEFAULT_REPLICATIONS) * seconds_for([failing], as_run=True)


def validate(solution: Solution, runner: Runner) -> Validation:
    trial = Trial(solution, runner)
    convergence = trial.run()
    verdicts = {model: trial.verdicts(model) for model in MODELS}
    simulation = simulation_of(
        trial.case, trial.comparison, [verdict for model in MODELS for verdict in verdicts[model]]
    )
    checks, saving = checks_of(trial, verdicts), saving_check(trial, trial.scenario.main_objective).verdict
    finding = Finding("simulation", "fair", "the simulation does not confirm every predicted rate")
    if simulation.overturns_the_formula or saving == "rejected":
        finding = Finding("simulation", "weak", "another age does better in the simulated fleet")
    elif saving == "inconclusive":
        finding = Finding("simulation", "fair", "the simulation cannot tell the policies apart")
    elif checks[0].verdict == "confirmed":
        decision = " and the decision" if solution.evidence.action != "undecided" else ""
        finding = Finding("simulation", "good", f"an independent simulation confirms the model{decision}")
    return Validation(simulation, trial.place_of(solution.decision.age), checks, convergence, finding)

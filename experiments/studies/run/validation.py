"""Puts a solution on trial in the simulated fleet: its rates, its savings and its trade-off."""

from analytic.rates import MODELS
from experiments.advice.case import DEFAULT_REPLICATIONS, Case
from experiments.advice.decision import policy_at
from experiments.running.comparison import seconds_for
from experiments.running.runner import Runner
from experiments.studies.run.checks import checks_of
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
    simulation = simulation_of(trial.case, trial.comparison, [each for model in MODELS for each in verdicts[model]])
    return Validation(simulation, trial.place_of(solution.decision.age), checks_of(trial, verdicts), convergence)

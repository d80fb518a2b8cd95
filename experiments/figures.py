"""The report's figures. Each draws a result on a Matplotlib axis, a new one if none is given, and returns it.

A `Run` may stand in for any of the results that it holds. `objective` defaults to the main one.
"""

from experiments.studies.assumptions.figures import regret_chart
from experiments.studies.backtest.figures import backtest_chart
from experiments.studies.fit.figures import probability_plot, survival_plot
from experiments.studies.fit.renewal_sections import mean_number_plot
from experiments.studies.paper.figures import paper_figure
from experiments.studies.plan.figures import years_chart
from experiments.studies.run.figures import price_chart, simulation_convergence
from experiments.studies.shared.worth_sections import information_chart
from experiments.studies.simulate.figures import policy_chart
from experiments.studies.solve.figures import ga_convergence, pareto_front, rate_curve, sensitivity_chart
from experiments.studies.solve.repair_sections import repair_curve
from experiments.studies.sweep.figures import decision_map, sobol_chart, sweep_plot

__all__ = [
    "backtest_chart",
    "decision_map",
    "ga_convergence",
    "information_chart",
    "mean_number_plot",
    "paper_figure",
    "pareto_front",
    "policy_chart",
    "price_chart",
    "probability_plot",
    "rate_curve",
    "regret_chart",
    "repair_curve",
    "sensitivity_chart",
    "simulation_convergence",
    "sobol_chart",
    "survival_plot",
    "sweep_plot",
    "years_chart",
]

"""The report's figures. Each draws a result on a Matplotlib axis, a new one if none is given, and returns it.

A `Run` may stand in for any of the results that it holds. `objective` defaults to the main one.
"""

from experiments.figures.experiment import paper_figure, regret_chart, sobol_chart, sweep_plot
from experiments.figures.fleet import policy_chart, simulation_convergence
from experiments.figures.model import ga_convergence, pareto_front, rate_curve, sensitivity_chart
from experiments.figures.record import backtest_chart, probability_plot, survival_plot

__all__ = [
    "backtest_chart",
    "ga_convergence",
    "paper_figure",
    "pareto_front",
    "policy_chart",
    "probability_plot",
    "rate_curve",
    "regret_chart",
    "sensitivity_chart",
    "simulation_convergence",
    "sobol_chart",
    "survival_plot",
    "sweep_plot",
]

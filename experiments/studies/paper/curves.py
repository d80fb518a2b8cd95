"""The contents of Figures 3 to 8, under the published model."""

from dataclasses import dataclass, field, replace

import numpy as np

from analytic.numerics import Array
from analytic.objective import Objective
from analytic.optimum import optimal_age
from analytic.rates import Model, rate
from experiments.studies.paper.case_study import COST, GWP, TIRE, equation_22, life, published_age

_AGE = "Replacement age (km)"


@dataclass(frozen=True, eq=False)
class Plot:
    """`lines` hold x and y by label, and `levels` are horizontal lines."""

    title: str
    x_label: str
    y_label: str
    lines: dict[str, tuple[Array, Array]]
    levels: dict[str, float] = field(default_factory=dict)


def _below_failure(objective: Objective, ages: Array, model: Model = "published") -> Array:
    return rate(TIRE, objective, ages, model) - rate(TIRE, objective, None, model)


def _difference(objective: Objective) -> str:
    return f"Difference ({objective.unit} per km)"


def _rate_plot(title: str, objective: Objective, ages: Array) -> Plot:
    lines = {
        "published": (ages, _below_failure(objective, ages)),
        "exact": (ages, _below_failure(objective, ages, "exact")),
    }
    return Plot(title, _AGE, _difference(objective), lines, {"run to failure": 0.0})


def _response(objective: Objective, key: str, symbol: str, noun: str) -> Plot:
    changes = np.linspace(-50, 50, 21)
    value = getattr(objective, key)
    best = [
        optimal_age(TIRE, replace(objective, **{key: value * (1 + change / 100)}), "published").rate
        for change in changes
    ]
    relative = 100 * (np.array(best) / optimal_age(TIRE, objective, "published").rate - 1)
    return Plot(
        f"Lowest {noun} against {symbol}",
        f"Change in {symbol} (%)",
        f"Change in the lowest {noun} (%)",
        {noun: (changes, relative)},
    )


def plots() -> dict[str, Plot]:
    front = np.linspace(published_age(COST), published_age(GWP), 60)
    near, wide, late = (
        np.linspace(17_500, 17_950, 60),
        np.linspace(12_000, 19_000, 100),
        np.linspace(12_000, 26_000, 100),
    )
    ratio = {"c_r / c_f": COST.replacement / COST.failure}
    above_best = {}
    for name, objective in (("cost", COST), ("GWP", GWP)):
        rates = rate(TIRE, objective, front, "published")
        above_best[f"{name} (range {100 * np.ptp(rates) / rates.min():.2g}%)"] = (
            front,
            (rates - rates.min()) / np.ptp(rates),
        )
    figures = {
        "3": _rate_plot("Cost against replacement age", COST, np.linspace(13_000, 25_000, 150)),
        "4": _rate_plot("GWP against replacement age", GWP, np.linspace(16_500, 25_000, 150)),
        "5a": Plot(
            "The Pareto front; 0 is run to failure",
            _difference(COST),
            _difference(GWP),
            {"front": (_below_failure(COST, front), _below_failure(GWP, front))},
        ),
        "5b": Plot("Both objectives along the front", _AGE, "Share of the objective's range", above_best),
        "6": Plot(
            "A level cost of use moves the optimum later",
            _AGE,
            "Right side of the equation",
            {"rising use (eq. 22)": (near, equation_22(near)), "level use (eq. 27)": (near, equation_22(near, 0.0))},
            ratio,
        ),
        "7a": Plot(
            "Equation 22", _AGE, "c_r / c_f that makes this age best", {"right side": (wide, equation_22(wide))}, ratio
        ),
        "8a": Plot(
            "Equation 24",
            _AGE,
            "2 d_r / a_d that makes this age best (million km²)",
            {"L²": (late, life(late) ** 2 / 1e6)},
            {"2 d_r / a_d": 2 * GWP.replacement / GWP.use_slope / 1e6, "mean²": TIRE.mean**2 / 1e6},
        ),
    }
    for letter, key, symbol in zip(
        "bcde", ("replacement", "failure", "use_slope", "use"), ("c_r", "c_f", "a_c", "b_c"), strict=True
    ):
        figures[f"7{letter}"] = _response(COST, key, symbol, "cost")
    for letter, key, symbol in zip("bcd", ("replacement", "use_slope", "use"), ("d_r", "a_d", "b_d"), strict=True):
        figures[f"8{letter}"] = _response(GWP, key, symbol, "GWP")
    return dict(sorted(figures.items()))

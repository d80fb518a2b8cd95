"""Each running part at its own covariates."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.advice.case import Case
from experiments.advice.decision import resolve_policy
from experiments.inputs.scenario import replaced
from experiments.parts.covariates import CovariateFit
from experiments.report.formatting import counted
from sim.policies import Policy

_MOST_SOLVED = 25
OWN_CONDITIONS = "Each part is judged at its own covariates."


@dataclass(frozen=True, eq=False)
class Conditions:
    """By how much each part's life is stretched against the case's: its `offsets` times the `slopes`, in logarithms.

    The first row of `slopes` is the estimate, and the rest go with the plausible lifetimes.
    """

    planned_ages: Array
    offsets: Array
    slopes: Array

    @classmethod
    def alike(cls, parts: int, planned_age: float) -> "Conditions":
        return cls(np.full(parts, planned_age), np.zeros((parts, 0)), np.zeros((2, 0)))

    def take(self, parts: Array) -> "Conditions":
        return Conditions(self.planned_ages[parts], self.offsets[parts], self.slopes)

    def stretch(self, draw: int | None = None) -> Array:
        return np.exp(self.offsets @ self.slopes[0 if draw is None else 1 + draw % (len(self.slopes) - 1)])


def conditions_of(case: Case, running: pd.DataFrame, policy: str | Policy) -> tuple[Conditions, list[str]]:
    """With the notes that they call for."""
    fit = case.fit
    if not isinstance(fit, CovariateFit):
        return Conditions.alike(len(running), resolve_policy(case.scenario, policy).planned_age), []
    values, slopes = fit.design.values.loc[running.index], np.vstack([fit.model.estimates, fit.draws])[:, 1:-1]
    offsets = fit.design.matrix(values) - fit.point
    effects, firsts = np.unique(offsets @ slopes[0], return_index=True)
    solved = np.unique(np.searchsorted(effects, np.linspace(effects[0], effects[-1], _MOST_SOLVED)))
    solved = np.arange(len(effects)) if len(effects) <= _MOST_SOLVED else solved
    ages = [
        resolve_policy(replaced(case.scenario, lifetime=fit.model.lifetime(fit.point + each)), policy).planned_age
        for each in offsets[firsts[solved]]
    ]
    logs = np.interp(offsets @ slopes[0], effects[solved], np.log(np.minimum(ages, 1e300)))
    planned = np.where(
        logs > math.log(max((age for age in ages if age < math.inf), default=1)) + 1e-9, np.inf, np.exp(logs)
    )
    failed, notes = np.isfinite(fit.recorded.table["upper"]).to_numpy(), [OWN_CONDITIONS]
    for name, beyond in fit.design.outside(values, failed).items():
        if beyond.any():
            notes.append(
                f"For {counted(round(running['count'][beyond].sum()), 'part')}, {name} lies outside the range in which "
                f"failures were recorded ({fit.design.range_text(name, failed)}), so their figures are extrapolations."
            )
    return Conditions(np.full(len(planned), ages[0]) if len(set(ages)) == 1 else planned, offsets, slopes), notes

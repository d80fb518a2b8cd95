"""Which model a record gets, alone or as one of several groups."""

from dataclasses import dataclass
from functools import cached_property

from analytic.fitting.doubt import lifetimes_of_shapes
from analytic.lifetimes import Lifetime
from experiments.inputs.settings import FitSettings
from experiments.parts.covariates import fit_covariates
from experiments.parts.renewal import FitResult, SoleFit, checked
from experiments.parts.repairs import fit_repairs
from experiments.parts.wear import WearFit
from experiments.records.history import History


@dataclass(frozen=True, eq=False, repr=False)
class BorrowedFit(SoleFit):
    shapes: tuple[float, ...]

    @cached_property
    def plausible(self) -> list[Lifetime]:
        history = self.history
        return lifetimes_of_shapes(history.lives, self.shapes, self.settings.resamples, self.seed, history.vehicles)


def fit_history(history: History, settings: FitSettings, seed: int) -> FitResult:
    if settings.repair:
        return fit_repairs(history, settings, seed)
    kind = WearFit if history.wear else FitResult if history.covariates is None else fit_covariates
    return checked(kind(history, settings, seed))

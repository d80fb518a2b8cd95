"""Which model a record gets, alone or as one of several groups."""

from dataclasses import dataclass, replace
from functools import cached_property

from analytic.errors import InputError
from analytic.fitting.borrowing import borrowed_shapes
from analytic.fitting.comparison import compare_groups
from analytic.fitting.doubt import lifetimes_of_shapes
from analytic.lifetimes import Lifetime
from experiments.inputs.combinations import require_combinable
from experiments.inputs.settings import FitSettings
from experiments.parts.covariates import fit_covariates
from experiments.parts.design import design_of
from experiments.parts.like_parts import fit_like_parts
from experiments.parts.renewal import FitResult, SoleFit, checked
from experiments.parts.repairs import fit_repairs
from experiments.parts.truncated import fit_truncated
from experiments.parts.wear import WearFit, sharing_a_break_in
from experiments.records.history import History


@dataclass(frozen=True, eq=False, repr=False)
class BorrowedFit(SoleFit):
    shapes: tuple[float, ...]

    @cached_property
    def plausible(self) -> list[Lifetime]:
        history = self.history
        return lifetimes_of_shapes(history.lives, self.shapes, self.settings.resamples, self.seed, history.vehicles)


def _require_combinable(history: History, settings: FitSettings) -> None:
    named = str(settings.distribution).lower()
    require_combinable(
        dict.fromkeys(("repairs", "--repair"), settings.repair)
        | {"wear readings": history.wear, "--covariate": history.covariates is not None}
        | {
            "--parts-per-vehicle": (history.reading.options.parts_per_vehicle or 1) > 1,
            "right truncation": "until" in history.table,
        }
        | {"--by-mode": settings.by_mode, "--shape": settings.shape}
        | {"another --distribution": named not in ("none", "best", "weibull")}
    )


def fit_history(history: History, settings: FitSettings, seed: int) -> FitResult:
    _require_combinable(history, settings)
    return checked(_model(history, settings, seed, 1))


def _model(history: History, settings: FitSettings, seed: int, among: int) -> FitResult:
    if history.like_parts > 1 and not settings.repair and history.covariates is None:
        return fit_like_parts(history, settings, seed, among)
    if "until" in history.table:
        return fit_truncated(history, settings, seed, among)
    regression = None if history.covariates is None else fit_covariates
    kind = fit_repairs if settings.repair else WearFit if history.wear else regression or FitResult
    return kind(history, settings, seed, among=among)


def group_models(history: History, settings: FitSettings, seed: int) -> dict[str, FitResult | InputError]:
    """Each group's model, not yet checked, or what stops it. With covariates, all are for the same values."""
    _require_combinable(history, settings)
    parts, models = history.groups(), dict[str, FitResult | InputError]()
    is_plain = not (history.wear or settings.repair or settings.by_mode or settings.shape)
    is_plain &= history.like_parts == 1 and "until" not in history.table
    if history.covariates is not None:
        at = design_of(history).point(settings.at, history.table["count"])
        settings, is_plain = settings.model_copy(update={"at": at}), False
    may_borrow = is_plain and settings.distribution in (None, "best", "weibull")
    borrowed = borrowed_shapes({name: own.lives for name, own in parts.items()}) if may_borrow else {}
    for name, own in parts.items():
        if lent := borrowed.get(name):
            held = settings.model_copy(update={"distribution": "weibull", "shape": lent.shape})
            models[name] = BorrowedFit(own, held, seed, lent.plausible, among=len(parts))
            continue
        try:
            models[name] = _model(own, settings, seed, len(parts))
        except InputError as error:
            models[name] = error
    if history.wear and history.lives.failures and history.reading.settings["groups_are"] == "alternatives":
        rows = {str(name): own for name, own in history.table.groupby("group").indices.items()}
        if not compare_groups(history.by_row, rows).differ:  # damage comes from the road, unless the record says not
            models = {
                name: replace(own, with_others=history.lives) if isinstance(own, WearFit) else own
                for name, own in models.items()
            }
    if history.wear and history.reading.settings["groups_are"] != "parts":
        models |= sharing_a_break_in({name: own for name, own in models.items() if isinstance(own, WearFit)})
    return models

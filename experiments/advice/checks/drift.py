"""Do lives change with the date of fitting? The advice is for the parts that are being fitted now."""

import math
from functools import partial

import numpy as np
from scipy.special import ndtri

from analytic.fitting.change import Change, last_change
from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.processes import Processes
from analytic.numerics import Array
from experiments.advice.case import Case
from experiments.advice.checked import Checked, Sketch
from experiments.parts.fitting import BorrowedFit
from experiments.parts.renewal import FitResult, checked
from experiments.records.cells.dates import date_of
from experiments.report.formatting import percent

_FEWEST, _ENOUGH_ALONE = 20, 60
_SHAPE_MOVES = 0.15
"""Assumed: by how much a change also moves the logarithm of the shape."""


def drift(case: Case) -> tuple[Checked, Case] | None:
    if not case.has_lives or case.repair_fit or case.fit is None:
        return None
    found, fit = partial(Checked, "drift", "Parts fitted now last as those before them did"), case.fit
    history, table = fit.history, fit.history.table
    days = table["watched_on"].where(table["entry"] == 0).to_numpy(float)
    if np.isnan(days).mean() > 0.5 or history.lives.has_intervals:
        return found("untestable", "the record does not date the fittings and the failures"), case
    if history.lives.failures < _FEWEST or history.lives.failures == history.lives.units:
        return found("untestable", f"it takes {_FEWEST} failures, and the parts that are still running"), case
    days = np.where(np.isnan(days), -np.inf, days)
    change = last_change(history.by_row, days, history.vehicles.codes if history.vehicles else None)
    if change is None:
        return found("passed", "lives show no change with the date of fitting"), case
    if _is_ageing(fit, change):
        return found(
            "untestable", "lives change from one to the next at each place, which is not the date's doing"
        ), case
    size = f"{percent(abs(change.ratio - 1))} {'less' if change.ratio < 1 else 'longer'}"
    seen, sketch = (
        f"parts fitted from about {date_of(change.day)} last {size} than those before",
        _sketch(case, days, change),
    )
    if case.plain_fit is None:
        return found("failed", f"{seen}; keep only the later ones with --where", "weak", sketch), case
    recent = history.with_counts(table, table["count"] * (days >= change.day))
    model = FitResult(recent, fit.settings, fit.seed, among=fit.among, whole=fit.recorded)
    if recent.lives.failures < (_FEWEST if change.shapes_differ else _ENOUGH_ALONE) and not fit.settings.shape:
        shape = change.shape if not change.shapes_differ else None
        if shape and fit.settings.distribution in (None, "best", "weibull"):
            spread = math.hypot(0.8 / math.sqrt(history.lives.failures), _SHAPE_MOVES)
            shapes = tuple(shape * np.exp(spread * ndtri((np.arange(25) + 0.5) / 25)))
            held = fit.settings.model_copy(update={"distribution": "weibull", "shape": shape})
            model = BorrowedFit(recent, held, fit.seed, shapes, among=fit.among, whole=fit.recorded)
    try:
        return found("failed", f"{seen}, so the advice is for them", "fair", sketch), case.with_fit(checked(model))
    except NoEstimate:
        return found("failed", f"{seen}, and are too few to fit", "weak", sketch), case


def _is_ageing(fit: FitResult, change: Change) -> bool:
    """Whether repairs that do not renew explain it about as well."""
    lives = fit.history.sequences
    if not (lives and fit.trend and fit.trend.rejected and lives.follows_a_failure.any()):
        return False
    try:
        return max(each.log_likelihood for each in Processes(lives).compared()) > change.log_likelihood - 3
    except NoEstimate:
        return False


def _sketch(case: Case, days: Array, change: Change) -> Sketch:
    assert case.history is not None
    years, ages, failed = 1970 + days / 365.25, case.history.table["age"].to_numpy(), case.history.by_row.failed
    points = {name: (years[rows], ages[rows]) for name, rows in (("failed", failed), ("not failed", ~failed))}
    line = np.full(2, 1970 + change.day / 365.25), np.array([0, ages.max()])
    return Sketch("Year of fitting", f"Age ({case.scenario.age_unit})", points, {"the change": line})

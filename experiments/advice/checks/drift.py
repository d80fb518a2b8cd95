"""Do lives change with the date of fitting? The advice is for the parts that are being fitted now."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from analytic.errors import InputError
from analytic.fitting.change import Change, last_change
from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.processes import Processes
from analytic.numerics import Array
from experiments.advice.case import Case
from experiments.advice.checked import Checked, Sketch
from experiments.advice.checks.pulls import pulls
from experiments.parts.covariates import CovariateFit, fit_covariates
from experiments.parts.fitting import BorrowedFit
from experiments.parts.renewal import FitResult, checked
from experiments.records.cells.dates import date_of
from experiments.records.vocabulary import State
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
    lives, is_pulled = history.by_row, bool((seen := pulls(case)) and seen[1].keeps_pulls)
    if is_pulled:  # a pull for wear then marks the end of a life as a failure does
        lives = replace(lives, upper=np.where(table["state"] == State.REMOVED, lives.lower, lives.upper), mode=None)
    change = last_change(lives, days, history.vehicles.codes if history.vehicles else None)
    if change is None:
        return found("passed", "lives show no change with the date of fitting"), case
    if _is_ageing(fit, change):
        return found(
            "untestable", "lives change from one to the next at each place, which is not the date's doing"
        ), case
    size = f"{percent(abs(change.ratio - 1))} {'less' if change.ratio < 1 else 'longer'}"
    text, sketch = (
        f"parts fitted from about {date_of(change.day)} last {size} than those before",
        _sketch(case, days, change),
    )
    if isinstance(fit, CovariateFit):  # the date becomes one more covariate
        name, record = f"fitted from {date_of(change.day)}", fit.recorded
        record = replace(
            record, traits=record.traits.assign(**{name: pd.Series(1.0 * (days >= change.day), table.index)})
        )
        with suppress(InputError):
            later = fit_covariates(
                record, fit.settings.model_copy(update={"at": fit.settings.at | {name: 1.0}}), fit.seed, fit.among
            )
            return found("failed", f"{text}, so the advice is for them", "fair", sketch), case.with_fit(later)
    if case.plain_fit is None:
        return found("failed", f"{text}; keep only the later ones with --where", "weak", sketch), case
    recent = history.with_counts(table, table["count"] * (days >= change.day))
    model = FitResult(recent, fit.settings, fit.seed, among=fit.among, whole=fit.recorded)
    if recent.lives.failures < (_FEWEST if change.shapes_differ else _ENOUGH_ALONE) and not fit.settings.shape:
        shape = None if change.shapes_differ or is_pulled else change.shape
        if shape and fit.settings.distribution in (None, "best", "weibull"):
            spread = math.hypot(0.8 / math.sqrt(history.lives.failures), _SHAPE_MOVES)
            shapes = tuple(shape * np.exp(spread * ndtri((np.arange(25) + 0.5) / 25)))
            held = fit.settings.model_copy(update={"distribution": "weibull", "shape": shape})
            model = BorrowedFit(recent, held, fit.seed, shapes, among=fit.among, whole=fit.recorded)
    try:
        return found("failed", f"{text}, so the advice is for them", "fair", sketch), case.with_fit(checked(model))
    except NoEstimate:
        return found("failed", f"{text}, and are too few to fit", "weak", sketch), case


def _is_ageing(fit: FitResult, change: Change) -> bool:
    """Whether repairs that do not renew explain it about as well."""
    lives = fit.history.sequences
    if not (lives and fit.trend and fit.trend.rejected and lives.follows_a_failure.any()):
        return False
    try:
        return max(process.log_likelihood for process in Processes(lives).compared()) > change.log_likelihood - 3
    except NoEstimate:
        return False


def _sketch(case: Case, days: Array, change: Change) -> Sketch:
    years, ages, failed = 1970 + days / 365.25, case.lived.table["age"].to_numpy(), case.lived.by_row.failed
    points = {name: (years[rows], ages[rows]) for name, rows in (("failed", failed), ("not failed", ~failed))}
    typical = {}
    for name, rows in (("median before", days < change.day), ("median after", days >= change.day)):
        if (ended := rows & np.isfinite(years) & (case.lived.table["state"] != State.RUNNING).to_numpy()).any():
            typical[name] = np.array([years[ended].min(), years[ended].max()]), np.full(2, np.median(ages[ended]))
    line = np.full(2, 1970 + change.day / 365.25), np.array([0, ages.max()])
    return Sketch("Year of fitting", f"Age ({case.scenario.age_unit})", points, {"the change": line} | typical, True)

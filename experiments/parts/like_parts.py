"""The life of one of several like parts on a vehicle, from a log that names no position."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analytic.fitting.fit import Fit
from analytic.fitting.likelihood import Coordinates, NoEstimate
from analytic.fitting.superposed import Stream, fit_streams, follow_ages
from analytic.numerics import Array
from experiments.inputs.settings import FitSettings
from experiments.parts.renewal import GivenFit
from experiments.records.history import History
from experiments.records.vocabulary import State
from experiments.running import progress


@dataclass(frozen=True, eq=False, repr=False)
class LikePartsFit(GivenFit):
    """`history` is one likely assignment of the failures to parts, which serves for the ages of those now running."""


def fit_like_parts(history: History, settings: FitSettings, seed: int, among: int = 1) -> LikePartsFit:
    table, parts = history.table, history.like_parts
    table = table.assign(began=table["fitted"] if "fitted" in table else table["watched_on"])
    places = [own for _, own in table.sort_values(["began", "age"]).groupby(["vehicle", "position"])]
    streams = [_stream(own, parts, not history.reading.unknown_starts) for own in places]
    try:
        with progress.task("Fitting"):
            life, log_likelihood, drawn = fit_streams(streams, parts, settings.resamples, seed)
    except NoEstimate as error:
        raise NoEstimate(f"{history.reading.source}: {error}") from None
    paths = follow_ages(streams, parts, life, 30)[1]
    lives = pd.concat(map(_lives, places, streams, paths), ignore_index=True)
    reading = history.reading
    if (planned := history.count(State.REMOVED)) > 0.1 * history.lives.failures:
        reading = replace(reading, concerns=(*reading.concerns, f"{planned:,} planned replacements count as failures"))
    assigned = replace(history, table=lives, reading=reading, traits=pd.DataFrame())
    covariance = np.cov([[math.log(weibull.shape), math.log(weibull.scale)] for weibull in drawn], rowvar=False)
    counts = assigned.lives.units, assigned.lives.failures
    fit = Fit(life, log_likelihood, *counts, Coordinates.around(life, False), covariance)
    return LikePartsFit(assigned, settings, seed, fit, drawn, among=among)


def _stream(lives: pd.DataFrame, parts: int, is_from_new: bool) -> Stream:
    gaps = (lives["age"] - lives["entry"]).to_numpy()
    gaps = gaps if lives["state"].iloc[-1] in (State.RUNNING, State.UNFAILED) else np.append(gaps, 0.0)
    return Stream(gaps, 0 if lives["entry"].iloc[0] else parts if is_from_new else 1)


def _lives(recorded: pd.DataFrame, stream: Stream, path: Array) -> pd.DataFrame:
    """`path` has the parts' ages at the start, and after each gap."""
    count, parts = len(stream.gaps) - 1, path.shape[1]
    steps, slots = np.append(np.arange(count), [count] * parts), np.append(path[1:-1].argmin(axis=1), np.arange(parts))
    ages, watched = path[steps, slots] + stream.gaps[steps], np.cumsum(stream.gaps)[steps]
    lives, failed = recorded.iloc[np.minimum(steps, len(recorded) - 1)].drop(columns="began"), steps < count
    days = (lives["ended_on"] - recorded["watched_on"].iloc[0]) * np.minimum(ages / np.maximum(watched, 1e-300), 1)
    own = {"fitted": lives["fitted"] + lives["age"] - ages} if "fitted" in lives else {}
    return lives.assign(
        age=ages,
        upper=np.where(failed, ages, np.inf),
        entry=np.maximum(ages - watched, 0) * (1 - 1e-9),
        state=np.where(failed, str(State.FAILED), str(State.RUNNING)),
        mode="",
        watched_on=lives["ended_on"] - days,
        **own,
    ).drop(columns=["repeats", "prior"], errors="ignore")

"""A table with a row for each life, given by its age, an interval, two odometer readings or two dates."""

import re

import numpy as np
import pandas as pd

from analytic.numerics import Array, quiet
from experiments.inputs.units import conversion
from experiments.records.cells.column import Coded
from experiments.records.cells.dates import date_of, day_of
from experiments.records.lives.identity import keys_of, lives_of_snapshots, saying, whole_lives
from experiments.records.lives.rows import Rows
from experiments.records.vocabulary import FAILING, State, is_value, ranks, suggests, word_of

_SURVIVORS = "which drops parts that are still running, and so makes lives look shorter than they are"


def read_list(rows: Rows) -> pd.DataFrame:
    ages = rows.ages("age")
    kept = np.flatnonzero(rows.kept & ~rows.bad)
    if (
        len(kept) >= 6
        and np.isfinite(ages[kept]).all()
        and np.isclose(ages[kept[-1]] / len(kept), (ages[kept[:-1]] / len(kept)).sum(), rtol=1e-9)
    ):
        rows.skip(np.arange(len(ages)) == kept[-1], "the sum of the rows above")
    return read_life_table(rows)


@quiet
def read_life_table(rows: Rows) -> pd.DataFrame:
    size, by_dates = len(rows.kept), not any(map(rows.has, ("age", "lower", "fitted")))
    states = _stated(rows)
    rows.skip(states.holds(State.SKIPPED), "their status is to be left out")
    fitted_on, ended_on = np.full((2, size), np.nan)
    if rows.has("fitted_on"):
        fitted_on = rows.days("fitted_on", required=by_dates)
        ended_on = rows.days("removed_on", required=False) if rows.has("removed_on") else ended_on
        if by_dates and rows.has("event") and rows.column("event").holds_dates:  # a part may stay on after it failed
            ended_on = np.fmin(ended_on, rows.days("event", required=False))
    elif rows.has("date"):
        ended_on = rows.days("date", required=False)
    last_day = _last_day(rows, fitted_on, ended_on, relying=by_dates)
    fitted = {}
    if rows.has("lower"):
        age, upper, still_on = _from_intervals(rows, states)
    else:
        if rows.has("age"):
            age, still_on = rows.ages("age"), np.zeros(size, dtype=bool)
        elif by_dates:
            still_on, rows.unit = np.isnan(ended_on), "days"
            age = np.where(still_on, last_day, ended_on) - fitted_on
            rows.reject(age < 0, "the part is removed before it is fitted")
        else:
            fitted["fitted"] = rows.ages("fitted")
            age, still_on = _from_odometers(rows, fitted["fitted"])
        rows.reject(
            states.holds(State.BETWEEN), "says that the part failed in an interval, but one age gives none", "event"
        )
        age, upper = np.where(states.holds(State.BEFORE), np.minimum(age, 0), age), age

    state = _states(rows, states, still_on)
    failed = state == State.FAILED
    entry = np.nan_to_num(rows.ages("entry", required=False), posinf=np.inf) if rows.has("entry") else np.zeros(size)
    count = np.ones(size)
    for role in filter(rows.has, ("count", "weight")):
        count *= rows.counts(role)
    rows.skip(count == 0, "a count of 0")
    if rows.has("weight"):
        rows.notes.append("Weights count as numbers of parts, so their sum sets how narrow the intervals are.")
    if rows.has("until"):
        fitted["until"] = np.where(
            failed, np.nan_to_num(rows.ages("until", required=False), nan=np.inf, posinf=np.inf), np.inf
        )
        rows.reject(fitted["until"] < np.where(failed, upper, 0), "lies before the failure", "until")
    if rows.has("life") and _life_asked(rows) is None:
        fitted["tread"] = treads_of(rows)
    if (looked_worn := saying(rows, "worn") & (state == State.REMOVED)).any():
        fitted["looked_worn"] = looked_worn
    a_day = conversion("days", rows.unit) if rows.unit and rows.unit != "hours" else None  # hours may be of work
    if a_day and rows.has("age") and rows.settings.ages in (None, "own"):
        ended_on = np.where(np.isnan(ended_on) & (age == upper), np.round(fitted_on + age / a_day), ended_on)
    lives = rows.lives(
        np.arange(size),
        age,
        np.where(failed, upper, np.inf),
        state,
        vehicle=rows.labels("vehicle").cells,
        position=rows.labels("position").cells,
        entry=entry,
        count=count,
        mode=np.where(failed, rows.labels("mode").cells, ""),
        watched_on=fitted_on + (entry if by_dates else 0),
        ended_on=np.where(
            np.isnan(ended_on) & ~failed & (rows.has("removed_on") or rows.has("date")), last_day, ended_on
        ),
        **fitted,
    )
    index = np.searchsorted(rows.table.rows, lives["row"])
    if "fitted" in lives and (
        suggests(header := rows.column("fitted").header, "start") or "fitted" not in ranks(header)
    ):
        lives["prior"] = lives["fitted"]
    roles = ["serial"] if rows.has("serial") else ["vehicle", "position"]
    if rows.settings.ages == "periods" and len(lives):
        return whole_lives(rows, lives, index, keys_of(rows, *roles)[index])
    if rows.settings.ages == "snapshots" and len(lives):
        return lives_of_snapshots(rows, lives, keys_of(rows, *roles)[index])
    return (
        whole_lives(rows, lives, index, keys_of(rows, "serial")[index]) if rows.has("serial") and len(lives) else lives
    )


def _life_asked(rows: Rows) -> int | None:
    """Where each life of a casing has a column, the number of the one that is read."""
    number = re.search(r"\d+$", word_of(rows.column("age").header)) if rows.has("age") else None
    return int(number[0]) if number else None


def treads_of(rows: Rows) -> Array:
    """How often each casing had been retreaded: by the number of its life or of its retreads, or by a word."""
    column = rows.column("life")
    if not column.holds_numbers:
        return np.array(
            [any(is_value(word, kind) for kind in ("yes", "spent", "retreaded")) for word in column.words.values], int
        )[column.words.codes]
    numbers = np.nan_to_num(rows.counts("life", required=False))
    is_from_one = not suggests(column.header, "retread") and not (rows.counts("life", required=False) == 0).any()
    return np.maximum(numbers - is_from_one, 0).astype(int)


def _stated(rows: Rows) -> Coded:
    """Each row's status, after what a second column or a sign on its age adds."""
    size = len(rows.kept)
    states = rows.states("event") if rows.has("event") else Coded(np.zeros(size, int), np.array([State.FAILED], object))
    changes = []
    if rows.has("life") and (number := _life_asked(rows)) is not None:
        beyond = rows.counts("life") - number
        changes += [(beyond == 0, State.RUNNING), (beyond < 0, State.SKIPPED)]
    if rows.has("reason"):
        why, came_off = rows.states("reason"), states.holds(State.REPLACED, State.REMOVED)
        changes += [(came_off & ~why.holds(None), State.REMOVED), (came_off & why.holds(*FAILING), State.FAILED)]
    if rows.has("age") and (signs := rows.signs("age")).any():
        if rows.has("event"):
            rows.reject(np.where(states.holds(*FAILING), signs > 0, signs < 0), "contradicts the status", "age")
        changes += [((signs > 0) & states.holds(State.FAILED, None), State.UNFAILED), (signs < 0, State.BEFORE)]
    for changed, state in changes:
        states = Coded(np.where(changed, len(states.values), states.codes), np.array([*states.values, state], object))
    return states


def _last_day(rows: Rows, fitted_on: Array, ended_on: Array, relying: bool) -> Array | float:
    """The day up to which parts with no removal date have run. Rows that were filtered out show it too."""
    latest, settings = pd.Series(np.fmax(fitted_on, ended_on)), rows.settings
    if settings.watched_until == "own":
        return latest.groupby(rows.labels("vehicle").codes).transform("max").to_numpy()
    last = float(latest.max())
    if settings.as_of and rows.has("fitted_on"):
        return max(last, day_of(settings.as_of, "--as-of"))
    if relying and (np.isnan(ended_on) & rows.kept & ~rows.bad).any():
        rows.notes.append(
            f"Parts with no removal date were taken as running until {date_of(last)}, the last date in the "
            "file; give --as-of if the record runs longer."
        )
    return last


def _from_intervals(rows: Rows, states: Coded) -> tuple[Array, Array, Array]:
    lower, upper = rows.ages("lower", required=False), rows.ages("upper", required=False)
    if rows.has("age"):  # rows with no interval have a plain age
        plain = np.isnan(lower) & np.isnan(upper)
        lower[plain] = upper[plain] = rows.ages("age", required=False)[plain]
    rows.reject(np.isnan(lower) & np.isnan(upper), "neither end of the interval is given")
    # A row marked as left or right censored may give its one age at either end, or at both.
    before, unfailed = states.holds(State.BEFORE), states.holds(State.UNFAILED, State.RUNNING, State.REMOVED)
    upper[before] = np.where(np.isnan(upper), lower, upper)[before]
    lower[before] = 0
    lower[unfailed] = np.where(np.isnan(lower), upper, lower)[unfailed]
    return np.nan_to_num(lower, posinf=np.inf, neginf=-np.inf), upper, ~np.isfinite(upper)


def _from_odometers(rows: Rows, fitted: Array) -> tuple[Array, Array]:
    ended = rows.ages("removed", required=False) if rows.has("removed") else np.full(len(fitted), np.nan)
    still_on = np.isnan(ended)
    if rows.has("current"):
        ended = np.where(still_on, rows.ages("current", required=False), ended)
    elif (still_on & rows.kept).any() and rows.has("vehicle"):
        vehicles = rows.labels("vehicle")
        highest = pd.Series(np.fmax(fitted, ended)).groupby(vehicles.codes).transform("max")
        ended = np.where(still_on & ~vehicles.holds(""), highest, ended)
        rows.notes.append(
            "Parts with no removal were taken as running until their vehicle's highest reading; "
            "a column of current odometers would credit them in full."
        )
    cause = "the part has no removal reading, and no current odometer says how far it has run"
    rows.reject(np.isnan(ended), cause, bias=_SURVIVORS)
    rows.reject(ended < fitted, "the part is removed before it is fitted: the odometer goes backwards")
    return ended - fitted, still_on


def _states(rows: Rows, states: Coded, still_on: Array) -> Array:
    as_ended = dict.fromkeys((State.FITTED, State.READING), State.RUNNING) | dict.fromkeys(FAILING, State.FAILED)
    as_ended[State.REPLACED] = rows.layout.replaced_means
    if rows.has("removed") and rows.has("current"):
        as_ended[State.UNFAILED] = State.REMOVED
    states = states.renamed([str(as_ended.get(state, state) or "") for state in states.values])
    if rows.has("event"):
        came_off = states.holds(State.FAILED) | rows.states("event").holds(State.REMOVED, State.REPLACED)
        rows.reject(still_on & came_off, "the part came off, but its end is missing")
        rows.reject(states.holds("") & ~still_on, "has no value", "event")
    return np.where(still_on, str(State.UNFAILED if rows.has("lower") else State.RUNNING), states.cells)

"""A table with a row for each life, given by its age, an interval, two odometer readings or two dates."""

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.lives import faults
from analytic.numerics import Array
from experiments.inputs.history.dates import date_of, day_of, read_dates
from experiments.inputs.history.numbers import NumberReader
from experiments.inputs.history.sheet import Sheet
from experiments.inputs.history.states import State, read_states, resembles_states, settle_replacements


def read_life_table(sheet: Sheet, numbers: NumberReader) -> pd.DataFrame:
    roles, size = sheet.roles, len(sheet.rows)
    vehicle = sheet.labels("vehicle")
    by_dates = not ({"age", "lower", "fitted"} & roles.keys())
    fitted_on, ended_on = _dates(sheet, needed=by_dates)
    upper = None
    if "lower" in roles and "upper" in roles:
        age, upper = numbers.ages("lower", required=False), numbers.ages("upper", required=False)
        if "age" in roles:  # rows with no interval have a plain age
            plain = np.isnan(age) & np.isnan(upper)
            age[plain] = numbers.ages("age", required=False)[plain]
            upper[plain] = age[plain]
        sheet.reject(np.isnan(age) & np.isnan(upper), "neither end of the interval is given")
        age, still_on = np.nan_to_num(age, posinf=np.inf, neginf=-np.inf), ~np.isfinite(upper)
    elif "age" in roles:
        age, still_on = numbers.ages("age"), np.zeros(size, dtype=bool)
    elif by_dates:
        still_on = np.isnan(ended_on)
        age, numbers.unit = (
            np.where(still_on, _last_day(sheet, fitted_on, ended_on, still_on), ended_on) - fitted_on,
            "days",
        )
        sheet.reject(~still_on & (age < 0), "the part is removed before it is fitted")
        age = np.maximum(age, 0)
    else:
        age, still_on = _from_odometers(sheet, numbers, vehicle)

    state = _states(sheet, still_on, has_intervals=upper is not None)
    failed = state == State.FAILED
    entry = np.nan_to_num(numbers.ages("entry", required=False), posinf=np.inf) if "entry" in roles else np.zeros(size)
    count = numbers.counts("count") if "count" in roles else np.ones(size)
    if "fitted_on" in sheet.used:
        ended_on = np.where(np.isnan(ended_on) & ~failed, _last_day(sheet, fitted_on, ended_on), ended_on)
    table = pd.DataFrame(
        {
            "row": sheet.rows,
            "vehicle": vehicle,
            "position": sheet.labels("position"),
            "age": age,
            "upper": np.where(failed, age if upper is None else upper, np.inf),
            "entry": entry,
            "count": count,
            "state": state,
            "mode": np.where(failed, sheet.labels("mode"), ""),
            "watched_on": fitted_on + (entry if by_dates else 0),
            "ended_on": ended_on,
        }
    )
    unwanted = count == 0
    if unwanted.any():
        sheet.skipped["a count of 0"] = sheet.rows[unwanted].tolist()
    for wrong, cause in faults(age, table["upper"].to_numpy(), entry, count):
        sheet.reject(wrong & ~unwanted, cause)
    return table[~unwanted & ~table["row"].isin(sheet.bad_rows)]


def _dates(sheet: Sheet, needed: bool) -> tuple[Array, Array]:
    """When each life began and ended. If ages come from elsewhere, doubtful dates are only left unused."""
    absent = np.full(len(sheet.rows), np.nan)
    if not {"fitted_on", "removed_on"} <= sheet.roles.keys():
        return absent, absent
    try:
        return read_dates(sheet, "fitted_on", required=needed), read_dates(sheet, "removed_on")
    except InputError as error:
        if needed or sheet.options.as_of:
            raise
        sheet.notes.append(f"The dates were not used. {error}")
        for role in ("fitted_on", "removed_on"):
            sheet.used.pop(role, None)
        return absent, absent


def _last_day(sheet: Sheet, fitted_on: Array, ended_on: Array, relying: Array | None = None) -> float:
    """The day up to which parts with no removal date have run."""
    last = float(np.nanmax([fitted_on, ended_on], initial=-np.inf))
    if sheet.options.as_of:
        return max(last, day_of(sheet.options.as_of, "--as-of"))
    if relying is not None and relying.any():
        sheet.notes.append(
            f"Parts with no removal date were taken as running until {date_of(last)}, the last date in the "
            "file; give --as-of if the record runs longer."
        )
    return last


def _from_odometers(sheet: Sheet, numbers: NumberReader, vehicle: Array) -> tuple[Array, Array]:
    fitted = numbers.ages("fitted")
    ended = numbers.ages("removed", required=False) if "removed" in sheet.roles else np.full(len(fitted), np.nan)
    still_on = np.isnan(ended)
    if "current" in sheet.roles:
        ended = np.where(still_on, numbers.ages("current", required=False), ended)
    elif still_on.any() and "vehicle" in sheet.roles:
        ended = np.where(still_on, pd.Series(np.fmax(fitted, ended)).groupby(vehicle).transform("max"), ended)
        sheet.notes.append(
            "Parts with no removal were taken as running until their vehicle's highest reading; "
            "a column of current odometers would credit them in full."
        )
    sheet.reject(np.isnan(ended), "the part has no removal reading, and no current odometer says how far it has run")
    sheet.reject(ended < fitted, "the part is removed before it is fitted: the odometer goes backwards")
    return ended - fitted, still_on


def _states(sheet: Sheet, still_on: Array, has_intervals: bool) -> Array:
    open_ended = State.UNFAILED if has_intervals else State.RUNNING
    if "event" not in sheet.roles:
        if not has_intervals and "event" not in sheet.options.columns:
            _require_no_hidden_status(sheet)
        states = np.full(len(still_on), State.FAILED, dtype=object)
        states[still_on] = open_ended
        if not has_intervals:
            sheet.notes.append("There is no status column, so every life that ended was taken as a failure.")
        return states
    states = settle_replacements(sheet, read_states(sheet, "event"))
    sheet.reject(
        still_on & ((states == State.FAILED) | (states == State.REMOVED)), "the part came off, but its end is missing"
    )
    states[still_on] = open_ended
    states[(states == State.FITTED) | (states == State.READING)] = State.RUNNING
    if "removed" in sheet.used and "current" in sheet.used:
        states[states == State.UNFAILED] = State.REMOVED
    sheet.reject(pd.isna(states), "has no value", "event")
    return states


def _require_no_hidden_status(sheet: Sheet) -> None:
    """Reading survivors as failures is the worst mistake that a reader can make, so it is never a default."""
    for column, header in enumerate(sheet.headers):
        cells = sheet.cells[:, column]
        is_mode = sheet.roles.get("mode") == column
        if (is_mode and (cells == "").any()) or (
            (is_mode or column not in sheet.roles.values()) and resembles_states(cells)
        ):
            raise sheet.error(
                f"there is no status column, but {header!r} may tell failures from survivors; "
                f"use it with --column 'event={header or column + 1}', or give --column event=none if all failed"
            )

"""The way in: from a file, a DataFrame or a list to a History."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from analytic.errors import InputError
from experiments.inputs.history.cells import MOST_MEGABYTES, grid_of_file, grid_of_frame
from experiments.inputs.history.columns import ROLES, is_loose_age
from experiments.inputs.history.dates import date_of, day_of, looks_like_dates
from experiments.inputs.history.history import History, Reading
from experiments.inputs.history.life_table import read_life_table
from experiments.inputs.history.numbers import NumberReader
from experiments.inputs.history.sheet import Sheet, sheet_of
from experiments.inputs.history.states import State, has_log_actions
from experiments.inputs.history.workshop_log import read_workshop_log
from experiments.inputs.settings import ReadingOptions
from experiments.inputs.text import read_bytes
from sim.collector import collector_paused

HistoryLike: TypeAlias = History | str | os.PathLike[str] | pd.DataFrame | pd.Series | np.ndarray | Sequence[float]


@collector_paused()
def read_history(source: HistoryLike, **options: Any) -> History:
    """Reads a list of lives, a life table or a workshop log, from a CSV, TSV or Excel file or from memory.

    The options are the keys of a scenario's [history] table (docs/formats.md): sheet, encoding, columns,
    where, unit, decimal, dates, failed, removed, running, first_part, as_of and skip_bad_rows.
    """
    settings, digest = ReadingOptions(**options), None
    if isinstance(source, History):
        return source
    if isinstance(source, str | os.PathLike):
        data = read_bytes(Path(source), MOST_MEGABYTES)
        grid, digest = grid_of_file(Path(source), data, settings), hashlib.sha256(data).hexdigest()
    elif isinstance(source, pd.DataFrame):
        grid = grid_of_frame(source)
    elif np.ndim(source) == 1:
        grid = grid_of_frame(pd.DataFrame({"age": list(source)}))
    else:
        raise InputError(f"a history must be a file, a DataFrame or a list of lives, not {type(source).__name__}")
    sheet = sheet_of(grid, settings)
    numbers, layout = NumberReader(sheet), _layout(sheet)
    table = read_workshop_log(sheet, numbers) if layout == "workshop log" else read_life_table(sheet, numbers)
    table = _without_bare_total(sheet, table) if layout == "list of lives" else table
    if table.empty:
        raise sheet.error("no life is left to read" + "".join(f"; skipped: {reason}" for reason in sheet.skipped))
    if (table["state"] == State.FAILED).all():
        sheet.notes.append(
            "Every part in the record failed. If parts that are still running, or were removed unfailed, "
            "were left out, lives look shorter and more alike than they are: add them."
        )
    ignored = [header for header in sheet.headers if header and header not in sheet.used.values()]
    reading = Reading(
        sheet.source, layout, sheet.used, ignored, sheet.meanings, sheet.skipped, tuple(sheet.notes), digest
    )
    history = History(table.assign(state=table["state"].map(str)).reset_index(drop=True), numbers.unit, reading)
    if settings.as_of is None:
        return history
    day = day_of(settings.as_of, "--as-of")
    return history.until(day).with_note(f"The record was cut at {date_of(day)}; nothing later counts.")


def _layout(sheet: Sheet) -> str:
    """Settles the roles that the header leaves open, by what the columns hold."""
    roles, chosen = sheet.roles, sheet.options.columns

    def move(role: str, to: str) -> None:
        if role in roles and to not in roles and to not in chosen:
            roles[to] = roles.pop(role)

    for role in ("fitted", "removed"):
        if role in roles and role not in chosen and looks_like_dates(sheet.cells[:, roles[role]]):
            move(role, f"{role}_on")
            roles.pop(role, None)
    if "fitted_on" in roles and "removed_on" not in roles and "fitted" not in roles:
        move("date", "removed_on")

    doing = roles.get("action", roles.get("event"))
    loose_age = "age" in roles and "age" not in chosen and is_loose_age(sheet.headers[roles["age"]])
    if doing is not None and "vehicle" in roles:
        if loose_age and ("action" in roles or has_log_actions(sheet.cells[:, doing])):
            move("age", "odometer")
        if not {"age", "lower", "fitted", "fitted_on"} & roles.keys() and {"odometer", "date"} & roles.keys():
            move("event", "action")
            return "workshop log"
    move("action", "event")
    if loose_age and {"fitted", "removed"} <= roles.keys():
        roles.pop("age", None)
    if len([header for header in sheet.headers if header]) == 1 and not {"odometer", "date"} & roles.keys():
        sheet.roles = {"age": next(column for column, header in enumerate(sheet.headers) if header)}
        return "list of lives"
    pairs = ({"lower", "upper"}, {"fitted", "removed"}, {"fitted", "current"})
    for pair in (*pairs[:2], {"fitted_on", "removed_on"}):
        if not any(whole <= roles.keys() for whole in pairs if whole & pair) and not pair <= roles.keys():
            for role in pair:
                roles.pop(role, None)
    if {"age", "lower", "fitted", "fitted_on"} & roles.keys():
        return "life table"
    raise sheet.error(
        f"no column gives the lives. The columns are {', '.join(repr(name) for name in sheet.headers if name)}. "
        "Name them with --column ROLE=NAME: age (with event), or fitted and removed, or for a workshop log "
        f"vehicle, odometer and action. The roles are {', '.join(ROLES)}"
    )


def _without_bare_total(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    ages = table["age"].to_numpy()
    if len(ages) < 6 or not np.isclose(ages[-1], ages[:-1].sum(), rtol=1e-9):
        return table
    sheet.skipped["the sum of the rows above"] = [int(table["row"].iloc[-1])]
    return table.iloc[:-1]

"""Columns of a record that plainly split its lives, though nobody asked."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analytic.fitting.comparison import GroupTest, compare_groups, is_owed_to_vehicles
from experiments.records.history import History, natural

_LEVEL, _LEAST_RATIO = 0.01, 1.5
_FEWEST_FAILURES, _MOST_LEVELS, _MOST_ROWS = 5, 12, 20_000


@dataclass(frozen=True)
class Split:
    """`option` would take the column into account: "--by" or "--covariate"."""

    column: str
    option: str
    p_value: float


def difference_between(history: History, names: pd.Series) -> GroupTest:
    """Between the lives with each of these names. Vehicles are the units, unless they are the groups themselves."""
    table = history.table
    rows = {str(name): own for name, own in pd.Series(np.arange(len(table))).groupby(names.to_numpy()).indices.items()}
    vehicles = table["vehicle"].to_numpy(object)
    is_shared = (vehicles != "").all() and 1 < len(set(vehicles)) < history.lives.units
    codes = pd.factorize(vehicles)[0] if is_shared and (vehicles != names.to_numpy(object)).any() else None
    return compare_groups(history.rough_lives, {name: rows[name] for name in sorted(rows, key=natural)}, codes)


def differ_by_vehicle(history: History, first: str, second: str) -> bool:
    """Whether these two groups differ only since they are on different vehicles."""
    table = history.table
    rows = np.flatnonzero(table["group"].isin([first, second]) & (table["vehicle"] != ""))
    is_first, vehicles = (table["group"] == first).to_numpy()[rows], pd.factorize(table["vehicle"].iloc[rows])[0]
    return len(rows) > 9 and is_owed_to_vehicles(history.rough_lives.take(rows), is_first, vehicles)


def splits_of(history: History) -> list[Split]:
    """Those at whose values the rate of failure differs by half, at 1% over all columns tried. Clearest first."""
    options, table = history.reading.options, history.table
    if history.has_groups or options.covariates:
        return []
    table = table.sort_values(["age", "entry"])[:: len(table) // _MOST_ROWS + 1]
    columns = dict(history.traits.loc[table.index].items()) if len(history.traits.columns) else {}
    if 1 < table["position"].nunique() <= _MOST_LEVELS:
        columns[history.reading.columns["position"]] = table["position"].astype("category")
    failed, found = pd.Series(replace(history, table=table).rough_lives.failed, table.index), []
    for name, values in columns.items():
        is_measure = values.dtype != "category"
        if values.nunique() < 2:
            continue
        if values.notna().groupby(failed).mean().min() < 0.9:  # filled in only for some kinds of ending
            continue
        levels = (values > values.median() if is_measure else values)[values.notna()].astype(str)
        if failed.groupby(levels).nunique().max() < failed.nunique():  # the status in other words
            continue
        failures = (table["count"] * failed).groupby(levels).sum()
        levels = levels[levels.isin(failures.index[failures >= _FEWEST_FAILURES])]
        pairs = difference_between(replace(history, table=table.loc[levels.index]), levels).pairs if len(levels) else []
        clear = [pair.p_value for pair in pairs if abs(pair.log_hazard_ratio) > np.log(_LEAST_RATIO)]
        if clear and min(clear) * len(columns) < _LEVEL:
            is_number = is_measure or (levels.nunique() > 2 and pd.to_numeric(levels, errors="coerce").notna().all())
            found.append(Split(str(name), "--covariate" if is_number or options.by else "--by", min(clear)))
    return sorted(found, key=lambda split: split.p_value)


def is_uneven(first: History, second: History, column: str) -> bool:
    """Whether two groups clearly differ in their mix of this column's values."""
    one, other = (
        history.traits[column] if column in history.traits else history.table["position"] for history in (first, second)
    )
    if pd.api.types.is_float_dtype(one):
        return bool(abs(one.mean() - other.mean()) > 0.25 * pd.concat([one, other]).std())
    gaps = one.value_counts(normalize=True).sub(other.value_counts(normalize=True), fill_value=0)
    return bool(gaps.abs().sum() / 2 > 0.15)

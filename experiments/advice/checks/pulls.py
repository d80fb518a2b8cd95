"""Does the shop pull parts that look worn? Those pulls hide failures, so only a rule that keeps them can be priced."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from analytic.fitting.fit import fit_lifetime
from analytic.fitting.likelihood import NoEstimate
from analytic.fitting.lives import Lives
from analytic.numerics import Array
from experiments.advice.case import Case
from experiments.advice.checked import Checked, Sketch
from experiments.records.vocabulary import State
from experiments.report.formatting import counted

_FEWEST = 10


def pulls(case: Case) -> tuple[Checked, Case] | None:
    if not case.has_lives or case.repair_fit or case.history is None or case.history.lives.has_intervals:
        return None
    found, table = (
        partial(Checked, "pulls", "Parts come off early for reasons other than their wear"),
        case.history.table,
    )
    failed, planned = (table["state"].eq(state).to_numpy() for state in (State.FAILED, State.REMOVED))
    count = table["count"].to_numpy()
    if case.history.count(State.UNFAILED):
        text, unfailed = (
            "the record does not tell removed parts from running ones",
            ~failed & ~_by_a_rule(table, ~failed),
        )
        if table["entry"].any():  # a watch that ends after a set time is no sign of wear either
            unfailed &= ~_by_a_rule(table.assign(age=table["age"] - table["entry"]), unfailed)
        if count @ unfailed < max(_FEWEST, 0.3 * count.sum()) or not _scatter_like_failures(
            table, unfailed, failed, True
        ):
            return found("untestable", text), case
        text += (
            ", whose ages scatter like the failures; if they were pulled as worn, an age alone will cost far more, so "
            "say which they are with --removed or --running"
        )
        return found("untestable", text, "fair"), case
    if not planned.any():
        return found("passed", "no part came off unfailed"), case
    scattered, ended = planned & ~_by_a_rule(table, planned), count @ (failed | planned)
    if (worn := count @ table.get("looked_worn", 0 * count)) >= max(_FEWEST / 2, 0.05 * ended):
        seen = f"{counted(round(worn), 'part')} were pulled as worn"
    elif count @ scattered >= max(_FEWEST, 0.1 * ended) and _scatter_like_failures(table, scattered, failed):
        seen = f"{counted(round(count @ scattered), 'planned age')} fit no age rule, and scatter like the failures"
    elif count @ scattered > 0.5 * (count @ planned):
        return found("untestable", "the planned ages show neither a rule nor wear"), case
    else:
        return found("passed", "the planned ages follow a rule"), case
    if case.scenario.current.policy:
        return found("failed", f"{seen}, so lives look longer than [current] would find them", "weak"), case
    shares = {
        name: (np.sort(table["age"][rows]), np.linspace(0, 1, rows.sum()))
        for name, rows in (("failures", failed), ("planned removals", planned))
    }
    sketch = Sketch(f"Age ({case.scenario.age_unit})", "Share by that age", lines=shares)
    text = f"{seen}; such pulls hide failures, so only rules that keep them are weighed"
    return found("failed", text, "fair", sketch), replace(case, keeps_pulls=True)


def _by_a_rule(table: pd.DataFrame, planned: Array) -> Array:
    """The removals at one of the commonest ages, at a stop for another part, or at the fleet's usual odometers."""
    ages, counts, by_rule = table["age"].to_numpy(), table["count"].to_numpy() * planned, np.zeros(len(table), bool)
    order = np.argsort(ages)
    for _ in range(3):
        below = np.append(0, np.cumsum((counts * ~by_rule)[order]))
        near, wide = (
            below[np.searchsorted(ages[order], ages * (1 + reach), "right")]
            - below[np.searchsorted(ages[order], ages * (1 - reach))]
            for reach in (0.02, 0.2)
        )
        if near.max() >= max(4, 0.1 * counts.sum(), 0.35 * wide[near.argmax()]):
            by_rule |= np.abs(ages - ages[near.argmax()]) <= 0.04 * ages[near.argmax()]
    ended = (table["fitted"] + table["age"] if "fitted" in table else table["ended_on"]).round(6)
    is_off = table["state"] != State.RUNNING
    for keys in ([table["vehicle"], ended], [ended]):
        is_shared = (is_off.groupby(keys).transform("sum") > 1 + 2 * (len(keys) == 1)).to_numpy()
        by_rule |= is_shared & (counts @ is_shared > 0.7 * counts.sum() and ("fitted" in table or len(keys) > 1))
    return by_rule


def _scatter_like_failures(table: pd.DataFrame, scattered: Array, failed: Array, with_running: bool = False) -> bool:
    """Pulls for wear rise with age as failures do. Those of a loose rule are steeper, and those by chance flatter."""
    age, entry, count = (table[name].to_numpy(float) for name in ("age", "entry", "count"))
    try:
        pulled, failing = (
            fit_lifetime(Lives(age, np.where(rows, age, np.inf), entry, count)) for rows in (scattered, failed)
        )
    except NoEstimate:
        return False
    gap = math.log(pulled.parameters["shape"] / failing.parameters["shape"])
    gap, least = (gap, 1.85) if with_running else (abs(gap), 1.4)  # running parts flatten them
    error = math.sqrt(pulled.covariance[0, 0] + failing.covariance[0, 0])
    return pulled.parameters["shape"] > least and gap < 0.2 + min(2 * error, 0.5)

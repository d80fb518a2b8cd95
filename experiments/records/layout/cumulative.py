"""Is an age the part's own, or its machine's, counted on through every replacement?"""

import numpy as np
import pandas as pd
import scipy

from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Choice
from experiments.records.layout.meanings import looks_unfailed
from experiments.records.layout.roles import groupings
from experiments.records.vocabulary import suggests

_UNLIKELY, _DOUBTFUL = 0.02, 0.3


def ask_about_ages(draft: Draft) -> None:
    if not draft.settings.ages and not draft.has_any("lower", "entry", "count", "weight"):
        _weigh(draft)
    if draft.settings.ages != "cumulative":
        return
    for role in ("lower", "entry", "count", "weight"):
        if draft.has(role):
            raise draft.table.error(
                f"cumulative ages cannot be combined with column {draft.header(role)!r} as the {role}; "
                f"leave out --ages, or give --column {role}=none"
            )
    draft.drop("odometer", "fitted", "removed", "fitted_on", "removed_on")
    draft.move("age", "odometer")


def _weigh(draft: Draft) -> None:
    header = draft.header("age")
    is_total = suggests(header, "total_age")
    if suggests(header, "own_age") and not is_total:
        return
    for place in draft.roles.get("vehicle") or (groupings(draft) if draft.is_open("vehicle") else []):
        is_machine = draft.has("vehicle") or suggests(draft.table.columns[place].header, "identity")
        rows = _rows(draft, place)
        if not rows["place"].duplicated().any():
            continue
        chance = 0.0 if is_total else _chance_if_own(draft, rows, is_machine)
        if chance > (_DOUBTFUL if is_machine else _UNLIKELY):
            continue
        named = {} if draft.has("vehicle") else {"columns": {"vehicle": draft.table.name(place)}}
        choices = [
            Choice("the machine's age, counted on through every replacement", {"ages": "cumulative"} | named),
            Choice("each part's own age", {"ages": "own"}),
        ]
        text = (
            f"The ages in column {header!r} may be counted on from row to row of each "
            f"{draft.table.columns[place].header!r}. Whose age are they?"
        )
        draft.guess(text, *(choices if is_total or (chance <= _UNLIKELY and _steps_are_lives(rows)) else choices[::-1]))
        return


def _rows(draft: Draft, place: int) -> pd.DataFrame:
    kept = draft.kept
    machines = draft.labels("vehicle") if draft.has("vehicle") else draft.table.columns[place].labels
    rows = pd.DataFrame(
        {
            "machine": machines.codes[kept],
            "position": draft.labels("position").codes[kept] if draft.has("position") else 0,
            "age": draft.numbers(draft.column("age")),
            "unfailed": looks_unfailed(draft),
        }
    ).dropna()
    rows["place"] = rows.groupby(["machine", "position"]).ngroup()
    return rows


def _steps_are_lives(rows: pd.DataFrame) -> bool:
    """Whether the steps between a machine's ages are like its first age. Those between sorted lives are far shorter."""
    ages = rows[rows["place"].duplicated(keep=False)].sort_values("age").groupby("place")["age"]
    return bool(2.5 * ages.diff().mean() > ages.first().mean())


def _chance_if_own(draft: Draft, rows: pd.DataFrame, is_machine: bool) -> float:
    """How likely separate lives are to look this cumulative by chance.

    There are two signs: the ages of each machine rise in order, and only its highest age is that of a survivor.
    """
    sizes = np.bincount(rows["place"])
    by_age = rows.sort_values(["age", "unfailed"], kind="stable")
    is_last = ~by_age["place"].duplicated(keep="last")
    in_the_middle = bool((by_age["unfailed"] & ~is_last).any())
    if in_the_middle and not is_machine:
        return 1.0
    chances = []
    if not in_the_middle and by_age["unfailed"].any():
        ended = sizes[by_age["place"][by_age["unfailed"]]]
        # Each survivor is at the top of its machine. That says little unless nearly every machine has one.
        if len(ended) >= 0.8 * len(sizes):
            chances.append(float(np.exp(-np.log(ended).sum())))
    elif in_the_middle:
        topped, share = int(by_age["unfailed"][is_last].sum()), float(rows["unfailed"].mean())
        if topped == len(sizes) and share**topped < _UNLIKELY / 10:
            chances.append(_DOUBTFUL)
    if draft.has("date"):
        rows = rows.assign(day=pd.Series(draft.days(draft.column("date")))).sort_values(["day", "age"])
    steps, overall = rows.groupby("place")["age"].diff().dropna(), np.diff(rows["age"])
    if (steps >= 0).all() or (steps <= 0).all():
        if not draft.has("date") and ((overall >= 0).all() or (overall <= 0).all()):
            # The whole file is sorted by age, so the order shows nothing either way.
            chances += [_DOUBTFUL] if is_machine and not in_the_middle and _steps_are_lives(rows) else []
        elif is_machine or np.count_nonzero(sizes > 1) > 2:
            distinct = rows.groupby("place")["age"].nunique()
            chance = float(np.exp(-scipy.special.gammaln(distinct + 1).sum()))
            # Lives sorted within each machine rise too, and leave survivors among the failures.
            scattered = in_the_middle and not by_age["unfailed"][is_last].mean() >= 0.8
            chances.append(max(chance, _DOUBTFUL) if scattered else chance)
    return min(chances, default=1.0)

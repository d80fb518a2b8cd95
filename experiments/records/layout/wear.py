"""A record of wear readings: which columns hold them, their limit, and the age of each."""

import re

import numpy as np
import pandas as pd

from experiments.records.cells.column import Column
from experiments.records.joining import Joined
from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Choice, Shape
from experiments.records.layout.roles import choose, find_date, is_dated
from experiments.records.vocabulary import LOOSE, name_and_unit, ranks, suggests

WEAR_ROLES = ("serial", "wear", "wear_new", "limit", "price")
_NOT_WEAR = Choice("they say nothing of the lives", {"columns": {"wear": "none"}})


def _is_measured(column: Column) -> bool:
    return sum(bool(re.match(r"-?[.,]?\d", str(cell))) for cell in column.sample) > len(column.sample) / 2


def _repeats_whole_numbers(draft: Draft, column: Column) -> bool:
    """As the number of a part does beside its readings: the same one through a run of rows."""
    values = draft.numbers(column)
    return bool(
        len(values) > 5
        and (values == values.round()).all()
        and 0.6 < np.mean(np.diff(values) == 0) < 1
        and len(np.unique(values)) == 1 + np.count_nonzero(np.diff(values))
    )


def claim_readings(draft: Draft) -> None:
    """Depths beside the lives are no reason to read a record otherwise, unless it also has their limit."""
    if not draft.has("wear") and not draft.is_open("wear"):
        return
    found: dict[str, list[int]] = {"limit": [], "wear_new": [], "wear": []}
    for place, column in draft.spare("wear", "limit", "when_new"):
        is_new = suggests(column.header, "at_fitting", "when_new")
        role = "limit" if suggests(column.header, "limit") else "wear_new" if is_new else "wear"
        is_taken = any(rank < LOOSE for rank in ranks(column.header).values()) or suggests(
            column.header, "meter", "earlier"
        )
        found[role] += [place] if _is_measured(column) and not is_taken else []
    has_status = any(ranks(column.header).keys() & {"event", "action"} for _, column in draft.table.occupied)
    is_asked = draft.settings.limit is not None or draft.has_any("wear", "limit")
    if not is_asked:
        headers = ", ".join(repr(draft.table.columns[place].header) for place in found["wear"])
        if found["wear"] and found["limit"] and has_status:
            names = [draft.table.name(place) for place in found["wear"]]
            wear = Choice("wear readings, from which the lives follow", {"columns": {"wear": names}})
            draft.guess(f"What do {headers} hold?", wear, _NOT_WEAR)
        elif found["wear"] and not found["limit"]:
            text = f"If {headers} holds wear readings, add --limit with the reading at which a part is worn out."
            if not has_status or isinstance(draft.table, Joined):
                draft.guess(text, _NOT_WEAR, blocks=bool(found["wear_new"]))
        if not (found["wear"] and found["limit"]):
            return
    draft.shape = Shape.WEAR
    _sort_out_grooves(draft, found)
    for role, places in found.items():
        if places and draft.is_open(role) and (len(places) == 1 or role == "wear"):
            draft.assign(role, *places)
        elif places and draft.is_open(role):
            choose(draft, role, places, f"Several columns could be the {role}. Which is it?")
    for place, column in list(draft.spare()):
        is_first, is_last = suggests(column.header, "at_fitting"), suggests(column.header, "at_removal")
        if is_dated(column):
            role = "fitted_on" if is_first else "removed_on" if is_last else "date"
        elif suggests(column.header, "meter") or (is_first and name_and_unit(column.header)[1]):
            role = "fitted" if is_first else "removed" if is_last else "odometer"
        else:
            role = next((value for value in ("serial", "price") if suggests(column.header, value)), "")
        if role and draft.is_open(role):
            draft.assign(role, place)


def _sort_out_grooves(draft: Draft, found: dict[str, list[int]]) -> None:
    """Grooves are of one size and move together. A share worn, or the least of them, is no further groove."""
    values = pd.DataFrame(
        {place: draft.numbers(draft.table.columns[place]) for place in found["wear"] + found["limit"]}
    )
    if len(found["wear"]) > 2 and len(values) >= 10:
        middle = values[found["wear"]].median(axis=1)
        gaps = values[found["wear"]].sub(middle, axis=0).abs().median()
        found["wear"] = [place for place in found["wear"] if not gaps[place] > 0.5 * middle.median()] or found["wear"]
    least = values[found["wear"]].min(axis=1)
    found["limit"] = [
        place for place in found["limit"] if len(found["wear"]) < 2 or not np.mean(values[place] == least) > 0.9
    ]


def settle_readings(draft: Draft) -> None:
    for role in ("current", *(["age"] if draft.has("fitted") else []), "removed"):
        draft.move(role, "odometer")
    draft.move("removed_on", "date")
    draft.move("action", "event")
    if (
        draft.has("vehicle")
        and not draft.has_any("serial", "position", "fitted", "odometer")
        and draft.is_open("serial")
    ):
        draft.move("vehicle", "serial")
    spare = [(place, column) for place, column in draft.spare() if not suggests(column.header, "attribute", "brand")]
    if draft.is_open("serial") and not draft.has_any("vehicle", "position") and spare:
        place, column = next((pair for pair in spare if _repeats_whole_numbers(draft, pair[1])), spare[0])
        if place == 0 or not column.holds_numbers or _repeats_whole_numbers(draft, column):
            draft.assign("serial", place)
            spare.remove((place, column))
    measured = [place for place, column in spare if _is_measured(column) and not column.holds_dates]
    if not draft.has("wear") and len(measured) == 1:
        draft.assign("wear", measured[0])
    elif not draft.has("wear") and measured:
        choose(draft, "wear", measured, "No header names the reading of wear. Which column holds it?", blocks=True)
    if not draft.has_any("age", "odometer"):
        find_date(draft)
    for needed, what in (
        (["wear"], "the readings"),
        (["age", "odometer", "date"], "the age, odometer or date of each"),
    ):
        if not draft.has_any(*needed):
            raise draft.table.error(f"no column gives {what}; name it with --column {needed[0]}=NAME")
    if draft.settings.limit is None and not draft.has("limit"):
        raise draft.table.error("wear readings need the reading at which a part is worn out; give it with --limit")
    for key in ("failure_list", "merge_within"):
        if getattr(draft.stated, key):
            raise draft.table.error(f"--{key.replace('_', '-')} does not apply to wear readings; leave it out")

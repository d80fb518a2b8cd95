"""The columns of `--by` and `--covariate`, and what the groups are to each other."""

import numpy as np

from analytic.errors import InputError
from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Choice, Shape
from experiments.records.vocabulary import LOOSE, State, folded, ranks, suggests

MOST_GROUPS = 200
_PLACES = ("vehicle", "position", "part")


def set_aside(draft: Draft) -> None:
    """Keeps these columns from any role but one that their header clearly names."""
    for name in filter(None, (draft.settings.by, *draft.settings.covariates)):
        if not _is_a_role(draft, name):
            header = draft.table.columns[place := draft.table.find(name)].header
            is_clear = any(rank < (1 if role == "count" else LOOSE) for role, rank in ranks(header).items())
            if not is_clear and not suggests(header, "identity"):
                draft.aside.add(place)


def _is_a_role(draft: Draft, name: str) -> bool:
    """`--by position` works whatever that column is called."""
    return folded(name) in _PLACES and all(folded(column.header) != folded(name) for column in draft.table.columns)


def _place(draft: Draft, name: str, option: str) -> int:
    if _is_a_role(draft, name) and draft.has(folded(name)):
        return draft.roles[folded(name)][0]
    if _is_a_role(draft, name) and len(named := list(draft.spare("part"))) == 1 and folded(name) == "part":
        return named[0][0]
    place = draft.table.find(name)
    for role in (role for role, places in draft.roles.items() if place in places and role not in _PLACES):
        remedy = "--by-mode fits each mode" if role == "mode" else f"if it does not, add --column {role}=none"
        raise draft.table.error(f"{option} {name}: that column holds the {role}, which is part of the life; {remedy}")
    return place


def settle_groups(draft: Draft) -> None:
    settings = draft.settings
    if settings.groups_are and not settings.by:
        raise InputError("--groups-are says what the groups of --by are, so it needs that option")
    draft.covariates = tuple(dict.fromkeys(_place(draft, name, "--covariate") for name in settings.covariates))
    if settings.by:
        draft.by = _place(draft, settings.by, "--by")
        if draft.by in draft.covariates:
            raise InputError(f"{settings.by} is given to both --by and --covariate; keep one")
        draft.aside.add(draft.by)
        _require_few(draft, draft.by)
        if not settings.groups_are:
            _settle_kind(draft, draft.by)


def _require_few(draft: Draft, place: int) -> None:
    column = draft.table.columns[place]
    count, rows = len(column.labels.among(draft.kept)), np.count_nonzero(draft.kept)
    if count > MOST_GROUPS or (count > 12 and count > rows / 2):
        cause = "like a serial number" if count > rows / 2 else f"and the limit is {MOST_GROUPS} groups"
        raise draft.table.error(
            f"--by {column.header}: that column has {count:,} values in {rows:,} rows, {cause}. Name a column such as "
            "a brand or a kind of part, keep fewer with --where, or give a measure to --covariate"
        )


def _settle_kind(draft: Draft, place: int) -> None:
    header = draft.table.columns[place].header
    if (place,) == draft.roles.get("position") or "position" in ranks(header):
        draft.prove(groups_are="positions")
    elif suggests(header, "part") or (place,) == draft.roles.get("part"):
        draft.prove(groups_are="parts")
    elif draft.shape is not Shape.LOG or suggests(header, "brand") or _describes_vehicles(draft, place):
        draft.prove(groups_are="alternatives")
    else:
        choices = [
            Choice("kinds of one part, which replace each other", {"groups_are": "alternatives"}),
            Choice("different parts, each with its own lives", {"groups_are": "parts"}),
        ]
        draft.guess(f"What does column {header!r} name?", *(choices[::-1] if suggests(header, "text") else choices))


def _describes_vehicles(draft: Draft, place: int) -> bool:
    if not draft.has("vehicle"):
        return False
    labels = draft.table.columns[place].labels
    said = ~labels.holds("")
    vehicles = draft.labels("vehicle").codes[said].astype(np.int64)
    return len(np.unique(vehicles * len(labels.values) + labels.codes[said])) == len(np.unique(vehicles))


def ask_whose_labels(draft: Draft) -> None:
    """A replacement's row stands between two lives, and its brand or load may be that of either."""
    places = [
        place
        for place in draft.freeze().describing
        if (place,) != draft.roles.get("position")
        and (suggests(draft.table.columns[place].header, "brand") or not _describes_vehicles(draft, place))
    ]
    if not places or draft.settings.labels or draft.settings.groups_are == "parts":
        return
    states = set(draft.meanings.get("action", {}).values())
    if State.FITTED in states and State.REPLACED not in states:
        draft.prove(labels="removed")
        return
    choices = [
        Choice("the part that went on", {"labels": "fitted"}),
        Choice("the part that came off", {"labels": "removed"}),
    ]
    header = draft.table.columns[places[0]].header
    is_an_order = State.REPLACED in states or not draft.has_any("action", "event")
    draft.guess(
        f"In the row of a replacement, which part does column {header!r} describe?",
        *(choices if is_an_order else choices[::-1]),
    )

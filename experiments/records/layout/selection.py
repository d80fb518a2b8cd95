"""Which rows of a log are about the part, and what the others still show."""

from dataclasses import replace

import numpy as np

from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Choice, Filter
from experiments.records.layout.roles import is_paperwork
from experiments.records.vocabulary import is_value, ranks, suggests, word_of

_PARTS_OFFERED = 6


def ask_about_parts(draft: Draft) -> None:
    """A log of several kinds of part would otherwise read as one part that is replaced very often."""
    filtered = {each.column for each in draft.filters}
    named = [place for place, _ in draft.spare("part")] if draft.is_open("part") else draft.roles.get("part", ())
    searched = any(value.startswith("~") for each in draft.filters for value in each.wanted)
    for place in named if not filtered & set(named) and not searched else ():
        column, name = draft.table.columns[place], draft.table.name(place)
        rows = np.bincount(column.labels.codes[draft.kept & ~column.labels.holds("")], minlength=1)
        kinds, are_serials = np.count_nonzero(rows), rows.max() <= 2 and np.count_nonzero(rows) > 3
        if kinds > 1 and not are_serials:
            common = column.labels.values[np.argsort(-rows, kind="stable")[: min(kinds, _PARTS_OFFERED)]]
            draft.guess(
                f"Column {column.header!r} names {kinds:,} kinds of part. Which is the one to decide on?",
                *(Choice(f"{kind!r}", {"where": {name: [kind]}}) for kind in common),
                Choice("they are all the same part", {"columns": {"part": "none"}}),
            )
            break
    for place, column in draft.spare():
        if place not in filtered and is_paperwork(column):
            stages = column.labels.among(draft.kept)
            done = [stage or "(blank)" for stage in stages if not is_value(word_of(stage), "cancelled")]
            if 0 < len(done) < len(stages):
                every = [stage or "(blank)" for stage in stages]
                draft.guess(
                    f"Column {column.header!r} shows cancelled orders. Do they count?",
                    Choice("no, that work was not done", {"where": {draft.table.name(place): done}}),
                    Choice("yes", {"where": {draft.table.name(place): every}}),
                )


def settle_filters(draft: Draft) -> None:
    draft.filters = tuple(
        replace(each, picks="vehicles") if _picks_vehicles(draft, each) else each for each in draft.filters
    )
    unclear = [each for each in draft.filters if each.picks == "rows" and not _names_the_part(draft, each)]
    if unclear and not draft.settings.other_rows:
        choices = [
            Choice("other work; they only show where the vehicle was", {"other_rows": "presence"}),
            Choice("replacements of the same part; keep just the lives that match", {"other_rows": "replacements"}),
        ]
        is_brand = any(suggests(draft.table.columns[each.column].header, "brand") for each in unclear)
        text = f"What are the rows in which {' or '.join(each.others for each in unclear)}?"
        draft.guess(text, *(choices[::-1] if is_brand else choices))
    if draft.settings.other_rows == "replacements":
        chosen = unclear or [each for each in draft.filters if each.picks == "rows"]
        draft.filters = tuple(replace(each, picks="lives") if each in chosen else each for each in draft.filters)


def _picks_vehicles(draft: Draft, each: Filter) -> bool:
    """Whether it keeps each vehicle whole or not at all, as a depot or a model would."""
    if not draft.has("vehicle") or (_names_the_part(draft, each) and each.column != draft.roles["vehicle"][0]):
        return False
    column, vehicles = draft.table.columns[each.column], draft.labels("vehicle").codes
    passed = column.matching(each.wanted)
    return not np.intersect1d(vehicles[passed], vehicles[~passed]).size


def _names_the_part(draft: Draft, each: Filter) -> bool:
    column = draft.table.columns[each.column]
    roles = {role for role, places in draft.roles.items() if each.column in places} | ranks(column.header).keys()
    if (
        suggests(column.header, "part", "text")
        or roles & {"part", "position", "action", "event"}
        or is_paperwork(column)
    ):
        return True
    searched = all(value.startswith("~") for value in each.wanted)
    return searched and not suggests(column.header, "brand", "attribute", "identity")

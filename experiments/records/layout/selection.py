"""Which rows of a log are about the part, and what the others still show."""

from collections import Counter
from dataclasses import replace

import numpy as np

from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.table import Table
from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Choice, Doubt, Filter
from experiments.records.layout.roles import is_paperwork
from experiments.records.sorting import PART, part_words, text_column
from experiments.records.vocabulary import State, folded, is_value, ranks, state_of, suggests, word_of
from experiments.report.formatting import listed, typed

_PARTS_OFFERED = 6


def ask_about_parts(draft: Draft) -> None:
    """A log of several kinds of part would otherwise read as one part that is replaced very often."""
    filtered = {draft.by, *(condition.column for condition in draft.filters)}
    named = [place for place, _ in draft.spare("part")] if draft.is_open("part") else draft.roles.get("part", ())
    searched = any(condition.searches for condition in draft.filters)
    for place in named if not filtered & set(named) and not searched else ():
        column, name = draft.table.columns[place], draft.table.name(place)
        rows = np.bincount(column.labels.codes[draft.kept & ~column.labels.holds("")], minlength=1)
        kinds, are_serials = np.count_nonzero(rows), rows.max() <= 2 and np.count_nonzero(rows) > 3
        if kinds > 1 and not are_serials:
            common = column.labels.values[np.argsort(-rows, kind="stable")[: min(kinds, _PARTS_OFFERED)]]
            draft.guess(
                f"Column {column.header!r} names {kinds:,} kinds of part. Which is the one to decide on? "
                f"(--by {typed(str(name))} takes each in turn.)",
                *(Choice(f"{kind!r}", {"where": {name: [kind]}}) for kind in common),
                Choice("they are all the same part", {"columns": {"part": "none"}}),
            )
            break
    if not named and not searched and draft.by is None and draft.is_open("part") and not draft.has("position"):
        _ask_about_words(draft)
    for place, column in draft.spare():
        if place not in filtered and is_paperwork(column):
            stages = column.labels.among(draft.kept)
            done = [stage or "(blank)" for stage in stages if not is_value(word_of(stage), "unfinished")]
            if 0 < len(done) < len(stages):
                every = [stage or "(blank)" for stage in stages]
                draft.guess(
                    f"Column {column.header!r} shows orders that are cancelled or not finished. Do they count?",
                    Choice("no, that work was not done", {"where": {draft.table.name(place): done}}),
                    Choice("yes", {"where": {draft.table.name(place): every}}),
                )


def suggested_parts(table: Table, options: ReadingOptions) -> Doubt | None:
    """For --by part, where only a free text names the parts."""
    is_named = any(suggests(column.header, "part") for _, column in table.occupied) or "part" in options.columns
    if folded(options.by) != PART or options.parts or is_named or (place := text_column(table)) is None:
        return None
    if len(words := part_words(table.columns[place])) < 2:
        return None
    return Doubt(
        f"Only the words of {table.columns[place].header!r} name the parts, so the commonest were taken. Are those "
        "the parts? Add others, and other words for one, with --part NAME=WORD.",
        (Choice(listed(list(words)), {"parts": {word: [word] for word in words}}),),
    )


def _ask_about_words(draft: Draft) -> None:
    """The same, where only a free text names them."""
    if (place := text_column(draft.table)) is None:
        return
    column, found = draft.table.columns[place], part_words(draft.table.columns[place])
    words = sorted(found, key=lambda word: -found[word])
    # Words that nearly every order holds describe the same part.
    if len(words) > 1 and found[words[0]] < 0.9 * len(column.cells) and sum(found.values()) > 0.3 * len(column.cells):
        draft.guess(
            f"Column {column.header!r} may name several kinds of part: {', '.join(words)}. Which is the one to decide "
            "on? (--by part takes each in turn.)",
            Choice("they are all the same part", {"columns": {"part": "none"}}),
            *(
                Choice(f"{word!r}", {"where": {draft.table.name(place): [f"~{word.removesuffix('y')}"]}})
                for word in words[:_PARTS_OFFERED]
            ),
        )


def ask_about_visits(draft: Draft) -> None:
    """An order that names the part need not replace it."""
    for condition in draft.filters:
        if not condition.searches or any(value.startswith("!~") for value in condition.wanted):
            continue
        cells = draft.table.columns[condition.column].cells[np.flatnonzero(draft.kept)[:: draft.kept.sum() // 5000 + 1]]
        texts = [word_of(cell) for cell in cells.tolist()]
        texts = [text for text in texts if state_of(text) in (None, State.READING, State.REMOVED)]
        found = Counter(next((word for word in text.split() if is_value(word, "visit")), "") for text in texts)
        words = [
            word
            for word, _ in found.most_common(6)
            if word and not any(word in value.lower() for value in condition.wanted)
        ]
        if words:
            choices = [
                Choice("yes, they count like the others", {"where": {condition.name: [*condition.wanted, "!~"]}}),
                Choice(
                    "no, leave them out",
                    {"where": {condition.name: [*condition.wanted, *(f"!~{word}" for word in words)]}},
                ),
            ]
            are_many = sum(found[word] for word in words) > 0.3 * len(cells)
            text = f"Some of the orders that were kept say {listed(list(map(repr, words)))}. Did they replace the part?"
            draft.guess(text, *(choices[::-1] if are_many else choices))


def settle_filters(draft: Draft) -> None:
    draft.filters = tuple(
        replace(condition, picks="vehicles") if _picks_vehicles(draft, condition) else condition
        for condition in draft.filters
    )
    unclear = [
        condition for condition in draft.filters if condition.picks == "rows" and not _names_the_part(draft, condition)
    ]
    if unclear and not draft.settings.other_rows:
        choices = [
            Choice("other work; they only show where the vehicle was", {"other_rows": "presence"}),
            Choice("replacements of the same part; keep just the lives that match", {"other_rows": "replacements"}),
        ]
        is_brand = any(suggests(draft.table.columns[condition.column].header, "brand") for condition in unclear)
        text = f"What are the rows in which {' or '.join(condition.others for condition in unclear)}?"
        draft.guess(text, *(choices[::-1] if is_brand else choices))
    if draft.settings.other_rows == "replacements":
        chosen = unclear or [condition for condition in draft.filters if condition.picks == "rows"]
        draft.filters = tuple(
            replace(condition, picks="lives") if condition in chosen else condition for condition in draft.filters
        )


def _picks_vehicles(draft: Draft, condition: Filter) -> bool:
    """Whether it keeps each vehicle whole or not at all, as a depot or a model would."""
    if not draft.has("vehicle") or (
        _names_the_part(draft, condition) and condition.column != draft.roles["vehicle"][0]
    ):
        return False
    column, vehicles = draft.table.columns[condition.column], draft.labels("vehicle").codes
    passed = column.matching(condition.wanted)
    return not np.intersect1d(vehicles[passed], vehicles[~passed]).size


def _names_the_part(draft: Draft, condition: Filter) -> bool:
    column = draft.table.columns[condition.column]
    roles = {role for role, places in draft.roles.items() if condition.column in places} | ranks(column.header).keys()
    if (
        suggests(column.header, "part", "text")
        or roles & {"part", "position", "action", "event"}
        or is_paperwork(column)
    ):
        return True
    return condition.searches and not suggests(column.header, "brand", "attribute", "identity")

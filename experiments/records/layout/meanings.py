"""What each value of a status or an action means."""

from typing import Any

import numpy as np

from analytic.numerics import Array
from experiments.records.cells.column import Column
from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Basis, Choice, Shape
from experiments.records.vocabulary import BLANK, FAILING, State, is_value, senses_of, suggests, word_of
from experiments.report.formatting import typed

MOST_UNKNOWN = 12
_OF_MEANING = {
    "failed": State.FAILED,
    "removed": State.REMOVED,
    "running": State.RUNNING,
    "unfailed": State.UNFAILED,
    "fitted": State.FITTED,
    "reading": State.READING,
    "before": State.BEFORE,
    "skip": State.SKIPPED,
}
SURVIVING = (State.UNFAILED, State.RUNNING, State.REMOVED)


def saying(meaning: str, *words: str) -> dict[str, Any]:
    values = [word or BLANK for word in words]
    return (
        {meaning: values} if meaning in ("failed", "removed", "running") else {"means": dict.fromkeys(values, meaning)}
    )


def named_meanings(draft: Draft) -> dict[str, State]:
    settings = draft.settings
    said = {value: meaning for meaning in ("failed", "removed", "running") for value in getattr(settings, meaning)}
    return {word_of(value): _OF_MEANING[meaning] for value, meaning in (said | settings.means).items()}


def words_in(draft: Draft, column: Column) -> list[str]:
    return column.words.among(draft.kept & ~column.spoilt)


def is_flag_column(words: list[str]) -> bool:
    return all(is_yes(word, words) or is_value(word, "no") or (word == "f" and "t" in words) for word in words)


def is_yes(word: str, words: list[str]) -> bool:
    """Beside N, an S is sí or sim and an O is oui."""
    return is_value(word, "yes") or (word in ("s", "o") and "n" in words)


def looks_unfailed(draft: Draft) -> Array:
    """For each kept row, whether its usual meaning could be the end of a watch; evidence for other decisions."""
    role = next((role for role in ("event", "action") if draft.has(role)), None)
    if role is None:
        return np.zeros(np.count_nonzero(draft.kept), dtype=bool)
    column = draft.column(role)
    words = words_in(draft, column)[:100]
    known, _ = _known(draft, column, [word for word in words if word])
    return column.words.holds(
        *(word for word in words if known.get(word) not in (*FAILING, State.REPLACED, State.REMOVED))
    )[draft.kept]


def looks_failed(draft: Draft) -> Array:
    """The same for a failure."""
    role = next((role for role in ("event", "action") if draft.has(role)), None)
    if role is None:
        return np.zeros(np.count_nonzero(draft.kept), dtype=bool)
    column = draft.column(role)
    known, _ = _known(draft, column, [word for word in words_in(draft, column)[:100] if word])
    return column.words.holds(*(word for word, state in known.items() if state in FAILING))[draft.kept]


def settle_meanings(draft: Draft) -> None:
    for role in ("action", "event", "reason"):
        if draft.has(role):
            _settle_column(draft, role)
    if draft.shape is Shape.LOG and not draft.has("action"):
        draft.meanings["action"] = {
            "": named_meanings(draft).get("", State.REMOVED if draft.failures else State.FAILED)
        }
    elif draft.shape in (Shape.TABLE, Shape.LIST) and not draft.has_any("event", "lower") and not _has_signs(draft):
        draft.notes.append("There is no status column, so every life that ended was taken as a failure.")
    states = {state for meanings in draft.meanings.values() for state in meanings.values()}
    if draft.failures or states & set(FAILING):
        draft.replaced_means = State.REMOVED
    elif State.REPLACED in states:
        draft.notes.append(
            "The record does not say whether a replacement followed a failure, so each was taken as one. "
            "If some were planned, parts last longer than this suggests."
        )


def _has_signs(draft: Draft) -> bool:
    return draft.has("age") and draft.column("age").numbers(".").signs is not None


def _known(draft: Draft, column: Column, words: list[str]) -> tuple[dict[str, State], bool]:
    """What is stated or usual, and whether it rests on the usual sense of a column of yes and no."""
    named = named_meanings(draft)
    meanings = {word: named[word] for word in words if word in named}
    if words and is_flag_column(words) and not meanings:
        yes_fails = not suggests(column.header, "one_is_unfailed", "either_way")
        unfailed = State.RUNNING if suggests(column.header, "one_is_running") else State.UNFAILED
        return {word: State.FAILED if is_yes(word, words) == yes_fails else unfailed for word in words}, True
    if words and is_flag_column(words) and State.SKIPPED not in meanings.values():  # one side settles the other
        word, state = next(iter(meanings.items()))
        other = State.UNFAILED if state is State.FAILED else State.FAILED
        return {
            name: state if is_yes(name, words) == is_yes(word, words) else other for name in words
        } | meanings, False
    stated = bool(meanings)
    if draft.shape is Shape.WEAR:
        meanings = {word: State.REMOVED for word in words if is_value(word, "worn")} | meanings
    if draft.has("serial"):
        meanings = {
            word: State.REMOVED
            for word in words
            if is_value(word, "moved") or (is_value(word, "spent") and not is_value(word, "worn"))
        } | meanings
    for word in (word for word in words if word not in meanings):
        # In a life table, a part that left at an inspection came off.
        senses = [sense for sense in senses_of(word) if draft.shape is Shape.LOG or sense is not State.READING]
        if senses_of(word):
            meanings[word] = (senses or senses_of(word))[0]
    rest = [word for word in words if word not in meanings]
    if (
        stated and len(rest) == 1 and len(words) == 2 and State.SKIPPED not in meanings.values()
    ):  # the other of two codes
        meanings[rest[0]] = State.UNFAILED if State.FAILED in meanings.values() else State.FAILED
    return meanings, False


def _settle_column(draft: Draft, role: str) -> None:
    column = draft.column(role)
    held = words_in(draft, column)
    words = [word for word in held if word]
    meanings, is_flag = _known(draft, column, words)
    if is_flag:
        _ask_which_way(draft, column, meanings)
    elif unknown := [word for word in words if word not in meanings]:
        _ask_about_values(draft, role, unknown, is_pair=len(words) == len(unknown) == 2)
    if not draft.has(role):
        return
    meanings, _ = _known(draft, column, words)
    if role == "action":
        _ask_about_senses(draft, column, words)
    if "" in held and "" not in named_meanings(draft) and role == ("action" if draft.shape is Shape.LOG else "event"):
        _ask_about_blanks(draft, role, meanings)
    meanings |= {"": named_meanings(draft)[""]} if "" in held and "" in named_meanings(draft) else {}
    draft.meanings[role] = meanings
    for word in meanings:
        draft.basis.setdefault(f"means.{word}", Basis.PROVED)


def _ask_about_senses(draft: Draft, column: Column, words: list[str]) -> None:
    said = {
        State.FAILED: ("failed", "a failure, after which a new part went on"),
        State.REMOVED: ("removed", "a planned replacement"),
        State.READING: ("reading", "work that left the part in place"),
    }
    for word in [word for word in words if len(senses_of(word)) > 1 and word not in named_meanings(draft)][
        :MOST_UNKNOWN
    ]:
        choices = (Choice(said[sense][1], saying(said[sense][0], word)) for sense in senses_of(word))
        draft.guess(f"What does {word!r} in column {column.header!r} stand for?", *choices)


def _first_row(draft: Draft, column: Column, rows: Array) -> str:
    return f"row {draft.table.rows[np.argmax(rows & draft.kept & ~column.spoilt)]}"


def _ask_which_way(draft: Draft, column: Column, usual: dict[str, State]) -> None:
    """A test that ends at one age leaves its survivors tied there, which failures hardly are."""
    failing, others = ([word for word in usual if (usual[word] is State.FAILED) == side] for side in (True, False))
    contradicted = False
    if draft.has("age"):
        ages, fails = draft.numbers(draft.column("age")), column.words.holds(*failing)[draft.kept]
        oldest = ages == np.nanmax(ages, initial=0)
        contradicted = oldest.sum() >= max(2, 0.2 * fails.sum()) and bool(fails[oldest].all()) and bool(others)
        clear = oldest.sum() >= max(3, 0.5 * fails.sum())
    either_way = suggests(column.header, "either_way")
    if not either_way and not (contradicted and clear):
        return
    choices = [
        Choice(
            f"{first[0]} is a failure",
            saying("failed", *first) | (saying("unfailed", *second) if len(usual) > 2 else {}),
        )
        if first
        else Choice("none is a failure", saying("unfailed", *second))
        for first, second in ((failing, others), (others, failing))
    ]
    cause = (
        "is used both ways"
        if either_way
        else "marks all the parts tied at the highest age as failed, as if it meant the opposite"
    )
    draft.guess(
        f"A column such as {column.header!r} {cause}. Which value is a failure?",
        *(choices[::-1] if contradicted and either_way else choices),
    )


def _ask_about_values(draft: Draft, role: str, unknown: list[str], is_pair: bool) -> None:
    column = draft.column(role)
    place = f"In {_first_row(draft, column, column.words.holds(*unknown))}, column {column.header!r}"
    if draft.settings.skip_bad_rows and len(unknown) < len([word for word in words_in(draft, column) if word]):
        return
    if len(unknown) > MOST_UNKNOWN:
        raise draft.table.error(
            f"column {column.header!r} was taken for the {role}, but holds {len(unknown):,} unknown values such as "
            f"{unknown[0][:40]!r}. If it is free text, give --column {role}=none, and keep one part's rows with "
            f"--where {typed(draft.name(role) + '~WORD')}; "
            "or else say what each means with --failed, --removed and --running"
        )
    unrelated = []
    if not draft.is_stated(role) and len(unknown) == len([word for word in words_in(draft, column) if word]):
        unrelated = [Choice("the column does not tell failures from other rows", {"columns": {role: "none"}})]
    if is_pair:
        draft.guess(
            f"{place} is ambiguous: it holds {unknown[0]!r} and {unknown[1]!r}. Which is a failure?",
            *(Choice(f"{word} is, and the other is not", saying("failed", word)) for word in unknown),
            Choice("both are", saying("failed", *unknown)),
            *unrelated,
            blocks=True,
        )
        return
    senses = {"failed": "a failure", "removed": "removed unfailed", "running": "still running"}
    if draft.shape is Shape.LOG:
        senses = {"failed": "a failure", "removed": "a planned replacement", "fitted": "a part is fitted"}
        senses["reading"] = "other work, which leaves the part in place"
    for word in unknown:
        place = f"In {_first_row(draft, column, column.words.holds(word))}, column {column.header!r}"
        choices = [Choice(sense, saying(meaning, word)) for meaning, sense in senses.items()]
        text = f"{place} is ambiguous: it holds {word!r}. Which is a failure, and what does this one mean?"
        draft.guess(text, *choices, *(unrelated if word == unknown[0] else []), blocks=True)


def _ask_about_blanks(draft: Draft, role: str, meanings: dict[str, State]) -> None:
    column = draft.column(role)
    blank = column.words.holds("") & draft.kept & ~column.spoilt
    end = next((value for value in ("upper", "age", "removed", "fitted", "removed_on") if draft.has(value)), "age")
    if end != "age":  # a life with no end is running, and needs no status
        blank &= ~draft.column(end).words.holds("") & (end != "fitted")
    if not blank.any() or (draft.shape is Shape.WEAR and State.FITTED in meanings.values()):
        return
    states, count = set(meanings.values()), int(blank.sum())
    is_log = draft.shape is Shape.LOG
    failed, unfailed = Choice("a failure", saying("failed", "")), Choice("not failed", saying("unfailed", ""))
    choices = [unfailed, failed] if states & set(FAILING) or not states else [failed, unfailed]
    if is_log:
        choices.insert(0, Choice("other work, which leaves the part in place", saying("reading", "")))
    else:
        meaning = "unknown; leaving those rows out makes lives look shorter if they are survivors"
        choices.append(Choice(meaning, saying("skip", "")))
    # One side written out and the other left empty is a habit. Anything else is an omission.
    is_habit = count > 1 and not is_log and bool(states & set(FAILING)) != bool(states & set(SURVIVING))
    is_habit |= not is_log and count > max(3, 0.2 * len(blank)) and choices[0] is unfailed  # too many for slips
    if is_habit or not draft.settings.skip_bad_rows:
        more = f" (and {count - 1:,} more rows)" if count > 1 else ""
        text = (
            f"In {_first_row(draft, column, blank)}{more}, column {column.header!r} has no value. What does that mean?"
        )
        draft.guess(text, *choices, blocks=not is_habit)

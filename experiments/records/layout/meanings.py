"""Which column tells failures from survivors, and what each of its values means."""

from typing import Any

import numpy as np

from analytic.numerics import Array
from experiments.records.cells.column import Column
from experiments.records.layout.draft import Draft
from experiments.records.layout.layout import Basis, Choice, Shape
from experiments.records.vocabulary import BLANK, FAILING, State, is_value, state_of, suggests, word_of

_MOST_UNKNOWN = 12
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
_SURVIVING = (State.UNFAILED, State.RUNNING, State.REMOVED)


def _saying(meaning: str, *words: str) -> dict[str, Any]:
    values = [word or BLANK for word in words]
    return (
        {meaning: values} if meaning in ("failed", "removed", "running") else {"means": dict.fromkeys(values, meaning)}
    )


def _named(draft: Draft) -> dict[str, State]:
    settings = draft.settings
    said = {value: meaning for meaning in ("failed", "removed", "running") for value in getattr(settings, meaning)}
    return {word_of(value): _OF_MEANING[meaning] for value, meaning in (said | settings.means).items()}


def _words(draft: Draft, column: Column) -> list[str]:
    return column.words.among(draft.kept & ~column.spoilt)


def _is_flag(words: list[str]) -> bool:
    return all(_is_yes(word) or is_value(word, "no") or (word == "f" and "t" in words) for word in words)


def _is_yes(word: str) -> bool:
    return is_value(word, "yes")


def looks_unfailed(draft: Draft) -> Array:
    """For each kept row, by the usual meaning of its status; evidence for other decisions."""
    role = next((role for role in ("event", "action") if draft.has(role)), None)
    if role is None:
        return np.zeros(np.count_nonzero(draft.kept), dtype=bool)
    column = draft.column(role)
    words = _words(draft, column)[:100]
    known, _ = _known(draft, column, [word for word in words if word])
    return column.words.holds(*(word for word in words if known.get(word) not in (*FAILING, State.REPLACED)))[
        draft.kept
    ]


def find_status(draft: Draft) -> None:
    """Reading survivors as failures is the worst mistake that a reader can make, so it is never a default."""
    role = "action" if draft.shape is Shape.LOG else "event"
    if not draft.is_open(role) or draft.is_stated("event") or draft.shape not in (Shape.TABLE, Shape.LOG):
        return
    candidates = [(place, column) for place, column in draft.spare() if not suggests(column.header, "side")]
    candidates += [(draft.roles["mode"][0], draft.column("mode"))] if draft.has("mode") else []
    choices, headers = [], []
    for place, column in candidates:
        is_mode, name = draft.roles.get("mode") == (place,), draft.table.name(place)
        sampled = set(map(word_of, column.sample))
        is_free_text = role == "action" and len(sampled) > _MOST_UNKNOWN
        if not is_mode and (is_free_text or not any(state_of(word) or _is_flag([word]) for word in sampled)):
            continue
        words = _words(draft, column)
        given = [word for word in words if word]
        # Among unknown words, a lone letter such as C is no status.
        has_unknown = not all(map(state_of, given[:1000]))
        states = {None if has_unknown and len(word) == 1 else state_of(word) for word in given[:1000]}
        as_status = {"columns": {role: name} | ({"mode": name} if is_mode else {})}
        telling = states & {State.UNFAILED, State.RUNNING, *FAILING} or (role == "action" and State.REMOVED in states)
        if (
            None not in states
            and len(states) > 1
            and telling
            and not is_mode
            and states != {State.BEFORE, State.UNFAILED}
        ):
            draft.assign(role, place)
            return
        if is_mode and ("" in words or states & set(_SURVIVING)):
            failing = [word for word in given if state_of(word) not in _SURVIVING]
            blank = _saying("removed" if role == "action" else "unfailed", "") if "" in words else {}
            choices += [
                Choice(f"a mode in {column.header!r} marks a failure", as_status | _saying("failed", *failing) | blank)
            ]
        elif given and _is_flag(given) and set(words) != {"1"} and not (role == "action" and len(words) == 1):
            yes, no = [word for word in words if _is_yes(word)], [word for word in words if not _is_yes(word)]
            choices += [
                Choice(
                    f"{failing[0] or 'empty'} in {column.header!r} is a failure",
                    as_status | _saying("failed", *failing) | _saying("unfailed", *others),
                )
                for failing, others in ((yes, no), (no, yes))
                if failing
            ]
        elif telling and not is_mode:
            choices.append(Choice(f"{column.header!r} is the status", as_status))
        else:
            continue
        headers.append(repr(column.header))
    if draft.has("lower") or (draft.failures and not choices):
        return
    none = Choice("every life that ended did so by failure", {"columns": {role: "none"}})
    if choices:
        text = f"There is no status column, but {' or '.join(headers)} may tell failures from survivors. Does it?"
        draft.guess(text, *choices[:8], none, blocks=True)
    elif role == "action" and "" not in _named(draft):
        texts = [place for place, column in draft.spare("text")] * (not draft.filters)
        hint = f" To keep the orders about one part, give --where '{draft.table.name(texts[0])}~WORD'." if texts else ""
        draft.guess(
            f"No column says what was done, so each row was taken as a replacement.{hint} Did each follow a failure? "
            "If only some did, list those in a second file with --failure-list.",
            Choice("yes, each row is a failure", none.options),
            Choice("no, each was planned", _saying("removed", "")),
        )


def settle_meanings(draft: Draft) -> None:
    for role in ("action", "event"):
        if draft.has(role):
            _settle_column(draft, role)
    if draft.shape is Shape.LOG and not draft.has("action"):
        draft.meanings["action"] = {"": _named(draft).get("", State.REMOVED if draft.failures else State.FAILED)}
    elif draft.shape in (Shape.TABLE, Shape.LIST) and not draft.has_any("event", "lower"):
        draft.notes.append("There is no status column, so every life that ended was taken as a failure.")
    states = {state for meanings in draft.meanings.values() for state in meanings.values()}
    if draft.failures or states & set(FAILING):
        draft.replaced_means = State.REMOVED
    elif State.REPLACED in states:
        draft.notes.append(
            "The record does not say whether a replacement followed a failure, so each was taken as one. "
            "If some were planned, parts last longer than this suggests."
        )


def _known(draft: Draft, column: Column, words: list[str]) -> tuple[dict[str, State], bool]:
    """What is stated or usual, and whether it rests on the usual sense of a column of yes and no."""
    named = _named(draft)
    meanings = {word: named[word] for word in words if word in named}
    if words and _is_flag(words) and not meanings:
        yes_fails = not suggests(column.header, "one_is_unfailed", "either_way")
        unfailed = State.RUNNING if suggests(column.header, "one_is_running") else State.UNFAILED
        return {word: State.FAILED if _is_yes(word) == yes_fails else unfailed for word in words}, True
    stated = bool(meanings)
    meanings |= {word: state for word in words if word not in meanings and (state := state_of(word))}
    rest = [word for word in words if word not in meanings]
    if (
        stated and len(rest) == 1 and len(words) == 2 and State.SKIPPED not in meanings.values()
    ):  # the other of two codes
        meanings[rest[0]] = State.UNFAILED if State.FAILED in meanings.values() else State.FAILED
    return meanings, False


def _settle_column(draft: Draft, role: str) -> None:
    column = draft.column(role)
    held = _words(draft, column)
    words = [word for word in held if word]
    meanings, is_flag = _known(draft, column, words)
    if is_flag:
        _ask_which_way(draft, column, meanings)
    elif unknown := [word for word in words if word not in meanings]:
        _ask_about_values(draft, role, unknown, is_pair=len(words) == len(unknown) == 2)
    if not draft.has(role):
        return
    meanings, _ = _known(draft, column, words)
    if "" in held and "" not in _named(draft) and (role == "action" or draft.shape is not Shape.LOG):
        _ask_about_blanks(draft, role, meanings)
    meanings |= {"": _named(draft)[""]} if "" in held and "" in _named(draft) else {}
    draft.meanings[role] = meanings
    for word in meanings:
        draft.basis.setdefault(f"means.{word}", Basis.PROVED)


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
            _saying("failed", *first) | (_saying("unfailed", *second) if len(usual) > 2 else {}),
        )
        if first
        else Choice("none is a failure", _saying("unfailed", *second))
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
    if draft.settings.skip_bad_rows and len(unknown) < len([word for word in _words(draft, column) if word]):
        return
    if len(unknown) > _MOST_UNKNOWN:
        raise draft.table.error(
            f"column {column.header!r} was taken for the {role}, but holds {len(unknown):,} unknown values such as "
            f"{unknown[0][:40]!r}. If it is free text, give --column {role}=none, and keep one part's rows with "
            f"--where '{draft.name(role)}~WORD'; or else say what each means with --failed, --removed and --running"
        )
    unrelated = [Choice("the column does not tell failures from other rows", {"columns": {role: "none"}})]
    unrelated *= not draft.is_stated(role) and len(unknown) == len([word for word in _words(draft, column) if word])
    if is_pair:
        draft.guess(
            f"{place} is ambiguous: it holds {unknown[0]!r} and {unknown[1]!r}. Which is a failure?",
            *(Choice(f"{word} is, and the other is not", _saying("failed", word)) for word in unknown),
            Choice("both are", _saying("failed", *unknown)),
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
        choices = [Choice(sense, _saying(meaning, word)) for meaning, sense in senses.items()]
        text = f"{place} is ambiguous: it holds {word!r}. Which is a failure, and what does this one mean?"
        draft.guess(text, *choices, *unrelated * (word == unknown[0]), blocks=True)


def _ask_about_blanks(draft: Draft, role: str, meanings: dict[str, State]) -> None:
    column = draft.column(role)
    blank = column.words.holds("") & draft.kept & ~column.spoilt
    end = next((each for each in ("upper", "age", "removed", "fitted", "removed_on") if draft.has(each)), "age")
    if end != "age":  # a life with no end is running, and needs no status
        blank &= ~draft.column(end).words.holds("") & (end != "fitted")
    if not blank.any():
        return
    states, count = set(meanings.values()), int(blank.sum())
    is_log = draft.shape is Shape.LOG
    failed, unfailed = Choice("a failure", _saying("failed", "")), Choice("not failed", _saying("unfailed", ""))
    choices = [unfailed, failed] if states & set(FAILING) or not states else [failed, unfailed]
    if is_log:
        choices.insert(0, Choice("other work, which leaves the part in place", _saying("reading", "")))
    else:
        meaning = "unknown; leaving those rows out makes lives look shorter if they are survivors"
        choices.append(Choice(meaning, _saying("skip", "")))
    # One side written out and the other left empty is a habit. Anything else is an omission.
    is_habit = count > 1 and not is_log and bool(states & set(FAILING)) != bool(states & set(_SURVIVING))
    if is_habit or not draft.settings.skip_bad_rows:
        more = f" (and {count - 1:,} more rows)" * (count > 1)
        text = (
            f"In {_first_row(draft, column, blank)}{more}, column {column.header!r} has no value. What does that mean?"
        )
        draft.guess(text, *choices, blocks=not is_habit)

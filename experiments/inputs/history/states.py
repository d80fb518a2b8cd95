"""What the words and codes of a status or action column mean."""

import re
from enum import StrEnum

import numpy as np
import pandas as pd

from analytic.numerics import Array
from experiments.inputs.history.columns import MEANS_UNFAILED, folded, name_and_unit
from experiments.inputs.history.sheet import MISSING, Sheet


class State(StrEnum):
    FAILED = "failed"
    REMOVED = "removed unfailed"
    RUNNING = "running"
    UNFAILED = "unfailed"
    """Removed or still running: the file does not say which."""
    REPLACED = "replaced"
    """Taken off, with no word on whether it had failed."""
    FITTED = "fitted"
    READING = "reading"


# The first pattern that matches the whole of a value wins; `…` stands for any other words.
_WORDS = (
    (
        State.UNFAILED,
        r"s|c|sus|susp|suspended|suspension|(right )?censored|cens|surviv(ed|or)|unfailed|(not|no|non) fail\w*",
    ),
    (State.REMOVED, r"p|pm|retired|…(planned|preventive|preventative|scheduled|unfailed|precaution\w*)…"),
    (
        State.FAILED,
        r"f|dead|cm|…(fail|failed|failure|broken|broke|breakdown|burst|blowout|punctured?|corrective|unplanned|unscheduled)…",
    ),
    (State.RUNNING, r"ok|active|alive|working|good|operating|operational|(still )?(running|in service|in use)"),
    (State.FITTED, r"new|…(fit|fitted|fitting|install|installed|installation|mount|mounted)…"),
    (State.READING, r"odometer|…(reading|inspection|inspected|check|checked)…"),
    (State.REPLACED, r"…(replace|replaced|replacement|changed?|renewed|swap|swapped)…"),
    (State.REMOVED, r"…(removed?|removal|dismounted)…"),
)
_PATTERNS = [(state, re.compile(re.sub(r"…(\(.*?\))…", r"(.* )?\1( .*)?", words))) for state, words in _WORDS]
_YES, _NO = {"1", "true", "yes", "y", "t", "x"}, {"0", "false", "no", "n"}


def _plain(value: object) -> str:
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", folded(value))
    return "" if text in MISSING else text if re.fullmatch(r"-\d+", text) else " ".join(re.findall(r"[^\W_]+", text))


def _state_of_word(word: str) -> State | None:
    state = next((state for state, pattern in _PATTERNS if pattern.fullmatch(word)), None)
    negated = state is not State.UNFAILED and re.search(r"\b(no|not|non|never|without|before)\b", word)
    return None if negated else state


def resembles_states(cells: Array) -> bool:
    """Whether a column that was not recognised might tell failures from survivors."""
    words = {_plain(value) for value in pd.unique(cells)}
    coded = words - {""} <= _YES | _NO and bool(words - {"", "1"}) | (words == {"", "1"})
    return coded or bool({_state_of_word(word) for word in words} & {State.UNFAILED, State.RUNNING, State.FAILED})


def has_log_actions(cells: Array) -> bool:
    return any(_state_of_word(_plain(value)) in (State.FITTED, State.READING) for value in pd.unique(cells))


def read_states(sheet: Sheet, role: str) -> Array:
    """A State for each row, or None where the cell is empty. The reading of each value is echoed."""
    codes, values = pd.factorize(sheet.column(role))
    words = [_plain(value) for value in values]
    meanings = _meanings(sheet, role, list(dict.fromkeys(filter(None, words))))
    unknown = [str(value) for value, word in zip(values, words, strict=True) if word and word not in meanings]
    if unknown and not sheet.options.skip_bad_rows:
        first = int(np.argmax(np.array([bool(word) and word not in meanings for word in words])[codes]))
        numeric = all(re.fullmatch(r"-?\d+", word) for word in words if word)
        shown = ", ".join(map(repr, map(str, values[:8]) if numeric else unknown[:8]))
        raise sheet.error(
            f"{sheet.name(role)} is ambiguous: it holds {shown}. Which is a failure? "
            "Say so with --failed VALUE, and for the others --removed VALUE or --running VALUE",
            first,
        )
    sheet.reject(np.array([bool(word) and word not in meanings for word in words])[codes], "has an unknown value", role)
    sheet.meanings.update({word: str(state) for word, state in meanings.items()})
    return np.array([meanings.get(word) for word in words], dtype=object)[codes]


def _meanings(sheet: Sheet, role: str, words: list[str]) -> dict[str, State]:
    options = sheet.options
    named = {
        _plain(value): state
        for state, values in (
            (State.FAILED, options.failed),
            (State.REMOVED, options.removed),
            (State.RUNNING, options.running),
        )
        for value in values
    }
    meanings = {word: named[word] for word in words if word in named}
    rest = [word for word in words if word not in meanings]
    is_flag = set(words) <= _YES | _NO | ({"f"} if "t" in words else set())
    if is_flag and not meanings:
        yes_fails = not re.fullmatch(MEANS_UNFAILED, name_and_unit(sheet.headers[sheet.roles[role]])[0])
        unfailed = State.RUNNING if re.search("running|active", folded(sheet.name(role))) else State.UNFAILED
        return {word: State.FAILED if (word in _YES) == yes_fails else unfailed for word in words}
    meanings |= {word: state for word in rest if (state := _state_of_word(word))}
    rest = [word for word in rest if word not in meanings]
    if len(rest) == 1 and len(words) == 2 and set(named) & set(words):  # the other of two codes
        meanings[rest[0]] = State.UNFAILED if State.FAILED in meanings.values() else State.FAILED
    return meanings


def settle_replacements(sheet: Sheet, states: Array) -> Array:
    """Decides what "replaced" means: a planned removal if other rows say "failed", and otherwise a failure."""
    replaced = states == State.REPLACED
    if not replaced.any():
        return states
    meant = State.REMOVED if (states == State.FAILED).any() else State.FAILED
    sheet.meanings.update({word: str(meant) for word, state in sheet.meanings.items() if state == State.REPLACED})
    if meant is State.FAILED:
        sheet.notes.append(
            "The record does not say whether a replacement followed a failure, so each was taken as one. "
            "If some were planned, parts last longer than this suggests."
        )
    settled = states.copy()
    settled[replaced] = meant
    return settled

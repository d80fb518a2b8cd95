"""What a header or a value says, going by the words of vocabulary.toml."""

import re
import tomllib
import unicodedata
from enum import StrEnum
from functools import cache, lru_cache
from importlib import resources
from typing import Any

from experiments.inputs.units import known_unit, unit_in

BLANK = "(blank)"
"""How an option names the empty cell."""
MISSING = {"", BLANK, "-", "--", "–", "—", "*", "na", "n/a", "#n/a", "nan", "null", "none", "nat", "?"}
LOOSE = 2
"""The rank of a name that only may stand for a role."""

_WORDS = tomllib.loads(resources.files("experiments.records").joinpath("vocabulary.toml").read_text("utf-8"))
NAMED_ROLES = tuple(_WORDS["roles"])
ROLES = (
    *NAMED_ROLES,
    "weight",
    "failures",
    "survivors",
    "remaining",
    "inspected",
    "failure_ages",
    "survivor_ages",
    "shipped",
    "part",
    "reason",
    "unit",
    "serial",
    "wear",
    "wear_new",
    "limit",
    "price",
    "life",
    "until",
    "retired",
    "in_service",
)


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
    BEFORE = "failed before"
    BETWEEN = "failed between"
    SKIPPED = "left out"
    CONTINUED = "continued"


FAILING = (State.FAILED, State.BEFORE, State.BETWEEN)


def _compiled(entries: list[str]) -> re.Pattern[str]:
    pattern = "|".join(entries)
    pattern = re.sub(r"\{([a-z]+)\}", lambda piece: f"({'|'.join(_WORDS['pieces'][piece[1]])})", pattern)
    pattern = re.sub(r"\.\.\.(?=\()", "(.* )?", pattern)
    return re.compile(pattern.replace("...", "( .*)?"))


@cache
def _pattern(*path: str | int) -> re.Pattern[str]:
    entries: Any = _WORDS
    for step in path:
        entries = entries[step]
    return _compiled([entries] if isinstance(entries, str) else entries)


def folded(text: Any) -> str:
    """Text as it is compared: lower case, single spaces, and a whole number without its `.0`."""
    if isinstance(text, float) and text.is_integer():
        text = int(text)
    text = str(text)
    return " ".join((text if text.isascii() else unicodedata.normalize("NFKC", text)).casefold().split())


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign))


def word_of(value: Any) -> str:
    """A status without its punctuation; "" for a missing one."""
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", folded(value))
    if text in MISSING or re.fullmatch(r"-\d+", text):
        return "" if text in MISSING else text
    return " ".join(re.findall(r"[^\W_]+", text)) or text


@lru_cache(maxsize=4096)
def name_and_unit(header: str) -> tuple[str, str | None]:
    """`Tire life (km)` gives `tire life` and `km`."""
    spaced = unaccented(folded(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header[:200])))
    bracketed = " ".join(re.findall(r"[(\[]([^)\]]*)", spaced))
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[][^)\]]*[)\]]?", " ", spaced))
    # A lone letter within a name is the French "d'", not days.
    is_unit = [
        bool(known_unit(word)) and word not in ("day", "month", "year", "min") and f"{word}'" not in spaced
        for word in words
    ]
    unit = unit_in(bracketed) or (unit_in(spaced) if any(is_unit) else None)
    kept = [word for word, drop in zip(words, is_unit, strict=True) if not drop]
    name = " ".join(
        word
        for word in kept
        if not (unit and re.fullmatch(r"x?1?000|thousands?|millions?|tsd|tausend|mil|milliers", word))
    )
    return re.sub(r" (in|en|em)$" if unit else "^$", "", name), unit


@lru_cache(maxsize=4096)
def ranks(header: str) -> dict[str, int]:
    """The roles that a header could stand for; the lower the rank, the surer."""
    name, unit = name_and_unit(header)
    if not name:
        return {"age": LOOSE} if unit and not re.search(r"\d", header) else {}
    if unit and name in ("on", "off", "in", "out"):
        return {"fitted" if name in ("on", "in") else "removed": 1}
    if unit and name == "current":
        return {"current": 1}
    found: dict[str, int] = {}
    for role, names in _WORDS["roles"].items():
        if name == role.replace("_", " "):
            found[role] = 0
        for rank, kind in enumerate(("clear", "loose"), 1):
            if kind in names and _pattern("roles", role, kind).fullmatch(name):
                found.setdefault(role, rank)
    return found


def suggests(header: str, *hints: str) -> bool:
    name = name_and_unit(header)[0]
    return any(_pattern("hints", hint).fullmatch(name) for hint in hints)


def is_value(word: str, kind: str) -> bool:
    """Whether the word is one of the vocabulary's `values` of this kind, such as "yes"."""
    return bool(_pattern("values", kind).fullmatch(unaccented(word)))


@lru_cache(maxsize=4096)
def senses_of(word: str) -> tuple[State, ...]:
    """What a status may mean, likeliest first. "Scheduled inspection" and "puncture repaired" have two senses."""
    word = unaccented(word[:200])
    found = []
    for place, entry in enumerate(_WORDS["states"]):
        if _pattern("states", place, "words").fullmatch(word):
            if not any("..." in word for word in entry["words"]):
                return (State(entry["state"]),)
            found.append((State(entry["state"]), entry.get("comes_off", False)))
    if not found or is_value(word, "negation"):
        return ()
    (first, _), came_off = found[0], [state for state, comes_off in found if comes_off]
    if came_off:
        return (came_off[0] if first in (State.FITTED, State.READING) else first,)
    is_visit = any(state is State.READING for state, _ in found) or is_value(word, "repair")
    if is_visit and first in (State.FAILED, State.REMOVED):
        return (first, State.READING) if first is State.FAILED else (State.READING, first)
    return (first,)


def state_of(word: str) -> State | None:
    return next(iter(senses_of(word)), None)


@lru_cache(maxsize=4096)
def month_of(word: str) -> int | None:
    """From 1 for January."""
    word = unaccented(word)
    return next((month + 1 for month in range(12) if _pattern("calendar", "months", month).fullmatch(word)), None)

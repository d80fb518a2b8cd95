"""The names of vehicles and parts, which people spell in several ways."""

import re
from functools import lru_cache

from experiments.records.cells.column import Coded
from experiments.records.vocabulary import folded

_PIECES = re.compile(r"[^\W\d_]+|[1-9]\d*|0(?!\d)")


def bare_tag(name: str) -> str:
    """FAN-201, FAN0201 and fan 201 give the same."""
    return " ".join(_PIECES.findall(folded(name))) or name


@lru_cache(maxsize=4)
def as_one(labels: Coded) -> Coded:
    """With every spelling of a tag made its first."""
    first: dict[str, str] = {}
    return labels.renamed([first.setdefault(bare_tag(name), name) for name in labels.values])


def tidied(labels: Coded, role: str, fills_down: bool, spellings: str | None) -> Coded:
    if spellings == "same" and role in ("vehicle", "serial", "position"):
        labels = as_one(labels)
    return labels.filled_down() if role == "vehicle" and fills_down else labels

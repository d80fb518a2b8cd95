"""Work orders sorted into parts by the words of their free text."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from experiments.records.cells.column import Column
from experiments.records.cells.table import Table
from experiments.records.vocabulary import State, is_value, state_of, suggests, unaccented, word_of
from experiments.report.formatting import counted

PART = "part"
"""The header of the column that is added."""
_SAMPLE, _MOST_PARTS = 20_000, 12


def _stem(word: str) -> str:
    if len(word) > 4 and word.endswith("ies"):
        return f"{word[:-3]}y"
    return word.removesuffix("s") if len(word) > 3 and not word.endswith("ss") else word


def _words(text: object) -> list[str]:
    return [_stem(word) for word in unaccented(word_of(text)).split()]


def _may_name_a_part(word: str) -> bool:
    return is_value(word, "part_like") or not (state_of(word) or is_value(word, "visit") or is_value(word, "no_part"))


def text_column(table: Table) -> int | None:
    """Of those that are named as text, the one with most words."""
    named = [
        (sum(len(str(cell).split()) for cell in column.sample), place)
        for place, column in table.occupied
        if suggests(column.header, "text")
    ]
    return max(named)[1] if named else None


@lru_cache(maxsize=4)
def part_words(column: Column) -> dict[str, int]:
    """The commonest words that are not work, a fault or a filler, with the orders that hold each.

    A word that follows another, as in "bucket tooth", is the nearer name of the part, and so comes before it.
    """
    step = len(column.cells) // _SAMPLE + 1
    texts = [
        [word for word in _words(cell) if len(word) > 2 and word.isalpha()] for cell in column.cells[::step].tolist()
    ]
    counts = Counter(word for text in texts for word in dict.fromkeys(text))
    common = [
        word for word, count in counts.most_common(150) if count >= max(5, len(texts) / 200) and _may_name_a_part(word)
    ][:_MOST_PARTS]
    lead: Counter[str] = Counter()
    for text in texts:
        named = [word for word in dict.fromkeys(text) if word in common]
        lead.update({word: 2 * place + 1 - len(named) for place, word in enumerate(named)})
    found: dict[str, int] = {}
    for word in sorted(common, key=lambda word: -lead[word] / counts[word]):
        if sum(word in text and found.keys().isdisjoint(text) for text in texts) > 0.1 * counts[word]:
            found[word] = counts[word] * step
    return found


def with_parts(table: Table, parts: Mapping[str, tuple[str, ...]]) -> Table:
    """With a column that names each order's part: the first in `parts` of which it holds a word or a phrase."""
    if (place := text_column(table)) is None:
        raise table.error("--part sorts a column of free text, and there is none; call it Description, or use --by")
    column = table.columns[place]
    sought = [[f" {' '.join(_words(word))} " for word in words] for words in parts.values()]
    is_visit = (state_of(word_of(text)) is State.READING for text in column.labels.values)
    texts = (
        "" if visit else f" {' '.join(_words(text))} "
        for text, visit in zip(column.labels.values, is_visit, strict=True)
    )
    holds = np.array([[any(word in text for word in words) for words in sought] for text in texts])[column.labels.codes]
    count, notes = holds.sum(axis=1), list(table.notes)
    for rows, what in (
        (count == 0, "name none of the parts or only check one, and count as other work"),
        (count > 1, "name several parts, and count for the first of those in --part"),
    ):
        if rows.any():
            first = np.flatnonzero(rows)[:3]
            shown = "; ".join(f"row {table.rows[index]}, {str(column.cells[index])[:40]!r}" for index in first)
            notes.append(
                f"{counted(int(rows.sum()), 'order')} {what} ({shown}). `read --out` lists them in orders.csv."
            )
    names = np.array([*parts, ""], dtype=object)
    listed = [" + ".join(names[:-1][row]) if size > 1 else "" for row, size in zip(holds, count, strict=True)]
    columns = [
        Column(f"{column.header} (as given)", column.cells) if word_of(column.header) == PART else column
        for column in table.columns
    ]
    added = Sorted(PART, names[np.where(count > 0, holds.argmax(axis=1), -1)])
    added.unclear = {
        "row": table.rows,
        "text": column.cells,
        "part": added.cells,
        "matches": np.array(listed, dtype=object),
    }
    added.unclear = {name: values[count != 1] for name, values in added.unclear.items()}
    return replace(table, columns=[*columns, added], notes=tuple(notes))


class Sorted(Column):
    """`unclear` has the orders that match no part or several."""

    unclear: dict[str, np.ndarray]

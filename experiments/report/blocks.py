"""The parts of a document. They hold plain text only; each renderer escapes it in its own way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from experiments.report.formatting import NO_VALUE, HasInterval


@dataclass(frozen=True)
class Paragraph:
    text: str
    in_terminal: bool = True


@dataclass(frozen=True)
class Facts:
    """Labelled statements. A label that is a verdict, such as "confirmed", is marked as one."""

    items: Sequence[tuple[str, str]]
    in_terminal: bool = True


@dataclass(frozen=True)
class Table:
    """The columns in `words` hold text, and the others numbers. A column with no value in it is left out."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    words: tuple[int, ...] = (0,)
    in_terminal: bool = True
    folded: bool = False

    def __post_init__(self) -> None:
        kept = [
            place for place in range(len(self.header)) if any(row[place] not in ("", NO_VALUE) for row in self.rows)
        ]
        object.__setattr__(self, "header", [self.header[place] for place in kept])
        object.__setattr__(self, "rows", [[row[place] for place in kept] for row in self.rows])
        object.__setattr__(self, "words", tuple(new for new, place in enumerate(kept) if place in self.words))


@dataclass(frozen=True)
class Chart:
    """`draw` is called with `ax=`. `name` becomes the name of the figure's file."""

    name: str
    caption: str
    draw: Callable[..., Any]
    height: float = 3.9
    in_terminal = False


@dataclass(frozen=True)
class Listing:
    """Text to be copied, so its lines are never broken."""

    caption: str
    text: str
    in_terminal: bool = False


Block: TypeAlias = Paragraph | Facts | Table | Chart | Listing


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    in_terminal: bool = True

    def page_only(self) -> "Section":
        return replace(self, in_terminal=False)


@dataclass(frozen=True)
class KeyFigure:
    """A workbook also gets the `numbers`, in this `unit`."""

    label: str
    value: str
    detail: str = ""
    numbers: HasInterval | None = None
    unit: str = ""


@dataclass(frozen=True)
class Option:
    """One answer to a question, what it leads to, and the words that give it."""

    meaning: str
    outcome: str
    words: str


@dataclass(frozen=True)
class Asked:
    """`first_taken` says that the document rests on the first option."""

    text: str
    options: Sequence[Option]
    first_taken: bool


@dataclass(frozen=True)
class Document:
    """`questions` and `alarm` are shown before everything else. Sections with no blocks are left out."""

    title: str
    headline: str
    lead: str = ""
    key_figures: Sequence[KeyFigure] = ()
    sections: Sequence[Section] = ()
    notes: Sequence[str] = ()
    alarm: str = ""
    questions: Sequence[Asked] = ()
    picture: str = ""
    """The name of the chart that the page also shows on its first screen."""
    page: Sequence[Block] | None = None
    """If given, the opening and these blocks are one page to act on, and all else comes after it."""

    @property
    def charts(self) -> list[Chart]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Chart)]


VERDICT_TONES = {
    "confirmed": "good",
    "match": "good",
    "held": "good",
    "missed": "bad",
    "strong": "good",
    "inconclusive": "open",
    "fair": "open",
    "rejected": "bad",
    "differs": "bad",
    "weak": "bad",
}

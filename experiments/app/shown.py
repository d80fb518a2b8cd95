"""What a worker hands to the page: plain values, with the figures already drawn."""

from dataclasses import dataclass, field

from experiments.app.prices_form import Known
from experiments.records.glimpse import Glimpse
from experiments.records.questions import Question
from experiments.report.blocks import Document


@dataclass(frozen=True)
class Shown:
    """`pictures` holds each chart's SVG, in base 64."""

    document: Document
    pictures: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Read:
    """A record as far as it can be read. If no life can be, `error` says why."""

    glimpse: Glimpse | None = None
    document: Document | None = None
    questions: tuple[Question, ...] = ()
    known: Known = field(default_factory=Known)
    error: str = ""

    @property
    def is_usable(self) -> bool:
        return not self.error and not any(question.required for question in self.questions)


@dataclass(frozen=True)
class Advised:
    """`scenario` is the text of the file that repeats it."""

    shown: Shown
    scenario: str


@dataclass(frozen=True)
class Proved:
    """`verdict` is the simulation's. `since` holds earlier results against the record. `files` are paths, by name."""

    shown: Shown
    verdict: Document
    since: Document | None
    files: dict[str, str]

"""What every study's result can do."""

import os
import platform
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, singledispatch
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import pandas as pd

from analytic.errors import InputError, unknown
from experiments.inputs.documents import FORMAT
from experiments.report.blocks import Document
from experiments.report.brief import tabled
from experiments.running.memory import remembered
from experiments.storage.formats import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")
FIGURE_FORMATS = ("png", "svg", "pdf")


class Result(ABC):
    """Printing a result gives the command's output, and a notebook shows its report."""

    command: ClassVar[str]

    def __post_init__(self) -> None:
        vars(self).update({name: tabled(value) for name, value in vars(self).items()})

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know before relying on the numbers."""
        return notes_for(self)

    @property
    def questions(self) -> tuple[Any, ...]:
        """What is still open about the record. The result rests on the first reading of each."""
        return next(
            (inner.questions for inner in self._held() if inner is not self and hasattr(inner, "questions")), ()
        )

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """The result as pandas tables, by the names of their CSV files."""

    @abstractmethod
    def _fields(self) -> dict[str, Any]: ...

    def kept(self) -> dict[str, Any]:
        """JSON documents by their files' names, which later results in the same folder leave in place."""
        return {}

    def _held(self) -> list[Any]:
        """Itself, and the results and inputs that it holds."""
        return [self]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints. None stands for what is infinite or unknown."""
        heading = {"format": FORMAT, "command": self.command, "notes": self.notes}
        return plain(heading | self._fields() | {"versions": versions()})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the main figure of the report, and returns its axis."""
        document = document_of(self)
        if not (charts := sorted(document.charts, key=lambda chart: chart.name != document.picture)):
            raise InputError(f"this {self.command} result has no figure")
        return charts[0].draw(ax=ax)

    def save(self, folder: str | os.PathLike[str], figures: str | Sequence[str] = "png") -> None:
        """Writes report.html, results.xlsx, results.json, the tables and the figures, as `--out` does.

        `figures` names their formats, of png, svg and pdf.
        """
        from experiments.report.bundle import save

        formats = (figures,) if isinstance(figures, str) else tuple(figures)
        for name in set(formats) - set(FIGURE_FORMATS):
            raise unknown("format of figures", name, FIGURE_FORMATS)
        save(Path(folder), self.command, self.to_dict(), self.tables(), document_of(self), self.kept(), formats)

    def __str__(self) -> str:
        from experiments.report.terminal import as_text

        return as_text(document_of(self))

    def __repr__(self) -> str:
        return f"<wearout {self.command} result; print() it, or call to_dict(), tables(), plot() or save()>"

    def _repr_html_(self) -> str:
        from experiments.report.page import notebook_html

        return notebook_html(document_of(self))


@singledispatch
def notes_for(result: Result) -> tuple[str, ...]:
    """Each study registers its own in its `wording`."""
    return ()


@singledispatch
def document_for(result: Result) -> Document:
    """Each study registers its own in its `sections`: the answer first, then the evidence."""
    raise NotImplementedError(f"no document describes a {type(result).__name__}")


def document_of(result: Result) -> Document:
    document = remembered(lambda: result, lambda: document_for(result))
    return replace(document, notes=[note for note in (*document.notes, *result.notes) if note != document.alarm])


def held(result: object, kind: type[T]) -> T | None:
    """The result itself, or what it holds of this kind."""
    parts = result._held() if isinstance(result, Result) else []
    return next((inner for inner in parts if isinstance(inner, kind)), None)


def part(result: object, kind: type[T]) -> T:
    if (found := held(result, kind)) is None:
        raise InputError(f"this figure draws a {kind.__name__}, and a {type(result).__name__} holds none")
    return found


@cache
def versions() -> dict[str, str]:
    names = ("wearout", "numpy", "scipy", "simpy", "pymoo", "pandas")
    return {name: metadata.version(name) for name in names} | {"python": platform.python_version()}

"""What every study's result can do."""

import os
import platform
from abc import ABC, abstractmethod
from importlib import metadata
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from experiments.inputs.documents import FORMAT
from experiments.records.questions import Question
from experiments.storage.formats import plain


class Result(ABC):
    """Printing a result gives the command's output, and a notebook shows its report."""

    command: ClassVar[str]

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]:
        """What a reader must know before relying on the numbers."""

    @property
    def questions(self) -> tuple[Question, ...]:
        """What is still open about the record. The result rests on the first reading of each."""
        history = getattr(getattr(self, "case", self), "history", None)
        return history.questions if history else ()

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """The result as pandas tables, by the names of their CSV files."""

    @abstractmethod
    def _fields(self) -> dict[str, Any]: ...

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints. None stands for what is infinite or unknown."""
        heading = {"format": FORMAT, "command": self.command, "notes": self.notes}
        return plain(heading | self._fields() | {"versions": versions()})

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes report.html, results.json, the tables and the figures, as `--out` does."""
        from experiments.report.bundle import save

        save(self, Path(folder))

    def __str__(self) -> str:
        from experiments.report.terminal import as_text

        return as_text(self)

    def __repr__(self) -> str:
        return f"<wearout {self.command} result; print() it, or call to_dict(), tables() or save()>"

    def _repr_html_(self) -> str:
        from experiments.report.page import notebook_html

        return notebook_html(self)


def versions() -> dict[str, str]:
    names = ("wearout", "numpy", "scipy", "simpy", "pymoo", "pandas")
    return {name: metadata.version(name) for name in names} | {"python": platform.python_version()}


def flat_table(rows: Any) -> pd.DataFrame:
    """Nested rows as a table, with keys joined by underscores."""
    return pd.json_normalize(plain(rows), sep="_")

"""The frozen account of what a table means. It stands between guessing and doing."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Literal

import numpy as np

from analytic.numerics import Array
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.table import Table
from experiments.records.joining import Joined
from experiments.records.vocabulary import State

TOO_IMPOSSIBLE = 0.2
"""The share of impossible events at which another reading is sought."""


class Shape(StrEnum):
    LIST = "list of lives"
    TABLE = "life table"
    LOG = "workshop log"
    SIDE_BY_SIDE = "side-by-side list"
    COUNTS = "table of counts"
    WARRANTY = "warranty chart"
    WEAR = "record of wear readings"


class Basis(StrEnum):
    STATED = "stated"
    PROVED = "proved"
    GUESSED = "guessed"


@dataclass(frozen=True)
class Choice:
    """One way to read what is in doubt, and the reading options that choose it."""

    meaning: str
    options: Mapping[str, Any]


@dataclass(frozen=True)
class Doubt:
    """The layout follows the first choice. With `blocks`, none is likely enough to go on without an answer.

    One that `is_latent` is only raised if the first choice makes the events impossible.
    """

    text: str
    choices: tuple[Choice, ...]
    blocks: bool = False
    is_latent: bool = False


@dataclass(frozen=True)
class Filter:
    """A `--where`, and what it picks in a log.

    rows: of the part; the others still show where its vehicle was. vehicles: whole ones.
    lives: the other rows replace the same part, so they end and begin lives too.
    """

    name: str
    column: int
    wanted: tuple[str, ...]
    picks: Literal["rows", "vehicles", "lives"] = "rows"

    @property
    def others(self) -> str:
        """What is true of the rows that it leaves out."""
        barred = [value[2:] for value in self.wanted if value.startswith("!~")]
        wanted = [value for value in self.wanted if not value.startswith("!~")]
        said = [f"contains {' or '.join(barred)}"] if any(barred) else []
        if wanted and self.searches:
            said.insert(0, f"does not contain {' or '.join(value[1:] for value in wanted)}")
        elif wanted:
            said.insert(0, f"is not {' or '.join(wanted)}")
        return f"{self.name} {', or '.join(said)}"

    @property
    def searches(self) -> bool:
        """Whether it looks inside the text."""
        return all(value.startswith(("~", "!~")) for value in self.wanted)


@dataclass(frozen=True, eq=False)
class Failures:
    """The rows of a failure list. `certain` is False if some may be of other parts."""

    source: str
    vehicle: Array
    position: Array | None
    day: Array | None
    odometer: Array | None
    mode: Array
    certain: bool
    part: Array | None


@dataclass(frozen=True, eq=False)
class Layout:
    """`settings` are the user's options, with everything that they left open filled in.

    columns: by role. meanings: by role and value, where "" is the empty cell. decimals: by column.
    ages: for a warranty chart, the age of each row in each column of returns, in `unit`.
    by, covariates: the columns that describe each part.
    basis: for "shape", each setting, each "columns.ROLE" and each "means.VALUE".
    mended: a column, rows of it, and the values to use there; NaN leaves the rows out.
    doubted: why the audit doubts a value, by the index of its row and its column.
    impossible: the share of the events that cannot be, if the table is read so.
    """

    shape: Shape
    columns: Mapping[str, tuple[int, ...]]
    meanings: Mapping[str, Mapping[str, State]]
    replaced_means: State
    decimals: Mapping[int, str]
    settings: ReadingOptions
    filters: tuple[Filter, ...]
    fills_down: bool
    ages: Array | None
    unit: str | None
    failures: Failures | None
    basis: Mapping[str, Basis]
    doubts: tuple[Doubt, ...]
    notes: tuple[str, ...]
    by: int | None
    covariates: tuple[int, ...]
    mended: tuple[tuple[int, Array, Array | float], ...]
    impossible: float
    doubted: Mapping[tuple[int, int], str]

    @property
    def describing(self) -> tuple[int, ...]:
        return self.covariates if self.by is None else (self.by, *self.covariates)

    @property
    def has_several_parts(self) -> bool:
        """Whether each group of a log has places and lives of its own."""
        return self.shape is Shape.LOG and self.by is not None and self.settings.groups_are == "parts"


def are_beside(table: Table, shape: Shape) -> Array:
    """The rows of a joined table that are no jobs of a log, and only show where a vehicle was."""
    return ~table.is_own if isinstance(table, Joined) and shape is Shape.LOG else np.zeros(len(table.rows), dtype=bool)


def passing(table: Table, filters: tuple[Filter, ...], *picks: str) -> Array:
    """The rows that pass every filter, or every one that picks these things."""
    passed = np.ones(len(table.rows), dtype=bool)
    for condition in filters:
        if not picks or condition.picks in picks:
            passed &= table.columns[condition.column].matching(condition.wanted)
    return passed

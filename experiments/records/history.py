"""A failure record once it is understood."""

import hashlib
import re
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.lives import Lives
from analytic.fitting.recurrence import Sequences
from analytic.fitting.vehicles import Vehicles
from analytic.fitting.wear_likelihood import Readings
from experiments.inputs.settings import ReadingOptions
from experiments.inputs.units import require_conversion
from experiments.records.cells.dates import date_of
from experiments.records.questions import Question
from experiments.records.sequences import sequences_of
from experiments.records.vocabulary import State
from experiments.report.brief import brief

ONLY_COUNTED = "the failures were only counted, so their ages are assumed; --repair minimal needs no more"


@dataclass(frozen=True, eq=False)
class Prices:
    """`paid` has the index of the lives: the price of each part, or if `of_jobs` the cost of the job that ended it."""

    column: str
    currency: str
    of_jobs: bool
    paid: pd.Series


@brief
@dataclass(frozen=True)
class Reading:
    """How a file was understood. `skipped` holds the row numbers under each reason.

    basis: "stated", "proved" or "guessed", for "shape", each setting, each "columns.ROLE" and each "means.VALUE".
    files: the full `path` and the `sha256` of the record's "file" and of its "failure_list", if it has them.
    concerns: faults of the record that bias the lives, and that no option mends. They leave any advice undecided.
    unknown_starts: how many parts were left out because they were on before the log began.
    copied: the vehicles whose readings of wear had not moved, and were not used.
    unsorted: the work orders that name none of the `parts`, or several.
    prices: what a column says that the parts or their jobs cost.
    options: those that the user gave, with any answers given at the terminal.
    """

    source: str
    layout: str
    columns: dict[str, str]
    ignored_columns: list[str]
    meanings: dict[str, str]
    settings: dict[str, Any]
    basis: dict[str, str]
    skipped: dict[str, list[int]]
    notes: tuple[str, ...]
    sha256: str | None
    files: dict[str, dict[str, str]]
    concerns: tuple[str, ...] = ()
    questions: tuple[Question, ...] = ()
    unknown_starts: int = 0
    options: ReadingOptions = field(default_factory=ReadingOptions)
    copied: tuple[str, ...] = ()
    unsorted: pd.DataFrame | None = field(default=None, compare=False, repr=False)
    prices: Prices | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class WearRecord:
    """`readings` has the `part` (an index of the table), `age`, `day` and amount `worn` of each, rounded to `step`."""

    readings: pd.DataFrame
    unit: str
    step: float


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """`table` has a row for each life, with the columns

    row, vehicle, position: where it stands in the file and in the fleet;
    age, upper, entry, count, mode: as in `analytic.Lives`;
    state: "failed", "removed unfailed", "running", or "unfailed" if the file does not tell the last two apart;
    "continued" if the part goes on in a later row, in another group or under other covariates;
    watched_on, ended_on: the days since 1970 on which the watch began and ended, where known;
    fitted: the vehicle's odometer or age when the part went on, if the lives were rebuilt from those;
    until: the age by which it had to fail to be listed. tread: its casing's retreads. looked_worn: why it was pulled;
    prior: how far a machine had run before the first life that the record shows of it, if that is known;
    repeats: further failures that were listed at the same place and reading, if the record has any;
    group: its value of the column `by`, if one was named;
    serial, new, limit, days, price: with `wear` readings. "Failed" is then damaged, and `days` are since fitting;
    seen: the age at the first reading, if the record shows damage from before that.

    `traits` has the covariates of each life under the same index, or with none named, the columns that might be some.
    """

    table: pd.DataFrame
    unit: str | None
    reading: Reading
    traits: pd.DataFrame = field(default_factory=pd.DataFrame)
    wear: WearRecord | None = None

    def __repr__(self) -> str:
        return f"<History of {self.reading.source}: {self.parts:,} parts, {self.lives.failures:,} failures>"

    @cached_property
    def lives(self) -> Lives:
        return self.by_row.pooled()

    @cached_property
    def fingerprint(self) -> bytes:
        """The same for two histories with the same lives, read in the same way."""
        tables = [self.table, self.traits, *([self.wear.readings] if self.wear else [])]
        rows = [pd.util.hash_pandas_object(table).to_numpy().tobytes() for table in tables if table.size]
        return hashlib.sha256(b"".join([*rows, repr((self.unit, vars(self.reading))).encode()])).digest()

    @cached_property
    def vehicles(self) -> Vehicles | None:
        """None unless at least three vehicles are named, and some have several parts."""
        codes, names = pd.factorize(self.table["vehicle"], sort=True)
        return Vehicles(self.by_row, codes) if 3 <= len(names) < self.lives.units and "" not in names else None

    @cached_property
    def sequences(self) -> Sequences | None:
        """None unless readings or dates show that some life followed another at the same place."""
        return None if self.wear else sequences_of(self.table)

    @property
    def in_turn(self) -> Sequences:
        """The sequences, for work that needs them."""
        if self.sequences is None:
            raise InputError(f"{self.reading.source} does not show which life followed which")
        return self.sequences

    @property
    def gauged(self) -> WearRecord:
        """The wear, for work that needs it."""
        if self.wear is None:
            raise InputError(f"{self.reading.source} has no wear readings")
        return self.wear

    @property
    def by_row(self) -> Lives:
        age, upper, entry, count = (self.table[name].to_numpy(float) for name in ("age", "upper", "entry", "count"))
        modes = self.table["mode"].to_numpy(object)
        mode = np.where(np.isfinite(upper) & (modes == ""), "unstated", modes) if (modes != "").any() else None
        return Lives(np.maximum(age, entry), upper, entry, count, mode)

    @cached_property
    def readings(self) -> Readings:
        table, read = self.table, self.gauged.readings
        read = read.assign(part=table.index.get_indexer(read["part"])).query("part >= 0").sort_values(["part", "age"])
        columns = (read[name].to_numpy() for name in ("part", "age", "worn"))
        allowance = (table["limit"] - table["new"]).abs().to_numpy()
        part, age, worn = columns
        return Readings(part, age, worn, allowance, table.get("seen", table["entry"]).to_numpy(), self.gauged.step)

    @property
    def rough_lives(self) -> Lives:
        """Row by row, for comparisons. With wear readings, the ages between which each part will reach its limit."""
        if self.wear is None:
            return self.by_row
        readings, age = self.readings, self.table["age"].to_numpy()
        margin, is_read = np.maximum(readings.step, 0.04 * readings.allowance), readings.counts > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            lower, upper = (
                age * readings.allowance / np.maximum(readings.most_worn + values, 0) for values in (margin, -margin)
            )
        lower, upper = np.where(is_read & np.isfinite(lower), lower, 0), np.where(is_read, upper, np.inf)
        return Lives(lower, upper, np.minimum(readings.seen, 0.99 * lower), np.ones(len(age)))

    @property
    def questions(self) -> tuple[Question, ...]:
        """The guesses that could change the lives."""
        return self.reading.questions

    @property
    def has_groups(self) -> bool:
        return "group" in self.table

    @property
    def covariates(self) -> pd.DataFrame | None:
        return self.traits.loc[self.table.index] if self.reading.options.covariates else None

    def groups(self) -> dict[str, "History"]:
        """Each as a record of its own, in the order of their names."""
        parts = dict(iter(self.table.groupby("group")))
        return {
            str(name): self._only(parts[name].drop(columns="group"))
            for name in sorted(parts, key=lambda name: natural(str(name)))
        }

    def _only(self, table: pd.DataFrame) -> "History":
        return replace(self, table=table, traits=self.traits.reindex(table.index))

    @property
    def like_parts(self) -> int:
        """How many each place of a log stands for."""
        return int(self.reading.settings.get("parts_per_vehicle", 1))

    @property
    def parts(self) -> int:
        return self.lives.units - self.count(State.CONTINUED)

    def count(self, state: State) -> int:
        return round(self.table["count"][self.table["state"] == state].sum())

    @property
    def is_dated(self) -> bool:
        return bool(self.table[["watched_on", "ended_on"]].notna().all(axis=None)) and not self.lives.has_intervals

    def to_dict(self) -> dict[str, Any]:
        skipped = self.reading.skipped.items()
        return (
            {name: value for name, value in vars(self.reading).items() if name not in ("options", "unsorted", "prices")}
            | {
                "questions": list(map(asdict, self.questions)),
                "skipped": [{"reason": reason, "count": len(rows), "rows": rows[:20]} for reason, rows in skipped],
                "unit": self.unit,
                "units": self.parts,
                "failures": self.lives.failures,
                "survivors": self.parts - self.lives.failures,
                "removed_unfailed": self.count(State.REMOVED),
                "running": self.count(State.RUNNING),
            }
            | ({"readings": len(self.readings.age), "wear_unit": self.wear.unit} if self.wear else {})
        )

    def with_counts(self, table: pd.DataFrame, counts: Any) -> "History":
        """A part of the record: so many of each of these rows."""
        counted = table.assign(count=np.asarray(counts, dtype=float))
        return replace(self, table=counted[counted["count"] > 0])

    def with_note(self, note: str) -> "History":
        return replace(self, reading=replace(self.reading, notes=(*self.reading.notes, note)))

    def in_unit(self, unit: str) -> "History":
        """The same record in the scenario's unit."""
        if self.unit is None:
            return replace(self, unit=unit).with_note(f"The record names no unit, so its ages were taken as {unit}.")
        remedy = f'set unit = "{self.unit}" in the scenario, with prices to match'
        factor = require_conversion(self.unit, unit, self.reading.source, remedy)
        if factor == 1:
            return replace(self, unit=unit)
        scaled = self.table.assign(
            **{
                name: self.table[name] * factor
                for name in ("age", "upper", "entry", "fitted", "prior", "seen", "until")
                if name in self.table
            }
        )
        note = f"Ages were converted from {self.unit} to {unit} (× {factor:.7g})."
        wear = self.wear and replace(
            self.wear, readings=self.wear.readings.assign(age=self.wear.readings["age"] * factor)
        )
        return replace(self, table=scaled, unit=unit, wear=wear).with_note(note)

    def until(self, day: float) -> "History":
        """The record as it stood at the end of this day. Usage is taken to accrue evenly within a life."""
        table, later, age = self._cut(day)
        table.loc[later, "age"] = age[later]
        table.loc[later, ["upper", "state", "mode", "ended_on"]] = [np.inf, str(State.RUNNING), "", day]
        known, wear = table[table["watched_on"] <= day], self.wear
        if wear:  # a part that was on counts, even if it had not yet been read
            days = (table["days"] - (self.table["ended_on"] - day).clip(lower=0)).fillna(0)
            age = table["age"].where(table["watched_on"] <= day, self.table["age"] * days / self.table["days"])
            known = table.assign(age=age, days=days, watched_on=table["watched_on"].clip(upper=day))[days >= 0]
            known = known.assign(
                **{name: known[name].clip(upper=known["age"]) for name in ("entry", "seen") if name in known}
            )
            read = wear.readings
            is_known = read["day"].le(day).where(read["day"].notna(), read["age"] <= read["part"].map(known["age"]))
            wear = replace(wear, readings=read[is_known])
            last_read = wear.readings.groupby("part")["age"].max().reindex(known.index).fillna(0)
            known = known.assign(age=np.maximum(known["age"], last_read))
        if known.empty or (wear and not wear.readings["part"].isin(known.index).any()):
            what = "read" if wear else "fitted"
            raise InputError(f"{self.reading.source}: no part had been {what} by {date_of(day)}; choose a later date")
        return replace(self, table=known, wear=wear)

    @property
    def first_reading(self) -> float:
        """Its day."""
        return float(self.wear.readings["day"].min()) if self.wear else np.nan

    def since(self, day: float) -> "History":
        """What the record adds after this day: parts then running enter at the age that they had."""
        table, later, age = self._cut(day)
        table["entry"], table["watched_on"] = age, table["watched_on"].clip(lower=day)
        return replace(self, table=table[later])

    def _cut(self, day: float) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
        if not self.is_dated:
            raise InputError(
                f"{self.reading.source}: cutting at a date needs the dates on which every life began and ended"
                + (
                    "; --first-part skip leaves out the parts that were on before the log began"
                    if self.reading.settings.get("first_part") == "new"
                    else ""
                )
            )
        table = self.table.copy()
        share = ((day - table["watched_on"]) / (table["ended_on"] - table["watched_on"])).clip(0, 1).fillna(0)
        return table, table["ended_on"] > day, table["entry"] + share * (table["age"] - table["entry"])


def natural(name: str) -> str:
    """To sort by, so that bus 2 comes before bus 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())

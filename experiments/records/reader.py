"""The way in: from a file, a DataFrame or a list to a History, with a question for each guess that matters."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from analytic.errors import InputError
from analytic.fitting.fit import fit_lifetime
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.dates import date_of, day_of
from experiments.records.cells.source import Source, SourceLike, open_source
from experiments.records.history import History, Prices, Reading
from experiments.records.layout.inference import infer_layout
from experiments.records.layout.layout import TOO_IMPOSSIBLE, Choice, Doubt, Shape
from experiments.records.lives.life_table import read_life_table, read_list
from experiments.records.lives.prices import prices_in
from experiments.records.lives.rows import Rows
from experiments.records.lives.tallies import read_counts, read_side_by_side, read_warranty_chart
from experiments.records.lives.traits import TOLD_BY, candidates, described, until_retired, with_serials
from experiments.records.lives.wear import read_wear
from experiments.records.lives.workshop_log import read_workshop_log
from experiments.records.questions import Answer, OpenQuestions, Question, as_arguments, asker, whole_options
from experiments.records.sorting import Sorted
from experiments.records.tables import Tables, with_rows_named
from experiments.records.vocabulary import BLANK, ROLES, State
from experiments.running import progress

HistoryLike: TypeAlias = History | SourceLike

READERS = {
    Shape.LIST: read_list,
    Shape.TABLE: read_life_table,
    Shape.LOG: read_workshop_log,
    Shape.SIDE_BY_SIDE: read_side_by_side,
    Shape.COUNTS: read_counts,
    Shape.WARRANTY: read_warranty_chart,
    Shape.WEAR: read_wear,
}
_SETTINGS = (
    "dates",
    "decimal",
    "ages",
    "timing",
    "first_part",
    "watched_until",
    "positions",
    "merge_within",
    "other_rows",
    "groups_are",
    "labels",
    "watched_from",
    "refitted",
    "spellings",
    "slips",
    "parts_per_vehicle",
)
_MOST_DETOURS = 40


def read_history(source: HistoryLike, **options: Any) -> History:
    """Reads a failure record of any shape, from a CSV, TSV or Excel file or from memory.

    The options are the keys of a scenario's [history] table (docs/records.md). What they and the file leave open is in
    the History's `questions`, or raises InputError if no reading is likely enough to go on with.
    """
    history = examine(source, ReadingOptions(**options))
    if any(question.required for question in history.questions):
        raise OpenQuestions(history.reading.source, history.questions)
    return history


def examine(source: HistoryLike | Tables, options: ReadingOptions) -> History:
    """The record by the first reading of every question, even of one that requires an answer."""
    if isinstance(source, History):
        for key in ("by", "covariates"):
            if (asked := getattr(options, key)) and asked != getattr(source.reading.options, key):
                raise InputError(f"this History was read without {key}={asked!r}; give that to read_history")
        return source
    with progress.task("Reading the record"):
        record = _Record(source if isinstance(source, Tables) else Tables(open_source(source, options)))
        history = record.read(options)
    while history.questions and (ask := asker.get()) and (answers := ask(history.questions)):
        for answer in answers:
            options = options.with_answer(answer.options)
        with progress.task("Reading the record"):
            history = record.read(options)
    return history


@dataclass(frozen=True, eq=False)
class _Attempt:
    """One way to read the record: its doubts, and either the lives or what is wrong."""

    doubts: tuple[Doubt, ...]
    history: History | None
    error: InputError | None = None
    candidates: Callable[[], pd.DataFrame] | None = None
    impossible: float = 0.0
    prices: Callable[[], Prices | None] = lambda: None

    @cached_property
    def digest(self) -> bytes:
        if self.history is None:
            return b""
        lives = self.history.lives
        seen = lives if lives.mode is None else replace(lives, mode=None).pooled()
        seen = seen.take(seen.failed | (seen.lower > seen.entry))
        table, traits = self.history.table, self.history.traits
        kinds = [table["group"]] if self.history.has_groups else [traits[name] for name in traits]
        totals = [table["age"].groupby(kind).sum().loc[lambda total: total > 0] for kind in kinds]
        totals.append([self.history.like_parts, *table.get("until", ())])
        totals.append(traits.select_dtypes(float).sum())
        totals += [self.history.readings.age, self.history.readings.worn] if self.history.wear else []
        values = np.concatenate([seen.lower, seen.upper, seen.entry, seen.count, *totals])
        return hashlib.sha256(values.tobytes()).digest()


@dataclass(frozen=True, eq=False)
class _Record:
    tables: Tables

    @property
    def source(self) -> Source:
        return self.tables.source

    def read(self, stated: ReadingOptions) -> History:
        """By the likeliest reading that works. Every other reading is tried just as the user would ask for it."""
        first = taken = self._attempt(stated)
        options, questions, doubts = stated, [], first.doubts
        if sheets := self.tables.choice_of_sheet(stated):  # every other doubt depends on it
            doubts = (sheets,)
        if first.history is None or first.impossible >= TOO_IMPOSSIBLE:
            for doubt, choice in list(_other_choices(doubts))[:_MOST_DETOURS]:
                other = self._attempt(stated.with_answer(choice.options))
                if other.history and (first.history is None or other.impossible < TOO_IMPOSSIBLE / 4):
                    taken, options = other, stated.with_answer(choice.options)
                    others = tuple(other for other in doubt.choices if other is not choice)
                    text = f"{doubt.text} (Read as “{doubt.choices[0].meaning}”, {self._fault(first)}.)"
                    questions += self._question(
                        Doubt(text, (choice, *others), doubt.blocks), stated, stated, taken, True
                    )
                    break
        if taken.history is None:
            error = first.error or InputError(f"{self.source.name} holds no lives")
            error.args = (self._named(str(error), stated),)
            raise error
        if sheets and not questions:
            questions = self._question(sheets, stated, stated, taken)
        if not (sheets and questions):
            open_doubts = (doubt for doubt in taken.doubts if not doubt.is_latent)
            questions += [
                question for doubt in open_doubts for question in self._question(doubt, stated, options, taken)
            ]
        questions = [replace(question, text=self._named(question.text, options)) for question in questions]
        reading = replace(taken.history.reading, questions=tuple(questions), options=stated, prices=taken.prices())
        traits = taken.candidates() if taken.candidates else taken.history.traits
        table = taken.history.table.drop(columns=TOLD_BY, errors="ignore")
        return replace(taken.history, table=table, reading=reading, traits=traits)

    def _question(
        self, doubt: Doubt, stated: ReadingOptions, options: ReadingOptions, taken: _Attempt, insist: bool = False
    ) -> list[Question]:
        """None if every reading gives the same lives."""
        answers, digests = [], set()
        for choice in doubt.choices:
            attempt = taken if choice is doubt.choices[0] else self._attempt(options.with_answer(choice.options))
            if attempt.history:
                answers.append(_answer(choice, stated, attempt.history))
                digests.add(attempt.digest)
        unproved = doubt.blocks and (len(answers) < len(doubt.choices) or len(answers) == 1)
        matters = insist or unproved or len(digests) > 1 or len(doubt.choices) == 1
        return [Question(doubt.text, answers, doubt.blocks)] if matters else []

    def _fault(self, attempt: _Attempt) -> str:
        if attempt.error is None:
            return f"{attempt.impossible:.0%} of the events cannot be"
        return (
            "it stops: " + str(attempt.error).removeprefix(self.source.name).lstrip(",: ").partition(". Correct it")[0]
        )

    def _named(self, text: str, options: ReadingOptions) -> str:
        with suppress(InputError):
            return with_rows_named(text, self.tables.table(self.tables.on_its_sheet(options)))
        return text

    def _attempt(self, options: ReadingOptions) -> _Attempt:
        doubts: tuple[Doubt, ...] = ()
        try:
            layout = infer_layout(self.tables, options := self.tables.on_its_sheet(options))
            doubts, rows = layout.doubts, Rows(self.tables.table(layout.settings), layout)
            history = self._history(rows)
            traits = None if layout.covariates else partial(candidates, rows, history.table)
            return _Attempt(doubts, history, None, traits, layout.impossible, partial(prices_in, rows, history.table))
        except InputError as error:
            return _Attempt(doubts, None, error.with_traceback(None))

    def _history(self, rows: Rows) -> History:
        table, layout = rows.table, rows.layout
        lives, traits = READERS[layout.shape](rows), pd.DataFrame()
        if layout.shape is Shape.TABLE and "serial" not in lives and not lives.empty:
            lives = with_serials(rows, lives)
        if rows.has("retired") and not lives.empty:
            lives = until_retired(rows, lives)
        if layout.describing and not lives.empty:
            lives, traits = described(rows, lives)
        skipped = dict(table.skipped) | {reason: table.rows[values].tolist() for reason, values in rows.skipped.items()}
        if lives.empty:
            why = "".join(f"; skipped: {reason}" for reason in skipped)
            raise table.error(f"no life is left to read{why}" + "".join(f". {note[:-1]}" for note in rows.notes))
        if rows.bad.any():
            rows.notes.append(
                f"Bad rows were skipped ({np.count_nonzero(rows.bad):,}). The answer holds only if "
                f"{'their vehicles' if layout.shape is Shape.LOG else 'they'} are like the rest."
            )
        if (lives["state"] == State.FAILED).all() and "until" not in lives:
            rows.notes.append(
                "Every part in the record failed. If parts that are still running, or were removed unfailed, "
                "were left out, lives look shorter and more alike than they are: add them."
            )
        used = {place for places in layout.columns.values() for place in places} | set(layout.describing)
        settled = {State.REPLACED: layout.replaced_means}
        describing = {"group": () if layout.by is None else (layout.by,), "covariates": layout.covariates}
        reading = Reading(
            source=table.source,
            layout=str(layout.shape),
            columns={
                role: ", ".join(table.columns[place].header for place in places)
                for role, places in sorted(layout.columns.items(), key=lambda pair: (*ROLES, "returns").index(pair[0]))
            }
            | {
                key: ", ".join(table.columns[number].header for number in own) for key, own in describing.items() if own
            },
            ignored_columns=[
                column.header
                for place, column in enumerate(table.columns)
                if place not in used and column.header and table.has_header
            ],
            meanings={
                word or BLANK: str(settled.get(state, state))
                for role, meanings in layout.meanings.items()
                for word, state in meanings.items()
                if role in layout.columns
            },
            settings={key: value for key in _SETTINGS if (value := getattr(layout.settings, key)) is not None},
            basis={
                key if key != "means." else key + BLANK: str(basis)
                for key, basis in layout.basis.items()
                if key in ("shape", *_SETTINGS) or "." in key
            },
            skipped=skipped,
            notes=tuple(with_rows_named(note, table) for note in (*table.notes, *layout.notes, *rows.notes)),
            concerns=tuple(rows.concerns),
            unknown_starts=rows.unknown_starts,
            copied=rows.copied,
            sha256=self.source.sha256,
            files={
                key: {"path": str(Path(source.name).absolute()), "sha256": source.sha256}
                for key, source in self.tables.files(layout.settings).items()
                if source.sha256
            },
            unsorted=next(
                (pd.DataFrame(column.unclear) for column in table.columns if isinstance(column, Sorted)), None
            ),
        )
        history = History(lives, rows.unit, reading, traits, rows.wear)
        if layout.settings.watched_from not in (None, "start") and "in_service" not in layout.columns:
            day = day_of(layout.settings.watched_from or "", "--watched-from")
            history = history.since(day).with_note(f"Parts count from {date_of(day)}, at the ages that they had then.")
            if history.table.empty:
                raise table.error(f"no life goes on after {date_of(day)}; give an earlier --watched-from")
        if layout.settings.as_of is None:
            return history
        day = day_of(layout.settings.as_of, "--as-of")
        return history.until(day).with_note(f"The record was cut at {date_of(day)}; nothing later counts.")


def _other_choices(doubts: tuple[Doubt, ...]) -> Iterator[tuple[Doubt, Choice]]:
    return ((doubt, choice) for doubt in doubts for choice in doubt.choices[1:])


def _answer(choice: Choice, stated: ReadingOptions, history: History) -> Answer:
    lives, typical = history.lives, None
    with suppress(InputError):
        typical = float(fit_lifetime(history.rough_lives if history.wear else lives).lifetime.quantile(0.5))
        typical *= history.like_parts
    options = whole_options(stated, choice.options)
    return Answer(
        choice.meaning,
        as_arguments(options),
        options,
        lives.failures,
        history.parts - lives.failures,
        typical,
        history.unit,
    )

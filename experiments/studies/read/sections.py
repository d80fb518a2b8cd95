"""The reading of a record, the table that settles it, and its timeline."""

import json
import re
from functools import partial
from typing import Any

from experiments.records.history import History
from experiments.records.vocabulary import State
from experiments.report.blocks import Block, Chart, Document, Facts, Listing, Paragraph, Section, Table
from experiments.report.formatting import number
from experiments.report.result import document_for
from experiments.studies.read.figures import timeline_chart
from experiments.studies.read.result import ReadResult
from experiments.studies.read.wording import asked, opening


def reading(history: History, fitted: str = "", with_basis: bool = False) -> Section:
    """Guesses are marked. `with_basis` also marks what the user stated, and the rest is then what the file proves."""
    read = history.reading

    def marked(text: str, key: str) -> str:
        basis = read.basis.get(key)
        return f"{text} ({basis})" if basis == "guessed" or (with_basis and basis == "stated") else text

    counts = ", ".join(
        f"{count:,} {state}" for state in State if (count := history.count(state)) and state != State.CONTINUED
    )
    columns = ", ".join(
        marked(role if role == header else f"{role} = {header!r}", f"columns.{role}")
        for role, header in read.columns.items()
    )
    ignored = f"; not used: {', '.join(read.ignored_columns)}" if read.ignored_columns else ""
    settings = [
        marked(f"{key.replace('_', ' ')} = {value}", key)
        for key, value in read.settings.items()
        if with_basis or read.basis[key] != "proved"
    ]
    unit = f" in {history.unit}" if history.unit else ", with no unit named"
    items = [
        ("Read", f"{read.source}, as a {read.layout}{unit}"),
        ("Columns", columns + ignored),
        ("Values", ", ".join(marked(f"{word} = {state}", f"means.{word}") for word, state in read.meanings.items())),
        ("Settings", ", ".join(settings)),
        ("Parts", f"{history.parts:,}: {counts}"),
        ("Skipped", "; ".join(f"{_rows(rows)}: {reason}" for reason, rows in read.skipped.items())),
        ("Fit", fitted),
        ("Basis", "What is not marked as stated or guessed, the file itself shows." if with_basis else ""),
    ]
    return Section("The record", [Facts([item for item in items if item[1]])])


def _rows(rows: list[int]) -> str:
    if len(rows) > 4:
        return f"{len(rows):,} rows (the first is {rows[0]})"
    return f"row{'s' if len(rows) > 1 else ''} {', '.join(map(str, rows))}"


_PLACES_A_CHART = 30


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key) for key in value)
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in zip(keys, value.values(), strict=True)) + " }"
    text = json.dumps(value, ensure_ascii=False)
    return "".join(sign if sign.isprintable() else f"\\U{ord(sign):08x}" for sign in text)


def settling(result: ReadResult) -> Section:
    lines = [f"{key} = {_toml(value)}" for key, value in result.settled.items()]
    caption = "It takes the first reading of each question; check them." if result.history.questions else ""
    return Section("For the scenario", [Listing(caption, "\n".join(["[history]", *lines]), True)] if lines else [])


def groups(result: ReadResult) -> Section:
    rows = [
        [group["group"], f"{group['units']:,}", f"{group['failures']:,}", number(group["oldest"], 3)]
        for group in result.groups
    ]
    return Section("Groups", [Table(["Group", "Parts", "Failures", "Oldest"], rows)] if rows else [])


def timelines(result: ReadResult, most_charts: int = 12, rest: str = "; timeline.csv has all") -> Section:
    timeline, unit, blocks = result.timeline(), result.history.unit, list[Block]()
    if timeline is None:
        return Section("Timeline", [])
    label = "Date" if result.is_on_dates else "The vehicle's odometer or age" + (f" ({unit})" if unit else "")
    places = timeline.groupby(["vehicle", "position"], sort=False).ngroup()
    shown = places < _PLACES_A_CHART * most_charts
    caption = "A line is a life, and its mark says how it ended."
    for page, part in timeline[shown].groupby(places[shown] // _PLACES_A_CHART):
        height = 1.9 + 0.17 * places[part.index].nunique()
        blocks.append(Chart(f"timeline {page + 1}", caption, partial(timeline_chart, part, label), height))
    if not shown.all():
        blocks.append(Paragraph(f"These are {places[shown].nunique():,} of {places.nunique():,} places{rest}."))
    return Section("Timeline", blocks, in_terminal=False)


@document_for.register
def read_document(result: ReadResult) -> Document:
    history = result.history
    sections = [reading(history, with_basis=True), groups(result), settling(result), timelines(result)]
    return Document(history.reading.source, *opening(result), (), sections, questions=asked(history.questions))

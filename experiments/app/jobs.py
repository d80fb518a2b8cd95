"""What the workers do for the page. Each job runs in a folder of uploads, so messages name files as the user does."""

import base64
import json
import os
import tomllib
import zipfile
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import experiments
from analytic.errors import InputError
from experiments.advice.case import Case
from experiments.advice.pricing import text_of
from experiments.advice.today import todays_policy
from experiments.app.drafts import Draft, key_of, value_at
from experiments.app.prices_form import Known
from experiments.app.shown import Advised, Proved, Read, Shown
from experiments.app.terms import plain, plain_document
from experiments.app.uploads import EARLIER, SCENARIO, link
from experiments.inputs.scenario import Scenario, load_scenario
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.source import open_source
from experiments.records.glimpse import glimpse
from experiments.records.history import History
from experiments.records.reader import examine
from experiments.records.tables import Tables
from experiments.records.vocabulary import BLANK
from experiments.report.blocks import Chart, Document, Section, Table
from experiments.report.page import drawn
from experiments.report.result import document_of
from experiments.running import progress
from experiments.running.memory import remembered, remembering
from experiments.studies.plan.work_sections import came_true, since_figure
from experiments.studies.read.result import ReadResult
from experiments.studies.read.sections import groups, reading, timelines
from experiments.studies.run.glance import glance, preview
from experiments.studies.shared.from_record import PRICES, from_record, groups_of, reading_options, recorded_prices
from experiments.studies.shared.scenario_text import scenario_text

_files: dict[Hashable, Any] = {}
_records: dict[Hashable, Any] = {}
_fits: dict[Hashable, Any] = {}


def _options(draft: Draft) -> ReadingOptions:
    return ReadingOptions(**reading_options(draft.reading, value_at(draft.document, ("fit", "repair"))))


def _tables(draft: Draft) -> Tables:
    os.chdir(draft.folder)
    options = _options(draft)
    with remembering(_files, most=2), progress.task("Opening the file"):
        key = draft.folder, options.file, options.sheet, options.encoding
        return remembered(lambda: key, lambda: Tables(open_source(options.file or "", options)))


def _history(draft: Draft) -> History:
    tables = _tables(draft)
    with remembering(_records, most=4):
        return remembered(
            lambda: key_of([draft.folder, dict(_options(draft))]), lambda: examine(tables, _options(draft))
        )


def _scenario(draft: Draft, history: History | None) -> Scenario:
    if draft.is_whole or history is None:
        return load_scenario(draft.document)
    own = {
        key: {
            name: value_at(draft.document, ("groups", name, "objectives", "cost", key)) for name in groups_of(history)
        }
        for key in PRICES
    }
    prices = {key: {name: price for name, price in named.items() if price is not None} for key, named in own.items()}
    unpriced = replace(history, reading=replace(history.reading, prices=None))  # the form has taken those
    return from_record(unpriced, draft.document, prices)[0]


def read(draft: Draft) -> Read:
    shown = None
    try:
        history = _history(draft)
    except InputError as error:
        with suppress(InputError):
            shown = glimpse(_tables(draft), _options(draft), None)
        return Read(shown, error=str(error))
    prices, unused = history.reading.prices, history.reading.ignored_columns
    unused = [name for name in unused if not prices or name != prices.column]
    result = ReadResult(replace(history, reading=replace(history.reading, ignored_columns=unused)))
    document = replace(document_of(result), sections=[reading(result.history), groups(result)])
    shown = glimpse(_tables(draft), _options(draft), history)
    return Read(shown, plain_document(document), history.questions, _known(history))


def _known(history: History) -> Known:
    found, today, pace = history.reading.prices, "", None
    with suppress(InputError):  # neither depends on a price
        scenario = from_record(history, {}, dict.fromkeys(PRICES, 1.0))[0]
        pace, case = scenario.fleet.daily_usage if scenario.fleet else None, Case(scenario, history)
        if not history.has_groups and (policy := todays_policy(case)):
            today = text_of(case, policy)
    return Known(
        history.unit or "",
        history.wear.unit if history.wear else None,
        [name for name in groups_of(history) if name != BLANK],
        {key: recorded_prices(key, history) for key in PRICES},
        found.currency if found else "",
        found.column if found else "",
        today,
        pace,
    )


def _shown(document: Document) -> Shown:
    pictures = {chart.name: base64.b64encode(drawn(chart, ("svg",))["svg"]).decode() for chart in document.charts}
    sections = [
        Section(
            section.title, [replace(block, draw=str) if isinstance(block, Chart) else block for block in section.blocks]
        )
        for section in document.sections
    ]
    return Shown(plain_document(replace(document, sections=sections)), pictures)


def timeline(draft: Draft) -> Shown:
    section = timelines(ReadResult(_history(draft)), most_charts=2, rest="")
    return _shown(Document("", "", sections=[section]))


def advise(draft: Draft) -> Advised:
    """From the scenario as its file will give it, so that the command repeats it."""
    history = _history(draft) if draft.tables else None
    with remembering(_fits, most=3):
        fits = remembered(lambda: draft.reading_id, dict[Hashable, Any])
    text = scenario_text(_scenario(draft, history), history, Path(SCENARIO))
    with remembering(fits), progress.task("Choosing the rule"):
        return Advised(_shown(preview(load_scenario(tomllib.loads(text)), history)), text)


def prove(draft: Draft, scenario: str) -> Proved:
    """Runs what the commands on the last page would, in a folder like the one that the user will have."""
    home = Path(mkdtemp(dir=Path(draft.folder).parent))
    (folder := home / "work").mkdir()
    os.chdir(folder)
    given = {name: name for name in draft.files} | ({EARLIER: draft.earlier} if draft.earlier else {})
    for name, upload in given.items():
        link(Path(draft.folder, upload), folder / name)
    Path(SCENARIO).write_text(scenario, "utf-8")
    with progress.task("Testing the advice"):
        result = experiments.run(SCENARIO)
        result.save(home / "results")
    files = {name: home / "results" / name for name in ("report.html", "results.xlsx", "results.json")}
    # The folder is gone by the time that these are read, and the record is then looked for by its name.
    text = (
        files["results.json"]
        .read_text("utf-8")
        .replace(json.dumps(f"{Path.cwd()}{os.sep}", ensure_ascii=False)[1:-1], "")
    )
    files["results.json"].write_text(text, "utf-8")
    since = _since(home, files) if draft.earlier else None
    with zipfile.ZipFile(home / "wearout.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name in (SCENARIO, *given):
            archive.write(name)
        for name, path in files.items():
            archive.write(path, f"results/{name}")
    document, verdict = glance(result)
    paths = {name: str(path) for name, path in (files | {"wearout.zip": home / "wearout.zip"}).items()}
    return Proved(_shown(document), plain_document(Document("", "", sections=[verdict])), since, paths)


def _since(home: Path, files: dict[str, Path]) -> Document:
    try:
        with progress.task("Holding the earlier plan against the record"):
            plan = experiments.plan(SCENARIO, since=EARLIER)
            plan.save(home / "since")
    except InputError as error:
        return Document("", "", alarm=plain(str(error).replace(f" {EARLIER}", "")))
    files |= {"since.html": home / "since" / "report.html", "since.xlsx": home / "since" / "results.xlsx"}
    blocks = [
        replace(block, caption=block.caption.replace("results.xlsx", "since.xlsx"))
        if isinstance(block, Table)
        else block
        for block in came_true(plan).blocks
    ]
    notes = plan.since.notes if plan.since else []
    return plain_document(Document("", "", key_figures=since_figure(plan), sections=[Section("", blocks)], notes=notes))

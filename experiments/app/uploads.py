"""Dropped files, sorted into records, a scenario and earlier results. No path that one of them names is followed."""

import os
import re
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from analytic.errors import InputError
from experiments.app.drafts import Draft, with_value
from experiments.inputs.documents import read_document, require_format
from experiments.inputs.doubts import flattened
from experiments.inputs.scenario import load_scenario
from experiments.records.cells.grid import MOST_MEGABYTES
from experiments.records.questions import as_lists
from experiments.storage.files import safe_name
from experiments.studies.shared.from_record import is_record

MOST_FILES = 12
SCENARIO, EARLIER, RESULTS = "scenario.toml", "earlier-results.json", "results/results.json"
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


def uploaded(
    home: Path, files: Sequence[tuple[str, IO[bytes]]], before: Draft | None = None, is_newer: bool = False
) -> Draft:
    """Records, and at most one scenario and one file of earlier results. They add to the draft `before`.

    If it `is_newer`, the first record takes the place of the one so far.
    """
    if not files:
        raise InputError("no file was chosen")
    if len(files) + len(before.tables if before else ()) > MOST_FILES:
        raise InputError(f"at most {MOST_FILES} files can be used together")
    (folder := home / secrets.token_hex(8)).mkdir()
    try:
        for name in (*before.tables, *filter(None, [before.earlier])) if before else ():
            link(Path(before.folder if before else "") / name, folder / name)
        names = [_saved(folder, name, stream) for name, stream in files]
        return _sorted_out(replace(before or Draft(""), folder=str(folder)), _unpacked(folder, names), is_newer)
    except InputError as error:
        shutil.rmtree(folder)
        raise InputError(str(error).replace(f"{folder}{os.sep}", "")) from None


def link(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except OSError:  # the file system has no links
        shutil.copyfile(source, target)


def _base_name(path: object) -> str:
    return safe_name(re.split(r"[/\\]", str(path))[-1])


def _saved(folder: Path, given: str, stream: IO[bytes]) -> str:
    path, taken = Path(_base_name(given)), {path.name.casefold() for path in folder.iterdir()}
    names = (f"{path.stem}-{number}{path.suffix}" if number > 1 else path.name for number in range(1, MOST_FILES + 3))
    name = next(name for name in names if name.casefold() not in taken)
    with (folder / name).open("xb") as file:
        while piece := stream.read(2**20):
            if file.tell() + len(piece) > MOST_MEGABYTES * 1_000_000:
                raise InputError(f"{name} is larger than the limit of {MOST_MEGABYTES:,} MB; split or trim it")
            file.write(piece)
    return name


def _is_a_report(path: Path) -> bool:
    with suppress(KeyError, *_DAMAGED), zipfile.ZipFile(path) as book, book.open("docProps/core.xml") as about:
        return b"<dc:creator>wearout<" in about.read(10_000)
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 500, 0))
        return b"<footer>Written by wearout" in file.read()


def _unpacked(folder: Path, names: list[str]) -> list[str]:
    """The page's own zip gives its scenario and results. Its record counts only if no newer one comes with it."""
    for name in filter(lambda name: _is_a_report(folder / name), names):
        raise InputError(f"{name} is one of wearout's reports, not a record; drop the scenario and the record instead")
    for name in names:
        with suppress(*_DAMAGED), zipfile.ZipFile(folder / name) as archive:
            if {SCENARIO, RESULTS} <= set(members := archive.namelist()):
                others = [other for other in names if other != name]
                records = [member for member in members if "/" not in member and member not in (SCENARIO, EARLIER)]
                wanted = [SCENARIO, RESULTS] if others else [SCENARIO, *records[:MOST_FILES]]
                return others + [_saved(folder, member, archive.open(member)) for member in wanted]
    return names


def _sorted_out(draft: Draft, names: list[str], is_newer: bool) -> Draft:
    folder = Path(draft.folder)
    tables = [name for name in names if is_record(folder / name)]
    documents = {name: read_document(folder / name) for name in names if name not in tables}
    results = [name for name, document in documents.items() if isinstance(document.get("scenario"), dict)]
    scenarios = [name for name in documents if name not in results]
    if len(results) > 1 or len(scenarios) > 1:
        raise InputError("drop one scenario and one file of earlier results at most")
    draft = replace(draft, tables=(*draft.tables, *tables), earlier=next(iter(results), draft.earlier))
    if scenarios:
        return _with_scenario(draft, scenarios[0], documents[scenarios[0]])
    if results and not draft.is_priced:
        require_format(documents[results[0]].get("format"))
        return _with_scenario(draft, results[0], documents[results[0]]["scenario"])
    uses = {name: draft.use_of(name) for name in draft.tables} | dict.fromkeys(tables, "join")
    if tables and (is_newer or "file" not in draft.reading):  # its columns and sheets are taken to be the same
        uses |= {draft.reading.get("file", ""): "", tables[0]: "file"}
        draft = draft.reading_with(file=tables[0])
        if draft.document.get("name") in draft.tables:
            draft = draft.having({**draft.document, "name": tables[0]})
    return draft.using(uses) if tables else draft


def _with_scenario(draft: Draft, name: str, document: Mapping[str, Any]) -> Draft:
    """Each file that it names stands for an upload: the one of that name, or else the next that is left."""
    try:
        scenario = load_scenario(document)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    options, left = scenario.history, list(draft.tables)
    wanted = [("file", options.file or ""), *(("join", path) for path in options.join)]
    if options.failure_list:
        wanted.append(("failure_list", options.failure_list))
    uses = {}
    for key, path in sorted(wanted, key=lambda pair: _base_name(pair[1]) not in draft.tables):
        if left:
            uses[left.pop(left.index(_base_name(path)) if _base_name(path) in left else 0)] = key
        elif path or scenario.lifetime is None:
            what = _base_name(path) if path else "a record"
            raise InputError(f"{name} needs {what}. Drop that file, or a newer export, together with it")
    reading = as_lists(options.model_dump(exclude_defaults=True, exclude={"file", "join", "failure_list"}))
    if record := next((table for table, key in uses.items() if key == "file"), None):
        reading["file"] = record
    document = with_value(with_value(document, ("history",), reading), ("plan", "since"), None)
    document = with_value(document, ("doubt",), flattened(document.get("doubt", {})))
    if record and options.file and scenario.name == Path(options.file).name:
        document = {**document, "name": record}
    draft = replace(draft, document=document, is_whole=True, is_priced=True, earlier=draft.earlier if record else "")
    return draft.using(uses) if record else draft

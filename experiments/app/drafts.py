"""What the user has given so far. A draft never changes, so each address always shows the same thing."""

import hashlib
import json
import os
import re
import secrets
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

from analytic.errors import InputError
from experiments.inputs.documents import read_document, require_format
from experiments.inputs.doubts import flattened
from experiments.inputs.scenario import load_scenario
from experiments.inputs.settings import ReadingOptions
from experiments.records.cells.grid import MOST_MEGABYTES
from experiments.records.questions import as_lists
from experiments.storage.files import safe_name
from experiments.studies.shared.from_record import is_record

MOST_FILES = 12
USES = {"file": "The record", "join": "Joined to the record", "failure_list": "A list of its failures", "": "Not used"}


@dataclass(frozen=True)
class Draft:
    """`document` holds a scenario's tables, and names no file but the `tables` in `folder`.

    is_whole: it came as a scenario, so no fleet is taken from the record. earlier: the name of earlier results.
    """

    folder: str
    tables: tuple[str, ...] = ()
    document: Mapping[str, Any] = field(default_factory=dict)
    is_whole: bool = False
    is_priced: bool = False
    earlier: str = ""

    @property
    def id(self) -> str:
        return key_of(vars(self))

    @property
    def reading(self) -> Mapping[str, Any]:
        found: Mapping[str, Any] = self.document.get("history", {})
        return found

    @property
    def reading_id(self) -> str:
        return key_of(
            [self.folder, self.reading, self.document.get("fit", {}).get("repair"), self.document.get("unit")]
        )

    @property
    def files(self) -> list[str]:
        """Those that the scenario names."""
        return [name for name in self.tables if self.use_of(name)]

    def use_of(self, name: str) -> str:
        named = {key: self.reading.get(key) for key in USES}
        return next((key for key, own in named.items() if name in (own if isinstance(own, list) else [own])), "")

    def having(self, document: Mapping[str, Any]) -> "Draft":
        """Other groups need other prices."""
        options = ReadingOptions(**document.get("history", {}))
        for name in filter(None, (options.file, options.failure_list, *options.join)):
            if name not in self.tables:
                raise InputError(f"{name} was not uploaded, and only uploads are read")
        changed = replace(self, document=document)
        if all(changed.reading.get(key) == self.reading.get(key) for key in ("by", "parts")):
            return changed
        doubt = {key: limits for key, limits in document.get("doubt", {}).items() if not key.startswith("groups.")}
        document = with_value(with_value(document, ("groups",), None), ("doubt",), doubt)
        return replace(self, document=document, is_priced=False)

    def reading_with(self, **options: Any) -> "Draft":
        document = self.document
        for key, value in options.items():
            document = with_value(document, ("history", key), value)
        return self.having(document)

    def answered(self, answers: Sequence[Mapping[str, Any]]) -> "Draft":
        options = ReadingOptions(**self.reading)
        for answer in answers:
            options = options.with_answer(answer)
        return self.having({**self.document, "history": as_lists(options.model_dump(exclude_defaults=True))})

    def using(self, uses: Mapping[str, str]) -> "Draft":
        """With a key of USES for each table."""
        named = {key: [name for name in self.tables if uses.get(name, "") == key] for key in USES}
        if len(named["file"]) != 1 or len(named["failure_list"]) > 1:
            raise InputError("choose one file as the record, and at most one as the list of its failures")
        same = self if named["file"] == [self.reading.get("file")] else self.reading_with(sheet=None, columns=None)
        failures = next(iter(named["failure_list"]), None)
        return same.reading_with(file=named["file"][0], join=named["join"], failure_list=failures)


def key_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:16]


def value_at(document: Mapping[str, Any], path: Sequence[str]) -> Any:
    node: Any = document
    for step in path:
        node = node.get(step) if isinstance(node, Mapping) else None
    return node


def with_value(document: Mapping[str, Any], path: Sequence[str], value: Any) -> dict[str, Any]:
    """A copy. An empty value removes its key, and any table that this leaves empty."""
    if len(path) > 1:
        value = with_value(document.get(path[0], {}), path[1:], value)
    if value is None or value in ("", [], {}):
        return {key: own for key, own in document.items() if key != path[0]}
    return {**document, path[0]: value}


def uploaded(home: Path, files: Sequence[tuple[str, IO[bytes]]], before: Draft | None = None) -> Draft:
    """Records, and at most one scenario and one file of earlier results. They add to the draft `before`."""
    if not files:
        raise InputError("no file was chosen")
    if len(files) + len(before.tables if before else ()) > MOST_FILES:
        raise InputError(f"at most {MOST_FILES} files can be used together")
    (folder := home / secrets.token_hex(8)).mkdir()
    try:
        for name in (*before.tables, *filter(None, [before.earlier])) if before else ():
            link(Path(before.folder if before else "") / name, folder / name)
        names = [_saved(folder, name, stream) for name, stream in files]
        return _sorted_out(replace(before or Draft(""), folder=str(folder)), names)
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
        shutil.copyfileobj(stream, file)
        if file.tell() > MOST_MEGABYTES * 1_000_000:
            raise InputError(f"{name} is larger than the limit of {MOST_MEGABYTES:,} MB; split or trim it")
    return name


def _sorted_out(draft: Draft, names: list[str]) -> Draft:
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
    if tables and "file" not in draft.reading:
        uses[tables[0]] = "file"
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

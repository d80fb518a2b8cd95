"""What the user has given so far. A draft never changes, so each address always shows the same thing."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from analytic.errors import InputError
from experiments.inputs.settings import ReadingOptions
from experiments.records.questions import as_lists

USES = {"file": "The record", "join": "Joined to the record", "failure_list": "A list of its failures", "": "Not used"}


@dataclass(frozen=True)
class Draft:
    """`document` holds a scenario's tables, and names no file but the `tables` in `folder`.

    is_whole: it came as a scenario, so no fleet is taken from the record. earlier: the name of earlier results.
    from_file: the record's own prices when the user last saw them. aside: the prices of the groups of other columns.
    """

    folder: str
    tables: tuple[str, ...] = ()
    document: Mapping[str, Any] = field(default_factory=dict)
    is_whole: bool = False
    is_priced: bool = False
    earlier: str = ""
    from_file: Mapping[str, Any] = field(default_factory=dict)
    aside: Mapping[str, Any] = field(default_factory=dict)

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
        old, new = (str(draft.reading.get("by", "")).casefold() for draft in (self, changed))
        if old == new and changed.reading.get("parts") == self.reading.get("parts"):
            return changed
        doubt = document.get("doubt", {})
        own = {key: limits for key, limits in doubt.items() if key.startswith("groups.")}
        aside = {**self.aside, old: [document.get("groups"), own, self.from_file.get("groups")]}
        groups, limits, recorded = aside[new] if new != old and new in aside else (None, {}, None)
        doubt = {key: doubt[key] for key in doubt if key not in own} | limits
        document = with_value(with_value(document, ("groups",), groups), ("doubt",), doubt)
        from_file = with_value(self.from_file, ("groups",), recorded)
        return replace(self, document=document, is_priced=False, from_file=from_file, aside=aside)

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

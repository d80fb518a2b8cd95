"""The files behind an earlier results.json: where they are now, and whether they have changed."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any


def recorded_files(results: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """By their keys in [history]: each one's `sha256`, and its `path` if that was stored."""
    history = results.get("history")
    if not isinstance(history, dict):
        return {}
    files = history.get("files") or {"file": {"sha256": history.get("sha256")}}
    return {
        key: {name: value for name, value in entry.items() if isinstance(value, str)}
        for key, entry in (files.items() if isinstance(files, dict) else ())
        if isinstance(entry, dict) and isinstance(entry.get("sha256"), str)
    }


def find_again(name: str, recorded: Mapping[str, str], results: Path) -> str:
    """The name was relative to wherever the run began, which is usually a folder above its results.

    A file with the recorded checksum comes first, then the likeliest that exists, and else the name as it is.
    """
    places = [Path(recorded.get("path", name)), *(folder / name for folder in results.absolute().parents)]
    places += [Path(name), results.parent / Path(name).name]
    found = {place: digest for place in dict.fromkeys(places) if (digest := _digest(place))}
    best = min(found, key=lambda place: found[place] != recorded.get("sha256"), default=None)
    return name if best is None or (Path(name) in found and best.samefile(name)) else str(best)


def _digest(path: Path) -> str | None:
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None

"""Writing files: atomically, and never over one that wearout did not write."""

import hashlib
import json
import os
import secrets
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from analytic.errors import InputError

MANIFEST = ".wearout.json"


def write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def require_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} already exists, and wearout will not overwrite it; choose another name")
    require_folder(path.parent)


def write_new(path: Path, content: bytes) -> None:
    require_new(path)
    write_atomically(path, content)


def require_folder(folder: Path) -> None:
    """Checks that the folder exists or can be made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder; choose another place to write")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} cannot be written to; choose another place to write")


class ResultFolder:
    """A folder with a manifest of the checksums of what wearout wrote there.

    A file is replaced only while it still has such a checksum, so one that the user edited is safe too.
    """

    def __init__(self, folder: Path) -> None:
        require_folder(folder)
        self._folder = folder
        self._files: dict[str, dict[str, Any]] = {}
        if os.path.lexists(folder / MANIFEST):
            try:
                manifest = json.loads((folder / MANIFEST).read_bytes())
                files = {name: {**entry, "sha256": list(entry["sha256"])} for name, entry in manifest["files"].items()}
            except (OSError, ValueError, KeyError, TypeError, AttributeError):
                manifest, files = {}, {}
            if manifest.get("format") != 1:
                raise InputError(f"{folder / MANIFEST} is damaged or from a newer release; choose another folder")
            self._files = files

    def require_writable(self, names: Iterable[str]) -> None:
        for name in names:
            if os.path.lexists(self._folder / name) and not self._is_ours(name):
                cause = "was changed after wearout wrote it" if name in self._files else "was not written by wearout"
                raise InputError(
                    f"{self._folder / name} {cause}, so it is left alone; move it, or choose another --out"
                )

    def write(
        self, files: Mapping[str, bytes], command: str, inputs: Iterable[Path] = (), lasting: Collection[str] = ()
    ) -> None:
        """Also removes what an earlier run wrote and this one does not, lest it mislead, but never `inputs`,
        nor what that run called `lasting`."""
        self.require_writable(files)
        kept = {path.resolve() for path in inputs}
        stale = [name for name in self._files if name not in files and (self._folder / name).resolve() not in kept]
        stale = [name for name in stale if not self._files[name].get("lasting")]
        fresh: dict[str, dict[str, Any]] = {
            name: {"command": command, "sha256": [_digest(content)]} | ({"lasting": True} if name in lasting else {})
            for name, content in files.items()
        }
        # Until every file is in place, both its old and its new content count as wearout's.
        for name, entry in fresh.items():
            known = self._files.get(name, {}).get("sha256", [])
            self._files[name] = {**entry, "sha256": [*known, *entry["sha256"]]}
        self._save_manifest()
        for name, content in files.items():
            write_atomically(self._folder / name, content)
        for name in stale:
            if self._is_ours(name):
                (self._folder / name).unlink()
            del self._files[name]
        with suppress(OSError):  # it is not empty
            (self._folder / "figures").rmdir()
        self._files |= fresh
        self._save_manifest()

    def _is_ours(self, name: str) -> bool:
        path = self._folder / name
        if path.is_symlink() or not path.is_file() or not path.resolve().is_relative_to(self._folder.resolve()):
            return False
        return _digest(path.read_bytes()) in self._files.get(name, {}).get("sha256", [])

    def _save_manifest(self) -> None:
        write_atomically(self._folder / MANIFEST, json.dumps({"format": 1, "files": self._files}, indent=1).encode())


def require_result_folder(folder: Path) -> None:
    """Before long work: can the results be written there?"""
    ResultFolder(folder).require_writable(["report.html", "results.json", "results.xlsx"])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

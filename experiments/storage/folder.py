"""A folder of results: saved whole or not at all, by one run at a time, and never over the user's files."""

import errno
import hashlib
import json
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from analytic.errors import InputError
from experiments.storage.files import clear_temporaries, require_folder, staged, write_atomically

MANIFEST = ".wearout.json"


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Waits for any other run to finish its saving. Neither kind of lock leaves a file behind."""
    if os.name == "nt":
        from filelock import FileLock

        with FileLock(folder / ".wearout.lock"):
            yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network drives have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


class ResultFolder:
    """A folder with a manifest of the checksums of what wearout wrote there.

    A file is replaced only while it still has such a checksum, so one that the user edited is safe too.
    """

    def __init__(self, folder: Path) -> None:
        require_folder(folder)
        self._folder = folder
        self._files = self._listed()

    def _listed(self) -> dict[str, dict[str, Any]]:
        if not os.path.lexists(self._folder / MANIFEST):
            return {}
        try:
            manifest = json.loads((self._folder / MANIFEST).read_bytes())
            files = {name: {**entry, "sha256": list(entry["sha256"])} for name, entry in manifest["files"].items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            manifest, files = {}, {}
        if manifest.get("format") != 1:
            raise InputError(f"{self._folder / MANIFEST} is damaged or from a newer release; choose another folder")
        return files

    @contextmanager
    def _held(self) -> Iterator[None]:
        try:
            with _alone_in(self._folder):
                self._files = self._listed()
                yield
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EPERM, errno.EBUSY) or not error.filename:
                raise
            raise InputError(
                f"{error.filename} cannot be replaced, so nothing was saved. If it is open in Excel or another "
                "program, close it and run this again; or choose another --out"
            ) from None

    def require_writable(self, names: Iterable[str]) -> None:
        """Also that none of the earlier results is open in a program that locks it."""
        if self._folder.is_dir():
            with self._held():
                self._require_ours(names)

    def _require_ours(self, names: Iterable[str]) -> None:
        for name in names:
            if os.path.lexists(self._folder / name) and not self._is_ours(name):
                cause = "was changed after wearout wrote it" if name in self._files else "was not written by wearout"
                raise InputError(
                    f"{self._folder / name} {cause}, so it is left alone; move it, or choose another --out"
                )
        for name, entry in self._files.items():
            if not entry.get("lasting") and self._is_ours(name):
                (self._folder / name).open("r+b").close()

    def write(
        self, files: Mapping[str, bytes], command: str, inputs: Iterable[Path] = (), lasting: Collection[str] = ()
    ) -> None:
        """Also removes what an earlier run wrote and this one does not, lest it mislead, but never `inputs`,
        nor what that run called `lasting`."""
        self._folder.mkdir(parents=True, exist_ok=True)
        with self._held():
            self._require_ours(files)
            self._clear_temporaries({MANIFEST, *files, *self._files})
            kept, before = {path.resolve() for path in inputs}, dict(self._files)
            stale = [name for name in before if name not in files and (self._folder / name).resolve() not in kept]
            stale = [name for name in stale if not before[name].get("lasting")]
            fresh: dict[str, dict[str, Any]] = {
                name: {"command": command, "sha256": [_digest(content)]}
                | ({"lasting": True} if name in lasting else {})
                for name, content in files.items()
            }
            # Until every file is in place, both its old and its new content count as wearout's.
            for name, entry in fresh.items():
                self._files[name] = {**entry, "sha256": [*before.get(name, {}).get("sha256", []), *entry["sha256"]]}
            self._save_manifest()
            self._change_all({**files, **dict.fromkeys(filter(self._is_ours, stale))})
            with suppress(OSError):  # it is not empty
                (self._folder / "figures").rmdir()
            self._files = {name: entry for name, entry in before.items() if name not in stale} | fresh
            self._save_manifest()

    def _clear_temporaries(self, names: set[str]) -> None:
        paths = {self._folder / name for name in names}
        for folder in {path.parent for path in paths}:
            if folder.resolve().is_relative_to(self._folder.resolve()):
                clear_temporaries(folder, {path.name for path in paths if path.parent == folder}.__contains__)

    def _change_all(self, contents: Mapping[str, bytes | None]) -> None:
        """None removes a file. All are written before the first is put in place, so that only a kill within that
        instant can mix two runs. If one cannot be changed, those before it are changed back."""
        with ExitStack() as stack:
            paths = {self._folder / name: content for name, content in contents.items()}
            before = {path: path.read_bytes() if path.exists() else None for path in paths}
            changes = {
                path: path.unlink if content is None else stack.enter_context(staged(path, content))
                for path, content in paths.items()
            }
            begun = []
            try:
                for path, change in changes.items():
                    begun.append(path)
                    change()
            except BaseException:
                for path in begun:
                    with suppress(OSError):
                        _change(path, before[path])
                raise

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


def _change(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink(missing_ok=True)
    else:
        write_atomically(path, content)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

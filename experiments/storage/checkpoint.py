"""Finished batches on disk, so that an interrupted study goes on where it stopped."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from filelock import FileLock, Timeout

from analytic.errors import InputError
from experiments.storage.files import clear_temporaries, require_folder, write_atomically

FORMAT = 1
METHOD = 3
"""Raised when a correction changes what some studies compute. A study.json without it has method 1."""


class Checkpoint:
    """A folder with `study.json`, which says what is being computed, and a JSON file for each batch.

    `has_own_code` says that the study runs code of the user's, which can change where no description shows it.
    Methods before `revised_in` computed something else for this study. Their batches are left as they are, and the
    work is done again in a folder beside them.
    A study that is refused takes back whatever it wrote.
    """

    def __init__(self, folder: Path, study: dict[str, Any], has_own_code: bool = False, revised_in: int = 1) -> None:
        require_folder(folder)
        self.is_redone = _method_in(folder) < revised_in
        folder = folder / f"method-{revised_in}" if self.is_redone else folder
        self.folder, self._study, self.has_own_code = folder, json.loads(json.dumps(study)), has_own_code
        self._lock, self._manifest = FileLock(folder / "lock", timeout=0), folder / "study.json"
        self._written: list[Path] = []
        self._new_folders: list[Path] = []
        self.rechecked: set[Any] = set()
        """The kinds of batch of which one has been computed again."""

    def require_usable(self, so_far: bool = False) -> None:
        """Writes nothing. With `so_far`, the study's lists may yet grow."""
        if self._manifest.exists():
            self._require_same(so_far)
            if (self.folder / "lock").exists():
                self._acquire()
                self._lock.release()
        elif self.folder.exists() and any(
            path.suffix != ".tmp" and (path.name != "lock" or path.stat().st_size) for path in self.folder.iterdir()
        ):
            raise InputError(f"{self.folder} holds files that are not a wearout checkpoint; choose another folder")

    def __enter__(self) -> Self:
        self.require_usable()
        new_folders = [path for path in (self.folder, *self.folder.parents) if not path.exists()]
        self.folder.mkdir(parents=True, exist_ok=True)
        self._acquire()
        clear_temporaries(self.folder, lambda name: name == "study.json" or name.startswith("batch-"))
        try:
            if self._manifest.exists():  # a rival may have written it since the first look
                self._require_same()
            else:
                document = {"format": FORMAT, "method": METHOD, "study": self._study}
                write_atomically(self._manifest, json.dumps(document, indent=1).encode())
                self._written, self._new_folders = [self._manifest], new_folders
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        for path in self._written if isinstance(error, InputError) else ():
            path.unlink(missing_ok=True)
        self._lock.release()
        if not self._manifest.exists():
            (self.folder / "lock").unlink(missing_ok=True)
            with suppress(OSError):  # something else has been put there
                for folder in self._new_folders:
                    folder.rmdir()

    def _acquire(self) -> None:
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(f"another run is using {self.folder}; wait for it, or choose another folder") from None

    def load(self, key: str) -> Any:
        """None if the batch is missing or damaged, in which case it is computed again."""
        try:
            stored = json.loads(self._path(key).read_bytes())
            intact = stored["format"] == FORMAT and stored["sha256"] == _digest(key, stored["result"])
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return stored["result"] if intact else None

    def save(self, key: str, result: Any) -> None:
        document = {"format": FORMAT, "sha256": _digest(key, result), "result": result}
        write_atomically(self._path(key), json.dumps(document, allow_nan=False).encode())
        self._written.append(self._path(key))

    def changed(self, what: str) -> InputError:
        return InputError(
            f"{self.folder} holds a different study ({what}), and the two cannot be mixed; "
            "undo the change to resume it, or choose another folder"
        )

    def _path(self, key: str) -> Path:
        return self.folder / f"batch-{key}.json"

    def _require_same(self, so_far: bool = False) -> None:
        try:
            stored = json.loads(self._manifest.read_bytes())
            version, study = stored["format"], dict(stored["study"])
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            raise InputError(f"{self._manifest} is not a wearout checkpoint; choose another folder") from None
        if version != FORMAT:
            raise InputError(
                f"{self._manifest} has format {version!r}, and this release reads {FORMAT}; upgrade wearout"
            )
        differing = []
        for key in {**study, **self._study}:
            old, new = study.get(key), self._study.get(key)
            old = old[: len(new)] if so_far and isinstance(old, list) and isinstance(new, list) else old
            # Batches hold their numbers by place, so the order of inputs, objectives and modes is part of a study.
            if old != new or _orders(old) != _orders(new):
                differing.append(key if old != new else f"the order of {key}")
        if differing:
            raise self.changed(f"changed: {', '.join(differing)}")


def _method_in(folder: Path) -> int:
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        stored = json.loads((folder / "study.json").read_bytes())
        if stored["format"] == FORMAT:
            return int(stored.get("method", 1))
    return METHOD


def _orders(value: Any) -> list[list[str]]:
    """The keys of each table that is a list of named things, as opposed to the settings of one thing."""
    if not isinstance(value, dict):
        return [order for item in value for order in _orders(item)] if isinstance(value, list) else []
    own = [list(value)] if all(isinstance(item, dict | list | str) for item in value.values()) else []
    return own + [order for key in sorted(value) for order in _orders(value[key])]


def _digest(key: str, result: Any) -> str:
    return hashlib.sha256(json.dumps([key, result]).encode()).hexdigest()

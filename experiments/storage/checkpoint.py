"""Finished batches on disk, so that an interrupted study goes on where it stopped."""

import hashlib
import json
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from filelock import FileLock, Timeout

from analytic.errors import InputError
from experiments.storage.files import require_folder, write_atomically

FORMAT = 1


class Checkpoint:
    """A folder with `study.json`, which says what is being computed, and a JSON file for each batch."""

    def __init__(self, folder: Path, study: dict[str, Any]) -> None:
        require_folder(folder)
        self.folder, self._study = folder, json.loads(json.dumps(study))
        self._lock = FileLock(folder / "lock", timeout=0)
        self.reused = 0

    def __enter__(self) -> Self:
        manifest = self.folder / "study.json"
        self.folder.mkdir(parents=True, exist_ok=True)
        strangers = [
            path
            for path in self.folder.iterdir()
            if path.suffix != ".tmp" and (path.name != "lock" or path.stat().st_size)
        ]
        if strangers and not manifest.exists():
            raise InputError(f"{self.folder} holds files that are not a wearout checkpoint; choose another folder")
        if manifest.exists():
            self._require_same(manifest)
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(f"another run is using {self.folder}; wait for it, or choose another folder") from None
        try:
            if manifest.exists():  # a rival may have written it since the first look
                self._require_same(manifest)
            else:
                write_atomically(manifest, json.dumps({"format": FORMAT, "study": self._study}, indent=1).encode())
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._lock.release()

    def load(self, key: str) -> Any:
        """None if the batch is missing or damaged, in which case it is computed again."""
        try:
            stored = json.loads(self._path(key).read_bytes())
            intact = stored["format"] == FORMAT and stored["sha256"] == _digest(key, stored["result"])
        except (OSError, ValueError, KeyError, TypeError):
            return None
        self.reused += intact
        return stored["result"] if intact else None

    def save(self, key: str, result: Any) -> None:
        document = {"format": FORMAT, "sha256": _digest(key, result), "result": result}
        write_atomically(self._path(key), json.dumps(document, allow_nan=False).encode())

    def changed(self, what: str) -> InputError:
        return InputError(
            f"{self.folder} holds a different study ({what}), and the two cannot be mixed; "
            "undo the change to resume it, or choose another folder"
        )

    def _path(self, key: str) -> Path:
        return self.folder / f"batch-{key}.json"

    def _require_same(self, manifest: Path) -> None:
        try:
            stored = json.loads(manifest.read_bytes())
            version, study = stored["format"], dict(stored["study"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{manifest} is not a wearout checkpoint; choose another folder") from None
        if version != FORMAT:
            raise InputError(f"{manifest} has format {version!r}, and this release reads {FORMAT}; upgrade wearout")
        if differing := [key for key in {**study, **self._study} if study.get(key) != self._study.get(key)]:
            raise self.changed(f"changed: {', '.join(differing)}")


def _digest(key: str, result: Any) -> str:
    return hashlib.sha256(json.dumps([key, result]).encode()).hexdigest()

"""Writing one file: atomically, and never over one that exists."""

import os
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from analytic.errors import InputError

_LONGEST = 80


def safe_name(name: str) -> str:
    """As a file may be called on any system. A long one loses its middle, since names often differ at their ends."""
    name = (
        re.sub(r'[<>:"/\\|?*\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]', "_", name).strip(". ")
        or "file"
    )
    if len(name) > _LONGEST or len(name.encode()) > 2 * _LONGEST:
        half = _LONGEST // (2 if name.isascii() else 4) - 1
        name = f"{name[:half]}~{name[-half:]}"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", name) else name


@contextmanager
def staged(path: Path, content: bytes) -> Iterator[Callable[[], None]]:
    """Writes the content beside the file, and yields the call that puts it in place at once."""
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")

    def put_in_place() -> None:
        with _about(path):
            temporary.replace(path)

    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _about(path), temporary.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield put_in_place
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def write_atomically(path: Path, content: bytes) -> None:
    with staged(path, content) as put_in_place:
        put_in_place()


def clear_temporaries(folder: Path, is_ours: Callable[[str], object]) -> None:
    """Those that a killed run left. `is_ours` takes the name of the file that each was to become."""
    for path in folder.glob(".*.tmp"):
        if (found := re.fullmatch(r"\.(.+)\.[0-9a-f]{8}\.tmp", path.name)) and is_ours(found[1]):
            with suppress(OSError):
                path.unlink()


def require_new(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} already exists, and wearout will not overwrite it; choose another name")
    require_folder(path.parent)


def write_new(path: Path, content: bytes) -> None:
    require_new(path)
    clear_temporaries(path.parent, path.name.__eq__)
    write_atomically(path, content)


def require_folder(folder: Path) -> None:
    """Checks that the folder exists or can be made."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder; choose another place to write")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} cannot be written to; choose another place to write")

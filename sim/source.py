"""What code this is, so that nothing that was compiled or computed by other code is taken for its work."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from importlib import resources
from importlib.resources.abc import Traversable
from typing import TypeVar

from analytic.errors import InputError

T = TypeVar("T")
PACKAGES = ("analytic", "sim", "experiments")


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir() and entry.name.isidentifier():
            yield from _sources(entry)
        elif entry.name.endswith(".py") and entry.name[:-3].isidentifier():
            yield entry.name.encode() + b"\0" + entry.read_bytes().replace(b"\r\n", b"\n")


@cache
def digest(packages: tuple[str, ...] = PACKAGES) -> str:
    """It is kept, so that a process which outlives an upgrade still tells what it loaded."""
    sources = (source for package in packages for source in _sources(resources.files(package)))
    return hashlib.sha256(b"\0".join(sources)).hexdigest()[:16]


def if_same(wanted: str, call: Callable[[], T]) -> T:
    """For a worker that joins a cluster after the others were checked."""
    if digest() != wanted:
        raise InputError("a worker has other code than this wearout; install the same on each, and restart them")
    return call()

"""Bytes of a user's file, as text."""

import codecs
import re
from pathlib import Path

from analytic.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, most_megabytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > most_megabytes * 1_000_000
            data = b"" if too_large else file.read(most_megabytes * 1_000_000 + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    if too_large or len(data) > most_megabytes * 1_000_000:
        raise InputError(f"{path}: the file is larger than the limit of {most_megabytes:,} MB; split or trim it")
    return data


def unicode_encoding(data: bytes) -> str | None:
    """The Unicode encoding that the bytes show, or None for a legacy code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def guess_code_page(data: bytes) -> str:
    """Short files fit many code pages equally well, so the commonest one wins a near tie."""
    from charset_normalizer import from_bytes

    first = next(re.finditer(rb"[\x80-\xff]", data)).start()
    start = max(first - 1_000, 0)  # all the code pages agree on what comes before
    matches = from_bytes(data[start : start + 1_000_000], cp_exclusion=["utf_16", "utf_16_le", "utf_16_be", "utf_32"])
    best = matches.best()
    if best is None or any(
        "cp1252" in each.could_be_from_charset and each.chaos <= best.chaos + 0.1 for each in matches
    ):
        return "cp1252"
    return best.encoding


def decode(data: bytes, encoding: str, place: object) -> str:
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; use a name such as utf-8 or cp1252") from None
    except UnicodeError:
        raise InputError(f"{place}: not {encoding} text; save it as UTF-8, or name its --encoding") from None
    if "\0" in text:
        raise InputError(f"{place}: this is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a")

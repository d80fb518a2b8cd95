"""Bytes of a user's file, as text."""

import codecs
import re
from pathlib import Path

from analytic.errors import InputError

BACKSLASHES = "Between double quotes a backslash begins an escape; write the path with / or with each backslash doubled"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Not beside another byte above 127, as it would be inside a word of a Cyrillic or Greek code page.
_UTF8_RUN = re.compile(rb"(?<![\x80-\xff])((?:[\xc2-\xdf][\x80-\xbf]|[\xe1-\xec\xef][\x80-\xbf]{2})+)(?![\x80-\xff])")


def read_bytes(path: Path, most_megabytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            size, most = path.stat().st_size, most_megabytes * 1_000_000
            # A pipe states no size, and a bounded read sets aside memory for the whole bound.
            data = b"" if size > most else file.read(-1 if size else most + 1)
    except OSError as error:
        if re.search(r"[\b\t\n\f\r]", str(path)):  # what is left of "data\tires.csv"
            raise InputError(f"{str(path)!r} cannot be read. {BACKSLASHES}") from None
        remedy = "write the path with / in place of each backslash" if "\\" in path.name else "check the path"
        raise InputError(f"{path}: cannot be read ({error.strerror}); {remedy}") from None
    if max(size, len(data)) > most:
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


def text_of(data: bytes, encoding: str | None, place: object) -> tuple[str, tuple[str, ...]]:
    """The text, with a note if its encoding had to be guessed."""
    if encoding := encoding or unicode_encoding(data):
        return decode(data, encoding, place), ()
    remedy = "if names look wrong, give --encoding."
    pieces = _UTF8_RUN.split(data) if re.search(rb"[\xc2-\xef][\x80-\xbf]", data) else [data]
    rest = b"".join(pieces[::2])
    # A letter that is written both ways tells more than any guess.
    legacy = {piece.decode().encode("cp1252", "ignore") for piece in set(pieces[1::2])}
    is_western = legacy and not legacy.isdisjoint(re.findall(rb"[\x80-\xff]+", rest))
    encoding = "cp1252" if is_western else _guess_code_page(rest)
    # In a code page of two bytes a sign, many signs are valid UTF-8 by chance.
    if len(pieces) > 1 and len(bytes(range(128, 256)).decode(encoding, "replace")) == 128:
        pieces[::2] = [piece.decode(encoding, "replace").encode() for piece in pieces[::2]]
        return decode(b"".join(pieces), "utf-8", place), (f"The file mixes UTF-8 and {encoding}; {remedy}",)
    return decode(data, encoding, place), (f"The file is not Unicode and was read as {encoding}; {remedy}",)


def _guess_code_page(data: bytes) -> str:
    """Short files fit many code pages equally well, so the commonest one wins a near tie."""
    from charset_normalizer import from_bytes

    first = next(re.finditer(rb"[\x80-\xff]", data)).start()
    start = max(first - 1_000, 0)  # all the code pages agree on what comes before
    matches = from_bytes(data[start : start + 1_000_000], cp_exclusion=["utf_16", "utf_16_le", "utf_16_be", "utf_32"])
    best = matches.best()
    if best is None or any(
        "cp1252" in match.could_be_from_charset and match.chaos <= best.chaos + 0.1 for match in matches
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
        if len(re.findall(r"[\0-\x08]+", text[:2000])) > 5:
            raise InputError(f"{place}: this is not a text file; save it as UTF-8 text, or a table as .xlsx")
        line = len(re.findall(r"\r\n?|\n", text[: text.index("\0")])) + 1
        raise InputError(f"{place}, line {line}: it holds a NUL character, which no text has; remove it")
    return text.lstrip("\ufeff").rstrip("\x1a")

"""Zip and gzip, which are measured before they are unpacked. An .xlsx or .ods is a zip too."""

import copy
import gzip
import io
import zipfile
from pathlib import PurePosixPath

from analytic.errors import InputError
from experiments.records.cells.grid import HEADER_ROWS, MOST_MEGABYTES, require_size

ZIP_MARK, GZIP_MARK = b"PK\x03\x04", b"\x1f\x8b"
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".xml", ".htm", ".html", ".xls", ".xlsx", ".xlsm", ".ods")
_MOST_RATIO = 100
_ALWAYS_ALLOWED = 100_000_000
_CHUNK = 2**18


class _Meter:
    """Counts what comes out of packed bytes and keeps none of it, since the sizes that a file states may be false."""

    def __init__(self, source: str, data: bytes) -> None:
        self.source, self.packed, self._size = source, io.BytesIO(data), 0

    def measure(self, stream: io.BufferedIOBase, row_end: bytes, most_megabytes: int) -> None:
        rows = 0
        while chunk := stream.read(_CHUNK):
            self._size += len(chunk)
            rows += chunk.count(row_end)
            require_size(self.source, rows - HEADER_ROWS, 1)
            allowed = min(max(_ALWAYS_ALLOWED, _MOST_RATIO * self.packed.tell()), most_megabytes * 1_000_000)
            if self._size > allowed:
                raise InputError(
                    f"{self.source}: it unpacks to over {allowed // 1_000_000:,} MB, the limit for a file of its size; "
                    "give the table as a plain CSV file"
                )


def gunzip(source: str, data: bytes) -> bytes:
    meter = _Meter(source, data)
    meter.measure(gzip.GzipFile(fileobj=meter.packed), b"\n", MOST_MEGABYTES)
    return gzip.decompress(data)


def open_zip(source: str, data: bytes) -> zipfile.ZipFile:
    meter = _Meter(source, data)
    archive = zipfile.ZipFile(meter.packed)
    row_end, most = (b"</row>", 2 * MOST_MEGABYTES) if is_workbook(archive) else (b"\n", MOST_MEGABYTES)
    for part in sorted(archive.infolist(), key=lambda part: part.header_offset):
        # Python puts no bound on what one read of bzip2 or LZMA gives.
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or part.flag_bits & 1:
            raise InputError(f"{source}: {part.filename} has a password or an unusual compression; unpack it first")
        unbounded = copy.copy(part)
        unbounded.file_size = 2**62  # zipfile would stop at the stated size, but calamine does not
        with archive.open(unbounded) as stream:
            meter.measure(stream, row_end, most)  # type: ignore[arg-type]
    return archive


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}.isdisjoint(archive.namelist())


def members(archive: zipfile.ZipFile) -> list[str]:
    """The files that could be tables. Those whose names begin with a dot are a system's own."""
    files = [part.filename for part in archive.infolist() if not part.is_dir()]
    files = [name for name in files if not PurePosixPath(name).name.startswith(".")]
    return [name for name in files if name.lower().endswith(_TABLES)] or files

"""Which kind of file this is, going by its content and never by its name."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from xml.parsers import expat

from analytic.errors import InputError
from experiments.inputs.settings import ReadingOptions
from experiments.inputs.text import text_of
from experiments.records.cells.archive import GZIP_MARK, ZIP_MARK, gunzip, is_workbook, members, open_zip
from experiments.records.cells.grid import HEADER_ROWS, Grid, require_size
from experiments.records.cells.json_tables import JSON, sheets_of_json
from experiments.records.cells.markup import MARKUP, WEB_ARCHIVE_MARK, page_of_web_archive, sheets_of_markup
from experiments.records.cells.opendocument import sheets_of_opendocument
from experiments.records.cells.sheet import Sheet, chosen_grids
from experiments.records.cells.text import grid_of_text
from experiments.records.cells.workbook import XLS_MARK, sheets_of_workbook

_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, OSError, EOFError)
_NONSENSE = (LookupError, OverflowError, RuntimeError, ValueError)


def grids_of_file(source: str, data: bytes, options: ReadingOptions) -> dict[str, Grid]:
    with _readable(source):
        return chosen_grids(source, _sheets(source, data, options), options)


@contextmanager
def _readable(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine arrives as a class that cannot be imported.
        is_calamine = {"PanicException", "CalamineError"} & {kind.__name__ for kind in type(error).__mro__}
        if not is_calamine and not isinstance(error, (*_DAMAGE, *_NONSENSE)):
            raise
        raise InputError(
            f"{source}: not a workbook, archive or table that can be read ({error}); save it as .xlsx or CSV"
        ) from None


def _sheets(source: str, data: bytes, options: ReadingOptions, was_packed: bool = False) -> dict[str, Sheet]:
    if data.startswith(XLS_MARK):
        return sheets_of_workbook(data)
    if not data.startswith((ZIP_MARK, GZIP_MARK)):
        return _sheets_of_text(source, data, options)
    archive = open_zip(source, data) if data.startswith(ZIP_MARK) else None
    if archive and "content.xml" in archive.namelist():
        parts = [name for name in ("styles.xml", "content.xml") if name in archive.namelist()]
        return sheets_of_opendocument(map(archive.open, parts))
    if archive and is_workbook(archive):
        return sheets_of_workbook(data, archive)
    if was_packed:
        raise InputError(f"{source}: this is an archive inside an archive; unpack it first")
    return _sheets_of_zip(source, archive, options) if archive else _sheets(source, gunzip(source, data), options, True)


def _sheets_of_zip(source: str, archive: zipfile.ZipFile, options: ReadingOptions) -> dict[str, Sheet]:
    """A file is known by its name, and a sheet of one of several files as `FILE/SHEET`."""
    files, sheets = members(archive), {}
    named = [file for file in files if f"{options.sheet}/".startswith(f"{file}/")]
    for file in named or files:
        inner = _sheets(f"{source}, file {file!r}", archive.read(file), options, True)
        for name, sheet in inner.items():
            if len(files) == 1:
                sheets[name or file] = sheet
            else:
                sheets[file if len(inner) == 1 else f"{file}/{name}"] = sheet
    return sheets


def _sheets_of_text(source: str, data: bytes, options: ReadingOptions) -> dict[str, Sheet]:
    if data.startswith(WEB_ARCHIVE_MARK):
        data = page_of_web_archive(data)
    require_size(source, max(data.count(b"\n"), data.count(b"\r")) - HEADER_ROWS, 1)
    text, notes = text_of(data, options.encoding, source)
    if JSON.match(text):
        sheets = sheets_of_json(source, text)
    elif MARKUP.match(text):
        sheets = sheets_of_markup(source, text)
    else:
        sheets = {"": Sheet(partial(grid_of_text, text, options))}
    return {name: replace(sheet, notes=notes) for name, sheet in sheets.items()}

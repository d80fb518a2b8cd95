"""The tables of a web page or of Excel 2003's XML, which ERP systems save under the name .xls."""

import email
import io
import re
from contextlib import suppress
from html.parser import HTMLParser
from typing import Any
from xml.etree.ElementTree import Element

from analytic.errors import InputError
from experiments.records.cells.dates import DAY_ZERO_1904
from experiments.records.cells.elements import elements
from experiments.records.cells.opendocument import sheets_of_opendocument
from experiments.records.cells.sheet import UNCOMPUTED, Cells, Place, Sheet, spoilt
from experiments.records.cells.shown import NumberFormat, number_format

MARKUP = re.compile(r"\s*<(\?xml|!--|!doctype|(\w+:)?workbook|html|head|body|meta|style|table|div|h\d|p)\b", re.I)
WEB_ARCHIVE_MARK = b"MIME-Version:"
_NAMED_FORMATS = {"Percent": "0%"}


def page_of_web_archive(data: bytes) -> bytes:
    """The pages of an MHTML file, one after another."""
    parts = [part for part in email.message_from_bytes(data).walk() if part.get_content_type() == "text/html"]
    return b"<html>" + b"".join(page for part in parts if isinstance(page := part.get_payload(decode=True), bytes))


def sheets_of_markup(source: str, text: str) -> dict[str, Sheet]:
    root = re.search(r"<(?:\w+:)?(Workbook|document|(?i:html|table))\b", text)
    if root and root[1] == "Workbook":
        return _worksheets(text.lstrip())
    if root and root[1] == "document" and "opendocument" in text[:10_000]:
        return sheets_of_opendocument([io.StringIO(text.lstrip())])
    page = _Page()
    with suppress(AssertionError):  # which is how HTMLParser reports a broken <![ section
        page.feed(text)
        page.close()
        if page.open:
            raise InputError(f"{source}: its last table has no end, so the file may be cut short; export it again")
        if page.tables:
            return {f"table {number}": Sheet(table.cells.grid) for number, table in enumerate(page.tables, 1)}
    raise InputError(f"{source}: this HTML or XML holds no table that can be read; save the table as .xlsx or CSV")


def _worksheets(text: str) -> dict[str, Sheet]:
    sheets, formats = dict[str, Sheet](), dict[str | None, NumberFormat | None]()
    cells, row, column, column_styles = Cells(), -1, -1, dict[int, str | None]()
    for element in elements(io.StringIO(text), "Date1904", "Style", "Column", "Row", "Worksheet"):
        if element.tag == "Date1904":
            cells.day_zero = DAY_ZERO_1904
        elif element.tag == "Style":
            code = "".join(child.get("Format", "") for child in element.findall("NumberFormat"))
            inherited = formats.get(element.get("Parent"))
            formats[element.get("ID")] = number_format(_NAMED_FORMATS.get(code, code)) if code else inherited
        elif element.tag == "Column":
            first = _index(element, column)
            column = first + min(int(element.get("Span", 0)), 256)
            column_styles |= dict.fromkeys(range(first, column + 1), element.get("StyleID"))
        elif element.tag == "Row":
            row, column = _index(element, row), -1
            for cell in element.findall("Cell"):
                column = _index(cell, column)
                style = cell.get("StyleID") or element.get("StyleID") or column_styles.get(column)
                value = _value(cell, (row, column), formats.get(style))
                cells.add((row, column), value, int(cell.get("MergeDown", 0)) + 1)
                column += int(cell.get("MergeAcross", 0))
            cells.hidden_rows += element.get("Hidden") == "1"
            row += int(element.get("Span", 0))
        else:
            is_hidden = "Hidden" in element.findtext("WorksheetOptions/Visible", "")
            sheets[element.get("Name", "")] = Sheet(cells.grid, is_hidden)
            cells, row, column, column_styles = Cells(cells.day_zero), -1, -1, {}
    return sheets


def _index(element: Element, previous: int) -> int:
    return int(element.get("Index", previous + 2)) - 1


def _value(cell: Element, place: Place, shown_as: NumberFormat | None) -> Any:
    data = cell.find("Data")
    if data is None:
        return spoilt(UNCOMPUTED, place) if "Formula" in cell.attrib else ""
    text, kind = "".join(data.itertext()), data.get("Type")
    if kind == "Number":
        with suppress(ValueError):
            return shown_as.show(float(text)) if shown_as else float(text)
    return spoilt(f"the error {text}", place) if kind == "Error" else text


class _Table:
    """A cell ends where the next begins, since HTML may leave out the end tags."""

    def __init__(self) -> None:
        self.cells, self.text = Cells(), list[str]()
        self._row, self._column, self._height = -1, 0, 0
        self._place = (0, 0)
        self._covered_until: dict[int, int] = {}

    def start_row(self) -> None:
        self.end_cell()
        self._row, self._column = self._row + 1, 0

    def start_cell(self, height: int, width: int) -> None:
        self.end_cell()
        self._row = max(self._row, 0)
        while self._covered_until.get(self._column, 0) > self._row:
            self._column += 1
        if height > 1:
            self._covered_until |= dict.fromkeys(range(self._column, self._column + width), self._row + height)
        self._place, self._height = (self._row, self._column), height
        self._column += width

    def end_cell(self) -> None:
        if self._height:
            self.cells.add(self._place, " ".join("".join(self.text).split()), self._height)
        self.text, self._height = [], 0


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self.open: list[_Table] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(_Table())
            self.open.append(self.tables[-1])
        elif self.open and tag == "tr":
            self.open[-1].start_row()
        elif self.open and tag in ("td", "th"):
            spans = {key: int(value) for key, value in attrs if value and re.fullmatch(r"[1-9]\d{0,4}", value)}
            self.open[-1].start_cell(spans.get("rowspan", 1), min(spans.get("colspan", 1), 1000))
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if self.open and tag in ("td", "th", "table"):
            self.open[-1].end_cell()
        if self.open and tag == "table":
            self.open.pop()

    def handle_data(self, data: str) -> None:
        if self.open and not self.cdata_elem:
            self.open[-1].text.append(data)

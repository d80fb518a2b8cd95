"""The sheets of an .ods. Calamine tells no merges, formats or errors of these, and fills in every repeated cell."""

import datetime
import re
from collections.abc import Iterable
from typing import IO, Any
from xml.etree.ElementTree import Element

from experiments.records.cells.dates import DAY_ZERO
from experiments.records.cells.elements import elements
from experiments.records.cells.grid import MOST_COLUMNS
from experiments.records.cells.sheet import UNCOMPUTED, Cells, Place, Sheet, spoilt
from experiments.records.cells.shown import NumberFormat, number_format

_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_WANTED = ("number-style", "style", "null-date", "table-column", "table-row", "table")


def sheets_of_opendocument(parts: Iterable[IO[Any]]) -> dict[str, Sheet]:
    """`parts` are its XML files, the styles first."""
    sheets, hidden_styles = dict[str, Sheet](), set[str]()
    formats: dict[str, NumberFormat | None] = {}
    cells, row, column_styles = Cells(), 0, list[str]()
    for element in (element for part in parts for element in elements(part, *_WANTED)):
        name = element.get("name", "")
        if element.tag == "number-style":
            formats[name] = number_format("".join(map(_code, element)))
        elif element.tag == "style":
            formats[name] = formats.get(element.get("data-style-name") or element.get("parent-style-name", ""))
            if element.find("table-properties[@display='false']") is not None:
                hidden_styles.add(name)
        elif element.tag == "null-date":
            cells.day_zero = datetime.datetime.fromisoformat(element.get("date-value", str(DAY_ZERO)))
        elif element.tag == "table-column":
            repeats = min(_count(element, "columns-repeated"), MOST_COLUMNS - len(column_styles))
            column_styles += [element.get("default-cell-style-name", "")] * repeats
        elif element.tag == "table-row":
            column, height = 0, _count(element, "rows-repeated")
            for cell in element:
                place, width = (row, column), _count(cell, "columns-repeated")
                style = cell.get("style-name") or (column_styles[column] if column < len(column_styles) else "")
                if cell.tag == "table-cell":  # one that a merge covers may keep a value that nobody sees
                    value = _value(cell, place, formats.get(style))
                    cells.add(place, value, _count(cell, "rows-spanned"), (height, width))
                column += width
            cells.hidden_rows += height if element.get("visibility", "visible") != "visible" else 0
            row += height
        else:
            sheets[name] = Sheet(cells.grid, element.get("style-name") in hidden_styles)
            cells, row, column_styles = Cells(cells.day_zero), 0, []
    return sheets


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"number-{what}", 1)), 1)


def _code(piece: Element) -> str:
    """As Excel writes this piece of a number format."""
    if piece.tag == "fraction":
        return f"?/{piece.get('denominator-value', '?')}"
    if piece.tag == "number":
        return "0," if "display-factor" in piece.attrib else "0"
    return "".join(f"\\{sign}" for sign in piece.text or "") if piece.tag == "text" else ""


def _value(cell: Element, place: Place, shown_as: NumberFormat | None) -> Any:
    kind = cell.get("value-type")
    if kind in ("float", "currency", "percentage"):
        number, shown_as = float(cell.attrib["value"]), NumberFormat("%", 100) if kind == "percentage" else shown_as
        return shown_as.show(number) if shown_as else number
    if kind == "date":
        return cell.attrib["date-value"]
    if kind == "boolean":
        return cell.get("boolean-value") == "true"
    if kind == "time" and (span := _DURATION.fullmatch(cell.attrib["time-value"])):
        days, hours, minutes, seconds = map(float, span.groups("0")[1:])
        return datetime.timedelta(days, seconds, minutes=minutes, hours=hours) * (-1 if span[1] else 1)
    for space in cell.iter():
        if space.tag in ("s", "tab", "line-break"):
            space.text = " "
    text = "\n".join("".join(paragraph.itertext()) for paragraph in cell.findall("p"))
    if kind == "error":
        return spoilt(f"the error {text}", place)
    if kind is None and "formula" in cell.attrib and not len(cell):
        return spoilt(UNCOMPUTED, place)
    return text or cell.get("string-value", "")

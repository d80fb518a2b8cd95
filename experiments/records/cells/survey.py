"""What an .xlsx sheet holds that calamine does not tell: errors, formulas with no value, formats, and its reach."""

import posixpath
import zipfile
from array import array
from functools import lru_cache

from experiments.records.cells.dates import DAY_ZERO, DAY_ZERO_1904
from experiments.records.cells.elements import elements, local, safe_parser
from experiments.records.cells.sheet import UNCOMPUTED, Place
from experiments.records.cells.shown import NumberFormat, number_format

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%", "12": "# ?/?", "13": "# ??/??"}
_TRUE = ("1", "true")


class Survey:
    """`rows` and `columns` give the place of each cell that holds something.

    formatted: for each number format that adds something, the places of its cells in those two.
    """

    def __init__(self, archive: zipfile.ZipFile, sheet: str) -> None:
        self.rows, self.columns, self.hidden_rows = array("q"), array("q"), 0
        self.spoilt: dict[Place, str] = {}
        self._formats = _formats(archive)
        self.formatted = {shown: array("q") for shown in self._formats.values()}
        self._zeros, self._computed = list[Place](), False
        self._row = self._column = -1
        self._cell: dict[str, str] = {}
        self._text, self._is_formula, self._has_value, self._in_value = "", False, False, False

        settings, sheets = dict[str, str](), dict[str, str]()
        for element in elements(archive.open("xl/workbook.xml"), "sheet", "workbookPr", "calcPr"):
            if element.tag == "sheet":
                sheets[element.attrib["name"]] = element.attrib["id"]
            else:
                settings |= element.attrib
        self.day_zero = DAY_ZERO_1904 if settings.get("date1904") in _TRUE else DAY_ZERO
        links = elements(archive.open("xl/_rels/workbook.xml.rels"), "Relationship")
        target = {link.get("Id"): link.attrib["Target"] for link in links}[sheets[sheet]]
        parser = safe_parser()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.ParseFile(archive.open(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")))
        # Some writers store 0 for every formula, and leave the sums to whoever opens the file.
        if not self._computed and settings.get("fullCalcOnLoad") in _TRUE:
            self.spoilt |= dict.fromkeys(self._zeros, UNCOMPUTED)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = local(tag)
        if name == "c":
            self._cell, self._text, self._is_formula, self._has_value = attributes, "", False, False
            self._column += 1
            if reference := attributes.get("r"):
                letters = reference.rstrip("0123456789")
                self._row, self._column = int(reference[len(letters) :]) - 1, _column_of(letters)
        elif name in ("v", "is"):
            self._has_value = self._in_value = True
        elif name == "f":
            self._is_formula = True
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            self.hidden_rows += attributes.get("hidden") in _TRUE

    def _characters(self, text: str) -> None:
        if self._in_value:
            self._text += text

    def _end(self, tag: str) -> None:
        name = local(tag)
        if name in ("v", "is"):
            self._in_value = False
        if name != "c" or not (self._has_value or self._is_formula):
            return
        kind, place = self._cell.get("t"), (self._row, self._column)
        if kind == "e":
            self.spoilt[place] = f"the error {self._text}"
        elif self._is_formula and not self._text and not (kind == "str" and self._has_value):
            self.spoilt[place] = UNCOMPUTED
        elif self._is_formula and self._text == "0":
            self._zeros.append(place)
        elif self._is_formula:
            self._computed = True
        if shown_as := self._formats.get(self._cell.get("s", "0")):
            self.formatted[shown_as].append(len(self.rows))
        self.rows.append(self._row)
        self.columns.append(self._column)


@lru_cache(maxsize=1024)
def _column_of(letters: str) -> int:
    return sum((ord(sign) - 64) * 26**power for power, sign in enumerate(letters.upper()[::-1])) - 1


def _formats(archive: zipfile.ZipFile) -> dict[str, NumberFormat]:
    """By the number of the style."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    codes, used = dict(_BUILT_IN_FORMATS), list[str]()
    for element in elements(archive.open("xl/styles.xml"), "numFmts", "cellXfs"):
        if element.tag == "numFmts":
            codes |= {child.get("numFmtId", ""): child.get("formatCode", "") for child in element}
        else:
            used = [child.get("numFmtId", "") for child in element]
    formats = {key: number_format(code) for key, code in codes.items()}
    return {str(style): found for style, key in enumerate(used) if (found := formats.get(key))}

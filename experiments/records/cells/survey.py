"""What an .xlsx sheet holds that calamine does not tell: errors, formulas with no value, and how far it reaches."""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

from analytic.errors import InputError
from experiments.records.cells.grid import MOST_MEGABYTES

Place = tuple[int, int]
"""A row and a column, from 0."""
DAMAGE = (zipfile.BadZipFile, ElementTree.ParseError, expat.ExpatError, KeyError, EOFError, ValueError, RuntimeError)


def cell_name(place: Place) -> str:
    letters, column = "", place[1] + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{place[0] + 1}"


@dataclass
class Survey:
    """`first` and `last` are the corners of the box round the cells that hold something."""

    spoilt: dict[Place, str] = field(default_factory=dict)
    filled: int = 0
    hidden_rows: int = 0
    first: Place = (2**31, 2**31)
    last: Place = (-1, -1)
    farthest: Place = (0, 0)


def survey(source: str, data: bytes, sheet: str) -> Survey | None:
    """None for a workbook in another format."""
    if not data.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > 2e6 * MOST_MEGABYTES:
            raise InputError(f"{source}: it unpacks to over {2 * MOST_MEGABYTES:,} MB; save the sheet as CSV")
        if "xl/workbook.xml" not in archive.namelist():
            return None
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        entry = {each.get("name"): each for each in book.iterfind(".//{*}sheet")}[sheet]
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.attrib["Target"] for link in links}
        target = targets[{key.rpartition("}")[2]: value for key, value in entry.items()}["id"]]
        scan = _Scan()
        with archive.open(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")) as part:
            scan.parser.ParseFile(part)
    # Some writers store 0 for every formula, and leave the sums to whoever opens the file.
    if not scan.computed and any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")):
        scan.found.spoilt |= dict.fromkeys(scan.zeros, _UNCOMPUTED)
    return scan.found


_UNCOMPUTED = "a formula that no spreadsheet program has computed and saved"


class _Scan:
    def __init__(self) -> None:
        self.found, self.zeros, self.computed = Survey(), list[Place](), False
        self._row = self._column = -1
        self._kind, self._text, self._is_formula, self._has_value, self._in_value = "", "", False, False, False
        self._columns: dict[str, int] = {}
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._characters

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if name == "c":
            self._kind, self._text, self._is_formula, self._has_value = attributes.get("t", ""), "", False, False
            self._column += 1
            if reference := re.fullmatch(r"([A-Z]+)(\d+)", attributes.get("r", "").upper()):
                self._row, self._column = int(reference[2]) - 1, self._column_of(reference[1])
        elif name in ("v", "is"):
            self._has_value = self._in_value = True
        elif name == "f":
            self._is_formula = True
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            self.found.hidden_rows += attributes.get("hidden") in ("1", "true")

    def _column_of(self, letters: str) -> int:
        if letters not in self._columns:
            self._columns[letters] = sum((ord(sign) - 64) * 26**power for power, sign in enumerate(letters[::-1])) - 1
        return self._columns[letters]

    def _characters(self, text: str) -> None:
        if self._in_value:
            self._text += text

    def _end(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        if name in ("v", "is"):
            self._in_value = False
        if name != "c" or not (self._has_value or self._is_formula):
            return
        found, place = self.found, (self._row, self._column)
        if self._kind == "e":
            found.spoilt[place] = f"the error {self._text}"
        elif self._is_formula and not self._text and not (self._kind == "str" and self._has_value):
            found.spoilt[place] = _UNCOMPUTED
        elif self._is_formula and self._text == "0":
            self.zeros.append(place)
        elif self._is_formula:
            self.computed = True
        found.filled += 1
        found.first = min(found.first[0], place[0]), min(found.first[1], place[1])
        found.last = max(found.last[0], place[0]), max(found.last[1], place[1])
        if (place[0] + 1) * (place[1] + 1) > (found.farthest[0] + 1) * (found.farthest[1] + 1):
            found.farthest = place

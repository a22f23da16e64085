"""The hidden cells of an xlsx file, found with an XML parser."""

import posixpath
import zipfile
from collections.abc import Callable
from functools import cache
from string import digits
from typing import NamedTuple
from urllib.parse import unquote
from xml.parsers import expat

from unbuild.model.errors import InputError
from unbuild.model.parsing.cells import UNCALCULATED
from unbuild.reading.sheet import check_size

from .hidden_cells import HiddenCells, Merge

MOST_CELLS = 50_000_000  # in the rectangle that a sheet's values span, which calamine allocates whole
Attributes = dict[str, str]


class Xlsx:
    """Follows the package's own relationships, as writers differ in what they call its parts."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self._archive, self._name = archive, name
        self._members = {_part_key(member.filename): member for member in archive.infolist()}
        # Calamine unpacks the shared strings and styles at once, but a sheet only when it is asked for.
        self._unpacked = 0
        self._admit([member for key, member in self._members.items() if "worksheets/" not in key])
        workbook = "xl/workbook.xml"
        if "_rels/.rels" in self._members:
            parts = self._relationships("").values()
            workbook = next((part for kind, part in parts if kind == "officeDocument"), workbook)
        relationships, elements = self._relationships(workbook), self._elements(workbook)
        self._sheet_parts = {
            given["name"]: relationships[given["id"]][1]
            for tag, given in elements
            if tag == "sheet" and given.get("id") in relationships
        }
        self._asks_to_be_calculated = any(
            tag == "calcPr" and given.get("fullCalcOnLoad") in ("1", "true") for tag, given in elements
        )

    def hidden_cells(self, sheet: str) -> HiddenCells:
        """Also refuses a sheet that is too large to load."""
        member = self._members[self._sheet_parts[sheet]]
        self._admit([member], verify=False)
        scan = _SheetScan()
        self._parse(member, scan.parser)
        if scan.height * scan.width > MOST_CELLS:
            raise InputError(
                f"{self._name}, sheet {sheet}: its values span {scan.height:,} rows and {scan.width:,} columns, which "
                f"is past the limit of {MOST_CELLS:,} cells; delete the stray cells far from the table"
            )
        return HiddenCells(_errors(scan.formulas, self._asks_to_be_calculated), scan.merged)

    def _admit(self, members: list[zipfile.ZipInfo], verify: bool = True) -> None:
        self._unpacked += sum(member.file_size for member in members)
        check_size(f"{self._name}, unpacked", self._unpacked)
        for member in members if verify else ():
            self._archive.read(member)  # one that is longer than it claims fails here, cut off at its claim

    def _parse(self, member: zipfile.ZipInfo, parser: expat.XMLParserType) -> None:
        with self._archive.open(member) as file:
            while chunk := file.read(2**20):
                parser.Parse(chunk, False)
        parser.Parse(b"", True)

    def _elements(self, part: str) -> list[tuple[str, Attributes]]:
        elements = []

        def start(tag: str, given: Attributes) -> None:
            elements.append((_local(tag), {_local(key): value for key, value in given.items()}))

        self._parse(self._members[part], _parser(start))
        return elements

    def _relationships(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the target of each of a part's relationships, by its id."""
        folder, name = posixpath.split(part)
        return {
            given["Id"]: (
                given.get("Type", "").rpartition("/")[2],
                _part_key(posixpath.join(folder, given["Target"].replace("\\", "/"))),
            )
            for tag, given in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if tag == "Relationship"
        }


def _part_key(name: str) -> str:
    return posixpath.normpath(unquote(name).replace("\\", "/")).lstrip("/").casefold()


def _parser(start: Callable[[str, Attributes], None]) -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise ValueError("a workbook has no document type, whose entities could unfold without limit")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    return parser


@cache
def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


@cache
def _column_of(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1


def _place_of(reference: str) -> tuple[int, int]:
    letters = reference.rstrip(digits)
    return int(reference[len(letters) :]) - 1, _column_of(letters)


class _Formula(NamedTuple):
    """A cell with a formula or an error. `saved` is None if it has no value."""

    kind: str
    saved: str | None


class _SheetScan:
    """One pass over a sheet. Text is gathered only in cells with a formula or an error, which keeps it quick."""

    def __init__(self) -> None:
        self.parser = _parser(self._start)
        self.formulas: dict[tuple[int, int], _Formula] = {}
        self.merged: list[Merge] = []
        self.height = self.width = 0  # of the rectangle that holds values
        self._row = self._column = -1
        self._cell: Attributes = {}
        self._saved: list[str] | None = None
        self._watching = False

    def _start(self, tag: str, given: Attributes) -> None:
        tag = _local(tag)
        if tag == "c":
            self._cell = given
            self._column = _column_of(given["r"].rstrip(digits)) if "r" in given else self._column + 1
            if given.get("t") == "e":
                self._watch()
        elif tag in ("v", "is"):
            if self._column >= self.width:
                self.width = self._column + 1
            if self._row >= self.height:
                self.height = self._row + 1
            if self._watching:
                self._saved = []
                self.parser.CharacterDataHandler = self._saved.append
        elif tag == "row":
            self._row, self._column = int(given.get("r", self._row + 2)) - 1, -1
        elif tag == "f" and self._column >= 0:
            self._watch()
        elif tag == "mergeCell":
            first, _, last = given["ref"].partition(":")
            (top, column), (bottom, _column) = _place_of(first), _place_of(last or first)
            self.merged.append(Merge(top, bottom, column))
        elif tag == "extLst":  # its rules have elements called f too
            self._column = -1

    def _watch(self) -> None:
        self._watching, self._saved = True, None
        self.parser.EndElementHandler = self._end

    def _end(self, tag: str) -> None:
        if _local(tag) == "c":
            saved = None if self._saved is None else "".join(self._saved).strip()
            self.formulas[self._row, self._column] = _Formula(self._cell.get("t", "n"), saved)
            self._watching = False
            self.parser.EndElementHandler = self.parser.CharacterDataHandler = None


def _errors(formulas: dict[tuple[int, int], _Formula], asks_to_be_calculated: bool) -> dict[tuple[int, int], str]:
    """Programs that cannot calculate save 0 for each formula, and mark the file to be calculated on opening.

    In such a file, a 0 is believed only if other formulas in its column do have values.
    """
    calculated = {column for (_, column), formula in formulas.items() if formula.saved not in (None, "", "0")}
    errors = {}
    for (row, column), (kind, saved) in formulas.items():
        placeholder = asks_to_be_calculated and saved in ("", "0") and column not in calculated
        if kind == "e":
            errors[row, column] = saved if saved and saved.startswith("#") else "#N/A"
        elif saved is None or placeholder or (saved == "" and kind not in ("str", "inlineStr")):
            errors[row, column] = UNCALCULATED
    return errors

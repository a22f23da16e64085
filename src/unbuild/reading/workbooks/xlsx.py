"""Finds the hidden cells of an xlsx file with an XML parser, and refuses a file that is too large to load.

An xlsx file is a zip archive of XML parts. In the part for a sheet, a cell with a formula looks like this:

    <row r="3"><c r="B3" t="n"><f>7*11</f><v>77</v></c></row>

Here `r` is the place, `t` the type of the value ("e" for an error), `f` the formula and `v` the saved value. A text can
stand in an element `is` in place of `v`.
"""

import posixpath
import zipfile
from collections.abc import Callable
from functools import cache
from string import digits
from typing import NamedTuple
from urllib.parse import unquote
from xml.parsers import expat

from unbuild.model.parsing.cells import UNCALCULATED
from unbuild.reading.sheet import Tally

from .extent import Extent, check_extents
from .hidden_cells import HiddenCells, Merge

Attributes = dict[str, str]

_CHUNK_BYTES = 2**20
"""A part is parsed in pieces of this size, so that it is never in memory whole."""


class _Element(NamedTuple):
    """An XML element. Neither its tag nor the names of its attributes have a prefix."""

    tag: str
    attributes: Attributes


class _Relationship(NamedTuple):
    """A reference from one part of the archive to another."""

    kind: str
    target: str


class _Formula(NamedTuple):
    """A cell with a formula or an error."""

    value_type: str
    saved_value: str | None
    """The text of its value, or None if it has no element for one."""


class Xlsx:
    """An open xlsx file. Its parts are found by its own relationships, as writers differ in what they call them."""

    def __init__(self, archive: zipfile.ZipFile, name: str, tally: Tally) -> None:
        self._archive = archive
        self._name = name
        self._members = {_part_key(member.filename): member for member in archive.infolist()}
        self._tally = tally
        self._check_shared_parts()

        workbook = self._find_workbook()
        relationships = self._relationships(workbook)
        self._part_of_sheet: dict[str, str] = {}
        self._asks_to_be_calculated = False
        for tag, attributes in self._elements(workbook):
            if tag == "sheet" and attributes.get("id") in relationships:
                self._part_of_sheet[attributes["name"]] = relationships[attributes["id"]].target
            elif tag == "calcPr" and attributes.get("fullCalcOnLoad") in ("1", "true"):
                self._asks_to_be_calculated = True

    def hidden_cells(self, sheet: str) -> HiddenCells:
        """Return the hidden cells of the sheet with this name, or refuse it if it is too large to load."""
        member = self._members[self._part_of_sheet[sheet]]
        self._count_unpacked(member.file_size)
        scan = _SheetScan()
        self._parse(member, scan.parser)
        check_extents(self._name, {sheet: scan.extent})
        errors = _formula_errors(scan, self._asks_to_be_calculated)
        return HiddenCells(errors, scan.merged, scan.extent)

    def _check_shared_parts(self) -> None:
        """Check the size of all but the sheets. Calamine unpacks these at once, but a sheet only when asked for it."""
        members = [member for key, member in self._members.items() if "worksheets/" not in key]
        self._count_unpacked(sum(member.file_size for member in members))
        for member in members:
            self._archive.read(member)  # One that is longer than it claims fails here, cut off at its claim.

    def _count_unpacked(self, size: int) -> None:
        """Add so many bytes to what is unpacked from this file, and refuse the file once that is past the limit."""
        self._tally.add_bytes(f"{self._name}, unpacked", size)

    def _find_workbook(self) -> str:
        """Return the key of the part that lists the sheets."""
        if "_rels/.rels" in self._members:
            for relationship in self._relationships("").values():
                if relationship.kind == "officeDocument":
                    return relationship.target
        return "xl/workbook.xml"

    def _relationships(self, part: str) -> dict[str, _Relationship]:
        """Return a part's relationships by their ids. The part "" is the archive as a whole."""
        folder, name = posixpath.split(part)
        relationships = {}
        for tag, attributes in self._elements(posixpath.join(folder, "_rels", f"{name}.rels")):
            if tag == "Relationship":
                kind = posixpath.basename(attributes.get("Type", ""))
                target = posixpath.join(folder, attributes["Target"].replace("\\", "/"))
                relationships[attributes["Id"]] = _Relationship(kind, _part_key(target))
        return relationships

    def _elements(self, part: str) -> list[_Element]:
        """Return all the elements of a small part, in their order."""
        elements = []

        def start(tag: str, attributes: Attributes) -> None:
            plain_attributes = {_without_prefix(key): value for key, value in attributes.items()}
            elements.append(_Element(_without_prefix(tag), plain_attributes))

        self._parse(self._members[part], _make_parser(start))
        return elements

    def _parse(self, member: zipfile.ZipInfo, parser: expat.XMLParserType) -> None:
        with self._archive.open(member) as file:
            while chunk := file.read(_CHUNK_BYTES):
                parser.Parse(chunk, False)
        parser.Parse(b"", True)


def _part_key(name: str) -> str:
    """Spell a part's name in one way, as writers differ in their slashes, escapes and letter case."""
    path = unquote(name).replace("\\", "/")
    return posixpath.normpath(path).lstrip("/").casefold()


def _make_parser(start: Callable[[str, Attributes], None]) -> expat.XMLParserType:
    """Make an XML parser that calls `start` at each opening tag, and refuses a document type."""

    def refuse(*_: object) -> None:
        raise ValueError("a workbook has no document type, whose entities could unfold without limit")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.StartDoctypeDeclHandler = refuse
    return parser


@cache
def _without_prefix(tag: str) -> str:
    return tag.rpartition(":")[2]


@cache
def _column_of(letters: str) -> int:
    """Return the column that these letters name, counting from 0: A is 0, Z is 25 and AA is 26."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _row_of(reference: str) -> int:
    """Return the row of a reference such as B3, counting from 0."""
    letters = reference.rstrip(digits)
    return int(reference.removeprefix(letters)) - 1


def _merge_of(references: str) -> Merge:
    """Read a range of merged cells, such as B2:C5."""
    first, _, last = references.partition(":")
    column = _column_of(first.rstrip(digits))
    return Merge(_row_of(first), _row_of(last or first), column)


class _SheetScan:
    """One pass over a sheet, which notes its formulas, its merged cells and the rectangle that holds its values.

    Text and closing tags are handled only within a cell that has a formula or an error, which keeps the pass quick.
    """

    def __init__(self) -> None:
        self.parser = _make_parser(self._start)
        self.doubtful_formulas: dict[tuple[int, int], _Formula] = {}
        self.calculated_columns: set[int] = set()
        self.merged: list[Merge] = []
        self.extent = Extent()
        self._row = -1
        self._column = -1
        self._cell_attributes: Attributes = {}
        self._is_in_formula_cell = False
        self._pieces_of_value: list[str] | None = None

    def _start(self, tag: str, attributes: Attributes) -> None:
        """Handle an opening tag. This runs for every cell, so the most frequent tags come first."""
        tag = _without_prefix(tag)
        if tag == "c":
            self._cell_attributes = attributes
            if "r" in attributes:
                self._column = _column_of(attributes["r"].rstrip(digits))
            else:
                self._column += 1
            if attributes.get("t") == "e":
                self._enter_formula_cell()
        elif tag in ("v", "is"):
            self.extent.include(self._row, self._column)
            if self._is_in_formula_cell:
                self._pieces_of_value = []
                self.parser.CharacterDataHandler = self._pieces_of_value.append
        elif tag == "row":
            if "r" in attributes:
                self._row = int(attributes["r"]) - 1
            else:
                self._row += 1
            self._column = -1
        elif tag == "f" and self._column >= 0:
            self._enter_formula_cell()
        elif tag == "mergeCell":
            self.merged.append(_merge_of(attributes["ref"]))
        elif tag == "extLst":  # The rules in this list have elements called f too, which belong to no cell.
            self._column = -1

    def _enter_formula_cell(self) -> None:
        self._is_in_formula_cell = True
        self._pieces_of_value = None
        self.parser.EndElementHandler = self._end

    def _end(self, tag: str) -> None:
        """Handle a closing tag within a cell that has a formula or an error, and note that cell once it ends."""
        if _without_prefix(tag) != "c":
            return
        saved_value = None
        if self._pieces_of_value is not None:
            saved_value = "".join(self._pieces_of_value).strip()
        value_type = self._cell_attributes.get("t", "n")
        is_calculated = saved_value not in (None, "", "0")
        if is_calculated:
            self.calculated_columns.add(self._column)
        if value_type == "e" or not is_calculated:
            self.doubtful_formulas[self._row, self._column] = _Formula(value_type, saved_value)
            self.extent.include(self._row, self._column)
        self._is_in_formula_cell = False
        self.parser.EndElementHandler = None
        self.parser.CharacterDataHandler = None


def _formula_errors(scan: _SheetScan, asks_to_be_calculated: bool) -> dict[tuple[int, int], str]:
    """Return the error of each formula that has one, or that has no value to be believed, by its row and column.

    Programs that cannot calculate save 0 for each formula, and mark the file to be calculated on opening. In such a
    file, a 0 is believed only if other formulas in its column do have values.
    """
    errors = {}
    for (row, column), formula in scan.doubtful_formulas.items():
        may_be_placeholder = asks_to_be_calculated and column not in scan.calculated_columns
        if formula.value_type == "e":
            errors[row, column] = _error_text(formula)
        elif _lacks_value(formula) or (may_be_placeholder and formula.saved_value in ("", "0")):
            errors[row, column] = UNCALCULATED
    return errors


def _error_text(formula: _Formula) -> str:
    if formula.saved_value and formula.saved_value.startswith("#"):
        return formula.saved_value
    return "#N/A"


def _lacks_value(formula: _Formula) -> bool:
    """Tell whether a formula was saved without a value. An empty one is a value only if the formula gives text."""
    if formula.saved_value == "":
        return formula.value_type not in ("str", "inlineStr")
    return formula.saved_value is None

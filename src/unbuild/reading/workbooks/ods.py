"""Finds the hidden cells of an OpenDocument spreadsheet."""

import zipfile
from typing import IO
from xml.etree import ElementTree

from unbuild.model.parsing.cells import UNCALCULATED
from unbuild.reading.sheet import Tally

from .cell_reader import ReaderFailed
from .extent import MOST_CELLS_SPANNED, check_extents
from .hidden_cells import ErrorBlock, HiddenCells, Merge

_MOST_CELLS_SPANNED = MOST_CELLS_SPANNED * 2 // 3
"""In this kind of file, calamine keeps a rectangle of formulas beside that of the values."""
_VALUE_ATTRIBUTES = frozenset(("value-type", "value", "string-value", "date-value", "time-value", "boolean-value"))


def hidden_in_ods(archive: zipfile.ZipFile, name: str, tally: Tally) -> dict[str, HiddenCells]:
    """Return the hidden cells of each sheet in the file with this name.

    All sheets lie in one member of the archive, so the whole file is refused unread if it is too large.
    """
    unpacked_size = sum(member.file_size for member in archive.infolist())
    tally.add_bytes(f"{name}, unpacked", unpacked_size)
    manifest = ElementTree.fromstring(archive.read("META-INF/manifest.xml"))
    if manifest.find(".//{*}encryption-data") is not None:
        raise ReaderFailed("password")
    with archive.open("content.xml") as content:
        sheets = _scan_sheets(content)
    check_extents(name, {title: hidden.extent for title, hidden in sheets.items()}, _MOST_CELLS_SPANNED)
    return sheets


def _scan_sheets(content: IO[bytes]) -> dict[str, HiddenCells]:
    """Go once through the XML of all sheets. A cell does not state its place, so rows and columns are counted."""
    sheets: dict[str, HiddenCells] = {}
    row = 0
    rows_alike = 1
    column = 0
    for event, element in ElementTree.iterparse(content, ("start", "end")):
        tag = _without_namespace(element.tag)
        if event == "start":
            if tag == "table":
                sheet_name = _attributes(element).get("name", "")
                sheet = sheets.setdefault(sheet_name, HiddenCells())
                row = 0
            elif tag == "table-row":
                rows_alike = int(_attributes(element).get("number-rows-repeated", 1))
        elif tag == "table-row":
            row += rows_alike
            column = 0
            element.clear()  # This keeps the memory small.
        elif tag in ("table-cell", "covered-table-cell"):
            attributes = _attributes(element)
            columns_alike = int(attributes.get("number-columns-repeated", 1))
            if "formula" in attributes:
                error = _error_of_formula(element, attributes)
                if error:
                    block = ErrorBlock(range(row, row + rows_alike), range(column, column + columns_alike), error)
                    sheet.error_blocks.append(block)
            rows_spanned = int(attributes.get("number-rows-spanned", 1))
            if rows_spanned > 1:
                sheet.merged.append(Merge(row, row + rows_spanned - 1, column))
            column += columns_alike
            if "formula" in attributes or not _VALUE_ATTRIBUTES.isdisjoint(attributes):
                sheet.extent.include(row + rows_alike - 1, column - 1)
    return sheets


def _without_namespace(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_without_namespace(key): value for key, value in element.items()}


def _error_of_formula(cell: ElementTree.Element, attributes: dict[str, str]) -> str | None:
    """Return the error that a cell with a formula stands for, or None if it has a proper value."""
    paragraphs = cell.findall("{*}p")  # A comment on the cell has paragraphs too, but those lie deeper.
    shown = "".join(text for paragraph in paragraphs for text in paragraph.itertext()).strip()
    if shown.startswith(("#", "Err:")):
        return shown
    if attributes.get("value-type") == "error":
        return "#N/A"
    if paragraphs or "value-type" in attributes or "value" in attributes:
        return None
    return UNCALCULATED

"""Finds the hidden cells of an OpenDocument spreadsheet."""

import zipfile
from typing import IO
from xml.etree import ElementTree

from python_calamine import PasswordError

from unbuild.model.parsing.cells import UNCALCULATED
from unbuild.reading.sheet import check_size

from .hidden_cells import HiddenCells, Merge


def hidden_in_ods(archive: zipfile.ZipFile, name: str) -> dict[str, HiddenCells]:
    """Return the hidden cells of each sheet in the file with this name.

    All sheets lie in one member of the archive, so the whole file is refused unread if it is too large.
    """
    unpacked_size = sum(member.file_size for member in archive.infolist())
    check_size(f"{name}, unpacked", unpacked_size)
    manifest = ElementTree.fromstring(archive.read("META-INF/manifest.xml"))
    if manifest.find(".//{*}encryption-data") is not None:
        raise PasswordError
    with archive.open("content.xml") as content:
        return _scan_sheets(content)


def _scan_sheets(content: IO[bytes]) -> dict[str, HiddenCells]:
    """Go once through the XML of all sheets. A cell does not state its place, so rows and columns are counted."""
    sheets: dict[str, HiddenCells] = {}
    row = 0
    column = 0
    for event, element in ElementTree.iterparse(content, ("start", "end")):
        tag = _without_namespace(element.tag)
        if event == "start":
            if tag == "table":
                sheet_name = _attributes(element).get("name", "")
                sheet = sheets.setdefault(sheet_name, HiddenCells())
                row = 0
        elif tag == "table-row":
            row += int(_attributes(element).get("number-rows-repeated", 1))
            column = 0
            element.clear()  # This keeps the memory small.
        elif tag in ("table-cell", "covered-table-cell"):
            attributes = _attributes(element)
            if "formula" in attributes:
                error = _error_of_formula(element, attributes)
                if error:
                    sheet.errors[row, column] = error
            rows_spanned = int(attributes.get("number-rows-spanned", 1))
            if rows_spanned > 1:
                sheet.merged.append(Merge(row, row + rows_spanned - 1, column))
            column += int(attributes.get("number-columns-repeated", 1))
    return sheets


def _without_namespace(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_without_namespace(key): value for key, value in element.items()}


def _error_of_formula(cell: ElementTree.Element, attributes: dict[str, str]) -> str | None:
    """Return the error that a cell with a formula stands for, or None if it has a proper value."""
    shown = "".join(cell.itertext()).strip()
    if shown.startswith(("#", "Err:")):
        return shown
    if attributes.get("value-type") == "error":
        return "#N/A"
    has_content = bool(shown) or len(cell) > 0
    if has_content or "value-type" in attributes or "value" in attributes:
        return None
    return UNCALCULATED

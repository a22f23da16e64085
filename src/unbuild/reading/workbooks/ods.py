"""The hidden cells of an OpenDocument spreadsheet."""

import zipfile
from xml.etree import ElementTree

from python_calamine import PasswordError

from unbuild.model.parsing.cells import UNCALCULATED
from unbuild.reading.sheet import check_size

from .hidden_cells import HiddenCells, Merge


def hidden_in_ods(archive: zipfile.ZipFile, name: str) -> dict[str, HiddenCells]:
    """By sheet. All sheets lie in one part, which is refused unread if it is too large."""
    check_size(f"{name}, unpacked", sum(member.file_size for member in archive.infolist()))
    manifest = ElementTree.fromstring(archive.read("META-INF/manifest.xml"))
    if manifest.find(".//{*}encryption-data") is not None:
        raise PasswordError
    sheets: dict[str, HiddenCells] = {}
    row = column = 0
    with archive.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            tag = _local(element.tag)
            if event == "start":
                if tag == "table":
                    sheet, row = sheets.setdefault(_attributes(element).get("name", ""), HiddenCells()), 0
            elif tag == "table-row":
                row, column = row + int(_attributes(element).get("number-rows-repeated", 1)), 0
                element.clear()
            elif tag in ("table-cell", "covered-table-cell"):
                given = _attributes(element)
                if "formula" in given and (error := _error(element, given)):
                    sheet.errors[row, column] = error
                if (rows := int(given.get("number-rows-spanned", 1))) > 1:
                    sheet.merged.append(Merge(row, row + rows - 1, column))
                column += int(given.get("number-columns-repeated", 1))
    return sheets


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(key): value for key, value in element.items()}


def _error(cell: ElementTree.Element, given: dict[str, str]) -> str | None:
    shown = "".join(cell.itertext()).strip()
    if shown.startswith(("#", "Err:")):
        return shown
    if given.get("value-type") == "error":
        return "#N/A"
    has_value = shown or len(cell) or "value-type" in given or "value" in given
    return None if has_value else UNCALCULATED

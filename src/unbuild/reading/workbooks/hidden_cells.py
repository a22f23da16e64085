"""What calamine gives as a blank though it is none: formula errors, and the lower rows of merged cells."""

import html
import io
import re
import zipfile
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from unbuild.model.errors import InputError
from unbuild.model.parsing.cells import UNCALCULATED

MOST_CELLS = 50_000_000  # in the rectangle that a sheet's values span, which calamine allocates whole
Errors = dict[tuple[int, int], str]


@dataclass
class Hidden:
    """Of one sheet. Rows and columns count from 0."""

    errors: Errors = field(default_factory=dict)
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # first row, last row, column

    def restore(self, rows: list[list[Any]]) -> None:
        for (row, column), text in self.errors.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        for first, last, column in self.merged:
            for cells in rows[first + 1 : last + 1]:
                if column < min(len(cells), len(rows[first])) and any(cell != "" for cell in cells):
                    cells[column] = rows[first][column]


def in_xlsx(archive: zipfile.ZipFile, name: str) -> dict[str, Hidden]:
    """Also refuses a sheet that spans too many cells."""
    targets = {tag["Id"]: tag["Target"] for tag in _tags(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")}
    sheets = {}
    for tag in _tags(archive.read("xl/workbook.xml"), "sheet"):
        if target := targets.get(tag.get("id", "")):
            xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
            xml = re.sub(rb"<(/?)\w+:", rb"<\1", xml) if b":sheetData" in xml[:100_000] else xml
            _check_span(xml, f"{name}, sheet {tag['name']}")
            ranges = re.findall(rb'<mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"', xml)
            merged = [(int(first) - 1, int(last) - 1, _column(letters)) for letters, first, last in ranges]
            sheets[tag["name"]] = Hidden(_xlsx_errors(xml), merged)
    return sheets


def _tags(xml: bytes, name: str) -> list[dict[str, str]]:
    tags = re.findall(rf"""<(?:\w+:)?{name}\s((?:[^>"']|"[^"]*"|'[^']*')*)>""", xml.decode("utf-8"))
    return [
        {key: html.unescape(value) for key, _, value in re.findall(r"""(\w+)=(["'])(.*?)\2""", tag)} for tag in tags
    ]


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _check_span(xml: bytes, place: str) -> None:
    last_value = max(xml.rfind(b"</v>"), xml.rfind(b"</is>"), 0)
    last_row = re.match(rb'<row [^>]*?\br="(\d+)"', xml[xml.rfind(b"<row ", 0, last_value) :][:500])
    far = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml))
    if last_row and far and int(last_row[1]) * (width := max(map(_column, far)) + 1) > MOST_CELLS:
        raise InputError(
            f"{place}: its values span {int(last_row[1]):,} rows and {width:,} columns, which is past the limit of "
            f"{MOST_CELLS:,} cells; delete the stray cells far from the table"
        )


def _xlsx_errors(xml: bytes) -> Errors:
    errors: Errors = {}
    if b't="e"' in xml or b"<f" in xml:
        for cell in re.finditer(rb"<c ([^>]*)(?<!/)>(<f[^>]*/>|<f[^>]*>[^<]*</f>|(?=<v>#))(?:<v>([^<]*)</v>)?", xml):
            at = re.search(rb'\br="([A-Z]+)(\d+)"', cell[1])
            uncalculated = not cell[3] and not re.search(rb't="(str|inlineStr)"', cell[1])
            if at and (uncalculated or b't="e"' in cell[1]):
                errors[int(at[2]) - 1, _column(at[1])] = UNCALCULATED if uncalculated else cell[3].decode()
    return errors


def in_ods(xml: bytes) -> dict[str, Hidden]:
    sheets: dict[str, Hidden] = {}
    if not re.search(rb'value-type="error"|number-rows-spanned|table:formula', xml):
        return sheets
    row = column = 0
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        tag, given = element.tag.rpartition("}")[2], {key.rpartition("}")[2]: v for key, v in element.items()}
        if event == "start":
            if tag == "table":
                sheet, row = sheets.setdefault(given.get("name", ""), Hidden()), 0
        elif tag == "table-row":
            row, column = row + int(given.get("number-rows-repeated", 1)), 0
            element.clear()
        elif tag in ("table-cell", "covered-table-cell"):
            shown = "".join(element.itertext())
            if "formula" in given and (given.get("value-type") == "error" or shown.startswith(("#", "Err:"))):
                sheet.errors[row, column] = shown if shown.startswith(("#", "Err:")) else "#N/A"
            elif (
                "formula" in given
                and not shown
                and "value-type" not in given
                and "value" not in given
                and not len(element)
            ):
                sheet.errors[row, column] = UNCALCULATED
            if (rows := int(given.get("number-rows-spanned", 1))) > 1:
                sheet.merged.append((row, row + rows - 1, column))
            column += int(given.get("number-columns-repeated", 1))
    return sheets


def in_xls(data: bytes) -> dict[str, Hidden]:
    import xlrd

    sheets = {}
    for sheet in xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    ).sheets():
        errors = {
            (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        sheets[sheet.name] = Hidden(errors, [(first, end - 1, column) for first, end, column, _ in sheet.merged_cells])
    return sheets

"""Sheets from xlsx, xls and ods files, read by calamine after checks that it does not make."""

import html
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from ..model.cells import UNCALCULATED
from ..model.errors import InputError
from .sheet import Sheet, check_size, read_bytes

MOST_CELLS = 50_000_000  # in the rectangle that a sheet's values span, which calamine allocates whole
Errors = dict[tuple[int, int], str]  # by row and column from 0


def sheets_of(path: Path) -> dict[str, Callable[[], Sheet]]:
    data = read_bytes(path)
    try:
        errors = _inspect_zip(path, data) if data[:2] == b"PK" else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        errors = errors if data[:2] == b"PK" else _xls_errors(data)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise _unreadable(path, data, error) from None

    def read(name: str) -> Sheet:
        try:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            raise _unreadable(path, data, error) from None
        # calamine gives a formula error as a blank, and a blank cost would pass for 0.
        for (row, column), error_text in errors.get(name, {}).items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = error_text
        return Sheet(f"{path.name}, sheet {name}", rows)

    return {
        sheet.name: partial(read, sheet.name) for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet
    }


def _unreadable(path: Path, data: bytes, error: BaseException) -> InputError:
    if isinstance(error, PasswordError) or "EncryptedPackage".encode("utf-16-le") in data or b"encryption-data" in data:
        return InputError(f"{path.name}: is protected by a password; save a copy without one")
    return InputError(f"{path.name}: is damaged, cut short or not a workbook; open it and save it again as .xlsx")


def _inspect_zip(path: Path, data: bytes) -> dict[str, Errors]:
    """Refuses what is too large, before unpacking it, and finds the formula errors of an xlsx file."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(f"{path.name}, unpacked", sum(member.file_size for member in archive.infolist()))
        if archive.testzip():  # a member that is longer than it claims fails here, cut off at its claim
            raise zlib.error
        if "META-INF/manifest.xml" in archive.namelist() and b"encryption-data" in archive.read(
            "META-INF/manifest.xml"
        ):
            raise PasswordError
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        targets = {
            tag["Id"]: tag["Target"] for tag in _tags(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
        }
        errors = {}
        for tag in _tags(archive.read("xl/workbook.xml"), "sheet"):
            if target := targets.get(tag.get("id", "")):
                xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
                xml = re.sub(rb"<(/?)\w+:", rb"<\1", xml) if b":sheetData" in xml[:100_000] else xml
                _check_span(xml, f"{path.name}, sheet {tag['name']}")
                errors[tag["name"]] = _xlsx_errors(xml)
        return errors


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


def _xls_errors(data: bytes) -> dict[str, Errors]:
    import xlrd

    return {
        sheet.name: {
            (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#N/A")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True).sheets()
    }

"""Sheets from xlsx, xls and ods files, read by calamine after checks that it does not make."""

import io
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from unbuild.model.errors import InputError
from unbuild.reading.sheet import Sheet, check_size, read_bytes

from .hidden_cells import Hidden, in_ods, in_xls, in_xlsx


def sheets_of(path: Path) -> dict[str, Callable[[], Sheet]]:
    data = read_bytes(path)
    try:
        hidden = _inspect_zip(path, data) if data[:2] == b"PK" else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        hidden = hidden if data[:2] == b"PK" else in_xls(data)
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
        hidden.get(name, Hidden()).restore(rows)
        return Sheet(f"{path.name}, sheet {name}", rows)

    return {
        sheet.name: partial(read, sheet.name) for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet
    }


def _unreadable(path: Path, data: bytes, error: BaseException) -> InputError:
    if isinstance(error, PasswordError) or "EncryptedPackage".encode("utf-16-le") in data or b"encryption-data" in data:
        return InputError(f"{path.name}: is protected by a password; save a copy without one")
    return InputError(f"{path.name}: is damaged, cut short or not a workbook; open it and save it again as .xlsx")


def _inspect_zip(path: Path, data: bytes) -> dict[str, Hidden]:
    """Refuses what is too large, before unpacking it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(f"{path.name}, unpacked", sum(member.file_size for member in archive.infolist()))
        if archive.testzip():  # a member that is longer than it claims fails here, cut off at its claim
            raise zlib.error
        if "xl/workbook.xml" in archive.namelist():
            return in_xlsx(archive, path.name)
        if b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise PasswordError
        return in_ods(archive.read("content.xml"))

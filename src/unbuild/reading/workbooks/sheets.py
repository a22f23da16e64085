"""Sheets from xlsx, xls and ods files, read by calamine after checks that it does not make."""

import contextlib
import io
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from unbuild.model.errors import InputError
from unbuild.reading.sheet import Sheet, read_bytes

from .hidden_cells import HiddenCells
from .xlsx import Xlsx


def sheets_of(path: Path) -> dict[str, Callable[[], Sheet]]:
    """Each sheet is loaded only if it is called."""
    data = read_bytes(path)
    with _reported(path, data):
        hidden_cells = _inspector(path.name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def read(name: str) -> Sheet:
        with _reported(path, data):
            hidden = hidden_cells(name) or HiddenCells()
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        hidden.restore(rows)
        return Sheet(f"{path.name}, sheet {name}", rows)

    return {
        sheet.name: partial(read, sheet.name) for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet
    }


def _inspector(name: str, data: bytes) -> Callable[[str], HiddenCells | None]:
    """What finds the hidden cells of a sheet, by the file's content and whatever its ending."""
    if data[:2] != b"PK":
        from .xls import hidden_in_xls

        return hidden_in_xls(data).get
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "META-INF/manifest.xml" in archive.namelist():
        from .ods import hidden_in_ods

        return hidden_in_ods(archive, name).get
    return Xlsx(archive, name).hidden_cells


@contextlib.contextmanager
def _reported(path: Path, data: bytes) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        locked = isinstance(error, PasswordError) or "EncryptedPackage".encode("utf-16-le") in data
        if locked or "encrypted" in str(error):
            raise InputError(f"{path.name}: is protected by a password; save a copy without one") from None
        raise InputError(
            f"{path.name}: is damaged, cut short or not a workbook; open it and save it again as .xlsx"
        ) from None

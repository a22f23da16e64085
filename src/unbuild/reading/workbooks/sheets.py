"""Reads the sheets of xlsx, xls and ods files with calamine, after the checks that calamine does not make."""

import contextlib
import io
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, Place
from unbuild.reading.sheet import Sheet, read_bytes

from .hidden_cells import HiddenCells
from .xlsx import Xlsx

_ZIP_SIGNATURE = b"PK"
"""An xlsx or ods file is a zip archive, and so starts with these bytes."""
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")
"""An xlsx file with a password holds a stream of this name."""


def sheets_of(path: Path) -> dict[str, Callable[[], Sheet]]:
    """Return a function for each of a workbook's sheets, by its name, that loads the sheet when it is called."""
    data = read_bytes(path)
    with _explaining_failures(path, data):
        find_hidden_cells = _finder_of_hidden_cells(path.name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def load(name: str) -> Sheet:
        with _explaining_failures(path, data):
            hidden_cells = find_hidden_cells(name)
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if hidden_cells is not None:
            hidden_cells.restore(rows)
        return Sheet(f"{path.name}, sheet {name}", rows)

    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return {name: partial(load, name) for name in names}


def _finder_of_hidden_cells(name: str, data: bytes) -> Callable[[str], HiddenCells | None]:
    """Return a function that gives the hidden cells of a sheet. The file's content tells its kind, not its ending."""
    if not data.startswith(_ZIP_SIGNATURE):
        from .xls import hidden_in_xls

        return hidden_in_xls(data).get
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "META-INF/manifest.xml" in archive.namelist():
        from .ods import hidden_in_ods

        return hidden_in_ods(archive, name).get
    return Xlsx(archive, name).hidden_cells


@contextlib.contextmanager
def _explaining_failures(path: Path, data: bytes) -> Iterator[None]:
    """Turn whatever a library raises on a bad workbook into a fault that the user can act on."""
    try:
        yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        if isinstance(error, PasswordError) or _ENCRYPTED_XLSX in data or "encrypted" in str(error):
            message = "is protected by a password; save a copy without one"
            raise InputError(Finding("workbook-has-password", message, at=Place(path.name))) from None
        message = "is damaged, cut short or not a workbook; open it and save it again as .xlsx"
        raise InputError(Finding("damaged-workbook", message, at=Place(path.name))) from None

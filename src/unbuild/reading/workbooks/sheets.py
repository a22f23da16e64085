"""Reads the sheets of xlsx, xls and ods files with calamine, after the checks that calamine does not make."""

import contextlib
import io
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, Place
from unbuild.reading.sheet import Sheet, Tally, count_cells, read_bytes

from .cell_reader import CellReader, ReaderFailed
from .hidden_cells import HiddenCells
from .xlsx import Xlsx

_ZIP_SIGNATURE = b"PK"
"""An xlsx or ods file is a zip archive, and so starts with these bytes."""
_ENCRYPTED_XLSX = "EncryptedPackage".encode("utf-16-le")
"""An xlsx file with a password holds a stream of this name."""

_FAILURES = {
    "password": ("workbook-has-password", "is protected by a password; save a copy without one"),
    "damaged": ("damaged-workbook", "is damaged, cut short or not a workbook; open it and save it again as .xlsx"),
    "died": (
        "workbook-stopped-reader",
        "is damaged, or needs more memory than there is; copy its tables into a new workbook, or save them as CSV",
    ),
    "not started": (
        "workbook-reader-not-started",
        "no process could be started to read it; close other programs and try again, or save its tables as CSV",
    ),
}
"""The code and the message for each reason why a workbook cannot be read."""


def sheets_of(path: Path, tally: Tally) -> dict[str, Callable[[], Sheet]]:
    """Return a function for each of a workbook's sheets, by its name, that loads the sheet when it is called."""
    data = read_bytes(path)
    with _explaining_failures(path, data):
        find_hidden_cells = _finder_of_hidden_cells(path.name, data, tally)
        reader = CellReader(data)

    def load(name: str) -> Sheet:
        source = f"{path.name}, sheet {name}"
        with _explaining_failures(path, data):
            hidden_cells = find_hidden_cells(name)
            rows = reader.rows_of(name)
        if hidden_cells is not None:
            hidden_cells.restore(rows)
        tally.add_cells(source, sum(map(bool, rows)), count_cells(rows))
        return Sheet(source, rows)

    return {name: partial(load, name) for name in reader.sheet_names}


def _finder_of_hidden_cells(name: str, data: bytes, tally: Tally) -> Callable[[str], HiddenCells | None]:
    """Return a function that gives the hidden cells of a sheet. The file's content tells its kind, not its ending."""
    if not data.startswith(_ZIP_SIGNATURE):
        from .xls import hidden_in_xls

        tally.add_bytes(name, len(data))
        return hidden_in_xls(data, name).get
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "META-INF/manifest.xml" in archive.namelist():
        from .ods import hidden_in_ods

        return hidden_in_ods(archive, name, tally).get
    return Xlsx(archive, name, tally).hidden_cells


@contextlib.contextmanager
def _explaining_failures(path: Path, data: bytes) -> Iterator[None]:
    """Turn whatever a library raises on a bad workbook into a fault that the user can act on."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        code, message = _FAILURES[_reason_for(error, data)]
        raise InputError(Finding(code, message, at=Place(path.name))) from None


def _reason_for(error: Exception, data: bytes) -> str:
    """Return the key in `_FAILURES` for what was raised on a workbook with these bytes."""
    if _ENCRYPTED_XLSX in data or "encrypted" in str(error):
        return "password"
    if isinstance(error, ReaderFailed):
        return error.reason
    if isinstance(error, MemoryError):
        return "died"
    return "damaged"

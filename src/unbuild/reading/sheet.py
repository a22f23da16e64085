"""What every kind of file shares: the grid of cells that it is read into, and the limit on its size."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, Place
from unbuild.model.schema import MAX_BYTES

_MEGABYTE = 10**6


@dataclass(frozen=True)
class Sheet:
    """The cells of a text file or of a workbook's sheet, before the header has been found among them."""

    source: str
    """The file or sheet as messages name it, such as "plant.xlsx, sheet bom"."""
    rows: Sequence[Sequence[Any]]
    """The rows, which may differ in length."""
    delimiter: str | None = None
    """The character between the cells of a text file. A workbook has none."""


def check_size(source: str, size: int) -> None:
    """Refuse an input of so many bytes if that is past the limit."""
    if size > MAX_BYTES:
        message = (
            f"{size / _MEGABYTE:,.0f} MB is past the limit of {MAX_BYTES // _MEGABYTE} MB of input; split the problem"
        )
        raise InputError(Finding("input-too-large", message, at=Place(source)))


def read_bytes(path: Path) -> bytes:
    """Return all that a file holds, unless it is too large or cannot be read."""
    try:
        check_size(path.name, path.stat().st_size)
        if path.is_file():
            data = path.read_bytes()
        else:
            with path.open("rb") as pipe:
                data = pipe.read(MAX_BYTES + 1)  # A pipe states no size, and may never end.
    except OSError as error:
        message = f"cannot be read ({error.strerror}); check the path and its permissions"
        raise InputError(Finding("unreadable-file", message, at=Place(str(path)))) from None
    check_size(path.name, len(data))
    return data

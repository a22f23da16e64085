"""What every kind of file shares: the grid of cells that it is read into, and the limits on its size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.sizes import check_count
from unbuild.model.schema import MAX_BYTES, MAX_CELLS, MAX_ROWS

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


@dataclass
class Tally:
    """How much has been read for one problem or plan. The source that takes it past a limit is refused."""

    size: int = 0
    """The bytes of text, and of workbooks once they are unpacked."""
    rows: int = 0
    cells: int = 0

    def add_bytes(self, source: str, size: int) -> None:
        """Count bytes that are about to be read."""
        check_size(source, self.size + size)
        self.size += size

    def add_cells(self, source: str, rows: int, cells: int) -> None:
        """Count rows, and the cells in them."""
        check_count(source, self.rows + rows, MAX_ROWS, "rows of input")
        check_count(source, self.cells + cells, MAX_CELLS, "cells of input")
        self.rows += rows
        self.cells += cells


def count_cells(rows: Sequence[Sequence[Any]]) -> int:
    """Count the cells of the table that these rows make, in which short rows are filled up and empty ones left out."""
    width = max(map(len, rows), default=0)
    return width * sum(map(bool, rows))


def check_size(source: str, size: int) -> None:
    """Refuse an input of so many bytes if that is past the limit."""
    if size > MAX_BYTES:
        megabytes = math.ceil(size / _MEGABYTE)
        message = f"{megabytes:,} MB is past the limit of {MAX_BYTES // _MEGABYTE} MB of input; split the problem"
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

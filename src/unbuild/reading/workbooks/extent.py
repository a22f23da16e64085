"""How far a sheet's values reach. Calamine allocates the whole rectangle from A1 to there, however empty it is."""

from collections.abc import Mapping
from dataclasses import dataclass
from string import ascii_uppercase

from unbuild.model.errors import InputError
from unbuild.model.findings import Finding, Place

MOST_CELLS_SPANNED = 50_000_000
"""The limit on the rectangles that are in memory together. Calamine takes 32 bytes or more for each of their cells."""


@dataclass
class Extent:
    """The rectangle that holds a sheet's values, and a cell on each of its two far edges."""

    height: int = 0
    width: int = 0
    column_of_lowest: int = 0
    row_of_rightmost: int = 0

    def include(self, row: int, column: int) -> None:
        """Let the rectangle reach the cell in this row and column, which count from 0."""
        if row >= self.height:
            self.height = row + 1
            self.column_of_lowest = column
        if column >= self.width:
            self.width = column + 1
            self.row_of_rightmost = row

    @property
    def cells(self) -> int:
        """The number of cells in the rectangle."""
        return self.height * self.width

    def __str__(self) -> str:
        lowest = _address(self.height - 1, self.column_of_lowest)
        rightmost = _address(self.row_of_rightmost, self.width - 1)
        if lowest == rightmost:
            return f"cell {lowest}"
        return f"cell {lowest} below and cell {rightmost} on the right"


def _address(row: int, column: int) -> str:
    """Write a cell's address, such as B3 for row 2 and column 1."""
    letters = ""
    while column >= 0:
        letters = ascii_uppercase[column % len(ascii_uppercase)] + letters
        column = column // len(ascii_uppercase) - 1
    return f"{letters}{row + 1}"


def check_extents(file: str, extents: Mapping[str, Extent], limit: int = MOST_CELLS_SPANNED) -> None:
    """Refuse sheets that are loaded together if they span too many cells, and name the far cells of the largest."""
    cells = sum(extent.cells for extent in extents.values())
    if cells <= limit:
        return
    largest = max(extents, key=lambda sheet: extents[sheet].cells)
    message = (
        f"its values reach as far as {extents[largest]}, so that {cells:,} cells would be loaded, which "
        f"is past the limit of {limit:,}; delete the stray cells far from the table"
    )
    raise InputError(Finding("sheet-too-large", message, at=Place(f"{file}, sheet {largest}")))

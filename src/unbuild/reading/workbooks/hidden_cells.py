"""The cells that calamine, which reads workbooks, gives as a blank or a 0 though they are neither.

These are formulas with an error or without a saved value, and the lower rows of merged cells. Each kind of workbook has
a module that finds them.
"""

from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

from .extent import Extent


class Merge(NamedTuple):
    """The first column of a block of merged cells. Its value stands in its first row only."""

    first_row: int
    last_row: int
    column: int


class ErrorBlock(NamedTuple):
    """A rectangle of cells that all show the same error."""

    rows: range
    columns: range
    text: str


@dataclass
class HiddenCells:
    """The hidden cells of one sheet. Rows and columns count from 0."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    """The text of each error, such as "#DIV/0!", by its row and column."""
    merged: list[Merge] = field(default_factory=list)
    extent: Extent = field(default_factory=Extent)
    """How far the values reach, which the same pass over the sheet finds out."""
    error_blocks: list[ErrorBlock] = field(default_factory=list)
    """The errors of a file that states a repeated cell only once."""

    def restore(self, rows: list[list[Any]]) -> None:
        """Write the errors and the values of merged cells into the rows that calamine gave."""
        for (row, column), text in self.errors.items():
            _write_cell(rows, row, column, text, self.extent.width)
        for block in self.error_blocks:
            for row, column in product(block.rows, block.columns):
                _write_cell(rows, row, column, block.text, self.extent.width)
        for merge in self.merged:
            _fill_down(rows, merge)


def _write_cell(rows: list[list[Any]], row: int, column: int, value: str, width: int) -> None:
    """Write a cell, and first add any blank rows and cells that it takes to reach its place."""
    while len(rows) <= row:
        rows.append([])
    if not rows[row]:
        rows[row] = [""] * width
    cells = rows[row]
    while len(cells) <= column:
        cells.append("")
    cells[column] = value


def _fill_down(rows: list[list[Any]], merge: Merge) -> None:
    """Copy the value of a merged cell to each of its lower rows. A row that is otherwise empty stays empty."""
    for cells in rows[merge.first_row + 1 : merge.last_row + 1]:
        first_cells = rows[merge.first_row]
        both_reach_the_column = merge.column < min(len(cells), len(first_cells))
        if both_reach_the_column and any(cell != "" for cell in cells):
            cells[merge.column] = first_cells[merge.column]

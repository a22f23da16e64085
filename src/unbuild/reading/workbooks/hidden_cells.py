"""What calamine gives as a blank or a 0 though it is none: formula errors, and the lower rows of merged cells."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Merge(NamedTuple):
    first_row: int
    last_row: int
    column: int


@dataclass
class HiddenCells:
    """Of one sheet. Rows and columns count from 0."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: list[Merge] = field(default_factory=list)

    def restore(self, rows: list[list[Any]]) -> None:
        for (row, column), text in self.errors.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        for first, last, column in self.merged:
            for cells in rows[first + 1 : last + 1]:
                if column < min(len(cells), len(rows[first])) and any(cell != "" for cell in cells):
                    cells[column] = rows[first][column]

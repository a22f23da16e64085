"""One table as its file has it, with what the reader made of it."""

import datetime as dt
from collections.abc import Iterable
from typing import Any, NamedTuple

from unbuild.model.parsing.table import Table
from unbuild.model.parsing.wide import is_period
from unbuild.model.schema import BILLS, FLOWS, TABLES
from unbuild.reading.bills.fields import FIELDS
from unbuild.reading.tables import known_headers

PREVIEW_ROWS = 5
"""So many rows are enough to recognise a table by."""

MOST_VALUES = 50
"""The most values of a column that the page offers to choose rows by."""


class Row(NamedTuple):
    """A row's number in its file, and its cells as text."""

    number: int
    cells: list[str]


class Preview:
    """A table as the data screen shows it. Its `name` is the one in the format, such as "demand" or "overlay.items"."""

    def __init__(self, name: str, table: Table) -> None:
        self.name = name
        self.source = table.source
        self.account = table.account
        self.headers = list(table.columns)
        self._table = table

    @property
    def title(self) -> str:
        """The table's name for people to read."""
        name = self.name.removeprefix("overlay.")
        return name.replace("bom", "bills of materials").capitalize()

    @property
    def takes_answers(self) -> bool:
        """Whether the user can map this table's columns and choose its rows.

        That is not so for a table of the overlay, the user's own workbook, which is always read as it stands.
        """
        return not self.name.startswith("overlay.")

    @property
    def meanings(self) -> list[str]:
        """The columns that a header of this table can be read as."""
        columns: list[str] = []
        if self.name in TABLES:
            columns += TABLES[self.name].columns
        if self.name in BILLS:
            columns += FIELDS
        else:
            columns += known_headers(self.name).values()
        return [column for column in dict.fromkeys(columns) if column]

    def is_a_period(self, header: str) -> bool:
        """Tell whether a header is a period, in a table that may have a column for each."""
        return self.name in FLOWS and is_period(header)

    def first_rows(self) -> list[Row]:
        """Return the first few rows."""
        count = min(PREVIEW_ROWS, len(self._table.rows))
        return [self._row_at(position) for position in range(count)]

    def rows_numbered(self, numbers: Iterable[int]) -> list[Row]:
        """Return the rows with these numbers in the file, as far as the table has them."""
        all_numbers = self._table.rows
        return [self._row_at(all_numbers.index(number)) for number in numbers if number in all_numbers]

    def values(self, header: str) -> list[str]:
        """Return the first distinct values of a column."""
        cells = self._table.columns.get(header, ())
        distinct: dict[str, None] = {}
        for cell in cells:
            distinct[_cell_text(cell)] = None
            if len(distinct) == MOST_VALUES:
                break
        return list(distinct)

    def _row_at(self, position: int) -> Row:
        cells = [_cell_text(column[position]) for column in self._table.columns.values()]
        return Row(self._table.rows[position], cells)


def _cell_text(cell: Any) -> str:
    """Write a cell as a spreadsheet would: without rounding noise, and without a time of midnight."""
    if cell is None:
        return ""
    if isinstance(cell, float):
        return f"{cell:.12g}"
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return str(cell.date())
    return str(cell).strip()

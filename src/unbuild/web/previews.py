"""One table as its file has it, with what was made of it."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterable
from typing import Any

from unbuild.model.parsing.table import Table
from unbuild.model.parsing.wide import is_period
from unbuild.model.schema import BILLS, FLOWS, TABLES
from unbuild.reading.bills.fields import FIELDS
from unbuild.reading.tables import known_headers

PREVIEW_ROWS = 5
MOST_VALUES = 50  # of a column, to choose rows by


class Preview:
    def __init__(self, name: str, table: Table) -> None:
        self.name, self.source, self.account, self._table = name, table.source, table.account, table
        self.headers = list(table.columns)
        self.takes_answers = not name.startswith("overlay.")  # the options are for the exports
        self.title = name.removeprefix("overlay.").replace("bom", "bills of materials").capitalize()

    @property
    def meanings(self) -> list[str]:
        """What a column can be read as."""
        own = TABLES[self.name].columns if self.name in TABLES else ()
        further = FIELDS if self.name in BILLS else known_headers(self.name).values()
        return [column for column in dict.fromkeys((*own, *further)) if column]

    def is_a_period(self, header: str) -> bool:
        return self.name in FLOWS and is_period(header)

    def rows(self, numbers: Iterable[int] | None = None) -> list[tuple[int, list[str]]]:
        """By their numbers in the file, or else the first few."""
        own = self._table.rows
        places = range(PREVIEW_ROWS) if numbers is None else [bisect_left(own, n) for n in numbers if n in own]
        return [(own[k], [_shown(cells[k]) for cells in self._table.columns.values()]) for k in places if k < len(own)]

    def values(self, header: str) -> list[str]:
        return list(dict.fromkeys(map(_shown, self._table.columns.get(header, ()))))[:MOST_VALUES]


def _shown(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.12g}"
    if isinstance(cell, dt.datetime) and cell.time() == dt.time():
        return str(cell.date())
    return "" if cell is None else str(cell).strip()

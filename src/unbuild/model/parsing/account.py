"""Records what was understood of a table, so that the user can see whether it was misread."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

PLAIN_LAYOUT = "a plain table"
"""The layout of a table that is not known as any system's export."""


@dataclass
class Account:
    """What became of one table's rows and columns. It is filled in step by step while the table is read.

    Rows go by their numbers in the file, and columns by their headers.
    """

    file: str = ""
    layout: str = PLAIN_LAYOUT
    """What kind of table it was taken for, in words for the user."""
    rows: int = 0
    """How many rows of data there are, whether or not they are used."""
    meanings: dict[str, str] = field(default_factory=dict)
    """What each header was read as."""
    unused: list[str] = field(default_factory=list)
    """The headers that were not used."""
    added: list[str] = field(default_factory=list)
    """The columns that the reader made, and the file does not have."""
    _reasons: dict[int, str] = field(default_factory=dict)
    """Why a row was left out, by its number."""

    def understand(self, header: str, meaning: str) -> None:
        """Record what one of the file's headers was read as, unless that is recorded already."""
        if header not in self.added:
            self.meanings.setdefault(header, meaning)

    def leave_out(self, rows: Iterable[int], reason: str) -> None:
        """Record that these rows are not used. A row keeps the first reason that is given for it."""
        for row in rows:
            self._reasons.setdefault(row, reason)

    def count_as_used(self, rows: Iterable[int]) -> None:
        """Record that these rows are used after all: they were left out for one purpose, but serve another."""
        if not self._reasons:
            return
        for row in rows:
            self._reasons.pop(row, None)

    @property
    def rows_used(self) -> int:
        """How many rows were not left out."""
        return self.rows - len(self._reasons)

    @property
    def left_out(self) -> dict[str, list[int]]:
        """The rows that were left out for each reason, in order."""
        by_reason: dict[str, list[int]] = {}
        for row, reason in sorted(self._reasons.items()):
            by_reason.setdefault(reason, []).append(row)
        return by_reason

    def to_dict(self) -> dict[str, Any]:
        """Return the account as plain values, ready for JSON."""
        left_out = [{"reason": reason, "rows": rows} for reason, rows in self.left_out.items()]
        return {
            "file": self.file,
            "layout": self.layout,
            "rows_used": self.rows_used,
            "rows_left_out": left_out,
            "columns": self.meanings,
            "columns_not_used": list(dict.fromkeys(self.unused)),
        }

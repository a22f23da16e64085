"""What was understood of a table, so that a misread can be seen."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Account:
    """Filled in step by step while one table is read. Rows go by their numbers in the file."""

    file: str = ""
    layout: str = "a plain table"
    rows: int = 0
    meanings: dict[str, str] = field(default_factory=dict)  # by header
    unused: list[str] = field(default_factory=list)  # headers
    added: list[str] = field(default_factory=list)  # columns that the reader made, and the file does not have
    _reasons: dict[int, str] = field(default_factory=dict)

    def understand(self, header: str, meaning: str) -> None:
        if header not in self.added:
            self.meanings.setdefault(header, meaning)

    def leave_out(self, rows: Iterable[int], reason: str) -> None:
        for row in rows:
            self._reasons.setdefault(row, reason)

    def count_as_used(self, rows: Iterable[int]) -> None:
        """For rows that were left out for one purpose, but serve another."""
        for row in rows if self._reasons else ():
            self._reasons.pop(row, None)

    @property
    def rows_used(self) -> int:
        return self.rows - len(self._reasons)

    @property
    def left_out(self) -> dict[str, list[int]]:
        """The rows for each reason."""
        by_reason: dict[str, list[int]] = {}
        for row, reason in sorted(self._reasons.items()):
            by_reason.setdefault(reason, []).append(row)
        return by_reason

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "layout": self.layout,
            "rows_used": self.rows_used,
            "rows_left_out": [{"reason": reason, "rows": rows} for reason, rows in self.left_out.items()],
            "columns": self.meanings,
            "columns_not_used": list(dict.fromkeys(self.unused)),
        }

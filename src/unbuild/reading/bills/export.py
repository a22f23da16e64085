"""A bom table on its way to bills: its layout, which header holds what, and its cells as values."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, listing
from unbuild.model.parsing.cells import BadCell, NumberReader, convert, spelled, text
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.schema import Kind, fold
from unbuild.reading.item_list import ItemList
from unbuild.reading.options import Options
from unbuild.reading.screening import YES
from unbuild.reading.selection import Selection

from .bill import Bill

_FIGURES = ("yield", "batch", "recovery", "stock_quantity", "conversion_factor", "by_product_quantity")


class Change(NamedTuple):
    """A day to come on which a row starts or ceases to apply."""

    day: dt.date
    place: str


@dataclass(frozen=True)
class Layout:
    """How one system writes its bills."""

    name: str
    headers: Mapping[str, str]  # for each field, its headers with commas between, the best first
    read: Callable[["Export"], list[Bill]]
    required: tuple[str, ...] = ("parent", "child", "yield")
    harmless: str = ""  # a pattern for the system's other headers that change nothing, in lower case
    system: str = ""  # an ERP, whose exports list the items too
    rule: str = ""  # how the bill that applies is chosen, in words
    first_bill_wins: bool = False  # among bills of the same precedence
    by_products_mean_teardown: bool = False  # beside a single component

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The field of each folded header, the best of each field first."""
        known: dict[str, str] = {}
        for name, headers in self.headers.items():
            for header in filter(None, map(fold, headers.split(","))):
                known.setdefault(header, name)
        return known

    def claims(self, headers: Iterable[str]) -> dict[str, list[str]]:
        """The headers that each field has in a table, the best first."""
        rank = {header: n for n, header in enumerate(self.spellings)}
        claims: dict[str, list[str]] = {}
        for header in sorted(headers, key=lambda header: rank.get(fold(header), len(rank))):
            if name := meaning(header, self.spellings):
                claims.setdefault(name, []).append(header)
        return claims

    def header_for(self, name: str) -> str:
        return self.headers[name].split(",")[0]

    def is_harmless(self, header: str) -> bool:
        return bool(self.harmless and re.fullmatch(self.harmless, header.casefold()))


@dataclass
class Export:
    """`table` keeps the file's own headers, and loses rows as they are found not to apply."""

    table: Table
    layout: Layout
    headers: dict[str, str]  # by field
    others: list[str]  # the headers that are neither understood nor dealt with by the user
    selection: Selection
    items: ItemList
    options: Options
    findings: Findings
    changes: list[Change] = field(default_factory=list)
    cores: list[str] = field(default_factory=list)  # of the bills that were turned round
    is_assembly: bool = False  # it is read for the builds table

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    @property
    def size(self) -> int:
        return len(self.table.rows)

    def cells(self, name: str) -> list[Any]:
        return list(self.table.columns[self.headers[name]]) if name in self else [None] * self.size

    def set_cells(self, name: str, cells: list[Any]) -> None:
        if name not in self:
            self.headers[name] = f"({name})"
            self.table.account.added.append(f"({name})")
        header = self.headers[name]
        self.table = replace(self.table, columns={**self.table.columns, header: cells})

    def values(self, name: str, read: Callable[[Any], Any], fallback: Any) -> list[Any]:
        if name not in self:
            return [fallback] * self.size
        return convert(self.table, self.headers[name], read, fallback, self.findings)

    def texts(self, name: str) -> list[str]:
        return self.values(name, text, "")

    def labels(self, name: str) -> list[str]:
        """Text that is only shown, and so is never a fault."""
        cells = self.cells(name)
        return ["" if cell is None else cell.strip() if isinstance(cell, str) else spelled(cell) for cell in cells]

    def words(self, name: str) -> list[str]:
        return self.values(name, spelled, "")

    def flags(self, name: str) -> list[bool]:
        return [word in YES for word in self.words(name)]

    def numbers(self, name: str, kind: Kind = "ratio", signed: bool = False) -> list[float]:
        """NaN for a blank."""
        number = NumberReader(self.table, [self.headers[figure] for figure in _FIGURES if figure in self])

        def read(cell: Any) -> float:
            if (value := number(cell, kind, signed)) == 0 and name == "batch":
                raise BadCell("a bill must be for more than 0 parents")
            return value

        return self.values(name, read, math.nan)

    def require(self, name: str, position: int) -> None:
        if is_blank(self.table.columns[self.headers[name]][position]):
            place = self.table.place(position, self.headers[name])
            self.findings.fault(f"{place}: it is blank; fill it in or remove the row", f"{self.table.source}, {name}")

    def leave_out(self, positions: Iterable[int], reason: str, warn: bool = True) -> None:
        positions = sorted(positions)
        self.note_left_out([self.table.rows[k] for k in positions], reason, warn)
        self.table = self.table.without(positions, reason)

    def note_left_out(self, rows: list[int], reason: str, warn: bool = True) -> None:
        self.table.account.leave_out(rows, reason)
        if rows and warn:
            self.warn(f"{reason} are not used: row {listing(sorted(set(rows)))}")

    def warn(self, message: str) -> None:
        self.findings.warn(f"{self.table.source}: {message}")

    def fault(self, rows: Iterable[int], message: str) -> None:
        numbers = sorted(set(rows))
        place = f"{self.table.source} row{'s' * (len(numbers) > 1)} {listing(numbers)}"
        self.findings.fault(f"{place}: {message}", self.table.source)

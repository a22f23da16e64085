"""A bom table on its way to bills: its layout, which header holds which field, and its cells as values.

Rows are counted in two ways in this folder. A `row` is the number that the file shows, and never changes. An `index`
counts from 0 among the rows that are left, and so changes when rows are left out.
"""

import dataclasses
import datetime as dt
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from unbuild.model.errors import Findings, listing
from unbuild.model.findings import Finding, Place, Words
from unbuild.model.parsing.cells import BadCell, NumberReader, convert, spelled, text
from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.schema import Kind, fold
from unbuild.reading.item_list import ItemList
from unbuild.reading.options import Options
from unbuild.reading.screening import YES
from unbuild.reading.selection import Selection

from .bill import Bill

Value = TypeVar("Value")

_NUMERIC_FIELDS = (
    "yield",
    "batch",
    "recovery",
    "stock_quantity",
    "conversion_factor",
    "by_product_quantity",
)
"""The cells of these fields together show which decimal mark the file uses."""


class Change(NamedTuple):
    """A day to come on which a row starts or ceases to apply."""

    day: dt.date
    place: Place
    """The cell that holds the date."""


@dataclass(frozen=True)
class Layout:
    """How one system writes its bills."""

    name: str
    """What the user is told that the file is, such as "an export of Odoo"."""
    headers: Mapping[str, str]
    """For each field, its headers with commas between them, the best first."""
    read: Callable[["Export"], list[Bill]]
    """Turns a table in this layout into bills."""
    required: tuple[str, ...] = ("parent", "child", "yield")
    """The fields without which a table cannot be read."""
    harmless: str = ""
    """A pattern, in lower case, for the system's other headers that change nothing."""
    system: str = ""
    """The name of the ERP, if the layout is that of one."""
    choice_rule: str = ""
    """Which of a product's bills applies, in words such as "the default"."""
    first_bill_wins: bool = False
    """Whether the first of several bills of the same precedence applies. If not, the user is asked."""
    by_products_mean_teardown: bool = False
    """Whether a bill with by-products and a single component is a teardown. If not, the user is asked."""

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The field of each folded header. The best header of each field comes first."""
        spellings: dict[str, str] = {}
        for field, headers in self.headers.items():
            for header in headers.split(","):
                if folded := fold(header):
                    spellings.setdefault(folded, field)
        return spellings

    def headers_by_field(self, headers: Iterable[str]) -> dict[str, list[str]]:
        """Group a table's headers by the field that they stand for, the best first. Unknown ones are left out."""
        ranks = {folded: rank for rank, folded in enumerate(self.spellings)}

        def rank_of(header: str) -> int:
            return ranks.get(fold(header), len(ranks))

        by_field: dict[str, list[str]] = {}
        for header in sorted(headers, key=rank_of):
            if field := meaning(header, self.spellings):
                by_field.setdefault(field, []).append(header)
        return by_field

    def header_for(self, field: str) -> str:
        """Return the header to suggest for a field. That is its best one, or its own name if it has none."""
        best = self.headers[field].split(",")[0]
        return best or field

    def is_harmless(self, header: str) -> bool:
        """Tell whether a header is one of the system's that are known to change nothing."""
        if not self.harmless:
            return False
        return bool(re.fullmatch(self.harmless, header.casefold()))


@dataclass
class Export:
    """A bom table while it is being read, with all that the steps of the reading share.

    Columns are asked for by field, as in `export.texts("child")`, and `"child" in export` tells whether there is such
    a column. A field without a column reads as blanks. A cell that cannot be read is reported to `findings`.
    """

    table: Table
    """It keeps the file's headers, and loses rows as they are found not to apply."""
    layout: Layout
    selection: Selection
    """The rows that the user chose, and the columns that they mapped or ignored."""
    items: ItemList
    options: Options
    findings: Findings
    is_assembly: bool
    """Whether the table is read as the builds table, and not as the bom."""
    headers: dict[str, str] = dataclasses.field(default_factory=dict)
    """The header of each field that the table has."""
    unknown_headers: list[str] = dataclasses.field(default_factory=list)
    """The headers that are neither understood nor dealt with by the user."""
    changes: list[Change] = dataclasses.field(default_factory=list)
    """The days to come on which other rows will apply."""
    cores: list[str] = dataclasses.field(default_factory=list)
    """The items whose teardowns the file wrote as making something from them."""

    def __contains__(self, field: str) -> bool:
        return field in self.headers

    @property
    def size(self) -> int:
        """The number of rows that are left."""
        return len(self.table.rows)

    @property
    def place(self) -> Place:
        """The place of a finding about the table as a whole."""
        return Place(self.table.source)

    def cells(self, field: str) -> list[Any]:
        """Return a field's cells as the file has them."""
        if field not in self:
            return [None] * self.size
        return list(self.table.columns[self.headers[field]])

    def set_cells(self, field: str, cells: list[Any]) -> None:
        """Replace a field's cells. A field without a column gets one, with a header such as "(unit)"."""
        if field not in self:
            self.headers[field] = f"({field})"
            self.table.account.added.append(self.headers[field])
        columns = self.table.columns | {self.headers[field]: cells}
        self.table = replace(self.table, columns=columns)

    def values(self, field: str, read: Callable[[Any], Value], fallback: Value) -> list[Value]:
        """Apply `read` to a field's cells. A cell that fails gives `fallback`, and so does a missing column."""
        if field not in self:
            return [fallback] * self.size
        return convert(self.table, self.headers[field], read, fallback, self.findings)

    def texts(self, field: str) -> list[str]:
        """Read a field as codes, which must be exact."""
        return self.values(field, text, "")

    def labels(self, field: str) -> list[str]:
        """Read a field as text that is only shown, and so is never a fault."""
        labels = []
        for cell in self.cells(field):
            if cell is None:
                labels.append("")
            elif isinstance(cell, str):
                labels.append(cell.strip())
            else:
                labels.append(spelled(cell))
        return labels

    def words(self, field: str) -> list[str]:
        """Read a field as lower-case text, for comparing with known words."""
        return self.values(field, spelled, "")

    def flags(self, field: str) -> list[bool]:
        """Read a field as ticks: True for "x", "yes", "1" and the like."""
        return [word in YES for word in self.words(field)]

    def numbers(self, field: str, kind: Kind = "ratio", signed: bool = False) -> list[float]:
        """Read a field as numbers, with NaN for a blank. Only `signed` numbers may be negative."""
        numeric_headers = [self.headers[name] for name in _NUMERIC_FIELDS if name in self]
        read_number = NumberReader(self.table, numeric_headers)

        def read(cell: Any) -> float:
            number = read_number(cell, kind, signed)
            if number == 0 and field == "batch":
                raise BadCell("a bill must be for more than 0 parents", code="empty-batch")
            return number

        return self.values(field, read, math.nan)

    def require(self, field: str, index: int) -> None:
        """Report a fault if the field is blank in the row at this index."""
        header = self.headers[field]
        if is_blank(self.table.columns[header][index]):
            place = self.table.place(index, header)
            fault = Finding("blank-bom-cell", "it is blank; fill it in or remove the row", at=place)
            self.findings.fault(fault, f"{self.table.source}, {field}")

    def leave_out(self, indices: Iterable[int], reason: str, warn: bool = True) -> None:
        """Remove the rows at these indices from the table, and record why."""
        indices = sorted(indices)
        rows = [self.table.rows[index] for index in indices]
        self.note_left_out(rows, reason, warn)
        self.table = self.table.without(indices, reason)

    def note_left_out(self, rows: list[int], reason: str, warn: bool = True) -> None:
        """Record why these rows are not used, without removing them from the table.

        To warn, `reason` must be able to stand before "are not used", as "lines for reference only" can.
        """
        self.table.account.leave_out(rows, reason)
        if rows and warn:
            rows = sorted(set(rows))
            self.warn("unused-bom-rows", f"{reason} are not used: row {listing(rows)}", rows=rows)

    def warn(self, code: str, *words: Words, rows: Iterable[int] = (), columns: Iterable[str] = ()) -> None:
        """Give a warning that starts with the table's name. `rows` and `columns` are those that its words are about."""
        detail = Place(self.table.source, tuple(sorted(set(rows))), tuple(columns))
        self.findings.warn(Finding(code, *words, at=self.place, about=detail))

    def fault(self, code: str, *words: Words, rows: Iterable[int]) -> None:
        """Report a fault that starts with the table's name and these rows, as in "bom.csv rows 2 and 5: "."""
        source = self.table.source
        place = Place(source, tuple(sorted(set(rows))))
        if len(place.rows) > 1:
            fault = Finding(code, f"{source} rows {listing(place.rows)}: ", *words, about=place)
        else:
            fault = Finding(code, *words, at=place)
        self.findings.fault(fault, source)

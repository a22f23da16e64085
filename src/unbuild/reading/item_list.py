"""What the items table tells the reader of a bom: codes, stock units, and the variants of each template."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from unbuild.model.parsing.cells import BadCell, text
from unbuild.model.parsing.table import Table, meaning
from unbuild.model.schema import TABLES, spellings


class Variant(NamedTuple):
    code: str
    values: frozenset[str]  # as "Voltage: 12 V"


@dataclass(frozen=True)
class ItemList:
    units: dict[str, str] = field(default_factory=dict)  # by code; blank where it is not stated
    variants: dict[str, list[Variant]] = field(default_factory=dict)  # by the name of their template

    def __contains__(self, code: str) -> bool:
        return code in self.units


def item_header(table: Table, column: str) -> str | None:
    """The header of one of the format's columns in an items table. The format's own name comes first."""
    known = spellings(TABLES["items"])
    claims = [header for header in table.columns if meaning(header, known) == column]
    return min(claims, key=lambda header: header.casefold() != column, default=None)


def item_texts(table: Table, column: str) -> list[str]:
    """A cell that cannot be read is blank here, and is reported when the problem is built."""

    def read(cell: object) -> str:
        try:
            return text(cell)
        except BadCell:
            return ""

    header = item_header(table, column)
    return list(map(read, table.columns[header])) if header else [""] * len(table.rows)


def stock_units(table: Table) -> dict[str, str]:
    return dict(zip(item_texts(table, "item"), item_texts(table, "unit"), strict=True))


def with_item_column(table: Table, column: str, cells: Sequence[Any]) -> Table:
    header = item_header(table, column) or column
    table.account.added += [header] * (header not in table.columns)
    return replace(table, columns={**table.columns, header: cells})

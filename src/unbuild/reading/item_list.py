"""Reads and changes the items table while it still has the user's headers.

The readers of bills and of prices learn from it which codes there are, their stock units, and their variants.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from unbuild.model.errors import Findings, amount, listing, quote
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.cells import BadCell, NumberReader, convert, text
from unbuild.model.parsing.table import Table
from unbuild.model.schema import TABLES, spellings

from .table_columns import headers_for, with_column


class Variant(NamedTuple):
    """One variant of a product template."""

    code: str
    values: frozenset[str]
    """Its attribute values, such as "Voltage: 12 V"."""


@dataclass(frozen=True)
class ItemList:
    """What the items table tells the readers of other tables."""

    units: dict[str, str] = field(default_factory=dict)
    """The stock unit of every item, by its code. It is blank where none is stated."""
    variants: dict[str, list[Variant]] = field(default_factory=dict)
    """The variants of each template, by the template's name."""

    def __contains__(self, code: str) -> bool:
        return code in self.units


def item_header(table: Table, column: str) -> str | None:
    """Return the header of one of the format's columns in an items table. The format's name goes before a synonym."""
    headers = headers_for(table, column, spellings(TABLES["items"]))
    for header in headers:
        if header.casefold() == column:
            return header
    if headers:
        return headers[0]
    return None


def item_texts(table: Table, column: str) -> list[str]:
    """Return one of the format's columns of an items table as texts, which are all blank if it is missing.

    A cell that cannot be read is blank here. It is reported later, when the problem is built.
    """
    header = item_header(table, column)
    if not header:
        return [""] * len(table.rows)
    return [_text_or_blank(cell) for cell in table.columns[header]]


def _text_or_blank(cell: object) -> str:
    try:
        return text(cell)
    except BadCell:
        return ""


def stock_units(table: Table) -> dict[str, str]:
    """Return the unit of each item in an items table, by its code."""
    codes = item_texts(table, "item")
    units = item_texts(table, "unit")
    return dict(zip(codes, units, strict=True))


def with_item_column(table: Table, column: str, cells: Sequence[Any]) -> Table:
    """Return an items table with these cells as one of the format's columns, under the user's header if it has one."""
    header = item_header(table, column) or column
    if header not in table.columns:
        table.account.added.append(header)
    return with_column(table, header, cells)


def without_negative_stock(table: Table, findings: Findings) -> Table:
    """Return an items table with 0 for each negative stock, as an ERP shows it when an issue is booked too early.

    Under the format's own header, a negative stock is more likely mistyped, and so it stays to be refused.
    """
    header = item_header(table, "stock")
    if not header or table.title(header) == "stock":
        return table
    read_number = partial(NumberReader(table, list(table.columns)), signed=True)
    stocks = convert(table, header, read_number, math.nan, Findings())  # A bad cell is reported with all the others.
    positions = [position for position, stock in enumerate(stocks) if stock < 0]
    if not positions:
        return table

    codes = item_texts(table, "item")
    warn_of_negative_stock({codes[position]: stocks[position] for position in positions}, table.source, findings)
    cells = list(table.columns[header])
    for position in positions:
        cells[position] = 0
    return with_column(table, header, cells)


def warn_of_negative_stock(stock_by_code: dict[str, float], source: str, findings: Findings) -> None:
    """Say that these stocks are taken as 0."""
    stocks = [f"{quote(code)} ({amount(stock)})" for code, stock in stock_by_code.items()]
    message = f"negative stock is taken as 0; count it: {listing(stocks)}"
    findings.warn(Finding("negative-stock", message, at=Place(source)))

"""Finds, replaces and drops the columns of a table."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any

from unbuild.model.parsing.table import Table, meaning
from unbuild.model.schema import fold

DECIMALS = 9
"""A cell that is worked out from others is rounded to so many decimals, so that 0.1 + 0.2 gives 0.3."""


def fold_synonyms(synonyms: Mapping[str, str]) -> dict[str, str]:
    """Return the column that each folded header means, given each column's other names with commas between.

    >>> fold_synonyms({"open": "Open Qty, remaining"})
    {'open': 'open', 'openqty': 'open', 'remaining': 'open'}
    """
    known = {}
    for column, names in synonyms.items():
        known[fold(column)] = column
        for name in names.split(","):
            known[fold(name)] = column
    return known


def headers_for(table: Table, column: str, known: Mapping[str, str]) -> list[str]:
    """Return the table's headers that mean this column. `known` gives the column for each folded header."""
    return [header for header in table.columns if meaning(header, known) == column]


def first_header_for(table: Table, column: str, known: Mapping[str, str]) -> str | None:
    """Return the first of the table's headers that means this column, if there is one."""
    for header in table.columns:
        if meaning(header, known) == column:
            return header
    return None


def cells_or_blanks(table: Table, header: str | None) -> Sequence[Any]:
    """Return the cells of a column, or a blank for each row if the table has no such column."""
    if header is not None and header in table.columns:
        return table.columns[header]
    return [None] * len(table.rows)


def with_column(table: Table, header: str, cells: Sequence[Any]) -> Table:
    """Return the table with these cells under this header. A new column comes last."""
    return replace(table, columns={**table.columns, header: cells})


def with_renamed_column(table: Table, column: str, cells: Sequence[Any], title: str) -> Table:
    """Return the table with these cells as a column of the format, which messages still call by the file's title."""
    return replace(with_column(table, column, cells), titles={**table.titles, column: title})


def without_columns(table: Table, headers: Container[str | None]) -> Table:
    """Return the table without the columns that have these headers."""
    columns = {header: cells for header, cells in table.columns.items() if header not in headers}
    return replace(table, columns=columns)

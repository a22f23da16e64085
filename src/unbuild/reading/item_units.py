"""Heeds a unit in a header of the items table, as in "On Hand (kg)"."""

import math
from collections.abc import Container

from unbuild.model.errors import Findings, quote
from unbuild.model.findings import Finding
from unbuild.model.parsing.cells import NumberReader, convert
from unbuild.model.parsing.table import Table, meaning
from unbuild.model.parsing.units import factor, scaled
from unbuild.model.schema import TABLES, spellings

from .header_units import unit_in_header
from .item_list import item_header, item_texts, with_item_column
from .table_columns import with_renamed_column, without_columns

_QUANTITY_COLUMNS = ("stock", "safety_stock", "max_stock", "min_lot", "max_lot")
"""The columns of the items table that count in the item's unit."""


def with_units_of_headers(items: Table, replaced: Container[str], findings: Findings) -> Table:
    """Convert each column of quantities whose header names a unit to the units of the items.

    The columns in `replaced` are left alone, as another file takes their place.
    """
    known = spellings(TABLES["items"])
    for header in list(items.columns):
        title = items.title(header)
        parts = unit_in_header(title)
        if parts is None or meaning(title, known):
            continue
        is_mapped = header in items.titles
        column = header if is_mapped else meaning(parts.name, known)
        if column is None or column not in _QUANTITY_COLUMNS or column in replaced:
            continue
        if is_mapped or not item_header(items, column):
            items = _converted(items, header, column, parts.unit, findings)
    return items


def _converted(items: Table, header: str, column: str, given_unit: str, findings: Findings) -> Table:
    """Return the items with the figures under a header as this column. An item without a unit takes the header's."""
    read_number = NumberReader(items, list(items.columns))
    figures = convert(items, header, lambda cell: read_number(cell, signed=True), math.nan, findings)
    codes = item_texts(items, "item")
    units = item_texts(items, "unit")

    cells: list[float | None] = [None] * len(figures)
    for position, figure in enumerate(figures):
        if math.isnan(figure):
            continue
        if figure == 0:
            cells[position] = 0
            continue
        units[position] = units[position] or given_unit
        scale = factor(given_unit, units[position])
        if scale is None:
            message = (
                f"{quote(codes[position])} is given in {quote(given_unit)} but counted in {quote(units[position])}; "
                "give each figure in its item's unit, and take the unit out of the header"
            )
            findings.fault(Finding("units-do-not-match", message, at=items.place(position, header)), items.source)
        else:
            cells[position] = scaled(figure, scale)

    if units != item_texts(items, "unit"):
        items = with_item_column(items, "unit", [unit or None for unit in units])
    return with_renamed_column(without_columns(items, [header]), column, cells, items.title(header))

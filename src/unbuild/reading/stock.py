"""Reads stock by location, and sums it into the items table."""

import math
import re
from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from unbuild.model.errors import Findings, listing
from unbuild.model.findings import Finding, Place
from unbuild.model.parsing.build import item_indexes
from unbuild.model.parsing.cells import NumberReader, convert, text
from unbuild.model.parsing.table import Table, is_blank
from unbuild.model.parsing.units import convert_units

from .expiring_lots import ExpiringLot, expiring_lots
from .header_row import without_totals
from .item_list import item_texts, warn_of_negative_stock, with_item_column
from .options import Options
from .selection import selection_for
from .stock_columns import (
    COUNTED_PACK,
    STOCK_HEADERS,
    UNUSABLE_QUANTITY,
    NamedStock,
    name_stock_columns,
    screen_stock_columns,
)
from .table_columns import DECIMALS
from .unplanned import without_unplanned
from .unusable_stock import UsableStock

_GROUP_COUNT = re.compile(r" \(\d+\)$")
"""Matches the number of rows that ends the heading of a group in a grouped export, as in "WH/Stock (12)"."""


class StockedItems(NamedTuple):
    """The items with their stock, and the lots in that stock that will expire."""

    items: Table
    expiring: list[ExpiringLot]


def with_stock(items: Table, stock: Table, options: Options, findings: Findings) -> StockedItems:
    """Return the items with the totals of a stock list in place of their own stock. An item not listed has none."""
    codes = item_texts(items, "item")
    stock, meanings = _rows_that_count(stock, codes, options, findings)
    values = _read_rows(stock, codes, findings)
    if not stock.rows:
        message = "has no stock at all, so every item starts with none"
        findings.warn(Finding("empty-stock-list", message, at=Place(stock.source)))
    units = _convert_to_units_of_items(stock, values, items, findings)

    totals: dict[int, float] = defaultdict(float)
    for index, quantity in zip(values["item"].tolist(), values["quantity"].tolist(), strict=True):
        totals[index] += quantity
    sums = [round(totals.get(index, 0), DECIMALS) for index in range(len(codes))]
    negative = {code: total for code, total in zip(codes, sums, strict=True) if total < 0}
    if negative:
        warn_of_negative_stock(negative, stock.source, findings)

    on_hand = [max(total, 0) for total in sums]
    items = with_item_column(items, "unit", units)
    items = with_item_column(items, "stock", on_hand)
    return StockedItems(items, expiring_lots(stock, meanings, values["quantity"].tolist(), options))


def _rows_that_count(stock: Table, codes: list[str], options: Options, findings: Findings) -> NamedStock:
    """Name the columns of a stock list, and leave out its totals, the unplanned items and all that cannot be used."""
    selection = selection_for(_under_its_own_headers(stock), "stock", STOCK_HEADERS, options)
    stock, meanings = name_stock_columns(stock)
    keys = [column for column in ("item", "location") if column in stock.columns]
    stock = without_totals(stock, keys, (), findings)
    if "location" in stock.columns:
        stock = _without_group_headings(stock)
    stock = without_unplanned(stock, "item", codes, findings)
    stock = UsableStock(selection, options, findings).keep(stock, meanings)
    screen_stock_columns(stock, meanings, findings)

    stock.account.layout = "stock by location"
    locations = dict.fromkeys(str(cell) for cell in stock.columns.get("location", ()) if not is_blank(cell))
    if locations:
        stock.account.layout += f", counting {listing(locations, 12)}"
    return NamedStock(stock, meanings)


def _under_its_own_headers(stock: Table) -> Table:
    """Return the list with the file's own header for each column that the user has mapped."""
    columns = {stock.title(header): cells for header, cells in stock.columns.items()}
    return Table(stock.source, columns, stock.rows)


def _without_group_headings(table: Table) -> Table:
    """Leave out the rows that sum up a group. Such a row names an item or a location, with a count, but not both."""
    headings = []
    rows = zip(table.columns["item"], table.columns["location"], strict=True)
    for position, (item, location) in enumerate(rows):
        if not is_blank(item) and not is_blank(location):
            continue
        if _GROUP_COUNT.search(str(item)) or _GROUP_COUNT.search(str(location)):
            headings.append(position)
    return table.without(headings, "totals of groups")


def _read_rows(stock: Table, codes: list[str], findings: Findings) -> dict[str, np.ndarray]:
    """Read the columns item, quantity and unit. An item is given as its index among the `codes`, or -1 if unknown."""
    listed_codes = np.array(convert(stock, "item", text, "", findings), dtype=object)
    index_of_code = {code: index for index, code in enumerate(codes)}
    indexes = item_indexes(stock, "item", listed_codes, index_of_code, findings)

    quantities = _read_quantities(stock, findings)
    units = [""] * len(listed_codes)
    if "unit" in stock.columns:
        units = convert(stock, "unit", text, "", findings)

    for position in np.flatnonzero((listed_codes == "") & (quantities != 0)).tolist():
        _report_blank(stock, position, "item", findings)
    for position, cell in enumerate(stock.columns["quantity"]):
        if is_blank(cell) and listed_codes[position]:
            _report_blank(stock, position, "quantity", findings)
    return {"item": indexes, "quantity": quantities, "unit": np.array(units, dtype=object)}


def _read_quantities(stock: Table, findings: Findings) -> np.ndarray:
    """Return the usable quantity of each row, in units if the list counts packs."""
    columns = [column for column in ("quantity", UNUSABLE_QUANTITY, COUNTED_PACK) if column in stock.columns]
    read_number = NumberReader(stock, columns)
    quantities = np.nan_to_num(convert(stock, "quantity", partial(read_number, signed=True), math.nan, findings))
    if UNUSABLE_QUANTITY in columns:
        quantities -= np.nan_to_num(convert(stock, UNUSABLE_QUANTITY, read_number, math.nan, findings))
    if COUNTED_PACK in columns:
        sizes = np.array(convert(stock, COUNTED_PACK, read_number, math.nan, findings))
        quantities *= np.where(sizes > 0, sizes, 1)
    return quantities


def _convert_to_units_of_items(
    stock: Table, values: dict[str, np.ndarray], items: Table, findings: Findings
) -> list[str | None]:
    """Convert the quantities in `values`, and return each item's unit. An item without one takes that of its stock."""
    item_values = {column: np.array(item_texts(items, column), dtype=object) for column in ("item", "unit")}
    convert_units(stock, values, item_values, findings)
    return [unit or None for unit in item_values["unit"]]


def _report_blank(stock: Table, position: int, column: str, findings: Findings) -> None:
    fault = Finding("blank-cell", "it is blank; fill it in or remove the row", at=stock.place(position, column))
    findings.fault(fault, stock.source)

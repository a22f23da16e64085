"""Knows the headers of exported orders, and undoes the habits of such exports before any rows are chosen."""

import re
from collections import Counter
from dataclasses import replace

from unbuild.model.parsing.table import Table, is_blank, meaning
from unbuild.model.schema import FLOWS, TABLES, spellings

from .screening import has_word
from .selection import Selection
from .table_columns import fold_synonyms

FLOW_HEADERS = spellings(TABLES["demand"])
"""The column of the format that each folded header means in demand, returns or receipts."""
ORDER_TABLES = (*FLOWS, "firm")
"""The tables whose rows may be the lines of orders."""
ORDER_HEADERS = fold_synonyms(
    {
        "status": "state, order status, line status, order state, document status, delivery status, so status",
        "delivered": "delivered qty, delivered quantity, qty delivered, quantity delivered, delivery quantity, "
        "shipped, shipped qty, shipped quantity, qty shipped, quantity shipped, fulfilled qty, quantity fulfilled, "
        "received, received qty, received quantity, qty received, quantity received, qty fulfilled, qty dispatched, "
        "qty despatched, dispatched qty, despatched qty, produced, produced qty, produced quantity, qty produced, "
        "qty rcvd, rcvd qty, qty recd, quantity produced, completed qty, qty completed, quantity completed, "
        " finished quantity",
        "pack_quantity": "pack qty",
        "expected": "expected date, expected arrival, expected delivery, promised date, scheduled date, planned date, "
        "arrival date, date planned, eta",
        "open": "open qty, open quantity, qty open, remaining, remaining qty, remaining quantity, qty remaining, "
        "outstanding, outstanding qty, outstanding quantity, qty to deliver, balance qty, pending qty",
    }
)
"""The column that each folded header of an order's lines means, beyond those of the format."""

_WORDS_OF_AN_ORDER = "order (reference|ref|no|number|id|lines?)|^(sales |purchase )?order$|^(po|so|mo)( no| number)?$"
"""A header with these words numbers the orders of another system."""
_ODOO_PATH = re.compile(r"^(order.lines?|order.reference|order_id)/", re.IGNORECASE)
"""Matches the path by which Odoo reaches a line's field from an order, or an order's field from a line."""
_ODOO_LABELS = {
    "product_id": "Product",
    "product_uom_qty": "Quantity",
    "product_qty": "Quantity",
    "product_uom_id": "Unit",
    "product_uom": "Unit",
    "commitment_date": "Delivery Date",
    "price_unit": "Unit Price",
}
"""The label for each of Odoo's field names."""


def plain_header(header: str) -> str:
    """Return the plain label for one of Odoo's headers. "order_line/product_id" gives "Product"."""
    field = _ODOO_PATH.sub("", header)
    return _ODOO_LABELS.get(field, field)


def plain_headers(table: Table) -> dict[str, str]:
    """Return the plain label for each of a table's headers. Those that would then repeat stay as they are."""
    counts = Counter(plain_header(header) for header in table.columns)
    labels = {}
    for header in table.columns:
        plain = plain_header(header)
        labels[header] = plain if counts[plain] == 1 else header
    return labels


def has_headers_of_orders(table: Table) -> bool:
    """Tell whether a table has an order's number, status or deliveries, as an export has."""
    for header in table.columns:
        if meaning(header, ORDER_HEADERS) in ("status", "delivered", "open") or has_word(header, _WORDS_OF_AN_ORDER):
            return True
    return False


def fill_down_order_cells(table: Table, selection: Selection) -> Table:
    """Copy the cells that belong to an order as a whole to each of its lines.

    An export of whole orders has such cells, as the status and the date, on the order's first line only. Its further
    lines are known by a blank in the first column.
    """
    first_column = next(iter(table.columns.values()), ())
    if all(first_column):
        return table
    further_lines = [position for position, cell in enumerate(first_column) if is_blank(cell)]
    if not further_lines or further_lines[0] == 0:
        return table

    order_headers = []
    for header, cells in table.columns.items():
        if all(is_blank(cells[position]) for position in further_lines):
            order_headers.append(header)
    if not _describe_whole_orders(order_headers, table, selection):
        return table

    columns = dict(table.columns)
    for header in order_headers:
        filled = list(columns[header])
        for position in further_lines:
            filled[position] = filled[position - 1]
        columns[header] = filled
    return replace(table, columns=columns)


def _describe_whole_orders(headers: list[str], table: Table, selection: Selection) -> bool:
    """Tell whether these columns are several, and give an order's status or date but no item or quantity."""
    if len(headers) < 2:
        return False
    mapped_columns = {header: column for column, header in selection.mapped.items()}
    known = FLOW_HEADERS | ORDER_HEADERS
    columns = set()
    for header in headers:
        if not is_blank(table.columns[header][0]):
            columns.add(mapped_columns.get(header) or meaning(header, known))
    has_status_or_date = not columns.isdisjoint({"status", "period", "expected"})
    return has_status_or_date and columns.isdisjoint({"item", "quantity"})

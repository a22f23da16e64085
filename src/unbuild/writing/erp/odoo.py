"""Turns orders into the rows that Odoo imports.

Odoo's own unbuild orders have no date and do not enter its forecast. So a teardown is a manufacturing order without a
bill, which consumes the core and lists all that comes out, its main product too.

An order with several lines takes several rows. Its own fields stand in the first row, and are blank in the others.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence

from unbuild.model.errors import amount, listing
from unbuild.model.findings import Finding
from unbuild.model.problem import plain
from unbuild.writing.tables import Cells

from .orders import DatedOrder, Line, stable_id

DIGITS = 2
"""By default, Odoo keeps this many decimals of a quantity."""

DEFAULT_UNIT = "Units"
"""A unit is always stated, since Odoo would otherwise take that of the bill."""

KEEP_PRICE_AND_DATE = -1
"""This is given as the `technical_price_unit`. Without it, a second import resets the dates."""

MOST_ORDERS_NAMED = 30
"""A warning names this many orders, and counts the rest."""

_MANUFACTURING_ORDER = ("id", "product_id", "product_qty", "product_uom_id", "date_start")

HEADERS = {
    "teardowns": (
        *_MANUFACTURING_ORDER,
        "bom_id",
        "move_raw_ids/id",
        "move_raw_ids/product_id",
        "move_raw_ids/product_uom_qty",
        "move_finished_ids/id",
        "move_finished_ids/product_id",
        "move_finished_ids/product_uom_qty",
    ),
    "rebuilds": _MANUFACTURING_ORDER,
    "purchases": (
        "id",
        "partner_id",
        "date_order",
        "order_line/id",
        "order_line/product_id",
        "order_line/product_qty",
        "order_line/product_uom_id",
        "order_line/price_unit",
        "order_line/technical_price_unit",
        "order_line/date_planned",
    ),
}
"""The columns of each file, by the file's name."""

_MANUAL_WORK = {
    "odoo-needs-vendor": "not exported, as a purchase order needs a vendor; order them by hand, or name a supplier",
    "odoo-empty-teardown": "not exported, as nothing comes out of these teardowns; scrap them by hand",
    "odoo-takes-usual-bill": "Odoo will take its usual bill for these builds; change it by hand",
    "odoo-no-substitution": "not exported, as Odoo takes components from the bill; swap them by hand",
}
"""The warnings about what the files cannot say, by their codes."""


def import_tables(orders: Sequence[DatedOrder]) -> dict[str, list[Cells]]:
    """Return the rows of each file in `HEADERS`. A file may have none."""
    teardowns: list[Cells] = []
    rebuilds: list[Cells] = []
    for order in orders:
        if order.kind == "teardown":
            teardowns += _teardown_rows(order)
        elif order.kind == "build":
            rebuilds.append(_manufacturing_order(order, product=order.subject))
    return {
        "teardowns": teardowns,
        "rebuilds": rebuilds,
        "purchases": _purchase_rows(vendor_orders(orders)),
    }


def vendor_orders(orders: Sequence[DatedOrder]) -> list[DatedOrder]:
    """Pick out the purchases that name a supplier. Odoo can import no others."""
    return [order for order in orders if order.kind == "purchase" and order.detail]


def manual_work_warnings(orders: Sequence[DatedOrder]) -> list[Finding]:
    """Warn of what the files cannot say, and the planner must do in Odoo by hand."""
    affected = defaultdict(list)
    for order in orders:
        quantity = amount(order.subject.quantity)
        item = order.subject.item
        if order.kind == "purchase" and not order.detail:
            affected["odoo-needs-vendor"].append(f"{quantity} {item}")
        elif order.kind == "teardown" and not _outputs(order):
            affected["odoo-empty-teardown"].append(f"{quantity} {item}")
        elif order.kind == "build" and order.detail:
            affected["odoo-takes-usual-bill"].append(f"{quantity} {item} ({order.detail})")
        elif order.kind == "substitution":
            swap = f"{quantity} {order.takes[0].item} in place of {item} {order.detail}"
            affected["odoo-no-substitution"].append(swap.strip())

    warnings = []
    for code, descriptions in affected.items():
        named = listing(descriptions, MOST_ORDERS_NAMED)
        warnings.append(Finding(code, f"{_MANUAL_WORK[code]}: {named}"))
    return warnings


def _manufacturing_order(order: DatedOrder, product: Line) -> Cells:
    """Return the cells under the headers of `_MANUFACTURING_ORDER`."""
    unit = product.unit or DEFAULT_UNIT
    return order.id, product.item, _quantity(product), unit, _noon(order.start)


def _teardown_rows(order: DatedOrder) -> list[Cells]:
    """Return a row for each output of a teardown. The first output also stands as the order's main product."""
    outputs = _outputs(order)
    if not outputs:
        return []
    # A whole quantity makes the better main product, so those go first.
    outputs.sort(key=lambda line: _quantity(line) % 1 > 0)

    no_bill = ""  # A blank bom_id keeps Odoo from taking a bill.
    core = (f"{order.id}_in", order.subject.item, _quantity(order.subject))
    head = (*_manufacturing_order(order, product=outputs[0]), no_bill, *core)
    lines = [(stable_id(order.id, line.item), line.item, _quantity(line)) for line in outputs]
    return _order_rows(head, lines)


def _purchase_rows(orders: Sequence[DatedOrder]) -> list[Cells]:
    """Return the rows of one purchase order for each period and vendor. Its id does not change as the days pass."""
    lines_by_day_and_vendor = defaultdict(list)
    for order in orders:
        line = (
            order.id,
            order.subject.item,
            _quantity(order.subject),
            order.subject.unit or DEFAULT_UNIT,
            order.price,
            KEEP_PRICE_AND_DATE,
            _noon(order.due),
        )
        lines_by_day_and_vendor[order.first_day, order.start, order.detail].append(line)

    rows: list[Cells] = []
    for (first_day, start, vendor), lines in lines_by_day_and_vendor.items():
        order_id = stable_id(f"unbuild_po_{first_day:%Y%m%d}", vendor)
        rows += _order_rows((order_id, vendor, _noon(start)), lines)
    return rows


def _order_rows(head: Cells, lines: Sequence[Cells]) -> list[Cells]:
    """Put an order's own cells before its first line, and blanks before the others."""
    first, *others = lines
    blanks = [""] * len(head)
    rows: list[Cells] = [(*head, *first)]
    rows += [(*blanks, *line) for line in others]
    return rows


def _outputs(order: DatedOrder) -> list[Line]:
    """Return the lines that come out of an order, but for those that Odoo would round to nothing."""
    return [line for line in order.gives if _quantity(line)]


def _quantity(line: Line) -> float:
    return plain(round(line.quantity, DIGITS))


def _noon(day: dt.date | None) -> str:
    """Give a day the time of noon, which stays on that day in any time zone."""
    return f"{day} 12:00:00"

"""Orders as the rows that Odoo imports.

Odoo's own unbuild orders have no date and do not enter its forecast. So a teardown is a manufacturing order without a
bill, which consumes the core and lists all that comes out, its main product too.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from unbuild.model.errors import amount, listing
from unbuild.model.problem import plain

from .orders import DatedOrder, Line, stable_id

Rows = list[Sequence[Any]]
DIGITS = 2  # of a quantity, as Odoo keeps them by default
_ORDER = ("id", "product_id", "product_qty", "product_uom_id", "date_start")
_MOVES = [
    f"move_{side}_ids/{field}" for side in ("raw", "finished") for field in ("id", "product_id", "product_uom_qty")
]
_PURCHASE_LINE = (
    "id",
    "product_id",
    "product_qty",
    "product_uom_id",
    "price_unit",
    "technical_price_unit",
    "date_planned",
)
HEADERS = {
    "teardowns": (*_ORDER, "bom_id", *_MOVES),  # a blank bom_id keeps Odoo from taking a bill
    "rebuilds": _ORDER,
    "purchases": ("id", "partner_id", "date_order", *(f"order_line/{field}" for field in _PURCHASE_LINE)),
}
KEEP_PRICE_AND_DATE = -1  # as technical_price_unit; otherwise a second import resets the dates


def import_tables(orders: Sequence[DatedOrder]) -> dict[str, Rows]:
    return {
        "teardowns": [row for order in orders if order.kind == "teardown" for row in _teardown(order)],
        "rebuilds": [_head(order, order.head) for order in orders if order.kind == "build"],
        "purchases": list(_purchases([order for order in orders if order.kind == "purchase" and order.way])),
    }


def _noon(day: dt.date | None) -> str:
    """Which stays on its day in any time zone."""
    return f"{day} 12:00:00"


def _quantity(line: Line) -> float:
    return plain(round(line.quantity, DIGITS))


def _head(order: DatedOrder, product: Line) -> tuple[Any, ...]:
    """Without a unit, Odoo would take the bill's."""
    return order.id, product.item, _quantity(product), product.unit or "Units", _noon(order.start)


def _teardown(order: DatedOrder) -> Iterator[Sequence[Any]]:
    if not (outputs := [line for line in order.gives if _quantity(line)]):
        return
    outputs.sort(key=lambda line: _quantity(line) % 1 > 0)  # a whole quantity makes the better main product
    first = (*_head(order, outputs[0]), "", f"{order.id}_in", order.head.item, _quantity(order.head))
    for number, line in enumerate(outputs):
        yield *(("",) * len(first) if number else first), stable_id(order.id, line.item), line.item, _quantity(line)


def _purchases(orders: Sequence[DatedOrder]) -> Iterator[Sequence[Any]]:
    by_vendor = defaultdict(list)
    for order in orders:
        by_vendor[order.start, order.way].append(order)
    for (day, vendor), lines in by_vendor.items():
        head = (stable_id(f"unbuild_po_{day:%Y%m%d}", vendor), vendor, _noon(day))
        for number, order in enumerate(lines):
            line = (order.id, order.head.item, _quantity(order.head), order.head.unit or "Units", order.price)
            yield *(("",) * len(head) if number else head), *line, KEEP_PRICE_AND_DATE, _noon(order.due)


def left_out(orders: Sequence[DatedOrder]) -> list[str]:
    """What the files cannot say, and why."""
    reasons = defaultdict(list)
    for order in orders:
        what = f"{amount(order.head.quantity)} {order.head.item}"
        if order.kind == "purchase" and not order.way:
            reasons["not exported, as a purchase order needs a vendor; order them by hand, or name a supplier"].append(
                what
            )
        elif order.kind == "teardown" and not any(map(_quantity, order.gives)):
            reasons["not exported, as nothing comes out of these teardowns; scrap them by hand"].append(what)
        elif order.kind == "build" and order.way:
            reasons["Odoo will take its usual bill for these builds; change it by hand"].append(f"{what} ({order.way})")
        elif order.kind == "substitution":
            swap = (
                f"{amount(order.head.quantity)} {order.takes[0].item} in place of {order.head.item} {order.way}".strip()
            )
            reasons["not exported, as Odoo takes components from the bill; swap them by hand"].append(swap)
    return [f"{reason}: {listing(own, 30)}" for reason, own in reasons.items()]

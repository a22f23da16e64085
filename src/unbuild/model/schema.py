"""The file format: its tables, their columns, and the limits."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from .synonyms import COLUMN_SYNONYMS

FORMAT = 1  # of everything that needs no more
LATEST_FORMAT = 2  # adds `FORMAT_2_TABLES` and end_value
MAX_ITEMS = 100_000
MAX_PERIODS = 1_000
MAX_ITEM_PERIODS = 20_000_000
MAX_LEVELS = 100
MAX_BYTES = 500_000_000
MAX_NUMBER = 1e12  # beyond this, floating point no longer tells whole units apart in sums

Kind = Literal["text", "item", "period", "amount", "whole", "share", "ratio", "cost", "signed cost"]


@dataclass(frozen=True)
class Column:
    kind: Kind
    note: str


COLUMNS = {
    "item": Column("item", "The item's code, as text."),
    "name": Column("text", "A name to show beside the code."),
    "unit": Column("text", "The unit it is counted in, such as pcs or kg."),
    "setup_cost": Column("cost", "Paid in each period in which the item is taken apart or built."),
    "operation_cost": Column("cost", "Paid for each unit taken apart or built."),
    "holding_cost": Column("cost", "Paid for each unit of closing stock, each period."),
    "stock": Column("amount", "Units on hand at the start."),
    "purchase_cost": Column("cost", "Price of a unit bought at once. Blank: it cannot be bought that way."),
    "disposal_cost": Column("signed cost", "Cost of scrapping a unit; negative is revenue. Blank: no scrapping."),
    "shortage_cost": Column("cost", "Cost of a unit of lost demand. Blank: none may be lost."),
    "backlog_cost": Column("cost", "Cost of a unit late, each period. Blank: none may be late."),
    "safety_stock": Column("amount", "The least closing stock in each period."),
    "max_stock": Column("amount", "The greatest closing stock in each period."),
    "end_value": Column("cost", "What a unit in stock is worth after the last period."),
    "lead_time": Column("whole", "Periods from an order until what it gives arrives."),
    "min_lot": Column("whole", "The least quantity of an order."),
    "max_lot": Column("whole", "The greatest quantity of an order."),
    "parent": Column("item", "The item that is taken apart."),
    "child": Column("item", "An item that comes out of the parent."),
    "yield": Column("ratio", "Quantity of the child in one parent. The share that is usable goes in recovery."),
    "recovery": Column("share", "The share that comes out usable, 0 to 1. Blank: all."),
    "operation": Column("text", "The name of an alternative way to treat the item. Blank: the default way."),
    "period": Column("period", "1, 2, 3, ..., or a date, a week (2026-W05) or a month (2026-01)."),
    "quantity": Column("amount", "How many units."),
    "scenario": Column("text", "The scenario this row belongs to. Blank: all of them."),
    "probability": Column("share", "How likely the scenario is. Together they make 1."),
    "resource": Column("text", "A work centre."),
    "available": Column("amount", "Time available in each period."),
    "overtime": Column("amount", "The most extra time in each period."),
    "overtime_cost": Column("cost", "Cost of a unit of extra time."),
    "setup_time": Column("amount", "Time that each order takes, whatever its size."),
    "unit_time": Column("amount", "Time that each unit takes."),
    "component": Column("item", "An item that goes into the one that is built."),
    "supplier": Column("text", "Who it is ordered from."),
    "price": Column("cost", "The supplier's price for one unit."),
    "order_cost": Column("cost", "Paid once for each order, whatever its size."),
    "multiple": Column("ratio", "An order is a whole number of packs of this size. Blank: 1."),
    "substitute": Column("item", "An item that may be used in its place, one for one."),
    "used_in": Column("item", "Only in builds of this item. Blank: in any build, and for demand."),
    "cost": Column("cost", "Paid for each unit that is used in its place."),
}

OPERATION_COSTS = ("setup_cost", "operation_cost")
ITEM_COSTS = ("holding_cost", "purchase_cost", "disposal_cost", "shortage_cost", "backlog_cost")
OPERATION_TERMS = (*OPERATION_COSTS, "lead_time", "min_lot", "max_lot")


@dataclass(frozen=True)
class Shape:
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    key: tuple[str, ...] = ()  # columns whose values may not repeat together

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional


_ITEM_TERMS = ("stock", *ITEM_COSTS[1:], "safety_stock", "max_stock", *OPERATION_TERMS[2:], "end_value")
_FLOW = Shape(("item", "period", "quantity"), ("scenario", "unit"))
TABLES = {
    "items": Shape(("item",), ("name", "unit", *OPERATION_COSTS, "holding_cost", *_ITEM_TERMS), ("item",)),
    "bom": Shape(("parent", "child", "yield"), ("recovery", "operation", "unit")),
    "demand": _FLOW,
    "returns": _FLOW,
    "operations": Shape(("item", "operation"), OPERATION_TERMS, ("item", "operation")),
    "costs": Shape(("item", "period"), ("operation", *OPERATION_COSTS, *ITEM_COSTS)),
    "capacity": Shape(("resource", "available"), ("overtime", "overtime_cost", "period"), ("resource", "period")),
    "routing": Shape(("item", "resource"), ("operation", "setup_time", "unit_time"), ("item", "resource", "operation")),
    "scenarios": Shape(("scenario", "probability"), (), ("scenario",)),
    "builds": Shape(("item", "component", "quantity"), ("operation", "unit")),
    "suppliers": Shape(
        ("item", "price"),
        ("supplier", "order_cost", "lead_time", "min_lot", "max_lot", "multiple", "unit"),
        ("item", "supplier", "price"),
    ),
    "substitutes": Shape(("item", "substitute"), ("used_in", "cost"), ("item", "substitute", "used_in")),
    "receipts": Shape(("item", "period", "quantity"), ("unit",)),
    "firm": Shape(("item", "period", "quantity"), ("operation", "unit"), ("item", "period", "operation")),
    "periods": Shape(("period",)),
}
FORMAT_2_TABLES = ("builds", "suppliers", "substitutes", "receipts", "firm")
FLOWS = ("demand", "returns", "receipts")  # quantities by item and period, which may have a column for each period
BILLS = ("bom", "builds")  # a problem needs one of them


def fold(name: Any) -> str:
    """A header or sheet name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold().replace("#", "no"))


def spellings(shape: Shape) -> dict[str, str]:
    """Every folded header that a table of this shape understands, with the column it means."""
    names = {fold(s): column for column in shape.columns for s in COLUMN_SYNONYMS.get(column, "").split(",") if s}
    return names | {fold(column): column for column in shape.columns}


def newer_format(version: Any, place: str) -> str | None:
    """The fault, if `version` is not one that this release reads."""
    known = range(FORMAT, LATEST_FORMAT + 1)
    if version in (*known, *map(str, known)) and not isinstance(version, bool):
        return None
    return f"{place}: format {version} is not known to this release, which reads up to {LATEST_FORMAT}; upgrade Unbuild"

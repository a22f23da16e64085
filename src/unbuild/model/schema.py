"""Defines the file format: its tables, their columns, and the limits on a problem's size."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from .findings import Finding, Place
from .synonyms import COLUMN_SYNONYMS

FORMAT = 1
"""The format that is written for every problem or plan that needs no later one."""
FORMAT_2 = 2
"""This format adds the `FORMAT_2_TABLES` and the column end_value."""
LATEST_FORMAT = 3
"""This format adds the columns valid_from and valid_to of suppliers."""

# Input beyond these limits is refused with a message, before it can exhaust the memory.
MAX_ITEMS = 100_000
MAX_PERIODS = 1_000
MAX_ITEM_PERIODS = 20_000_000
MAX_OPERATION_PERIODS = 20_000_000
MAX_LEVELS = 100
MAX_BYTES = 500_000_000
MAX_CELLS = 30_000_000
MAX_ROWS = 5_000_000
MAX_MASTER_ROWS = 2_000_000
"""The limit on the rows that describe the plant, such as bills and prices. A row of a bill can take 1 kB."""

MAX_NUMBER = 1e12
"""Beyond this, floating point no longer tells whole units apart in sums."""

Kind = Literal["text", "item", "period", "amount", "whole", "share", "ratio", "cost", "signed cost"]
"""What the cells of a column hold. An "item" is a code from the items table.

All kinds from "amount" on are numbers, and only a "signed cost" may be negative. A "share" is at most 1. A "share" or
a "ratio" may be written as a percentage.
"""


@dataclass(frozen=True)
class Column:
    """A column of the format. Its name means the same in every table that has it."""

    kind: Kind
    note: str
    """The help text that a workbook shows on the header."""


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
    "valid_from": Column("period", "The first date or period in which it can be ordered at this price. Blank: now."),
    "valid_to": Column("period", "The last date or period in which it can be ordered at this price. Blank: no end."),
    "substitute": Column("item", "An item that may be used in its place, one for one."),
    "used_in": Column("item", "Only in builds of this item. Blank: in any build, and for demand."),
    "cost": Column("cost", "Paid for each unit that is used in its place."),
}

OPERATION_COSTS = ("setup_cost", "operation_cost")
"""The costs that belong to a teardown or a build."""
ITEM_COSTS = ("holding_cost", "purchase_cost", "disposal_cost", "shortage_cost", "backlog_cost")
"""The costs that belong to an item, whichever operation is used on it."""
OPERATION_TERMS = (*OPERATION_COSTS, "lead_time", "min_lot", "max_lot")
"""All that can be stated of a teardown or a build. Those of an item's default operation stand in the items table."""


@dataclass(frozen=True)
class Shape:
    """The columns that a table must have, and those that it may have."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    key: tuple[str, ...] = ()
    """No two rows may agree in all of these columns."""

    @property
    def columns(self) -> tuple[str, ...]:
        """All the columns, in the order in which they are written."""
        return self.required + self.optional


TABLES = {
    "items": Shape(
        required=("item",),
        optional=(
            "name",
            "unit",
            "setup_cost",
            "operation_cost",
            "holding_cost",
            "stock",
            "purchase_cost",
            "disposal_cost",
            "shortage_cost",
            "backlog_cost",
            "safety_stock",
            "max_stock",
            "lead_time",
            "min_lot",
            "max_lot",
            "end_value",
        ),
        key=("item",),
    ),
    "bom": Shape(
        required=("parent", "child", "yield"),
        optional=("recovery", "operation", "unit"),
    ),
    "demand": Shape(
        required=("item", "period", "quantity"),
        optional=("scenario", "unit"),
    ),
    "returns": Shape(
        required=("item", "period", "quantity"),
        optional=("scenario", "unit"),
    ),
    "operations": Shape(
        required=("item", "operation"),
        optional=OPERATION_TERMS,
        key=("item", "operation"),
    ),
    "costs": Shape(
        required=("item", "period"),
        optional=("operation", *OPERATION_COSTS, *ITEM_COSTS),
    ),
    "capacity": Shape(
        required=("resource", "available"),
        optional=("overtime", "overtime_cost", "period"),
        key=("resource", "period"),
    ),
    "routing": Shape(
        required=("item", "resource"),
        optional=("operation", "setup_time", "unit_time"),
        key=("item", "resource", "operation"),
    ),
    "scenarios": Shape(
        required=("scenario", "probability"),
        key=("scenario",),
    ),
    "builds": Shape(
        required=("item", "component", "quantity"),
        optional=("operation", "unit"),
    ),
    "suppliers": Shape(
        required=("item", "price"),
        optional=(
            "supplier",
            "order_cost",
            "lead_time",
            "min_lot",
            "max_lot",
            "multiple",
            "unit",
            "valid_from",
            "valid_to",
        ),
        key=("item", "supplier", "price"),
    ),
    "substitutes": Shape(
        required=("item", "substitute"),
        optional=("used_in", "cost"),
        key=("item", "substitute", "used_in"),
    ),
    "receipts": Shape(
        required=("item", "period", "quantity"),
        optional=("unit",),
    ),
    "firm": Shape(
        required=("item", "period", "quantity"),
        optional=("operation", "unit"),
        key=("item", "period", "operation"),
    ),
    "periods": Shape(required=("period",)),
}
FORMAT_2_TABLES = ("builds", "suppliers", "substitutes", "receipts", "firm")
"""A problem with rows in any of these tables is written in format 2."""
FLOWS = ("demand", "returns", "receipts")
"""The tables of quantities by item and period. They may also be laid out with one column for each period."""
BILLS = ("bom", "builds")
"""The tables that hold bills of materials. A problem needs one of them."""


def fold(name: Any) -> str:
    """Strip a header or a sheet's name of its letter case, spaces and punctuation: "Part #" becomes "partno"."""
    lower_case = str(name).casefold().replace("#", "no")
    return re.sub(r"[\W_]+", "", lower_case)


def spellings(shape: Shape) -> dict[str, str]:
    """Return every folded header that a table of this shape understands, with the column that it means."""
    meanings = {}
    for column in shape.columns:
        if column in COLUMN_SYNONYMS:
            for synonym in COLUMN_SYNONYMS[column].split(","):
                meanings[fold(synonym)] = column
    # A column's name in the format wins over another column's synonym.
    for column in shape.columns:
        meanings[fold(column)] = column
    return meanings


def newer_format(version: Any, source: str) -> Finding | None:
    """Return a fault if this release cannot read the format that a file states, as a number or as text."""
    if not isinstance(version, bool):
        for known in range(FORMAT, LATEST_FORMAT + 1):
            if version in (known, str(known)):
                return None
    return Finding(
        "newer-format",
        f"format {version} is not known to this release, which reads up to {LATEST_FORMAT}; upgrade Unbuild",
        at=Place(source),
    )

"""Defines the records that a plan's lists hold, and reads them from the user's tables."""

from typing import Any, NamedTuple

import numpy as np

from .errors import Findings, InputError, unknown
from .findings import Finding
from .parsing.cells import convert, read_values
from .parsing.periods import Label, label_of
from .parsing.table import Table, as_table, name_columns
from .problem import plain
from .schema import Shape


class Order(NamedTuple):
    """An order to take apart (the paper's X) or to build `quantity` units of `item` in `period`."""

    item: str
    operation: str | None
    """The name of the operation, or None for the item's default one."""
    period: Label
    quantity: float


class SupplierOrder(NamedTuple):
    """An order that is placed in `period`, on the offer that has this item, supplier and price."""

    item: str
    supplier: str | None
    price: float
    period: Label
    quantity: float


class Substitution(NamedTuple):
    """The use of `quantity` units of `substitute` in place of `item` in `period`."""

    item: str
    substitute: str
    used_in: str | None
    """The item in whose builds it is used, or None if it may go into any build or serve demand."""
    period: Label
    quantity: float


class Entry(NamedTuple):
    """A quantity of an item in a period."""

    item: str
    period: Label
    quantity: float


RECORDS: dict[str, Any] = {
    "orders": Order,
    "purchases": Entry,
    "disposals": Entry,
    "shortages": Entry,
    "backlog": Entry,
    "builds": Order,
    "supplier_orders": SupplierOrder,
    "substitutions": Substitution,
}
"""The class of the records in each of a plan's lists."""

_MAY_BE_BLANK = ("operation", "supplier", "used_in")
"""The fields that a table may leave blank or leave out."""

_ADDED_BY_OUTPUTS = ("name", "unit", "cost", "note", "arrives", "substitutename")
"""The headers of the columns that a saved plan has only for people to read. They are passed over without a warning.

Each is written as headers are compared: in lower case, without spaces or punctuation.
"""


def read_lists(tables: dict[str, Any]) -> dict[str, tuple[Any, ...]]:
    """Read each table as the records of the plan's list of that name, or raise an `InputError` with all the faults."""
    findings = Findings()
    lists = {}
    for name, data in tables.items():
        if name not in RECORDS:
            message = unknown("list", name, RECORDS, f"a plan has {', '.join(RECORDS)}")
            raise InputError(Finding("unknown-list", message))
        shape = _shape_of(RECORDS[name])
        table = name_columns(as_table(data, name), shape, findings, quiet=_ADDED_BY_OUTPUTS)
        if set(shape.required) <= set(table.columns):
            lists[name] = _read_records(table, RECORDS[name], findings)
    findings.raise_faults()
    return lists


def _shape_of(record_class: Any) -> Shape:
    """Return the columns of a table that holds records of this class."""
    required = tuple(field for field in record_class._fields if field not in _MAY_BE_BLANK)
    optional = tuple(field for field in record_class._fields if field in _MAY_BE_BLANK)
    return Shape(required, optional)


def _read_records(table: Table, record_class: Any, findings: Findings) -> tuple[Any, ...]:
    """Make a record of each row of a table whose columns have been named."""
    values = read_values(table, _shape_of(record_class).required, findings)
    columns = []
    for field in record_class._fields:
        if field == "period":
            cells = convert(table, "period", label_of, fallback="", findings=findings)
        elif field in ("quantity", "price"):
            numbers = np.nan_to_num(values[field]).tolist()
            cells = [plain(number) for number in numbers]
        elif field in values:
            cells = [text or None for text in values[field]]
        else:
            cells = [None] * len(table.rows)
        columns.append(cells)
    rows = zip(*columns, strict=True)
    return tuple(record_class(*row) for row in rows)

"""Plans: what to take apart, build, order, buy, scrap, and leave unserved or late."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from .errors import Findings, InputError, quote, unknown
from .operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from .parsing.build import item_indexes
from .parsing.cells import convert, read_values
from .parsing.periods import Label, label_of, locator, period_indexes
from .parsing.table import Table, as_table, name_columns
from .problem import Problem, plain
from .schema import Shape


class Order(NamedTuple):
    """Take apart (the paper's X) or build `quantity` units of `item` in `period`. The default operation is None."""

    item: str
    operation: str | None
    period: Label
    quantity: float


class SupplierOrder(NamedTuple):
    """Placed in `period`, on the offer that has this item, supplier and price."""

    item: str
    supplier: str | None
    price: float
    period: Label
    quantity: float


class Substitution(NamedTuple):
    """Use `quantity` units of `substitute` in place of `item`."""

    item: str
    substitute: str
    used_in: str | None
    period: Label
    quantity: float


class Entry(NamedTuple):
    """A quantity of an item in a period."""

    item: str
    period: Label
    quantity: float


@dataclass(frozen=True)
class Plan:
    """The decisions. Stock, setups and overtime follow from them. `backlog` is the demand waiting at a period's end."""

    orders: tuple[Order, ...] = ()
    purchases: tuple[Entry, ...] = ()
    disposals: tuple[Entry, ...] = ()
    shortages: tuple[Entry, ...] = ()
    backlog: tuple[Entry, ...] = ()
    builds: tuple[Order, ...] = ()
    supplier_orders: tuple[SupplierOrder, ...] = ()
    substitutions: tuple[Substitution, ...] = ()

    @classmethod
    def from_tables(cls, **tables: Any) -> "Plan":
        """Build a plan from lists of records or data frames, each passed by its list's name."""
        findings = Findings()
        lists: dict[str, Any] = {}
        for name, data in tables.items():
            if name not in LISTS:
                raise InputError(unknown("list", name, LISTS, f"a plan has {', '.join(LISTS)}"))
            shape = _shape(RECORDS[name])
            table = name_columns(as_table(data, name), shape, findings, quiet=_FOR_THE_READER)
            if set(shape.required) <= set(table.columns):
                lists[name] = _records(name, table, findings)
        findings.raise_faults()
        return cls(**lists)

    def to_tables(self) -> dict[str, list[dict[str, Any]]]:
        """The plan as lists of records."""
        return {name: [record._asdict() for record in getattr(self, name)] for name in LISTS}

    def __repr__(self) -> str:
        shown = [name for name in LISTS if name not in FORMAT_2_LISTS or getattr(self, name)]
        return f"<Plan: {', '.join(f'{len(getattr(self, name)):,} {name}' for name in shown)}>"


LISTS = tuple(field.name for field in fields(Plan))
LIST_OF_KIND = {TEARDOWN: "orders", BUILD: "builds", OFFER: "supplier_orders", SUBSTITUTION: "substitutions"}
FORMAT_2_LISTS = ("builds", "supplier_orders", "substitutions")
RECORDS: dict[str, Any] = dict.fromkeys(LISTS, Entry)
RECORDS |= {"orders": Order, "builds": Order, "supplier_orders": SupplierOrder, "substitutions": Substitution}
_MAY_BE_BLANK = ("operation", "supplier", "used_in")
_FOR_THE_READER = ("name", "unit", "cost", "note", "arrives", "substitutename")  # columns that outputs add


class Quantities(NamedTuple):
    """A plan as grids: the lots of all kinds of operation by operation and period, the rest by item and period."""

    orders: np.ndarray
    purchases: np.ndarray
    disposals: np.ndarray
    shortages: np.ndarray
    backlog: np.ndarray


def _shape(record: Any) -> Shape:
    optional = tuple(field for field in record._fields if field in _MAY_BE_BLANK)
    return Shape(tuple(field for field in record._fields if field not in optional), optional)


def _records(name: str, table: Table, findings: Findings) -> tuple[Any, ...]:
    record = RECORDS[name]
    values: dict[str, Any] = read_values(table, _shape(record).required, findings)
    values["period"] = convert(table, "period", label_of, "", findings)
    for field in record._fields:
        if field in ("quantity", "price"):
            values[field] = map(plain, np.nan_to_num(values[field]).tolist())
        elif field in _MAY_BE_BLANK:
            values[field] = [cell or None for cell in values.get(field, [""] * len(table.rows))]
    return tuple(map(record, *(values[field] for field in record._fields)))


def operation_keys(problem: Problem) -> list[tuple[str, tuple[Any, ...]]]:
    """For each operation, its list in a plan, and the fields by which a record there names it."""
    data, codes = problem._arrays, (*problem.items, None)  # the last is for the position -1
    keys = []
    for op, (kind, item, name) in enumerate(
        zip(data.op_kind.tolist(), data.op_item.tolist(), data.op_name, strict=True)
    ):
        key: tuple[Any, ...] = (codes[item], name or None)
        if kind == OFFER:
            key = (*key, plain(float(data.op_price[op])))
        elif kind == SUBSTITUTION:
            key = (codes[item], codes[data.op_substitute[op]], codes[data.op_used_in[op]])
        keys.append((LIST_OF_KIND[kind], key))
    return keys


def key_of(record: Any) -> tuple[Any, ...]:
    """Likewise from a record. A price may have lost its last digits in a spreadsheet."""
    return tuple(f"{field:.14g}" if isinstance(field, int | float) else field or None for field in record[:-2])


def operations_by_key(problem: Problem) -> dict[tuple[str, tuple[Any, ...]], int]:
    return {(name, key_of((*key, None, None))): op for op, (name, key) in enumerate(operation_keys(problem))}


def entries(problem: Problem, grid: np.ndarray) -> tuple[Entry, ...]:
    rows, periods = grid.nonzero()
    if not len(rows):
        return ()
    items, labels = problem.items, problem.periods
    cells = zip(rows.tolist(), periods.tolist(), grid[rows, periods].tolist(), strict=True)
    return tuple([Entry(items[i], labels[t], plain(quantity)) for i, t, quantity in cells])


def to_plan(problem: Problem, quantities: Quantities) -> Plan:
    periods, ops = np.nonzero(quantities.orders.T)
    units = np.round(quantities.orders[ops, periods] * problem._arrays.op_pack[ops], 9)
    keys, lists = operation_keys(problem), {name: list[Any]() for name in LIST_OF_KIND.values()}
    for op, t, quantity in zip(ops.tolist(), periods.tolist(), units.tolist(), strict=True):
        name, key = keys[op]
        lists[name].append(RECORDS[name](*key, problem.periods[t], plain(quantity)))
    records: dict[str, Any] = {name: tuple(own) for name, own in lists.items()}
    records |= {name: entries(problem, getattr(quantities, name)) for name in Quantities._fields[1:]}
    return Plan(**records)


def to_quantities(problem: Problem, plan: Plan) -> Quantities:
    """Raises `InputError` where the plan names an item, operation or period that the problem lacks."""
    if not isinstance(plan, Plan):
        raise InputError(
            f"expected a Plan, got {type(plan).__name__}; pass result.plan, which is None if there is none"
        )
    findings, locate, data = Findings(), locator(problem.periods), problem._arrays
    grids = Quantities(np.zeros(data.max_lot.shape), *np.zeros((4, *data.demand.shape)))
    for name in LISTS:
        if not (records := getattr(plan, name)):
            continue
        columns = dict(zip(records[0]._fields, zip(*records, strict=True), strict=True))
        table = Table(f"the plan's {name}, data", dict(columns), range(1, len(records) + 1))
        rows = item_indexes(table, "item", np.array(columns["item"], dtype=object), problem._index, findings)
        if is_operation := name in LIST_OF_KIND.values():
            rows = _operations(problem, name, records, rows, table, findings)
        periods = period_indexes(table, locate, True, findings)
        sizes = np.array(columns["quantity"], dtype=float)
        for row in np.flatnonzero(~(np.isfinite(sizes) & (sizes >= 0))).tolist():
            findings.fault(f"{table.place(row, 'quantity')}: {sizes[row]} must be a finite number, 0 or more", name)
        if not findings.failed:
            np.add.at(grids.orders if is_operation else getattr(grids, name), (rows, periods), sizes)
    findings.raise_faults()
    packed = data.op_pack != 1
    grids.orders[packed] = np.round(grids.orders[packed] / data.op_pack[packed, None], 9)
    return grids


def _operations(
    problem: Problem, name: str, records: tuple[Any, ...], items: np.ndarray, table: Table, findings: Findings
) -> np.ndarray:
    index, ops = operations_by_key(problem), np.full(len(records), -1)
    for row in np.flatnonzero(items >= 0).tolist():
        code = problem.items[items[row]]
        ops[row] = index.get((name, (code, *key_of(records[row])[1:])), -1)
        if ops[row] < 0:
            choices = [key[1:] for own, key in index if (own, key[0]) == (name, code)]
            findings.fault(f"{table.place(row)}: {quote(code)} {_no_such_operation(name, choices)}", table.source)
    return ops


def _no_such_operation(name: str, choices: list[tuple[Any, ...]]) -> str:
    what, fields, home = {
        "orders": ("cannot be taken apart this way", "operation", "the bom"),
        "builds": ("cannot be built this way", "operation", "builds"),
        "supplier_orders": ("has no such offer", "supplier and price", "suppliers"),
        "substitutions": ("has no such substitute", "substitute and used_in", "substitutes"),
    }[name]
    shown = [" and ".join(quote(field) if field else "a blank" for field in choice) for choice in choices]
    return f"{what}; " + (f"its {fields} must be {' or '.join(shown)}" if choices else f"it has no rows in {home}")

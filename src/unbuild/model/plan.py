"""Plans: what to take apart, buy, scrap, and leave unserved or late."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from .errors import Findings, InputError, quote, unknown
from .parsing.build import item_indexes
from .parsing.cells import convert, read_values
from .parsing.periods import Label, label_of, locator, period_indexes
from .parsing.table import Table, as_table, name_columns
from .problem import Problem, plain
from .schema import Shape


class Order(NamedTuple):
    """Take `quantity` units of `item` apart in `period` (the paper's X). The default operation is None."""

    item: str
    operation: str | None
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

    @classmethod
    def from_tables(cls, **tables: Any) -> "Plan":
        """Build a plan from lists of records or data frames, each passed by its list's name."""
        findings = Findings()
        lists: dict[str, Any] = {}
        for name, data in tables.items():
            if name not in LISTS:
                raise InputError(unknown("list", name, LISTS, f"a plan has {', '.join(LISTS)}"))
            shape = Shape(("item", "period", "quantity"), ("operation",) if name == "orders" else ())
            table = name_columns(as_table(data, name), shape, findings, quiet=("name", "unit", "cost", "note"))
            if set(shape.required) <= set(table.columns):
                lists[name] = _records(name, table, findings)
        findings.raise_faults()
        return cls(**lists)

    def to_tables(self) -> dict[str, list[dict[str, Any]]]:
        """The plan as lists of records."""
        return {name: [record._asdict() for record in getattr(self, name)] for name in LISTS}

    def __repr__(self) -> str:
        return f"<Plan: {', '.join(f'{len(getattr(self, name)):,} {name}' for name in LISTS)}>"


LISTS = tuple(field.name for field in fields(Plan))


class Quantities(NamedTuple):
    """A plan as grids: orders by operation and period, the rest by item and period."""

    orders: np.ndarray
    purchases: np.ndarray
    disposals: np.ndarray
    shortages: np.ndarray
    backlog: np.ndarray


def _records(name: str, table: Table, findings: Findings) -> tuple[Any, ...]:
    values = read_values(table, ("item", "quantity"), findings)
    periods = convert(table, "period", label_of, "", findings)
    quantities = map(plain, np.nan_to_num(values["quantity"]).tolist())
    if name != "orders":
        return tuple(map(Entry, values["item"], periods, quantities))
    operations = [operation or None for operation in values.get("operation", [""] * len(periods))]
    return tuple(map(Order, values["item"], operations, periods, quantities))


def entries(problem: Problem, grid: np.ndarray) -> tuple[Entry, ...]:
    rows, periods = grid.nonzero()
    if not len(rows):
        return ()
    items, labels = problem.items, problem.periods
    cells = zip(rows.tolist(), periods.tolist(), grid[rows, periods].tolist(), strict=True)
    return tuple([Entry(items[i], labels[t], plain(quantity)) for i, t, quantity in cells])


def to_plan(problem: Problem, quantities: Quantities) -> Plan:
    periods, ops = np.nonzero(quantities.orders.T)
    codes, names = [problem.items[i] for i in problem._arrays.op_item.tolist()], problem._arrays.op_name.tolist()
    cells = zip(ops.tolist(), periods.tolist(), quantities.orders[ops, periods].tolist(), strict=True)
    orders = tuple([Order(codes[o], names[o] or None, problem.periods[t], plain(n)) for o, t, n in cells])
    return Plan(orders, *(entries(problem, grid) for grid in quantities[1:]))


def to_quantities(problem: Problem, plan: Plan) -> Quantities:
    """Raises `InputError` where the plan names an item, operation or period that the problem lacks."""
    if not isinstance(plan, Plan):
        raise InputError(
            f"expected a Plan, got {type(plan).__name__}; pass result.plan, which is None if there is none"
        )
    findings = Findings()
    locate = locator(problem.periods)
    grids = []
    for name in LISTS:
        grid = np.zeros((problem._arrays.n_ops if name == "orders" else len(problem.items), len(problem.periods)))
        grids.append(grid)
        if not (records := getattr(plan, name)):
            continue
        columns = dict(zip(records[0]._fields, zip(*records, strict=True), strict=True))
        table = Table(f"the plan's {name}, data", dict(columns), range(1, len(records) + 1))
        rows = item_indexes(table, "item", np.array(columns["item"], dtype=object), problem._index, findings)
        if name == "orders":
            rows = _operations(problem, table, rows.tolist(), columns["operation"], findings)
        periods = period_indexes(table, locate, True, findings)
        sizes = np.array(columns["quantity"], dtype=float)
        for row in np.flatnonzero(~(np.isfinite(sizes) & (sizes >= 0))).tolist():
            findings.fault(f"{table.place(row, 'quantity')}: {sizes[row]} must be a finite number, 0 or more", name)
        if not findings.failed:
            np.add.at(grid, (rows, periods), sizes)
    findings.raise_faults()
    return Quantities(*grids)


def _operations(
    problem: Problem, table: Table, items: list[int], names: Iterable[str | None], findings: Findings
) -> np.ndarray:
    index = problem._op_index
    ops = np.array([index.get((item, name or ""), -1) for item, name in zip(items, names, strict=True)])
    for row in np.flatnonzero(ops < 0).tolist():
        if items[row] >= 0:
            choices = [quote(name) if name else "a blank" for item, name in index if item == items[row]]
            remedy = f"its operation must be {' or '.join(choices)}" if choices else "it has no rows in the bom"
            code = quote(problem.items[items[row]])
            findings.fault(f"{table.place(row)}: {code} cannot be taken apart this way; {remedy}", table.source)
    return ops

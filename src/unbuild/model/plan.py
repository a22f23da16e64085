"""Defines plans, and turns their lists of records into grids and back."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from .errors import Findings, InputError, quote
from .findings import Finding
from .operations import BUILD, NO_OPERATION, OFFER, SUBSTITUTION, TEARDOWN
from .parsing.build import item_indexes
from .parsing.periods import locator, period_indexes
from .parsing.table import NO_ITEM, Table, TableData, keywords_read_by
from .problem import Problem, arrays_of, item_index, plain
from .records import RECORDS, Entry, Order, Substitution, SupplierOrder, read_lists

_DECIMALS = 9
"""Converting between packs and units leaves noise, so the result is rounded to this number of decimals."""


@dataclass(frozen=True)
class Plan:
    """The decisions for a problem. Stock, setups and overtime follow from them.

    Each attribute is a tuple of records, and each record has an `item`, a `period` and a `quantity`.

    Attributes
    ----------
    orders
        What is taken apart. A record also has its `operation`, which is None for the default one.
    purchases
        What is bought at once.
    disposals
        What is scrapped.
    shortages
        The demand that is lost.
    backlog
        The demand that is waiting at the end of a period.
    builds
        What is built. A record also has its `operation`.
    supplier_orders
        What is ordered from suppliers. A record also has the `supplier` and the `price` of its offer.
    substitutions
        What is replaced. A record also has the `substitute`, and the item that it is `used_in` or None.

    Examples
    --------
    >>> import unbuild
    >>> plan = unbuild.Plan.from_tables(orders=[{"item": "pump", "period": 3, "quantity": 5}])
    >>> plan.orders
    (Order(item='pump', operation=None, period=3, quantity=5),)
    """

    orders: tuple[Order, ...] = ()
    purchases: tuple[Entry, ...] = ()
    disposals: tuple[Entry, ...] = ()
    shortages: tuple[Entry, ...] = ()
    backlog: tuple[Entry, ...] = ()
    builds: tuple[Order, ...] = ()
    supplier_orders: tuple[SupplierOrder, ...] = ()
    substitutions: tuple[Substitution, ...] = ()

    @classmethod
    @keywords_read_by(read_lists)
    def from_tables(
        cls,
        *,
        orders: TableData = (),
        purchases: TableData = (),
        disposals: TableData = (),
        shortages: TableData = (),
        backlog: TableData = (),
        builds: TableData = (),
        supplier_orders: TableData = (),
        substitutions: TableData = (),
    ) -> "Plan":
        """Make a plan from tables, each of which is a list of records or a pandas or Polars frame.

        Parameters
        ----------
        orders, builds
            Tables with the columns `item`, `period` and `quantity`, and optionally `operation`.
        purchases, disposals, shortages, backlog
            Tables with the columns `item`, `period` and `quantity`.
        supplier_orders
            A table with the columns `item`, `price`, `period` and `quantity`, and optionally `supplier`.
        substitutions
            A table with the columns `item`, `substitute`, `period` and `quantity`, and optionally `used_in`.

        Returns
        -------
        Plan
            The plan. Whether it fits a problem is checked only when it is used with one.

        Raises
        ------
        InputError
            If a keyword names no list, a column is missing, or a cell cannot be read.

        Examples
        --------
        >>> import unbuild
        >>> unbuild.Plan.from_tables(orders=[{"item": "pump", "period": 3, "quantity": 5}])
        <Plan: 1 orders, 0 purchases, 0 disposals, 0 shortages, 0 backlog>
        """
        # `read_lists` has turned each table into a tuple of records by now.
        return cls(
            orders=orders,
            purchases=purchases,
            disposals=disposals,
            shortages=shortages,
            backlog=backlog,
            builds=builds,
            supplier_orders=supplier_orders,
            substitutions=substitutions,
        )

    def to_tables(self) -> dict[str, list[dict[str, Any]]]:
        """Return the plan as tables that can be edited and passed to `Plan.from_tables`.

        Returns
        -------
        dict
            A list of dictionaries for each of the plan's lists, even an empty one.

        Examples
        --------
        >>> import unbuild
        >>> plan = unbuild.Plan.from_tables(purchases=[{"item": "seal", "period": 1, "quantity": 4}])
        >>> plan.to_tables()["purchases"]
        [{'item': 'seal', 'period': 1, 'quantity': 4}]
        """
        tables = {}
        for name in LISTS:
            tables[name] = [record._asdict() for record in getattr(self, name)]
        return tables

    def __repr__(self) -> str:
        counts = []
        for name in LISTS:
            records = getattr(self, name)
            if records or name not in FORMAT_2_LISTS:
                counts.append(f"{len(records):,} {name}")
        return f"<Plan: {', '.join(counts)}>"


LISTS = tuple(field.name for field in fields(Plan))
"""The names of a plan's lists."""
FORMAT_2_LISTS = ("builds", "supplier_orders", "substitutions")
"""The lists that only version 2 of the file format has. Version 1 knows no other operations than teardowns."""
LIST_OF_KIND = {TEARDOWN: "orders", BUILD: "builds", OFFER: "supplier_orders", SUBSTITUTION: "substitutions"}
"""The list that holds the lots of each kind of operation."""


class Quantities(NamedTuple):
    """A plan as grids, which are arrays with a column for each period. All but `orders` have a row for each item."""

    orders: np.ndarray
    """The lots by operation and period. An offer's lots are counted in packs.

    Unlike `Plan.orders`, which lists only the teardowns, this has all kinds of operation.
    """
    purchases: np.ndarray
    disposals: np.ndarray
    shortages: np.ndarray
    backlog: np.ndarray


class OperationKey(NamedTuple):
    """How the records of a plan name one operation."""

    list_name: str
    fields: tuple[Any, ...]
    """The fields of a record before its period and quantity, such as the item, supplier and price of an offer."""


def operation_keys(problem: Problem) -> list[OperationKey]:
    """Return, for each operation, its list in a plan and the fields by which a record there names it."""
    data = arrays_of(problem)
    codes = problem.items
    items = data.op_item.tolist()
    keys = []
    for op, kind in enumerate(data.op_kind.tolist()):
        code = codes[items[op]]
        name = data.op_name[op] or None
        naming_fields: tuple[Any, ...]
        if kind == OFFER:
            naming_fields = (code, name, plain(float(data.op_price[op])))
        elif kind == SUBSTITUTION:
            used_in = data.op_used_in[op]
            used_in_code = None if used_in == NO_ITEM else codes[used_in]
            naming_fields = (code, codes[data.op_substitute[op]], used_in_code)
        else:
            naming_fields = (code, name)
        keys.append(OperationKey(LIST_OF_KIND[kind], naming_fields))
    return keys


def operations_by_key(problem: Problem) -> dict[tuple[str, tuple[Any, ...]], int]:
    """Return the position of each operation, by the name of its list and the `key_of` its records."""
    positions = {}
    for op, key in enumerate(operation_keys(problem)):
        positions[key.list_name, _comparable(key.fields)] = op
    return positions


def key_of(record: Any) -> tuple[Any, ...]:
    """Return the fields by which a record names its operation, in the form that `operations_by_key` has them."""
    *naming_fields, _period, _quantity = record
    return _comparable(naming_fields)


def _comparable(naming_fields: Sequence[Any]) -> tuple[Any, ...]:
    """Turn a blank field into None, and a price into a text of 14 digits, since a spreadsheet may drop further ones."""
    key: list[Any] = []
    for field in naming_fields:
        if isinstance(field, int | float):
            key.append(f"{field:.14g}")
        else:
            key.append(field or None)
    return tuple(key)


def entries(problem: Problem, grid: np.ndarray) -> tuple[Entry, ...]:
    """Make a record of each cell that is not 0 in a grid by item and period."""
    items, periods = grid.nonzero()
    if len(items) == 0:
        return ()
    codes = problem.items
    labels = problem.periods
    cells = zip(items.tolist(), periods.tolist(), grid[items, periods].tolist(), strict=True)
    return tuple([Entry(codes[item], labels[t], plain(quantity)) for item, t, quantity in cells])


def to_plan(problem: Problem, quantities: Quantities) -> Plan:
    """Turn grids into a plan, whose lots are in the order of their periods and are counted in units."""
    periods, ops = np.nonzero(quantities.orders.T)
    lots = quantities.orders[ops, periods]
    units = np.round(lots * arrays_of(problem).op_pack[ops], _DECIMALS)

    keys = operation_keys(problem)
    lists: dict[str, list[Any]] = {name: [] for name in LIST_OF_KIND.values()}
    for op, t, quantity in zip(ops.tolist(), periods.tolist(), units.tolist(), strict=True):
        name, naming_fields = keys[op]
        record = RECORDS[name](*naming_fields, problem.periods[t], plain(quantity))
        lists[name].append(record)

    return Plan(
        orders=tuple(lists["orders"]),
        purchases=entries(problem, quantities.purchases),
        disposals=entries(problem, quantities.disposals),
        shortages=entries(problem, quantities.shortages),
        backlog=entries(problem, quantities.backlog),
        builds=tuple(lists["builds"]),
        supplier_orders=tuple(lists["supplier_orders"]),
        substitutions=tuple(lists["substitutions"]),
    )


def to_quantities(problem: Problem, plan: Plan) -> Quantities:
    """Turn a plan into grids. Raise an `InputError` if it names an item, operation or period that the problem lacks."""
    if not isinstance(plan, Plan):
        message = f"expected a Plan, got {type(plan).__name__}; pass result.plan, which is None if there is none"
        raise InputError(Finding("not-a-plan", message))

    locate = locator(problem.periods)
    data = arrays_of(problem)
    grids = Quantities(
        orders=np.zeros(data.max_lot.shape),
        purchases=np.zeros(data.demand.shape),
        disposals=np.zeros(data.demand.shape),
        shortages=np.zeros(data.demand.shape),
        backlog=np.zeros(data.demand.shape),
    )
    findings = Findings()
    for name in LISTS:
        records = getattr(plan, name)
        if not records:
            continue
        table = _as_table(name, records)
        codes = np.array(table.columns["item"], dtype=object)
        items = item_indexes(table, "item", codes, item_index(problem), findings)
        if name in LIST_OF_KIND.values():
            grid = grids.orders
            grid_rows = _operation_indexes(problem, name, records, items, table, findings)
        else:
            grid = getattr(grids, name)
            grid_rows = items
        periods = period_indexes(table, locate, required=True, findings=findings)
        sizes = _checked_quantities(name, table, findings)
        if not findings.failed:
            np.add.at(grid, (grid_rows, periods), sizes)
    findings.raise_faults()

    # The records count in units, and the grid counts in packs.
    in_packs = data.op_pack != 1
    packs = grids.orders[in_packs] / data.op_pack[in_packs, None]
    grids.orders[in_packs] = np.round(packs, _DECIMALS)
    return grids


def _as_table(name: str, records: Sequence[Any]) -> Table:
    """Lay out one of a plan's lists as a table, so that a fault can name its row."""
    columns: dict[str, Sequence[Any]] = {
        "item": [record.item for record in records],
        "period": [record.period for record in records],
        "quantity": [record.quantity for record in records],
    }
    return Table(f"the plan's {name}, data", columns, range(1, len(records) + 1))


def _checked_quantities(name: str, table: Table, findings: Findings) -> np.ndarray:
    """Return the quantities of one of a plan's lists, and report each that is negative or not finite."""
    sizes = np.array(table.columns["quantity"], dtype=float)
    is_valid = np.isfinite(sizes) & (sizes >= 0)
    for row in np.flatnonzero(~is_valid).tolist():
        message = f"{sizes[row]} must be a finite number, 0 or more"
        findings.fault(Finding("bad-plan-quantity", message, at=table.place(row, "quantity")), name)
    return sizes


def _operation_indexes(
    problem: Problem, name: str, records: Sequence[Any], items: np.ndarray, table: Table, findings: Findings
) -> np.ndarray:
    """Return the operation that each record names, and report the records that name none of the problem's."""
    positions = operations_by_key(problem)
    ops = np.full(len(records), NO_OPERATION)
    for row in np.flatnonzero(items != NO_ITEM).tolist():
        # The record may spell its item in another way, such as "[code] name".
        code = problem.items[items[row]]
        _item, *details = key_of(records[row])
        op = positions.get((name, (code, *details)))
        if op is not None:
            ops[row] = op
            continue
        message = _no_such_operation(name, code, list(positions))
        findings.fault(Finding("no-such-operation", message, at=table.place(row)), table.source)
    return ops


class _Refusal(NamedTuple):
    """The words for a record of one list that names an operation which the problem lacks."""

    complaint: str
    naming_fields: str
    table: str


_REFUSALS = {
    "orders": _Refusal("cannot be taken apart this way", "operation", "the bom"),
    "builds": _Refusal("cannot be built this way", "operation", "builds"),
    "supplier_orders": _Refusal("has no such offer", "supplier and price", "suppliers"),
    "substitutions": _Refusal("has no such substitute", "substitute and used_in", "substitutes"),
}


def _no_such_operation(name: str, code: str, keys: list[tuple[str, tuple[Any, ...]]]) -> str:
    """Say that an item lacks the operation which a record of this list names, and tell which ones it has."""
    choices = []
    for list_name, key in keys:
        if list_name == name and key[0] == code:
            _item, *details = key
            shown = [quote(detail) if detail else "a blank" for detail in details]
            choices.append(" and ".join(shown))

    refusal = _REFUSALS[name]
    complaint = f"{quote(code)} {refusal.complaint}"
    if choices:
        return f"{complaint}; its {refusal.naming_fields} must be {' or '.join(choices)}"
    return f"{complaint}; it has no rows in {refusal.table}"

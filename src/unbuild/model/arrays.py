"""Turns a problem's tables into arrays, with the blanks and the costs by period filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .operations import NO_OPERATION, OFFER, OperationColumns, Operations
from .parsing.periods import NO_PERIOD
from .parsing.table import Values
from .structure import depths


@dataclass(frozen=True, eq=False)
class Arrays:
    """A problem's items, and the operations that turn some of them into others, as read-only arrays.

    An operation is a teardown, a build, a supplier's offer or a substitution. Its *lot* is the quantity that it runs in
    one period. Items, operations and periods go by their positions, from 0.

    Where the user gave no cost for buying, scrapping, losing demand or being late, that is not allowed, and the cost
    here is infinite. A limit that was not given is infinite too. An array without a description holds the input
    tables' column of the same name.
    """

    # By item.
    depth: np.ndarray
    """The longest distance, by way of teardowns and builds, from an item that no other gives."""
    on_order: np.ndarray
    """Whether the item is a product that is available "on order": in any quantity, whenever the plan wants it.

    It is free unless it has a purchase cost. This does not mean "already ordered", as in an ERP; that is `receipts`.
    """
    stock: np.ndarray
    safety_stock: np.ndarray
    max_stock: np.ndarray
    end_value: np.ndarray

    # By item and period. Where there are scenarios, demand and returns are their means.
    demand: np.ndarray
    returns: np.ndarray
    receipts: np.ndarray
    holding_cost: np.ndarray
    purchase_cost: np.ndarray
    disposal_cost: np.ndarray
    shortage_cost: np.ndarray
    backlog_cost: np.ndarray

    # By operation, in the order of the items that they are named after.
    op_item: np.ndarray
    """The item that is taken apart, built, ordered or replaced."""
    op_kind: np.ndarray
    """`TEARDOWN`, `BUILD`, `OFFER` or `SUBSTITUTION`."""
    op_name: np.ndarray
    """The name of a named operation, or the supplier of an offer."""
    op_price: np.ndarray
    """An offer's price for one unit."""
    op_pack: np.ndarray
    """The units in one pack of an offer, and 1 for all other operations.

    Lots, `min_lot`, `max_lot` and `operation_cost` all count in packs. If seals cost 2 each and come in packs of 10,
    then a lot of 3 is 30 seals, and the operation cost is 20.
    """
    op_substitute: np.ndarray
    """The item that a substitution uses, or `NO_ITEM`."""
    op_used_in: np.ndarray
    """The item to whose builds a substitution is confined, or `NO_ITEM`."""
    lead_time: np.ndarray
    min_lot: np.ndarray

    # By operation and period.
    max_lot: np.ndarray
    valid_from: np.ndarray
    """By operation alone, the first period in which it is offered. `max_lot` is 0 before that period."""
    valid_to: np.ndarray
    """By operation alone, the last period in which it is offered. `max_lot` is 0 after that period."""
    setup_cost: np.ndarray
    operation_cost: np.ndarray
    firm: np.ndarray
    """The lot that a firm order fixes, or NaN where the lot is free."""

    # By input, in the order of their operations. An input is a pair of an operation and an item that it takes.
    input_op: np.ndarray
    input_item: np.ndarray
    input_quantity: np.ndarray
    """What one unit of a lot takes of the item, in the period of the lot."""

    # By output, in the order of their operations. An output is a pair of an operation and an item that it gives.
    output_op: np.ndarray
    output_item: np.ndarray
    output_gain: np.ndarray
    """What one unit of a lot gives of the item after the lead time, always above 0.

    That is yield x recovery for a teardown, the pack for an offer, and 1 for a build or a substitution.
    """

    # By resource.
    resource_name: np.ndarray

    # By resource and period.
    available: np.ndarray
    overtime: np.ndarray
    overtime_cost: np.ndarray

    # By row of routing, in the order of their operations.
    route_op: np.ndarray
    route_resource: np.ndarray
    setup_time: np.ndarray
    unit_time: np.ndarray

    @property
    def n_items(self) -> int:
        """The number of items."""
        return self.demand.shape[0]

    @property
    def n_periods(self) -> int:
        """The number of periods."""
        return self.demand.shape[1]

    @property
    def n_ops(self) -> int:
        """The number of operations, of all kinds."""
        return len(self.op_item)

    def lowest_prices(self) -> np.ndarray:
        """Return the lowest price at which each item can be had new, whether bought at once or from a supplier."""
        prices = self.purchase_cost.min(axis=1)
        offers = self.op_kind == OFFER
        np.minimum.at(prices, self.op_item[offers], self.op_price[offers])
        return prices

    @property
    def is_valid(self) -> np.ndarray:
        """By operation and period, whether it is offered. Only a supplier's price can be valid for a limited time."""
        periods = np.arange(self.n_periods)
        return (self.valid_from[:, None] <= periods) & (periods <= self.valid_to[:, None])


AXES = {
    "item": (
        "depth",
        "on_order",
        "stock",
        "safety_stock",
        "max_stock",
        "end_value",
        "demand",
        "returns",
        "receipts",
        "holding_cost",
        "purchase_cost",
        "disposal_cost",
        "shortage_cost",
        "backlog_cost",
    ),
    "op": (
        "op_item",
        "op_kind",
        "op_name",
        "op_price",
        "op_pack",
        "op_substitute",
        "op_used_in",
        "lead_time",
        "min_lot",
        "max_lot",
        "valid_from",
        "valid_to",
        "setup_cost",
        "operation_cost",
        "firm",
    ),
    "input": ("input_op", "input_item", "input_quantity"),
    "output": ("output_op", "output_item", "output_gain"),
    "resource": ("resource_name", "available", "overtime", "overtime_cost"),
    "route": ("route_op", "route_resource", "setup_time", "unit_time"),
}
"""For each axis, the arrays whose rows run along it. Code that cuts or copies a problem goes by this."""

POSITIONS = {
    "item": ("op_item", "op_substitute", "op_used_in", "input_item", "output_item"),
    "op": ("input_op", "output_op", "route_op"),
    "resource": ("route_resource",),
}
"""For each axis, the arrays whose values are positions on it, and so must be renumbered if it changes."""


def to_arrays(tables: Mapping[str, Values], n_periods: int) -> Arrays:
    """Turn checked tables into arrays."""
    items = tables["items"]
    shape = (len(items["item"]), n_periods)
    depth = _item_depths(tables)
    on_order = (depth == 0) & products_are_on_order(tables)
    purchase_cost = np.where(on_order, _filled(items["purchase_cost"], 0), items["purchase_cost"])
    weights = scenario_weights(tables["scenarios"])

    operations = Operations(tables)
    ops = operations.columns
    inputs = operations.inputs()
    outputs = operations.outputs()
    # With a lead time of `n_periods`, nothing arrives within the horizon, so a longer one has the same effect.
    # Cutting it there lets other code rely on `n_periods - lead_time` never being negative.
    lead_time = np.minimum(_filled(ops.lead_time, 0), n_periods)

    costs = tables["costs"]
    item_costs = _CostsByPeriod(costs, costs["item"], n_periods)
    op_costs = _CostsByPeriod(costs, operations.named_in(costs), n_periods)
    capacity = _capacity(tables["capacity"], n_periods)
    routes = _routes(tables["routing"], operations, capacity.resources)

    arrays = Arrays(
        depth=depth,
        on_order=on_order,
        stock=_filled(items["stock"], 0),
        safety_stock=_filled(items["safety_stock"], 0),
        max_stock=_filled(items["max_stock"], np.inf),
        end_value=_filled(items["end_value"], 0),
        demand=flow(tables["demand"], shape, weights),
        returns=flow(tables["returns"], shape, weights),
        receipts=flow(tables["receipts"], shape, weights={}),
        holding_cost=item_costs.grid("holding_cost", items["holding_cost"], blank=0),
        purchase_cost=item_costs.grid("purchase_cost", purchase_cost, blank=np.inf),
        disposal_cost=item_costs.grid("disposal_cost", items["disposal_cost"], blank=np.inf),
        shortage_cost=item_costs.grid("shortage_cost", items["shortage_cost"], blank=np.inf),
        backlog_cost=item_costs.grid("backlog_cost", items["backlog_cost"], blank=np.inf),
        op_item=ops.item,
        op_kind=ops.kind,
        op_name=ops.name,
        op_price=ops.price,
        op_pack=ops.pack,
        op_substitute=ops.substitute,
        op_used_in=ops.used_in,
        lead_time=lead_time.astype(np.int64),
        min_lot=_filled(ops.min_lot, 0),
        max_lot=_greatest_lots(ops, n_periods),
        valid_from=np.maximum(ops.valid_from, 0),
        valid_to=np.where(ops.valid_to == NO_PERIOD, n_periods - 1, ops.valid_to),
        setup_cost=op_costs.grid("setup_cost", ops.setup_cost, blank=0),
        operation_cost=op_costs.grid("operation_cost", ops.operation_cost, blank=0),
        firm=_firm_lots(tables["firm"], operations, n_periods),
        input_op=inputs.op,
        input_item=inputs.item,
        input_quantity=inputs.quantity,
        output_op=outputs.op,
        output_item=outputs.item,
        output_gain=outputs.quantity,
        resource_name=np.array(list(capacity.resources), dtype=object),
        available=capacity.available,
        overtime=capacity.overtime,
        overtime_cost=capacity.overtime_cost,
        route_op=routes.op,
        route_resource=routes.resource,
        setup_time=routes.setup_time,
        unit_time=routes.unit_time,
    )
    for array in vars(arrays).values():
        array.flags.writeable = False
    return arrays


def products_are_on_order(tables: Mapping[str, Values]) -> bool:
    """Tell whether products can be had in any quantity, as they can unless there are returns, builds or suppliers."""
    return not any(len(tables[name]["item"]) for name in ("returns", "builds", "suppliers"))


def flow(table: Values, shape: tuple[int, int], weights: Mapping[str, float]) -> np.ndarray:
    """Sum the rows of demand, returns or receipts by item and period.

    If `weights` is empty, every row counts in full. Otherwise it gives a weight by the scenario's name. With
    {"high": 0.25}, a row of "high" counts for a quarter, a row of any other scenario does not count, and a row that
    names no scenario counts in full.
    """
    quantity = table["quantity"]
    if weights:
        weight_of = {**weights, "": 1.0}
        row_weights = [weight_of.get(name, 0.0) for name in table["scenario"]]
        quantity = quantity * np.array(row_weights)

    n_items, n_periods = shape
    cells = table["item"] * n_periods + table["period"]
    totals = np.bincount(cells, quantity, n_items * n_periods)
    return totals.astype(float, copy=False).reshape(shape)


def scenario_weights(scenarios: Values) -> dict[str, float]:
    """Return each scenario's probability, scaled so that together they make exactly 1."""
    total = scenarios["probability"].sum() or 1
    shares = scenarios["probability"] / total
    return dict(zip(scenarios["scenario"].tolist(), shares.tolist(), strict=True))


def _filled(values: np.ndarray, blank: float) -> np.ndarray:
    """Put `blank` in place of each NaN."""
    return np.where(np.isnan(values), blank, values)


def _greatest_lots(ops: OperationColumns, n_periods: int) -> np.ndarray:
    """Return the greatest lot by operation and period. It is 0 where an offer's price is not valid."""
    greatest = _in_every_period(_filled(ops.max_lot, np.inf), n_periods)
    has_an_end = ops.valid_to != NO_PERIOD
    if not has_an_end.any() and (ops.valid_from == NO_PERIOD).all():
        return greatest
    periods = np.arange(n_periods)
    is_too_early = periods < ops.valid_from[:, None]
    is_too_late = has_an_end[:, None] & (periods > ops.valid_to[:, None])
    return np.where(is_too_early | is_too_late, 0, greatest)


def _in_every_period(values: np.ndarray, n_periods: int) -> np.ndarray:
    """Repeat values for every period. The grid is a read-only view, and so takes no more memory."""
    return np.broadcast_to(values[:, None], (len(values), n_periods))


def _item_depths(tables: Mapping[str, Values]) -> np.ndarray:
    """Return the items' depths. Units flow from a parent to its children, and from a component to what is built."""
    bom = tables["bom"]
    builds = tables["builds"]
    sources = np.concatenate([bom["parent"], builds["component"]])
    targets = np.concatenate([bom["child"], builds["item"]])
    return depths(len(tables["items"]["item"]), sources.tolist(), targets.tolist())


class _CostsByPeriod(NamedTuple):
    """The costs table, whose rows replace the usual cost of an item or an operation in single periods."""

    table: Values
    owners: np.ndarray
    """The item or operation that each row is for. It is negative for a row that names no operation that exists."""
    n_periods: int

    def grid(self, column: str, usual: np.ndarray, blank: float) -> np.ndarray:
        """Return one cost by owner and period. `blank` stands in where the `usual` cost is NaN."""
        grid = _in_every_period(_filled(usual, blank), self.n_periods)
        costs = self.table[column]
        rows = ~np.isnan(costs) & (self.owners >= 0)
        if rows.any():
            grid = grid.copy()
            grid[self.owners[rows], self.table["period"][rows]] = costs[rows]
        return grid


def _firm_lots(firm: Values, operations: Operations, n_periods: int) -> np.ndarray:
    """Return the firm orders by operation and period, with NaN where there is none."""
    lots = np.broadcast_to(np.nan, (len(operations.columns.item), n_periods))
    if len(firm["item"]):
        lots = lots.copy()
        lots[operations.named_in(firm), firm["period"]] = firm["quantity"]
    return lots


class _Capacity(NamedTuple):
    """The capacity table as grids by resource and period."""

    resources: dict[str, int]
    """The position of each resource, by its name."""
    available: np.ndarray
    overtime: np.ndarray
    overtime_cost: np.ndarray


def _capacity(table: Values, n_periods: int) -> _Capacity:
    """Turn the capacity table into grids. A row with a blank period holds wherever no other row does."""
    names = dict.fromkeys(table["resource"].tolist())
    resources = {name: position for position, name in enumerate(names)}
    shape = (len(resources), n_periods)
    grids = {column: np.zeros(shape) for column in ("available", "overtime", "overtime_cost")}

    # A blank period is `NO_PERIOD`, which is negative. So those rows are sorted first, and the others overwrite them.
    for row in np.argsort(table["period"], kind="stable").tolist():
        resource = resources[table["resource"][row]]
        t = table["period"][row]
        for column, grid in grids.items():
            value = np.nan_to_num(table[column][row])
            if t == NO_PERIOD:
                grid[resource, :] = value
            else:
                grid[resource, t] = value
    return _Capacity(resources, **grids)


class _Routes(NamedTuple):
    """The rows of the routing table, in the order of their operations."""

    op: np.ndarray
    resource: np.ndarray
    setup_time: np.ndarray
    unit_time: np.ndarray


def _routes(routing: Values, operations: Operations, resources: Mapping[str, int]) -> _Routes:
    """Sort the routing table by operation, and leave out the rows that name no operation that exists."""
    ops = operations.named_in(routing)
    rows = np.argsort(ops, kind="stable")
    rows = rows[ops[rows] != NO_OPERATION]
    used = [resources[name] for name in routing["resource"][rows]]
    return _Routes(
        op=ops[rows],
        resource=np.array(used, dtype=np.int64),
        setup_time=_filled(routing["setup_time"][rows], 0),
        unit_time=_filled(routing["unit_time"][rows], 0),
    )

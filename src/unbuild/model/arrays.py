"""A problem's figures as arrays, with the blanks and the costs by period filled in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .parsing.checks import Values
from .schema import OPERATION_TERMS
from .structure import depths


@dataclass(frozen=True, eq=False)
class Arrays:
    """Items, and operations that turn some of them into others.

    An option that does not exist has an infinite cost, and a limit that does not exist is infinite. An item's `depth`
    is its longest distance, by way of operations, from an item that no other gives.
    """

    # by item
    depth: np.ndarray
    on_order: np.ndarray
    stock: np.ndarray
    safety_stock: np.ndarray
    max_stock: np.ndarray
    # by item and period
    demand: np.ndarray
    returns: np.ndarray
    holding_cost: np.ndarray
    purchase_cost: np.ndarray
    disposal_cost: np.ndarray
    shortage_cost: np.ndarray
    backlog_cost: np.ndarray
    # by operation, in the order of the items that they are named after
    op_item: np.ndarray
    op_name: np.ndarray
    lead_time: np.ndarray
    min_lot: np.ndarray
    # by operation and period
    max_lot: np.ndarray
    setup_cost: np.ndarray
    operation_cost: np.ndarray
    # by input, in the order of their operations: what one unit of a lot takes, in the period of the lot
    input_op: np.ndarray
    input_item: np.ndarray
    input_quantity: np.ndarray
    # by output, likewise: what it gives after the lead time. The gain is yield x recovery, and above 0
    output_op: np.ndarray
    output_item: np.ndarray
    output_gain: np.ndarray
    # by resource, and by resource and period
    resource_name: np.ndarray
    available: np.ndarray
    overtime: np.ndarray
    overtime_cost: np.ndarray
    # by row of routing, in the order of their operations
    route_op: np.ndarray
    route_resource: np.ndarray
    setup_time: np.ndarray
    unit_time: np.ndarray

    @property
    def n_items(self) -> int:
        return self.demand.shape[0]

    @property
    def n_periods(self) -> int:
        return self.demand.shape[1]

    @property
    def n_ops(self) -> int:
        return len(self.op_item)


# What each array runs along, and which arrays hold positions in another.
AXES = {
    "item": (
        *("depth", "on_order", "stock", "safety_stock", "max_stock", "demand", "returns"),
        *("holding_cost", "purchase_cost", "disposal_cost", "shortage_cost", "backlog_cost"),
    ),
    "op": ("op_item", "op_name", "lead_time", "min_lot", "max_lot", "setup_cost", "operation_cost"),
    "input": ("input_op", "input_item", "input_quantity"),
    "output": ("output_op", "output_item", "output_gain"),
    "resource": ("resource_name", "available", "overtime", "overtime_cost"),
    "route": ("route_op", "route_resource", "setup_time", "unit_time"),
}
POSITIONS = {
    "item": ("op_item", "input_item", "output_item"),
    "op": ("input_op", "output_op", "route_op"),
    "resource": ("route_resource",),
}


def _filled(values: np.ndarray, blank: float) -> np.ndarray:
    return np.where(np.isnan(values), blank, values)


def flow(table: Values, shape: tuple[int, int], weights: Mapping[str, float]) -> np.ndarray:
    """Demand or returns by item and period, each scenario's rows counted at its weight."""
    quantity = table["quantity"]
    if weights:
        quantity = quantity * np.array([weights.get(name, 0.0) if name else 1.0 for name in table["scenario"]])
    cells = table["item"] * shape[1] + table["period"]
    return np.bincount(cells, quantity, shape[0] * shape[1]).astype(float, copy=False).reshape(shape)


def scenario_weights(scenarios: Values) -> dict[str, float]:
    shares = scenarios["probability"] / (scenarios["probability"].sum() or 1)
    return dict(zip(scenarios["scenario"].tolist(), shares.tolist(), strict=True))


def to_arrays(tables: Mapping[str, Values], n_periods: int) -> Arrays:
    items, bom, named, costs, routing = (tables[name] for name in ("items", "bom", "operations", "costs", "routing"))
    shape = (len(items["item"]), n_periods)
    default = np.unique(bom["parent"][bom["operation"] == ""])
    order = np.argsort(np.concatenate([default, named["item"]]), kind="stable")
    op_item = np.concatenate([default, named["item"]])[order]
    op_name = np.concatenate([np.full(len(default), "", object), named["operation"]])[order]
    terms = {column: np.concatenate([items[column][default], named[column]])[order] for column in OPERATION_TERMS}
    op_index = {key: o for o, key in enumerate(zip(op_item.tolist(), op_name.tolist(), strict=True))}

    def ops_of(table: Values, column: str = "item") -> np.ndarray:
        keys = zip(table[column].tolist(), table["operation"].tolist(), strict=True)
        return np.array([op_index.get(key, -1) for key in keys], dtype=np.int64)

    def by_period(column: str, base: np.ndarray, blank: float, owner: np.ndarray = costs["item"]) -> np.ndarray:
        grid = np.broadcast_to(_filled(base, blank)[:, None], (len(base), n_periods))
        rows = ~np.isnan(costs[column]) & (owner >= 0)
        if rows.any():
            grid = grid.copy()
            grid[owner[rows], costs["period"][rows]] = costs[column][rows]
        return grid

    pairs, pair_of_row = np.unique(ops_of(bom, "parent") * shape[0] + bom["child"], return_inverse=True)
    gain = np.bincount(pair_of_row, bom["yield"] * _filled(bom["recovery"], 1), len(pairs)).astype(float)
    depth = depths(shape[0], bom["parent"].tolist(), bom["child"].tolist())
    on_order = (depth == 0) & (len(tables["returns"]["item"]) == 0)
    price = np.where(on_order, _filled(items["purchase_cost"], 0), items["purchase_cost"])
    weights = scenario_weights(tables["scenarios"])
    resources, capacity = _capacity(tables["capacity"], n_periods)
    route_op = ops_of(routing)
    routes = np.argsort(route_op, kind="stable")[np.count_nonzero(route_op < 0) :]
    arrays = Arrays(
        depth=depth,
        on_order=on_order,
        stock=_filled(items["stock"], 0),
        safety_stock=_filled(items["safety_stock"], 0),
        max_stock=_filled(items["max_stock"], np.inf),
        demand=flow(tables["demand"], shape, weights),
        returns=flow(tables["returns"], shape, weights),
        holding_cost=by_period("holding_cost", items["holding_cost"], 0),
        purchase_cost=by_period("purchase_cost", price, np.inf),
        disposal_cost=by_period("disposal_cost", items["disposal_cost"], np.inf),
        shortage_cost=by_period("shortage_cost", items["shortage_cost"], np.inf),
        backlog_cost=by_period("backlog_cost", items["backlog_cost"], np.inf),
        op_item=op_item,
        op_name=op_name,
        lead_time=np.minimum(_filled(terms["lead_time"], 0), n_periods).astype(np.int64),
        min_lot=_filled(terms["min_lot"], 0),
        max_lot=np.broadcast_to(_filled(terms["max_lot"], np.inf)[:, None], (len(op_item), n_periods)),
        setup_cost=by_period("setup_cost", terms["setup_cost"], 0, ops_of(costs)),
        operation_cost=by_period("operation_cost", terms["operation_cost"], 0, ops_of(costs)),
        input_op=np.arange(len(op_item)),
        input_item=op_item,
        input_quantity=np.ones(len(op_item)),
        output_op=pairs[gain > 0] // shape[0],
        output_item=pairs[gain > 0] % shape[0],
        output_gain=gain[gain > 0],
        resource_name=np.array(list(resources), dtype=object),
        available=capacity["available"],
        overtime=capacity["overtime"],
        overtime_cost=capacity["overtime_cost"],
        route_op=route_op[routes],
        route_resource=np.array([resources[name] for name in routing["resource"][routes]], dtype=np.int64),
        setup_time=_filled(routing["setup_time"][routes], 0),
        unit_time=_filled(routing["unit_time"][routes], 0),
    )
    for array in vars(arrays).values():
        array.flags.writeable = False
    return arrays


def _capacity(table: Values, n_periods: int) -> tuple[dict[str, int], Values]:
    resources = {name: r for r, name in enumerate(dict.fromkeys(table["resource"].tolist()))}
    grids = {column: np.zeros((len(resources), n_periods)) for column in ("available", "overtime", "overtime_cost")}
    for row in np.argsort(table["period"], kind="stable").tolist():
        periods = table["period"][row] if table["period"][row] >= 0 else slice(None)
        for column, grid in grids.items():
            grid[resources[table["resource"][row]], periods] = np.nan_to_num(table[column][row])
    return resources, grids

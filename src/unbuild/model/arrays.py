"""A problem's figures as arrays, with the blanks and the costs by period filled in."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .operations import OFFER, Operations
from .parsing.checks import Values
from .structure import depths


@dataclass(frozen=True, eq=False)
class Arrays:
    """Items, and operations that turn some of them into others.

    An option that does not exist has an infinite cost, and a limit that does not exist is infinite. An item's `depth`
    is its longest distance, by way of teardowns and builds, from an item that no other gives.
    """

    # by item
    depth: np.ndarray
    on_order: np.ndarray
    stock: np.ndarray
    safety_stock: np.ndarray
    max_stock: np.ndarray
    end_value: np.ndarray
    # by item and period
    demand: np.ndarray
    returns: np.ndarray
    receipts: np.ndarray
    holding_cost: np.ndarray
    purchase_cost: np.ndarray
    disposal_cost: np.ndarray
    shortage_cost: np.ndarray
    backlog_cost: np.ndarray
    # by operation, in the order of the items that they are named after
    op_item: np.ndarray
    op_kind: np.ndarray
    op_name: np.ndarray  # of a named operation, or of an offer's supplier
    op_price: np.ndarray  # an offer's, for one unit
    op_pack: np.ndarray  # the units that count as 1 in a lot, in its limits and in its operation cost
    op_substitute: np.ndarray  # these two are items, or -1
    op_used_in: np.ndarray
    lead_time: np.ndarray
    min_lot: np.ndarray
    # by operation and period
    max_lot: np.ndarray
    setup_cost: np.ndarray
    operation_cost: np.ndarray
    firm: np.ndarray  # NaN where the lot is free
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

    def lowest_prices(self) -> np.ndarray:
        """Of each item, new: at once or from any supplier."""
        prices, offers = self.purchase_cost.min(axis=1), self.op_kind == OFFER
        np.minimum.at(prices, self.op_item[offers], self.op_price[offers])
        return prices


# What each array runs along, and which arrays hold positions in another.
AXES = {
    "item": (
        *("depth", "on_order", "stock", "safety_stock", "max_stock", "end_value", "demand", "returns", "receipts"),
        *("holding_cost", "purchase_cost", "disposal_cost", "shortage_cost", "backlog_cost"),
    ),
    "op": (
        *("op_item", "op_kind", "op_name", "op_price", "op_pack", "op_substitute", "op_used_in"),
        *("lead_time", "min_lot", "max_lot", "setup_cost", "operation_cost", "firm"),
    ),
    "input": ("input_op", "input_item", "input_quantity"),
    "output": ("output_op", "output_item", "output_gain"),
    "resource": ("resource_name", "available", "overtime", "overtime_cost"),
    "route": ("route_op", "route_resource", "setup_time", "unit_time"),
}
POSITIONS = {
    "item": ("op_item", "op_substitute", "op_used_in", "input_item", "output_item"),
    "op": ("input_op", "output_op", "route_op"),
    "resource": ("route_resource",),
}


def _filled(values: np.ndarray, blank: float) -> np.ndarray:
    return np.where(np.isnan(values), blank, values)


def flow(table: Values, shape: tuple[int, int], weights: Mapping[str, float]) -> np.ndarray:
    """Demand, returns or receipts by item and period, each scenario's rows counted at its weight."""
    quantity = table["quantity"]
    if weights:
        quantity = quantity * np.array([weights.get(name, 0.0) if name else 1.0 for name in table["scenario"]])
    cells = table["item"] * shape[1] + table["period"]
    return np.bincount(cells, quantity, shape[0] * shape[1]).astype(float, copy=False).reshape(shape)


def scenario_weights(scenarios: Values) -> dict[str, float]:
    shares = scenarios["probability"] / (scenarios["probability"].sum() or 1)
    return dict(zip(scenarios["scenario"].tolist(), shares.tolist(), strict=True))


def to_arrays(tables: Mapping[str, Values], n_periods: int) -> Arrays:
    items, bom, builds, costs, routing = (tables[name] for name in ("items", "bom", "builds", "costs", "routing"))
    shape, operations = (len(items["item"]), n_periods), Operations(tables)
    ops = operations.columns

    def by_period(column: str, base: np.ndarray, blank: float, owner: np.ndarray = costs["item"]) -> np.ndarray:
        grid = np.broadcast_to(_filled(base, blank)[:, None], (len(base), n_periods))
        rows = ~np.isnan(costs[column]) & (owner >= 0)
        if rows.any():
            grid = grid.copy()
            grid[owner[rows], costs["period"][rows]] = costs[column][rows]
        return grid

    input_op, input_item, input_quantity = operations.inputs()
    output_op, output_item, output_gain = operations.outputs()
    givers, receivers = (
        np.concatenate([bom[a], builds[b]]).tolist() for a, b in (("parent", "component"), ("child", "item"))
    )
    depth = depths(shape[0], givers, receivers)
    on_order = (depth == 0) & (not any(len(tables[name]["item"]) for name in ("returns", "builds", "suppliers")))
    firm = np.broadcast_to(np.nan, (len(ops["item"]), n_periods))
    if len(tables["firm"]["item"]):
        firm = firm.copy()
        firm[operations.named_in(tables["firm"]), tables["firm"]["period"]] = tables["firm"]["quantity"]
    price = np.where(on_order, _filled(items["purchase_cost"], 0), items["purchase_cost"])
    weights = scenario_weights(tables["scenarios"])
    resources, capacity = _capacity(tables["capacity"], n_periods)
    route_op = operations.named_in(routing)
    routes = np.argsort(route_op, kind="stable")[np.count_nonzero(route_op < 0) :]
    arrays = Arrays(
        depth=depth,
        on_order=on_order,
        stock=_filled(items["stock"], 0),
        safety_stock=_filled(items["safety_stock"], 0),
        max_stock=_filled(items["max_stock"], np.inf),
        end_value=_filled(items["end_value"], 0),
        demand=flow(tables["demand"], shape, weights),
        returns=flow(tables["returns"], shape, weights),
        receipts=flow(tables["receipts"], shape, {}),
        holding_cost=by_period("holding_cost", items["holding_cost"], 0),
        purchase_cost=by_period("purchase_cost", price, np.inf),
        disposal_cost=by_period("disposal_cost", items["disposal_cost"], np.inf),
        shortage_cost=by_period("shortage_cost", items["shortage_cost"], np.inf),
        backlog_cost=by_period("backlog_cost", items["backlog_cost"], np.inf),
        op_item=ops["item"],
        op_kind=ops["kind"],
        op_name=ops["name"],
        op_price=ops["price"],
        op_pack=ops["pack"],
        op_substitute=ops["substitute"],
        op_used_in=ops["used_in"],
        lead_time=np.minimum(_filled(ops["lead_time"], 0), n_periods).astype(np.int64),
        min_lot=_filled(ops["min_lot"], 0),
        max_lot=np.broadcast_to(_filled(ops["max_lot"], np.inf)[:, None], firm.shape),
        setup_cost=by_period("setup_cost", ops["setup_cost"], 0, operations.named_in(costs)),
        operation_cost=by_period("operation_cost", ops["operation_cost"], 0, operations.named_in(costs)),
        firm=firm,
        input_op=input_op,
        input_item=input_item,
        input_quantity=input_quantity,
        output_op=output_op,
        output_item=output_item,
        output_gain=output_gain,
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

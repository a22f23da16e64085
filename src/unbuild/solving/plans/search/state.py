"""The search's state, laid out for compiled code.

Items, operations and resources are all *nodes*, in that order. Each has one changing row of VALUE by period:
an item's stock above its safety level if nothing were bought or disposed of, an operation's lots, a resource's load.
"""

from typing import NamedTuple

import numpy as np

from unbuild.solving.network.limits import eager, lot_ceiling
from unbuild.solving.network.network import Network

# Rows of `State.cells`. The last ones mean one thing for an item, and another for an operation or a resource.
VALUE, SAVED, FLOOR, HOLDING, PRICE_STEP, WASTE_STEP, PRICE, WASTE, SCRAP, LOSS, WAIT, DEMAND, OFFER = range(13)
EACH, SETUP, CEILING, EAGER = HOLDING, PRICE_STEP, WASTE_STEP, PRICE
AVAILABLE, OVERTIME = PRICE_STEP, WASTE_STEP
# Kinds of node. A FIRM item can only be held, and a TRADED one also bought and disposed of.
# An UNLIMITED one is a product whose price is part of its operations'.
FIRM, TRADED, FLEXIBLE, UNLIMITED, OPERATION, RESOURCE = range(6)
NOISE = 1e-7

_INTEGERS = "kind item lead first last first_source last_source first_route last_route touched queued low high lock"
NODE = np.dtype(
    [(name, np.int64) for name in _INTEGERS.split()]
    + [(name, np.float64) for name in ("limit", "typical", "cost", "broken", "new_cost", "new_broken")]
    + [(name, np.bool_) for name in ("rose", "fell", "strict", "eager")],
    align=True,
)
LINK = np.dtype([("node", np.int64), ("gain", np.float64), ("fixed", np.float64)])
CLOCK = np.dtype(
    [("random", np.uint64), *((name, np.int64) for name in ("move", "touched", "queued", "balanced", "work"))]
)


class State(NamedTuple):
    cells: np.ndarray  # node, row, period
    nodes: np.ndarray  # `first` and `last` span an item's operations, or an operation's links to its children
    links: np.ndarray  # to children, to sources, to resources, and from resources to their operations
    lists: np.ndarray  # the nodes that this move touched, and the items waiting to be balanced
    clock: np.ndarray


def new_state(net: Network, seed: int) -> State:
    n, o, r = net.n_items, net.n_ops, len(net.available)
    cells, nodes = np.zeros((n + o + r, OFFER + 1, net.n_periods)), np.zeros(n + o + r, NODE)
    items, ops, resources = nodes[:n], nodes[n : n + o], nodes[n + o :]
    _fill_items(net, cells[:n], items)
    _fill_operations(net, cells[n : n + o], ops)
    items["eager"] = np.bincount(net.op_item, ops["eager"], n) > 0
    resources["kind"], nodes["strict"][n:] = RESOURCE, True
    cells[n + o :, EACH], cells[n + o :, AVAILABLE], cells[n + o :, OVERTIME] = (
        net.overtime_cost,
        net.available,
        net.overtime,
    )
    by_child, count = np.argsort(net.link_child, kind="stable"), len(net.link_op)
    by_resource = np.argsort(net.route_resource, kind="stable")
    links = np.zeros(2 * count + 2 * len(net.route_op), LINK)
    ends = (net.link_child, n + net.link_op[by_child], n + o + net.route_resource, n + net.route_op[by_resource])
    links["node"] = np.concatenate(ends)
    links["gain"] = np.concatenate([net.link_gain, net.link_gain[by_child], net.unit_time, net.unit_time[by_resource]])
    links["fixed"][2 * count :] = np.concatenate([net.setup_time, net.setup_time[by_resource]])
    for owners, name, keys, offset in (
        (items, "", net.op_item, n),
        (ops, "", net.link_op, 0),
        (items, "_source", net.link_child[by_child], count),
        (ops, "_route", net.route_op, 2 * count),
        (resources, "_route", net.route_resource[by_resource], 2 * count + len(net.route_op)),
    ):
        edges = offset + np.searchsorted(keys, np.arange(len(owners) + 1))
        owners[f"first{name}"], owners[f"last{name}"] = edges[:-1], edges[1:]
    clock = np.zeros(1, CLOCK)
    clock["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] | np.uint64(1)
    return State(cells, nodes, links, np.zeros((2, len(nodes) + 4096), np.int64), clock)


def _fill_items(net: Network, cells: np.ndarray, items: np.ndarray) -> None:
    price, offer = net.purchase_cost.copy(), np.tile(np.arange(net.n_periods), (net.n_items, 1))
    for t in range(1, net.n_periods):  # buying earlier and holding can be the cheaper way, or the only one
        earlier = price[:, t - 1] + net.holding_cost[:, t - 1] < price[:, t]
        price[earlier, t], offer[earlier, t] = (
            (price[:, t - 1] + net.holding_cost[:, t - 1])[earlier],
            offer[earlier, t - 1],
        )
    rows = (
        net.holding_cost,
        price,
        net.waste_cost,
        net.disposal_cost,
        net.shortage_cost,
        net.backlog_cost,
        net.demand,
        offer,
    )
    for row, values in zip((HOLDING, PRICE, WASTE, SCRAP, LOSS, WAIT, DEMAND, OFFER), rows, strict=True):
        cells[:, row] = values
    items["limit"] = net.max_stock - net.safety_stock
    items["strict"] = np.isinf(cells[:, (PRICE, LOSS, WAIT)]).all(axis=(1, 2))
    firm = items["strict"] & np.isinf(net.disposal_cost).all(axis=1) & np.isinf(net.max_stock)
    traded = np.isfinite(price[:, 0]) & np.isinf(cells[:, (LOSS, WAIT)]).all(axis=(1, 2)) & np.isinf(net.max_stock)
    items["kind"] = np.select([net.just_in_time, firm, traded], [UNLIMITED, FIRM, TRADED], FLEXIBLE)
    # What a unit costs in each period in which it counts among those bought, or those wasted, so far.
    cells[traded, PRICE_STEP] = -np.diff(price[traded], axis=1, append=0)
    cells[traded, WASTE_STEP] = -np.diff(net.waste_cost[traded], axis=1, append=0) - net.holding_cost[traded]


def _fill_operations(net: Network, cells: np.ndarray, ops: np.ndarray) -> None:
    cells[:, EACH] = net.operation_cost + np.where(net.just_in_time[:, None], net.purchase_cost, 0)[net.op_item]
    cells[:, SETUP], cells[:, CEILING] = net.setup_cost, lot_ceiling(net)
    cells[:, EAGER] = eager(net) & ~net.just_in_time[net.op_item, None]
    ops["kind"], ops["item"], ops["lead"], ops["limit"] = OPERATION, net.op_item, net.lead_time, net.min_lot
    ops["eager"] = cells[:, EAGER].any(axis=1)
    ops["typical"] = net.rates[1]


def set_orders(state: State, net: Network, orders: np.ndarray) -> None:
    level = np.cumsum(net.inflow(orders) - net.demand, axis=1) - net.safety_stock[:, None]
    state.cells[:, VALUE] = np.vstack([level, orders, net.load(orders)])

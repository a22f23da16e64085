"""The search's state, laid out for compiled code.

Items, operations and resources are all *nodes*, in that order. Each has one changing row of VALUE by period:
an item's stock above its safety level if nothing were bought or disposed of, an operation's lots, a resource's load.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unbuild.model.operations import BUILD
from unbuild.solving.network.grids import runs_of
from unbuild.solving.network.network import Network
from unbuild.solving.network.surplus import eager

# Rows of `State.cells`. SAVED is VALUE before this move, and FLOOR is how far below 0 an item has gone so far.
VALUE, SAVED, FLOOR = range(3)
# The others are figures: of an item,
HOLDING, PRICE_STEP, WASTE_STEP, PRICE, WASTE, SCRAP, LOSS, WAIT, DEMAND, BOUGHT_IN, LOSABLE, BOTTOM = range(3, 15)
# (below its BOTTOM, nothing can make up for a shortfall)
# of an operation,
UNIT_COST, SETUP, CEILING, EAGER = range(3, 7)
# or of a resource.
OVERTIME_COST, AVAILABLE, OVERTIME, WEIGHT = range(3, 7)
ROWS = BOTTOM + 1

# Kinds of node. An item is only HELD, or also TRADED (bought and disposed of), or FLEXIBLE in any other way.
# An UNLIMITED one is a product whose price is part of its operations'.
# One that is TRADED_LATER counts as traded unless it falls short before it can first be bought.
# Either counts as flexible while it needs more room than its store has.
HELD, TRADED, TRADED_LATER, FLEXIBLE, UNLIMITED, OPERATION, RESOURCE = range(7)
# An operation's lock: it was changed on purpose, so repair does not simply change it back.
# A STARVED one is a build that was lowered for want of an input.
FREE, RAISED, LOWERED, STARVED = range(4)
NOISE = 1e-7

_SPANS = ("input", "output", "route", "source", "use")  # of `State.links`; an item has the last two
NODE = np.dtype(
    [
        ("kind", np.int64),
        ("lead", np.int64),
        *((f"{end}_{span}", np.int64) for span in _SPANS for end in ("first", "last")),
        ("limit", np.float64),  # an item's room in store, or an operation's least lot
        ("rate", np.float64),  # an operation's usual quantity for one period
        ("cost", np.float64),
        ("broken", np.float64),  # by how many units it breaks its rules
        ("new_cost", np.float64),
        ("new_broken", np.float64),
        # Of the current move:
        ("touched", np.int64),  # the number of the last move that changed it
        ("lock", np.int64),
        ("low", np.int64),  # the periods in which an item changed
        ("high", np.int64),
        ("queued", np.bool_),
        ("rose", np.bool_),
        ("fell", np.bool_),
        # Fixed:
        ("strict", np.bool_),  # nothing can make up for a shortfall
        ("eager", np.bool_),  # an operation may pay with no use for its output; an item has such a use
        ("opens", np.bool_),
        ("built_in", np.bool_),  # an item is an input of a build
    ],
    align=True,
)
LINK = np.dtype([("node", np.int64), ("amount", np.float64), ("setup_time", np.float64)])
COUNTERS = np.dtype(
    [("random", np.uint64), *((name, np.int64) for name in ("move", "touched", "queued", "repaired", "work"))]
)
TOUCHED, QUEUE = range(2)  # rows of `State.lists`
_ROOM_TO_QUEUE_AGAIN = 4096


class State(NamedTuple):
    cells: np.ndarray  # by node, row and period
    nodes: np.ndarray
    links: np.ndarray  # each with what one unit of the operation takes, gives or loads
    lists: np.ndarray  # the nodes that this move touched, and the items that wait for repair
    counters: np.ndarray  # one record


def new_state(net: Network, seed: int) -> State:
    first_op, first_resource = net.n_items, net.n_items + net.n_ops
    items, ops, resources = slice(first_op), slice(first_op, first_resource), slice(first_resource, None)
    loaded = _with_use_limits(net)
    nodes = np.zeros(first_resource + len(loaded.available), NODE)
    cells = np.zeros((len(nodes), ROWS, net.n_periods))
    _fill_items(net, cells[items], nodes[items])
    _fill_operations(net, cells[ops], nodes[ops])
    _fill_resources(loaded, cells[resources], nodes[resources])
    nodes["eager"][items] = np.bincount(net.input_item, nodes["eager"][ops][net.input_op], net.n_items) > 0
    nodes["built_in"][net.input_item[net.op_kind[net.input_op] == BUILD]] = True
    inputs, outputs = (first_op + net.input_op, net.input_item), (first_op + net.output_op, net.output_item)
    routes = (first_op + loaded.route_op, first_resource + loaded.route_resource)
    links: list[np.ndarray] = []
    _add_links(nodes, links, "input", *inputs, net.input_quantity)
    _add_links(nodes, links, "use", *reversed(inputs), net.input_quantity)
    _add_links(nodes, links, "output", *outputs, net.output_gain)
    is_open = net.can_run[net.output_op]
    _add_links(nodes, links, "source", outputs[1][is_open], outputs[0][is_open], net.output_gain[is_open])
    both_ways = (np.concatenate(routes), np.concatenate(routes[::-1]))
    _add_links(nodes, links, "route", *both_ways, np.tile(loaded.unit_time, 2), np.tile(loaded.setup_time, 2))
    counters = np.zeros(1, COUNTERS)
    counters["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] | np.uint64(1)
    lists = np.zeros((2, len(nodes) + _ROOM_TO_QUEUE_AGAIN), np.int64)
    return State(cells, nodes, np.concatenate(links, dtype=LINK), lists, counters)


def set_orders(state: State, net: Network, orders: np.ndarray) -> None:
    level = np.cumsum(net.inflow(orders) - net.demand, axis=1) - net.safety_stock[:, None]
    state.cells[:, VALUE] = np.vstack([level, orders, net.load(orders), net.use_limits.load(orders)])


def _with_use_limits(net: Network) -> Network:
    """Each limit on substitutions as one more resource, which substitutions load and builds unload."""
    limits, no_overtime = net.use_limits, np.zeros((len(net.use_limits.item), net.n_periods))
    return replace(
        net,
        available=np.vstack([net.available, limits.room(net)]),
        overtime=np.vstack([net.overtime, no_overtime]),
        overtime_cost=np.vstack([net.overtime_cost, no_overtime]),
        route_op=np.r_[net.route_op, limits.op],
        route_resource=np.r_[net.route_resource, len(net.available) + limits.limit],
        setup_time=np.r_[net.setup_time, 0 * limits.factor],
        unit_time=np.r_[net.unit_time, limits.factor],
    )


def _add_links(nodes: np.ndarray, links: list[np.ndarray], span: str, *columns: np.ndarray) -> None:
    """The columns are each link's own node, and then its fields."""
    owners, order = columns[0], np.argsort(columns[0], kind="stable")
    edges = sum(map(len, links)) + runs_of(owners[order], len(nodes))
    nodes[f"first_{span}"], nodes[f"last_{span}"] = edges[:-1], edges[1:]
    links.append(np.zeros(len(owners), LINK))
    for name, values in zip(LINK.names or (), columns[1:], strict=False):
        links[-1][name] = values[order]


def _fill_items(net: Network, cells: np.ndarray, items: np.ndarray) -> None:
    price, cells[:, BOUGHT_IN] = _best_prices(net)
    cells[:, PRICE], cells[:, HOLDING], cells[:, WASTE] = price, net.holding_cost, net.waste_cost
    cells[:, SCRAP], cells[:, LOSS], cells[:, WAIT] = net.disposal_cost, net.shortage_cost, net.backlog_cost
    cells[:, DEMAND] = net.demand
    # Losing demand to keep units for later could overfill the store, or leave a substitute with nothing to serve.
    cells[:, LOSABLE] = net.demand * np.isinf(net.max_stock)[:, None]
    cells[net.op_item[net.substitutes], LOSABLE] = 0
    may_go_unserved = np.isfinite(np.minimum(net.shortage_cost, net.backlog_cost))
    cells[:, BOTTOM] = np.where(np.isfinite(price), -np.inf, -np.cumsum(net.demand * may_go_unserved, axis=1))
    items["limit"] = net.max_stock - net.safety_stock
    always_served = np.isinf(cells[:, (LOSS, WAIT)]).all(axis=(1, 2))
    items["strict"] = always_served & np.isinf(price).all(axis=1)
    held = items["strict"] & np.isinf(net.disposal_cost).all(axis=1) & np.isinf(net.max_stock)
    never_stuck = np.isinf(net.max_stock) | np.isfinite(net.disposal_cost).all(axis=1)
    traded = always_served & np.isfinite(price[:, 0]) & never_stuck
    never_lost = (cells[:, LOSS] >= price) | np.isinf(price)
    traded_later = np.isfinite(price[:, -1]) & never_lost.all(axis=1) & np.isinf(net.backlog_cost).all(axis=1)
    traded_later &= never_stuck
    kinds = {UNLIMITED: net.just_in_time, HELD: held, TRADED: traded, TRADED_LATER: traded_later}
    items["kind"] = np.select(list(kinds.values()), list(kinds), FLEXIBLE)
    traded |= traded_later
    price = np.where(np.isinf(price), 0, price)
    # What a unit costs in each period in which it counts among those bought, or those wasted, so far.
    cells[traded, PRICE_STEP] = -np.diff(price[traded], axis=1, append=0)
    cells[traded, WASTE_STEP] = -np.diff(net.waste_cost[traded], axis=1, append=0) - net.holding_cost[traded]


def _best_prices(net: Network) -> tuple[np.ndarray, np.ndarray]:
    """With the period in which to buy. Buying earlier and holding can be the cheaper way, or the only one."""
    price, when = net.purchase_cost.copy(), np.tile(np.arange(net.n_periods), (net.n_items, 1))
    for t in range(1, net.n_periods):
        held = price[:, t - 1] + net.holding_cost[:, t - 1]
        earlier = held < price[:, t]
        price[earlier, t], when[earlier, t] = held[earlier], when[earlier, t - 1]
    return price, when


def _fill_operations(net: Network, cells: np.ndarray, ops: np.ndarray) -> None:
    takes_on_order = np.bincount(net.input_op, net.just_in_time[net.input_item], net.n_ops) > 0
    cells[:, UNIT_COST], cells[:, SETUP] = net.operation_cost + net.just_in_time_cost, net.setup_cost
    cells[:, CEILING], cells[:, EAGER] = net.lot_ceiling, eager(net) & ~(takes_on_order | net.substitutes)[:, None]
    ops["kind"], ops["strict"], ops["opens"] = OPERATION, True, net.opens
    ops["lead"], ops["limit"], ops["rate"] = net.lead_time, net.min_lot, net.rates.operations
    ops["eager"] = cells[:, EAGER].any(axis=1)


def _fill_resources(net: Network, cells: np.ndarray, resources: np.ndarray) -> None:
    cells[:, OVERTIME_COST], cells[:, AVAILABLE], cells[:, OVERTIME] = net.overtime_cost, net.available, net.overtime
    resources["kind"], resources["strict"] = RESOURCE, True

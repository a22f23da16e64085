"""Making the search's state from a network. See `layout` for what the arrays hold."""

from dataclasses import replace

import numpy as np

from unbuild.model.operations import BUILD
from unbuild.solving.network.grids import runs_of
from unbuild.solving.network.network import Network
from unbuild.solving.network.surplus import pays_without_demand

from .layout import (
    AVAILABLE,
    BACKLOG_COST,
    BOTTOM,
    BOUGHT_IN,
    CEILING,
    COUNTERS,
    DEMAND,
    DISPOSAL_COST,
    EAGER,
    FLEXIBLE,
    HELD,
    HOLDING_COST,
    LINK,
    LOSABLE,
    N_ROWS,
    NODE,
    OPERATION,
    OVERTIME,
    OVERTIME_COST,
    PRICE,
    PRICE_STEP,
    RESOURCE,
    SETUP_COST,
    SHORTAGE_COST,
    TRADED,
    TRADED_LATER,
    UNIT_COST,
    UNLIMITED,
    VALUE,
    WASTE_COST,
    WASTE_STEP,
    State,
)

_ROOM_TO_QUEUE_AGAIN = 4096
"""An item may be queued for repair several times in one move, so the queue has these places beyond one for each."""


def new_state(net: Network, seed: int) -> State:
    """Make the state for a network. It holds no plan until `set_orders` gives it one."""
    first_op = net.n_items
    first_resource = net.n_items + net.n_ops
    items = slice(first_op)
    ops = slice(first_op, first_resource)
    resources = slice(first_resource, None)

    with_limits = _use_limits_as_resources(net)
    n_nodes = first_resource + len(with_limits.available)
    nodes = np.zeros(n_nodes, NODE)
    cells = np.zeros((n_nodes, N_ROWS, net.n_periods))
    _fill_items(net, cells[items], nodes[items])
    _fill_operations(net, cells[ops], nodes[ops])
    _fill_resources(with_limits, cells[resources], nodes[resources])

    limits = net.use_limits
    counting_demand = np.flatnonzero(limits.counts_demand)
    nodes["use_limit"][limits.item[counting_demand]] = first_resource + len(net.available) + counting_demand

    n_eager_uses = np.bincount(net.input_item, weights=nodes["eager"][ops][net.input_op], minlength=net.n_items)
    nodes["eager"][items] = n_eager_uses > 0
    build_inputs = net.input_item[net.op_kind[net.input_op] == BUILD]
    nodes["is_build_input"][build_inputs] = True

    counters = np.zeros(1, COUNTERS)
    random_bits = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    counters["random"] = random_bits | np.uint64(1)  # the generator must not start from 0
    lists = np.zeros((2, n_nodes + _ROOM_TO_QUEUE_AGAIN), np.int64)
    return State(cells, nodes, _link_nodes(net, with_limits, nodes), lists, counters)


def set_orders(state: State, net: Network, orders: np.ndarray) -> None:
    """Make these orders the plan at hand, with the stock and the loads that follow from them."""
    stock = np.cumsum(net.inflow(orders) - net.demand, axis=1) - net.safety_stock[:, None]
    state.cells[:, VALUE] = np.vstack([stock, orders, net.load(orders), net.use_limits.load(orders)])


def _use_limits_as_resources(net: Network) -> Network:
    """Turn each limit on substitutions into one more resource, which substitutions load and builds unload."""
    limits = net.use_limits
    no_overtime = np.zeros((len(limits.item), net.n_periods))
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


def _link_nodes(net: Network, with_limits: Network, nodes: np.ndarray) -> np.ndarray:
    """Return all links between the nodes, and write into `nodes` where each node's runs of links are."""
    blocks: list[np.ndarray] = []

    def add(
        name: str, owners: np.ndarray, others: np.ndarray, amount: np.ndarray, setup_time: np.ndarray | float = 0.0
    ) -> None:
        """Add a link from each owner to the other node, and make these the owner's run of this name."""
        links = np.zeros(len(owners), LINK)
        links["node"] = others
        links["amount"] = amount
        links["setup_time"] = setup_time
        by_owner = np.argsort(owners, kind="stable")
        n_links_before = sum(len(block) for block in blocks)
        edges = n_links_before + runs_of(owners[by_owner], len(nodes))  # each run ends where the next node's starts
        nodes[f"{name}_start"] = edges[:-1]
        nodes[f"{name}_end"] = edges[1:]
        blocks.append(links[by_owner])

    first_op = net.n_items
    takers = first_op + net.input_op
    add("inputs", owners=takers, others=net.input_item, amount=net.input_quantity)
    add("uses", owners=net.input_item, others=takers, amount=net.input_quantity)

    givers = first_op + net.output_op
    can_run = net.can_run[net.output_op]
    add("outputs", owners=givers, others=net.output_item, amount=net.output_gain)
    # Repair draws among an item's sources to get more of it, so those that can never run are left out.
    add("sources", owners=net.output_item[can_run], others=givers[can_run], amount=net.output_gain[can_run])

    # Each route links an operation to a resource, and the resource back to the operation.
    ops = first_op + with_limits.route_op
    resources = first_op + net.n_ops + with_limits.route_resource
    unit_times = np.tile(with_limits.unit_time, 2)
    setup_times = np.tile(with_limits.setup_time, 2)
    add("routes", owners=np.r_[ops, resources], others=np.r_[resources, ops], amount=unit_times, setup_time=setup_times)
    return np.concatenate(blocks, dtype=LINK)


def _fill_items(net: Network, cells: np.ndarray, items: np.ndarray) -> None:
    """Write the items' figures into their cells and records."""
    price, bought_in = _best_prices(net)
    cells[:, PRICE] = price
    cells[:, BOUGHT_IN] = bought_in
    cells[:, HOLDING_COST] = net.holding_cost
    cells[:, WASTE_COST] = net.waste_cost
    cells[:, DISPOSAL_COST] = net.disposal_cost
    cells[:, SHORTAGE_COST] = net.shortage_cost
    cells[:, BACKLOG_COST] = net.backlog_cost
    cells[:, DEMAND] = net.demand

    # Losing demand to keep units for later could overfill a store that has a limit.
    cells[:, LOSABLE] = net.demand * np.isinf(net.max_stock)[:, None]
    may_go_unserved = np.isfinite(np.minimum(net.shortage_cost, net.backlog_cost))
    most_unserved = np.cumsum(net.demand * may_go_unserved, axis=1)
    cells[:, BOTTOM] = np.where(np.isfinite(price), -np.inf, -most_unserved)

    always_served = ~may_go_unserved.any(axis=1)
    never_short = always_served & np.isinf(price).all(axis=1)
    items["limit"] = net.max_stock - net.safety_stock
    items["never_short"] = never_short

    # Each item gets the first kind that it fits, since the simpler kinds are quicker to price.
    has_no_store_limit = np.isinf(net.max_stock)
    never_overfull = has_no_store_limit | np.isfinite(net.disposal_cost).all(axis=1)
    buying_beats_losing = ((net.shortage_cost >= price) | np.isinf(price)).all(axis=1)
    never_waits = np.isinf(net.backlog_cost).all(axis=1)
    fits = {
        UNLIMITED: net.just_in_time,
        HELD: never_short & np.isinf(net.disposal_cost).all(axis=1) & has_no_store_limit,
        TRADED: np.isfinite(price[:, 0]) & always_served & never_overfull,
        TRADED_LATER: np.isfinite(price[:, -1]) & buying_beats_losing & never_waits & never_overfull,
    }
    items["kind"] = np.select(condlist=list(fits.values()), choicelist=list(fits), default=FLEXIBLE)

    # Pricing multiplies these steps by the units bought, or wasted, so far. The steps from a period on add up to that
    # period's price: the prices 5, 4, 4 have the steps 1, 0, 4.
    traded = fits[TRADED] | fits[TRADED_LATER]
    finite_price = np.where(np.isinf(price), 0, price)
    cells[traded, PRICE_STEP] = -np.diff(finite_price[traded], axis=1, append=0)
    cells[traded, WASTE_STEP] = -np.diff(net.waste_cost[traded], axis=1, append=0) - net.holding_cost[traded]


def _best_prices(net: Network) -> tuple[np.ndarray, np.ndarray]:
    """Return the least cost of having a bought unit of each item in each period, and the period in which to buy it.

    Buying earlier and holding can be the cheaper way, or the only one.
    """
    price = net.purchase_cost.copy()
    bought_in = np.tile(np.arange(net.n_periods), (net.n_items, 1))
    for t in range(1, net.n_periods):
        price_if_held = price[:, t - 1] + net.holding_cost[:, t - 1]
        buys_earlier = price_if_held < price[:, t]
        price[buys_earlier, t] = price_if_held[buys_earlier]
        bought_in[buys_earlier, t] = bought_in[buys_earlier, t - 1]
    return price, bought_in


def _fill_operations(net: Network, cells: np.ndarray, ops: np.ndarray) -> None:
    """Write the operations' figures into their cells and records."""
    buys_its_input = np.bincount(net.input_op, weights=net.just_in_time[net.input_item], minlength=net.n_ops) > 0
    never_eager = buys_its_input | net.substitutes
    cells[:, UNIT_COST] = net.operation_cost + net.just_in_time_cost
    cells[:, SETUP_COST] = net.setup_cost
    cells[:, CEILING] = net.lot_ceiling
    cells[:, EAGER] = pays_without_demand(net) & ~never_eager[:, None]
    ops["kind"] = OPERATION
    ops["never_short"] = True
    ops["opens"] = net.opens
    ops["lead"] = net.lead_time
    ops["limit"] = net.min_lot
    ops["rate"] = net.rates.operations
    ops["eager"] = cells[:, EAGER].any(axis=1)


def _fill_resources(net: Network, cells: np.ndarray, resources: np.ndarray) -> None:
    """Write the resources' figures into their cells and records."""
    cells[:, OVERTIME_COST] = net.overtime_cost
    cells[:, AVAILABLE] = net.available
    cells[:, OVERTIME] = net.overtime
    resources["kind"] = RESOURCE
    resources["never_short"] = True

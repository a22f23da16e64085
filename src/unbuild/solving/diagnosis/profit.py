"""Problems in which some chain of operations earns money however often it is run."""

from dataclasses import replace

import numpy as np

from unbuild.solving.network.limits import lot_ceiling, margins_of, riddance
from unbuild.solving.network.network import Network

Chain = list[tuple[int, int | None]]  # items, each with the operation that opens it
LARGE_LOT = 100_000


def endless_profit(net: Network, orders: np.ndarray | None = None) -> Chain:
    """A chain that earns money without limit, or an empty list.

    Only a chain with no lot limit, time per unit or storage limit on it can be scaled up, and setup costs then vanish
    beside the profit. Setup times do not, so given the `orders` of a feasible plan, an operation with one counts only
    where it already runs. A chain found then proves that the cost has no lower bound.
    """
    if not (net.disposal_cost < 0).any():
        return []
    usable = np.isinf(lot_ceiling(net))
    if orders is not None:
        usable &= (orders > 0) | (np.bincount(net.route_op, net.setup_time, net.n_ops) == 0)[:, None]
    cost = riddance(net, usable, np.isinf(net.max_stock))
    margin = margins_of(net, cost)
    item, t = map(int, np.unravel_index(margin.argmin(), margin.shape))
    if margin[item, t] >= 0:
        return []
    through = np.where(usable, net.operation_cost + net.over_children(cost), np.inf)
    chain: Chain = []
    while net.disposal_cost[item, t] > cost[item, t]:
        ops = np.flatnonzero(
            (net.op_item == item) & (through[:, t] <= cost[item, t] + 1e-12 * (1 + abs(cost[item, t])))
        )
        if not len(ops):
            t += 1
            continue
        chain.append((item, int(ops[0])))
        links, t = np.flatnonzero(net.link_op == ops[0]), t + net.lead_time[ops[0]]
        item = int(net.link_child[links[np.argmin(net.link_gain[links] * cost[net.link_child[links], t])]])
    return [*chain, (item, None)]


def with_lots_capped(net: Network) -> Network:
    """The network with an end to every chain. Its plans are plans of the original."""
    unlimited = np.isinf(lot_ceiling(net))
    return replace(net, max_lot=np.where(unlimited, np.maximum(LARGE_LOT, 10 * net.demand.sum()), net.max_lot))

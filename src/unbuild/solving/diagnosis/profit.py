"""Problems in which some chain of operations earns money however often it is run."""

from dataclasses import replace

import numpy as np

from unbuild.model.problem import Problem
from unbuild.model.result import Explanation
from unbuild.solving.network.network import Network
from unbuild.solving.network.riddance import has_revenue, margins_of, riddance_costs

from .tuning import LARGE_LOT

Chain = list[tuple[int, int | None]]  # items, each with the operation that opens it


def endless_profit(net: Network, orders: np.ndarray | None = None) -> Chain:
    """A chain that earns money without limit, or an empty list.

    Only a chain with no lot limit, time per unit or storage limit on it can be scaled up, and setup costs then vanish
    beside the profit. Setup times do not, so given the `orders` of a feasible plan, an operation with one counts only
    where it already runs. A chain found then proves that the cost has no lower bound.
    """
    if not has_revenue(net):
        return []
    usable = np.isinf(net.lot_ceiling)
    if orders is not None:
        usable &= (orders > 0) | (np.bincount(net.route_op, net.setup_time, net.n_ops) == 0)[:, None]
    cost = riddance_costs(net, usable, np.isinf(net.max_stock))
    margin = margins_of(net, cost).purchases
    item, t = map(int, np.unravel_index(margin.argmin(), margin.shape))
    if margin[item, t] >= 0:
        return []
    through = np.where(usable, net.operation_cost + net.over_outputs(cost), np.inf)
    chain: Chain = []
    while net.disposal_cost[item, t] > cost[item, t]:
        ops = np.flatnonzero(
            (net.op_item == item) & (through[:, t] <= cost[item, t] + 1e-12 * (1 + abs(cost[item, t])))
        )
        if not len(ops):
            t += 1
            continue
        chain.append((item, int(ops[0])))
        links, t = np.flatnonzero(net.output_op == ops[0]), t + net.lead_time[ops[0]]
        item = int(net.output_item[links[np.argmin(net.output_gain[links] * cost[net.output_item[links], t])]])
    return [*chain, (item, None)]


def with_lots_capped(net: Network) -> Network:
    """The network with an end to every chain. Its plans are plans of the original."""
    unlimited = np.isinf(net.lot_ceiling)
    return replace(net, max_lot=np.where(unlimited, np.maximum(LARGE_LOT, 10 * net.demand.sum()), net.max_lot))


def explain_profit(problem: Problem, net: Network, chain: list[tuple[int, int | None]]) -> Explanation:
    codes = tuple(problem.items[item] for item, _ in chain)
    steps = [f"{'take' if net.on_order[chain[0][0]] else 'buy'} {codes[0]}"]
    for (_, op), child in zip(chain, codes[1:], strict=False):
        steps.append(f"open it{f' ({net.op_name[op]})' if net.op_name[op] else ''} for {child}")
    return Explanation(
        f"Profit has no limit: {', '.join(steps)}, sell that as scrap, and repeat. "
        f"Give {codes[0]} a purchase_cost above "
        "what it earns, or limit it with returns, a max_lot or capacity.",
        chain=codes,
    )

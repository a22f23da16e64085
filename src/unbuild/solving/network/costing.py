"""What a plan costs on a network, which may be a part or a variant of the problem.

The solvers compare plans by this. The evaluator, which shares no code with it, has the last word.
"""

import numpy as np

from unbuild.model.plan import Quantities

from .grids import EPS, increments
from .network import Network


def plan_cost(net: Network, plan: Quantities | None) -> float:
    """Infinite for a plan that breaks a rule."""
    return np.inf if plan is None else float(cost_by_item(net, plan).sum())


def cost_by_item(net: Network, plan: Quantities) -> np.ndarray:
    """A plan's cost, shared out among the items, and infinite for an item at which it breaks a rule."""
    total = _item_costs(net, plan).sum(axis=1)
    total += np.bincount(net.op_item, _operation_costs(net, plan.orders).sum(axis=1), net.n_items)
    if net.substitutes.any():
        total[_replaced_beyond_use(net, plan)] = np.inf
    if len(net.route_op):
        resources, first_route = np.unique(net.route_resource, return_index=True)
        np.add.at(total, net.op_item[net.route_op[first_route]], _overtime_costs(net, plan.orders)[resources])
    return total


def meets(cost: float, bound: float, gap: float = 0.0) -> bool:
    """Whether a bound is within `gap` of a cost, or equal to it but for rounding error."""
    size = abs(cost)
    rounding = 1e-9 + min(2e-8 * size, 1e-3 + 1e-12 * size)
    return cost < np.inf and cost - bound <= gap * size + rounding


def refutes(cost: float, bound: float) -> bool:
    """Whether a plan of this cost shows a solver's bound to be wrong, by more than its tolerances explain."""
    return cost < np.inf and bound > cost + 1e-6 * (1 + abs(cost))


def _item_costs(net: Network, plan: Quantities) -> np.ndarray:
    stock = net.closing_stock(plan)
    slack = EPS + 1e-14 * (np.abs(stock).max(axis=1, keepdims=True) + net.demand.sum(axis=1, keepdims=True))
    outside = np.maximum(net.safety_stock[:, None] - stock, stock - net.max_stock[:, None])
    cost = net.holding_cost * stock
    if net.limit_penalty:
        cost += net.limit_penalty * np.maximum(outside, 0)
        outside = -stock
    cost[~(outside <= slack)] = np.inf
    prices = (net.purchase_cost, net.disposal_cost, net.shortage_cost, net.backlog_cost)
    for price, quantity in zip(prices, plan[1:], strict=True):
        if quantity.any():
            cost += np.where(quantity > 0, price, 0) * quantity
    if plan.backlog.any() or plan.shortages.any():
        newly_waiting = np.maximum(increments(plan.backlog), 0)
        cost[plan.shortages + newly_waiting > net.demand + slack] = np.inf
        cost[plan.backlog[:, -1] > 0] = np.inf
    return cost


def _operation_costs(net: Network, orders: np.ndarray) -> np.ndarray:
    cost = net.operation_cost * orders + net.setup_cost * (orders > 0)
    too_small = (orders != 0) & (orders < net.min_lot[:, None])
    cost[too_small | (orders > net.max_lot)] = np.inf
    differs_by_scenario = net.n_scenarios > 1 and np.ptp(net.by_scenario(orders), axis=0).any()
    return cost + np.inf if differs_by_scenario else cost


def _replaced_beyond_use(net: Network, plan: Quantities) -> np.ndarray:
    limits = net.use_limits
    unserved = (plan.shortages + increments(plan.backlog))[limits.item] * limits.counts_demand[:, None]
    return limits.item[(limits.load(plan.orders) + unserved > limits.room(net) + EPS).any(axis=1)]


def _overtime_costs(net: Network, orders: np.ndarray) -> np.ndarray:
    overtime = np.maximum(net.load(orders) - net.available, 0)
    return np.where(overtime > net.overtime + EPS, np.inf, overtime * net.overtime_cost).sum(axis=1)

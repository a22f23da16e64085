"""What a plan costs on a network, which may be a part or a variant of the problem.

The solvers compare plans by this cost. The evaluator, which shares no code with it, has the last word.

This module also says when a bound *meets* a cost. For rounding error, the bound may be lower by
1e-9 + min(2e-8 x cost, 0.001 + 1e-12 x cost). The first four constants are those four figures.
"""

import numpy as np

from unbuild.model.plan import Quantities

from .grids import EPS, increments
from .network import Network

_ABSOLUTE_ROUNDING = 1e-9
"""A bound this near to a cost always meets it."""

_RELATIVE_ROUNDING = 2e-8
"""A bound may also fall short by this share of the cost, up to the two limits below."""

_MOST_ROUNDING = 1e-3
"""`_RELATIVE_ROUNDING` forgives no more than this amount, so that no sum of money worth showing is lost."""

_HUGE_COST_ROUNDING = 1e-12
"""`_MOST_ROUNDING` grows by this share of the cost, since a huge cost is not exact to a thousandth."""

_SOLVER_TOLERANCE = 1e-6
"""The share of a cost by which a solver's tolerances can put its bound too high."""

_STOCK_NOISE = 1e-14
"""The share of an item's flow by which its stock can be off through floating-point error."""


def plan_cost(net: Network, plan: Quantities | None) -> float:
    """Return the cost of a plan. It is infinite if the plan violates a rule, or if there is no plan."""
    if plan is None:
        return np.inf
    return float(cost_by_item(net, plan).sum())


def cost_by_item(net: Network, plan: Quantities) -> np.ndarray:
    """Share a plan's cost out among the items. An item at which the plan violates a rule gets an infinite cost.

    An operation's cost goes to the item that it takes apart, builds, orders or replaces, which is its `op_item`.
    """
    total = _item_costs(net, plan).sum(axis=1)
    by_operation = _operation_costs(net, plan.orders).sum(axis=1)
    total += np.bincount(net.op_item, weights=by_operation, minlength=net.n_items)
    if net.substitutes.any():
        total[_items_replaced_beyond_use(net, plan)] = np.inf
    if len(net.route_op):
        # A resource's overtime goes to the item of the first operation that uses it. A route is one row of the
        # routing table: an operation, and a resource that it takes time on.
        resources, first_route = np.unique(net.route_resource, return_index=True)
        items = net.op_item[net.route_op[first_route]]
        np.add.at(total, items, _overtime_costs(net, plan.orders)[resources])
    return total


def meets(cost: float, bound: float, gap: float = 0.0) -> bool:
    """Tell whether a bound is within `gap` of a cost, or equal to it but for rounding error."""
    size = abs(cost)
    most_rounding = _MOST_ROUNDING + _HUGE_COST_ROUNDING * size
    rounding = _ABSOLUTE_ROUNDING + min(_RELATIVE_ROUNDING * size, most_rounding)
    return cost < np.inf and cost - bound <= gap * size + rounding


def refutes(cost: float, bound: float) -> bool:
    """Tell whether a plan of this cost shows a solver's bound to be wrong, by more than its tolerances explain."""
    tolerance = _SOLVER_TOLERANCE * (1 + abs(cost))
    return cost < np.inf and bound > cost + tolerance


def _item_costs(net: Network, plan: Quantities) -> np.ndarray:
    """Cost the stock, purchases, disposals and unmet demand, by item and period."""
    stock = net.closing_stock(plan)
    largest_figure = np.abs(stock).max(axis=1, keepdims=True) + net.demand.sum(axis=1, keepdims=True)
    tolerance = EPS + _STOCK_NOISE * largest_figure  # by item

    cost = _stock_costs(net, stock, tolerance)
    priced_quantities = (
        (net.purchase_cost, plan.purchases),
        (net.disposal_cost, plan.disposals),
        (net.shortage_cost, plan.shortages),
        (net.backlog_cost, plan.backlog),
    )
    for price, quantity in priced_quantities:
        if quantity.any():
            cost += np.where(quantity > 0, price, 0) * quantity  # an infinite price counts only where it is paid

    if plan.backlog.any() or plan.shortages.any():
        newly_waiting = np.maximum(increments(plan.backlog), 0)
        exceeds_demand = plan.shortages + newly_waiting > net.demand + tolerance
        cost[exceeds_demand] = np.inf
        waits_past_the_end = plan.backlog[:, -1] > 0
        cost[waits_past_the_end] = np.inf
    return cost


def _stock_costs(net: Network, stock: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """Cost the holding of stock and any violation of its limits, by item and period."""
    cost = net.holding_cost * stock
    violation = np.maximum(net.safety_stock[:, None] - stock, stock - net.max_stock[:, None])
    if net.limit_penalty:
        cost += net.limit_penalty * np.maximum(violation, 0)
        is_feasible = stock >= -tolerance
    else:
        is_feasible = violation <= tolerance
    cost[~is_feasible] = np.inf
    return cost


def _operation_costs(net: Network, orders: np.ndarray) -> np.ndarray:
    """Cost the lots and their setups, by operation and period."""
    cost = net.operation_cost * orders + net.setup_cost * (orders > 0)
    too_small = (orders != 0) & (orders < net.min_lot[:, None])
    too_large = orders > net.max_lot
    cost[too_small | too_large] = np.inf
    if net.n_scenarios > 1:
        spread_over_scenarios = np.ptp(net.by_scenario(orders), axis=0)
        if spread_over_scenarios.any():  # all scenarios must have the same orders
            return cost + np.inf
    return cost


def _items_replaced_beyond_use(net: Network, plan: Quantities) -> np.ndarray:
    """List the items of which a plan substitutes more in some period than it uses.

    The rule is: substitutions <= what builds take + demand - unserved demand. The limit's `load` is the substitutions
    less what builds take, and its `room` is the demand. A limit that is for the builds of one item counts no demand.
    """
    limits = net.use_limits
    unserved_by_item = plan.shortages + increments(plan.backlog)
    unserved = unserved_by_item[limits.item] * limits.counts_demand[:, None]  # by limit and period
    is_violated = limits.load(plan.orders) + unserved > limits.room(net) + EPS
    return limits.item[is_violated.any(axis=1)]


def _overtime_costs(net: Network, orders: np.ndarray) -> np.ndarray:
    """Cost the overtime of each resource, over all periods."""
    overtime = np.maximum(net.load(orders) - net.available, 0)
    is_too_much = overtime > net.overtime + EPS
    cost = np.where(is_too_much, np.inf, overtime * net.overtime_cost)
    return cost.sum(axis=1)

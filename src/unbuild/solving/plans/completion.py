"""Completing a plan: given the orders, work out what to buy, dispose of, lose and deliver late."""

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import EPS, increments, remove_noise, whole_up
from unbuild.solving.network.network import Network
from unbuild.solving.network.reductions import Reduction


def complete_plan(net: Network, orders: np.ndarray) -> Quantities:
    """Make a plan of the orders, by simple rules.

    Each shortfall is covered as it arises, in the cheaper way. Only what is used later, or is cheaper to keep than to
    dispose of, is kept. That is the best answer for an item with steady prices and no backlog, and a valid one
    otherwise. The plan is infeasible if the orders leave a shortfall that nothing may cover.
    """
    # The change in each period of the stock above the safety stock.
    change = net.inflow(orders) - net.demand
    change[:, 0] -= net.safety_stock

    if net.only_held:
        # Buying is then the only remedy, and all periods can be worked out at once.
        # All that is bought up to a period is the deepest that the stock would have fallen short by then.
        lacking = np.maximum(whole_up(-np.cumsum(change, axis=1)), 0)
        bought_so_far = np.maximum.accumulate(lacking, axis=1)
        falls_short = bought_so_far[:, -1] > 0
        if np.isfinite(net.purchase_cost[falls_short]).all():
            return _orders_alone(net, orders)._replace(purchases=increments(bought_so_far))

    return complete_disposals(net, _cover_shortfalls(net, orders, change))


def _orders_alone(net: Network, orders: np.ndarray) -> Quantities:
    """Return a plan that has these orders and does nothing else."""
    return Quantities(
        orders=orders,
        purchases=np.zeros(net.demand.shape),
        disposals=np.zeros(net.demand.shape),
        shortages=np.zeros(net.demand.shape),
        backlog=np.zeros(net.demand.shape),
    )


def _cover_shortfalls(net: Network, orders: np.ndarray, change: np.ndarray) -> Quantities:
    """Go through the periods, and cover each shortfall by losing demand, by buying or, failing that, by backlog."""
    plan = _orders_alone(net, orders)
    room = net.max_stock - net.safety_stock
    reserve = _reserve_for_later_orders(net, change)
    items = np.arange(net.n_items)
    stock = np.zeros(net.n_items)  # above the safety stock
    waiting = np.zeros(net.n_items)
    last_offered = np.zeros(net.n_items, int)  # the latest period so far in which each item can be bought

    for t in range(net.n_periods):
        # What there was no room for is gone: `complete_disposals` books it. Demand that waited falls due again.
        stock = np.minimum(stock, room) + change[:, t] - waiting
        last_offered[np.isfinite(net.purchase_cost[:, t])] = t
        price = net.purchase_cost[items, last_offered]

        # Demand is lost where that is cheaper than buying.
        below_reserve = np.where(stock < reserve[:, t] - EPS, reserve[:, t] - stock, 0)
        losable = np.minimum(below_reserve, net.demand[:, t])
        plan.shortages[:, t] = np.where(net.shortage_cost[:, t] < price, losable, 0)
        stock += plan.shortages[:, t]

        # What is still lacking is bought, or waits if it cannot be.
        lack = np.where(stock < -EPS, -stock, 0)
        bought = np.where(np.isfinite(price), whole_up(lack), 0)
        waiting = np.where(np.isfinite(net.backlog_cost[:, t]) & (bought == 0), lack, 0)
        plan.purchases[items, last_offered] += bought
        plan.backlog[:, t] = waiting
        stock += bought + waiting
    return plan


def _reserve_for_later_orders(net: Network, change: np.ndarray) -> np.ndarray:
    """Return the stock that must be left at the end of each period, even if demand has to be lost for it.

    That is what later orders take before any more can be bought. Unlike demand, an order cannot go short.
    """
    change_if_all_is_lost = change + net.demand * np.isfinite(net.shortage_cost)
    reserve = np.zeros(change.shape)
    for t in reversed(range(net.n_periods - 1)):
        needed = np.maximum(reserve[:, t + 1] - change_if_all_is_lost[:, t + 1], 0)
        reserve[:, t] = np.where(np.isinf(net.purchase_cost[:, t + 1]), needed, 0)
    return reserve


def complete_disposals(net: Network, plan: Quantities) -> Quantities:
    """Give disposals to a plan that has none yet.

    What is never used is disposed of when that is cheapest, and what there is no room for is disposed of at once.
    """
    if np.isinf(net.disposal_cost).all():
        return plan
    change = increments(net.closing_stock(plan) - net.safety_stock[:, None])
    used_later = np.zeros(change.shape)  # by item and period: the closing stock that later periods will draw on
    for t in reversed(range(net.n_periods - 1)):
        used_later[:, t] = np.maximum(used_later[:, t + 1] - change[:, t + 1], 0)

    room = net.max_stock - net.safety_stock
    stock = np.zeros(net.n_items)
    disposals = np.zeros(change.shape)
    for t in range(net.n_periods):
        stock += change[:, t]
        price = net.disposal_cost[:, t]
        is_best_time = price <= net.waste_cost[:, t]  # neither a later disposal nor keeping it for good is cheaper
        kept = np.where(is_best_time, np.minimum(used_later[:, t], room), room)
        surplus = stock - kept
        disposals[:, t] = np.where(np.isfinite(price) & (surplus > EPS), remove_noise(surplus), 0)
        stock -= disposals[:, t]
    return plan._replace(disposals=disposals)


def complete_whole_plan(reduction: Reduction, plan: Quantities) -> Quantities:
    """Turn a plan of a reduced network into a plan of the whole, by completing the items that were left out."""
    if reduction.net is reduction.whole:
        return plan
    whole = complete_plan(reduction.whole, plan.orders)
    overwrite_items(whole, reduction.kept, plan)
    return whole


def overwrite_items(plan: Quantities, items: np.ndarray, part: Quantities) -> None:
    """Change the plan so that the items in a mask are completed as in `part`, which is a plan of those items alone."""
    plan.purchases[items] = part.purchases
    plan.disposals[items] = part.disposals
    plan.shortages[items] = part.shortages
    plan.backlog[items] = part.backlog

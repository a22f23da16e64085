"""Given the orders, what to buy, lose and dispose of."""

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import EPS, denoised, increments, whole_up
from unbuild.solving.network.network import Network
from unbuild.solving.network.reductions import Reduction


def completed(net: Network, orders: np.ndarray) -> Quantities:
    """Cover each shortfall as it arises, in the cheaper way, and keep only what is used later or cheaper kept.

    This is the best answer for an item with steady prices and no backlog, and a sound one otherwise.
    The plan breaks a rule where the orders leave a shortfall that nothing may cover.
    """
    change = net.inflow(orders) - net.demand  # of the stock above the safety stock
    change[:, 0] -= net.safety_stock
    purchases, disposals, shortages, backlog = (np.zeros(change.shape) for _ in range(4))
    if net.only_held:
        lacking = np.maximum.accumulate(np.maximum(whole_up(-np.cumsum(change, axis=1)), 0), axis=1)
        if np.isfinite(net.purchase_cost[lacking[:, -1] > 0]).all():
            return Quantities(orders, increments(lacking), disposals, shortages, backlog)
    room, reserve = net.max_stock - net.safety_stock, _reserve(net, change)
    level, waiting = np.zeros(net.n_items), np.zeros(net.n_items)
    last_offered, items = np.zeros(net.n_items, int), np.arange(net.n_items)
    for t in range(net.n_periods):
        level = np.minimum(level, room) + change[:, t] - waiting
        last_offered[np.isfinite(net.purchase_cost[:, t])] = t
        price = net.purchase_cost[items, last_offered]
        lack = np.where(level < reserve[:, t] - EPS, reserve[:, t] - level, 0)
        shortages[:, t] = np.where(net.shortage_cost[:, t] < price, np.minimum(lack, net.demand[:, t]), 0)
        level += shortages[:, t]
        lack = np.where(level < -EPS, -level, 0)
        bought = np.where(np.isfinite(price), whole_up(lack), 0)
        purchases[items, last_offered] += bought
        waiting = backlog[:, t] = np.where(np.isfinite(net.backlog_cost[:, t]) & (bought == 0), lack, 0)
        level += bought + waiting
    return with_disposals(net, orders, purchases, shortages, backlog)


def _reserve(net: Network, change: np.ndarray) -> np.ndarray:
    """Demand that may be lost must leave what later orders need, since those cannot go short."""
    reserve, without_such_demand = np.zeros(change.shape), change + net.demand * np.isfinite(net.shortage_cost)
    for t in reversed(range(net.n_periods - 1)):
        needed = np.maximum(reserve[:, t + 1] - without_such_demand[:, t + 1], 0)
        reserve[:, t] = np.where(np.isinf(net.purchase_cost[:, t + 1]), needed, 0)
    return reserve


def with_disposals(
    net: Network, orders: np.ndarray, purchases: np.ndarray, shortages: np.ndarray, backlog: np.ndarray
) -> Quantities:
    """Dispose of what is never used, when that is cheapest, and of what there is no room for."""
    disposals, room = np.zeros(purchases.shape), net.max_stock - net.safety_stock
    plan = Quantities(orders, purchases, disposals, shortages, backlog)
    if np.isinf(net.disposal_cost).all():
        return plan
    change = increments(net.closing_stock(plan) - net.safety_stock[:, None])
    used_later = np.zeros(change.shape)
    for t in reversed(range(net.n_periods - 1)):
        used_later[:, t] = np.maximum(used_later[:, t + 1] - change[:, t + 1], 0)
    level = np.zeros(net.n_items)
    for t in range(net.n_periods):
        level += change[:, t]
        price = net.disposal_cost[:, t]
        kept = np.where(price <= net.waste_cost[:, t], np.minimum(used_later[:, t], room), room)
        disposals[:, t] = np.where(np.isfinite(price) & (level - kept > EPS), denoised(level - kept), 0)
        level -= disposals[:, t]
    return plan


def widened(reduction: Reduction, plan: Quantities) -> Quantities:
    """A plan of a reduced network as one of the whole."""
    if reduction.net is reduction.whole:
        return plan
    whole = completed(reduction.whole, plan.orders)
    for grid, given in zip(whole[1:], plan[1:], strict=True):
        grid[reduction.kept] = given
    return whole

"""Given the orders, what to buy, lose and dispose of."""

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.network import EPS, Network, increments, whole_up


def settle(net: Network, orders: np.ndarray) -> Quantities:
    """Cover each shortfall as it arises, in the cheaper way, and keep only what is used later or cheaper kept.

    This is the best answer for an item with steady prices and no backlog, and a sound one otherwise.
    The plan breaks a rule where the orders leave a shortfall that nothing may cover.
    """
    change = net.inflow(orders) - net.demand
    change[:, 0] -= net.safety_stock
    purchases, disposals, shortages, backlog = (np.zeros(change.shape) for _ in range(4))
    if net.only_held:
        lacking = np.maximum.accumulate(np.maximum(whole_up(-np.cumsum(change, axis=1)), 0), axis=1)
        if np.isfinite(net.purchase_cost[lacking[:, -1] > 0]).all():
            return Quantities(orders, increments(lacking), disposals, shortages, backlog)
    room = net.max_stock - net.safety_stock
    level, waiting = np.zeros(net.n_items), np.zeros(net.n_items)
    last_offer, items = np.zeros(net.n_items, int), np.arange(net.n_items)
    # Demand that may be lost must leave what later orders need, since those cannot go short.
    reserve, firm = np.zeros(change.shape), change + net.demand * np.isfinite(net.shortage_cost)
    for t in reversed(range(net.n_periods - 1)):
        reserve[:, t] = np.maximum(reserve[:, t + 1] - firm[:, t + 1], 0) * np.isinf(net.purchase_cost[:, t + 1])
    for t in range(net.n_periods):
        level = np.minimum(level, room) + change[:, t] - waiting
        lack = np.where(level < reserve[:, t] - EPS, reserve[:, t] - level, 0)
        last_offer[np.isfinite(net.purchase_cost[:, t])] = t
        price = net.purchase_cost[items, last_offer]
        shortages[:, t] = np.where(net.shortage_cost[:, t] < price, np.minimum(lack, net.demand[:, t]), 0)
        lack = np.where(level + shortages[:, t] < -EPS, -level - shortages[:, t], 0)
        bought = np.where(np.isfinite(price), whole_up(lack), 0)
        purchases[items, last_offer] += bought
        waiting = backlog[:, t] = np.where(np.isfinite(net.backlog_cost[:, t]) & (bought == 0), lack, 0)
        level += shortages[:, t] + bought + waiting
    return with_disposals(net, orders, purchases, shortages, backlog)


def with_disposals(
    net: Network, orders: np.ndarray, purchases: np.ndarray, shortages: np.ndarray, backlog: np.ndarray
) -> Quantities:
    """Dispose of what is never used, when that is cheapest, and of what there is no room for."""
    disposals, room = np.zeros(purchases.shape), net.max_stock - net.safety_stock
    plan = Quantities(orders, purchases, disposals, shortages, backlog)
    if np.isinf(net.disposal_cost).all():
        return plan
    change = increments(net.closing_stock(plan) - net.safety_stock[:, None])
    keep = np.zeros(change.shape)
    for t in reversed(range(net.n_periods - 1)):
        keep[:, t] = np.maximum(keep[:, t + 1] - change[:, t + 1], 0)
    level = np.zeros(net.n_items)
    for t in range(net.n_periods):
        level += change[:, t]
        price = net.disposal_cost[:, t]
        spare = level - np.where(price <= net.waste_cost[:, t], np.minimum(keep[:, t], room), room)
        disposals[:, t] = np.where(np.isfinite(price) & (spare > EPS), denoised(spare), 0)
        level -= disposals[:, t]
    return plan


def denoised(values: np.ndarray) -> np.ndarray:
    """Short decimals where the values differ from them by noise alone."""
    values = np.maximum(values, 0)
    rounded = np.round(values, 6)
    return np.where(np.abs(values - rounded) < 1e-10, rounded, values) + 0.0

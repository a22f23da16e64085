"""How large lots and purchases need ever be."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .network import Network, remaining, shifted, whole_down, whole_up

LARGEST_BLOCK = 10**6


class Limits(NamedTuple):
    """Bounds that at least one optimal plan keeps all at once. They can be infinite."""

    lots: np.ndarray  # by operation and period
    purchases: np.ndarray  # by item and period
    received: np.ndarray  # all that an item has received by each period


def lot_ceiling(net: Network) -> np.ndarray:
    """The greatest lot that `max_lot` and capacity allow."""
    ceiling = net.max_lot.copy()
    if len(net.route_op):
        time = (net.available + net.overtime)[net.route_resource] - net.setup_time[:, None]
        each = np.broadcast_to(net.unit_time[:, None], time.shape)
        fits = np.divide(time + 1e-7, each, out=np.where(time < -1e-7, 0, np.inf), where=each > 0)
        np.minimum.at(ceiling, net.route_op, np.floor(np.maximum(fits, 0)))
    return np.where(ceiling < net.min_lot[:, None], 0, ceiling)


def riddance(net: Network, usable: np.ndarray, storable: np.ndarray) -> np.ndarray:
    """The least that a unit nobody needs can cost from each period on, with `usable` operations free of setups."""
    cost = np.zeros((net.n_items, net.n_periods))
    opened = np.full(cost.shape, np.inf)
    for items, ops, links in reversed(net.levels):
        each = np.where(usable[ops], net.operation_cost[ops] + net.over_children(cost, links)[ops], np.inf)
        np.minimum.at(opened, net.op_item[ops], each)
        now = np.minimum(opened[items], net.disposal_cost[items])
        holding = np.where(storable[items, None], net.holding_cost[items], np.inf)
        later = np.zeros(len(items))
        for t in reversed(range(net.n_periods)):
            later = cost[items, t] = np.minimum(now[:, t], holding[:, t] + later)
    return cost


def margins_of(net: Network, riddance_cost: np.ndarray) -> np.ndarray:
    """The price of a unit and the cost of getting rid of it. A sum that is 0 but for rounding error is made 0."""
    margin = net.purchase_cost + riddance_cost
    size = np.where(np.isfinite(margin), net.purchase_cost, 0) + net.operation_cost.max(initial=0)
    return np.where(np.abs(margin) < 1e-12 * (size + 1e-3), 0, margin)


def _margins(net: Network, ceiling: np.ndarray) -> tuple[np.ndarray, float]:
    """What a bought unit adds to the cost at least, and the least cost apart from that.

    Minus the riddance costs are prices at which no use of a unit shows a profit, so this is LP duality.
    """
    cost = riddance(net, ceiling > 0, np.ones(net.n_items, bool))
    served = np.minimum(-cost, net.shortage_cost)
    for t in reversed(range(net.n_periods - 1)):
        served[:, t] = np.minimum(served[:, t], net.backlog_cost[:, t] + served[:, t + 1])
    return margins_of(net, cost), float((cost * net.supply).sum() + (served * net.demand).sum())


def simple_bound(net: Network) -> float:
    """A lower bound that needs no solver."""
    margin, least = _margins(net, lot_ceiling(net))
    return max(least if margin.min() >= 0 else -np.inf, -np.inf if (net.disposal_cost < 0).any() else 0.0)


def limits(net: Network, known_cost: float = np.inf) -> Limits:
    """Bound the purchases, and pass all supply down the bill of materials.

    Demand alone does not bound a lot: opening a surplus can be cheaper than keeping it. But nothing needs to be
    *bought* beyond `_useful`, and no more can be bought than the cost of a known plan pays for.
    """
    if net.copies > 1:
        return _shared_limits(net)
    ceiling = lot_ceiling(net)
    margin, least = _margins(net, ceiling)
    profitable = margin.min() < 0
    useful, useful_lots = _useful(net, ceiling, profitable)
    purchases = np.where(np.isfinite(net.purchase_cost), useful, 0)
    if not profitable and known_cost < np.inf:
        budget = (known_cost - least) * (1 + 1e-9) + 1e-6
        purchases = np.minimum(
            purchases, np.floor(np.divide(budget, margin, out=np.full(margin.shape, np.inf), where=margin > 1e-9))
        )
    received = np.cumsum(net.supply, axis=1) + np.minimum(np.cumsum(purchases, axis=1), useful[:, :1])
    lots = np.where(net.just_in_time[net.op_item, None], np.minimum(ceiling, useful_lots), ceiling)
    firm = np.isinf(net.shortage_cost) & np.isinf(net.backlog_cost).all(axis=1, keepdims=True)
    spoken_for = np.cumsum(net.demand * firm, axis=1) + (0 if net.limit_penalty else net.safety_stock[:, None])
    opened = np.zeros(lots.shape)
    for _, ops, links in net.levels:
        item = net.op_item[ops]
        spare = np.maximum(whole_down(received[item] - spoken_for[item]), 0)
        spare = np.minimum.accumulate(spare[:, ::-1], axis=1)[:, ::-1]
        lots[ops] = np.minimum(
            lots[ops], np.where(net.just_in_time[item, None], np.minimum(spare, purchases[item]), spare)
        )
        opened[ops] = np.minimum(np.cumsum(lots[ops], axis=1), spare)
        output = net.link_gain[links, None] * opened[net.link_op[links]]
        np.add.at(received, net.link_child[links], shifted(output, net.link_lead[links]))
    return Limits(np.where(lots < net.min_lot[:, None], 0, lots), purchases, received)


def _shared_limits(net: Network) -> Limits:
    """For orders that all scenarios share: the limits of a scenario with the most demand and returns of any."""
    demand, returns = (np.tile(net.by_copy(grid).max(axis=0), (net.copies, 1)) for grid in (net.demand, net.returns))
    lots, purchases, received = limits(replace(net, copies=1, demand=demand, returns=returns))
    lots = np.tile(net.by_copy(lots).max(axis=0), (net.copies, 1))
    np.add.at(purchases, net.op_item, np.where(np.isfinite(net.purchase_cost[net.op_item]), remaining(lots), 0))
    return Limits(lots, purchases, received + np.cumsum(purchases, axis=1))


def eager(net: Network) -> np.ndarray:
    """Where opening a unit that nobody needs can cost less than keeping it, scrapping it or not buying it."""
    opened = net.operation_cost + net.over_children(riddance(net, lot_ceiling(net) > 0, np.ones(net.n_items, bool)))
    return opened < np.where(net.just_in_time[:, None], -net.purchase_cost, net.waste_cost)[net.op_item] - 1e-9


def _useful(net: Network, ceiling: np.ndarray, profitable: bool) -> tuple[np.ndarray, np.ndarray]:
    """The most units of an item from each period on, and of one lot, that can have a reason to exist.

    Trace a plan's units first in, first out. A unit has a reason if it or a descendant serves demand or safety
    stock, fills a least lot, or makes up the rest of a block (see `_blocks`). A bought block without one can be
    taken out with all its descendants, which breaks no rule and, as no such chain shows a profit, adds no cost.
    Where some chain does, it passes a limited operation or store, and all that those can take counts as a reason.
    """
    periods_left = np.arange(net.n_periods, 0, -1)
    demand = np.where(
        np.isfinite(net.backlog_cost).any(axis=1, keepdims=True),
        net.demand.sum(axis=1, keepdims=True),
        remaining(net.demand),
    )
    useful = (
        demand
        + remaining(np.maximum(-net.returns, 0))
        + net.safety_stock[:, None] * (net.n_periods if net.limit_penalty else 1)
    )
    if profitable:
        useful += np.where(np.isfinite(net.max_stock), net.max_stock, 0)[:, None] * periods_left
    item_block, op_block = _blocks(net)
    operations = np.bincount(net.op_item, minlength=net.n_items)
    fractional = ((net.supply % 1 != 0) | (net.demand % 1 != 0)).any(axis=1) | (item_block > 1)
    fractional[net.link_child[net.link_gain % 1 != 0]] = True
    handovers = np.where(fractional & (operations > 0), item_block * (net.sources + operations + 3), 0)
    useful += handovers[:, None] * periods_left
    lots, totals = np.zeros(ceiling.shape), np.zeros(ceiling.shape)
    for _, ops, links in reversed(net.levels):
        needed = shifted(useful[net.link_child[links]], -net.link_lead[links]) / net.link_gain[links, None]
        np.maximum.at(lots, net.link_op[links], whole_up(needed))
        np.add.at(totals, net.link_op[links], needed)
        lots[ops] = np.maximum(lots[ops], net.min_lot[ops, None]) + op_block[ops, None] - 1
        totals[ops] += (net.min_lot + op_block)[ops, None] * periods_left
        if profitable:
            limited = np.where(np.isfinite(ceiling[ops]), ceiling[ops], 0)
            lots[ops], totals[ops] = np.maximum(lots[ops], limited), totals[ops] + remaining(limited)
        np.add.at(useful, net.op_item[ops], np.minimum(totals[ops], remaining(np.minimum(lots[ops], ceiling[ops]))))
    return whole_up(useful), lots


def _blocks(net: Network) -> tuple[np.ndarray, np.ndarray]:
    """The fewest units of each item and operation that leave only whole lots below them when taken out.

    With a gain of 0.7 into a subassembly it is 10: opening a few more than needed can pay, if it lets the last
    0.7 of a costly subassembly be opened too.
    """
    items, ops = [1] * net.n_items, [1] * net.n_ops
    if (net.link_gain % 1)[net.is_parent[net.link_child]].any():
        for level in reversed(net.levels):
            for link in level.links[net.is_parent[net.link_child[level.links]]].tolist():
                gain, op, below = float(net.link_gain[link]), net.link_op[link], items[net.link_child[link]]
                ratio = Fraction(gain).limit_denominator(LARGEST_BLOCK)
                exact = below < LARGEST_BLOCK and math.isclose(ratio, gain, rel_tol=1e-13)
                ops[op] = min(math.lcm(ops[op], (ratio / below).denominator), LARGEST_BLOCK) if exact else LARGEST_BLOCK
                items[net.op_item[op]] = min(math.lcm(items[net.op_item[op]], ops[op]), LARGEST_BLOCK)
    item_block, op_block = (np.where(np.array(sizes) < LARGEST_BLOCK, sizes, np.inf) for sizes in (items, ops))
    return item_block, op_block

"""Planning in two steps: the shop's lots as if suppliers sold single units, and then the orders to cover the rest.

A build draws on many parts at once, so a change to it would upset as many supplier orders. With the offers as plain
prices, it upsets none.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unbuild.solving.network.grids import EPS, remaining, shifted, whole_up
from unbuild.solving.network.network import Network

from . import tuning


def with_offers_as_prices(net: Network) -> Network:
    """Offers without a greatest lot are closed, and their items can be bought at once from when an order could arrive.

    The price includes the least that ordering and holding add to a unit: with an order cost K, a holding cost h and a
    use of d in a period, that is K / Q + h Q / 2 d for the lot Q nearest to the economic one, sqrt(2 K d / h).
    """
    op, item, pack, lead = _offers(net, np.isinf(net.lot_ceiling).any(axis=1))
    if not len(op):
        return net
    use = np.maximum(tuning.SHARE_ORDERED * net.rates.items[item], 1 / net.n_periods)
    order_cost, holding = net.setup_cost[op].mean(axis=1), np.maximum(net.holding_cost[item, 0], 1e-9)
    economic = np.clip(np.sqrt(2 * order_cost * use / holding), use, use * net.n_periods)
    lot = np.maximum(economic, np.maximum(net.min_lot[op], 1) * pack)
    used = np.minimum(lot, use * net.n_periods)
    overhead = order_cost / used + holding * (used / use - 1) / 2
    each = net.operation_cost[op] / pack[:, None] * (lot / used)[:, None] + np.maximum(overhead, 0)[:, None]
    price, most = net.purchase_cost.copy(), net.max_lot.copy()
    np.minimum.at(price, item, shifted(np.where(net.lot_ceiling[op] > 0, each, np.inf), lead, np.inf))
    most[op] = 0
    return replace(net, purchase_cost=price, max_lot=most)


def with_supplier_orders(net: Network, orders: np.ndarray) -> np.ndarray:
    """The lots of the shop, with orders for what they leave lacking."""
    orders = np.where(np.isinf(net.lot_ceiling).any(axis=1, keepdims=True) & (net.n_inputs == 0)[:, None], 0, orders)
    offers = _offers(net, np.isinf(net.lot_ceiling).any(axis=1))
    if len(offers.op):
        level = np.cumsum(net.inflow(orders) - net.demand, axis=1) - net.safety_stock[:, None]
        _LotSizing(net, offers, np.maximum.accumulate(np.where(level < -EPS, -level, 0), axis=1)).add_to(orders)
    return orders


class _Offers(NamedTuple):
    op: np.ndarray
    item: np.ndarray
    pack: np.ndarray
    lead: np.ndarray


def _offers(net: Network, chosen: np.ndarray) -> _Offers:
    outputs = np.flatnonzero((chosen & (net.n_inputs == 0))[net.output_op])
    return _Offers(*(values[outputs] for values in (net.output_op, net.output_item, net.output_gain, net.output_lead)))


class _LotSizing:
    """Wagner and Whitin's recursion for all items at once: an order that arrives in s covers the periods s..e.

    Least lots and packs leave a surplus, so it is not exact. For each e it keeps the one way that is cheapest once its
    surplus is credited at the lowest price.
    """

    def __init__(self, net: Network, offers: _Offers, need: np.ndarray) -> None:
        """`need` is cumulative."""
        items, self.row = np.unique(offers.item, return_inverse=True)
        self.net, self.offers, self.need = net, offers, need[items]
        self.to_the_end, self.waste = remaining(net.holding_cost[items]), net.waste_cost[items]
        self.at_once, self.lost, self.demand = net.purchase_cost[items], net.shortage_cost[items], net.demand[items]
        self.lowest = np.full(len(items), np.inf)
        np.minimum.at(self.lowest, self.row, net.operation_cost[offers.op].min(axis=1) / offers.pack)
        # By item and by how many periods are covered: the best way's cost, its units, and its last step.
        shape = (len(items), net.n_periods + 1)
        self.cost, self.units, self.score = np.zeros(shape), np.zeros(shape), np.full(shape, np.inf)
        self.start, self.offer, self.packs = np.zeros(shape, int), np.full(shape, -1), np.zeros(shape)
        for s in range(net.n_periods):
            self._without_an_order(s)
            self._with_an_order(s)

    def _without_an_order(self, s: int) -> None:
        lack = np.maximum(self.need[:, s] - self.units[:, s], 0)
        price = np.minimum(self.at_once[:, s], np.where(lack <= self.demand[:, s], self.lost[:, s], np.inf))
        price = np.where(np.isfinite(price), price, tuning.UNCOVERED * (1 + self.lowest))
        rows = np.arange(len(lack))
        self._consider(s, rows, np.full(len(lack), -1), lack[:, None], (price * lack)[:, None])

    def _with_an_order(self, s: int) -> None:
        net, (op, _, pack, lead) = self.net, self.offers
        waiting = np.flatnonzero((lead <= s) & (net.lot_ceiling[op, np.maximum(s - lead, 0)] > 0))
        while len(waiting):  # one offer for each item at a time
            own = waiting[np.unique(self.row[waiting], return_index=True)[1]]
            rows, placed = self.row[own], (op[own], s - lead[own])
            packs = whole_up((self.need[rows, s:] - self.units[rows, s, None]) / pack[own, None])
            packs = np.maximum(packs, np.maximum(net.min_lot[op[own], None], 1))
            paid = net.setup_cost[placed][:, None] + net.operation_cost[placed][:, None] * packs
            self._consider(s, rows, own, packs * pack[own, None], paid)
            waiting = np.setdiff1d(waiting, own)

    def _consider(self, s: int, rows: np.ndarray, offer: np.ndarray, arriving: np.ndarray, paid: np.ndarray) -> None:
        """The grids have a column for each e from s on."""
        ends, before, total = slice(s, s + paid.shape[1]), self.units[rows, s, None], self.need[rows, -1:]
        units = before + arriving
        used = np.minimum(units, total) - np.minimum(before, total)
        held = used * self.to_the_end[rows, s, None] + (arriving - used) * self.waste[rows, s, None]
        cost, ahead = self.cost[rows, s, None] + paid + held, np.minimum(units, total) - self.need[rows, ends]
        score = cost - ahead * (self.lowest[rows, None] + self.to_the_end[rows, ends])
        k, e = np.nonzero(score < self.score[rows, s + 1 : ends.stop + 1] - 1e-9)
        cell = (rows[k], s + 1 + e)
        self.cost[cell], self.units[cell], self.score[cell] = cost[k, e], units[k, e], score[k, e]
        self.start[cell], self.offer[cell], self.packs[cell] = s, offer[k], arriving[k, e] / self.offers.pack[offer[k]]

    def add_to(self, orders: np.ndarray) -> None:
        rows, covered = np.arange(len(self.need)), np.full(len(self.need), self.net.n_periods)
        while covered.any():
            offer, packs, start = (grid[rows, covered] for grid in (self.offer, self.packs, self.start))
            placed = offer >= 0
            orders[self.offers.op[offer[placed]], (start - self.offers.lead[offer])[placed]] += np.rint(packs[placed])
            covered = start

"""Planning in two steps: first the plant's lots as if suppliers sold single units, and then the orders with suppliers.

A build draws on many parts at once, so a change to the build would upset a supplier order for each part. In the
*priced network*, which has the offers as plain prices, it upsets none.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from unbuild.solving.network.grids import EPS, remaining, shift_rows, whole_up
from unbuild.solving.network.network import Network

_NO_OFFER = -1

_LEAST_HOLDING_COST = 1e-9
"""This stands in for a holding cost of 0, by which the economic lot cannot be divided."""

_LEAST_SAVING = 1e-9
"""A way of ordering replaces another only if it is cheaper by more than this rounding error."""


@dataclass(frozen=True)
class SupplierOrderParams:
    """What is assumed in pricing offers and in sizing the orders."""

    share_ordered: float = 0.5
    """This share of a part's use is expected to come from its supplier, and the rest to be recovered."""
    uncovered_penalty: float = 1e3
    """A unit that nothing covers costs about this factor times its price."""


DEFAULT_SUPPLIER_ORDERS = SupplierOrderParams()


class _Offers(NamedTuple):
    """Suppliers' offers. Each array has one entry for each offer."""

    op: np.ndarray
    item: np.ndarray
    pack: np.ndarray
    """The units in one pack. An offer's lots count packs."""
    lead: np.ndarray


def with_offers_as_prices(net: Network, params: SupplierOrderParams = DEFAULT_SUPPLIER_ORDERS) -> Network:
    """Return the priced network, or the very same network if it has no offer without a greatest lot.

    Such *unlimited* offers cannot run in it. Instead their items can be bought at once, from the period in which an
    order could arrive.
    """
    offers = _unlimited_offers(net)
    if not len(offers.op):
        return net
    is_available = net.lot_ceiling[offers.op] > 0
    price_when_placed = np.where(is_available, _unit_prices(net, offers, params), np.inf)
    price_on_arrival = shift_rows(price_when_placed, offers.lead, fill=np.inf)

    purchase_cost = net.purchase_cost.copy()
    np.minimum.at(purchase_cost, offers.item, price_on_arrival)
    max_lot = net.max_lot.copy()
    max_lot[offers.op] = 0
    return replace(net, purchase_cost=purchase_cost, max_lot=max_lot)


def _unit_prices(net: Network, offers: _Offers, params: SupplierOrderParams) -> np.ndarray:
    """Estimate what a unit costs by each offer in each period, with the least that ordering and holding add to it.

    With an order cost K, a holding cost h and a use of d in a period, they add K / Q + h Q / 2 d. Here Q is the lot
    nearest to the economic one, sqrt(2 K d / h).
    """
    use = np.maximum(params.share_ordered * net.rates.items[offers.item], 1 / net.n_periods)
    total_use = use * net.n_periods
    order_cost = net.setup_cost[offers.op].mean(axis=1)
    holding_cost = np.maximum(net.holding_cost[offers.item, 0], _LEAST_HOLDING_COST)

    economic_lot = np.clip(np.sqrt(2 * order_cost * use / holding_cost), use, total_use)
    least_lot = np.maximum(net.min_lot[offers.op], 1) * offers.pack
    lot = np.maximum(economic_lot, least_lot)
    used = np.minimum(lot, total_use)
    overhead = order_cost / used + holding_cost * (used / use - 1) / 2

    # Where a least lot is more than will ever be used, the units that are used pay for the rest.
    list_price = net.operation_cost[offers.op] / offers.pack[:, None]
    return list_price * (lot / used)[:, None] + np.maximum(overhead, 0)[:, None]


def with_supplier_orders(
    net: Network, orders: np.ndarray, params: SupplierOrderParams = DEFAULT_SUPPLIER_ORDERS
) -> np.ndarray:
    """Return the orders with those on unlimited offers sized anew, to cover what the other lots leave lacking."""
    orders = np.where(_is_unlimited_offer(net)[:, None], 0, orders)
    offers = _unlimited_offers(net)
    if len(offers.op):
        stock = np.cumsum(net.inflow(orders) - net.demand, axis=1) - net.safety_stock[:, None]
        below_zero = np.where(stock < -EPS, -stock, 0)
        need_so_far = np.maximum.accumulate(below_zero, axis=1)
        _LotSizing(net, offers, need_so_far, params).add_best_orders(orders)
    return orders


def _is_unlimited_offer(net: Network) -> np.ndarray:
    """Return a mask of the operations that are offers without a greatest lot."""
    return (net.n_inputs == 0) & np.isinf(net.lot_ceiling).any(axis=1)


def _unlimited_offers(net: Network) -> _Offers:
    outputs = np.flatnonzero(_is_unlimited_offer(net)[net.output_op])
    return _Offers(
        op=net.output_op[outputs],
        item=net.output_item[outputs],
        pack=net.output_gain[outputs],
        lead=net.output_lead[outputs],
    )


class _LotSizing:
    """Wagner and Whitin's recursion, for all items at once: an order that arrives in period s covers the periods s..e.

    Least lots and packs leave a surplus, so the recursion is not exact. For each e it keeps the one way that is
    cheapest once its surplus is credited at the item's lowest price.

    The grids here have a *row* for each item that has an offer.
    """

    def __init__(self, net: Network, offers: _Offers, need_so_far: np.ndarray, params: SupplierOrderParams) -> None:
        self._net = net
        self._offers = offers
        self._params = params

        items, self._row_of_offer = np.unique(offers.item, return_inverse=True)
        self._need_so_far = need_so_far[items]
        self._demand = net.demand[items]
        self._holding_to_the_end = remaining(net.holding_cost[items])
        self._waste_cost = net.waste_cost[items]
        self._purchase_cost = net.purchase_cost[items]
        self._shortage_cost = net.shortage_cost[items]
        self._lowest_price = np.full(len(items), np.inf)
        unit_prices = net.operation_cost[offers.op].min(axis=1) / offers.pack
        np.minimum.at(self._lowest_price, self._row_of_offer, unit_prices)

        # The best way found to cover the first n periods, by row and by n.
        shape = (len(items), net.n_periods + 1)
        self._cost = np.zeros(shape)
        self._score = np.full(shape, np.inf)  # the cost, less the credit for the surplus
        self._units = np.zeros(shape)
        # The last order of that way: when it arrives, by which offer, and in how many packs.
        self._last_arrival = np.zeros(shape, int)
        self._last_offer = np.full(shape, _NO_OFFER)
        self._last_packs = np.zeros(shape)

    def add_best_orders(self, orders: np.ndarray) -> None:
        """Run the recursion, and then follow the best steps back from the end, adding each order to `orders`."""
        for s in range(self._net.n_periods):
            self._try_no_order(s)
            self._try_each_offer(s)

        rows = np.arange(len(self._need_so_far))
        n_covered = np.full(len(rows), self._net.n_periods)
        # A row that has got back to 0 stays there and adds nothing, since column 0 has arrival 0 and no offer.
        while n_covered.any():
            arrival = self._last_arrival[rows, n_covered]
            offer = self._last_offer[rows, n_covered]
            packs = self._last_packs[rows, n_covered]
            has_order = offer != _NO_OFFER
            offer = offer[has_order]
            placed = arrival[has_order] - self._offers.lead[offer]
            orders[self._offers.op[offer], placed] += np.rint(packs[has_order])
            n_covered = arrival

    def _try_no_order(self, s: int) -> None:
        """Cover period s alone, by buying at once or by losing demand, or else at a penalty."""
        lack = np.maximum(self._need_so_far[:, s] - self._units[:, s], 0)
        cost_of_losing = np.where(lack <= self._demand[:, s], self._shortage_cost[:, s], np.inf)
        price = np.minimum(self._purchase_cost[:, s], cost_of_losing)
        penalty = self._params.uncovered_penalty * (1 + self._lowest_price)
        price = np.where(np.isfinite(price), price, penalty)

        rows = np.arange(len(lack))
        no_offers = np.full(len(lack), _NO_OFFER)
        self._keep_if_better(s, rows, no_offers, arriving=lack[:, None], paid=(price * lack)[:, None])

    def _try_each_offer(self, s: int) -> None:
        """Cover the periods from s to each later one, by an order on each offer that can arrive in s."""
        net = self._net
        offers = self._offers
        is_available = net.lot_ceiling[offers.op, np.maximum(s - offers.lead, 0)] > 0
        untried = np.flatnonzero((offers.lead <= s) & is_available)
        while len(untried):
            # Each pass takes one offer for each item.
            rows, first_of_each_row = np.unique(self._row_of_offer[untried], return_index=True)
            tried = untried[first_of_each_row]
            op = offers.op[tried]
            pack = offers.pack[tried, None]
            placed = s - offers.lead[tried]

            lack = self._need_so_far[rows, s:] - self._units[rows, s, None]
            least_packs = np.maximum(net.min_lot[op, None], 1)
            packs = np.maximum(whole_up(lack / pack), least_packs)
            paid = net.setup_cost[op, placed][:, None] + net.operation_cost[op, placed][:, None] * packs
            self._keep_if_better(s, rows, tried, arriving=packs * pack, paid=paid)
            untried = np.setdiff1d(untried, tried)

    def _keep_if_better(
        self, s: int, rows: np.ndarray, offer: np.ndarray, arriving: np.ndarray, paid: np.ndarray
    ) -> None:
        """Add a step in period s to the best way up to s, and keep it for each end e at which it is the best so far.

        `offer` has an entry for each of the `rows`. `arriving` and `paid` also have a column for each e, from s on.
        """
        ends = slice(s, s + paid.shape[1])
        total_need = self._need_so_far[rows, -1:]
        units_before = self._units[rows, s, None]
        units = units_before + arriving
        useful_units = np.minimum(units, total_need)

        # A useful unit is charged as if held to the end. That overstates the cost of all ways by the same amount.
        useful = useful_units - np.minimum(units_before, total_need)
        wasted = arriving - useful
        keeping = useful * self._holding_to_the_end[rows, s, None] + wasted * self._waste_cost[rows, s, None]
        cost = self._cost[rows, s, None] + paid + keeping
        surplus = useful_units - self._need_so_far[rows, ends]
        score = cost - surplus * (self._lowest_price[rows, None] + self._holding_to_the_end[rows, ends])

        # A way that ends in period e covers e + 1 periods, so the tables are read one column further on.
        best_score = self._score[rows, ends.start + 1 : ends.stop + 1]
        row, column = np.nonzero(score < best_score - _LEAST_SAVING)
        cells = (rows[row], s + 1 + column)
        self._cost[cells] = cost[row, column]
        self._score[cells] = score[row, column]
        self._units[cells] = units[row, column]
        self._last_arrival[cells] = s
        self._last_offer[cells] = offer[row]
        self._last_packs[cells] = arriving[row, column] / self._offers.pack[offer[row]]

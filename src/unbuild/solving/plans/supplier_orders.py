"""Planning in two steps: first the plant's lots as if suppliers sold single units, and then the orders with suppliers.

A build draws on many parts at once, so a change to the build would upset a supplier order for each part. In the
*priced network*, which has the offers as plain prices, it upsets none.
"""

from collections.abc import Callable
from dataclasses import dataclass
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
    hurried_periods: int = 4
    """Once the time is up, an order covers at most so many periods. The work then grows only as the horizon does."""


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
    return net.with_figures(purchase_cost=purchase_cost, max_lot=max_lot)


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
    net: Network,
    orders: np.ndarray,
    params: SupplierOrderParams = DEFAULT_SUPPLIER_ORDERS,
    stopped: Callable[[], bool] = lambda: False,
) -> np.ndarray:
    """Return the orders with those on unlimited offers sized anew, to cover what the other lots leave lacking.

    Once it is `stopped`, it covers the remaining periods in a hurry, and so at a higher cost.
    """
    orders = np.where(_is_unlimited_offer(net)[:, None], 0, orders)
    offers = _unlimited_offers(net)
    if not len(offers.op):
        return orders
    stock = np.cumsum(net.inflow(orders) - net.demand, axis=1) - net.safety_stock[:, None]
    below_zero = np.where(stock < -EPS, -stock, 0)
    need_so_far = np.maximum.accumulate(below_zero, axis=1)
    is_needed = need_so_far[offers.item, -1] > 0
    least_waste_cost = net.waste_cost[offers.item].min(axis=1)
    cost_of_a_spare_pack = net.operation_cost[offers.op].min(axis=1) + offers.pack * least_waste_cost
    may_pay = is_needed | (cost_of_a_spare_pack < 0)
    if may_pay.any():
        useful_offers = _Offers(*(column[may_pay] for column in offers))
        _LotSizing(net, useful_offers, need_so_far, params).add_best_orders(orders, stopped)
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


class _Steps(NamedTuple):
    """Ways of covering the periods up to an end, each by one last step. All arrays have the same shape."""

    packs: np.ndarray
    """What the last step orders."""
    units: np.ndarray
    """All the units that the way has brought in."""
    cost: np.ndarray
    score: np.ndarray
    """The cost, less the credit for the surplus."""


class _LotSizing:
    """Wagner and Whitin's recursion, for all items at once: an order that arrives in period s covers the periods s..e.

    Least lots and packs leave a surplus, so the recursion is not exact. For each e it keeps the one way that is
    cheapest once its surplus is credited at the item's lowest price.

    The ways are kept twice: by item, and repeated for each of an item's offers. So all offers and all s are priced at
    once on whole rows of adjacent figures, which is several times quicker than picking the figures out.
    """

    def __init__(self, net: Network, offers: _Offers, need_so_far: np.ndarray, params: SupplierOrderParams) -> None:
        self._offers = offers
        self._params = params
        self._n_periods = net.n_periods

        items, self._item_of_offer = np.unique(offers.item, return_inverse=True)
        self._n_items = len(items)
        lowest_price = np.full(len(items), np.inf)
        unit_prices = net.operation_cost[offers.op].min(axis=1) / offers.pack
        np.minimum.at(lowest_price, self._item_of_offer, unit_prices)

        # These go by period and offer. The costs are those of an order that arrives in the period.
        setup_cost = np.where(net.lot_ceiling[offers.op] > 0, net.setup_cost[offers.op], np.inf)
        self._setup_cost = shift_rows(setup_cost, offers.lead, fill=np.inf).T.copy()
        self._pack_cost = shift_rows(net.operation_cost[offers.op], offers.lead).T.copy()
        self._least_packs = np.maximum(net.min_lot[offers.op], 1)

        # These go by period and item.
        self._demand = net.demand[items].T
        self._purchase_cost = net.purchase_cost[items].T
        self._shortage_cost = net.shortage_cost[items].T
        self._penalty = params.uncovered_penalty * (1 + lowest_price)

        self._by_item = _Ways(net, items, need_so_far, lowest_price)
        self._by_offer = _Ways(net, offers.item, need_so_far, lowest_price[self._item_of_offer])

        # The last order of the best way to cover the first n periods, by n and item.
        shape = (net.n_periods + 1, len(items))
        self._last_arrival = np.zeros(shape, int)
        self._last_offer = np.full(shape, _NO_OFFER)
        self._last_packs = np.zeros(shape)

    def add_best_orders(self, orders: np.ndarray, stopped: Callable[[], bool]) -> None:
        """Run the recursion, and then follow the best steps back from the end, adding each order to `orders`."""
        for end in range(self._n_periods):
            first_arrival = 0
            if stopped():
                first_arrival = max(end + 1 - self._params.hurried_periods, 0)
            self._keep_the_best_way(first_arrival, end)

        items = np.arange(self._n_items)
        n_covered = np.full(self._n_items, self._n_periods)
        # An item that has got back to 0 stays there and adds nothing, since row 0 has arrival 0 and no offer.
        while n_covered.any():
            arrival = self._last_arrival[n_covered, items]
            offer = self._last_offer[n_covered, items]
            packs = self._last_packs[n_covered, items]
            has_order = offer != _NO_OFFER
            offer = offer[has_order]
            placed = arrival[has_order] - self._offers.lead[offer]
            orders[self._offers.op[offer], placed] += np.rint(packs[has_order])
            n_covered = arrival

    def _keep_the_best_way(self, first_arrival: int, end: int) -> None:
        """Find each item's best way to cover the periods up to `end`, of those whose last step is not too early.

        Of equally good ways, the one with the earliest last step wins. In one period, no order comes before an offer.
        """
        no_order = self._steps_without_an_order(end)
        steps = self._steps_by_each_offer(slice(first_arrival, end + 1), end)

        best_score = no_order.score.copy()
        np.minimum.at(best_score, self._item_of_offer, steps.score.min(axis=0))
        good_score = best_score + _LEAST_SAVING
        good_steps = np.flatnonzero(steps.score <= good_score[self._item_of_offer])
        row, offer = np.divmod(good_steps, len(self._offers.op))
        items, first = np.unique(self._item_of_offer[offer], return_index=True)
        is_earlier = first_arrival + row[first] < end
        wins = is_earlier | (no_order.score[items] > good_score[items])
        items = items[wins]
        row = row[first[wins]]
        offer = offer[first[wins]]

        # A way that ends in period e covers e + 1 periods.
        n = end + 1
        self._last_arrival[n] = end
        self._last_arrival[n, items] = first_arrival + row
        self._last_offer[n, items] = offer
        self._last_packs[n, items] = steps.packs[row, offer]
        cost = no_order.cost
        cost[items] = steps.cost[row, offer]
        units = no_order.units
        units[items] = steps.units[row, offer]
        self._by_item.keep(n, cost, units)
        self._by_offer.keep(n, cost[self._item_of_offer], units[self._item_of_offer])

    def _steps_without_an_order(self, end: int) -> _Steps:
        """Cover the last period alone, by buying at once or by losing demand, or else at a penalty."""
        ways = self._by_item
        lack = np.maximum(ways.need_so_far[end] - ways.units[end], 0)
        cost_of_losing = np.where(lack <= self._demand[end], self._shortage_cost[end], np.inf)
        price = np.minimum(self._purchase_cost[end], cost_of_losing)
        price = np.where(np.isfinite(price), price, self._penalty)
        return ways.extended(end, end, packs=lack, arriving=lack, paid=price * lack)

    def _steps_by_each_offer(self, arrivals: slice, end: int) -> _Steps:
        """Cover the periods from each of the `arrivals` to the end, by an order on each offer."""
        ways = self._by_offer
        pack = self._offers.pack
        lack = ways.need_so_far[end] - ways.units[arrivals]
        packs = np.maximum(whole_up(lack / pack), self._least_packs)
        paid = self._setup_cost[arrivals] + self._pack_cost[arrivals] * packs
        return ways.extended(arrivals, end, packs=packs, arriving=packs * pack, paid=paid)


class _Ways:
    """The best ways to cover the first n periods, and the figures that price a further step.

    The grids have a row for each n or period, and a column for each of the `items`, among which an item may repeat.
    """

    def __init__(self, net: Network, items: np.ndarray, need_so_far: np.ndarray, lowest_price: np.ndarray) -> None:
        self.need_so_far = need_so_far[items].T.copy()
        self._holding_to_the_end = remaining(net.holding_cost[items]).T.copy()
        self._waste_cost = net.waste_cost[items].T.copy()
        self._lowest_price = lowest_price
        shape = (net.n_periods + 1, len(items))
        self.units = np.zeros(shape)
        self._useful_units = np.zeros(shape)
        self._cost = np.zeros(shape)

    def keep(self, n: int, cost: np.ndarray, units: np.ndarray) -> None:
        """Enter the best way to cover the first n periods."""
        self._cost[n] = cost
        self.units[n] = units
        self._useful_units[n] = np.minimum(units, self.need_so_far[-1])

    def extended(self, s: int | slice, end: int, packs: np.ndarray, arriving: np.ndarray, paid: np.ndarray) -> _Steps:
        """Add a step in each period s to the best way up to s, and score it as a way to cover the periods to `end`."""
        units = self.units[s] + arriving
        useful_units = np.minimum(units, self.need_so_far[-1])

        # A useful unit is charged as if held to the end. That overstates the cost of all ways by the same amount.
        useful = useful_units - self._useful_units[s]
        keeping = useful * self._holding_to_the_end[s]
        keeping += (arriving - useful) * self._waste_cost[s]
        cost = self._cost[s] + paid
        cost += keeping
        credit = useful_units - self.need_so_far[end]
        credit *= self._lowest_price + self._holding_to_the_end[end]
        return _Steps(packs, units, cost, score=cost - credit)

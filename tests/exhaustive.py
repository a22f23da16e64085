"""Finds the optimum of a tiny problem by trying every plan, with no solver and nothing of the product.

It tries every combination of lots. Once the lots are fixed the items no longer depend on each other, and a dynamic
program finds each item's cheapest purchases, disposals, lost sales and delays. Stock is counted in half units, so every
yield and every quantity in a build must be a multiple of a half.

A lot's key is `(operation, t)` for a teardown or a build. It is `("offer", number, t)` or `("substitution", number, t)`
for the row with that number in the suppliers or the substitutes table.
"""

import itertools
import math
from collections import defaultdict
from functools import cache
from typing import NamedTuple

from reference import Records, operation_of


class Lot(NamedTuple):
    """Holds one size that a lot may have, and what the lot then costs."""

    size: float
    cost: float


def exhaustive_optimum(tables, most=4):
    """Return the least cost of the plans whose lots have at most `most` units or packs, or infinity if none works."""
    data = Records(tables)
    choices = _lot_choices(data, most)
    effects = {}
    for item in data.items:
        effects[item] = [_effects_on_stock(data, item, t) for t in data.periods]

    @cache
    def item_cost(item, flows, least_served):
        return _item_cost(data, item, flows, least_served)

    best = math.inf
    for lots in itertools.product(*choices.values()):
        sizes = {key: lot.size for key, lot in zip(choices, lots, strict=True)}
        cost = sum(lot.cost for lot in lots)
        for item in data.items:
            flows = tuple(_net_flow(in_period, sizes) for in_period in effects[item])
            least_served = tuple(_least_served(data, sizes, item, t) for t in data.periods)
            cost += item_cost(item, flows, least_served)
        if cost < math.inf:
            cost += _overtime_cost(data, sizes)
            best = min(best, cost)
    return best


def _lot_choices(data, most):
    """Return the `Lot`s to choose from, for the key of each lot."""
    choices = {}
    for t in data.periods:
        for operation, terms in data.operations.items():
            sizes = _allowed_sizes(data, terms, t, most)
            if (operation, t) in data.firm:
                sizes = [size for size in sizes if size == data.firm[operation, t]]
            setup_cost = data.price("setup_cost", operation.item, t, operation.name)
            unit_cost = data.price("operation_cost", operation.item, t, operation.name)
            choices[operation, t] = _price_lots(sizes, setup_cost, unit_cost)
        for number, offer in enumerate(data.tables["suppliers"]):
            sizes = _allowed_sizes(data, offer, t, most)
            choices["offer", number, t] = _price_lots(sizes, offer.get("order_cost", 0), offer["price"])
        for number, substitute in enumerate(data.tables["substitutes"]):
            sizes = _allowed_sizes(data, substitute, t, most)
            choices["substitution", number, t] = _price_lots(sizes, 0, substitute.get("cost", 0))
    return choices


def _allowed_sizes(data, terms, t, most):
    """List the sizes of up to `most` packs that a lot with these terms may have. 0 is always among them."""
    sizes = [0]
    if not data.ends_in_time(terms, t):
        return sizes
    for packs in range(1, most + 1):
        size = packs * terms.get("multiple", 1)
        if terms.get("min_lot", 0) <= size <= terms.get("max_lot", math.inf):
            sizes.append(size)
    return sizes


def _price_lots(sizes, fixed_cost, unit_cost):
    lots = []
    for size in sizes:
        cost = size * unit_cost
        if size > 0:
            cost += fixed_cost
        lots.append(Lot(size, cost))
    return lots


def _effects_on_stock(data, item, t):
    """Return the half units that one unit of each lot adds to the item's stock in a period, by the lot's key."""
    effects = defaultdict(int)
    for operation, start, gain in data.arrivals(item, t):
        effects[operation, start] += int(2 * gain)
    for teardown in data.teardowns_of(item):
        effects[teardown, t] -= 2
    for build, quantity in data.builds_using(item):
        effects[build, t] -= int(2 * quantity)
    for number, offer in data.rows_where("suppliers", "item", item).items():
        start = t - offer.get("lead_time", 0)
        if start >= 1:
            effects["offer", number, start] += 2
    for number in data.rows_where("substitutes", "item", item):
        effects["substitution", number, t] += 2
    for number in data.rows_where("substitutes", "substitute", item):
        effects["substitution", number, t] -= 2
    return effects


def _net_flow(effects, sizes):
    return sum(halves * sizes[key] for key, halves in effects.items())


def _least_served(data, sizes, item, t):
    """Return the half units of the item's demand that must be served in a period, for all substitutes to have a use.

    It is infinity if substitutes that are allowed only in one item's builds exceed what those builds use.
    """
    substitutes = data.rows_where("substitutes", "item", item)
    if not substitutes:
        return 0

    def excess_over_builds(used_in):
        numbers = [number for number, row in substitutes.items() if used_in in (None, row.get("used_in"))]
        substituted = sum(sizes["substitution", number, t] for number in numbers)
        used = sum(quantity * sizes[build, t] for build, quantity in data.builds_using(item, used_in))
        return substituted - used

    for row in substitutes.values():
        if "used_in" in row and excess_over_builds(row["used_in"]) > 0:
            return math.inf
    return max(2 * excess_over_builds(used_in=None), 0)


def _overtime_cost(data, sizes):
    """Return the cost of the overtime that the lots need, or infinity if they need more than there is."""
    cost = 0
    for t in data.periods:
        for capacity in data.capacities(t):
            load = 0
            for route in data.routes(capacity["resource"]):
                size = sizes[operation_of(route), t]
                if size > 0:
                    load += route.get("setup_time", 0) + route.get("unit_time", 0) * size
            overtime = max(load - capacity["available"], 0)
            if overtime > capacity.get("overtime", 0):
                return math.inf
            cost += overtime * capacity.get("overtime_cost", 0)
    return cost


def _item_cost(data, item, flows, least_served):
    """Return the least cost of one item, given the half units that the lots add to its stock in each period.

    A state is a pair of stock and backlog, in half units. Each period has four steps, and after each step only the
    cheapest way to reach each state is kept.
    """
    row = data.items[item]
    total_demand = sum(data.quantity("demand", item, t) for t in data.periods)
    total_outflow = -sum(min(flow, 0) for flow in flows) / 2
    most_bought = int(row.get("safety_stock", 0) + total_demand + total_outflow + 1)

    opening_stock = 2 * row.get("stock", 0)
    costs = {(opening_stock, 0): 0.0}
    for t, flow, least in zip(data.periods, flows, least_served, strict=True):
        period = _ItemPeriod(data, item, t, flow, least, most_bought)
        for step in (period.buy, period.lose_sales, period.serve, period.scrap):
            costs = _take_step(costs, step)

    without_backlog = [cost for (_, backlog), cost in costs.items() if backlog == 0]
    return min(without_backlog, default=math.inf)


def _take_step(costs, step):
    """Return the least cost of each state that a step can lead to, given the cost of each state before it."""
    next_costs = defaultdict(lambda: math.inf)
    for (stock, backlog), cost in costs.items():
        for state, extra_cost in step(stock, backlog):
            next_costs[state] = min(next_costs[state], cost + extra_cost)
    return next_costs


def _options(price, most):
    """Yield each amount from 0 to `most` with its cost. Without a price, the only amount is 0."""
    if price is None:
        yield 0, 0
        return
    for amount in range(most + 1):
        yield amount, amount * price


class _ItemPeriod:
    """Lists the choices for one item in one period. Each step yields the states that it can lead to, with their costs.

    Prices are for whole units, so the cost of an amount in half units is halved.
    """

    def __init__(self, data, item, t, flow, least_served, most_bought):
        self.inflow = flow + 2 * data.supply(item, t)
        self.demand = 2 * data.quantity("demand", item, t)
        self.min_stock = 2 * data.items[item].get("safety_stock", 0)
        self.max_stock = 2 * data.items[item].get("max_stock", math.inf)
        self.least_served = least_served
        self.most_bought = most_bought
        self.purchase_cost = data.price("purchase_cost", item, t)
        self.shortage_cost = data.price("shortage_cost", item, t)
        self.backlog_cost = data.price("backlog_cost", item, t)
        self.disposal_cost = data.price("disposal_cost", item, t)
        self.holding_cost = data.holding_cost(item, t)

    def buy(self, stock, backlog):
        """Take in what arrives, and buy any number of whole units."""
        for bought, cost in _options(self.purchase_cost, self.most_bought):
            yield (stock + self.inflow + 2 * bought, backlog), cost

    def lose_sales(self, stock, backlog):
        """Lose any part of the period's demand, and add the rest to the backlog."""
        for lost, cost in _options(self.shortage_cost, self.demand):
            yield (stock, backlog + self.demand - lost), cost / 2

    def serve(self, stock, backlog):
        """Let any part of the backlog wait, and serve the rest from stock."""
        for waiting, cost in _options(self.backlog_cost, backlog):
            served = backlog - waiting
            if self.least_served <= served <= stock:
                yield (stock - served, waiting), cost / 2

    def scrap(self, stock, backlog):
        """Scrap any part of the stock, and pay for holding the rest."""
        for scrapped, cost in _options(self.disposal_cost, stock):
            held = stock - scrapped
            if self.min_stock <= held <= self.max_stock:
                yield (held, backlog), (cost + held * self.holding_cost) / 2

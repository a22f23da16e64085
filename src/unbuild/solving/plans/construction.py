"""Orders from nothing, by passing requirements back through the operations. They may break a rule."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from unbuild.model.operations import BUILD, TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.solving.network.grids import (
    EPS,
    gathered,
    increments,
    least_to_come,
    runs_of,
    shifted,
    whole_down,
    whole_up,
)
from unbuild.solving.network.network import Network

from . import tuning
from .rounding import rounded, within_capacity, within_supply
from .supplier_orders import with_offers_as_prices, with_supplier_orders

LARGEST_LOT = 1e15
"""Beyond this, floating point no longer counts whole units."""

BUILD_INTERVALS = (3, 1)
"""The periods between builds that the first plans try. Batches save time, but need their parts early."""


def from_requirements(net: Network, stopped: Callable[[], bool], interval: int = 1) -> np.ndarray:
    """Orders for just the demand that nothing else may cover, each as late as lots and capacity allow.

    Builds for demand run once in each `interval` of periods.
    """
    return _covered(_Explosion(net, interval, np.zeros(net.max_lot.shape)), stopped)


def topped_up(net: Network, plan: Quantities, stopped: Callable[[], bool]) -> np.ndarray:
    """The plan's orders, and more where they leave a lack that nothing else may cover. Its backlog may stay."""
    waiting = replace(net, returns=net.returns + increments(plan.backlog))
    return _covered(_Explosion(waiting, 1, plan.orders), stopped)


def _covered(explosion: "_Explosion", stopped: Callable[[], bool]) -> np.ndarray:
    net = explosion.net
    by_item = np.lexsort((_unit_costs(net), net.output_item))
    by_item = by_item[~net.substitutes[net.output_op[by_item]]]
    first_source = runs_of(net.output_item[by_item], net.n_items)
    can_be_bought = np.cumsum(np.isfinite(net.purchase_cost), axis=1) > 0
    for item in np.argsort(-net.depth, kind="stable").tolist():
        for output in by_item[first_source[item] : first_source[item + 1]].tolist():
            lack = np.maximum.accumulate(np.maximum(-np.cumsum(explosion.flow[item]), 0) * ~can_be_bought[item])
            if lack[-1] <= EPS or stopped():
                break
            explosion.cover(output, lack)
    return explosion.orders


def for_all_demand(net: Network, stopped: Callable[[], bool], interval: int) -> np.ndarray:
    """As a planner's MRP would: also for demand that may be lost, and cut to supply. Teardown then replaces buying."""
    shop = with_offers_as_prices(net)
    wanted = from_requirements(replace(shop, shortage_cost=np.full(net.demand.shape, np.inf)), stopped, interval)
    orders = np.minimum(rounded(net, wanted, (wanted > 0) * 1.0), shop.max_lot)
    for level in shop.levels:
        orders = orders + _recovering(shop, orders, level.ops[shop.op_kind[level.ops] == TEARDOWN], interval)
    return with_supplier_orders(net, orders)


def _recovering(net: Network, orders: np.ndarray, ops: np.ndarray, interval: int) -> np.ndarray:
    """More of these teardowns, for parts that would otherwise be bought, from the units and the time that are left.

    Each aims at the mean of what its parts lack, weighted by their prices.
    """
    more = np.zeros(orders.shape)
    if not len(ops):
        return more
    lack = np.maximum.accumulate(np.maximum(np.cumsum(net.demand - net.inflow(orders), axis=1), 0), axis=1)
    outputs = np.flatnonzero(np.isin(net.output_op, ops))
    op, item, gain = net.output_op[outputs], net.output_item[outputs], net.output_gain[outputs]
    saved = gain * np.nan_to_num(net.purchase_cost[item, -1], posinf=0) * (lack[item, -1] > 0)
    worth = np.bincount(op, saved, net.n_ops)
    np.add.at(more, op, (saved / gain / np.maximum(worth[op], EPS))[:, None] * lack[item])
    pays = (worth > net.operation_cost[:, 0] + net.setup_cost[:, 0] / tuning.USUAL_LOT) & (lack[net.op_item, -1] == 0)
    opening = (np.arange(net.n_periods) + np.arange(net.n_ops)[:, None]) % interval == 0
    more = increments(whole_down(gathered(more, opening) * (np.cumsum(opening, axis=1) > 0))) * pays[:, None]
    left = replace(net, returns=net.returns + net.flows(orders), available=net.available - net.load(orders))
    more = within_capacity(left, within_supply(left, np.minimum(more, net.lot_ceiling - orders)))
    return np.where(orders + more < net.min_lot[:, None], 0, more)


def _unit_costs(net: Network) -> np.ndarray:
    """For each output, roughly what a unit of it costs that way."""
    each = net.operation_cost + net.setup_cost / tuning.USUAL_LOT + net.over_outputs(net.waste_cost)
    return each.mean(axis=1)[net.output_op] / net.output_gain


class _Explosion:
    """The orders so far, and what they leave: `flow` of each item, its `reach`, and `time` on each resource."""

    def __init__(self, net: Network, interval: int, orders: np.ndarray) -> None:
        self._interval = interval
        self.net, self.orders, self.time = net, orders.copy(), net.available + net.overtime - net.load(orders)
        self.flow = net.inflow(orders) - np.where(np.isfinite(net.shortage_cost), 0, net.demand)
        self.flow[:, 0] -= net.safety_stock
        self.reach = self._most_to_be_had()
        self._first = [runs_of(ops, net.n_ops) for ops in (net.input_op, net.output_op, net.route_op)]

    def _most_to_be_had(self) -> np.ndarray:
        """Of each item by each period, if every operation got all of its inputs."""
        net = self.net
        offered = np.cumsum(np.isfinite(net.purchase_cost), axis=1) > 0
        reach, lots = np.where(offered, np.inf, np.cumsum(self.flow, axis=1)), np.cumsum(net.lot_ceiling, axis=1)
        for _, _, inputs, outputs in net.levels:
            there = np.maximum(reach[net.input_item[inputs]], 0)
            np.minimum.at(lots, net.input_op[inputs], there / net.input_quantity[inputs, None])
            given = net.output_gain[outputs, None] * lots[net.output_op[outputs]]
            np.add.at(reach, net.output_item[outputs], shifted(given, net.output_lead[outputs]))
        return reach

    def cover(self, output: int, lack: np.ndarray) -> None:
        """Adds to the orders of one source, towards the cumulative `lack` of what it gives."""
        net, op, lead = self.net, self.net.output_op[output], self.net.output_lead[output : output + 1]
        inputs, outputs, routes = (slice(first[op], first[op + 1]) for first in self._first)
        items, quantity = net.input_item[inputs], net.input_quantity[inputs, None]
        wanted = whole_up(shifted(lack[None], -lead, lack[-1])[0] / net.output_gain[output])
        possible = whole_down(self.reach[items] / quantity).min(axis=0, initial=LARGEST_LOT)
        if self._interval > 1 and net.op_kind[op] == BUILD and not net.is_input[net.op_item[op]]:
            opening = (np.arange(net.n_periods) + op) % self._interval == 0  # so that the builds take turns
            wanted = np.where(np.cumsum(opening) > 0, gathered(wanted[None], opening[None])[0], wanted)
        extra = self._fitted(op, increments(np.minimum(wanted, least_to_come(np.maximum(possible, 0)))), routes)
        self.orders[op] += extra
        self.flow[items] -= quantity * extra
        self.reach[items] -= quantity * np.cumsum(extra)
        self.flow[net.output_item[outputs]] += net.output_gain[outputs, None] * shifted(extra[None], lead)

    def _fitted(self, op: int, wanted: np.ndarray, routes: slice) -> np.ndarray:
        """Additions to an operation's lots, moved earlier where they do not fit. Their time is taken up."""
        net, lots, ceiling, least = self.net, self.orders[op], self.net.lot_ceiling[op], self.net.min_lot[op]
        if least > 1:
            wanted = _in_least_lots(wanted, least - lots)
        if routes.start == routes.stop and (lots + wanted <= ceiling).all():
            return wanted
        loads = [(net.route_resource[k], net.setup_time[k], net.unit_time[k]) for k in range(routes.start, routes.stop)]
        extra, carried = np.zeros(len(wanted)), 0.0
        for t in reversed(range(len(wanted))):
            carried += wanted[t]
            if carried <= 0:
                continue
            room, is_new = ceiling[t] - lots[t], lots[t] == 0
            for resource, setup, each in loads:
                left = self.time[resource, t] - setup * is_new
                room = min(room, 0 if left < 0 else left // each if each else np.inf)
            if room > 0 and lots[t] + room >= least:
                extra[t] = min(max(carried, least - lots[t]), room)
                carried = max(carried - extra[t], 0)
                for resource, setup, each in loads:
                    self.time[resource, t] -= setup * is_new + each * extra[t]
        return extra


def _in_least_lots(wanted: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Each lot is raised to its least, and what it then gives ahead of time comes off the next ones."""
    lots, ahead = np.zeros(len(wanted)), 0.0
    for t in range(len(wanted)):
        lots[t] = max(wanted[t] - ahead, least[t]) if wanted[t] > ahead else 0
        ahead += lots[t] - wanted[t]
    return lots

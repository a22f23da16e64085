"""Demand that a plan does not serve in its period, and what stands in its way."""

from dataclasses import dataclass

import numpy as np

from unbuild.model.errors import amount, listing
from unbuild.model.evaluator import Ledger, tidy
from unbuild.model.operations import OFFER
from unbuild.model.parsing.periods import Label
from unbuild.solving.diagnosis.arrivals import Arrivals
from unbuild.solving.network.grids import FORGIVEN
from unbuild.solving.network.network import Network

MOST_OBSTACLES = 4
"""The most obstacles that are named in one reason."""


@dataclass(frozen=True)
class Unserved:
    """Some of one period's demand that is not served in that period."""

    kind: str
    """Whether it is "lost" or "late"."""
    period: Label
    quantity: float
    reason: str
    """What stands in the way of serving it."""


def find_unserved(ledger: Ledger, item: int, period: int | None) -> tuple[Unserved, ...]:
    """List an item's demand that is lost or starts to wait, in one period or in all."""
    newly_late = np.maximum(np.diff(ledger.plan.backlog[item], prepend=0), 0)
    quantities = {"late": newly_late, "lost": ledger.plan.shortages[item]}
    misses = []
    for kind, by_period in quantities.items():
        for t in np.flatnonzero(by_period).tolist():
            if period in (None, t):
                misses.append((t, kind))
    if not misses:
        return ()

    obstacles = _Obstacles(ledger)
    unserved = []
    for t, kind in sorted(misses):
        reason = obstacles.explain(item, t, kind)
        unserved.append(Unserved(kind, ledger.problem.periods[t], tidy(quantities[kind][t]), reason))
    return tuple(unserved)


class _Obstacles:
    """Searches up from an item, through the operations that give it, for the limits that keep one more unit away."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._net = Network.of(ledger.data)
        self._arrivals = Arrivals(ledger.problem, self._net, start=0)
        self._visited: set[tuple[int, int]] = set()

    def explain(self, item: int, t: int, kind: str) -> str:
        """Say why some of an item's demand in period `t` is "lost" or "late"."""
        earliest = self._arrivals.for_demand(item)
        if earliest > t:
            return self._arrivals.words(item, earliest)

        self._visited.clear()
        obstacles = self._obstacles_to_item(item, t)
        if obstacles:
            return listing(dict.fromkeys(obstacles), MOST_OBSTACLES)

        if kind == "lost":
            column = "shortage_cost"
            price = self._net.shortage_cost[item, t]
        else:
            column = "backlog_cost"
            price = self._net.backlog_cost[item, t]
        if price == np.inf:
            return "no limit is in the way"
        return f"no limit is in the way; the plan finds it cheaper to pay the {column} of {amount(price)}"

    def _obstacles_to_item(self, item: int, t: int) -> list[str]:
        """List what keeps one more unit of an item from being there in period `t`: nothing, if any way is open."""
        net = self._net
        code = self._ledger.problem.items[item]
        can_be_bought = np.isfinite(net.purchase_cost[item, : t + 1]).any()
        if can_be_bought:
            return []
        if (item, t) in self._visited:
            return [f"there is no more {code}"]
        self._visited.add((item, t))

        sources = net.output_op[net.output_item == item].tolist()
        if not sources:
            if self._ledger.stock[item, t] - net.safety_stock[item] >= 1:
                return [f"what is in stock of {code} then is needed for later orders and demand"]
            if net.returns[item].any():
                return [f"all returns and stock of {code} up to then are in use"]
            return [f"all stock of {code} up to then are in use"]

        by_source = [self._obstacles_to_order(op, t - net.lead_time[op]) for op in sources]
        obstacles = []
        for of_source in by_source:
            if not of_source:
                return []
            obstacles += of_source
        return obstacles

    def _obstacles_to_order(self, op: int, t: int) -> list[str]:
        """List what keeps an operation's lot in period `t` from growing by one unit."""
        net = self._net
        ledger = self._ledger
        code = ledger.problem.items[net.op_item[op]]
        if t < 0:
            if net.op_kind[op] == OFFER:
                return [f"an order for {code} would come too late"]
            return [f"the lead time of {code} is too long"]

        period = ledger.problem.periods[t]
        if not np.isnan(net.firm[op, t]):
            return [f"the order of {code} in period {period} is firm"]
        if not net.valid_from[op] <= t <= net.valid_to[op]:
            return [f"a price of {code} is not valid in period {period}"]
        if ledger.plan.orders[op, t] >= net.max_lot[op, t]:
            return [f"the order of {code} in period {period} is at its greatest lot"]

        obstacles = [f"{name} is full in period {period}" for name in self._full_resources(op, t)]
        for row in np.flatnonzero(net.input_op == op).tolist():
            item = net.input_item[row]
            if self._spare_units(item, t) < net.input_quantity[row]:
                obstacles += self._obstacles_to_item(item, t)
        return obstacles

    def _full_resources(self, op: int, t: int) -> list[str]:
        """Name the resources that have no time, even with overtime, for one more unit or for the least lot."""
        net = self._net
        lot = self._ledger.plan.orders[op, t]
        routes = np.flatnonzero(net.route_op == op)
        extra_units = max(net.min_lot[op] - lot, 1)
        time_needed = net.unit_time[routes] * extra_units
        if lot == 0:
            time_needed += net.setup_time[routes]

        resources = net.route_resource[routes]
        time_left = net.available[resources, t] + net.overtime[resources, t] - self._ledger.load[resources, t]
        full = resources[time_needed > time_left + FORGIVEN]
        return net.resource_name[full].tolist()

    def _spare_units(self, item: int, t: int) -> float:
        """Count the units that could be taken in period `t` and never be missed, with those that the plan scraps."""
        ledger = self._ledger
        without_disposals = ledger.stock[item] + np.cumsum(ledger.plan.disposals[item])
        return without_disposals[t:].min() - self._net.safety_stock[item]

"""Demand that a plan does not serve in its period, and what stands in its way."""

from dataclasses import dataclass

import numpy as np

from unbuild.model.errors import amount, listing
from unbuild.model.evaluator import Ledger, tidy
from unbuild.model.operations import OFFER
from unbuild.model.parsing.periods import Label
from unbuild.solving.diagnosis.arrivals import Arrivals
from unbuild.solving.network.network import Network


@dataclass(frozen=True)
class Unserved:
    """`kind` is "lost" or "late"."""

    kind: str
    period: Label
    quantity: float
    reason: str


def unserved(ledger: Ledger, item: int, when: int | None) -> tuple[Unserved, ...]:
    late = np.maximum(np.diff(ledger.plan.backlog[item], prepend=0), 0)
    cells = [
        (t, kind, row[t])
        for kind, row in (("lost", ledger.plan.shortages[item]), ("late", late))
        for t in np.flatnonzero(row).tolist()
    ]
    if not (cells := [cell for cell in cells if when in (None, cell[0])]):
        return ()
    obstacles = _Obstacles(ledger)
    return tuple(
        Unserved(kind, ledger.problem.periods[t], tidy(n), obstacles.reason(item, t, kind))
        for t, kind, n in sorted(cells)
    )


class _Obstacles:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.net = ledger, Network.of(ledger.data)
        self._arrivals, self._seen = Arrivals(ledger.problem, self.net, 0), set[tuple[int, int]]()

    def reason(self, item: int, t: int, kind: str) -> str:
        if (ready := self._arrivals.for_demand(item)) > t:
            return self._arrivals.words(item, ready)
        self._seen.clear()
        if limits := self._of_item(item, t):
            return listing(dict.fromkeys(limits), 4)
        price = (self.net.shortage_cost if kind == "lost" else self.net.backlog_cost)[item, t]
        charge = f"shortage_cost of {amount(price)}" if kind == "lost" else f"backlog_cost of {amount(price)}"
        return "no limit is in the way" + (f"; the plan finds it cheaper to pay the {charge}" if price < np.inf else "")

    def _of_item(self, item: int, t: int) -> list[str]:
        """What keeps one more unit from being there in t. Nothing, if any way is open."""
        net, code = self.net, self.ledger.problem.items[item]
        if np.isfinite(net.purchase_cost[item, : t + 1]).any():
            return []
        if (item, t) in self._seen:
            return [f"there is no more {code}"]
        self._seen.add((item, t))
        sources = net.output_op[net.output_item == item].tolist()
        if not sources and self.ledger.stock[item, t] - net.safety_stock[item] >= 1:
            return [f"what is in stock of {code} then is needed for later orders and demand"]
        if not sources:
            return [
                f"all {'returns and stock' if net.returns[item].any() else 'stock'} of {code} up to then are in use"
            ]
        limits = [self._of_operation(op, t - net.lead_time[op]) for op in sources]
        return [limit for own in limits for limit in own] if all(limits) else []

    def _of_operation(self, op: int, t: int) -> list[str]:
        net, ledger = self.net, self.ledger
        code, lot = ledger.problem.items[net.op_item[op]], ledger.plan.orders[op, max(t, 0)]
        if t < 0:
            return [
                f"an order for {code} would come too late"
                if net.op_kind[op] == OFFER
                else f"the lead time of {code} is too long"
            ]
        period, routes = ledger.problem.periods[t], np.flatnonzero(net.route_op == op)
        if not np.isnan(net.firm[op, t]) or lot >= net.max_lot[op, t]:
            state = "at its greatest lot" if np.isnan(net.firm[op, t]) else "firm"
            return [f"the order of {code} in period {period} is {state}"]
        time = net.unit_time[routes] * max(net.min_lot[op] - lot, 1) + net.setup_time[routes] * (lot == 0)
        full = net.route_resource[routes][
            time > (net.available + net.overtime - ledger.load)[net.route_resource[routes], t] + 1e-7
        ]
        limits = [f"{net.resource_name[resource]} is full in period {period}" for resource in full]
        for row in np.flatnonzero(net.input_op == op).tolist():
            item = net.input_item[row]
            spare = (ledger.stock[item] + np.cumsum(ledger.plan.disposals[item]))[t:].min() - net.safety_stock[item]
            limits += self._of_item(item, t) if spare < net.input_quantity[row] else []
        return limits

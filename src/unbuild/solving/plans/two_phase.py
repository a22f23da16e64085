"""The heuristic of Kim, Doh and Lee (2018). docs/paper.md gives the choices that their text leaves open."""

import heapq
import math
from collections.abc import Callable

import numpy as np

from unbuild.model.operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.network.grids import EPS
from unbuild.solving.network.network import Network

from .completion import completed
from .construction import LARGEST_LOT


def unsupported_features(net: Network) -> list[str]:
    """What the problem has that the paper's heuristic cannot honour."""
    opened = net.op_item[net.op_kind == TEARDOWN]
    features = {
        "builds": BUILD in net.op_kind,
        "suppliers": OFFER in net.op_kind,
        "substitutes": SUBSTITUTION in net.op_kind,
        "receipts": net.receipts.any(),
        "firm orders": not np.isnan(net.firm).all(),
        "end_value": net.end_value.any(),
        "alternative operations": (opened[1:] == opened[:-1]).any(),
        "lead times": net.lead_time.any(),
        "least lots": (net.min_lot > 1).any(),
        "greatest lots or frozen periods": np.isfinite(net.max_lot[net.lead_time == 0]).any(),
        "capacity": len(net.route_op),
        "storage limits": np.isfinite(net.max_stock).any(),
        "buying": np.isfinite(net.purchase_cost[~net.on_order]).any(),
        "disposal": np.isfinite(net.disposal_cost).any(),
        "lost sales": np.isfinite(net.shortage_cost).any(),
        "backlog": np.isfinite(net.backlog_cost).any(),
    }
    return [name for name, present in features.items() if present]


def heuristic_plan(net: Network, phases: int, stopped: Callable[[], bool]) -> Quantities | None:
    """The plan after phase 1 or 2. None where the rule runs out of returns, or of time."""
    heuristic = _Heuristic(net)
    first = heuristic.run(None, stopped)
    if first is None:
        return None
    plan = heuristic.plan(first)
    second = heuristic.run(first, stopped) if phases == 2 and heuristic.shared else None
    if second is None or second == first:
        return plan
    return min(heuristic.plan(second), plan, key=lambda plan: plan_cost(net, plan))


class _Heuristic:
    """Works on lists by item. `free` is the stock above the safety stock; `lots` are the period's X."""

    def __init__(self, net: Network) -> None:
        self.net = net
        self.children: list[list[tuple[int, float]]] = [[] for _ in range(net.n_items)]
        self.parents: list[list[tuple[int, float]]] = [[] for _ in range(net.n_items)]
        for parent, child, gain in zip(
            net.op_item[net.output_op].tolist(), net.output_item.tolist(), net.output_gain.tolist(), strict=True
        ):
            self.children[parent].append((child, gain))
            self.parents[child].append((parent, gain))
        self.shared = np.flatnonzero(net.n_sources > 1).tolist()
        self.on_order = net.on_order.tolist()
        self.sequence = self._children_first()
        self.costs = np.zeros(net.demand.shape)
        self.costs[net.op_item] = net.setup_cost + net.operation_cost + net.holding_cost[net.op_item]
        self.costs_vary = bool((self.costs != self.costs[:, :1]).any())
        self.free: list[float] = []
        self.lots: list[int] = []

    def _children_first(self) -> list[int]:
        """From the last item to the first, as in the paper, except that a parent waits for its children."""
        waiting = [len(children) for children in self.children]
        ready = [-i for i in reversed(range(len(waiting))) if not waiting[i]]
        sequence = []
        while ready:
            sequence.append(item := -heapq.heappop(ready))
            for parent, _ in self.parents[item]:
                waiting[parent] -= 1
                if not waiting[parent]:
                    heapq.heappush(ready, -parent)
        return sequence

    def plan(self, lots: list[list[int]]) -> Quantities:
        return completed(self.net, np.array(lots, dtype=float).T[self.net.op_item])

    def run(self, earlier: list[list[int]] | None, stopped: Callable[[], bool]) -> list[list[int]] | None:
        """Phase 1, or phase 2 on the `earlier` lots."""
        stock, result = -self.net.safety_stock, []
        for t, change in enumerate((self.net.supply - self.net.demand).T):
            if stopped():
                return None
            if t == 0 or self.costs_vary:
                self._rank_parents(self.costs[:, t].tolist())
            self._begin(stock + change)
            if not self._sweep(earlier[t] if earlier else None):
                self._begin(stock + change)
                if not all(self._pull(item, 0) for item in self.sequence):
                    return None
            stock = np.array(self.free)
            result.append(self.lots)
        return result

    def _rank_parents(self, costs: list[float]) -> None:
        for item in self.shared:
            self.parents[item].sort(key=lambda link: (costs[link[0]] / link[1], link[0]))

    def _begin(self, stock: np.ndarray) -> None:
        self.free, self.lots = stock.tolist(), [0] * len(stock)

    def _open(self, parent: int, units: int) -> None:
        free = self.free
        self.lots[parent] += units
        free[parent] -= units
        for child, gain in self.children[parent]:
            free[child] += gain * units

    def _sweep(self, earlier: list[int] | None) -> bool:
        """One period by the paper's rule. False if that needs more of an item than has come back."""
        free, trim = self.free, set()
        if earlier:
            trim = {self.parents[item][0][0] for item in self.shared}
            for item, lot in enumerate(earlier):
                if lot:
                    self._open(item, lot)
        for item in self.sequence:
            if item in trim:
                spare = min(self.lots[item], *(math.floor((free[c] + EPS) / gain) for c, gain in self.children[item]))
                if spare > 0:
                    self._open(item, -spare)
                    trim.update(parent for parent, _ in self.parents[item])
            if free[item] < -EPS and not self.on_order[item]:
                if not self.parents[item]:
                    return False
                parent, gain = self.parents[item][0]
                if (units := math.ceil((-free[item] - EPS) / gain)) > LARGEST_LOT:
                    return False
                self._open(parent, units)
        return True

    def _pull(self, item: int, units: int) -> bool:
        """Get `units` of an item free, from its parents in order of preference, each as far as its supply goes."""
        for parent, gain in self.parents[item]:
            if self.free[item] < units - EPS:
                wanted = min(math.ceil((units - self.free[item] - EPS) / gain), self._obtainable(parent, {}))
                if 0 < wanted <= LARGEST_LOT:
                    self._pull(parent, int(wanted))
                    self._open(
                        parent, int(wanted if self.on_order[parent] else max(0, min(wanted, self.free[parent] + EPS)))
                    )
        return self.free[item] >= units - EPS or self.on_order[item]

    def _obtainable(self, item: int, known: dict[int, float]) -> float:
        if item not in known:
            most = self.free[item] + sum(gain * self._obtainable(parent, known) for parent, gain in self.parents[item])
            known[item] = math.inf if self.on_order[item] or most == math.inf else max(0, math.floor(most + EPS))
        return known[item]

"""The two-phase heuristic of Kim, Doh and Lee (2018).

Phase 1 goes through the periods, and in each through the items from the parts up. It covers each shortfall by taking
apart the item's cheapest parent. A part with several parents may then be covered twice over. So phase 2 starts from
those lots, and trims each such parent by what its parts can spare.

docs/paper.md gives the choices that the paper's text leaves open.
"""

import heapq
import math
from collections.abc import Callable

import numpy as np

from unbuild.model.operations import BUILD, OFFER, SUBSTITUTION, TEARDOWN
from unbuild.model.plan import Quantities
from unbuild.solving.network.costing import plan_cost
from unbuild.solving.network.grids import EPS
from unbuild.solving.network.network import Network

from .completion import complete_plan
from .construction import LARGEST_LOT

Lots = list[list[int]]
"""How many units of each item are taken apart, by period and item."""

Link = tuple[int, float]
"""A parent or child of an item, and the units of the child that one unit of the parent gives."""


def unsupported_features(net: Network) -> list[str]:
    """Name the features of the problem that the paper's heuristic cannot honour."""
    taken_apart = net.op_item[net.op_kind == TEARDOWN]  # sorted, so an item with two operations repeats at once
    features = {
        "builds": BUILD in net.op_kind,
        "suppliers": OFFER in net.op_kind,
        "substitutes": SUBSTITUTION in net.op_kind,
        "receipts": net.receipts.any(),
        "firm orders": not np.isnan(net.firm).all(),
        "end_value": net.end_value.any(),
        "alternative operations": (taken_apart[1:] == taken_apart[:-1]).any(),
        "lead times": net.lead_time.any(),
        "least lots": (net.min_lot > 1).any(),
        "greatest lots or frozen periods": np.isfinite(net.max_lot[net.lead_time == 0]).any(),
        "capacity": len(net.route_op) > 0,
        "storage limits": np.isfinite(net.max_stock).any(),
        "buying": np.isfinite(net.purchase_cost[~net.on_order]).any(),
        "disposal": np.isfinite(net.disposal_cost).any(),
        "lost sales": np.isfinite(net.shortage_cost).any(),
        "backlog": np.isfinite(net.backlog_cost).any(),
    }
    return [name for name, is_present in features.items() if is_present]


def heuristic_plan(net: Network, phases: int, stopped: Callable[[], bool]) -> Quantities | None:
    """Return the heuristic's best plan after one or two phases, or None if it runs out of returns or of time."""
    heuristic = _Heuristic(net)
    first_lots = heuristic.run_phase(first_phase=None, stopped=stopped)
    if first_lots is None:
        return None
    first_plan = _plan_of(net, first_lots)
    if phases != 2 or not heuristic.common_parts:
        return first_plan

    second_lots = heuristic.run_phase(first_phase=first_lots, stopped=stopped)
    if second_lots is None or second_lots == first_lots:
        return first_plan
    second_plan = _plan_of(net, second_lots)
    if plan_cost(net, first_plan) < plan_cost(net, second_plan):
        return first_plan
    return second_plan


def _plan_of(net: Network, lots: Lots) -> Quantities:
    lots_by_item = np.array(lots, dtype=float).T
    return complete_plan(net, lots_by_item[net.op_item])


class _Heuristic:
    """The phases of the heuristic. They look at one item at a time, so the state is in lists, which are quicker.

    Attributes
    ----------
    common_parts
        The items that have more than one parent.
    """

    def __init__(self, net: Network) -> None:
        self._net = net
        self.common_parts: list[int] = np.flatnonzero(net.n_sources > 1).tolist()
        self._on_order: list[bool] = net.on_order.tolist()

        self._children: list[list[Link]] = [[] for _ in range(net.n_items)]
        self._parents: list[list[Link]] = [[] for _ in range(net.n_items)]  # the cheapest first, once they are ranked
        parents = net.op_item[net.output_op].tolist()
        for parent, child, gain in zip(parents, net.output_item.tolist(), net.output_gain.tolist(), strict=True):
            self._children[parent].append((child, gain))
            self._parents[child].append((parent, gain))
        self._sequence = self._children_first()

        # Parents are ranked by this cost, for each unit of the child.
        self._costs = np.zeros(net.demand.shape)
        self._costs[net.op_item] = net.setup_cost + net.operation_cost + net.holding_cost[net.op_item]
        self._costs_vary = bool((self._costs != self._costs[:, :1]).any())

        # The period at hand: each item's stock above its safety stock, and its lot, which is the paper's X.
        self._stock: list[float] = []
        self._lots: list[int] = []

    def _children_first(self) -> list[int]:
        """List the items from the last to the first, as the paper does, but with each parent after its children."""
        n_unlisted_children = [len(children) for children in self._children]
        # The heap holds negated numbers, so that the highest item comes out first. A rising list is a heap already.
        ready = [-item for item in reversed(range(self._net.n_items)) if not n_unlisted_children[item]]
        sequence = []
        while ready:
            item = -heapq.heappop(ready)
            sequence.append(item)
            for parent, _ in self._parents[item]:
                n_unlisted_children[parent] -= 1
                if not n_unlisted_children[parent]:
                    heapq.heappush(ready, -parent)
        return sequence

    def run_phase(self, first_phase: Lots | None, stopped: Callable[[], bool]) -> Lots | None:
        """Run phase 1 or, given its lots, phase 2. Returns None if that runs out of returns or of time."""
        net = self._net
        change = net.supply - net.demand
        closing_stock = -net.safety_stock
        lots = []
        for t in range(net.n_periods):
            if stopped():
                return None
            if t == 0 or self._costs_vary:
                self._rank_parents(t)

            stock = closing_stock + change[:, t]
            self._begin_period(stock)
            to_trim: set[int] = set()
            if first_phase:
                to_trim = self._start_from(first_phase[t])
            if not self._apply_the_rule(to_trim):
                # Too little of a cheapest parent has come back, so the other parents must help.
                self._begin_period(stock)
                if not all(self._obtain(item, units=0) for item in self._sequence):
                    return None
            closing_stock = np.array(self._stock)
            lots.append(self._lots)
        return lots

    def _rank_parents(self, t: int) -> None:
        """Sort each common part's parents by what a unit of the part costs from them in period t."""
        costs = self._costs[:, t].tolist()

        def rank(link: Link) -> tuple[float, int]:
            parent, gain = link
            return costs[parent] / gain, parent

        for item in self.common_parts:
            self._parents[item].sort(key=rank)

    def _begin_period(self, stock: np.ndarray) -> None:
        self._stock = stock.tolist()
        self._lots = [0] * len(stock)

    def _start_from(self, lots: list[int]) -> set[int]:
        """Take apart the lots of phase 1. Returns the items to trim: the cheapest parent of each common part."""
        for item, lot in enumerate(lots):
            if lot:
                self._take_apart(item, lot)
        to_trim = set()
        for item in self.common_parts:
            cheapest_parent, _ = self._parents[item][0]
            to_trim.add(cheapest_parent)
        return to_trim

    def _take_apart(self, parent: int, units: int) -> None:
        """Add units to an item's lot, or take some off if `units` is negative."""
        stock = self._stock
        self._lots[parent] += units
        stock[parent] -= units
        for child, gain in self._children[parent]:
            stock[child] += gain * units

    def _apply_the_rule(self, to_trim: set[int]) -> bool:
        """Plan one period by the paper's rule. Returns False if that needs more of an item than has come back."""
        stock = self._stock  # no copy: `_take_apart` changes this list
        for item in self._sequence:
            if item in to_trim:
                spare = self._spare_units(item)
                if spare > 0:
                    self._take_apart(item, -spare)
                    to_trim.update(parent for parent, _ in self._parents[item])
            if stock[item] < -EPS and not self._on_order[item]:
                if not self._parents[item]:
                    return False
                cheapest_parent, gain = self._parents[item][0]
                units = math.ceil((-stock[item] - EPS) / gain)
                if units > LARGEST_LOT:
                    return False
                self._take_apart(cheapest_parent, units)
        return True

    def _spare_units(self, item: int) -> int:
        """Return by how many units an item's lot can be trimmed without leaving any of its children short."""
        spare = self._lots[item]
        for child, gain in self._children[item]:
            spare = min(spare, math.floor((self._stock[child] + EPS) / gain))
        return spare

    def _obtain(self, item: int, units: int) -> bool:
        """Bring an item's stock up to `units`, and tell whether that worked.

        Its parents are taken apart in the order of their rank, each as far as its supply goes.
        """
        stock = self._stock
        for parent, gain in self._parents[item]:
            if stock[item] < units - EPS:
                needed = math.ceil((units - stock[item] - EPS) / gain)
                wanted = min(needed, self._most_obtainable(parent, known={}))
                if 0 < wanted <= LARGEST_LOT:
                    self._obtain(parent, int(wanted))
                    if not self._on_order[parent]:
                        wanted = max(0, min(wanted, stock[parent] + EPS))
                    self._take_apart(parent, int(wanted))
        return stock[item] >= units - EPS or self._on_order[item]

    def _most_obtainable(self, item: int, known: dict[int, float]) -> float:
        """Return how many units of an item there would be if everything above it were taken apart.

        `known` keeps the answers so far, since an item may be reached by many ways.
        """
        if item not in known:
            from_parents = sum(gain * self._most_obtainable(parent, known) for parent, gain in self._parents[item])
            most = self._stock[item] + from_parents
            if self._on_order[item] or most == math.inf:
                known[item] = math.inf
            else:
                known[item] = max(0, math.floor(most + EPS))
        return known[item]

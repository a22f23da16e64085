"""The best plan and the best bound so far."""

from collections.abc import Callable
from functools import partial

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.costing import cost_by_item, meets, plan_cost, refutes
from unbuild.solving.network.network import Network

from .task import Event

Check = Callable[[Quantities], float]
"""Gives a plan's cost, or infinity if the plan breaks a rule."""


class Incumbent:
    """The cheapest feasible plan that was offered, and the highest bound that no plan has refuted.

    A cost of infinity means that there is no plan yet. A bound of infinity means that there can be none.

    Parameters
    ----------
    check
        A plan counts only at the cost that this gives it. By default that is the network's own costing.
    merge_from_cells
        On a problem of more item-periods than this, a new plan is merged with the old one: each group of items that is
        independent of the others keeps whichever plan is cheaper for it.
    """

    def __init__(self, net: Network, check: Check | None = None, merge_from_cells: int = 400) -> None:
        self.net = net
        self.plan: Quantities | None = None
        self.cost = np.inf
        self.bound = -np.inf
        self._check = check or partial(plan_cost, net)
        self._merges_groups = net.demand.size > merge_from_cells

    def take(self, event: Event) -> None:
        """Take the plan or bound that a task has reported."""
        if event.kind == "plan":
            self.offer(event.content)
        elif event.kind == "bound":
            self.raise_bound(event.content)

    def raise_bound(self, bound: float) -> None:
        """Keep a bound if it is higher, unless the plan in hand shows it to be wrong."""
        if bound > self.bound and not refutes(self.cost, bound):
            self.bound = bound

    def offer(self, plan: Quantities | None) -> None:
        """Keep a plan if it is feasible and cheaper. A bound that it refutes is dropped."""
        if plan is None:
            return
        if self.plan is not None and self._merges_groups and self.net.group.any():
            plan = self._best_by_group(self.plan, plan)
        cost = self._check(plan)
        if cost < self.cost:
            self.plan = plan
            self.cost = cost
            if refutes(cost, self.bound):
                self.bound = -np.inf

    def within(self, gap: float) -> bool:
        """Tell whether the plan is proved to be within this gap of the optimum, or it is proved that there is none."""
        return self.bound == np.inf or meets(self.cost, self.bound, gap)

    def _best_by_group(self, old: Quantities, new: Quantities) -> Quantities:
        """Return the plan that follows `new` in each group where that is cheaper, and `old` in the others."""
        net = self.net
        old_costs = np.bincount(net.group, cost_by_item(net, old))
        new_costs = np.bincount(net.group, cost_by_item(net, new))
        item_gains = (new_costs < old_costs)[net.group, None]
        return Quantities(
            orders=np.where(item_gains[net.op_item], new.orders, old.orders),
            purchases=np.where(item_gains, new.purchases, old.purchases),
            disposals=np.where(item_gains, new.disposals, old.disposals),
            shortages=np.where(item_gains, new.shortages, old.shortages),
            backlog=np.where(item_gains, new.backlog, old.backlog),
        )

"""The best plan and the best bound so far."""

from collections.abc import Callable

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.costing import cost_by_item, meets, plan_cost, refutes
from unbuild.solving.network.network import Network

from . import tuning
from .task import Event

Check = Callable[[Quantities], float]  # the checked cost, or infinity for a plan that breaks a rule


class Incumbent:
    """A plan counts only at the cost that the `check` gives it, which by default is the network's own."""

    def __init__(self, net: Network, check: Check | None = None) -> None:
        self.net, self._check = net, check or (lambda plan: plan_cost(net, plan))
        self.plan: Quantities | None = None
        self.cost, self.bound = np.inf, -np.inf

    def take(self, event: Event) -> None:
        if event.kind == "plan":
            self.offer(event.content)
        elif event.kind == "bound":
            self.raise_bound(event.content)

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound and not refutes(self.cost, bound):
            self.bound = bound

    def offer(self, plan: Quantities | None) -> None:
        if plan is None:
            return
        if self.plan is not None and self.net.demand.size > tuning.MERGE_GROUPS_FROM and self.net.group.any():
            plan = self._best_by_group(self.plan, plan)
        if (cost := self._check(plan)) < self.cost:
            self.plan, self.cost = plan, cost
            if refutes(cost, self.bound):
                self.bound = -np.inf

    def within(self, gap: float) -> bool:
        return self.bound == np.inf or meets(self.cost, self.bound, gap)

    def _best_by_group(self, old: Quantities, new: Quantities) -> Quantities:
        net = self.net
        before, after = (np.bincount(net.group, cost_by_item(net, plan)) for plan in (old, new))
        better = (after < before)[net.group, None]
        masks = (better[net.op_item], *[better] * 4)
        return Quantities(*(np.where(*choice) for choice in zip(masks, new, old, strict=True)))

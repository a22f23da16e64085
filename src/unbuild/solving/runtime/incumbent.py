"""Keeps the best plan and bound that the lanes report, in a way that repeats from run to run."""

import copy
from collections import deque
from collections.abc import Callable

import numpy as np

from unbuild.model.plan import Quantities
from unbuild.solving.network.network import Network, meets

from .task import Event

Check = Callable[[Quantities], float]  # the checked cost, or infinity for a plan that breaks a rule


class Best:
    def __init__(self, net: Network, check: Check) -> None:
        self.net, self._check = net, check
        self.plan: Quantities | None = None
        self.cost, self.bound = np.inf, -np.inf

    def take(self, event: Event) -> None:
        if event.kind == "plan":
            self.offer(event.content)
        elif event.kind == "bound" and (self.plan is None or event.content <= self.cost + 1e-6 * (1 + abs(self.cost))):
            self.bound = max(self.bound, event.content)

    def offer(self, plan: Quantities | None) -> None:
        if plan is None:
            return
        if self.plan is not None and self.net.demand.size > 400 and self.net.group.any():
            plan = self._best_by_group(self.plan, plan)
        if (cost := self._check(plan)) < self.cost:
            self.plan, self.cost = plan, cost
            if self.bound > cost + 1e-6 * (1 + abs(cost)):
                self.bound = -np.inf  # the plan refutes it

    def _best_by_group(self, old: Quantities, new: Quantities) -> Quantities:
        net = self.net
        before, after = (np.bincount(net.group, net.item_costs(plan)) for plan in (old, new))
        better = (after < before)[net.group, None]
        masks = (better[net.op_item], *[better] * 4)
        return Quantities(*(np.where(*choice) for choice in zip(masks, new, old, strict=True)))

    def within(self, gap: float) -> bool:
        return self.bound == np.inf or meets(self.cost, self.bound, gap)


class Ledger:
    """`latest` takes events as they arrive. `settled` takes them in order of ticks, and alone ends a run early.

    So a run that ends before its time limit does not depend on which lane happened to be quicker.
    """

    def __init__(self, first: Best, gap: float, starts: list[float]) -> None:
        self.latest, self.settled, self._gap = first, copy.copy(first), gap
        self._clocks, self._running = list(starts), set(range(len(starts)))
        self._queues: list[deque[Event]] = [deque() for _ in starts]
        self.failures: list[str] = []
        self.compiling: dict[int, bool] = {}
        self.reached = first.within(gap)

    @property
    def idle(self) -> bool:
        return not self._running

    def record(self, event: Event) -> None:
        in_step = self.settled.plan is self.latest.plan and self.settled.bound == self.latest.bound
        self.latest.take(event)
        self._clocks[event.lane] = max(self._clocks[event.lane], event.tick)
        if event.kind in ("done", "failed"):
            self._clocks[event.lane] = np.inf
            self._running.discard(event.lane)
            self.failures += [event.content] * (event.kind == "failed")
        elif event.kind == "alive" and event.content:
            self.compiling[event.lane] = event.content == "compiling"
        elif event.kind in ("plan", "bound") and event.tick < np.inf:
            self._queues[event.lane].append(event)
        while not self.reached:
            tick, lane = min((q[0].tick if q else self._clocks[n], n) for n, q in enumerate(self._queues))
            if tick == np.inf or not self._queues[lane]:
                break
            due = self._queues[lane].popleft()
            if due is event and in_step:
                self.settled = copy.copy(self.latest)
            else:
                self.settled.take(due)
                in_step = False
            self.reached = self.settled.within(self._gap)

    @property
    def best(self) -> Best:
        return self.settled if self.reached else self.latest

"""Takes in what the tasks report, in a way that repeats from run to run."""

import copy
from collections import deque

import numpy as np

from .incumbent import Incumbent
from .task import Event


class EventLog:
    """`latest` takes events as they arrive. `in_order` takes them in order of ticks, and alone ends a run early.

    So a run that ends before its time limit does not depend on which task happened to be quicker.
    """

    def __init__(self, first: Incumbent, gap: float, start_ticks: list[float]) -> None:
        self.latest, self._in_order, self._gap = first, copy.copy(first), gap
        self._ticks, self._running = list(start_ticks), set(range(len(start_ticks)))
        self._queues: list[deque[Event]] = [deque() for _ in start_ticks]
        self.failures: list[str] = []
        self.reached = first.within(gap)

    def is_running(self, task: int) -> bool:
        return task in self._running

    @property
    def best(self) -> Incumbent:
        return self._in_order if self.reached else self.latest

    def record(self, event: Event) -> None:
        in_step = self._in_order.plan is self.latest.plan and self._in_order.bound == self.latest.bound
        self.latest.take(event)
        self._ticks[event.task] = max(self._ticks[event.task], event.deterministic_time)
        if event.kind in ("done", "failed"):
            self._ticks[event.task] = np.inf
            self._running.discard(event.task)
        if event.kind == "failed":
            self.failures.append(event.content)
        elif event.kind in ("plan", "bound") and event.deterministic_time < np.inf:
            self._queues[event.task].append(event)
        while not self.reached and (due := self._next_due()):
            if due is event and in_step:  # which spares checking the same plan twice
                self._in_order = copy.copy(self.latest)
            else:
                self._in_order.take(due)
                in_step = False
            self.reached = self._in_order.within(self._gap)

    def _next_due(self) -> Event | None:
        """The earliest event, unless some task could still report an earlier one."""
        _, task = min(
            (queue[0].deterministic_time if queue else self._ticks[n], n) for n, queue in enumerate(self._queues)
        )
        return self._queues[task].popleft() if self._queues[task] else None

"""Takes in what the tasks report, in a way that repeats from run to run."""

import copy
from collections import deque

import numpy as np

from unbuild.model.phase_records import Gain
from unbuild.model.plan import Quantities

from .incumbent import Incumbent
from .task import PROVING_TASK, Event


class EventLog:
    """Keeps two incumbents: one that is up to date, and one that is the same in every run.

    `latest` takes the events as they arrive, which depends on how busy each core is. The other incumbent takes them in
    the order of their deterministic time, and only that one can end the run early. So the answer of a run that ends
    before its time limit does not depend on which task happened to be quicker.

    Parameters
    ----------
    first
        The incumbent from before the tasks started. It becomes `latest`.
    gap
        The gap at which the run may end.
    start_times
        For each task, the deterministic time before which it reports nothing. It is infinite for a task that cannot end
        the run, so that the log never waits for that task.
    """

    def __init__(self, first: Incumbent, gap: float, start_times: list[float]) -> None:
        self.latest = first
        self.reached = first.within(gap)
        """Whether the events, taken in order, have met the gap."""
        self.failures: list[str] = []
        self._gains: dict[str, Gain] = {}
        self._in_order = copy.copy(first)
        self._gap = gap
        self._task_times = list(start_times)
        self._running = set(range(len(start_times)))
        self._waiting: list[deque[Event]] = [deque() for _ in start_times]

    def is_running(self, task: int) -> bool:
        """Tell whether a task has yet to report that it is done or has failed."""
        return task in self._running

    @property
    def best(self) -> Incumbent:
        """The run's answer: the incumbent that met the gap, or else the latest."""
        return self._in_order if self.reached else self.latest

    def take_gains(self) -> dict[str, Gain]:
        """Return what each of the tasks' activities has gained since this was last called."""
        gains = self._gains
        self._gains = {}
        return gains

    def record(self, event: Event) -> None:
        """Take in one event, and then all waiting events whose turn has come."""
        were_alike = self._in_order.plan is self.latest.plan and self._in_order.bound == self.latest.bound
        self._take_at_once(event)
        self._queue(event)
        while not self.reached:
            due = self._next_due()
            if due is None:
                break
            if due is event and were_alike:
                # Copying spares checking the same plan twice.
                self._in_order = copy.copy(self.latest)
            else:
                self._in_order.take(due)
                were_alike = False
            self.reached = self._in_order.within(self._gap)

    def offer(self, plan: Quantities, activity: str) -> None:
        """Take in a plan that comes from no task. It has no deterministic time, so it cannot end the run."""
        self._take_at_once(Event(PROVING_TASK, np.inf, "plan", plan, activity))

    def _take_at_once(self, event: Event) -> None:
        """Pass an event to `latest`, and credit its activity with the gain."""
        cost = self.latest.cost
        bound = self.latest.bound
        self.latest.take(event)
        if self.latest.cost < cost < np.inf:
            self._gains.setdefault(event.activity, Gain()).cost += cost - self.latest.cost
        if -np.inf < bound < self.latest.bound < np.inf:
            self._gains.setdefault(event.activity, Gain()).bound += self.latest.bound - bound

    def _queue(self, event: Event) -> None:
        """Note how far the event's task has got, and let a plan or bound wait for its turn."""
        task = event.task
        if event.kind in ("done", "failed"):
            self._task_times[task] = np.inf
            self._running.discard(task)
        else:
            self._task_times[task] = max(self._task_times[task], event.deterministic_time)
        if event.kind == "failed":
            self.failures.append(event.content)
        if event.kind in ("plan", "bound") and event.deterministic_time < np.inf:
            self._waiting[task].append(event)

    def _next_due(self) -> Event | None:
        """Take the earliest waiting event, unless some task could still report an earlier one."""
        earliest_task = min(range(len(self._waiting)), key=self._time_of_next_event)
        waiting = self._waiting[earliest_task]
        return waiting.popleft() if waiting else None

    def _time_of_next_event(self, task: int) -> float:
        """Return the earliest deterministic time that a task's next event can have."""
        if self._waiting[task]:
            return self._waiting[task][0].deterministic_time
        return self._task_times[task]
